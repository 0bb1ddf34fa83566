// Whether decoded pixels are still there when another visitor wants a smaller size.
import { setTimeout as sleep } from "node:timers/promises";
import { checkPicture, uprightSize } from "../../lib/check.js";
import { startWatchedEdge } from "../../lib/edge.js";
import { fetchOk } from "../../lib/http.js";
import { progress } from "../../lib/progress.js";
import { FOCALIS } from "../../lib/servers.js";
import { fixed } from "../../report/figures.js";

/** @import { Context, Target } from "../../lib/context.js" */

const [FIRST_WIDTH, SECOND_WIDTH] = [800, 400];
/** Few enough for the default cache to have room for their pixels. */
const MOST_PHOTOS = 8;

/**
 * Asks an edge of its own for the first size. That edge is idle until the returned function asks for
 * the second, so other things can be measured meanwhile.
 * @param {Context} context
 * @returns {Promise<() => Promise<Target>>}
 */
export async function askFirstSize(context) {
  const photos = context.photos.slice(0, MOST_PHOTOS);
  const edge = await startWatchedEdge(context, ["--refine", "false"]);
  const reuses = () => edge.metric("tier_hits_total", { tier: "memory", kind: "pixels" });
  const ask = async (/** @type {number} */ width) => {
    for (const photo of photos) {
      const url = edge.url + FOCALIS.path(photo, width, "jpeg");
      await checkPicture(url, (await fetchOk(url)).body, "jpeg", await uprightSize(context, photo), width);
    }
  };
  await ask(FIRST_WIDTH);
  const askedAt = performance.now();

  return async () => {
    progress("waiting to ask for a second size");
    await sleep(Math.max(0, askedAt + (context.options.smoke ? 1000 : 61_000) - performance.now()));
    const seconds = (performance.now() - askedAt) / 1000;
    const before = await reuses();
    await ask(SECOND_WIDTH);
    const decodes = photos.length - ((await reuses()) - before);
    await edge.stop();
    return {
      work: `${SECOND_WIDTH} px, at least a minute after ${FIRST_WIDTH} px, with room in memory`,
      target: "no decode",
      measured: `${decodes} decodes for ${photos.length} photos, ${fixed(seconds)} s later`,
      met: decodes === 0 && seconds >= 60,
    };
  };
}
