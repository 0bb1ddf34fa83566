// A site's traffic in small: a few popular pictures and a long tail of everything else.
import { SRCSET } from "./context.js";
import { attempt } from "./http.js";
import { pick, seeded } from "./stats.js";

/** @import { Format } from "./context.js" */

export const CLIENTS = 16;
export const POPULAR_SHARE = 0.8;
const POPULAR_VARIANTS = 40;
const CROPS = ["", "", "&ar=1:1&focal=auto", "&ar=16:9&focal=0.3x0.4"];

/** @typedef {{ source: string, query: string, status: number, ms: number, hit: boolean, bytes: number }} Visit */

/**
 * Keeps several clients asking until the time is up.
 * @param {string[]} sources URLs without a query
 * @param {Format[]} formats
 * @param {number} seconds
 */
export async function mixedTraffic(sources, formats, seconds) {
  const random = seeded(2);
  const anyVariant = () => ({
    source: pick(sources, random),
    query: `?width=${pick(SRCSET, random)}&format=${pick(formats, random)}${pick(CROPS, random)}`,
  });
  const popular = Array.from({ length: POPULAR_VARIANTS }, anyVariant);
  const deadline = performance.now() + seconds * 1000;
  /** @type {Visit[]} */
  const visits = [];
  const client = async () => {
    while (performance.now() < deadline) {
      const { source, query } = random() < POPULAR_SHARE ? pick(popular, random) : anyVariant();
      const { status, ms, hit, body } = await attempt(source + query);
      visits.push({ source, query, status, ms, hit, bytes: body.length });
      // An edge that is gone refuses at once, and this loop would only spin.
      if (status === 0) return;
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  return visits;
}
