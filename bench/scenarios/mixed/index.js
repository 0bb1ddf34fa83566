// Whether one kind of request starves another: a small miss beside large renders, bad origins and stalled readers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startOrigin } from "../../lib/origin.js";
import { makeLargeSources, scaleOf } from "./crowds.js";
import { runPhase } from "./phase.js";
import { mixedSections } from "./sections.js";

/** @import { Context, Scenario } from "../../lib/context.js" */
/** @import { CrowdName } from "./crowds.js" */

/** @type {CrowdName[]} */
const EVERYONE = ["photographs", "animations", "trickling", "hanging", "deaf", "hits"];

/** With the crowds' head start, the short phases outlast the 10 s timeouts and the long ones twice that. */
const [SHORT, LONG] = [10, 20];

/** @type {Scenario} */
export async function mixed(context) {
  await makeLargeSources(context);
  const origins = { healthy: (await startOrigin(context)).url, config: await startBadOrigins(context) };
  /** @type {(name: string, beside: CrowdName[], seconds: number, load?: number) => ReturnType<typeof runPhase>} */
  const phase = (name, beside, seconds, load) => runPhase(context, origins, { name, beside, seconds, load });
  return mixedSections(context, {
    alone: await phase("nothing", [], SHORT),
    large: await phase("large renders and animations", ["photographs", "animations"], LONG),
    origins: await phase("origins that trickle and hang", ["trickling", "hanging"], SHORT),
    deaf: await phase(`${scaleOf(context).deaf} clients that never read`, ["deaf"], SHORT),
    all: await phase("all three", EVERYONE, LONG),
    tenfold: await phase("all three, tenfold", EVERYONE, LONG, 10),
  });
}

/**
 * @param {Context} context
 * @returns {Promise<string>} a config file with a route to each
 */
async function startBadOrigins(context) {
  const routes = [];
  for (const manner of /** @type {const} */ (["trickling", "hanging"])) {
    const { url } = await startOrigin(context, manner);
    routes.push(`
      [origins.${manner}]
      url = "${url}"
      [[routes]]
      id = "${manner}"
      path = "/${manner}/*file"
      origin = "${manner}"`);
  }
  const config = join(context.scratch, "mixed.toml");
  writeFileSync(config, routes.join("\n"));
  return config;
}
