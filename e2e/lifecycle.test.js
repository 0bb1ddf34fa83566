import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { test } from "node:test";

import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { openHttp2 } from "./support/http2.js";
import { startLoad, statusOf } from "./support/load.js";
import { OBSERVED, expectLog, lastingFile, look, purge, scrape } from "./support/observe.js";
import { decodePng } from "./support/pictures.js";
import { openSocket, startGatedOrigin } from "./support/sockets.js";
import { eventually } from "./support/wait.js";

const CLEAN_EXIT = { code: 0, signal: null };

const configFor = (origin, route = {}) => catchAllConfig(origin.url, [{ id: "all", ...route }]);

async function start(t, { args = [], more = "" } = {}) {
  const origin = await startGatedOrigin(t, lastingFile("red"));
  const edge = await startEdge(t, { args: [...OBSERVED, ...args], config: configFor(origin) + more });
  return { origin, edge };
}

async function reload(edge, config, outcome = "applied") {
  const count = async () => (await scrape(edge))[`reloads_total{outcome="${outcome}"}`] ?? 0;
  const before = await count();
  await writeFile(edge.configFile, config);
  edge.child.kill("SIGHUP");
  await eventually(async () => assert.equal(await count(), before + 1));
}

/** Hits, with a miss as every fifth request. */
const mixedLoad = (t, edge, options) => startLoad(t, (n) => `${edge.url}/${n % 5 ? "hot" : n}.png?width=16`, options);
const expectHeld = (origin, count) => eventually(() => assert.equal(origin.held.length, count));
const expectRefusing = (edge) => eventually(() => assert.rejects(statusOf(`${edge.url}/_focalis/health`), { code: "ECONNREFUSED" }));

test("reloads under load, good and bad, lose no request", async (t) => {
  const { origin, edge } = await start(t);
  const other = await startGatedOrigin(t, lastingFile("green"));
  const load = mixedLoad(t, edge);
  for (let round = 0; round < 6; round++) {
    await load.advance(100);
    await reload(edge, configFor(round % 2 ? origin : other));
    await reload(edge, "not toml", "refused");
  }
  await load.advance(100);
  assert.deepEqual(await load.stop(), []);
});

test("a reload takes effect and keeps the cache of a route whose origin is the same", async (t) => {
  const { origin, edge } = await start(t);
  assert.equal(await look(edge, "/a.png"), "red miss");
  await reload(edge, configFor(origin, { browser_ttl: "5m" }));
  assert.equal(await look(edge, "/a.png"), "red hit");
  assert.equal((await edge.fetch("/a.png")).headers.get("cache-control"), "public, max-age=300");
});

test("a bad config leaves the old one in force, and the log says why", async (t) => {
  const { origin, edge } = await start(t);
  assert.equal(await look(edge, "/a.png"), "red miss");
  const faults = [
    [configFor(origin, { colour: "blue" }), /line \d+: unknown field `colour`/],
    [configFor({ url: "no-such-directory" }), /no-such-directory/],
    ["", /nothing to serve/],
  ];
  for (const [config, reason] of faults) {
    await reload(edge, config, "refused");
    await expectLog(edge, reason);
    assert.equal(await look(edge, "/a.png"), "red hit");
  }
});

test("a route whose origin changed serves nothing from the old one, cached or in flight", async (t) => {
  const { origin, edge } = await start(t);
  const other = await startGatedOrigin(t, lastingFile("green"));
  other.release();
  assert.equal(await look(edge, "/a.png"), "red miss");
  const begunBefore = look(edge, "/held/b.png");
  await expectHeld(origin, 1);

  await reload(edge, configFor(other));
  assert.equal(await look(edge, "/a.png"), "green miss");
  assert.equal(await look(edge, "/held/b.png"), "green miss");
  origin.release();
  assert.equal(await begunBefore, "red miss");
  assert.equal(await look(edge, "/held/b.png"), "green hit");
});

test("a purge still holds when a reload brings an earlier origin back", async (t) => {
  const { origin, edge } = await start(t);
  assert.equal(await look(edge, "/a.png"), "red miss");
  await reload(edge, configFor(await startGatedOrigin(t, lastingFile("green"))));
  assert.equal((await purge(edge, { paths: ["/a.png"] })).status, 200);
  await reload(edge, configFor(origin));
  assert.equal(await look(edge, "/a.png"), "red miss");
});

test("on SIGTERM readiness fails first, while health and images are still served", async (t) => {
  const { edge } = await start(t, { args: ["--drain-delay", "1m"] });
  const listeners = [edge.url, new URL(await edge.metricsUrl()).origin];
  for (const url of listeners) assert.equal(await statusOf(`${url}/_focalis/ready`), 200);
  edge.child.kill("SIGTERM");
  for (const url of listeners) {
    await eventually(async () => assert.equal(await statusOf(`${url}/_focalis/ready`), 503));
    assert.equal(await statusOf(`${url}/_focalis/health`), 200);
  }
  assert.equal(await look(edge, "/a.png"), "red miss");
});

test("SIGTERM under load answers every accepted request, then refuses connections", async (t) => {
  const { origin, edge } = await start(t, { args: ["--drain-delay", "500ms"] });
  const held = [1, 2, 3].map((n) => look(edge, `/held/${n}.png`));
  await expectHeld(origin, 3);
  const load = mixedLoad(t, edge, { keptOnly: true });
  await load.advance(300);

  const exited = edge.stop("SIGTERM");
  assert.deepEqual(await load.ended(), Array(8).fill("ECONNREFUSED"));
  origin.release();
  assert.deepEqual(await Promise.all(held), Array(3).fill("red miss"));
  assert.deepEqual(await exited, CLEAN_EXIT);
});

test("SIGTERM waits for a request that is half sent, and not for idle connections", async (t) => {
  const { edge } = await start(t, { args: ["--drain-delay", "0s"] });
  await openSocket(t, edge);
  await once((await openSocket(t, edge, "GET /a.png HTTP/1.1\r\nhost: edge\r\n\r\n")).socket, "data");
  const half = await openSocket(t, edge, "GET /a.png HTTP/1.1\r\n");
  const exited = edge.stop("SIGTERM");
  await expectRefusing(edge);
  half.socket.write("host: edge\r\n\r\n");
  assert.match(await half.closed, /^HTTP\/1.1 200 .*connection: close/s);
  assert.deepEqual(await exited, CLEAN_EXIT);
  assert.doesNotMatch(edge.output.stderr, /shutdown_timeout/);
});

test("SIGTERM sends HTTP/2 clients a GOAWAY and finishes their streams", async (t) => {
  const { origin, edge } = await start(t, { args: ["--drain-delay", "0s"] });
  const { session, get } = await openHttp2(t, edge);
  const held = get("/held/a.png?width=20");
  await expectHeld(origin, 1);
  const exited = edge.stop("SIGTERM");
  await once(session, "goaway");
  origin.release();
  assert.equal((await decodePng(await held)).width, 20);
  assert.deepEqual(await exited, CLEAN_EXIT);
});

test("a request that never ends holds up the exit only until shutdown_timeout", async (t) => {
  const more = '[limits]\nshutdown_timeout = "300ms"\norigin_timeout = "10m"\n';
  const { origin, edge } = await start(t, { args: ["--drain-delay", "0s"], more });
  const cutOff = assert.rejects(edge.fetch("/held/a.png"));
  await expectHeld(origin, 1);
  assert.deepEqual(await edge.stop("SIGTERM"), CLEAN_EXIT);
  assert.match(edge.output.stderr, /shutdown_timeout/);
  await cutOff;
});
