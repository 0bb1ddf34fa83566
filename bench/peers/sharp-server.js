// sharp behind the least server that will do: node sharp-server.js DIR PORT tuned|default
import { createServer } from "node:http";
import { basename, join } from "node:path";
import sharp from "sharp";
import { TUNED } from "./sharp-settings.js";

const [root, port, mode] = process.argv.slice(2);
const tuned = mode === "tuned";

// One thread per image costs libvips the least CPU.
if (tuned) sharp.concurrency(1);

/** @param {URL} url */
function render({ pathname, searchParams }) {
  const format = /** @type {keyof typeof TUNED} */ (searchParams.get("format"));
  const quality = searchParams.has("quality") ? { quality: Number(searchParams.get("quality")) } : {};
  return sharp(join(root, basename(pathname)))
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
