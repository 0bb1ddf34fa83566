import assert from "node:assert/strict";

import { cacheOutcome } from "./edge.js";
import { decodePng, pixelAt, solidPng } from "./pictures.js";
import { eventually } from "./wait.js";

export const PURGE_KEY = "purge-key-for-tests";
export const OBSERVED = ["--metrics-listen", "127.0.0.1:0", "--purge-key", PURGE_KEY];

const COLORS = { red: [200, 0, 0], green: [0, 200, 0], blue: [0, 0, 200] };

/** An origin's file that stays fresh for a day, so that only a purge or a drop can replace it. */
export function lastingFile(color, headers = {}) {
  return { body: solidPng(COLORS[color]), headers: { "cache-control": "max-age=86400", ...headers } };
}

/** The colour of a `lastingFile` through `edge`, and how it was served: "red hit". */
export async function look(edge, path) {
  const response = await edge.fetch(`${path}?width=16`);
  const pixel = pixelAt(await decodePng(response), 8, 6);
  const color = Object.keys(COLORS).find((name) => COLORS[name].every((level, i) => Math.abs(level - pixel[i]) < 3));
  return `${color} ${cacheOutcome(response)}`;
}

export function purge(edge, body) {
  const headers = { "x-purge-key": PURGE_KEY };
  return edge.fetch("/api/v1/invalidation", { method: "POST", headers, body: JSON.stringify(body) });
}

/** Every series, by its name and labels without the `focalis_` in front. */
export async function scrape(edge) {
  const text = await (await fetch(await edge.metricsUrl())).text();
  return Object.fromEntries([...text.matchAll(/^focalis_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
}

export function expectMetric(edge, name, value) {
  return eventually(async () => assert.equal((await scrape(edge))[name], value, name));
}

export function expectLog(edge, pattern) {
  return eventually(() => assert.match(edge.output.stderr, pattern));
}
