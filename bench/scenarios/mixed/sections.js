// The phases as sections of the report.
import { describeStatuses, servedOrShed } from "../../lib/http.js";
import { median, percentile } from "../../lib/stats.js";
import { fixed, times } from "../../report/figures.js";
import { FRAMES, scaleOf } from "./crowds.js";
import { EDGE_FLAGS, LEAST_PROBES, PROBE_WIDTH } from "./phase.js";

/** @import { Outcome } from "../../actors/crowd.js" */
/** @import { Context, Section, Target } from "../../lib/context.js" */
/** @import { Result } from "./phase.js" */

/** @typedef {Record<"alone" | "large" | "origins" | "deaf" | "all" | "tenfold", Result>} Results */

const QUEUE_TIMEOUT_S = 10;
/** A client's clock also counts connecting, the download and the answer's way back. */
const DELIVERY_S = 0.5;
const MOST_CEILING_MIB = 700;

/** @param {Outcome[]} outcomes */
const statusesOf = (outcomes) => outcomes.flatMap(({ status }) => status ?? []);

/**
 * A refusal is quick and must not pass for speed. One that is still open has waited at least this long.
 * @param {Outcome[]} outcomes
 */
const latencies = (outcomes) => outcomes.map(({ status = 200, ms }) => (status === 200 ? ms : Infinity));

/** @param {Outcome[]} outcomes */
const p99 = (outcomes = []) => percentile(latencies(outcomes), 99);

/** @param {Result} result */
const fromHealthyOrigin = ({ probes, outcomes: { photographs = [], animations = [], deaf = [], hits = [] } }) =>
  [probes, photographs, animations, deaf, hits].flat();

/**
 * In seconds; -Infinity if there was none.
 * @param {Outcome[]} outcomes
 */
const slowest503 = (outcomes) =>
  outcomes.reduce((most, { status, ms }) => (status === 503 && ms / 1000 > most ? ms / 1000 : most), -Infinity);

/** @param {Outcome[]} outcomes */
function describeOutcomes(outcomes) {
  const statuses = statusesOf(outcomes);
  const open = outcomes.length - statuses.length;
  return [describeStatuses(statuses), open > 0 && `${fixed(open)} open`].filter(Boolean).join(", ");
}

/**
 * @param {Context} context
 * @param {Results} results
 * @returns {Section[]}
 */
export function mixedSections(context, results) {
  const phases = Object.values(results);
  const { photoWidth, gifWidth, perSecond, trickling, hanging, deaf } = scaleOf(context);
  return [
    {
      title: "A small miss beside heavy neighbours",
      note:
        `With \`${EDGE_FLAGS.join(" ")}\`. The probe asks a healthy origin for one ${PROBE_WIDTH} px AVIF at a time, each from ` +
        "a source with new bytes, with the same photos in the same order in every phase. A probe that is refused counts as " +
        "endlessly slow (n/a). In the last two phases a cached picture is also asked for every 10 ms.",
      table: {
        head: ["beside", "probes", "p50 ms", "p99 ms", "p99 against alone", "hit p99 ms", "peak MiB"],
        rows: phases.map(({ name, probes, outcomes, peakMiB }) => [
          name,
          describeOutcomes(probes),
          fixed(median(latencies(probes)), 1),
          fixed(p99(probes), 1),
          slowdown(probes, results).text,
          fixed(p99(outcomes.hits), 1),
          fixed(peakMiB),
        ]),
      },
      targets: targets(results),
      samples: phases.map(({ name, probes, cpuSeconds }) => ({
        name,
        cpuSeconds,
        probeMs: latencies(probes).map(Math.round),
      })),
    },
    {
      title: "What the heavy neighbours got",
      note:
        `Every ${1 / perSecond} s come a new ${fixed((photoWidth ** 2 * 2) / 3e6)} MP photograph with no size and a new ` +
        `${FRAMES}-frame GIF enlarged to ${gifWidth} px, both with a browser's \`Accept\`. ${trickling} clients wait for 70 MB ` +
        `originals that trickle, and ${hanging} for an origin that hangs. ${deaf} ask for different originals and read ` +
        'nothing, and each second 4% of them give way to new ones. "Open" ones had no answer when they left.',
      table: {
        head: ["phase", "clients", "answers", "slowest 503, s"],
        rows: phases.flatMap(({ name, outcomes }) =>
          Object.entries(outcomes)
            .sort(([a], [b]) => a.localeCompare(b))
            .filter(([crowd]) => crowd !== "hits")
            .map(([crowd, found]) => [
              name,
              crowd === "deaf" ? "not reading" : crowd,
              describeOutcomes(found),
              fixed(slowest503(found), 2),
            ]),
        ),
      },
    },
  ];
}

/**
 * @param {Outcome[]} probes
 * @param {Results} results
 */
function slowdown(probes, { alone }) {
  const ratio = p99(probes) / p99(alone.probes);
  return { ratio, text: Number.isFinite(ratio) ? times(ratio) : "n/a" };
}

/**
 * @param {Results} results
 * @returns {Target[]}
 */
function targets(results) {
  const { alone, large, origins, deaf, all, tenfold } = results;
  /** @type {(result: Result, goal: number) => Target} */
  const within = ({ name, probes }, goal) => {
    const { ratio, text } = slowdown(probes, results);
    return {
      work: `A ${PROBE_WIDTH} px miss beside ${name}`,
      target: `p99 within ${goal}× its time alone`,
      measured: `${text} over ${fixed(probes.length)} probes`,
      met: ratio <= goal && probes.length >= LEAST_PROBES,
    };
  };
  /** @type {(work: string, result: Result) => Target} */
  const steady = (work, result) => {
    const { outcomes, peakMiB, ceilingMiB } = result;
    const statuses = statusesOf(fromHealthyOrigin(result));
    const hitMs = p99(outcomes.hits);
    return {
      work,
      target: `hit p99 under 50 ms; only 200s and 503s from the healthy origin; under the logged ceiling, ${fixed(ceilingMiB)} MiB`,
      measured: `${fixed(hitMs, 1)} ms; ${describeStatuses(statuses)}; ${fixed(peakMiB)} MiB`,
      met: hitMs < 50 && servedOrShed(statuses) && peakMiB < ceilingMiB,
    };
  };
  const [photographs, animations] = [large.outcomes.photographs, large.outcomes.animations].map(
    (found = []) => found.filter(({ status }) => status === 200).length,
  );
  const waited = slowest503(Object.values(results).flatMap(fromHealthyOrigin));
  return [
    within(large, 5),
    within(origins, 2),
    within(deaf, 2),
    steady("All three kinds of neighbour at once", all),
    steady("All three at ten times the load", tenfold),
    {
      work: `The memory ceiling with \`${EDGE_FLAGS.join(" ")}\``,
      target: `at most ${MOST_CEILING_MIB} MiB`,
      measured: `${fixed(alone.ceilingMiB)} MiB`,
      met: alone.ceilingMiB <= MOST_CEILING_MIB,
    },
    {
      work: "Large renders beside a stream of small ones",
      target: "both kinds finish",
      measured: `${photographs} photographs, ${animations} animations`,
      met: photographs > 0 && animations > 0,
    },
    {
      work: "The slowest 503 from the healthy origin",
      target: `\`queue_timeout\` (${QUEUE_TIMEOUT_S} s), and ${DELIVERY_S} s to arrive`,
      measured: waited < 0 ? "none was refused" : `${fixed(waited, 2)} s`,
      met: waited <= QUEUE_TIMEOUT_S + DELIVERY_S,
    },
  ];
}
