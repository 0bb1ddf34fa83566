import assert from "node:assert/strict";
import { mkdir, readFile, readdir, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { IN_OWN_MOUNTS, afterShell, noMounts } from "./support/launchers.js";
import { OBSERVED, expectLog, expectMetric, lastingFile, look, purge, scrape } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { decodePng, drawPng, pixelAt } from "./support/pictures.js";
import { startRedis } from "./support/redis.js";

/** The origin gives no validators, so nothing but the purge promise keeps an old picture away. */
async function setUp(t, files = { "/a.png": lastingFile("red"), "/b.png": lastingFile("blue") }) {
  const [origin, directory] = await Promise.all([startOrigin(t, files), makeDirectory(t)]);
  const start = (args = [], launcher = []) =>
    startEdge(t, { args: [...OBSERVED, "--origin", origin.url, "--cache-dir", directory, ...args], launcher });
  return { origin, directory, start };
}

function seeded(seed) {
  return (below) => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32 * below | 0;
}

async function filesIn(directory) {
  const names = await readdir(directory, { recursive: true });
  const found = await Promise.all(names.map((name) => stat(join(directory, name)).catch(() => null)));
  return names.flatMap((name, at) => (found[at]?.isFile() ? [{ path: join(directory, name), size: found[at].size }] : []));
}

/** A border whose colour names the source and its version, around noise that makes the file large. */
function versioned(source, version) {
  const random = seeded(source * 1000 + version);
  const paint = (x, y) => (y < 24 ? [source, version & 255, version >> 8] : [random(256), random(256), random(256)]);
  return { body: drawPng(96, 96, paint), headers: { "cache-control": "max-age=86400", "surrogate-key": `key-${source}` } };
}

test("no mix of purges, evictions, flipped bytes, stops and kills shows a purged or damaged picture", async (t) => {
  const [SOURCES, SIZE] = [24, 1 << 20];
  const versions = Array(SOURCES).fill(1);
  const floors = [...versions];
  const { origin, directory, start } = await setUp(t, Object.fromEntries(versions.map((_, n) => [`/${n}/p.png`, versioned(n, 1)])));
  const plan = seeded(11);
  const seen = { reads: 0, fromDisk: 0, purges: 0 };

  async function act(edge, random) {
    const [source, dice] = [random(SOURCES), random(100)];
    if (dice < 8) origin.files[`/${source}/p.png`] = versioned(source, ++versions[source]);
    if (dice < 5) {
      const version = versions[source];
      const selectors = [{ surrogateKeys: [`key-${source}`] }, { paths: [`/${source}/p.png`] }, { prefixes: [`/${source}/`] }];
      assert.equal((await purge(edge, random(20) ? selectors[random(3)] : {})).status, 200);
      floors[source] = Math.max(floors[source], version);
      seen.purges++;
    } else {
      const [floor, width] = [floors[source], 48 + 16 * random(3)];
      const response = await edge.fetch(`/${source}/p.png?width=${width}`);
      const picture = await decodePng(response);
      const [name, low, high] = pixelAt(picture, 2, 2);
      assert.deepEqual([name, picture.width], [source, width]);
      assert.ok(low + 256 * high >= floor, `source ${source}: version ${low + 256 * high} after a purge at ${floor}`);
      seen.reads++;
      seen.fromDisk += response.headers.get("cache-status").endsWith("detail=disk");
    }
  }

  for (let life = 0; life < 24; life++) {
    const edge = await start(["--cache-size", "150KiB", "--cache-dir-size", `${SIZE}`]);
    let [stepsLeft, stopping] = [20 + plan(400), null];
    const signal = plan(2) ? "SIGKILL" : "SIGINT";
    const client = async (random) => {
      while (!stopping) {
        if (stepsLeft-- === 0) stopping = edge.stop(signal);
        await act(edge, random).catch((error) => {
          // A request that the stop cut off fails as a TypeError, and a wrong answer as anything else.
          if (!stopping || !(error instanceof TypeError)) throw error;
        });
      }
    };
    await Promise.all([1, 2, 3, 4].map(() => client(seeded(plan(2 ** 30)))));
    await stopping;
    const files = await filesIn(directory);
    assert.ok(files.reduce((sum, { size }) => sum + size, 0) <= SIZE);
    for (const { path, size } of files.filter(({ size }) => size > 0 && plan(25) === 0)) {
      const bytes = await readFile(path);
      bytes[plan(size)] ^= 1 << plan(8);
      await writeFile(path, bytes);
    }
  }
  assert.ok(seen.reads > 3000 && seen.fromDisk > 300 && seen.purges > 100, JSON.stringify(seen));
});

test("after a kill, a source is fetched whole before it is served, and nothing is rendered", async (t) => {
  const { origin, start } = await setUp(t);
  const first = await start();
  await look(first, "/a.png");
  await first.stop("SIGINT");
  const second = await start();
  assert.equal(await look(second, "/a.png"), "red hit");
  await second.stop("SIGKILL");
  const third = await start();
  await expectLog(third, /may have missed purges/);
  assert.equal(await look(third, "/a.png"), "red miss");
  assert.deepEqual([origin.requests.length, (await scrape(third)).renders_total], [2, 0]);
});

test("a second process on the directory is refused", async (t) => {
  const { start } = await setUp(t);
  await start();
  await assert.rejects(start(), /cache directory .* another process is using it/);
});

test("a layout that this release does not know is named and left alone", async (t) => {
  const { directory, start } = await setUp(t);
  await mkdir(join(directory, "focalis-v2"));
  await writeFile(join(directory, "focalis-v2/entry"), "kept");
  const edge = await start();
  await expectLog(edge, /focalis-v2, a layout that this release does not know/);
  assert.equal(await look(edge, "/a.png"), "red miss");
  assert.equal(await readFile(join(directory, "focalis-v2/entry"), "utf8"), "kept");
});

async function expectServiceDespiteTheDisk(edge, sources) {
  for (let round = 0; round < 2; round++) {
    for (let source = 0; source < sources; source++) {
      assert.equal(pixelAt(await decodePng(await edge.fetch(`/${source}.png?width=${64 + round}`)), 2, 2)[0], source);
    }
  }
  await expectMetric(edge, "disk_queue_depth", 0);
  assert.ok((await scrape(edge))['disk_errors_total{operation="write"}'] > 0);
  await expectLog(edge, /the cache directory failed/);
  assert.ok(edge.output.stderr.match(/cache directory failed/g).length <= 2, "the log is not flooded");
  assert.equal((await edge.stop("SIGINT")).code, 0);
}

const catalogue = (sources) => Object.fromEntries(Array.from({ length: sources }, (_, n) => [`/${n}.png`, versioned(n, 1)]));

test("a full disk costs no request", { skip: noMounts }, async (t) => {
  const { directory, start } = await setUp(t, catalogue(30));
  const launcher = [...IN_OWN_MOUNTS, ...afterShell(`mount -t tmpfs -o size=256k tmpfs ${directory}`)];
  await expectServiceDespiteTheDisk(await start(["--cache-size", "100KiB"], launcher), 30);
});

test("a limit on the size of files costs no request", async (t) => {
  const { start } = await setUp(t, catalogue(5));
  await expectServiceDespiteTheDisk(await start([], afterShell("ulimit -f 4")), 5);
});

test("a read-only disk costs no request, and its records are not trusted", { skip: noMounts }, async (t) => {
  const { origin, directory, start } = await setUp(t, { ...catalogue(5), "/a.png": lastingFile("red") });
  const first = await start();
  await look(first, "/a.png");
  await first.stop("SIGINT");
  const readOnly = `mount --bind ${directory} ${directory} && mount -o remount,bind,ro ${directory}`;
  const edge = await start([], [...IN_OWN_MOUNTS, ...afterShell(readOnly)]);
  assert.equal(await look(edge, "/a.png"), "red miss");
  assert.deepEqual([origin.requests.length, (await scrape(edge)).renders_total], [2, 0]);
  await expectServiceDespiteTheDisk(edge, 5);
});

/** An edge of a fleet that held both pictures has stopped, and a.png has turned green since. */
async function stopInFleet(t) {
  const [redis, { origin, start }] = await Promise.all([startRedis(t), setUp(t)]);
  const fleet = ["--redis", redis.url];
  const edge = await start(fleet);
  for (const path of ["/a.png", "/b.png"]) await look(edge, path);
  await edge.stop("SIGINT");
  origin.files["/a.png"] = lastingFile("green");
  const other = await startEdge(t, { args: [...OBSERVED, "--origin", origin.url, ...fleet] });
  assert.equal((await purge(other, { paths: ["/a.png"] })).status, 200);
  return { redis, start, fleet };
}

test("an edge applies the purges that its fleet took while it was down, and keeps the rest", async (t) => {
  const { start, fleet } = await stopInFleet(t);
  const edge = await start(fleet);
  assert.deepEqual([await look(edge, "/a.png"), await look(edge, "/b.png")], ["green miss", "blue hit"]);
});

const LOSSES = {
  "Redis is down": (redis) => redis.stop(),
  "Redis has restarted": async (redis) => (await redis.stop(), redis.start()),
  "the stream was wiped": (redis) => redis.command("DEL", "focalis:purges"),
  "the edge has left the fleet": (_, fleet) => fleet.splice(0),
};

for (const [loss, cause] of Object.entries(LOSSES)) {
  test(`each source is fetched again after a restart when ${loss}`, async (t) => {
    const { redis, start, fleet } = await stopInFleet(t);
    await cause(redis, fleet);
    const edge = await start(fleet);
    assert.deepEqual([await look(edge, "/a.png"), await look(edge, "/b.png")], ["green miss", "blue miss"]);
    assert.equal((await scrape(edge)).renders_total, 1);
  });
}
