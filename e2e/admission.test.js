import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { connect } from "node:http2";
import { join } from "node:path";
import { test } from "node:test";

import { issueCertificate } from "./support/certificate.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { IN_OWN_MOUNTS, afterShell, noMounts } from "./support/launchers.js";
import { OBSERVED, expectLog, expectMetric, scrape } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { decodePng, pixelAt, solidPng } from "./support/pictures.js";
import { freePort, startProgram } from "./support/programs.js";
import { eventually } from "./support/wait.js";

const MIB = 1 << 20;

/** A small picture whose red is `number`, in a file of this length. */
const padded = (number, length) => Buffer.concat([solidPng([number, 0, 0])], length);

/** nginx, serving `files` over TLS and HTTP/2. */
async function startNginx(t, files) {
  const [root, port] = await Promise.all([makeDirectory(t, files), freePort()]);
  const tls = await issueCertificate(root);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const config = `daemon off; master_process off; pid nginx.pid; events {}
    http {
      log_format short '$server_protocol $connection'; access_log access.log short; ${temporary.join(" ")}
      server { listen 127.0.0.1:${port} ssl http2; ssl_certificate ${tls.cert}; ssl_certificate_key ${tls.key}; root ${root}; }
    }`;
  await writeFile(join(root, "nginx.conf"), config);
  await startProgram(t, "nginx", ["-p", root, "-c", "nginx.conf", "-e", "stderr"]);
  await eventually(() => readFile(join(root, "nginx.pid")));
  const log = async () => (await readFile(join(root, "access.log"), "utf8")).trim().split("\n");
  return { url: `https://127.0.0.1:${port}/`, trusted: tls.cert, log };
}

for (const memory of ["128MiB", "12MiB"]) {
  test(`a cold burst from an HTTP/2 origin is all served, with ${memory} for downloads`, async (t) => {
    const numbers = Array.from({ length: 48 }, (_, n) => n);
    const nginx = await startNginx(t, Object.fromEntries(numbers.map((n) => [`${n}.png`, padded(n, 5e6)])));
    const config = `origin = "${nginx.url}"\nlimits = { download_memory = "${memory}", queue_timeout = "1m" }`;
    const edge = await startEdge(t, { config, env: { SSL_CERT_FILE: nginx.trusted } });
    // So that the burst finds one connection to share.
    assert.equal((await edge.fetch("/none.png")).status, 404);
    const red = async (n) => pixelAt(await decodePng(await edge.fetch(`/${n}.png?width=16`)), 0, 0)[0];
    assert.deepEqual(await Promise.all(numbers.map(red)), numbers);
    const log = await nginx.log();
    assert.deepEqual([log.length, new Set(log).size, log[0].split(" ")[0]], [49, 1, "HTTP/2.0"]);
  });
}

test("an HTTP/2 client that opens no window is closed past send_memory", async (t) => {
  const file = (n) => [`/${n}.png`, { body: padded(n, 50_000), headers: { "cache-control": "no-store" } }];
  const origin = await startOrigin(t, Object.fromEntries(Array.from({ length: 60 }, (_, n) => file(n))));
  const edge = await startEdge(t, { config: `origin = "${origin.url}"\nlimits.send_memory = "1MiB"`, args: OBSERVED });
  const session = connect(edge.url, { settings: { initialWindowSize: 1 } }).on("error", () => {});
  t.after(() => session.destroy());
  const closed = new Promise((resolve) => session.on("close", resolve));
  await once(session, "localSettings");
  for (const path of Object.keys(origin.files)) session.request({ ":path": `${path}?format=original` }).on("error", () => {});
  await expectMetric(edge, "slow_readers_closed_total", 1);
  await expectMetric(edge, "connections", 0);
  session.destroy();
  await closed;
  assert.equal((await edge.fetch("/1.png?format=original")).status, 200);
});

const ceilingOf = async (edge) => (await scrape(edge)).memory_ceiling_bytes / MIB;

/** The edge sees a control group with this limit. */
const inContainer = (limit) => [
  ...IN_OWN_MOUNTS,
  ...afterShell(
    `mount -t tmpfs tmpfs /sys/fs/cgroup && mkdir /sys/fs/cgroup/memory && echo ${limit} | tee /sys/fs/cgroup/memory.max > /sys/fs/cgroup/memory/memory.limit_in_bytes`,
  ),
];

test("the edge logs its ceiling, and what is not set shrinks to fit a container", { skip: noMounts }, async (t) => {
  const origin = await makeDirectory(t, { "a.png": solidPng([9, 9, 9]) });
  const start = (limit, ...args) => startEdge(t, { args: [...OBSERVED, "--origin", origin, "--workers", "2", ...args], launcher: inContainer(limit) });

  const free = await start("max", "--cache-size", "128MiB");
  await expectLog(free, /memory ceiling: 696 MiB/);
  assert.equal(await ceilingOf(free), 696);

  const fitted = await start(512 * MIB, "--cache-size", "128MiB");
  const ceiling = await ceilingOf(fitted);
  assert.ok(ceiling > 500 && ceiling <= 512, `${ceiling}`);
  await expectLog(fitted, /cache=128 /);
  assert.equal((await fitted.fetch("/a.png?width=8")).status, 200);

  const tooSmall = await start(256 * MIB, "--cache-size", "1GiB");
  await expectLog(tooSmall, /its container has 256/);
});
