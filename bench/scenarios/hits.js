// Cache hits on one core, against nginx's proxy_cache.
import { fetchOk, wrk, WRK_CONNECTIONS, WRK_TURNS } from "../lib/http.js";
import { startNginx } from "../lib/nginx.js";
import { progress } from "../lib/progress.js";
import { startEdge } from "../lib/servers.js";
import { median } from "../lib/stats.js";
import { allowedCores } from "../lib/usage.js";
import { fixed, kilobytes, times } from "../report/figures.js";

/** @import { Scenario } from "../lib/context.js" */
/** @import { Server } from "../lib/process.js" */

const GOALS = [
  { kB: 10, goal: 1.0 },
  { kB: 60, goal: 0.9 },
];

/** @type {Scenario} */
export async function hits(context) {
  const { rounds = WRK_TURNS.rounds, baseline } = context.options;
  const { seconds } = WRK_TURNS;
  const [core, loadCore = core] = allowedCores();
  // Refinement would shrink the body halfway through.
  const start = (/** @type {string} */ binary) => startEdge({ ...context, binary }, ["--refine", "false"], core);
  const edge = await start(context.binary);
  const other = baseline === undefined ? undefined : await start(baseline);
  const servers = [
    { name: "Focalis", server: edge },
    { name: "nginx, sendfile off", server: await startNginx(context, edge, { sendfile: "off", core }) },
    { name: "nginx, sendfile on", server: await startNginx(context, edge, { sendfile: "on", core }) },
    ...(other ? [{ name: "baseline build", server: other }] : []),
  ];

  const sizes = [];
  for (const { kB, goal } of GOALS) {
    const variant = await variantOfSize(edge, context.photos[0], kB * 1000);
    // Another build may encode or negotiate otherwise, so it finds its own variant of this size.
    const othersVariant = other ? await variantOfSize(other, context.photos[0], kB * 1000) : variant;
    const variants = servers.map(({ server }) => (server === other ? othersVariant : variant));
    const runs = servers.map(() => /** @type {Awaited<ReturnType<typeof load>>[]} */ ([]));
    for (let round = 1; round <= rounds; round++) {
      for (const [index, { name, server }] of servers.entries()) {
        progress(`${kB} kB, round ${round}/${rounds}, ${name}`);
        runs[index].push(await load(server, variants[index], seconds, loadCore));
      }
    }
    const results = servers.map(({ name }, index) => {
      const typical = (/** @type {"perSecond" | "cpuUs" | "p99Ms"} */ field) =>
        median(runs[index].map((run) => run[field]));
      return {
        name,
        bytes: variants[index].body.length,
        perSecond: typical("perSecond"),
        cpuUs: typical("cpuUs"),
        p99Ms: typical("p99Ms"),
        runs: runs[index],
      };
    });
    const [ours, copying, sending, baselines] = results.map(({ perSecond }) => perSecond);
    const nginx = Math.max(copying, sending);
    sizes.push({
      title: `Hits on one core, ${kB} kB`,
      goal,
      results,
      ours,
      nginx,
      ratio: ours / nginx,
      againstBaseline: other && ours / baselines,
    });
  }

  const placement = core === loadCore ? "shares the server's core" : "has another core";
  return [
    {
      title: "Hits on one core",
      note: `wrk, with ${WRK_CONNECTIONS} connections, ${placement}. Median of ${rounds} × ${seconds} s. The faster nginx counts.`,
      table: {
        head: ["body kB", "server", "requests/s", "CPU µs per hit", "p99 ms"],
        rows: sizes.flatMap(({ results }) =>
          results.map(({ name, bytes, perSecond, cpuUs, p99Ms }) => [
            kilobytes(bytes),
            name,
            fixed(perSecond),
            fixed(cpuUs, 1),
            fixed(p99Ms, 2),
          ]),
        ),
      },
      targets: sizes.flatMap(({ title, goal, ratio, againstBaseline }) => [
        { work: title, target: `${fixed(goal, 1)}× nginx`, measured: times(ratio), met: ratio >= goal },
        ...(againstBaseline ? [againstBaseline] : []).map((speed) => ({
          work: title,
          target: "no slower than the baseline build",
          measured: `${times(speed)} its rate`,
          met: speed >= 1,
        })),
      ]),
      peerWins: sizes
        .filter(({ ratio }) => ratio < 1)
        .map(
          ({ title, ours, nginx }) => `${title}: nginx serves more (${fixed(nginx)} against ${fixed(ours)} a second).`,
        ),
      panels: sizes.map(({ title, ours, nginx }) => ({
        title,
        unit: "requests a second, more is better",
        bars: [
          { name: "Focalis", value: ours },
          { name: "nginx", value: nginx },
        ],
      })),
      samples: sizes,
    },
  ];
}

/**
 * Bisects on width for a negotiated variant of about this size.
 * @param {Server} edge
 * @param {string} photo
 * @param {number} bytes
 */
async function variantOfSize(edge, photo, bytes) {
  for (let [low, high] = [16, 4096]; ;) {
    const width = Math.round(Math.sqrt(low * high));
    const path = `/${photo}?width=${width}&height=${width}&fit=cover`;
    const { body } = await fetchOk(edge.url + path);
    if (Math.abs(body.length / bytes - 1) < 0.02 || high - low <= 1) return { path, body };
    if (body.length < bytes) low = width;
    else high = width;
  }
}

/**
 * @param {Server} server
 * @param {{ path: string, body: Buffer }} variant what it is asked for and must send
 * @param {number} seconds
 * @param {number} core for wrk
 */
async function load(server, { path, body }, seconds, core) {
  await fetchOk(server.url + path);
  const reply = await fetchOk(server.url + path);
  if (!reply.hit || !reply.body.equals(body))
    throw new Error(`${server.url}${path} is not a hit with the expected body`);
  const usage = server.usage();
  const cpuBefore = usage.cpuMs();
  const { requests, perSecond, p99Ms } = await wrk(server.url + path, seconds, core);
  return { perSecond, p99Ms, cpuUs: ((usage.cpuMs() - cpuBefore) * 1000) / requests };
}
