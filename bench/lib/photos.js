// Fills the origin directory: the user's photographs, or pictures drawn here.
import { appendFileSync, chmodSync, constants, copyFileSync, readdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { seeded } from "./stats.js";

/** @import { Options } from "./options.js" */

/** Lets each server load its codecs before it is measured, without touching a measured file. */
export const WARM_UP = "warm-up.jpg";

/**
 * @param {string} directory
 * @param {RegExp} kinds
 * @param {string[]} match parts of names, of which one must be there
 */
export function listFiles(directory, kinds = /\.(jpe?g|png|webp)$/i, match = [""]) {
  const wanted = (/** @type {string} */ name) => kinds.test(name) && match.some((part) => name.includes(part));
  const names = readdirSync(directory).filter(wanted).sort();
  if (names.length === 0) throw new Error(`no matching picture in ${directory}`);
  return names;
}

/** @param {Options} options */
export const listPhotos = ({ photos = ".", match }) => listFiles(photos, undefined, match);

/**
 * Copies files under plain names, since every peer has its own ideas about odd characters in a URL.
 * @param {string} origin
 * @param {string} directory
 * @param {string[]} names
 * @param {string} prefix
 */
export function copyIn(origin, directory, names, prefix = "") {
  return names.map((name, index) => {
    const plain = `${prefix}${index + 1}-${name.replace(/[^\w.-]/g, "_")}`;
    copyFileSync(join(directory, name), join(origin, plain));
    return plain;
  });
}

/**
 * What a report calls a file that `copyIn` made.
 * @param {string} file
 */
export const shownName = (file) => file.replace(/^[a-z]*\d+-/, "").replace(/\.\w+$/, "");

/**
 * @param {string} origin
 * @param {Options} options
 * @returns {Promise<string[]>} the names of the photos
 */
export async function fillOrigin(origin, options) {
  await draw(join(origin, WARM_UP), 480, 320, 0);
  if (options.photos !== undefined) return copyIn(origin, options.photos, listPhotos(options));
  const sizes = options.smoke
    ? [
        [1200, 800],
        [900, 1000],
      ]
    : [
        [6000, 4000],
        [4032, 3024],
        [3024, 4032],
        [4896, 3264],
        [2400, 1600],
        [2000, 3000],
      ];
  const names = sizes.map((_, index) => `drawn-${index + 1}.jpg`);
  for (const [index, [width, height]] of sizes.entries())
    await draw(join(origin, names[index]), width, height, index + 1);
  return names;
}

/**
 * Copies a picture with a tail that decoders ignore. The copy costs the same to decode, but an edge,
 * which knows a source by its bytes, shares no work between the two.
 * @param {string} from
 * @param {string} to
 * @param {string} tail
 */
function copyWithTail(from, to, tail) {
  copyFileSync(from, to, constants.COPYFILE_FICLONE);
  // The user's photographs may be read-only.
  chmodSync(to, 0o644);
  appendFileSync(to, tail);
}

/**
 * Many sources from a few files, no two with the same bytes.
 * @param {string} origin
 * @param {string[]} files
 * @param {string} prefix
 * @param {number} count
 */
export function distinctCopies(origin, files, prefix, count) {
  return Array.from({ length: count }, (_, index) => {
    const file = files[index % files.length];
    const copy = `${prefix}-${index}-${file}`;
    copyWithTail(join(origin, file), join(origin, copy), copy);
    return copy;
  });
}

/**
 * Gives a source new bytes in one step. After a purge, unchanged bytes would not be rendered again.
 * @param {string} origin
 * @param {string} file
 */
export function revise(origin, file) {
  const path = join(origin, file);
  copyWithTail(path, `${path}.next`, "+");
  renameSync(`${path}.next`, path);
}

/**
 * @param {{ origin: string }} context
 * @param {string} file
 */
export const bytesOf = ({ origin }, file) => statSync(join(origin, file)).size;

/**
 * Shapes under noise at several scales, which costs a codec about what a photograph does.
 * @param {string} path
 * @param {number} width
 * @param {number} height
 * @param {number} seed
 */
export async function draw(path, width, height, seed) {
  const random = seeded(seed);
  const upTo = (/** @type {number} */ top) => Math.floor(random() * top);
  const colour = () => `hsl(${(seed * 70 + upTo(120)) % 360},${20 + upTo(40)}%,${20 + upTo(60)}%)`;
  const shapes = Array.from({ length: 80 }, () => {
    const ellipse = `cx="${upTo(width)}" cy="${upTo(height)}" rx="${upTo(width / 8)}" ry="${upTo(height / 8)}"`;
    return `<ellipse ${ellipse} fill="${colour()}" opacity="0.8"/>`;
  });
  const scene = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">
    <linearGradient id="sky" x2="0.3" y2="1"><stop stop-color="${colour()}"/><stop offset="1" stop-color="${colour()}"/></linearGradient>
    <rect width="100%" height="100%" fill="url(#sky)"/>${shapes.join("")}</svg>`;

  const layers = [
    [96, 70],
    [12, 36],
    [2, 20],
  ].map(async ([grain, strength]) => {
    const raw = {
      width: Math.ceil(width / grain),
      height: Math.ceil(height / grain),
      channels: /** @type {const} */ (1),
    };
    const noise = new Uint8Array(raw.width * raw.height).map(() => 128 + (random() - 0.5) * strength);
    const { data, info } = await sharp(noise, { raw })
      .resize(width, height, { fit: "fill" })
      .raw()
      .toBuffer({ resolveWithObject: true });
    return { input: data, raw: { width, height, channels: info.channels }, blend: /** @type {const} */ ("overlay") };
  });
  await sharp(Buffer.from(scene))
    .composite(await Promise.all(layers))
    .jpeg({ quality: 88 })
    .toFile(path);
}
