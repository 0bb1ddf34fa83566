import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { inBench } from "../lib/servers.js";
import { markdown } from "../report/markdown.js";
import { serialise, withRun } from "../report/runs.js";
import { SCENARIOS } from "../scenarios/index.js";

const run = (machine, names) => {
  const section = (name) => ({
    title: name,
    note: "A note.",
    table: { head: ["on"], rows: [[machine]] },
    targets: [{ work: name, target: "quick", measured: machine, met: true }],
    peerWins: [`A peer wins ${name}.`],
    samples: [1, 2, 3],
  });
  return { setting: [machine], scenarios: Object.fromEntries(names.map((name) => [name, [section(name)]])) };
};

test("a run replaces its own scenarios, and every figure names the run that it is from", () => {
  const page = markdown(withRun(run("new", ["b"]), [run("old", ["a", "b", "c"])]), ["a", "b", "c"]);
  assert.match(page, /Run 1:\n\n- new\n\nRun 2:\n\n- old\n/);
  const targets = ["| a | quick | old | yes | 2 |", "| b | quick | new | yes | 1 |", "| c | quick | old | yes | 2 |"];
  assert.ok(page.includes(targets.join("\n")));
  assert.ok(page.includes("- A peer wins a. From run 2.\n- A peer wins b. From run 1.\n"));
  const sections = [...page.matchAll(/### (\w)\n\nA note. From run (\d).\n\n.*\n.*\n\| (\w+)/g)];
  assert.deepEqual(
    sections.map((found) => found.slice(1).join(" ")),
    ["a 2 old", "b 1 new", "c 2 old"],
  );
});

test("a run of which nothing remains is dropped, and samples are not kept", () => {
  const runs = withRun(run("new", ["a", "b"]), [run("older", ["a"]), run("oldest", ["b"])]);
  assert.doesNotMatch(markdown(runs, ["a", "b"]), /old|run/i);
  assert.doesNotMatch(serialise(runs), /samples/);
  assert.equal(markdown(JSON.parse(serialise(runs)), ["a", "b"]), markdown(runs, ["a", "b"]));
});

test("the page shows the published figures", () => {
  const read = (path) => readFileSync(inBench(path), "utf8");
  const figures = markdown(JSON.parse(read("published.json")), Object.keys(SCENARIOS));
  assert.ok(read("../docs/performance.md").includes(figures));
});
