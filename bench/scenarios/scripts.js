// A scripted route against a plain one on the same edge: its hits, and what it adds to a miss.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { fetchAll, fetchOk, wrk, WRK_CONNECTIONS, WRK_TURNS } from "../lib/http.js";
import { distinctCopies, WARM_UP } from "../lib/photos.js";
import { progress } from "../lib/progress.js";
import { configure, startEdge } from "../lib/servers.js";
import { median } from "../lib/stats.js";
import { allowedCores } from "../lib/usage.js";
import { fixed, times } from "../report/figures.js";

/** @import { Context, Scenario, Section } from "../lib/context.js" */
/** @import { Server } from "../lib/process.js" */

const SCRIPT = `export function preRequest({ query, variables }) {
  if (!/^[\\w.-]+$/.test(variables.id)) return { status: 404 };
  return { params: { format: "jpeg" }, keys: ["page:" + variables.id] };
}

export async function request(sources) {
  return sources.map(({ variables: { id } }) => ({ source: "/" + id + ".jpg", keys: ["asset:" + id], ttl: 3600 }));
}`;

const ROUTES = `[[routes]]
id = "plain"
path = "/plain/:id"
origin = "files"
source = "/{id}.jpg"
keys = ["page:{id}", "asset:{id}"]
ttl = "1h"

[[routes]]
id = "scripted"
path = "/scripted/:id"
origin = "files"
script = "assets.js"
ttl = "1h"`;

/** Only the script can name the file behind a scripted URL, and it chooses the format. */
const PATHS = [
  (/** @type {string} */ file) => `/plain/${file.slice(0, -4)}?format=jpeg&`,
  (/** @type {string} */ file) => `/scripted/${file.slice(0, -4)}?`,
];
const MISSES_IN_A_TURN = 50;

/** @type {Scenario} */
export async function scripts(context) {
  writeFileSync(join(context.scratch, "assets.js"), SCRIPT);
  await sharp(join(context.origin, WARM_UP)).resize(48).toFile(join(context.origin, "tiny.jpg"));
  const flags = [...configure(context, "scripts", ROUTES), "--refine", "false"];
  const [core, loadCore = core] = allowedCores();
  const pinned = await startEdge(context, flags, core);
  const hitsSection = await hits(context, pinned, loadCore);
  await pinned.stop();
  return [hitsSection, await misses(context, await startEdge(context, flags))];
}

/**
 * @param {Context} context
 * @param {Server} edge
 * @param {number} core for wrk
 * @returns {Promise<Section>}
 */
async function hits({ origin, scratch, options: { rounds = WRK_TURNS.rounds, smoke } }, edge, core) {
  const { seconds } = WRK_TURNS;
  const many = distinctCopies(origin, [WARM_UP], "hit", smoke ? 20 : 1000);
  const results = [];
  for (const files of [many.slice(0, 1), many]) {
    const routes = [];
    for (const [index, pathOf] of PATHS.entries()) {
      const paths = files.map((file) => `${pathOf(file)}width=400`);
      const urls = paths.map((path) => edge.url + path);
      await fetchAll(urls, 2);
      const replies = await fetchAll(urls, 2);
      if (!replies.every(({ hit }) => hit)) throw new Error(`${urls[0]} and its like are not all hits`);
      const script = join(scratch, `paths-${index}.lua`);
      writeFileSync(script, inTurn(paths));
      routes.push({ script, body: replies[0].body, rates: /** @type {number[]} */ ([]) });
    }
    if (!routes[0].body.equals(routes[1].body)) throw new Error("the two routes send different pictures");
    for (let round = 1; round <= rounds; round++) {
      progress(`${files.length} URLs, round ${round}/${rounds}`);
      for (const { script, rates } of round % 2 ? routes : routes.toReversed())
        rates.push((await wrk(edge.url, seconds, core, script)).perSecond);
    }
    const [plain, scripted] = routes.map(({ rates }) => median(rates));
    results.push({ urls: files.length, bytes: routes[0].body.length, plain, scripted, ratio: scripted / plain });
  }
  const title = "Hits on a scripted route";
  return {
    title,
    note: `The edge has one core, and wrk ${WRK_CONNECTIONS} connections. The script has both \`preRequest\` and \`request\`, and the body is ${fixed(results[0].bytes / 1000)} kB. Median of ${rounds} × ${seconds} s.`,
    table: {
      head: ["URLs, in turn", "plain, requests/s", "scripted, requests/s", "scripted against plain"],
      rows: results.map(({ urls, plain, scripted, ratio }) => [
        ...[urls, plain, scripted].map((count) => fixed(count)),
        times(ratio),
      ]),
    },
    targets: results.map(({ urls, ratio }) => ({
      work: `${title}, ${urls === 1 ? "one URL" : `${fixed(urls)} URLs`}`,
      target: "within 10% of a plain route's rate",
      measured: times(ratio),
      met: ratio >= 0.9,
    })),
    samples: results,
  };
}

/**
 * A script for wrk.
 * @param {string[]} paths
 */
const inTurn = (paths) => `local requests, sent = {${paths.map((path) => JSON.stringify(path))}}, 0
function init() for index, path in ipairs(requests) do requests[index] = wrk.format(nil, path) end end
function request() sent = sent + 1; return requests[sent % #requests + 1] end`;

/**
 * The picture is so small that the script's share is not lost in the noise of a render.
 * @param {Context} context
 * @param {Server} edge
 * @returns {Promise<Section>}
 */
async function misses({ origin, options: { smoke } }, edge) {
  const turns = smoke ? 1 : 10;
  const usage = edge.usage();
  const routes = PATHS.map((pathOf) => ({
    pathOf,
    cpu: /** @type {number[]} */ ([]),
    ms: /** @type {number[]} */ ([]),
  }));
  // The first turn warms the edge up.
  for (let turn = 0; turn <= turns; turn++) {
    for (const [index, { pathOf, cpu, ms }] of routes.entries()) {
      const files = distinctCopies(origin, ["tiny.jpg"], `miss-${turn}-${index}`, MISSES_IN_A_TURN);
      const before = await usage.settledCpuMs();
      const replies = [];
      for (const file of files) replies.push(await fetchOk(`${edge.url}${pathOf(file)}width=32`));
      const cpuMs = (await usage.settledCpuMs()) - before;
      if (replies.some(({ hit }) => hit)) throw new Error("a new source was a hit");
      if (turn === 0) continue;
      cpu.push(cpuMs / files.length);
      ms.push(...replies.map((reply) => reply.ms));
    }
  }
  const [plain, scripted] = routes.map(({ cpu, ms }) => [median(cpu), median(ms)]);
  const added = scripted.map((value, index) => value - plain[index]);
  const shown = (/** @type {number[]} */ values) => values.map((value) => fixed(value, 2).replace("-", "−"));
  const title = "A miss on a scripted route";
  return {
    title,
    note: `${turns * MISSES_IN_A_TURN} new sources of 48 px for each route, one at a time, in turns of ${MISSES_IN_A_TURN}. The script fetches nothing. Medians.`,
    table: {
      head: ["route", "CPU ms", "latency ms"],
      rows: Object.entries({ plain, scripted, difference: added }).map(([name, values]) => [name, ...shown(values)]),
    },
    targets: [
      {
        work: title,
        target: "the script adds under 1 ms",
        measured: `${shown(added)[0]} ms of CPU; ${shown(added)[1]} ms of latency`,
        met: Math.max(...added) < 1,
      },
    ],
    samples: routes.map(({ cpu }) => cpu),
  };
}
