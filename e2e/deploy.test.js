import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { REPOSITORY, cacheOutcome, startEdge } from "./support/edge.js";
import { startLoad } from "./support/load.js";
import { PURGE_KEY, expectMetric, lastingFile, purge, scrape } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { decodePng } from "./support/pictures.js";
import { freePort, run, startProgram } from "./support/programs.js";
import { startRedis } from "./support/redis.js";
import { eventually } from "./support/wait.js";

const EDGE_CONFIG = join(REPOSITORY, "deploy/focalis.toml");
const BALANCER_CONFIG = join(REPOSITORY, "deploy/haproxy.cfg");
const PATHS = Array.from({ length: 24 }, (_, n) => `/shop/item ${n}.png`);

/** What docker-compose.yml starts behind its origin, as plain processes on loopback ports. */
async function startTopology(t, originUrl, moreRoutes = "") {
  const redis = await startRedis(t);
  const config = (await readFile(EDGE_CONFIG, "utf8")) + moreRoutes;
  const env = { ORIGIN_URL: originUrl, PURGE_KEY, REDIS_URL: redis.url };
  const startOne = (listen) => startEdge(t, { config, env, listen, args: ["--metrics-listen", "127.0.0.1:0"] });
  const edges = await Promise.all([startOne(), startOne()]);

  const LISTEN = `127.0.0.1:${await freePort()}`;
  const [EDGE_1, EDGE_2] = edges.map((edge) => new URL(edge.url).host);
  const haproxy = await startProgram(t, "haproxy", ["-db", "-f", BALANCER_CONFIG], { LISTEN, EDGE_1, EDGE_2 });
  const balancer = {
    url: `http://${LISTEN}`,
    fetch: (target, options) => fetch(balancer.url + target, options),
    expectLog: (pattern) => eventually(() => assert.match(haproxy.output, pattern)),
  };
  await eventually(() => balancer.fetch("/_focalis/ready").catch(() => assert.fail(haproxy.output)));
  return { balancer, edges, startOne };
}

function startShop(t) {
  return startOrigin(t, Object.fromEntries(PATHS.map((path) => [path, lastingFile("red")])));
}

function shopLoad(t, balancer) {
  return startLoad(t, (n) => `${balancer.url}${encodeURI(PATHS[n % PATHS.length])}?width=${10 + (n % 7)}`);
}

test("docker-compose accepts the file, which sets every variable that the configs read", async () => {
  const compose = (...args) => run("docker-compose", ["-f", join(REPOSITORY, "docker-compose.yml"), "config", ...args]);
  assert.deepEqual((await compose("--services")).split("\n").sort(), ["balancer", "edge1", "edge2", "origin", "redis"]);
  const resolved = await compose();
  for (const file of [EDGE_CONFIG, BALANCER_CONFIG]) {
    for (const [, name] of (await readFile(file, "utf8")).matchAll(/\$\{(\w+)\}/g)) assert.match(resolved, RegExp(`${name}: \\S`));
  }
});

test("the compose topology serves and purges the sample origin's pictures", async (t) => {
  const origin = await startEdge(t, { args: ["--studio", "false"] });
  const { balancer, edges } = await startTopology(t, origin.url);
  const target = "/balloon.jpg?width=90&height=120&fit=cover&format=png";
  const { width, height } = await decodePng(await balancer.fetch(target));
  assert.deepEqual([width, height], [90, 120]);
  assert.equal(cacheOutcome(await balancer.fetch(target)), "hit");

  assert.equal((await purge(balancer, { surrogateKeys: ["balloon.jpg"] })).status, 200);
  await eventually(async () => assert.ok((await Promise.all(edges.map(scrape))).some((it) => it.purged_sources_total === 1)));
  assert.equal(cacheOutcome(await balancer.fetch(target)), "miss");
});

test("each original lives on one edge, whatever the size, spelling or dialect", async (t) => {
  const origin = await startShop(t);
  const route = (dialect) => `\n[[routes]]\nid = "${dialect}"\npath = "/*file"\norigin = "pictures"\ndialect = "${dialect}"\n`;
  const { balancer, edges } = await startTopology(t, origin.url, ["next", "netlify", "cloudflare"].map(route).join(""));
  for (const path of PATHS) {
    const targets = [
      `${path}?width=10`,
      `${path.replace("item", "%69tem")}?width=20`,
      `/_next/image?url=${encodeURIComponent(encodeURI(path))}&w=32&q=75`,
      `/.netlify/images?${new URLSearchParams({ w: 40, url: path })}`,
      `/cdn-cgi/image/width=50,fit=contain${path}`,
    ];
    for (const target of targets) assert.equal((await balancer.fetch(target)).status, 200, target);
  }
  assert.deepEqual(origin.requests, PATHS);
  for (const edge of edges) assert.ok((await scrape(edge))['origin_fetches_total{outcome="found"}'] >= 4, "both edges have a share");
});

test("no request fails when an edge is killed under load, nor when it comes back", async (t) => {
  const { balancer, edges, startOne } = await startTopology(t, (await startShop(t)).url);
  const load = shopLoad(t, balancer);
  await load.advance(500);
  await edges[0].stop("SIGKILL");
  await balancer.expectLog(/edge1 is DOWN/);
  await load.advance(500);
  assert.equal((await purge(balancer, {})).status, 200);

  const replacement = await startOne(new URL(edges[0].url).host);
  await balancer.expectLog(/edge1 is UP/);
  await load.advance(500);
  assert.deepEqual(await load.stop(), []);
  assert.ok((await scrape(replacement)).renders_total > 0, "it has its share again");
});

test("the balancer has left a draining edge before that stops listening", async (t) => {
  const { balancer, edges } = await startTopology(t, (await startShop(t)).url);
  const load = shopLoad(t, balancer);
  await load.advance(500);
  const exited = edges[1].stop("SIGTERM");
  await balancer.expectLog(/edge2 is DOWN, reason: Layer7 wrong status, code: 503/);
  await expectMetric(edges[1], "connections", 0);
  await load.advance(200);
  assert.deepEqual(await load.stop(), []);
  assert.deepEqual(await exited, { code: 0, signal: null });
});
