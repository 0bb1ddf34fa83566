// One crowd of clients, in a process of its own so that it delays no other: node crowd.js ORDERS
// Clients arrive by the clock. Waiting for each answer in turn would ease off when the edge stalls.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import sharp from "sharp";
import { attempt } from "../lib/http.js";
import { askWithoutReading } from "./deaf-client.js";

/**
 * @typedef {object} Orders
 * @property {string} url in which `{n}` becomes the number of the request
 * @property {number} perSecond
 * @property {number} seconds after which no more arrive
 * @property {{ clients: number, seconds: number }} [rush] arrive first, besides the steady rate
 * @property {number} [mostOpen] arrivals are skipped while this many wait for an answer
 * @property {number} [deaf] this many stay without reading; each one more takes the oldest's place
 * @property {boolean} [measure] whether to note the width of each picture
 */

/**
 * @typedef {object} Outcome
 * @property {number | undefined} status undefined while there is no answer, and 0 for a broken connection
 * @property {number} ms until the answer, or until now. NaN for a client that does not read
 * @property {boolean} [hit]
 * @property {number} [width]
 */

/** @type {Orders} */
const orders = JSON.parse(process.argv[2]);
const { perSecond, rush = { clients: 0, seconds: 1 }, mostOpen = Infinity, deaf } = orders;

/** @type {(() => Outcome)[]} each ends a client and tells how it fared */
const clients = [];
let open = 0;

/** @param {string} url */
function reader(url) {
  const started = performance.now();
  /** @type {Outcome | undefined} */
  let outcome;
  open++;
  attempt(url).then(async ({ status, ms, hit, body }) => {
    open--;
    const width = orders.measure && status === 200 ? (await sharp(body).metadata()).width : undefined;
    outcome = { status, ms, hit, width };
  });
  return () => outcome ?? { status: undefined, ms: performance.now() - started };
}

function arrive() {
  const url = orders.url.replace("{n}", String(clients.length));
  if (deaf === undefined) return void clients.push(reader(url));
  clients[clients.length - deaf]?.();
  const leave = askWithoutReading(url);
  clients.push(() => ({ status: leave(), ms: NaN }));
}

let stopped = false;
const stop = once(process, "message").then(() => (stopped = true));
process.on("disconnect", () => process.exit());
process.send?.("started");

const began = performance.now();
const seconds = () => (performance.now() - began) / 1000;
for (let arrivals = 0; !stopped && seconds() < orders.seconds;) {
  const due = seconds() * perSecond + Math.min(1, seconds() / rush.seconds) * rush.clients;
  for (; arrivals <= due; arrivals++) if (open < mostOpen) arrive();
  await sleep(Math.min(20, 500 / perSecond));
}
await stop;
process.send?.(clients.map((end) => end()));
