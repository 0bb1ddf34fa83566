import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { test } from "node:test";
import { connect } from "node:tls";

import { issueCertificate } from "./support/certificate.js";
import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { openHttp2 } from "./support/http2.js";
import { expectLog, lastingFile } from "./support/observe.js";
import { decodePng } from "./support/pictures.js";
import { openSocket, startGatedOrigin } from "./support/sockets.js";

async function startSecureEdge(t, more = "") {
  const origin = await startGatedOrigin(t, lastingFile("red"));
  const directory = await makeDirectory(t);
  const { cert, key, ca } = await issueCertificate(directory);
  const config = catchAllConfig(origin.url, [{ id: "all" }]) + more;
  return { origin, directory, ca, edge: await startEdge(t, { config, args: ["--tls-cert", cert, "--tls-key", key] }) };
}

/** Many streams finish on one connection while another is stuck at the origin. */
async function expectMultiplexing({ get }, origin) {
  const held = get("/held/a.png?width=7");
  const widths = Array.from({ length: 40 }, (_, n) => 10 + n);
  const pictures = await Promise.all(widths.map(async (width) => decodePng(await get(`/a.png?width=${width}`))));
  assert.deepEqual(pictures.map((picture) => picture.width), widths);
  origin.release();
  assert.equal((await decodePng(await held)).width, 7);
}

test("HTTP/2 is served in cleartext", async (t) => {
  const origin = await startGatedOrigin(t, lastingFile("red"));
  const edge = await startEdge(t, { args: ["--origin", origin.url] });
  await expectMultiplexing(await openHttp2(t, edge), origin);
});

test("HTTP/2 is negotiated over TLS", async (t) => {
  const { origin, edge, ca } = await startSecureEdge(t);
  const client = await openHttp2(t, edge, { ca });
  assert.equal(client.session.alpnProtocol, "h2");
  await expectMultiplexing(client, origin);
});

test("HTTP/1.1 is served over TLS 1.2 and 1.3", async (t) => {
  const { edge, ca } = await startSecureEdge(t);
  for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
    const socket = connect({ host: "127.0.0.1", port: new URL(edge.url).port, ca, maxVersion, ALPNProtocols: ["http/1.1"] });
    await once(socket, "secureConnect");
    assert.deepEqual([socket.getProtocol(), socket.alpnProtocol], [maxVersion, "http/1.1"]);
    socket.write("GET /a.png HTTP/1.1\r\nhost: edge\r\nconnection: close\r\n\r\n");
    assert.match((await socket.toArray()).join(""), /^HTTP\/1.1 200 .*content-type: image\/png/s);
  }
});

test("a handshake that never comes, or plain HTTP in its place, is closed", { timeout: 30_000 }, async (t) => {
  const { edge, ca } = await startSecureEdge(t, '[limits]\nheader_timeout = "1s"\n');
  const [silent, plain] = [await openSocket(t, edge), await openSocket(t, edge, "GET /a.png HTTP/1.1\r\n\r\n")];
  assert.equal(await silent.closed, "");
  assert.doesNotMatch(await plain.closed, /HTTP/);
  assert.equal((await (await openHttp2(t, edge, { ca })).get("/a.png")).status, 200);
});

test("SIGHUP takes a renewed certificate, keeps open connections, and refuses a broken key", async (t) => {
  const { edge, directory, ca } = await startSecureEdge(t);
  const before = await openHttp2(t, edge, { ca });
  const renewed = await issueCertificate(directory);
  edge.child.kill("SIGHUP");
  await expectLog(edge, /config reloaded/);
  await assert.rejects(openHttp2(t, edge, { ca }), /self.signed/);
  assert.equal((await before.get("/a.png")).status, 200);

  await writeFile(renewed.key, "not a key");
  edge.child.kill("SIGHUP");
  await expectLog(edge, /config not reloaded/);
  assert.equal((await (await openHttp2(t, edge, { ca: renewed.ca })).get("/a.png")).status, 200);
});
