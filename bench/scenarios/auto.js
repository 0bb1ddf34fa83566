// `quality=auto`: how near each photo comes to its score, and what finding the setting costs.
import { FORMAT_NAMES, WIDTH } from "../lib/context.js";
import { HITS_TO_REFINE, startWatchedEdge } from "../lib/edge.js";
import { fetchOk } from "../lib/http.js";
import { shownName } from "../lib/photos.js";
import { progress, untimed } from "../lib/progress.js";
import { Subject } from "../lib/score.js";
import { FOCALIS, focalisWith } from "../lib/servers.js";
import { fixed } from "../report/figures.js";
import { addedCost } from "./features.js";

/** @import { Context, Scenario, Section } from "../lib/context.js" */

const SCORE = 72;
const STAGES = /** @type {const} */ ([
  { key: "first", name: "at first", within: 3 },
  { key: "refined", name: "once refined", within: 1.5 },
]);
const AUTO = focalisWith("`quality=auto`", "&quality=auto");

/** @type {Scenario} */
export async function auto(context) {
  const cost = await addedCost(context, {
    title: "The cost of `quality=auto`",
    note: `The first ${WIDTH} px variant of each photo, against the default quality.`,
    contenders: [focalisWith("fixed quality", ""), AUTO],
    most: 4,
    rounds: 1,
  });
  return [await scores(context), cost];
}

/**
 * @param {Context} context
 * @returns {Promise<Section>}
 */
async function scores(context) {
  const { formats } = context.options;
  const edge = await startWatchedEdge(context);
  /** @param {string} photo */
  const variants = async (photo) => {
    const bodies = [];
    for (const format of formats) bodies.push((await fetchOk(edge.url + AUTO.path(photo, WIDTH, format))).body);
    return bodies;
  };
  const results = await untimed("photo", context.photos, async (photo) => {
    const first = await variants(photo);
    for (let hit = 0; hit < HITS_TO_REFINE; hit++) await variants(photo);
    return { photo, first, lossless: new Subject(context, FOCALIS, edge, photo, WIDTH) };
  });
  progress("waiting for the edge to refine");
  await edge.drained("refine");
  await edge.usage().settledCpuMs(1000, 60_000);
  const scored = await untimed("scoring", results, async ({ photo, first, lossless }) => {
    const found = await lossless.scores([...first, ...(await variants(photo))]);
    return { photo, first: found.slice(0, formats.length), refined: found.slice(formats.length) };
  });
  return {
    title: "The scores of `quality=auto`",
    note: `At ${WIDTH} px, aiming for ${SCORE}. Each variant is then hit ${HITS_TO_REFINE} times, and fetched again when the edge has gone idle.`,
    table: {
      head: ["photo", ...formats.flatMap((format) => [`${FORMAT_NAMES[format]} at first`, "refined"])],
      rows: scored.map(({ photo, first, refined }) => [
        shownName(photo),
        ...formats.flatMap((_, index) => [fixed(first[index], 1), fixed(refined[index], 1)]),
      ]),
    },
    targets: STAGES.map(({ key, name, within }) => {
      const all = scored.flatMap((photo) => photo[key]);
      const near = all.filter((score) => Math.abs(score - SCORE) <= within).length;
      return {
        work: `\`quality=auto\`, ${name}`,
        target: `every photo within ${within} points of ${SCORE}`,
        measured: `${fixed(Math.min(...all), 1)} to ${fixed(Math.max(...all), 1)}; ${near} of ${all.length} within`,
        met: near === all.length,
      };
    }),
    samples: scored,
  };
}
