/** Works out a responsive `<img>` for a crop. */

import { shapingFit } from "./crop.js";

/** @import { Crop, Parameters } from "./crop.js" */
/** @typedef {{ width: number, height: number }} Size */

const SCALES = [0.5, 1, 1.5, 2];

/**
 * The crop at several widths. None is larger than the source can fill, except the crop's own size.
 * @param {Crop} crop
 * @param {Size} size The crop's output.
 * @param {Size} sourceWindow The part of the source that it shows.
 * @param {number} maxSide
 * @returns {{ width: number, parameters: Parameters }[]}
 */
export function candidatesOf(crop, size, sourceWindow, maxSide) {
  const longSide = Math.max(size.width, size.height);
  const topScale = Math.max(1, Math.min(maxSide, Math.max(sourceWindow.width, sourceWindow.height)) / longSide);
  const hasBox = shapingFit(crop) !== "inside";
  const widths = new Set(SCALES.map((scale) => Math.max(1, Math.floor(size.width * Math.min(scale, topScale)))));
  return [...widths].map((width) => {
    const height = Math.max(1, Math.round((width * size.height) / size.width));
    const box = hasBox ? { height: String(height), fit: shapingFit(crop) } : { height: undefined };
    return { width, parameters: { ...crop.parameters, width: String(width), ...box, dpr: undefined, ar: undefined } };
  });
}

/**
 * @param {string} url
 * @param {Size} size
 * @param {{ url: string, width: number }[]} candidates
 */
export function imageMarkup(url, { width, height }, candidates) {
  const responsive = candidates.length > 0 && {
    srcset: candidates.map((candidate) => `${candidate.url} ${candidate.width}w`).join(", "),
    sizes: `(max-width: ${width}px) 100vw, ${width}px`,
  };
  const attributes = Object.entries({ src: url, ...responsive, width, height, alt: "" }).map(
    ([name, value]) => `${name}="${String(value).replaceAll("&", "&amp;").replaceAll('"', "&quot;")}"`,
  );
  return `<img ${attributes.join(" ")}>`;
}
