// The site: its catalogue, and who asks for what.
import { MIB } from "../../lib/context.js";
import { bytesOf } from "../../lib/photos.js";
import { FOCALIS } from "../../lib/servers.js";
import { mean, pick, seeded, sum, weighted } from "../../lib/stats.js";

/** @import { Context, Format } from "../../lib/context.js" */

/** @typedef {{ source: string, photo: string, width: number, format: Format, path: string }} Visit */
/** @typedef {ReturnType<typeof planSite>} Site */

export const ZIPF_EXPONENT = 0.8;
export const FORMAT_WEIGHTS = { avif: 80, webp: 15, jpeg: 5 };
const TIMES_THE_CACHE = 5;

const FULL = { cacheMiB: 32, leastSources: 112, requests: 2000, widths: [320, 640, 960] };
const SMOKE = { cacheMiB: 1, leastSources: 8, requests: 24, widths: [64, 96, 128] };

/**
 * @param {{ source: string, photo: string }[]} catalogue the most popular first
 * @param {{ requests: number, widths: number[] }} scale
 * @param {Format[]} formats
 * @returns {Visit[]}
 */
export function zipfTrace(catalogue, { requests, widths }, formats) {
  const random = seeded(4);
  const nextSource = weighted(catalogue, (_, rank) => (rank + 1) ** -ZIPF_EXPONENT, random);
  const nextFormat = weighted(formats, (format) => FORMAT_WEIGHTS[format], random);
  return Array.from({ length: requests }, () => {
    const [entry, width, format] = [nextSource(), pick(widths, random), nextFormat()];
    return { ...entry, width, format, path: FOCALIS.path(entry.source, width, format) };
  });
}

/** @param {Context} context */
export function planSite(context) {
  const { photos, options } = context;
  const scale = options.smoke ? SMOKE : FULL;
  const needed = (TIMES_THE_CACHE * scale.cacheMiB * MIB) / mean(photos.map((photo) => bytesOf(context, photo)));
  // Whole sets of the photos, so that the catalogue's mean size is theirs.
  const sets = Math.ceil(Math.max(scale.leastSources, needed) / photos.length);
  const catalogue = Array.from({ length: sets * photos.length }, (_, rank) => {
    const photo = photos[rank % photos.length];
    return { source: `${rank}/${photo}`, photo };
  });
  const trace = zipfTrace(catalogue, scale, options.formats);
  return {
    ...scale,
    trace,
    sources: catalogue.length,
    bytes: sum(catalogue.map(({ photo }) => bytesOf(context, photo))),
    sourcesAsked: new Set(trace.map(({ source }) => source)).size,
    variants: new Set(trace.map(({ path }) => path)).size,
  };
}
