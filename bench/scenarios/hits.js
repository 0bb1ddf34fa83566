// Cache hits on one core, against nginx's proxy_cache.
import { fetchOk, wrk, WRK_CONNECTIONS } from "../lib/http.js";
import { progress } from "../lib/progress.js";
import { startEdge, startNginx } from "../lib/servers.js";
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
  const { rounds = 3, smoke } = context.options;
  const seconds = smoke ? 1 : 2;
  const [core, loadCore = core] = allowedCores();
  // Refinement would shrink the body halfway through.
  const edge = await startEdge(context, ["--refine", "false"], core);
  const servers = [
    { name: "Focalis", server: edge },
    { name: "nginx, sendfile off", server: await startNginx(context, edge, { sendfile: "off", core }) },
    { name: "nginx, sendfile on", server: await startNginx(context, edge, { sendfile: "on", core }) },
  ];

  const sizes = [];
  for (const { kB, goal } of GOALS) {
    const { path, body } = await variantOfSize(edge, context.photos[0], kB * 1000);
    const runs = servers.map(() => /** @type {Awaited<ReturnType<typeof load>>[]} */ ([]));
    for (let round = 1; round <= rounds; round++) {
      for (const [index, { name, server }] of servers.entries()) {
        progress(`${kB} kB, round ${round}/${rounds}, ${name}`);
        runs[index].push(await load(server, path, body, seconds, loadCore));
      }
    }
    const results = servers.map(({ name }, index) => {
      const typical = (/** @type {"perSecond" | "cpuUs" | "p99Ms"} */ field) =>
        median(runs[index].map((run) => run[field]));
      return {
        name,
        perSecond: typical("perSecond"),
        cpuUs: typical("cpuUs"),
        p99Ms: typical("p99Ms"),
        runs: runs[index],
      };
    });
    const [ours, ...theirs] = results.map(({ perSecond }) => perSecond);
    const nginx = Math.max(...theirs);
    sizes.push({
      title: `Hits on one core, ${kB} kB`,
      goal,
      bytes: body.length,
      results,
      ours,
      nginx,
      ratio: ours / nginx,
    });
  }

  const placement = core === loadCore ? "shares the server's core" : "has another core";
  return [
    {
      title: "Hits on one core",
      note: `wrk, with ${WRK_CONNECTIONS} connections, ${placement}. Median of ${rounds} × ${seconds} s. The faster nginx counts.`,
      table: {
        head: ["body kB", "server", "requests/s", "CPU µs per hit", "p99 ms"],
        rows: sizes.flatMap(({ bytes, results }) =>
          results.map(({ name, perSecond, cpuUs, p99Ms }) => [
            kilobytes(bytes),
            name,
            fixed(perSecond),
            fixed(cpuUs, 1),
            fixed(p99Ms, 2),
          ]),
        ),
      },
      targets: sizes.map(({ title, goal, ratio }) => ({
        work: title,
        target: `${fixed(goal, 1)}× nginx`,
        measured: times(ratio),
        met: ratio >= goal,
      })),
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
 * @param {string} path
 * @param {Buffer} body what it must send
 * @param {number} seconds
 * @param {number} core for wrk
 */
async function load(server, path, body, seconds, core) {
  await fetchOk(server.url + path);
  const reply = await fetchOk(server.url + path);
  if (!reply.hit || !reply.body.equals(body))
    throw new Error(`${server.url}${path} is not a hit with the expected body`);
  const usage = server.usage();
  const cpuBefore = usage.cpuMs();
  const { requests, perSecond, p99Ms } = await wrk(server.url + path, seconds, core);
  return { perSecond, p99Ms, cpuUs: ((usage.cpuMs() - cpuBefore) * 1000) / requests };
}
