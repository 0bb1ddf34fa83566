// The client side: single requests, many at once, and wrk.
import http from "node:http";
import https from "node:https";
import { pinnedTo, run } from "./process.js";

/** @typedef {{ status: number, body: Buffer, ms: number, hit: boolean, fromDisk?: boolean }} Reply */

/** What Chrome sends for an image. */
export const BROWSER_ACCEPT = "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8";

/**
 * @param {string} url
 * @param {{ method?: string, headers?: Record<string, string>, body?: string }} options
 * @returns {Promise<Reply>}
 */
export function request(url, { method = "GET", headers = { accept: BROWSER_ACCEPT }, body } = {}) {
  const started = performance.now();
  return new Promise((resolve, reject) => {
    const client = url.startsWith("https:") ? https : http;
    const outgoing = client.request(url, { method, headers, timeout: 180_000 }, (response) => {
      /** @type {Buffer[]} */
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk));
      response.on("error", reject);
      response.on("end", () =>
        resolve({
          ms: performance.now() - started,
          status: response.statusCode ?? 0,
          body: Buffer.concat(chunks),
          hit: /;\s*hit\b/i.test(String(response.headers["cache-status"])),
          fromDisk: /;\s*detail=disk\b/.test(String(response.headers["cache-status"])),
        }),
      );
    });
    outgoing.on("timeout", () => outgoing.destroy(new Error(`no answer from ${url}`)));
    outgoing.on("error", reject).end(body);
  });
}

/**
 * A request that must succeed: an error is quick and would pass for speed.
 * @type {typeof request}
 */
export async function fetchOk(url, options) {
  const reply = await request(url, options);
  if (reply.status !== 200) throw new Error(`${reply.status} from ${url}: ${reply.body.subarray(0, 300)}`);
  return reply;
}

/**
 * A request under load, where a broken connection is a result: status 0.
 * @param {string} url
 * @returns {Promise<Reply>}
 */
export const attempt = (url) => request(url).catch(() => ({ status: 0, body: Buffer.alloc(0), ms: NaN, hit: false }));

/**
 * Asks for each URL in order, from a few clients that each wait for one answer before the next.
 * @param {string[]} urls
 * @param {number} clients
 */
export async function fetchAll(urls, clients) {
  /** @type {Reply[]} */
  const replies = [];
  const queue = urls.entries();
  const client = async () => {
    for (const [index, url] of queue) replies[index] = await fetchOk(url);
  };
  await Promise.all(Array.from({ length: clients }, client));
  return replies;
}

/**
 * Such as "190 × 200, 10 × 503".
 * @param {number[]} statuses
 */
export function describeStatuses(statuses) {
  const count = (/** @type {number} */ status) => statuses.filter((other) => other === status).length;
  const distinct = [...new Set(statuses)].sort((a, b) => a - b);
  return distinct.map((status) => `${count(status).toLocaleString("en")} × ${status || "no answer"}`).join(", ");
}

/**
 * Whether an overloaded edge behaved: it served some requests and refused the rest in good order.
 * @param {number[]} statuses
 */
export const servedOrShed = (statuses) =>
  statuses.includes(200) && statuses.every((status) => status === 200 || status === 503);

/** A rate moves by a tenth from one second to the next, so servers take many short turns. */
export const WRK_TURNS = { rounds: 9, seconds: 1 };
export const WRK_CONNECTIONS = 32;

/**
 * Loads one URL with wrk.
 * @param {string} url
 * @param {number} seconds
 * @param {number} [core]
 * @param {string} [script] a Lua file that chooses the requests instead
 */
export async function wrk(url, seconds, core, script) {
  const flags = ["-t1", `-c${WRK_CONNECTIONS}`, `-d${seconds}s`, "--latency", "-H", `Accept: ${BROWSER_ACCEPT}`];
  return parseWrk(await run([...pinnedTo(core), "wrk", ...flags, ...(script ? ["-s", script] : []), url]));
}

/** @param {string} output */
export function parseWrk(output) {
  const requests = Number(output.match(/(\d+) requests in/)?.[1]);
  const perSecond = Number(output.match(/Requests\/sec:\s*([\d.]+)/)?.[1]);
  const [, p99, unit] = output.match(/\s99%\s+([\d.]+)(us|ms|s)/) ?? [];
  if (!requests || /Non-2xx|Socket errors/.test(output)) throw new Error(`wrk saw failures:\n${output}`);
  return { requests, perSecond, p99Ms: Number(p99) * ({ us: 1e-3, ms: 1, s: 1e3 }[unit] ?? NaN) };
}
