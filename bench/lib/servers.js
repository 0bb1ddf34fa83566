// Focalis and its peers: how each is started and how it is asked for a picture.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fetchOk } from "./http.js";
import { pinnedTo, startServer } from "./process.js";

/** @import { Context, Format } from "./context.js" */
/** @import { Server } from "./process.js" */

/**
 * @typedef {object} Contender
 * @property {string} id its name on the command line
 * @property {string} name its name in the report
 * @property {(context: Context) => Promise<Server>} start
 * @property {(file: string, width: number, format: Format | "png", quality?: number) => string} path
 * @property {boolean} [square] it crops to a square
 */

const PURGE_KEY = "benchmark";

/** @param {string} path relative to bench/ */
export const inBench = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/**
 * @param {Context} context
 * @param {string[]} flags
 * @param {number} [core]
 */
export function startEdge({ binary, origin }, flags = [], core) {
  const serve = [binary, "serve", "--origin", origin, "--purge-key", PURGE_KEY, ...flags];
  return startServer((port) => [...pinnedTo(core), ...serve, "--listen", `127.0.0.1:${port}`]);
}

/**
 * @param {Server} edge
 * @param {string} [file] everything, if none is named
 */
export function purge(edge, file) {
  const headers = { "x-purge-key": PURGE_KEY, "content-type": "application/json" };
  return fetchOk(`${edge.url}/api/v1/invalidation`, {
    method: "POST",
    headers,
    body: JSON.stringify(file === undefined ? {} : { paths: [`/${file}`] }),
  });
}

/** @type {Contender["path"]} */
const queryPath = (file, width, format, quality) =>
  `/${file}?width=${width}&format=${format}${quality ? `&quality=${quality}` : ""}`;

/**
 * Focalis with more in its URLs, to compare a feature with its absence. Refinement is off, since
 * its idle work would count against the request that came before.
 * @param {string} name
 * @param {string} query
 * @param {string[]} flags
 * @returns {Contender}
 */
export const focalisWith = (name, query, flags = []) => ({
  id: name,
  name,
  start: (context) => startEdge(context, ["--refine", "false", ...flags]),
  path: (file, width, format) => queryPath(file, width, format) + query.replace("{width}", String(width)),
});

/**
 * Writes a config in which the origin `files` is the benchmark's directory.
 * @param {Context} context
 * @param {string} name
 * @param {string} toml
 * @returns {string[]} the flags that load it
 */
export function configure({ scratch, origin }, name, toml) {
  const path = join(scratch, `${name}.toml`);
  writeFileSync(path, `[origins.files]\nurl = ${JSON.stringify(origin)}\n${toml}`);
  return ["--config", path];
}

/** @param {"tuned" | "default"} mode */
const startSharp =
  (mode) =>
  (/** @type {Context} */ { origin }) =>
    startServer((port) => [process.execPath, inBench("peers/sharp-server.js"), origin, String(port), mode]);

/** @type {Contender} */
export const FOCALIS = { id: "focalis", name: "Focalis", start: (context) => startEdge(context), path: queryPath };

/**
 * The build that `--baseline` names, if any.
 * @param {Context} context
 * @returns {Contender | undefined}
 */
export function baselineOf({ options: { baseline: binary } }) {
  if (binary === undefined) return undefined;
  return { ...FOCALIS, id: "baseline", name: "baseline build", start: (context) => startEdge({ ...context, binary }) };
}

/** @type {Contender} */
export const TUNED_SHARP = { id: "sharp", name: "sharp, tuned", start: startSharp("tuned"), path: queryPath };

/**
 * Peers at their default settings. They take seconds for one AVIF, so they run once, at one size.
 * @type {Contender[]}
 */
export const SLOW_PEERS = [
  { id: "sharp-default", name: "sharp, defaults", start: startSharp("default"), path: queryPath },
  {
    id: "ipx",
    name: "ipx",
    start({ origin }) {
      const serve = [process.execPath, inBench("node_modules/ipx/dist/cli.mjs"), "serve", "--dir", origin];
      return startServer((port) => [...serve, "--host", "127.0.0.1", "--port", String(port)]);
    },
    // `rotate` with no angle obeys EXIF orientation, as the others do.
    path: (file, width, format) => `/rotate,w_${width},f_${format}/${file}`,
  },
  {
    id: "thumbor",
    name: "thumbor",
    start({ origin, scratch }) {
      const config = join(scratch, "thumbor.conf");
      const settings = [
        "LOADER = 'thumbor.loaders.file_loader'",
        `FILE_LOADER_ROOT_PATH = ${JSON.stringify(origin)}`,
        "STORAGE = 'thumbor.storages.no_storage'",
        "RESPECT_ORIENTATION = True",
      ];
      writeFileSync(config, settings.join("\n"));
      const thumbor = [inBench(".venv/bin/python"), "-m", "thumbor.server", "--conf", config];
      return startServer((port) => [...thumbor, "--ip", "127.0.0.1", "--port", String(port)]);
    },
    path: (file, width, format) => `/unsafe/fit-in/${width}x0/filters:format(${format})/${file}`,
  },
];
