import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { ceilingMiB, metricIn } from "../lib/edge.js";
import { fetchOk, request } from "../lib/http.js";
import { startOrigin } from "../lib/origin.js";
import { distinctCopies, revise } from "../lib/photos.js";
import { zipfTrace } from "../scenarios/site/trace.js";

function originWithOneFile(t) {
  const origin = mkdtempSync(join(tmpdir(), "focalis-bench-test-"));
  t.after(() => rmSync(origin, { recursive: true }));
  writeFileSync(join(origin, "a.jpg"), "picture", { mode: 0o444 });
  return origin;
}

test("the trace is the same on every run and follows Zipf's law", () => {
  const catalogue = Array.from({ length: 100 }, (_, rank) => ({ source: String(rank), photo: "a.jpg" }));
  const draw = () => zipfTrace(catalogue, { requests: 50_000, widths: [1, 2] }, ["webp", "avif"]);
  const trace = draw();
  assert.deepEqual(trace.slice(0, 100), draw().slice(0, 100));
  const visitsTo = (source) => trace.filter((visit) => visit.source === source).length;
  assert.ok(Math.abs(visitsTo("0") / visitsTo("9") / 10 ** 0.8 - 1) < 0.1);
  assert.equal(new Set(trace.map(({ path }) => path)).size, 400);
});

test("copies and revisions keep the picture and differ in their bytes", (t) => {
  const origin = originWithOneFile(t);
  const read = (file) => readFileSync(join(origin, file), "utf8");
  const copies = distinctCopies(origin, ["a.jpg"], "copy", 2);
  const contents = ["a.jpg", ...copies].map(read);
  revise(origin, copies[0]);
  contents.push(read(copies[0]));
  assert.equal(new Set(contents).size, 4);
  assert.ok(contents.every((content) => content.startsWith("picture")));
});

test("the origin gives each path its own bytes, and counts a 304 as no download", async (t) => {
  const origin = await startOrigin({ origin: originWithOneFile(t) });
  t.after(origin.stop);
  const [first, second] = [await fetchOk(`${origin.url}/1/a.jpg`), await fetchOk(`${origin.url}/2/a.jpg`)];
  assert.notDeepEqual(first.body, second.body);
  const again = await request(`${origin.url}/1/a.jpg`, { headers: { "if-none-match": '"/1/a.jpg"' } });
  assert.equal(again.status, 304);
  const bytes = first.body.length + second.body.length;
  assert.deepEqual(await origin.takeCounts(), { downloads: ["/1/a.jpg", "/2/a.jpg"], bytes, unchanged: 1 });
  assert.deepEqual(await origin.takeCounts(), { downloads: [], bytes: 0, unchanged: 0 });
});

test("a metric is summed over its labels, and one that is absent is an error", () => {
  const text = 'n{tier="disk",kind="a"} 2\nn{tier="disk",kind="b"} 3\nn{tier="memory",kind="a"} 7\nn_total 100\n';
  assert.deepEqual([metricIn(text, "n", { tier: "disk" }), metricIn(text, "n_total")], [5, 100]);
  assert.throws(() => metricIn(text, "n", { kind: "c" }), /no metric/);
});

test("no peak is under a ceiling that was not logged", () => {
  assert.equal(ceilingMiB({ firstLog: () => "INFO memory ceiling: 696 MiB\n" }), 696);
  assert.ok(!(1 < ceilingMiB({ firstLog: () => "INFO listening\n" })));
});
