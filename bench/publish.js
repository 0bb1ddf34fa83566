// Puts a run's report and chart into the docs: node bench/publish.js [RESULTS_DIR]
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inBench } from "./lib/servers.js";

const FIGURES = /(<!-- figures: .*? -->\n)[^]*?(<!-- end of figures -->)/;

const directory = process.argv[2] ?? inBench("results");
const read = (/** @type {string} */ name) => readFileSync(join(directory, name), "utf8");
const { failed } = JSON.parse(read("results.json"));
if (failed.length > 0) throw new Error(`that run is incomplete: ${failed.join(", ")} failed`);

const page = inBench("../docs/performance.md");
const text = readFileSync(page, "utf8");
if (!FIGURES.test(text)) throw new Error("docs/performance.md has lost its figures markers");
mkdirSync(inBench("../docs/img"), { recursive: true });
copyFileSync(join(directory, "chart.svg"), inBench("../docs/img/bench.svg"));
writeFileSync(
  page,
  text.replace(FIGURES, (_, start, end) => `${start}\n${read("report.md")}\n${end}`),
);
console.log("Updated docs/performance.md and docs/img/bench.svg");
