// The cost of a miss: one size, and a srcset.
import { FORMAT_NAMES, SRCSET, WIDTH } from "../lib/context.js";
import { describeRounds, measureMisses, scoreMisses, summaryOf } from "../lib/misses.js";
import { baselineOf, FOCALIS, SLOW_PEERS, TUNED_SHARP } from "../lib/servers.js";
import { fixed, kilobytes, times } from "../report/figures.js";

/** @import { Format, Scenario, Section } from "../lib/context.js" */
/** @import { Sample } from "../lib/misses.js" */
/** @import { Contender } from "../lib/servers.js" */

export const RIVALS = [FOCALIS, TUNED_SHARP];

/** @type {Scenario} */
export async function single(context) {
  const { rounds = 3, peers, formats } = context.options;
  const slow = SLOW_PEERS.filter(({ id }) => peers.includes(id));
  const baseline = baselineOf(context);
  const everyRound = RIVALS.concat(baseline ?? []);
  const contenders = [...everyRound, ...slow];
  const passes = Array.from({ length: rounds }, (_, round) => (round === 0 ? contenders : everyRound));
  const samples = await measureMisses(context, passes, context.photos, [WIDTH]);
  await scoreMisses(context, contenders, samples, WIDTH);
  const once =
    slow.length > 0
      ? " Peers at their default settings take up to seconds for a picture, so they ran once, and only here."
      : "";
  const note = `${describeRounds(rounds)}${once}`;
  const title = `One ${WIDTH} px variant per photo`;
  return [section({ title, note, contenders, formats, samples, goal: 2.1, baseline })];
}

/** @type {Scenario} */
export async function srcset(context) {
  const { rounds = 1, order, formats } = context.options;
  const baseline = baselineOf(context);
  const contenders = RIVALS.concat(baseline ?? []);
  const samples = await measureMisses(context, Array(rounds).fill(contenders), context.photos, SRCSET);
  const asked = order === "together" ? "all at once" : `one after another in ${order} order`;
  const note = `Widths ${SRCSET.join(", ")}, asked for ${asked}. Figures are for the whole set. ${describeRounds(rounds)}`;
  return [section({ title: "A srcset per photo", note, contenders, formats, samples, goal: 3.2, baseline })];
}

/**
 * @param {object} run
 * @param {string} run.title
 * @param {string} run.note
 * @param {Contender[]} run.contenders
 * @param {Format[]} run.formats
 * @param {Sample[]} run.samples
 * @param {number} [run.goal] how many times less CPU than tuned sharp
 * @param {Contender} [run.baseline] among the contenders
 * @returns {Section}
 */
export function section({ title, note, contenders, formats, samples, goal, baseline }) {
  /** @type {(contender: Contender, format?: Format) => ReturnType<typeof summaryOf>} */
  const of = (contender, format) => summaryOf(samples, contender, format);
  const scored = samples.some((sample) => sample.score !== undefined);
  const rows = [];
  const peerWins = [];
  for (const format of formats.length > 1 ? [...formats, undefined] : formats) {
    const ours = of(FOCALIS, format);
    for (const contender of contenders) {
      const { cpuMs, latencyMs, peakMiB, bytes, score } = of(contender, format);
      const figures = [
        fixed(cpuMs, 1),
        times(cpuMs / ours.cpuMs),
        fixed(latencyMs, 1),
        fixed(peakMiB),
        kilobytes(bytes),
      ];
      rows.push([
        format ? FORMAT_NAMES[format] : "all",
        contender.name,
        ...figures,
        ...(scored ? [fixed(score, 1)] : []),
      ]);
      if (!format) continue;
      const wins = [
        cpuMs < ours.cpuMs && `uses less CPU (${fixed(cpuMs, 1)} against ${fixed(ours.cpuMs, 1)} ms)`,
        latencyMs < ours.latencyMs && `answers sooner (${fixed(latencyMs, 1)} against ${fixed(ours.latencyMs, 1)} ms)`,
        bytes < ours.bytes * 0.99 &&
          score >= ours.score &&
          `sends fewer bytes at no lower a score (${kilobytes(bytes)} against ${kilobytes(ours.bytes)} kB)`,
        bytes < ours.bytes * 0.9 &&
          score < ours.score &&
          `sends fewer bytes (${kilobytes(bytes)} against ${kilobytes(ours.bytes)} kB), at a lower score (${fixed(score, 1)} against ${fixed(ours.score, 1)})`,
      ].filter(Boolean);
      if (wins.length > 0)
        peerWins.push(`${title}, to ${FORMAT_NAMES[format]}: ${contender.name} ${wins.join(" and ")}.`);
    }
  }
  const leaner = contenders.filter((contender) => of(contender).peakMiB < of(FOCALIS).peakMiB);
  if (leaner.length > 0) {
    const peaks = leaner.map((contender) => `${fixed(of(contender).peakMiB)} MiB for ${contender.name}`).join("; ");
    peerWins.push(
      `${title}: peak memory is ${peaks}. Focalis, which caches what it reads and makes, takes ${fixed(of(FOCALIS).peakMiB)} MiB.`,
    );
  }

  const head = [
    "output",
    "server",
    "CPU ms",
    "CPU against Focalis",
    "latency ms",
    "peak MiB",
    "kB",
    ...(scored ? ["score"] : []),
  ];
  const found = { title, note, table: { head, rows }, peerWins, samples };
  if (goal === undefined) return found;
  const ratio = of(TUNED_SHARP).cpuMs / of(FOCALIS).cpuMs;
  return {
    ...found,
    targets: [
      {
        work: title,
        target: `${goal}× less CPU than tuned sharp`,
        measured: `${times(ratio)} less`,
        met: ratio >= goal,
      },
      ...(baseline ? [of(FOCALIS).cpuMs / of(baseline).cpuMs] : []).map((share) => ({
        work: title,
        target: "no more CPU than the baseline build",
        measured: `${times(share)} its CPU`,
        met: share <= 1,
      })),
    ],
    panels: [
      {
        title,
        unit: "ms of CPU, less is better",
        bars: contenders.map((one) => ({ name: one.name, value: of(one).cpuMs })),
      },
    ],
  };
}
