// What the speed costs in looks and bytes: default quality, resizing, and refinement.
import { join } from "node:path";
import sharp from "sharp";
import { DEFAULT_QUALITY, FORMAT_NAMES, WIDTH } from "../lib/context.js";
import { HITS_TO_REFINE, startWatchedEdge } from "../lib/edge.js";
import { progress, untimed } from "../lib/progress.js";
import { scores, Subject } from "../lib/score.js";
import { FOCALIS, TUNED_SHARP } from "../lib/servers.js";
import { bytesAtScore, geomean, mean } from "../lib/stats.js";
import { TUNED } from "../peers/sharp-settings.js";
import { change, fixed, kilobytes } from "../report/figures.js";

/** @import { Format, Scenario } from "../lib/context.js" */

/**
 * @typedef {object} Comparison
 * @property {string} photo
 * @property {Format} format
 * @property {import("../lib/stats.js").Encoded} ours
 * @property {import("../lib/stats.js").Encoded} base what it is compared with, at its own default quality
 * @property {number | undefined} baseBytesAtOurScore
 */

const RESIZE_WIDTHS = [320, WIDTH, 1920];
/** @type {Partial<Record<Format, number>>} */
const REFINED_SAVING = { avif: 15, jpeg: 8 };

/**
 * @param {Comparison[]} comparisons
 * @param {Format} format
 */
function summarise(comparisons, format) {
  const own = comparisons.filter((comparison) => comparison.format === format);
  const ratios = own.flatMap(({ ours, baseBytesAtOurScore }) =>
    baseBytesAtOurScore ? ours.bytes / baseBytesAtOurScore : [],
  );
  const side = (/** @type {"ours" | "base"} */ key) => ({
    score: mean(own.map((comparison) => comparison[key].score)),
    worst: Math.min(...own.map((comparison) => comparison[key].score)),
    bytes: geomean(own.map((comparison) => comparison[key].bytes)),
  });
  const ratio = geomean(ratios);
  const leftOut = ratios.length < own.length ? ` (${ratios.length} of ${own.length} photos)` : "";
  return {
    format,
    name: FORMAT_NAMES[format],
    ours: side("ours"),
    base: side("base"),
    ratio,
    atEqualScore: change(ratio) + leftOut,
  };
}

/** @type {Scenario} */
export async function quality(context) {
  const { formats } = context.options;
  const [edge, peer] = await Promise.all([FOCALIS.start(context), TUNED_SHARP.start(context)]);
  /** @type {Comparison[]} */
  const comparisons = [];
  /** @type {Comparison[]} */
  const samePixels = [];
  await untimed("photo", context.photos, async (photo) => {
    const focalis = new Subject(context, FOCALIS, edge, photo, WIDTH);
    const rival = new Subject(context, TUNED_SHARP, peer, photo, WIDTH);
    for (const format of formats) {
      const [ours, base] = [await focalis.encode(format), await rival.encode(format)];
      const { quality } = TUNED[format];
      const baseBytesAtOurScore = await bytesAtScore(ours.score, { ...base, quality }, (step) =>
        rival.encode(format, step),
      );
      comparisons.push({ photo, format, ours, base, baseBytesAtOurScore });

      // A softer resize is cheaper to encode. The same pixels through sharp leave only the encoders to differ.
      const pixels = await focalis.lossless();
      const encode = async (/** @type {number} */ step) =>
        focalis.judge(
          await sharp(pixels)
            .toFormat(format, { ...TUNED[format], quality: step })
            .toBuffer(),
        );
      const start = { ...(await encode(quality)), quality };
      samePixels.push({
        photo,
        format,
        ours,
        base: start,
        baseBytesAtOurScore: await bytesAtScore(ours.score, start, encode),
      });
    }
  });
  const results = formats.map((format) => summarise(comparisons, format));
  return [
    {
      title: "Default quality",
      note:
        `At ${WIDTH} px, before refinement. Each server is scored against its own lossless output, which favours the softer resize. ` +
        "For the last column sharp encodes Focalis's lossless output instead.",
      table: {
        head: [
          "output",
          "Focalis score",
          "worst",
          "kB",
          "tuned sharp score",
          "worst",
          "kB",
          "Focalis bytes at an equal score",
          "from the same pixels",
        ],
        rows: results.map(({ format, name, ours, base, atEqualScore }) => [
          name,
          ...[ours, base].flatMap(({ score, worst, bytes }) => [fixed(score, 1), fixed(worst, 1), kilobytes(bytes)]),
          atEqualScore,
          summarise(samePixels, format).atEqualScore,
        ]),
      },
      targets: results.map(({ name, ours, ratio, atEqualScore }) => ({
        work: `Default quality, ${name}`,
        target: "score at least 74; at most +3% bytes against tuned sharp",
        measured: `${fixed(ours.score, 1)}; ${atEqualScore}`,
        met: ours.score >= 74 && ratio <= 1.03,
      })),
      peerWins: results
        .filter(({ ratio }) => ratio > 1.001)
        .map(
          ({ name, ratio }) =>
            `At an equal score, ${name} from Focalis has ${fixed((ratio - 1) * 100, 1)}% more bytes than from tuned sharp.`,
        ),
      samples: { comparisons, samePixels },
    },
  ];
}

