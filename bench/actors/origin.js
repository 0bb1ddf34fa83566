// An HTTP origin with any number of sources: node origin.js DIR PORT
// /ANY/PREFIX/FILE is that file followed by the path itself, so no two sources have the same bytes.
// /counts tells what was sent since it was last asked.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";

/** @import { IncomingMessage, ServerResponse } from "node:http" */
/** @import { OriginCounts } from "../lib/origin.js" */

const [root, port] = process.argv.slice(2);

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

// Closing an idle connection could race with a request on it.
createServer({ keepAliveTimeout: 0 }, (request, response) => {
  try {
    healthy(request, response);
  } catch (error) {
    response.writeHead(404).end(String(error));
  }
}).listen({ port: Number(port), host: "127.0.0.1", backlog: 4096 });
