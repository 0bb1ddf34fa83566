import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import { describe, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";

import { PNG } from "pngjs";

import { CDN_TOKEN, startCdn } from "./support/cdn.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { startLink } from "./support/link.js";
import { OBSERVED, PURGE_KEY, expectMetric, purge, scrape } from "./support/observe.js";
import { solidPng } from "./support/pictures.js";
import { startRedis } from "./support/redis.js";
import { eventually } from "./support/wait.js";

const PICTURE = "/shop/Red-1/Front%20view.png?width=16&format=png";
const NEIGHBOUR = "/other/2.png?width=16&format=png";
const YEAR = 31_536_000;
const versionOf = (body) => PNG.sync.read(body).data[0];

/** An origin whose pictures all have the red level `version`. While `hold` is a promise, it answers after that. */
async function startDam(t) {
  const dam = Object.assign(new EventEmitter(), { version: 1, hold: undefined });
  const server = createServer(async (request, response) => {
    const body = solidPng([dam.version, 0, 0]);
    dam.emit("asked");
    await dam.hold;
    response.writeHead(200, { "cache-control": `max-age=${YEAR}`, "surrogate-key": `Asset:${request.url}` }).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => {
    server.closeAllConnections();
    server.close();
  });
  return Object.assign(dam, { url: `http://127.0.0.1:${server.address().port}` });
}

/** Purges go to `taker`, and the CDN fills from `filler`, which reaches Redis over `link`. */
async function startSite(t, vendor, { settle = "0s", perMinute } = {}) {
  const [redis, dam, cdn] = await Promise.all([startRedis(t), startDam(t), startCdn(t, vendor, { perMinute })]);
  const link = await startLink(t, redis.port);
  const config = `studio = true\neditor_key = "editor"\n${cdn.config}
    [hooks.content-hub]\nsecret = "hook"
    [origins.dam]\nurl = "${dam.url}"\nsettle = "${settle}"
    [[routes]]\nid = "shop"\npath = "/shop/:sku/:name"\nsource = "/{sku}.png"\norigin = "dam"\nkeys = ["Asset:{sku}", "Größe, {name}"]
    [[routes]]\nid = "other"\npath = "/other/*file"\norigin = "dam"`;
  const store = await makeDirectory(t);
  const join = (port = redis.port) =>
    startEdge(t, { config, args: [...OBSERVED, "--redis", `redis://127.0.0.1:${port}`, "--focal-store", store] });
  const [taker, filler] = await Promise.all([join(), join(link.port)]);
  const front = async (target = PICTURE, options = {}) => versionOf(await cdn.get(filler, target, options));
  const expectNew = (timeoutMs) => eventually(async () => assert.equal(await front(), dam.version), { timeoutMs });
  t.after(() => {
    assert.deepEqual(cdn.faults, []);
    for (const { output } of [taker, filler]) assert.ok(!(output.stdout + output.stderr).includes(CDN_TOKEN));
  });
  return { dam, cdn, link, taker, filler, join, front, expectNew };
}

function send(edge, method, target, headers, body) {
  return edge.fetch(target, { method, headers, body: JSON.stringify(body) });
}

const byKey = (edge) => purge(edge, { surrogateKeys: ["Asset:Red-1"] });
const KINDS = {
  "a route's key": byKey,
  "a key that no header could hold": (edge) => purge(edge, { surrogateKeys: ["Größe, Front view.png"] }),
  "the origin's key": (edge) => purge(edge, { surrogateKeys: ["Asset:/Red-1.png"] }),
  "a path": (edge) => purge(edge, { paths: ["/shop/Red-1/Front view.png"] }),
  "a prefix": (edge) => purge(edge, { prefixes: ["/shop/Red"] }),
  variables: (edge) => purge(edge, { variables: [{ name: "sku", value: "Red-1" }] }),
  "a route": (edge) => send(edge, "POST", "/api/v1/invalidation?dataTypeId=shop", { "x-purge-key": PURGE_KEY }, {}),
  "a webhook": (edge) => send(edge, "POST", "/_focalis/hooks/content-hub", { "x-purge-key": "hook" }, { TargetId: "Red-1" }),
  "the studio": (edge) =>
    send(edge, "PUT", "/_focalis/studio/api/focal", { "x-editor-key": "editor" }, { path: "/shop/Red-1/Front view.png", focal: { x: 0, y: 0 } }),
  "a soft purge": (edge) => purge(edge, { surrogateKeys: ["Asset:Red-1"], soft: true }),
  everything: (edge) => purge(edge, {}),
};

// They spend their time waiting for the forwarder's delays.
describe("with a CDN in front of two edges", { concurrency: 6 }, () => {
  test("10,000 keys in a minute fit the rate of Cloudflare's free plan", async (t) => {
    const { dam, cdn, taker, front, expectNew } = await startSite(t, "cloudflare", { perMinute: 5 });
    await front();
    dam.version++;
    for (let batch = 0; batch < 200; batch++) {
      await pause(280);
      const keys = Array.from({ length: 50 }, (_, index) => `Asset:${batch * 50 + index}`);
      assert.equal((await purge(taker, { surrogateKeys: batch === 199 ? [...keys, "Asset:Red-1"] : keys })).status, 200);
    }
    await expectNew(40_000);
    await eventually(async () => assert.equal((await scrape(taker))['cdn_purges_pending{cdn="cloudflare"}'], 0), { timeoutMs: 90_000 });
    assert.deepEqual(cdn.refused, []);
  });

  for (const vendor of ["fastly", "cloudflare"]) {
    test(`${vendor}: every kind of purge brings new pixels, and spares other content`, async (t) => {
      const { dam, cdn, taker, front, expectNew } = await startSite(t, vendor);
      cdn.objects.set("/page.html", { tags: ["page", "asset:red-1"], expires: Infinity });
      await front(NEIGHBOUR);
      for (const [kind, carryOut] of Object.entries(KINDS)) {
        // Nothing is left of the last purge that could do this one's work.
        await expectMetric(taker, `cdn_purges_pending{cdn="${vendor}"}`, 0);
        assert.ok(cdn.objects.has(NEIGHBOUR), `the purge before ${kind} took another picture`);
        await expectNew();
        assert.equal(await front(), dam.version++);
        assert.deepEqual((await (await carryOut(taker)).json()).forwarding, [vendor], kind);
        await expectNew();
      }
      assert.deepEqual([cdn.objects.has(NEIGHBOUR), cdn.objects.has("/page.html")], [false, true]);
    });

    test(`${vendor}: a purge outlasts answers of 429 and 500`, async (t) => {
      const { dam, cdn, taker, front, expectNew } = await startSite(t, vendor);
      await front();
      dam.version++;
      cdn.outage = { status: 429, headers: { "retry-after": "3" } };
      assert.equal((await byKey(taker)).status, 200);
      await eventually(() => assert.equal(cdn.refused.length, 1));
      cdn.outage = { status: 500 };
      await eventually(() => assert.ok(cdn.refused.length >= 3));
      assert.ok(cdn.refused[1] - cdn.refused[0] >= 2990, "Retry-After was not kept");
      assert.ok((await scrape(taker))[`cdn_purges_failed_total{cdn="${vendor}"}`] >= 2);
      assert.equal(await front(), 1);
      cdn.outage = undefined;
      await expectNew();
    });

    test(`${vendor}: an answer that was on its way to the CDN does not stay there`, async (t) => {
      const { dam, cdn, taker, front, expectNew } = await startSite(t, vendor);
      async function beforeStoring() {
        dam.version++;
        await byKey(taker);
        await eventually(() => assert.ok(cdn.calls.length > 0));
      }
      assert.equal(await front(PICTURE, { beforeStoring }), 1);
      await expectNew();
    });

    test(`${vendor}: nor does one that the other edge sends after every forward, were it kept by force`, async (t) => {
      const { dam, cdn, taker, front, expectNew } = await startSite(t, vendor);
      dam.hold = once(dam, "go");
      const [asked, answer] = [once(dam, "asked"), front(PICTURE, { lifetime: YEAR })];
      await asked;
      dam.version++;
      await byKey(taker);
      await eventually(() => assert.equal(cdn.calls.length, 2));
      dam.emit("go");
      assert.equal(await answer, 1);
      await expectNew();
    });

    test(`${vendor}: an origin that lags by 5 s is waited for, also by an edge that starts meanwhile`, async (t) => {
      const { dam, cdn, taker, join, front, expectNew } = await startSite(t, vendor, { settle: "10s" });
      await front();
      const purgedAt = Date.now();
      await byKey(taker);
      assert.match((await (await join()).fetch(PICTURE)).headers.get("cache-control"), /max-age=[0-2]$/);
      await eventually(async () => assert.ok((await front()) === 1 && Date.now() > purgedAt + 5000));
      dam.version++;
      await expectNew();
      await eventually(() => assert.ok(cdn.calls.at(-1).time >= purgedAt + 10_000));
      await eventually(async () => assert.ok((await front()) === 2 && cdn.objects.get(PICTURE)?.expires > Date.now() + 3_600_000));
    });
  }

  test("an edge that learns of a purge late forwards it again", async (t) => {
    const { dam, cdn, link, taker, front, expectNew } = await startSite(t, "fastly");
    await front();
    link.cut();
    dam.version++;
    await byKey(taker);
    await eventually(() => assert.equal(cdn.calls.length, 2));
    assert.equal(await front(), 1);
    link.mend();
    await expectNew();
  });

  test("a stop sends what is pending, or logs it", async (t) => {
    const { cdn, taker, filler } = await startSite(t, "fastly", { settle: "1h" });
    await byKey(taker);
    await eventually(() => assert.equal(cdn.calls.length, 1));
    await taker.stop("SIGINT");
    assert.deepEqual(cdn.calls.at(-1).tags, cdn.calls[0].tags);
    assert.ok(cdn.calls.length > 1);

    cdn.outage = { status: 503 };
    await byKey(filler);
    await filler.stop("SIGINT");
    assert.match(filler.output.stderr, RegExp(`not forwarded.*${cdn.calls[0].tags[0]}`));
  });
});
