// sharp behind the least server that will do: node sharp-server.js DIR|URL PORT tuned|default
import { createServer, get } from "node:http";
import { basename, join } from "node:path";
import sharp from "sharp";
import { TUNED } from "./sharp-settings.js";

const [root, port, mode] = process.argv.slice(2);
const tuned = mode === "tuned";

// One thread per image costs libvips the least CPU.
if (tuned) sharp.concurrency(1);

/**
 * node:http keeps its connections alive, and takes less CPU than `fetch`.
 * @param {string} url
 * @returns {Promise<Buffer>}
 */
function download(url) {
  return new Promise((resolve, reject) => {
    get(url, (response) => {
      /** @type {Buffer[]} */
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk));
      response.on("end", () => resolve(Buffer.concat(chunks))).on("error", reject);
    }).on("error", reject);
  });
}

/** @param {URL} url */
async function render({ pathname, searchParams }) {
  const format = /** @type {keyof typeof TUNED} */ (searchParams.get("format"));
  const quality = searchParams.has("quality") ? { quality: Number(searchParams.get("quality")) } : {};
  return sharp(root.startsWith("http://") ? await download(root + pathname) : join(root, basename(pathname)))
    .autoOrient()
    .resize({ width: Number(searchParams.get("width")), withoutEnlargement: true })
    .toFormat(format, { ...(tuned ? TUNED[format] : {}), ...quality })
    .toBuffer();
}

createServer(async (request, response) => {
  try {
    response.end(await render(new URL(request.url ?? "/", "http://localhost")));
  } catch (error) {
    response.writeHead(500).end(String(error));
  }
}).listen(Number(port), "127.0.0.1");
