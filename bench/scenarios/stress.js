// Steadiness: a burst of large misses, and a long load on a cache that is much too small.
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MIB, WIDTH } from "../lib/context.js";
import { ceilingMiB } from "../lib/edge.js";
import { attempt, describeStatuses, fetchOk, servedOrShed } from "../lib/http.js";
import { bytesOf, distinctCopies, revise, WARM_UP } from "../lib/photos.js";
import { progress } from "../lib/progress.js";
import { purge, startEdge } from "../lib/servers.js";
import { mean, median, percentile, pick, seeded, sum } from "../lib/stats.js";
import { CLIENTS, mixedTraffic, POPULAR_SHARE } from "../lib/traffic.js";
import { fixed } from "../report/figures.js";

/** @import { Scenario } from "../lib/context.js" */

const CACHE_MIB = 128;
const CACHE_FLAGS = ["--cache-size", `${CACHE_MIB}MiB`];

/** @type {Scenario} */
export async function overload(context) {
  const { photos, options } = context;
  const [count, width, height] = options.smoke ? [20, 900, 600] : [200, 3000, 2000];
  const edge = await startEdge(context, CACHE_FLAGS);
  const usage = edge.usage();
  const popular = `${edge.url}/${WARM_UP}?width=400`;
  await fetchOk(popular);

  // Each has a source of its own, so that no two share a fetch, a decode or a render.
  const files = distinctCopies(context.origin, photos, "burst", count);
  let answered = 0;
  const burst = Promise.all(
    files.map((file) =>
      attempt(`${edge.url}/${file}?width=${width}&height=${height}&fit=cover&format=avif`).finally(() => answered++),
    ),
  );
  const probes = [];
  // Probes keep to the clock. Waiting for each in turn would count a long stall only once.
  while (answered < count) {
    probes.push(attempt(popular));
    progress(`${answered}/${count} answered, ${fixed(usage.residentMiB())} MiB`);
    await sleep(10);
  }
  const misses = await burst;
  const hits = await Promise.all(probes);
  await fetchOk(`${edge.url}/${photos[0]}?width=${WIDTH}`);

  const statuses = misses.map(({ status }) => status);
  const hitMs = hits.map(({ ms, status }) => (status === 200 ? ms : Infinity));
  const p99 = percentile(hitMs, 99);
  const peak = usage.peakMiB();
  /** @param {number} wanted */
  const slowest = (wanted) =>
    fixed(Math.max(...misses.filter(({ status }) => status === wanted).map(({ ms }) => ms)) / 1000, 2);
  const ceiling = ceilingMiB(edge);
  return [
    {
      title: "Overload",
      note:
        `${count} misses at once, each a ${width}×${height} AVIF of a different source, with \`${CACHE_FLAGS.join(" ")}\`. ` +
        "Meanwhile a cached picture is asked for every 10 ms.",
      table: {
        head: [
          "answers",
          "slowest 200, s",
          "slowest 503, s",
          "probes that hit",
          "hit median ms",
          "hit p99 ms",
          "peak MiB",
        ],
        rows: [
          [
            describeStatuses(statuses),
            slowest(200),
            slowest(503),
            `${fixed(hits.filter(({ hit }) => hit).length)} of ${fixed(hits.length)}`,
            fixed(median(hitMs), 1),
            fixed(p99, 1),
            fixed(peak),
          ],
        ],
      },
      targets: [
        {
          work: `${count} concurrent large AVIF misses`,
          target: `only 200s and 503s; hit p99 under 50 ms; under the logged ceiling, ${fixed(ceiling)} MiB`,
          measured: `${describeStatuses(statuses)}; ${fixed(p99, 1)} ms; ${fixed(peak)} MiB`,
          met: servedOrShed(statuses) && p99 < 50 && peak < ceiling,
        },
      ],
      samples: { hitMs: hitMs.map(Math.round) },
    },
  ];
}

/** @type {Scenario} */
export async function soak(context) {
  const { seconds = 300, formats, smoke } = context.options;
  const sizeOf = (/** @type {string} */ file) => bytesOf(context, file);
  const needed = Math.ceil((15 * CACHE_MIB * MIB) / mean(context.photos.map(sizeOf)));
  const files = distinctCopies(context.origin, context.photos, "soak", Math.min(needed, smoke ? 200 : 20_000));
  const edge = await startEdge(context, CACHE_FLAGS);
  const usage = edge.usage();

  /** @type {number[]} */
  const resident = [];
  const watch = async () => {
    const random = seeded(3);
    const started = performance.now();
    for (let second = 1; second <= seconds; second++) {
      await sleep(Math.max(0, started + second * 1000 - performance.now()));
      resident.push(usage.residentMiB());
      progress(`${second}/${seconds} s, ${fixed(usage.residentMiB())} MiB`);
      const file = pick(files, random);
      revise(context.origin, file);
      await purge(edge, file);
    }
  };
  const [visits] = await Promise.all([
    mixedTraffic(
      files.map((file) => `${edge.url}/${file}`),
      formats,
      seconds,
    ),
    watch(),
  ]);

  const served = visits.filter(({ status }) => status === 200);
  const originals = [...new Set(served.map(({ source }) => basename(source)))].map(sizeOf);
  const variants = [...new Map(served.map(({ source, query, bytes }) => [source + query, bytes])).values()];
  const turnover = (sum(originals) + sum(variants)) / (CACHE_MIB * MIB);
  const thirds = [0, 1, 2].map((third) => median(resident.slice((third * seconds) / 3, ((third + 1) * seconds) / 3)));
  const growth = thirds[2] / thirds[1];
  const statuses = visits.map(({ status }) => status);
  const peak = usage.peakMiB();
  const ceiling = ceilingMiB(edge);
  return [
    {
      title: "Soak",
      note:
        `${CLIENTS} clients for ${seconds} s with \`${CACHE_FLAGS.join(" ")}\`: ${POPULAR_SHARE * 100}% of requests for a few popular ` +
        "variants, the rest for any source, size, crop and format, and every second a source changes and is purged. " +
        `The distinct originals and variants served came to ${fixed(turnover, 1)} times the cache.`,
      table: {
        head: ["answers", "hits", "hit p99 ms", "median MiB, first third", "second", "last", "peak MiB"],
        rows: [
          [
            describeStatuses(statuses),
            `${fixed((100 * served.filter(({ hit }) => hit).length) / visits.length)}%`,
            fixed(
              percentile(
                served.filter(({ hit }) => hit).map(({ ms }) => ms),
                99,
              ),
              1,
            ),
            ...thirds.map((mebibytes) => fixed(mebibytes)),
            fixed(peak),
          ],
        ],
      },
      targets: [
        {
          work: `Mixed load over ${fixed(turnover)}× the cache, ${seconds} s`,
          target: `at least 10×; memory levels off (last third within 5%), under the logged ceiling, ${fixed(ceiling)} MiB`,
          measured: `${thirds.map((mebibytes) => fixed(mebibytes)).join(", ")} MiB by thirds; peak ${fixed(peak)} MiB`,
          met: servedOrShed(statuses) && turnover >= 10 && growth <= 1.05 && peak < ceiling,
        },
      ],
      samples: { residentMiB: resident },
    },
  ];
}
