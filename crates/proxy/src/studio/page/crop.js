/** A crop: a named set of URL parameters, and what they mean for the focal point. */

import { state } from "./state.js";

/** @import { Point, Site } from "./api.js" */

/**
 * @typedef {Record<string, string | undefined>} Parameters
 * @typedef {{ name: string, parameters: Parameters, isPreset?: boolean }} Crop
 */

/** @type {[string, number, number][]} */
const COMMON_SHAPES = [
  ["Square", 600, 600],
  ["Portrait", 480, 600],
  ["Wide", 800, 450],
  ["Story", 360, 640],
  ["Social", 1200, 630],
  ["Banner", 1200, 400],
];

/** The parameters whose values keep their letter case. */
const FREE_TEXT = ["text", "text-font", "download", "watermark"];

/** @param {string} name */
function longName(name) {
  return state.site.parameters.find(({ names }) => names.includes(name))?.names[0] ?? name;
}

/**
 * Reads a query as the edge does: any letter case, short names, and no empty values.
 * @param {Iterable<[string, unknown]>} pairs
 * @returns {Parameters}
 */
export function readParameters(pairs) {
  const entries = [...pairs].map(([given, value]) => {
    const [name, text] = [given.toLowerCase().replace(/^amp;/, ""), String(value).trim()];
    return [name, FREE_TEXT.includes(name) ? text : text.toLowerCase()];
  });
  return Object.fromEntries(
    entries.filter(([, value]) => value).map(([name, value]) => [longName(name), value]),
  );
}

/**
 * The site's presets, or common shapes if it has none.
 * @param {Site} site
 * @returns {Crop[]}
 */
export function cropsOf({ presets, maxSide }) {
  const named = Object.entries(presets).map(([name, query]) => ({
    name,
    parameters: readParameters(new URLSearchParams(query)),
    isPreset: true,
  }));
  if (named.length > 0) return named;
  return COMMON_SHAPES.map(([name, ...sides]) => {
    const scale = Math.min(1, maxSide / Math.max(...sides));
    const [width, height] = sides.map((side) => String(Math.round(side * scale)));
    return { name, parameters: { width, height, fit: "cover", focal: "asset" } };
  });
}

/**
 * The fit that decides the output's shape, or "inside" where it keeps the source's.
 * @param {Crop} crop
 */
export function shapingFit({ parameters: { width, height, ar, fit = ar ? "cover" : "inside" } }) {
  const hasBox = Boolean(ar || (width && height));
  return hasBox && ["cover", "pad", "fill"].includes(fit) ? fit : "inside";
}

/** @param {Crop} crop */
export function followsPoint(crop) {
  return shapingFit(crop) === "cover" && crop.parameters.focal === "asset";
}

/**
 * How the crop decides what to keep.
 * @param {Crop} crop
 * @param {Point | null} point
 */
export function strategyOf(crop, point) {
  const { focal = "center", rect } = crop.parameters;
  const fit = shapingFit(crop);
  if (fit !== "cover") return { pad: "Padded", fill: "Stretched" }[fit] ?? (rect ? "Region" : "Uncropped");
  if (focal === "asset") return point ? "Focal point" : "Auto";
  return { auto: "Auto", center: "Centre", face: "Faces", saliency: "Saliency" }[focal] ?? "Fixed point";
}

/**
 * The value of `focal` that stands in for `asset` before `point` is saved.
 * @param {Point | null} point
 */
export function focalValue(point) {
  return point ? `${point.x}x${point.y}` : "auto";
}

/** @param {Parameters} parameters */
export function queryText(parameters) {
  return Object.entries(parameters)
    .flatMap(([name, value]) => (value ? [`${encodeURIComponent(name)}=${encodeURIComponent(value)}`] : []))
    .join("&");
}

/**
 * The query that shows the crop as it would be with `point` saved.
 * @param {Crop} crop
 * @param {Point | null} point
 */
export function queryOf(crop, point) {
  return queryText({ ...crop.parameters, ...(followsPoint(crop) && { focal: focalValue(point) }) });
}
