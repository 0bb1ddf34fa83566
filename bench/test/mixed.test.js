import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { askWithoutReading } from "../actors/deaf-client.js";
import { startActor, waitFor } from "../lib/process.js";
import { inBench } from "../lib/servers.js";

async function serve(t, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("a client that never reads leaves most of a 1 MB answer with the server", async (t) => {
  const responses = [];
  const url = await serve(t, (request, response) => {
    responses.push(response);
    if (request.url === "/large") response.end(Buffer.alloc(1e6));
  });
  const [answered, ignored] = [askWithoutReading(`${url}/large`), askWithoutReading(`${url}/ignored`)];
  await waitFor("both requests", () => responses.length === 2);
  await sleep(100);
  assert.ok(responses.every((response) => !response.writableFinished));
  assert.deepEqual([answered(), ignored(), answered()], [200, undefined, 200]);
});

test("a crowd asks for new URLs without waiting for answers, up to its limit", async (t) => {
  const asked = [];
  const url = await serve(t, (request, response) => {
    asked.push(request.url);
    if (request.url === "/0") response.writeHead(503).end();
  });
  const orders = { url: `${url}/{n}`, perSecond: 200, seconds: 30, mostOpen: 3 };
  const stop = await startActor(inBench("actors/crowd.js"), orders);
  await waitFor("four requests", () => asked.length >= 4);
  await sleep(50);
  const statuses = (await stop()).map(({ status }) => status);
  assert.deepEqual(asked.toSorted(), ["/0", "/1", "/2", "/3"]);
  assert.deepEqual(statuses, [503, undefined, undefined, undefined]);
});
