import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { catchAllConfig } from "./support/config.js";
import { BINARY, REPOSITORY, startEdge } from "./support/edge.js";
import { OBSERVED, PURGE_KEY, expectLog, expectMetric, lastingFile, look, purge, scrape } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { coordinatePng } from "./support/pictures.js";
import { run } from "./support/programs.js";
import { startRedis } from "./support/redis.js";
import { eventually } from "./support/wait.js";

const JSON_LOGS = ["--log-format", "json", "--access-log"];

/** Stops the edge in good order, which writes out its buffered log. Every line has to be JSON. */
async function logOf(edge) {
  await edge.stop("SIGINT");
  return edge.output.stderr.trimEnd().split("\n").map((line) => JSON.parse(line));
}

async function start(t, args) {
  const origin = await startOrigin(t, { "/a.png": lastingFile("red"), "/large.png": { body: coordinatePng(400, 300) } });
  return { origin, edge: await startEdge(t, { args: [...OBSERVED, "--origin", origin.url, ...args] }) };
}

test("the access log has a JSON line per request, with the id that the client got", async (t) => {
  const { edge } = await start(t, JSON_LOGS);
  const expected = [];
  for (const [url, status, cache] of [["/a.png?width=9", 200, "miss"], ["/a.png?width=9", 200, "hit"], ["/gone.png", 404, "none"]]) {
    const response = await edge.fetch(url);
    const bytes = (await response.arrayBuffer()).byteLength;
    expected.push({ id: response.headers.get("x-request-id"), client: "127.0.0.1", method: "GET", url, status, bytes, cache });
  }
  const lines = (await logOf(edge)).filter((line) => line.target === "access");
  assert.deepEqual(lines.map((line) => Object.fromEntries(Object.keys(expected[0]).map((key) => [key, line[key]]))), expected);
  assert.equal(new Set(lines.map((line) => line.id)).size, 3);
  assert.ok(lines.every((line) => line.level === "INFO" && line.ms >= 0 && Date.parse(line.timestamp) > 0));
});

test("a caller's request id is kept, unless it could garble the log", async (t) => {
  const { edge } = await start(t, ["--access-log"]);
  const idFor = async (id) => (await edge.fetch("/a.png", { headers: { "x-request-id": id } })).headers.get("x-request-id");
  assert.equal(await idFor("balancer-7.a_b"), "balancer-7.a_b");
  await expectLog(edge, /request id="balancer-7.a_b" .*status=200/);
  for (const id of ['x" status=500', "x".repeat(200)]) assert.match(await idFor(id), /^[\w-]{10,20}$/);
});

test("without --access-log, requests are not logged and purges are", async (t) => {
  const { edge } = await start(t, ["--log-format", "json"]);
  await look(edge, "/a.png");
  await purge(edge, {});
  const ceiling = Math.ceil((await scrape(edge)).memory_ceiling_bytes / 2 ** 20);
  const lines = await logOf(edge);
  assert.deepEqual(lines.map(({ message, via, sources }) => ({ message, via, sources })), [
    { message: `memory ceiling: ${ceiling} MiB`, via: undefined, sources: undefined },
    { message: "purged", via: "api", sources: 1 },
    { message: "stopping once the requests in flight have finished", via: undefined, sources: undefined },
  ]);
});

