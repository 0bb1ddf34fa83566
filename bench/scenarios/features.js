// What a feature adds to a miss: the same requests with it and without, each to an edge of its own.
import { join } from "node:path";
import sharp from "sharp";
import { uprightSize } from "../lib/check.js";
import { FORMAT_NAMES, WIDTH } from "../lib/context.js";
import { describeRounds, measureMisses, summaryOf } from "../lib/misses.js";
import { configure, focalisWith } from "../lib/servers.js";
import { fixed, kilobytes, times } from "../report/figures.js";

/** @import { Context, Scenario, Section } from "../lib/context.js" */
/** @import { Contender } from "../lib/servers.js" */

const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" width="900" height="300">
  <rect x="10" y="10" width="880" height="280" rx="60" fill="#fff" opacity="0.6"/>
  <circle cx="160" cy="150" r="100" fill="#d23"/><path d="M320 60h520l-90 90 90 90H320z" fill="#147"/></svg>`;
const MEGAPIXELS = 12;

/** @type {Scenario} */
export async function watermark(context) {
  await sharp(Buffer.from(LOGO)).toFile(join(context.origin, "logo.png"));
  const flags = configure(
    context,
    "watermark",
    `[watermarks.logo]
    origin = "files"
    source = "/logo.png"
    position = "bottom-right"
    scale = 0.2
    margin = 0.02
    opacity = 0.8`,
  );
  const section = await addedCost(context, {
    title: "A watermark",
    note: `One ${WIDTH} px variant per photo. The mark is a 900×300 PNG with alpha, a fifth of the picture wide, which the edge has fetched before.`,
    contenders: [focalisWith("without", "", flags), focalisWith("with a watermark", "&watermark=logo", flags)],
    most: 1.1,
    mustDiffer: true,
  });
  return [section];
}

/** @type {Scenario} */
export async function focal(context) {
  const measuring = context.photos.map(async (photo) => {
    const { width, height } = await uprightSize(context, photo);
    const megapixels = (width * height) / 1e6;
    return { photo, megapixels, distance: Math.abs(megapixels - MEGAPIXELS) };
  });
  const sized = await Promise.all(measuring);
  const nearest = Math.min(...sized.map(({ distance }) => distance));
  const chosen = sized.filter(({ distance }) => distance <= Math.max(2, nearest));
  const sizes = chosen.map(({ megapixels }) => fixed(megapixels, 1)).join(", ");
  /** @type {(mode: string) => Contender} */
  const cropping = (mode) => ({
    ...focalisWith(`\`focal=${mode}\``, `&height={width}&fit=cover&focal=${mode}`),
    square: true,
  });
  const section = await addedCost(
    { ...context, photos: chosen.map(({ photo }) => photo) },
    {
      title: "Looking for faces",
      note: `The first ${WIDTH}×${WIDTH} crop of the photos that are nearest to ${MEGAPIXELS} megapixels: ${sizes}.`,
      contenders: [cropping("saliency"), cropping("auto")],
      most: 2,
    },
  );
  return [section];
}

/**
 * @param {Context} context
 * @param {object} comparison
 * @param {string} comparison.title
 * @param {string} comparison.note
 * @param {[Contender, Contender]} comparison.contenders without the feature, and with it
 * @param {number} comparison.most how many times the CPU it may take, over all formats
 * @param {number} [comparison.rounds] unless the command line says otherwise
 * @param {boolean} [comparison.mustDiffer] the feature shows in the pictures
 * @returns {Promise<Section>}
 */
export async function addedCost(context, { title, note, contenders, most, rounds: usual = 3, mustDiffer }) {
  const { rounds = usual, formats } = context.options;
  const samples = await measureMisses(context, Array(rounds).fill(contenders), context.photos, [WIDTH]);
  const results = [...formats, undefined].map((format) => {
    const [plain, featured] = contenders.map((contender) => summaryOf(samples, contender, format));
    return { output: format ? FORMAT_NAMES[format] : "all", plain, featured, ratio: featured.cpuMs / plain.cpuMs };
  });
  // An edge ignores a parameter that it does not know, which would pass for a feature that is free.
  if (mustDiffer && results.some(({ plain, featured }) => plain.bytes === featured.bytes))
    throw new Error(`${title} changed no picture`);
  const { ratio } = results[formats.length];
  const [worst] = results.toSorted((a, b) => b.ratio - a.ratio);
  return {
    title,
    note: `${note} ${describeRounds(rounds)}`,
    table: {
      head: ["output", ...contenders.flatMap(({ name }) => [`${name}, CPU ms`, "kB"]), "CPU ratio"],
      rows: results.map(({ output, plain, featured, ratio }) => [
        output,
        ...[plain, featured].flatMap(({ cpuMs, bytes }) => [fixed(cpuMs, 1), kilobytes(bytes)]),
        times(ratio),
      ]),
    },
    targets: [
      {
        work: title,
        target: `at most ${most}× the CPU of a miss without it`,
        measured: `${times(ratio)}; ${times(worst.ratio)} to ${worst.output}`,
        met: ratio <= most,
      },
    ],
    samples,
  };
}
