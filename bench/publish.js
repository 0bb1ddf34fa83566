// Puts a run's figures into the docs: node bench/publish.js [RESULTS_DIR]
// The scenarios that it lacks keep their figures, which published.json holds with their own settings.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inBench } from "./lib/servers.js";
import { chart } from "./report/chart.js";
import { markdown } from "./report/markdown.js";
import { sectionsOf, serialise, withRun } from "./report/runs.js";
import { SCENARIOS } from "./scenarios/index.js";

const FIGURES = /(<!-- figures: .*? -->\n)[^]*?(<!-- end of figures -->)/;

const readJson = (/** @type {string} */ path) => JSON.parse(readFileSync(path, "utf8"));
const results = readJson(join(process.argv[2] ?? inBench("results"), "results.json"));
const order = Object.keys(SCENARIOS);
const names = order.filter((name) => results.scenarios?.[name]);
if (results.smoke) throw new Error("a smoke run measures nothing worth publishing");
if (names.length === 0) throw new Error("that run completed no scenario");

const page = inBench("../docs/performance.md");
const text = readFileSync(page, "utf8");
if (!FIGURES.test(text)) throw new Error("docs/performance.md has lost its figures markers");
const runs = withRun(results, readJson(inBench("published.json")));
writeFileSync(inBench("published.json"), serialise(runs));
writeFileSync(inBench("../docs/img/bench.svg"), chart(sectionsOf(runs, order).flatMap(({ panels = [] }) => panels)));
writeFileSync(
  page,
  text.replace(FIGURES, (_, start, end) => `${start}\n${markdown(runs, order)}\n${end}`),
);
console.log(`Updated docs/performance.md and docs/img/bench.svg with ${names.join(", ")}`);
if (results.failed.length > 0) console.log(`These failed, and keep their figures: ${results.failed.join(", ")}`);
