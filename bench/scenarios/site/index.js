// A whole site: a catalogue much larger than memory, against nginx's cache in front of tuned sharp.
import { startOrigin } from "../../lib/origin.js";
import { fullDirectory } from "./full-directory.js";
import { playStages } from "./passes.js";
import { askFirstSize } from "./second-size.js";
import { siteSection } from "./section.js";
import { focalis, nginxWithSharp } from "./stacks.js";
import { planSite } from "./trace.js";

/** @import { Scenario } from "../../lib/context.js" */
/** @import { Stage } from "./passes.js" */

/** @type {Stage[]} */
const STAGES = ["from cold", "after a restart", "after a purge"];

/** @type {Scenario} */
export async function site(context) {
  const plan = planSite(context);
  const origin = await startOrigin(context);
  const overHttp = { ...context, origin: origin.url };
  const setup = { context, origin, trace: plan.trace };
  /** @type {(name: string, settings?: { disk?: boolean, refine?: boolean }) => import("./stacks.js").Stack} */
  const edge = (name, settings) => focalis(overHttp, { name, cacheMiB: plan.cacheMiB, ...settings });

  const askSecondSize = await askFirstSize(context);
  // nginx has no purge but deleting its files, which is a cold start.
  const peer = await playStages(setup, nginxWithSharp(overHttp), STAGES.slice(0, 2));
  const memory = await playStages(setup, edge("Focalis, memory"), STAGES);
  const disk = await playStages(setup, edge("Focalis, disk", { disk: true }), STAGES);
  const secondSize = await askSecondSize();
  const refiner = edge("Focalis, refining", { disk: true, refine: true });
  const refining = await playStages(setup, refiner, ["from cold", "once refined"]);

  const section = siteSection(plan, context.options.formats, { peer, memory, disk, refining });
  section.targets?.push(secondSize);
  return [section, await fullDirectory(context, origin)];
}
