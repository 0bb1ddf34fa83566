// An HTTP origin with any number of sources: node origin.js DIR PORT healthy|trickling|hanging
// /ANY/PREFIX/FILE is that file followed by the path itself, so no two sources have the same bytes.
// /counts tells what was sent since it was last asked.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";

/** @import { IncomingMessage, ServerResponse } from "node:http" */
/** @import { OriginCounts } from "../lib/origin.js" */

const [root, port, manner] = process.argv.slice(2);

const TRICKLED_BYTES = 70e6;
const DRIP = { bytes: 25_000, everyMs: 100 };

/** @type {Map<string, Buffer>} */
const files = new Map();
/** @type {() => OriginCounts} */
const noCounts = () => ({ downloads: [], bytes: 0, unchanged: 0 });
let counts = noCounts();

/** @param {string} path */
function fileAt(path) {
  const name = basename(path);
  const file = files.get(name) ?? readFileSync(join(root, name));
  files.set(name, file);
  return file;
}

/** @type {(request: IncomingMessage, response: ServerResponse) => void} */
function healthy({ url: path = "/", headers }, response) {
  if (path === "/counts") {
    response.end(JSON.stringify(counts));
    counts = noCounts();
    return;
  }
  const file = fileAt(path);
  const validity = { etag: `"${path}"`, "cache-control": "public, max-age=31536000" };
  if (headers["if-none-match"] === validity.etag) {
    counts.unchanged++;
    response.writeHead(304, validity).end();
    return;
  }
  const length = file.length + Buffer.byteLength(path);
  counts.downloads.push(path);
  counts.bytes += length;
  response.writeHead(200, { ...validity, "content-length": length }).write(file);
  response.end(path);
}

const padding = Buffer.alloc(manner === "trickling" ? TRICKLED_BYTES / 2 : 0);

/**
 * Half comes at once, so that the download holds real memory, and the rest takes minutes.
 * @type {typeof healthy}
 */
function trickling({ url: path = "/" }, response) {
  const file = fileAt(path);
  response.writeHead(200, { "content-length": TRICKLED_BYTES }).write(file);
  response.write(padding.subarray(file.length));
  let left = TRICKLED_BYTES - Math.max(file.length, padding.length);
  const timer = setInterval(() => {
    const drip = padding.subarray(0, Math.min(DRIP.bytes, left));
    left -= drip.length;
    if (drip.length > 0) response.write(drip);
    else response.end();
  }, DRIP.everyMs);
  response.on("close", () => clearInterval(timer));
}

const answer = { trickling, hanging() {} }[manner] ?? healthy;

// Closing an idle connection could race with a request on it.
createServer({ keepAliveTimeout: 0 }, (request, response) => {
  try {
    answer(request, response);
  } catch (error) {
    response.writeHead(404).end(String(error));
  }
}).listen({ port: Number(port), host: "127.0.0.1", backlog: 4096 });
