// One phase: a new edge, some crowds, and the probe beside them.
import { setTimeout as sleep } from "node:timers/promises";
import { checkPicture, uprightSize } from "../../lib/check.js";
import { ceilingMiB } from "../../lib/edge.js";
import { attempt, fetchOk } from "../../lib/http.js";
import { startActor } from "../../lib/process.js";
import { progress } from "../../lib/progress.js";
import { inBench, startEdge } from "../../lib/servers.js";
import { crowds, POPULAR, scaleOf } from "./crowds.js";

/** @import { Outcome } from "../../actors/crowd.js" */
/** @import { Context } from "../../lib/context.js" */
/** @import { Server } from "../../lib/process.js" */
/** @import { CrowdName } from "./crowds.js" */

/** @typedef {{ name: string, beside: CrowdName[], seconds: number, load?: number }} Phase */
/** @typedef {Awaited<ReturnType<typeof runPhase>>} Result */

export const EDGE_FLAGS = ["--workers", "2", "--cache-size", "128MiB"];
export const PROBE_WIDTH = 400;
/** Fewer would make the 99th percentile the maximum. */
export const LEAST_PROBES = 100;
/** An edge that starves the probe would otherwise keep a phase going for many minutes. */
const MOST_SECONDS = 45;

/**
 * @param {Context} context
 * @param {{ healthy: string, config: string }} origins
 * @param {Phase} phase
 */
export async function runPhase(context, { healthy, config }, { name, beside, seconds, load = 1 }) {
  const edge = await startEdge({ ...context, origin: healthy }, [...EDGE_FLAGS, "--config", config]);
  const usage = edge.usage();
  await fetchOk(edge.url + POPULAR);

  const leadIn = beside.length > 0 ? scaleOf(context).rushSeconds * 1.25 : 0;
  const started = beside.map(async (crowd) => {
    const { url, width, ...orders } = crowds(context, load)[crowd];
    // The last probe may begin just before the limit, and must not find the edge at rest.
    const whole = { ...orders, url: edge.url + url, seconds: leadIn + 2 * MOST_SECONDS };
    return { crowd, width, stop: await startActor(inBench("actors/crowd.js"), whole) };
  });
  const actors = await Promise.all(started);
  await sleep(leadIn * 1000);
  const probes = await probe(context, edge, name, seconds);

  /** @type {Partial<Record<CrowdName, Outcome[]>>} */
  const outcomes = {};
  const stopping = actors.map(async ({ crowd, width, stop }) => {
    const found = (outcomes[crowd] = /** @type {Outcome[]} */ (await stop()));
    const wrong = found.find((outcome) => outcome.status === 200 && outcome.width !== width);
    if (wrong) throw new Error(`one of the ${crowd} came ${wrong.width} px wide, not ${width}`);
  });
  await Promise.all(stopping);
  // This throws if the edge has died, whose memory would read as nothing.
  const cpuSeconds = usage.cpuMs() / 1000;
  const peakMiB = usage.peakMiB();
  await edge.stop();

  for (const { url, photo, status, body, hit } of probes) {
    if (hit) throw new Error(`${url} was a hit`);
    if (status === 200) await checkPicture(url, body, "avif", await uprightSize(context, photo), PROBE_WIDTH);
  }
  return {
    name,
    probes: probes.map(({ status, ms }) => ({ status, ms })),
    outcomes,
    cpuSeconds,
    peakMiB,
    ceilingMiB: ceilingMiB(edge),
  };
}

/**
 * Misses one at a time, in whole rounds of the photos so that every phase has the same mix.
 * @param {Context} context
 * @param {Server} edge
 * @param {string} name
 * @param {number} leastSeconds
 */
async function probe({ photos, options }, edge, name, leastSeconds) {
  const started = performance.now();
  const seconds = () => (performance.now() - started) / 1000;
  const probes = [];
  for (let count = 0; seconds() < MOST_SECONDS; count++) {
    const enough = options.smoke ? count > 0 : count >= LEAST_PROBES && seconds() >= leastSeconds;
    if (enough && count % photos.length === 0) break;
    progress(`${name}, probe ${count + 1}`);
    const photo = photos[count % photos.length];
    const url = `${edge.url}/probe/${count}/${photo}?width=${PROBE_WIDTH}`;
    const reply = await attempt(url);
    probes.push({ ...reply, url, photo });
    // An edge that is gone refuses at once, and this loop would only spin.
    if (reply.status === 0) break;
  }
  return probes;
}
