import assert from "node:assert/strict";
import { test } from "node:test";

import { issueCertificate } from "./support/certificate.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { startLink } from "./support/link.js";
import { OBSERVED, PURGE_KEY, expectLog, expectMetric, lastingFile, look, purge, scrape } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { freePort } from "./support/programs.js";
import { startRedis } from "./support/redis.js";
import { eventually } from "./support/wait.js";

const STREAM = "focalis:purges";
const CHANGED = "/changed.png";
const KEPT = "/kept.png";

/**
 * Three edges that hold two red pictures, one of which has since turned green at the origin.
 * The last edge reaches Redis over `link`.
 */
async function startFleet(t) {
  const redis = await startRedis(t);
  const link = await startLink(t, redis.port);
  const origin = await startOrigin(t, {
    [CHANGED]: lastingFile("red", { "surrogate-key": "product-1" }),
    [KEPT]: lastingFile("red"),
  });
  const join = (port) => startEdge(t, { args: [...OBSERVED, "--origin", origin.url, "--redis", `redis://127.0.0.1:${port}`] });
  const edges = await Promise.all([redis.port, redis.port, link.port].map(join));
  for (const edge of edges) {
    for (const path of [CHANGED, KEPT]) assert.equal(await look(edge, path), "red miss");
  }
  origin.files[CHANGED] = lastingFile("green", { "surrogate-key": "product-1" });
  for (const edge of edges) assert.equal(await look(edge, CHANGED), "red hit");
  return { redis, link, origin, edges, join };
}

async function purgeChanged(edge, body = { surrogateKeys: ["product-1"] }) {
  assert.equal((await purge(edge, body)).status, 200);
}

async function expectEverywhere(edges, color) {
  for (const edge of edges) await eventually(async () => assert.match(await look(edge, CHANGED), RegExp(color)));
}

/** The edges got there by applying purges, and not by dropping their caches. */
async function expectNoDrop(edges) {
  for (const edge of edges) {
    assert.equal(await look(edge, KEPT), "red hit");
    assert.equal((await scrape(edge)).fleet_resets_total, 0);
  }
}

async function append(redis, version, orders) {
  const [prev] = (await redis.command("XREVRANGE", STREAM, "+", "-", "COUNT", "1")).split("\n");
  await redis.command("XADD", STREAM, "*", "v", version, "prev", prev, "node", "another", "orders", orders);
}

test("a purge at any edge reaches all three, and drops only what it names", async (t) => {
  const { origin, edges } = await startFleet(t);
  const rounds = [
    ["green", { surrogateKeys: ["product-1"] }],
    ["blue", { paths: [CHANGED] }],
    ["green", { prefixes: ["/chan"] }],
  ];
  for (const [index, [color, body]] of rounds.entries()) {
    origin.files[CHANGED] = lastingFile(color);
    await purgeChanged(edges[index], body);
    assert.equal(await look(edges[index], CHANGED), `${color} miss`, "the edge that answered needs no wait");
    await expectEverywhere(edges, color);
  }
  await expectNoDrop(edges);
  for (const edge of edges) await expectMetric(edge, 'purges_total{via="fleet"}', 2);
});

test("a purge is in the stream, as version 1 and without its key, when it is answered", async (t) => {
  const { redis, edges } = await startFleet(t);
  await purgeChanged(edges[0]);
  const text = await redis.command("--json", "XREVRANGE", STREAM, "+", "-", "COUNT", "2");
  const [[, fields], [previous]] = JSON.parse(text);
  const field = (name) => fields[fields.indexOf(name) + 1];
  assert.deepEqual([field("v"), field("prev")], ["1", previous]);
  assert.deepEqual(JSON.parse(field("orders"))[0].keys, ["product-1"]);
  assert.ok(!text.includes(PURGE_KEY));
});

test("a paused edge replays the purges that it slept through", async (t) => {
  const { edges } = await startFleet(t);
  edges[1].child.kill("SIGSTOP");
  // More than one read brings.
  for (let n = 0; n < 300; n++) await purgeChanged(edges[0], { surrogateKeys: [`other-${n}`] });
  await purgeChanged(edges[0]);
  await expectEverywhere([edges[0], edges[2]], "green");
  edges[1].child.kill("SIGCONT");
  await expectEverywhere(edges, "green");
  await expectNoDrop(edges);
});

test("an edge that is cut off from Redis serves on, and replays once it is back", async (t) => {
  const { link, edges } = await startFleet(t);
  link.cut();
  await purgeChanged(edges[0]);
  await expectMetric(edges[2], "fleet_connected", 0);
  assert.equal(await look(edges[2], KEPT), "red hit");
  link.mend();
  await expectEverywhere(edges, "green");
  await expectNoDrop(edges);
});

