// Each kind of source to each format, against tuned sharp.
import { join } from "node:path";
import sharp from "sharp";
import { FORMAT_NAMES, WIDTH } from "../lib/context.js";
import { measureMisses, summaryOf } from "../lib/misses.js";
import { shownName } from "../lib/photos.js";
import { untimed } from "../lib/progress.js";
import { Subject } from "../lib/score.js";
import { addScreens } from "../lib/screens.js";
import { fixed, kilobytes, times } from "../report/figures.js";
import { RIVALS, section } from "./misses.js";

/** @import { Context, Scenario, Section } from "../lib/context.js" */
/** @import { Sharp } from "sharp" */

const CONVERTED_SIDE = 2048;
/** A kind with fewer files than this is measured in three rounds. */
const MANY_FILES = 8;
const GOALS = { everyKind: 1.15, progressive: 2.5, screenBytes: 1.15, screenScore: 72 };
const PROGRESSIVE = "progressive JPEG";

/** @type {Scenario} */
export async function sources(context) {
  const { formats } = context.options;
  const screens = await addScreens(context);
  const kinds = await photoKinds(context);
  kinds.push({ name: "screenshot", files: screens, made: !context.options.screens });
  const results = [];
  for (const kind of kinds) {
    const { rounds = kind.files.length < MANY_FILES ? 3 : 1 } = context.options;
    const samples = await measureMisses(context, Array(rounds).fill(RIVALS), kind.files, [WIDTH]);
    const cells = [...formats, undefined].map((format) => {
      const [ours, theirs] = RIVALS.map((contender) => summaryOf(samples, contender, format));
      return { output: format ? FORMAT_NAMES[format] : "all", ours, theirs, ratio: theirs.cpuMs / ours.cpuMs };
    });
    results.push({ ...kind, rounds, samples, cells });
  }
  const title = `One ${WIDTH} px variant by kind of source`;
  const counts = results.map(
    ({ name, files, made, rounds }) => `${name}, ${files.length}${made ? " made by the harness" : ""} × ${rounds}`,
  );
  const table = {
    head: ["source", "output", "Focalis CPU ms", "sharp CPU ms", "sharp against Focalis", "Focalis kB", "sharp kB"],
    rows: results.flatMap(({ name, cells }) =>
      cells.map(({ output, ours, theirs, ratio }) => [
        name,
        output,
        ...[ours, theirs].map(({ cpuMs }) => fixed(cpuMs, 1)),
        times(ratio),
        ...[ours, theirs].map(({ bytes }) => kilobytes(bytes)),
      ]),
    ),
  };
  const targets = results.flatMap(({ name, cells }) => {
    const [worst] = cells.slice(0, -1).toSorted((a, b) => a.ratio - b.ratio);
    const { ratio } = cells[formats.length];
    const everyFormat = {
      work: `From a ${name}, to every format`,
      target: `${GOALS.everyKind}× less CPU than tuned sharp`,
      measured: `${times(worst.ratio)} less at worst, to ${worst.output}`,
      met: worst.ratio >= GOALS.everyKind,
    };
    if (name !== PROGRESSIVE) return [everyFormat];
    const target = `${GOALS.progressive}× less CPU than tuned sharp`;
    const met = ratio >= GOALS.progressive;
    return [everyFormat, { work: `From a ${name}`, target, measured: `${times(ratio)} less`, met }];
  });
  return [
    {
      title,
      note:
        `Against tuned sharp. PNG and WebP are the photos at most ${CONVERTED_SIDE} px a side, the latter lossy at quality 90. ` +
        `Files × rounds: ${counts.join("; ")}.`,
      table,
      targets,
      peerWins: results.flatMap(
        ({ name, samples }) =>
          section({ title: `From a ${name}`, note: "", contenders: RIVALS, formats, samples }).peerWins ?? [],
      ),
      samples: results.flatMap(({ samples }) => samples),
    },
    await screenBytes(context, screens),
  ];
}

/**
 * The photos that are JPEGs of each kind, or all saved as that kind if none is, and all as PNG and WebP.
 * @param {Context} context
 */
async function photoKinds({ origin, photos }) {
  /** @type {(ending: string, save: (picture: Sharp) => Sharp) => Promise<string[]>} */
  const convert = (ending, save) =>
    untimed(`making ${ending} sources`, photos, async (photo) => {
      await save(sharp(join(origin, photo)).autoOrient()).toFile(join(origin, `${photo}.${ending}`));
      return `${photo}.${ending}`;
    });
  const headers = await Promise.all(photos.map((photo) => sharp(join(origin, photo)).metadata()));
  /** @type {(name: string, progressive: boolean) => Promise<{ name: string, files: string[], made: boolean }>} */
  const jpegs = async (name, progressive) => {
    const own = photos.filter((_, at) => headers[at].format === "jpeg" && headers[at].isProgressive === progressive);
    if (own.length > 0) return { name, files: own, made: false };
    const ending = progressive ? "progressive.jpg" : "baseline.jpg";
    return { name, files: await convert(ending, (picture) => picture.jpeg({ quality: 88, progressive })), made: true };
  };
  const shrunk = (/** @type {Sharp} */ picture) =>
    picture.resize(CONVERTED_SIDE, CONVERTED_SIDE, { fit: "inside", withoutEnlargement: true });
  return [
    await jpegs("baseline JPEG", false),
    await jpegs(PROGRESSIVE, true),
    { name: "PNG", files: await convert("png", (it) => shrunk(it).png({ adaptiveFiltering: true })), made: true },
    { name: "WebP", files: await convert("webp", (it) => shrunk(it).webp({ quality: 90, effort: 2 })), made: true },
  ];
}

/**
 * @param {Context} context
 * @param {string[]} screens
 * @returns {Promise<Section>}
 */
async function screenBytes(context, screens) {
  const servers = await Promise.all(RIVALS.map((contender) => contender.start(context)));
  const results = await untimed("scoring screenshots", screens, async (file) => {
    const subjects = RIVALS.map((contender, index) => new Subject(context, contender, servers[index], file, WIDTH));
    const [ours, theirs] = [await subjects[0].encode("webp"), await subjects[1].encode("webp")];
    return { name: shownName(file), ours, theirs, ratio: ours.bytes / theirs.bytes };
  });
  const judged = results.filter(({ theirs }) => theirs.score >= GOALS.screenScore);
  const worst = Math.max(...judged.map(({ ratio }) => ratio));
  const title = "Screenshots to WebP";
  return {
    title,
    note: `At ${WIDTH} px and the default quality, before refinement. Each server is scored against its own lossless output.`,
    table: {
      head: ["screenshot", "Focalis kB", "score", "tuned sharp kB", "score", "Focalis bytes against sharp's"],
      rows: results.map(({ name, ours, theirs, ratio }) => [
        name,
        ...[ours, theirs].flatMap(({ bytes, score }) => [kilobytes(bytes), fixed(score, 1)]),
        times(ratio),
      ]),
    },
    targets: (judged.length > 0 ? [worst] : []).map((ratio) => ({
      work: title,
      target: `at most ${GOALS.screenBytes}× tuned sharp's bytes, wherever it scores ${GOALS.screenScore} or more`,
      measured: `${times(ratio)} at worst, over ${judged.length} of ${results.length}`,
      met: ratio <= GOALS.screenBytes,
    })),
    samples: results,
  };
}
