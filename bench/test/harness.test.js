import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { parseWrk } from "../lib/http.js";
import { summarise } from "../lib/misses.js";
import { parseOptions } from "../lib/options.js";
import { bytesAtScore, median, percentile } from "../lib/stats.js";
import { Usage } from "../lib/usage.js";
import { describeCommand } from "../report/setting.js";

const near = (found, wanted) => assert.ok(Math.abs(found / wanted - 1) < 1e-9, `${found} is not ${wanted}`);

test("bytes at a score are interpolated above and below the starting quality", async () => {
  const encode = async (quality) => ({ score: quality / 2 + 40, bytes: 1000 * 1.05 ** quality });
  const start = { ...(await encode(75)), quality: 75 };
  near(await bytesAtScore(82.5, start, encode), 1000 * 1.05 ** 85);
  near(await bytesAtScore(70.5, start, encode), 1000 * 1.05 ** 61);
  assert.equal(await bytesAtScore(95, start, encode), undefined);
});

test("percentiles and medians", () => {
  const hundred = Array.from({ length: 100 }, (_, index) => 100 - index);
  assert.deepEqual([percentile(hundred, 99), median(hundred), median([9, 1, 2])], [99, 50.5, 2]);
});

test("a summary takes the median of rounds, then the geometric mean of photos", () => {
  const rounds = (photo, costs) =>
    costs.map((cpuMs) => ({ photo, format: "jpeg", cpuMs, latencyMs: 1, bytes: 1, peakMiB: 1 }));
  near(summarise([...rounds("a", [9, 10, 500]), ...rounds("b", [1000, 1000, 1])]).cpuMs, 100);
});

test("CPU time includes threads that have ended", async (t) => {
  const script = `
    const spin = "while (process.cpuUsage().user < 300000);";
    new (require("node:worker_threads").Worker)(spin, { eval: true }).on("exit", () => console.log("done"));
    process.stdin.resume();`;
  const child = spawn(process.execPath, ["-e", script]);
  t.after(() => child.kill());
  await once(child.stdout, "data");
  assert.ok(new Usage(child.pid).cpuMs() >= 300);
});

test("a wrk run with errors is refused", () => {
  const output = "     99%  850.00us\n  1200 requests in 1.00s, 1.1MB read\nRequests/sec:   1199.50\n";
  assert.deepEqual(parseWrk(output), { requests: 1200, perSecond: 1199.5, p99Ms: 0.85 });
  assert.throws(() => parseWrk(`${output}  Non-2xx or 3xx responses: 3\n`), /failures/);
});

test("a bad option is named", () => {
  assert.throws(() => parseOptions(["--only", "hits,nope"], ["hits"]), /--only: "nope"/);
  assert.throws(() => parseOptions(["--rounds", "0"], []), /--rounds/);
  assert.throws(() => parseOptions(["--url", "http://127.0.0.1:1"], []), /--paths/);
});

test("the reported command shows no local path", () => {
  const shown = describeCommand(["--photos", "/home/me/my photos", "--only", "hits", "--out=/tmp/x"]);
  assert.equal(shown, "Command: `./run bench --photos DIR --only hits --out DIR`");
  assert.equal(describeCommand(["--baseline", "/opt/old"]), "Command: `./run bench --baseline FILE`");
});
