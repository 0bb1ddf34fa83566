// Load on an edge that is already running. Only what a client can see is measured.
import { SRCSET, WIDTH } from "../lib/context.js";
import { describeStatuses, fetchOk, wrk, WRK_CONNECTIONS } from "../lib/http.js";
import { listPhotos } from "../lib/photos.js";
import { progress } from "../lib/progress.js";
import { median, percentile } from "../lib/stats.js";
import { CLIENTS, mixedTraffic } from "../lib/traffic.js";
import { fixed } from "../report/figures.js";

/**
 * @param {import("../lib/options.js").Options} options
 * @returns {Promise<import("../lib/context.js").Section[]>}
 */
export async function remote(options) {
  const { url, formats, seconds = 10 } = options;
  const paths = options.paths ?? listPhotos(options);
  const sources = paths.map((path) => `${url}/${path.replace(/^\//, "").split("/").map(encodeURIComponent).join("/")}`);

  const firsts = [];
  for (const [index, source] of sources.entries()) {
    progress(`srcset ${index + 1}/${sources.length}`);
    for (const width of SRCSET) firsts.push(await fetchOk(`${source}?width=${width}`));
  }
  progress("hits");
  const popular = `${sources[0]}?width=${WIDTH}`;
  await fetchOk(popular);
  const hits = await wrk(popular, seconds);
  progress("mixed load");
  const visits = await mixedTraffic(sources, formats, seconds);

  /** @type {(name: string, replies: { status: number, ms: number, hit: boolean }[], perSecond: number) => string[]} */
  const row = (name, replies, perSecond) => {
    const ms = replies.filter(({ status }) => status !== 0).map((reply) => reply.ms);
    const hitShare = `${fixed((100 * replies.filter(({ hit }) => hit).length) / replies.length)}%`;
    return [
      name,
      describeStatuses(replies.map(({ status }) => status)),
      hitShare,
      fixed(perSecond),
      fixed(median(ms), 1),
      fixed(percentile(ms, 99), 1),
    ];
  };
  return [
    {
      title: "A running edge",
      note: `Pictures: ${sources.length}. Nothing was purged, so what the edge had cached counts as a hit.`,
      table: {
        head: ["load", "answers", "hits", "requests/s", "median ms", "p99 ms"],
        rows: [
          row("a srcset per picture, one request at a time", firsts, NaN),
          [
            `one variant, ${WRK_CONNECTIONS} connections, ${seconds} s`,
            `${fixed(hits.requests)} without error`,
            "n/a",
            fixed(hits.perSecond),
            "n/a",
            fixed(hits.p99Ms, 1),
          ],
          row(`mixed, ${CLIENTS} clients, ${seconds} s`, visits, visits.length / seconds),
        ],
      },
    },
  ];
}
