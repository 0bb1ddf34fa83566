// SSIMULACRA2. libvips decodes, so that Focalis's output is never judged through its own decoders.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import sharp from "sharp";
import { fetchOk } from "./http.js";
import { run } from "./process.js";

/** @import { Context, Format } from "./context.js" */
/** @import { Server } from "./process.js" */
/** @import { Contender } from "./servers.js" */

sharp.cache(false);
let filesWritten = 0;

/**
 * Scores pictures against a reference, all as upright sRGB.
 * @param {Context} context
 * @param {Buffer | string} reference
 * @param {Buffer[]} candidates
 * @param {string[]} flags for focalis-score
 */
export async function scores({ scorer, scratch }, reference, candidates, flags = []) {
  const decoding = [reference, ...candidates].map(async (picture) => {
    const path = join(scratch, `decoded-${filesWritten++}.png`);
    await sharp(picture).autoOrient().flatten({ background: "white" }).png({ compressionLevel: 0 }).toFile(path);
    return path;
  });
  const paths = await Promise.all(decoding);
  const output = await run([scorer, ...flags, ...paths]);
  await Promise.all(paths.map((path) => rm(path)));
  return output.trim().split("\n").map(Number);
}

/** One photo at one width from one server, judged against that server's own lossless output. */
export class Subject {
  /** @type {Promise<Buffer> | undefined} */
  #lossless;

  /**
   * @param {Context} context
   * @param {Contender} contender
   * @param {Server} server
   * @param {string} photo
   * @param {number} width
   */
  constructor(context, contender, server, photo, width) {
    this.context = context;
    /** @type {(format: Format | "png", quality?: number) => Promise<Buffer>} */
    this.fetch = async (format, quality) =>
      (await fetchOk(server.url + contender.path(photo, width, format, quality))).body;
  }

  lossless() {
    return (this.#lossless ??= this.fetch("png"));
  }

  /** @param {Buffer[]} pictures */
  async scores(pictures) {
    return scores(this.context, await this.lossless(), pictures);
  }

  /** @param {Buffer} picture */
  async judge(picture) {
    const [score] = await this.scores([picture]);
    return { bytes: picture.length, score };
  }

  /**
   * @param {Format} format
   * @param {number} [quality]
   */
  async encode(format, quality) {
    return this.judge(await this.fetch(format, quality));
  }
}
