// Plays the trace to a stack, and measures what each pass costs.
import { checkPicture, uprightSize } from "../../lib/check.js";
import { fetchAll } from "../../lib/http.js";
import { progress } from "../../lib/progress.js";
import { purge } from "../../lib/servers.js";
import { median, percentile, sum } from "../../lib/stats.js";

/** @import { Context } from "../../lib/context.js" */
/** @import { Reply } from "../../lib/http.js" */
/** @import { Origin } from "../../lib/origin.js" */
/** @import { Running, Stack } from "./stacks.js" */
/** @import { Visit } from "./trace.js" */

/** @typedef {"from cold" | "after a restart" | "after a purge" | "once refined"} Stage */
/** @typedef {{ context: Context, origin: Origin, trace: Visit[] }} Setup */
/** @typedef {{ name: string, stage: Stage } & Awaited<ReturnType<typeof play>>} Pass */

/** More would measure the queue for two cores, and nginx's half-second wait on its cache lock. */
export const CLIENTS = 2;

/**
 * One pass for each stage, each on what the one before it left.
 * @param {Setup} setup
 * @param {Stack} stack
 * @param {Stage[]} stages
 */
export async function playStages(setup, { name, start }, stages) {
  /** @type {Pass[]} */
  const passes = [];
  let running = await start();
  for (const stage of stages) {
    progress(`${name}, ${stage}`);
    if (stage === "after a restart") {
      for (const server of running.servers) await server.interrupt();
      running = await start();
    }
    if (stage === "after a purge") await purge(running.servers[0]);
    passes.push({ name, stage, ...(await play(setup, running)) });
  }
  for (const server of running.servers) await server.stop();
  return passes;
}

/**
 * @param {Setup} setup
 * @param {Running} running
 */
async function play({ context, origin, trace }, { servers, finish, renders }) {
  const usages = servers.map((server) => server.usage());
  const cpuMs = async () => sum(await Promise.all(usages.map((usage) => usage.settledCpuMs(20))));
  const urls = trace.map(({ path }) => servers[0].url + path);
  await origin.takeCounts();
  const rendersBefore = (await renders?.()) ?? 0;
  const cpuBefore = await cpuMs();
  const started = performance.now();
  const replies = await fetchAll(urls, CLIENTS);
  const seconds = (performance.now() - started) / 1000;
  await finish();
  const cpuSeconds = ((await cpuMs()) - cpuBefore) / 1000;

  const { downloads, bytes: originBytes, unchanged } = await origin.takeCounts();
  await checkAnswers(context, trace, replies);
  const ms = replies.map((reply) => reply.ms);
  const lengths = replies.map(({ body }) => body.length);
  return {
    seconds,
    cpuSeconds,
    renders: renders ? (await renders()) - rendersBefore : replies.filter(({ hit }) => !hit).length,
    downloads: downloads.length,
    sourcesDownloaded: new Set(downloads).size,
    unchanged,
    originBytes,
    sentBytes: sum(lengths),
    variantBytes: sum([...new Map(trace.map(({ path }, index) => [path, lengths[index]])).values()]),
    p50Ms: median(ms),
    p99Ms: percentile(ms, 99),
    peakMiB: sum(usages.map((usage) => usage.peakMiB())),
  };
}

/**
 * @param {Context} context
 * @param {Visit[]} trace
 * @param {Reply[]} replies
 */
async function checkAnswers(context, trace, replies) {
  /** @type {Map<string, Buffer>} */
  const checked = new Map();
  for (const [index, { path, photo, format, width }] of trace.entries()) {
    const { body } = replies[index];
    if (checked.get(path)?.equals(body)) continue;
    await checkPicture(path, body, format, await uprightSize(context, photo), width);
    checked.set(path, body);
  }
}
