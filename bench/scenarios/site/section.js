// The site's passes as a section of the report.
import { FORMAT_NAMES, MIB } from "../../lib/context.js";
import { sum } from "../../lib/stats.js";
import { fixed, times } from "../../report/figures.js";
import { CLIENTS } from "./passes.js";
import { FORMAT_WEIGHTS, ZIPF_EXPONENT } from "./trace.js";

/** @import { Format, Section, Target } from "../../lib/context.js" */
/** @import { Pass } from "./passes.js" */
/** @import { Site } from "./trace.js" */

/** @typedef {Record<"peer" | "memory" | "disk" | "refining", Pass[]>} Passes cold, restarted, purged */

const TITLE = "A whole site";

/** @param {number} bytes */
const megabytes = (bytes) => fixed(bytes / 1e6, 1);

/** @type {[string, (pass: Pass) => number, number][]} heading, value and decimals; less is better in each */
const COSTS = [
  ["CPU s", (pass) => pass.cpuSeconds, 2],
  ["renders", (pass) => pass.renders, 0],
  ["downloads", (pass) => pass.downloads, 0],
  ["origin MB", (pass) => pass.originBytes / 1e6, 1],
  ["304s", (pass) => pass.unchanged, 0],
  ["sent MB", (pass) => pass.sentBytes / 1e6, 1],
  ["p50 ms", (pass) => pass.p50Ms, 1],
  ["p99 ms", (pass) => pass.p99Ms, 1],
  ["peak MiB", (pass) => pass.peakMiB, 0],
];

/**
 * @param {Site} site
 * @param {Format[]} formats
 * @param {Passes} passes
 * @returns {Section}
 */
export function siteSection(site, formats, passes) {
  const { peer, memory, disk, refining } = passes;
  const all = [...peer, ...memory, ...disk, ...refining];
  /** @type {(unit: string, valueOf: (pass: Pass) => number) => import("../../lib/context.js").Panel} */
  const panel = (unit, valueOf) => ({
    title: `${TITLE}, from cold`,
    unit: `${unit} for ${fixed(site.requests)} requests, less is better`,
    bars: [disk[0], memory[0], peer[0]].map((pass) => ({ name: pass.name, value: valueOf(pass) })),
  });
  return {
    title: TITLE,
    note: describe(site, formats, memory[0].variantBytes),
    table: {
      head: ["server", "pass", ...COSTS.map(([heading]) => heading)],
      rows: all.map((pass) => [pass.name, pass.stage, ...COSTS.map(([, of, decimals]) => fixed(of(pass), decimals))]),
    },
    targets: targets(site, passes),
    peerWins: [memory, disk].flatMap((ours) => peer.flatMap((theirs, stage) => peerWin(theirs, ours[stage]))),
    panels: [
      panel("seconds of CPU", (pass) => pass.cpuSeconds),
      panel("MB from the origin", (pass) => pass.originBytes / 1e6),
    ],
    samples: all,
  };
}

/**
 * @param {Site} site
 * @param {Format[]} formats
 * @param {number} variantBytes
 */
function describe({ sources, bytes, cacheMiB, requests, widths, variants, sourcesAsked }, formats, variantBytes) {
  const total = sum(formats.map((format) => FORMAT_WEIGHTS[format]));
  const mix = formats.map((format) => `${fixed((100 * FORMAT_WEIGHTS[format]) / total)}% ${FORMAT_NAMES[format]}`);
  return (
    `${fixed(sources)} sources on an HTTP origin weigh ${megabytes(bytes)} MB, ${fixed(bytes / (cacheMiB * MIB), 1)} times ` +
    `Focalis's \`--cache-size ${cacheMiB}MiB\`. ${CLIENTS} clients make ${fixed(requests)} requests by Zipf(${ZIPF_EXPONENT}), ` +
    `each for one width (${widths.join(", ")}) and one format (${mix.join(", ")}): ${fixed(variants)} distinct variants of ` +
    `${fixed(sourcesAsked)} sources, ${megabytes(variantBytes)} MB in all. Every pass plays the same requests. ` +
    "nginx keeps every variant on disk, and its CPU includes sharp's. The targets are taken with `--refine false`, so that " +
    'both sides do the same work. "Focalis, refining" has a directory and spends idle time on smaller encodings of popular ' +
    "variants, as it does by default; its CPU runs until none is left to do."
  );
}

/**
 * @param {Site} site
 * @param {Passes} passes
 * @returns {Target[]}
 */
function targets({ variants, sourcesAsked }, { peer, memory, disk }) {
  const [inMemory, onDisk] = [`${TITLE}, memory only`, `${TITLE}, with \`--cache-dir\``];
  /** @type {(work: string, cold: Pass, goal: number) => Target} */
  const cpu = (work, { cpuSeconds }, goal) => {
    const ratio = peer[0].cpuSeconds / cpuSeconds;
    const target = `${goal}× less CPU than nginx with tuned sharp`;
    return { work, target, measured: `${times(ratio)} less`, met: ratio >= goal };
  };
  const counted = (/** @type {Pass} */ pass) => `${fixed(pass.downloads)} downloads, ${fixed(pass.renders)} renders`;
  /** @type {(work: string, purged: Pass) => Target} */
  const purged = (work, pass) => ({
    work: `${work}, after a purge of everything`,
    target: "every original downloaded again, and no render",
    measured: counted(pass),
    met: pass.sourcesDownloaded === sourcesAsked && pass.renders === 0,
  });
  const [cold, restarted] = disk;
  return [
    {
      work: inMemory,
      target: "renders at most 1.05× the distinct variants",
      measured: `${times(memory[0].renders / variants)} (${fixed(memory[0].renders)} for ${fixed(variants)})`,
      met: memory[0].renders <= 1.05 * variants,
    },
    cpu(inMemory, memory[0], 1.5),
    {
      work: onDisk,
      target: "each original downloaded once",
      measured: `${fixed(cold.downloads)} downloads of ${fixed(sourcesAsked)} originals`,
      met: cold.downloads === sourcesAsked,
    },
    cpu(onDisk, cold, 1.7),
    {
      work: `${onDisk}, after an orderly restart`,
      target: "no download and no render",
      measured: counted(restarted),
      met: restarted.downloads === 0 && restarted.renders === 0,
    },
    purged(inMemory, memory[2]),
    purged(onDisk, disk[2]),
  ];
}

/**
 * @param {Pass} theirs
 * @param {Pass} ours at the same stage
 */
function peerWin(theirs, ours) {
  const wins = COSTS.flatMap(([heading, of, decimals]) => {
    const [less, more] = [theirs, ours].map((pass) => fixed(of(pass), decimals));
    return of(theirs) < of(ours) * 0.99 && less !== more ? `${heading} ${less} against ${more}` : [];
  });
  if (wins.length === 0) return [];
  return `${TITLE}, ${ours.stage}: ${theirs.name} does better than "${ours.name}" in ${wins.join("; ")}.`;
}