test("an edge drops its cache if a purge was trimmed away before it read it", async (t) => {
  const { redis, link, edges } = await startFleet(t);
  link.cut();
  await purgeChanged(edges[0]);
  await purgeChanged(edges[0], { surrogateKeys: ["other"] });
  await expectMetric(edges[1], 'purges_total{via="fleet"}', 2);
  await redis.command("XTRIM", STREAM, "MAXLEN", "1");
  link.mend();
  await expectEverywhere(edges, "green");
  await expectLog(edges[2], /the stream has a gap/);
  await expectNoDrop(edges.slice(0, 2));
});

const LOSSES = {
  "restarts empty": async (redis) => (await redis.stop(), redis.start()),
  "is flushed": (redis) => redis.command("FLUSHALL"),
};
for (const [loss, lose] of Object.entries(LOSSES)) {
  test(`no stale picture is left when Redis ${loss} with a purge still unread`, async (t) => {
    const { redis, link, origin, edges } = await startFleet(t);
    link.cut();
    await purgeChanged(edges[0]);
    await lose(redis);
    link.mend();
    for (const edge of edges) await expectLog(edge, /dropped the cache/);
    await expectEverywhere(edges, "green");

    origin.files[CHANGED] = lastingFile("blue");
    await purgeChanged(edges[0], { paths: [CHANGED] });
    await expectEverywhere(edges, "blue");
  });
}

test("no stale picture is left when Redis restarts from a snapshot older than a purge", async (t) => {
  const { redis, link, edges } = await startFleet(t);
  await redis.command("SAVE");
  link.cut();
  await purgeChanged(edges[0]);
  await redis.stop();
  await redis.start();
  link.mend();
  await expectEverywhere(edges, "green");
});

test("a stored version 1 message is applied, and an unknown version drops the cache", async (t) => {
  const { redis, edges } = await startFleet(t);
  await append(redis, "1", '[{"keys":["product-1"]}]');
  await expectEverywhere(edges, "green");
  await expectNoDrop(edges);

  await append(redis, "2", "[]");
  for (const edge of edges) {
    await expectMetric(edge, "fleet_resets_total", 1);
    assert.equal(await look(edge, KEPT), "red miss");
  }
});

test("with Redis down, images are served and a purge is local and a 503 until it is retried", async (t) => {
  const { redis, edges, join } = await startFleet(t);
  await redis.stop();
  const refused = await purge(edges[0], { paths: [CHANGED] });
  assert.deepEqual([refused.status, (await refused.json()).code], [503, "fleet_unreachable"]);
  assert.ok(refused.headers.has("retry-after"));
  assert.equal(await look(edges[0], CHANGED), "green miss");

  const latecomer = await join(redis.port);
  assert.equal(await look(latecomer, KEPT), "red miss");
  for (const edge of [...edges, latecomer]) {
    assert.equal(await look(edge, KEPT), "red hit");
    assert.equal((await edge.fetch("/_focalis/ready")).status, 200);
  }

  await redis.start();
  await purgeChanged(edges[0]);
  await expectEverywhere(edges, "green");
  await expectMetric(latecomer, "fleet_connected", 1);
  assert.equal(await look(latecomer, KEPT), "red miss", "it cannot know what was purged before it joined");
});

test("a Redis that hangs makes a purge a 503 and holds up no image", async (t) => {
  const { redis, edges } = await startFleet(t);
  redis.signal("SIGSTOP");
  const purging = purge(edges[0], { paths: [CHANGED] });
  assert.equal(await Promise.race([purging, look(edges[0], KEPT)]), "red hit");
  assert.equal((await purging).status, 503);
});

test("a fleet works over TLS, in its own database, as a user with only the documented rights", async (t) => {
  const [{ cert, key }, port] = [await issueCertificate(await makeDirectory(t)), await freePort()];
  const redis = await startRedis(t, ["--tls-port", `${port}`, "--tls-cert-file", cert, "--tls-key-file", key, "--tls-auth-clients", "no"]);
  await redis.command("ACL", "SETUSER", "edge", "on", ">password", ..."~focalis:purges +eval +xadd +xrevrange +xread +info +select".split(" "));
  const origin = await startOrigin(t, { [CHANGED]: lastingFile("red") });
  const args = [...OBSERVED, "--origin", origin.url, "--redis", `rediss://edge:password@127.0.0.1:${port}/3`];
  const edges = await Promise.all([1, 2].map(() => startEdge(t, { args, env: { SSL_CERT_FILE: cert } })));
  await expectEverywhere(edges, "red");
  origin.files[CHANGED] = lastingFile("green");
  await purgeChanged(edges[0], { paths: [CHANGED] });
  await expectEverywhere(edges, "green");
  assert.match(await redis.command("INFO", "keyspace"), /^# Keyspace\s+db3:keys=1,\S+$/);
});
