// Purging: what one purge costs a full cache, and how long it takes to reach a fleet.
import { dirname, join } from "node:path";
import { fetchOk } from "../lib/http.js";
import { distinctCopies, draw, revise } from "../lib/photos.js";
import { run, startServer, waitFor } from "../lib/process.js";
import { progress } from "../lib/progress.js";
import { purge, startEdge } from "../lib/servers.js";
import { median, percentile } from "../lib/stats.js";
import { fixed } from "../report/figures.js";

/** @import { Scenario } from "../lib/context.js" */

const EDGES = 3;

/** @type {Scenario} */
export async function purgeCost({ binary, options }) {
  const counts = options.smoke ? [1000, 10_000] : [100_000, 1_000_000];
  progress("filling the cache");
  const output = await run([join(dirname(binary), "examples", "purge_cost"), ...counts.map(String)]);
  /** @type {{ variants: number, median_us: number, p99_us: number }[]} */
  const sizes = output
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  return [
    {
      title: "The cost of a purge",
      note: "One surrogate key is purged from a full cache, in process.",
      table: {
        head: ["variants cached", "median µs", "p99 µs"],
        rows: sizes.map((size) => [fixed(size.variants), fixed(size.median_us, 1), fixed(size.p99_us, 1)]),
      },
      targets: sizes.map((size) => ({
        work: `Purging one key among ${fixed(size.variants)} variants`,
        target: "under 1 ms",
        measured: `median ${fixed(size.median_us, 1)} µs, p99 ${fixed(size.p99_us, 1)} µs`,
        met: size.p99_us < 1000,
      })),
    },
  ];
}

/** @type {Scenario} */
export async function fleet(context) {
  const count = context.options.smoke ? 12 : 300;
  const storage = ["--dir", context.scratch, "--save", ""];
  const redis = await startServer((port) => [
    "redis-server",
    "--bind",
    "127.0.0.1",
    "--port",
    String(port),
    ...storage,
  ]);
  const flags = ["--redis", `redis://127.0.0.1:${redis.port}`, "--refine", "false"];
  const edges = await Promise.all(Array.from({ length: EDGES }, () => startEdge(context, flags)));

  // A node shows that it has purged by missing, so the picture is too small to add much to the time.
  await draw(join(context.origin, "tiny.jpg"), 48, 32, 0);
  const acknowledged = [];
  const everywhere = [];
  for (const [index, file] of distinctCopies(context.origin, ["tiny.jpg"], "fleet", count).entries()) {
    progress(`purge ${index + 1}/${count}`);
    const hitsOn = async (/** @type {typeof redis} */ edge) =>
      (await fetchOk(`${edge.url}/${file}?width=16&format=jpeg`)).hit;
    for (const edge of edges) await waitFor("a hit", () => hitsOn(edge), { everyMs: 0, seconds: 5 });
    revise(context.origin, file);
    const started = performance.now();
    acknowledged.push((await purge(edges[index % EDGES], file)).ms);
    await Promise.all(
      edges.map((edge) => waitFor("a purge to arrive", async () => !(await hitsOn(edge)), { everyMs: 0, seconds: 5 })),
    );
    everywhere.push(performance.now() - started);
  }

  const p99 = percentile(everywhere, 99);
  /** @type {(name: string, ms: number[]) => string[]} */
  const row = (name, ms) => [
    name,
    ...[median(ms), percentile(ms, 99), Math.max(...ms)].map((value) => fixed(value, 1)),
  ];
  return [
    {
      title: "A purge across a fleet",
      note: `${EDGES} edges and Redis on loopback; ${count} purges, sent to each edge in turn.`,
      table: {
        head: ["from sending the purge until", "median ms", "p99 ms", "worst ms"],
        rows: [row("it is acknowledged", acknowledged), row("every edge has answered with a miss", everywhere)],
      },
      targets: [
        {
          work: `A purge reaching ${EDGES} edges`,
          target: "p99 under 50 ms",
          measured: `${fixed(p99, 1)} ms`,
          met: p99 < 50,
        },
      ],
    },
  ];
}
