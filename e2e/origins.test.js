import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:https";
import { test } from "node:test";

import { issueCertificate } from "./support/certificate.js";
import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { expectLog } from "./support/observe.js";
import { solidPng } from "./support/pictures.js";

const S3_ERROR = (code) => `<?xml version="1.0"?><Error><Code>${code}</Code></Error>`;

/** A server with a certificate of its own, which answers like a web server and like S3. */
async function startPrivateOrigin(t) {
  const tls = await issueCertificate(await makeDirectory(t));
  const [body, seen] = [solidPng([9, 9, 9]), []];
  const server = createServer({ cert: tls.ca, key: await readFile(tls.key) }, (request, response) => {
    seen.push(request.headers);
    const headers = { etag: '"1"', "last-modified": new Date(1e12).toUTCString(), "content-length": body.length };
    if (request.url.startsWith("/typo/")) response.writeHead(404).end(S3_ERROR("NoSuchBucket"));
    else if (request.url.endsWith("/a.png")) response.writeHead(200, headers).end(body);
    else response.writeHead(404).end(S3_ERROR("NoSuchKey"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => (server.closeAllConnections(), server.close()));
  return { url: `https://127.0.0.1:${server.address().port}`, cert: tls.cert, seen };
}

const withKeys = (location, keys) => catchAllConfig(location, [{ id: "all" }]).replace("\n", `\n${keys}\n`);

function startOnBucket(t, origin, bucket, keys, env) {
  const config = withKeys(`s3://${bucket}`, `endpoint = "${origin.url}"\nca_file = "${origin.cert}"\n${keys}`);
  return startEdge(t, { config, env });
}

const OWN_KEYS = 'access_key_id = "own"\nsecret_access_key = "own-secret"';

test("ca_file adds a root for its origin, and the system's roots stay", async (t) => {
  const [own, system] = await Promise.all([startPrivateOrigin(t), startPrivateOrigin(t)]);
  const status = async (origin, keys) => {
    const edge = await startEdge(t, { config: withKeys(origin.url, keys), env: { SSL_CERT_FILE: system.cert } });
    return (await edge.fetch("/a.png")).status;
  };
  const added = `ca_file = "${own.cert}"`;
  assert.deepEqual([await status(own, ""), await status(own, added), await status(system, added)], [502, 200, 200]);
});

test("a session token goes with the environment's keys only", async (t) => {
  const origin = await startPrivateOrigin(t);
  const env = { AWS_ACCESS_KEY_ID: "env", AWS_SECRET_ACCESS_KEY: "env-secret", AWS_SESSION_TOKEN: "token" };
  for (const keys of [OWN_KEYS, ""]) {
    assert.equal((await (await startOnBucket(t, origin, "assets", keys, env)).fetch("/a.png")).status, 200);
  }
  const sent = origin.seen.map((headers) => [/Credential=(\w+)/.exec(headers.authorization)[1], headers["x-amz-security-token"]]);
  assert.deepEqual(sent, [["own", undefined], ["env", "token"]]);
});

test("a bucket that does not exist is a 502 and a log line, and a missing key a 404", async (t) => {
  const origin = await startPrivateOrigin(t);
  const [typo, assets] = await Promise.all(["typo", "assets"].map((bucket) => startOnBucket(t, origin, bucket, OWN_KEYS)));
  assert.deepEqual([(await typo.fetch("/a.png")).status, (await assets.fetch("/b.png")).status], [502, 404]);
  await expectLog(typo, /the bucket does not exist/);
});