test("no key, password or signature is printed, even at debug level and when things fail", async (t) => {
  const secrets = { sign: "sign-3f9a", editor: "editor-71bc", redis: "redis-c04e", origin: "origin-55d1", wrong: "wrong-8e27" };
  const redis = await startRedis(t);
  await redis.command("CONFIG", "SET", "requirepass", "another-password");
  const origin = await startOrigin(t, { "/a.png": lastingFile("red"), "/cut.png": { headers: { "content-encoding": "gzip" }, body: "cut" } });
  const config = catchAllConfig(origin.url, [{ id: "all", signed: true }]).replace("\n", `\nheaders = { x-api-key = "${secrets.origin}" }\n`);
  const keys = ["--sign-key", secrets.sign, "--studio", "--editor-key", secrets.editor, "--redis", redis.url.replace("//", `//:${secrets.redis}@`)];
  const edge = await startEdge(t, { config, args: [...OBSERVED, ...JSON_LOGS, ...keys], env: { FOCALIS_LOG: "debug" } });

  const [good, failing] = await Promise.all(["/a.png", "/cut.png"].map((path) => run(BINARY, ["sign", path, "--sign-key", secrets.sign])));
  const responses = [
    await edge.fetch(good),
    await edge.fetch(failing),
    await purge(edge, {}),
    await edge.fetch(`/api/v1/invalidation?purgeKey=${secrets.wrong}`, { method: "POST", headers: { authorization: `Bearer ${secrets.wrong}` } }),
    await edge.fetch("/_focalis/studio/api/site", { headers: { "x-editor-key": secrets.editor } }),
  ];
  assert.deepEqual(responses.map((response) => response.status), [200, 502, 503, 401, 200]);
  const answers = await Promise.all(responses.map((response) => response.text()));
  const printed = JSON.stringify([answers, await scrape(edge), await logOf(edge), edge.output.stdout]);
  assert.match(printed, /a\.png\?sig=-/);
  for (const secret of [...Object.values(secrets), PURGE_KEY, good.split("sig=")[1]]) assert.ok(!printed.includes(secret), secret);
});

test("metrics count requests, stages, bytes, the cache and purges", async (t) => {
  const { origin, edge } = await start(t, []);
  const original = origin.files["/large.png"].body.length;
  let sent = 0;
  for (let n = 0; n < 3; n++) sent += (await (await edge.fetch("/large.png?width=20")).arrayBuffer()).byteLength;
  await edge.fetch("/large.png?width=wide");
  const expected = {
    'requests_total{status="200",cache="miss"}': 1,
    'requests_total{status="200",cache="hit"}': 2,
    'requests_total{status="400",cache="none"}': 1,
    'origin_fetches_total{outcome="found"}': 1,
    ...Object.fromEntries(["origin", "queue", "decode", "resize", "encode"].map((stage) => [`stage_seconds_count{stage="${stage}"}`, 1])),
    renders_total: 1,
    queue_depth: 0,
    sent_bytes_total: sent,
    saved_bytes_total: 3 * original - sent,
  };
  for (const [name, value] of Object.entries(expected)) await expectMetric(edge, name, value);
  assert.ok((await scrape(edge)).cache_bytes > original);

  await purge(edge, {});
  await expectMetric(edge, 'purges_total{via="api"}', 1);
  await expectMetric(edge, "purged_sources_total", 1);
  await eventually(async () => assert.ok((await scrape(edge)).cache_bytes < original));
});

test("what clients ask for makes no new series, and the listeners keep to their jobs", async (t) => {
  const { edge } = await start(t, []);
  const ask = (n) => Promise.all([`/a.png?width=${n}`, `/missing-${n}.png`, `/a.png?fit=odd-${n}`].map((target) => edge.fetch(target)));
  await ask(1);
  const series = Object.keys(await scrape(edge)).sort();
  for (let n = 2; n < 30; n++) await ask(n);
  assert.deepEqual(Object.keys(await scrape(edge)).sort(), series);
  assert.equal((await edge.fetch("/metrics")).status, 404);
  assert.equal((await fetch(new URL("/a.png", await edge.metricsUrl()))).status, 404);
});

test("the manual lists every metric", async (t) => {
  const { edge } = await start(t, []);
  await look(edge, "/a.png");
  const manual = await readFile(join(REPOSITORY, "docs/operations.md"), "utf8");
  const families = [...(await (await fetch(await edge.metricsUrl())).text()).matchAll(/^# TYPE (\S+) (\S+)/gm)];
  assert.ok(families.length > 10);
  for (const [, name, type] of families) assert.ok(manual.includes(`\`${name}${type === "counter" ? "_total" : ""}\``), name);
});
