// How soon an edge serves when it starts on a cache directory with many entries.
import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import sharp from "sharp";
import { startWatchedEdge } from "../../lib/edge.js";
import { attempt, fetchAll, fetchOk } from "../../lib/http.js";
import { WARM_UP } from "../../lib/photos.js";
import { waitFor } from "../../lib/process.js";
import { progress } from "../../lib/progress.js";
import { fixed } from "../../report/figures.js";

/** @import { Context, Section } from "../../lib/context.js" */
/** @import { WatchedEdge } from "../../lib/edge.js" */
/** @import { Origin } from "../../lib/origin.js" */

const TINY = "tiny.png";
const SIDES = Array.from({ length: 20 }, (_, index) => index + 1);
const QUERIES = SIDES.flatMap((width) => SIDES.map((height) => `width=${width}&height=${height}&fit=fill&format=png`));

/** @type {(edge: WatchedEdge, source: number) => string[]} */
const variantsOf = (edge, source) => QUERIES.map((query) => `${edge.url}/${source}/${TINY}?${query}`);

/** @param {WatchedEdge} edge */
async function entriesOnDisk(edge) {
  await edge.drained("disk");
  return edge.metric("tier_entries", { tier: "disk" });
}

/**
 * A source at a time, since the edge drops writes that its disk cannot keep up with.
 * @param {WatchedEdge} edge
 * @param {number} wanted
 */
async function fill(edge, wanted) {
  for (let source = 0; source * QUERIES.length < 2 * wanted; source++) {
    await fetchAll(variantsOf(edge, source), 16);
    const entries = await entriesOnDisk(edge);
    progress(`${fixed(entries)}/${fixed(wanted)} entries`);
    if (entries >= wanted) return;
  }
  throw new Error(`the cache directory does not reach ${fixed(wanted)} entries`);
}

/**
 * @param {Context} context
 * @param {Origin} origin
 * @returns {Promise<Section>}
 */
export async function fullDirectory(context, origin) {
  const wanted = context.options.smoke ? 400 : 100_000;
  await sharp(join(context.origin, WARM_UP)).resize(24, 24).toFile(join(context.origin, TINY));
  const directory = mkdtempSync(join(context.scratch, "cache-"));
  const start = () => startWatchedEdge({ ...context, origin: origin.url }, ["--cache-dir", directory]);
  const first = await start();
  await fill(first, wanted);
  await first.interrupt();

  const edge = await start();
  const elapsedMs = () => performance.now() - edge.spawnedAt;
  const isReady = async () => (await attempt(`${edge.url}/_focalis/ready`)).status === 200;
  await waitFor("readiness", isReady, { everyMs: 5 });
  const readyMs = elapsedMs();
  // A source's first answer waits for a conditional request, so it need not count as a hit.
  let hitMs = NaN;
  for (const url of variantsOf(edge, 0)) {
    if (!(await fetchOk(url)).fromDisk) continue;
    hitMs = elapsedMs();
    break;
  }
  const entries = await entriesOnDisk(edge);
  const listedMs = elapsedMs();
  await edge.stop();
  await rm(directory, { recursive: true });

  return {
    title: "A restart on a full directory",
    note: "The edge fills its directory with tiny variants, is stopped with SIGINT and starts again. Times are from its spawning, with the files in the kernel's cache.",
    table: {
      head: ["entries", "ready, ms", "first hit from disk, ms", "every entry listed, ms"],
      rows: [[entries, readyMs, hitMs, listedMs].map((value) => fixed(value))],
    },
    targets: [
      {
        work: `A restart with ${fixed(wanted)} entries on disk`,
        target: "ready within 2 s",
        measured: `${fixed(readyMs)} ms; first hit from disk at ${fixed(hitMs)} ms`,
        met: readyMs <= 2000 && hitMs > 0 && entries >= wanted,
      },
    ],
  };
}