/** @type {Scenario} */
export async function resize(context) {
  const [edge, peer] = await Promise.all([FOCALIS.start(context), TUNED_SHARP.start(context)]);
  const cases = [
    ...RESIZE_WIDTHS.map((width) => ({ contender: FOCALIS, server: edge, width })),
    { contender: TUNED_SHARP, server: peer, width: WIDTH },
  ];
  const byPhoto = await untimed("photo", context.photos, async (photo) => {
    const pictures = [];
    for (const { contender, server, width } of cases)
      pictures.push(await new Subject(context, contender, server, photo, width).fetch("png"));
    return scores(context, join(context.origin, photo), pictures, ["--resize"]);
  });
  const results = cases.map(({ contender, width }, index) => ({
    server: contender.name,
    width,
    scores: byPhoto.map((found) => found[index]),
  }));
  const ours = results.filter(({ server }) => server === FOCALIS.name);
  const overall = mean(ours.flatMap((result) => result.scores));
  const [focalis, rival] = results.filter(({ width }) => width === WIDTH).map((result) => mean(result.scores));
  return [
    {
      title: "Resizing",
      note: "Lossless output against a full decode that is resized with Lanczos3.",
      table: {
        head: ["server", "width", "mean score", "worst"],
        rows: results.map(({ server, width, scores }) => [
          server,
          String(width),
          fixed(mean(scores), 1),
          fixed(Math.min(...scores), 1),
        ]),
      },
      targets: [
        { work: "Resizing", target: "mean score at least 90", measured: fixed(overall, 1), met: overall >= 90 },
      ],
      peerWins:
        rival > focalis
          ? [`Tuned sharp resizes closer to the reference (${fixed(rival, 1)} against ${fixed(focalis, 1)}).`]
          : [],
      samples: { photos: context.photos, results },
    },
  ];
}

/** @type {Scenario} */
export async function refine(context) {
  const edge = await startWatchedEdge(context);
  const usage = edge.usage();
  const subjects = context.photos.map((photo) => ({
    photo,
    subject: new Subject(context, FOCALIS, edge, photo, WIDTH),
  }));
  const results = [];
  for (const format of context.options.formats) {
    const first = await untimed(`${format}, first answer`, subjects, async (one) => ({
      ...one,
      base: await one.subject.encode(format),
    }));
    const cpuBefore = await usage.settledCpuMs();
    for (const { subject } of subjects) for (let hit = 0; hit < HITS_TO_REFINE; hit++) await subject.fetch(format);
    progress(`${format}, waiting for the edge to refine`);
    await edge.drained("refine");
    const cpuMs = ((await usage.settledCpuMs(1000, 60_000)) - cpuBefore) / subjects.length;

    // Other qualities are asked for once each, so they come from the quick encoder.
    const comparisons = await untimed(`${format}, refined`, first, async ({ photo, subject, base }) => {
      const ours = await subject.encode(format);
      const baseBytesAtOurScore = await bytesAtScore(ours.score, { ...base, quality: DEFAULT_QUALITY }, (step) =>
        subject.encode(format, step),
      );
      return { photo, format, ours, base, baseBytesAtOurScore };
    });
    results.push({ ...summarise(comparisons, format), cpuMs, comparisons });
  }
  return [
    {
      title: "Popular variants, once refined",
      note: `Each ${WIDTH} px variant is hit ${HITS_TO_REFINE} times, and fetched again when the edge has gone idle.`,
      table: {
        head: [
          "output",
          "first kB",
          "score",
          "refined kB",
          "score",
          "bytes at an equal score",
          "idle CPU ms per variant",
        ],
        rows: results.map(({ name, base, ours, atEqualScore, cpuMs }) => [
          name,
          ...[base, ours].flatMap(({ bytes, score }) => [kilobytes(bytes), fixed(score, 1)]),
          atEqualScore,
          fixed(cpuMs),
        ]),
      },
      targets: results.flatMap(({ format, name, ratio, atEqualScore }) => {
        const saving = REFINED_SAVING[format];
        if (saving === undefined) return [];
        const target = `at least ${saving}% smaller at an equal score`;
        return { work: `Refined ${name}`, target, measured: atEqualScore, met: ratio <= 1 - saving / 100 };
      }),
      samples: results.flatMap(({ comparisons }) => comparisons),
    },
  ];
}
