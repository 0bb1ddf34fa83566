// Times cold requests to several servers, turn by turn on the same files.
import { checkPicture, uprightSize } from "./check.js";
import { fetchOk } from "./http.js";
import { WARM_UP } from "./photos.js";
import { progress, untimed } from "./progress.js";
import { Subject } from "./score.js";
import { geomean, mean, median, seeded, shuffled, sum } from "./stats.js";

/** @import { Context, Format } from "./context.js" */
/** @import { Contender } from "./servers.js" */

/**
 * @typedef {object} Sample all the widths of one photo, in one format, from one server
 * @property {string} server
 * @property {string} photo
 * @property {Format} format
 * @property {number} cpuMs
 * @property {number} latencyMs
 * @property {number} peakMiB
 * @property {number} bytes
 * @property {number} [score]
 */

/** @type {WeakMap<Sample, Buffer>} the picture behind a sample, until it is scored */
const pictures = new WeakMap();

/**
 * @param {Context} context
 * @param {Contender[][]} rounds who takes part in each round
 * @param {string[]} photos
 * @param {number[]} widths ascending
 */
export async function measureMisses(context, rounds, photos, widths) {
  /** @type {Sample[]} */
  const samples = [];
  const random = seeded(1);
  const { formats, order } = context.options;
  for (const [round, contenders] of rounds.entries()) {
    for (const format of formats) {
      // New processes for every pass: no cache, of Focalis or of libvips, has seen these photos.
      const entrants = await Promise.all(contenders.map((contender) => warmedUp(context, contender, format)));
      for (const [index, photo] of photos.entries()) {
        progress(`round ${round + 1}/${rounds.length}, ${format}, photo ${index + 1}/${photos.length}`);
        const asked =
          order === "shuffled" ? shuffled(widths, random) : order === "descending" ? widths.toReversed() : widths;
        for (const entrant of shuffled(entrants, random))
          samples.push(await measure(context, entrant, photo, format, asked));
      }
      await Promise.all(entrants.map(({ server }) => server.stop()));
    }
  }
  return samples;
}

/**
 * @param {Context} context
 * @param {Contender} contender
 * @param {Format} format
 */
async function warmedUp(context, contender, format) {
  const server = await contender.start(context);
  for (const width of [64, 80, 96, 112, 128]) await fetchOk(server.url + contender.path(WARM_UP, width, format));
  return { contender, server, usage: server.usage() };
}

/**
 * @param {Context} context
 * @param {Awaited<ReturnType<typeof warmedUp>>} entrant
 * @param {string} photo
 * @param {Format} format
 * @param {number[]} widths
 */
async function measure(context, { contender, server, usage }, photo, format, widths) {
  const urls = widths.map((width) => server.url + contender.path(photo, width, format));
  const cpuBefore = await usage.settledCpuMs();
  const started = performance.now();
  const replies = [];
  if (context.options.order === "together") replies.push(...(await Promise.all(urls.map((url) => fetchOk(url)))));
  else for (const url of urls) replies.push(await fetchOk(url));
  const latencyMs = performance.now() - started;
  const cpuMs = (await usage.settledCpuMs()) - cpuBefore;

  const size = await uprightSize(context, photo);
  const side = Math.min(size.width, size.height);
  const source = contender.square ? { width: side, height: side } : size;
  for (const [index, { body }] of replies.entries())
    await checkPicture(urls[index], body, format, source, widths[index]);
  const bytes = sum(replies.map(({ body }) => body.length));
  /** @type {Sample} */
  const sample = { server: contender.id, photo, format, cpuMs, latencyMs, peakMiB: usage.peakMiB(), bytes };
  pictures.set(sample, replies[0].body);
  return sample;
}

/**
 * Adds a score to the first sample of each server, photo and format.
 * @param {Context} context
 * @param {Contender[]} contenders
 * @param {Sample[]} samples
 * @param {number} width
 */
export async function scoreMisses(context, contenders, samples, width) {
  for (const contender of contenders) {
    const server = await contender.start(context);
    await untimed(`scoring ${contender.name}`, context.photos, async (photo) => {
      const own = samples.filter((sample) => sample.server === contender.id && sample.photo === photo);
      const firsts = own.slice(0, context.options.formats.length);
      const subject = new Subject(context, contender, server, photo, width);
      const scores = await subject.scores(firsts.flatMap((sample) => pictures.get(sample) ?? []));
      firsts.forEach((sample, index) => (sample.score = scores[index]));
    });
    await server.stop();
  }
}

/** @param {number} rounds */
export const describeRounds = (rounds) => (rounds === 1 ? "One round." : `Median of ${rounds} rounds.`);

/**
 * @param {Sample[]} samples
 * @param {Contender} contender
 * @param {Format} [format] all, if none is named
 */
export const summaryOf = (samples, { id }, format) =>
  summarise(samples.filter((sample) => sample.server === id && sample.format === (format ?? sample.format)));

/**
 * The median over rounds, then the geometric mean over photos and formats.
 * @param {Sample[]} samples of one server
 */
export function summarise(samples) {
  const cellOf = (/** @type {Sample} */ { photo, format }) => `${format}/${photo}`;
  const cells = [...new Set(samples.map(cellOf))].map((cell) => samples.filter((sample) => cellOf(sample) === cell));
  /** @param {"cpuMs" | "latencyMs" | "bytes"} field */
  const typical = (field) => geomean(cells.map((rounds) => median(rounds.map((sample) => sample[field]))));
  return {
    cpuMs: typical("cpuMs"),
    latencyMs: typical("latencyMs"),
    bytes: typical("bytes"),
    peakMiB: Math.max(...samples.map((sample) => sample.peakMiB)),
    score: mean(samples.flatMap((sample) => sample.score ?? [])),
  };
}
