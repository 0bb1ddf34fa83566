// The neighbours of the probe: the pictures they ask for, and how many of them arrive.
import { join } from "node:path";
import sharp from "sharp";
import { bytesOf, WARM_UP } from "../../lib/photos.js";

/** @import { Orders } from "../../actors/crowd.js" */
/** @import { Context } from "../../lib/context.js" */

/** @typedef {"photographs" | "animations" | "trickling" | "hanging" | "deaf" | "hits"} CrowdName */
/** @typedef {Omit<Orders, "seconds"> & { width?: number }} Crowd its URL is a path; its pictures have that width */

export const FRAMES = 20;
export const POPULAR = `/${WARM_UP}?width=400`;
const [PHOTOGRAPH, ANIMATION] = ["large.jpg", "animation.gif"];

const FULL = { photoWidth: 6000, gifWidth: 2800, perSecond: 0.5, trickling: 4, hanging: 100, deaf: 500, rushSeconds: 4 };
const SMOKE = { photoWidth: 300, gifWidth: 120, perSecond: 2, trickling: 1, hanging: 3, deaf: 5, rushSeconds: 0.1 };

/** @param {Context} context */
export const scaleOf = ({ options }) => (options.smoke ? SMOKE : FULL);

/** @param {Context} context */
const heaviest = (context) => context.photos.toSorted((a, b) => bytesOf(context, b) - bytesOf(context, a))[0];

/**
 * A large photograph, and a GIF that pans across it.
 * @param {Context} context
 */
export async function makeLargeSources(context) {
  const { photoWidth, gifWidth } = scaleOf(context);
  const photo = sharp(join(context.origin, heaviest(context))).autoOrient();
  const large = photo.clone().resize(photoWidth, (photoWidth * 2) / 3);
  await large.jpeg({ quality: 88 }).toFile(join(context.origin, PHOTOGRAPH));

  const [width, pageHeight] = [gifWidth / 4, Math.round(gifWidth / 4 / (16 / 9))];
  const scene = photo.resize(width, pageHeight + FRAMES).toColourspace("srgb");
  const pixels = await scene.removeAlpha().raw().toBuffer();
  const rowAt = (/** @type {number} */ y) => y * width * 3;
  const frames = Array.from({ length: FRAMES }, (_, top) => pixels.subarray(rowAt(top), rowAt(top + pageHeight)));
  await sharp(Buffer.concat(frames), { raw: { width, height: pageHeight * FRAMES, channels: 3, pageHeight } })
    .gif({ effort: 1, delay: Array(FRAMES).fill(50) })
    .toFile(join(context.origin, ANIMATION));
}

/**
 * @param {Context} context
 * @param {number} load a multiple of the usual
 * @returns {Record<CrowdName, Crowd>}
 */
export function crowds(context, load) {
  const { photoWidth, gifWidth, perSecond, rushSeconds, ...counts } = scaleOf(context);
  /** @type {(url: string, width: number) => Crowd} */
  const large = (url, width) => ({ url, width, measure: true, perSecond: perSecond * load });
  /** @type {(origin: "trickling" | "hanging") => Crowd} as many wait at all times, but for a moment after an answer */
  const waiting = (origin) => ({
    url: `/${origin}/{n}/${WARM_UP}?width=400`,
    mostOpen: counts[origin] * load,
    perSecond: (counts[origin] * load) / rushSeconds,
  });
  const deaf = counts.deaf * load;
  return {
    photographs: large(`/large/{n}/${PHOTOGRAPH}`, photoWidth),
    animations: large(`/large/{n}/${ANIMATION}?width=${gifWidth}&fit=contain`, gifWidth),
    trickling: waiting("trickling"),
    hanging: waiting("hanging"),
    // Originals need no render, so these burden the edge by not reading and in no other way.
    deaf: {
      url: `/deaf/{n}/${heaviest(context)}?format=original`,
      deaf,
      rush: { clients: deaf, seconds: rushSeconds },
      perSecond: deaf / 25,
    },
    hits: { url: POPULAR, perSecond: 100 },
  };
}
