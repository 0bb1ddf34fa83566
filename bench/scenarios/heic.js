// HEIC photographs to JPEG, against the vips command, since sharp's own libvips reads no HEVC.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { WIDTH } from "../lib/context.js";
import { fetchOk } from "../lib/http.js";
import { describeRounds } from "../lib/misses.js";
import { copyIn, listFiles, shownName, WARM_UP } from "../lib/photos.js";
import { run } from "../lib/process.js";
import { progress } from "../lib/progress.js";
import { FOCALIS } from "../lib/servers.js";
import { geomean, median } from "../lib/stats.js";
import { endedChildrenCpuMs } from "../lib/usage.js";
import { TUNED } from "../peers/sharp-settings.js";
import { fixed, times } from "../report/figures.js";

/** @import { Context, Scenario } from "../lib/context.js" */

/** A smaller file is no photograph, and would measure little but the start of a process. */
const LEAST_MEGAPIXELS = 2;

/** @type {Scenario} */
export async function heic(context) {
  const { rounds = 3, heic: directory = "." } = context.options;
  const version = (await run(["vips", "--version"])).match(/\d+\.\d+\.\d+/)?.[0];
  const photos = [];
  for (const file of copyIn(context.origin, directory, listFiles(directory, /\.hei[cf]$/i), "heic")) {
    const side = async (/** @type {string} */ name) =>
      Number(await run(["vipsheader", "-f", name, join(context.origin, file)]));
    const megapixels = ((await side("width")) * (await side("height"))) / 1e6;
    /** @type {Awaited<ReturnType<typeof measure>>[]} */
    const runs = [];
    if (megapixels >= LEAST_MEGAPIXELS) photos.push({ file, megapixels, runs });
  }
  if (photos.length === 0) throw new Error(`no HEIC of ${LEAST_MEGAPIXELS} megapixels or more in ${directory}`);
  for (let round = 1; round <= rounds; round++) {
    for (const { file, runs } of photos) {
      progress(`round ${round}/${rounds}, ${file}`);
      runs.push(await measure(context, file));
    }
  }
  const results = photos.map(({ file, megapixels, runs }) => {
    const [ours, theirs] = [median(runs.map((one) => one.ours)), median(runs.map((one) => one.theirs))];
    return { name: shownName(file), megapixels, ours, theirs, share: ours / theirs };
  });
  const share = geomean(results.map((result) => result.share));
  const title = `A HEIC photograph to ${WIDTH} px`;
  return [
    {
      title,
      note: `To JPEG, against \`vips thumbnail\` ${version} with the system's libheif, less the CPU that the command takes for a tiny picture. ${describeRounds(rounds)}`,
      table: {
        head: ["photo", "megapixels", "Focalis CPU ms", "vips CPU ms", "Focalis against vips"],
        rows: results.map(({ name, megapixels, ours, theirs, share }) => [
          name,
          fixed(megapixels, 1),
          fixed(ours),
          fixed(theirs),
          times(share),
        ]),
      },
      targets: [
        {
          work: title,
          target: "no more CPU than libvips with libheif",
          measured: `${times(share)} its CPU`,
          met: share <= 1,
        },
      ],
      peerWins: results
        .filter(({ ours, theirs }) => theirs < ours)
        .map(
          ({ name, ours, theirs }) =>
            `${title}: vips uses less CPU for ${name} (${fixed(theirs)} against ${fixed(ours)} ms).`,
        ),
      samples: photos,
    },
  ];
}

/**
 * @param {Context} context
 * @param {string} file
 */
async function measure(context, file) {
  const edge = await FOCALIS.start(context);
  await fetchOk(edge.url + FOCALIS.path(WARM_UP, 64, "jpeg"));
  const usage = edge.usage();
  const before = await usage.settledCpuMs();
  const { body } = await fetchOk(edge.url + FOCALIS.path(file, WIDTH, "jpeg"));
  const ours = (await usage.settledCpuMs()) - before;
  // Its CPU joins that of the ended children now, and not while vips runs.
  await edge.stop();

  const output = join(context.scratch, "thumbnail.jpg");
  /** @type {(source: string, width: number) => Promise<number>} */
  const thumbnail = async (source, width) => {
    const before = endedChildrenCpuMs();
    const [from, to] = [join(context.origin, source), `${output}[Q=${TUNED.jpeg.quality},strip]`];
    await run(["vips", "thumbnail", from, to, String(width), "--height=100000", "--vips-concurrency=1"]);
    return endedChildrenCpuMs() - before;
  };
  const start = await thumbnail(WARM_UP, 16);
  const theirs = (await thumbnail(file, WIDTH)) - start;

  const [one, other] = await Promise.all([body, readFileSync(output)].map((picture) => sharp(picture).metadata()));
  if (one.width !== other.width || Math.abs(one.height - other.height) > 2)
    throw new Error(`${file} gave ${one.width}×${one.height}, and ${other.width}×${other.height} from vips`);
  return { ours, theirs };
}
