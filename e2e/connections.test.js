import assert from "node:assert/strict";
import { once } from "node:events";
import { Agent } from "node:http";
import { describe, test } from "node:test";

import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { openHttp2 } from "./support/http2.js";
import { startLoad, statusOf } from "./support/load.js";
import { OBSERVED, PURGE_KEY, expectMetric, lastingFile, look, scrape } from "./support/observe.js";
import { openSocket, startGatedOrigin, trickle } from "./support/sockets.js";
import { eventually } from "./support/wait.js";

const REQUEST = "GET /a.png HTTP/1.1\r\nhost: edge\r\n\r\n";
const ENDLESS_HEADER = "GET /a.png HTTP/1.1\r\nx-padding: ";
/** Far below the ten minutes of the timeouts that a test does not set, so those cannot pass it. */
const PATIENCE = { timeout: 30_000 };

async function start(t, limits, file = lastingFile("red")) {
  const origin = await startGatedOrigin(t, file);
  const settings = { header_timeout: "10m", body_timeout: "10m", idle_timeout: "10m", send_timeout: "10m", ...limits };
  const lines = Object.entries(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`);
  const config = `${catchAllConfig(origin.url, [{ id: "all" }])}[limits]\n${lines.join("")}`;
  return { origin, edge: await startEdge(t, { args: OBSERVED, config }) };
}

/** Opens 1,000 connections that send `opening`. Those with an open header go on trickling. */
async function openCrowd(t, edge, opening) {
  const steps = [];
  t.after(() => steps.forEach((step) => step()));
  const crowd = [];
  while (crowd.length < 1000) crowd.push(await openSocket({ after: (step) => steps.push(step) }, edge, opening));
  if (opening.endsWith(ENDLESS_HEADER)) trickle(t, crowd);
}

const CROWDS = {
  silent: "",
  trickling: ENDLESS_HEADER,
  "kept-alive": REQUEST,
  "kept-alive, then trickling": REQUEST + ENDLESS_HEADER,
};
for (const [kind, opening] of Object.entries(CROWDS)) {
  test(`1,000 ${kind} connections starve nobody`, PATIENCE, async (t) => {
    const { edge } = await start(t, {});
    await openCrowd(t, edge, opening);
    await expectMetric(edge, "connections", 1000);
    assert.equal(await look(edge, "/b.png"), "red miss");
    assert.equal(await look(edge, "/b.png"), "red hit");
    assert.ok((await scrape(edge)).connections >= 1000, "none had to be closed for that");
  });

  test(`1,000 ${kind} connections give way at a limit of 200`, PATIENCE, async (t) => {
    const { edge } = await start(t, { max_connections: 200 });
    await openCrowd(t, edge, opening);
    assert.equal(await look(edge, "/b.png"), "red miss");
    assert.ok((await scrape(edge)).connections <= 200);
  });
}

test("busy clients take turns at the limit, and lose no request", PATIENCE, async (t) => {
  const { edge } = await start(t, { max_connections: 4 });
  const load = startLoad(t, () => `${edge.url}/a.png`, { clients: 4, keptOnly: true });
  await load.advance(200);
  assert.equal(await statusOf(`${edge.url}/b.png`), 200);
  assert.deepEqual(await load.stop(), []);
});

test("a request in flight is never closed to make room", PATIENCE, async (t) => {
  const { origin, edge } = await start(t, { max_connections: 2 });
  const held = look(edge, "/held/a.png");
  await eventually(() => assert.equal(origin.held.length, 1));
  for (let n = 0; n < 3; n++) await (await openSocket(t, edge)).closed;
  origin.release();
  assert.equal(await held, "red miss");
});

describe("timeouts", { concurrency: true }, () => {
  test("header_timeout closes a silent connection, and one that trickles its first or a later request", PATIENCE, async (t) => {
    const { edge } = await start(t, { header_timeout: "1s" });
    const [silent, first, later] = await Promise.all(["", ENDLESS_HEADER, REQUEST].map((text) => openSocket(t, edge, text)));
    await once(later.socket, "data");
    later.socket.write(ENDLESS_HEADER);
    trickle(t, [first, later]);
    assert.deepEqual([await silent.closed, await first.closed], ["", ""]);
    assert.match(await later.closed, /^HTTP\/1.1 200 /);
  });

  test("body_timeout answers 408 to an unfinished purge, which purges nothing", PATIENCE, async (t) => {
    const { edge } = await start(t, { body_timeout: "1s" });
    await look(edge, "/a.png");
    const head = `POST /api/v1/invalidation HTTP/1.1\r\nhost: edge\r\nx-purge-key: ${PURGE_KEY}\r\ncontent-length: 900\r\n\r\n`;
    assert.match(await (await openSocket(t, edge, `${head}{}`)).closed, /^HTTP\/1.1 408 .*body_timeout/s);
    assert.equal(await look(edge, "/a.png"), "red hit");
  });

  test("idle_timeout closes idle connections of both protocols, but no slow request", PATIENCE, async (t) => {
    const { origin, edge } = await start(t, { idle_timeout: "1s", header_timeout: "1s", origin_timeout: "10m" });
    const slow = statusOf(`${edge.url}/held/a.png`, new Agent());
    await eventually(() => assert.equal(origin.held.length, 1));
    const { session, get } = await openHttp2(t, edge);
    const goaway = once(session, "goaway");
    await get("/a.png");
    assert.match(await (await openSocket(t, edge, REQUEST)).closed, /^HTTP\/1.1 200 /);
    await goaway;
    origin.release();
    assert.equal(await slow, 200);
  });

  test("send_timeout closes a connection whose client has stopped reading", PATIENCE, async (t) => {
    const red = lastingFile("red");
    // More than the kernel buffers.
    const { edge } = await start(t, { send_timeout: "1s" }, { ...red, body: Buffer.concat([red.body, Buffer.alloc(24 << 20)]) });
    const { socket } = await openSocket(t, edge, REQUEST.replace(".png", ".png?format=original"));
    socket.pause();
    await expectMetric(edge, 'requests_total{status="200",cache="miss"}', 1);
    await expectMetric(edge, "connections", 0);
  });
});
