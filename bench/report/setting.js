// What a reader needs in order to repeat a run.
import { readFileSync, statSync } from "node:fs";
import { availableParallelism, cpus, machine, release, totalmem } from "node:os";
import { join } from "node:path";
import sharp from "sharp";
import { run } from "../lib/process.js";
import { inBench } from "../lib/servers.js";
import { sum } from "../lib/stats.js";
import { fixed } from "./figures.js";

/** @import { Context } from "../lib/context.js" */

/** @param {string[]} args */
export function describeCommand(args) {
  // Local paths mean nothing to the reader of a published report.
  const shown = args
    .join(" ")
    .replace(/(--(?:photos|screens|heic|out))[ =].*?(?= --|$)/g, "$1 DIR")
    .replace(/--baseline[ =].*?(?= --|$)/g, "--baseline FILE");
  return `Command: \`${`./run bench ${shown}`.trim()}\``;
}

export function describeHardware() {
  const kernel = release().match(/^\d+\.\d+/)?.[0];
  return `Hardware: ${cpus()[0]?.model.trim()} (${machine()}), ${availableParallelism()} cores, ${fixed(totalmem() / 2 ** 30)} GiB, Linux ${kernel}`;
}

/** @param {Context} context */
export async function describeVersions({ binary, options: { baseline } }) {
  const version = async (/** @type {string[]} */ command) => (await run(command)).match(/\d+\.\d+\.\d+/)?.[0];
  const ipx = JSON.parse(readFileSync(inBench("node_modules/ipx/package.json"), "utf8")).version;
  const python = readFileSync(inBench("peers/requirements.txt"), "utf8").trim().replaceAll("==", " ").split("\n");
  const versions = [
    `Focalis ${await version([binary, "--version"])}`,
    ...(baseline ? [`baseline build ${await version([baseline, "--version"])}`] : []),
    `sharp ${sharp.versions.sharp} (libvips ${sharp.versions.vips}, Node ${process.versions.node})`,
    `ipx ${ipx}`,
    ...python,
    `nginx ${await version(["nginx", "-v"])}`,
    `Redis ${await version(["redis-server", "--version"])}`,
  ];
  return `Versions: ${versions.join(", ")}`;
}

/** @param {Context} context */
export async function describePhotos({ origin, photos, options }) {
  const paths = photos.map((photo) => join(origin, photo));
  const headers = await Promise.all(paths.map((path) => sharp(path).metadata()));
  const megapixels = headers.map(({ width, height }) => (width * height) / 1e6);
  const kinds = [...new Set(headers.map(({ format }) => format.toUpperCase()))].join(", ");
  const range = `${fixed(Math.min(...megapixels), 1)} to ${fixed(Math.max(...megapixels), 1)} megapixels`;
  const megabytes = fixed(sum(paths.map((path) => statSync(path).size)) / 1e6, 1);
  return `Sources: ${photos.length} ${options.photos ? "photographs" : "drawn pictures"} (${kinds}), ${range}, ${megabytes} MB in all`;
}
