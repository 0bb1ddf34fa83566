// Runs inside the engine, between a script and the edge. Only text crosses to the edge.

/** @typedef {{ resolve: (reply: object) => void, reject: (error: Error) => void }} Waiter */

const { parse, stringify } = JSON;
const MOST_LINES = 20;

/** What the running call has asked for since the edge last looked. */
let outbox = { fetches: /** @type {object[]} */ ([]), lines: /** @type {string[]} */ ([]) };
/** @type {Waiter[]} */
let waiters = [];

/** @param {...unknown} values */
function log(...values) {
  const words = values.map((value) => (typeof value === "object" && !(value instanceof Error) ? stringify(value) : String(value)));
  if (outbox.lines.length < MOST_LINES) outbox.lines.push(words.join(" ").slice(0, 1000));
}
Object.assign(globalThis, { console: { log, info: log, warn: log, error: log } });

/** A `fetch` that works for one call only, so that a script cannot keep it for `preRequest`. */
function makeFetch() {
  const own = waiters;
  /** @type {(origin: string, path: string, options?: { method?: string, headers?: object, body?: string }) => Promise<object>} */
  return (origin, path, { method = "GET", headers = {}, body = "" } = {}) =>
    new Promise((resolve, reject) => {
      if (own !== waiters) throw new TypeError("this fetch belongs to an earlier call");
      if ([origin, path, method, body].some((value) => typeof value !== "string")) {
        throw new TypeError("fetch takes an origin's name, a path, and options whose method and body are strings");
      }
      // Made now, while the stack still shows the script's line.
      const failure = new TypeError();
      const id = own.push({ resolve, reject: ({ message }) => reject(Object.assign(failure, { message })) }) - 1;
      const lines = Object.entries(headers).map(([name, value]) => [name, String(value)]);
      outbox.fetches.push({ id, origin, path, method, headers: lines, body });
    });
}

/**
 * @param {(input: unknown, tools?: object) => unknown} hook
 * @param {string} input JSON
 * @param {boolean} mayFetch
 */
export async function begin(hook, input, mayFetch) {
  outbox = { fetches: [], lines: [] };
  waiters = [];
  const result = await (mayFetch ? hook(parse(input), { fetch: makeFetch() }) : hook(parse(input)));
  const isPlain = (/** @type {unknown} */ value) => typeof value !== "function" && !(value instanceof Promise);
  return stringify(result ?? null, (_, value) => {
    if (!isPlain(value)) throw new TypeError("the result holds a function or a promise");
    return value;
  });
}

export function takeOutbox() {
  const text = stringify(outbox);
  outbox = { fetches: [], lines: [] };
  return text;
}

/**
 * @param {number} id
 * @param {number} status 0 if the fetch failed, and then `body` says why
 * @param {string} headerText JSON
 * @param {string} body
 */
export function settle(id, status, headerText, body) {
  if (status === 0) return waiters[id].reject(new TypeError(body));
  const headers = parse(headerText);
  const get = (/** @type {string} */ name) => (Object.hasOwn(headers, name.toLowerCase()) ? headers[name.toLowerCase()] : null);
  Object.defineProperty(headers, "get", { value: get, enumerable: false });
  const ok = status >= 200 && status < 300;
  waiters[id].resolve({ status, ok, headers, text: async () => body, json: async () => parse(body) });
}
