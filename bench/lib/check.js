// Whether an answer is the picture that was asked for.
import { join } from "node:path";
import sharp from "sharp";

/** @import { Context, Format } from "./context.js" */

/**
 * @param {Context} context
 * @param {string} photo
 */
export const uprightSize = async ({ origin }, photo) => (await sharp(join(origin, photo)).metadata()).autoOrient;

/**
 * A server that answers with another size or format has not done the same work.
 * @param {string} url
 * @param {Buffer} body
 * @param {Format} format
 * @param {{ width: number, height: number }} source
 * @param {number} asked
 */
export async function checkPicture(url, body, format, source, asked) {
  const found = await sharp(body).metadata();
  const { width, height } = found.autoOrient;
  const wanted = Math.min(asked, source.width);
  const rightSize = Math.abs(width - wanted) <= 1 && Math.abs(height - (wanted * source.height) / source.width) <= 2;
  if (!rightSize || found.format !== (format === "avif" ? "heif" : format)) {
    throw new Error(`${url} gave a ${width}×${height} ${found.format}`);
  }
}
