// What an edge says of itself: its metrics and its memory ceiling.
import { fetchOk } from "./http.js";
import { freePort, waitFor } from "./process.js";
import { startEdge } from "./servers.js";
import { sum } from "./stats.js";

/** @import { Context } from "./context.js" */
/** @import { Server } from "./process.js" */

/** @typedef {Awaited<ReturnType<typeof startWatchedEdge>>} WatchedEdge */

/** More than the edge needs to call a variant popular. */
export const HITS_TO_REFINE = 16;

/**
 * @param {Context} context
 * @param {string[]} flags
 */
export async function startWatchedEdge(context, flags = []) {
  const address = `127.0.0.1:${await freePort()}`;
  const edge = await startEdge(context, [...flags, "--metrics-listen", address]);
  /** @type {(name: string, labels?: Record<string, string>) => Promise<number>} */
  const metric = async (name, labels) =>
    metricIn(String((await fetchOk(`http://${address}/metrics`)).body), `focalis_${name}`, labels);
  /** @param {"refine" | "disk"} queue */
  const drained = (queue) =>
    waitFor(`the ${queue} queue to empty`, async () => (await metric(`${queue}_queue_depth`)) === 0, {
      everyMs: 50,
      seconds: 300,
    });
  return { ...edge, metric, drained };
}

/**
 * The sum of a metric's samples that have these labels. One that is absent must not pass for zero.
 * @param {string} text in Prometheus's format
 * @param {string} name
 * @param {Record<string, string>} labels
 */
export function metricIn(text, name, labels = {}) {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
  const samples = [...text.matchAll(new RegExp(`^${name}(?:\\{(.*)\\})? (\\S+)$`, "gm"))].filter(([, found = ""]) =>
    wanted.every((pair) => found.split(",").includes(pair)),
  );
  if (samples.length === 0) throw new Error(`the edge has no metric ${name}{${wanted}}`);
  return sum(samples.map(([, , value]) => Number(value)));
}

/**
 * NaN, under which no peak lies, if the edge logged none.
 * @param {Pick<Server, "firstLog">} edge
 */
export const ceilingMiB = (edge) => Number(edge.firstLog().match(/memory ceiling: (\d+) MiB/)?.[1]);
