// The HTTP origin, in a process of its own so that the harness never delays it.
import { fetchOk } from "./http.js";
import { startServer } from "./process.js";
import { inBench } from "./servers.js";

/**
 * @typedef {object} OriginCounts
 * @property {string[]} downloads the path of each
 * @property {number} bytes
 * @property {number} unchanged conditional requests that got a 304
 */

/** @typedef {Awaited<ReturnType<typeof startOrigin>>} Origin */

/**
 * @param {{ origin: string }} context
 * @param {"healthy" | "trickling" | "hanging"} manner
 */
export async function startOrigin({ origin }, manner = "healthy") {
  const script = inBench("actors/origin.js");
  const server = await startServer((port) => [process.execPath, script, origin, String(port), manner]);
  return {
    ...server,
    /** @type {() => Promise<OriginCounts>} what it sent since the last call */
    takeCounts: async () => JSON.parse(String((await fetchOk(`${server.url}/counts`)).body)),
  };
}
