// Runs the chosen scenarios and writes the report. A missed target is a result; only a broken run fails.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseOptions, usage } from "./lib/options.js";
import { fillOrigin } from "./lib/photos.js";
import { stopAll } from "./lib/process.js";
import { announce } from "./lib/progress.js";
import { inBench } from "./lib/servers.js";
import { machineIsBusy } from "./lib/usage.js";
import { chart } from "./report/chart.js";
import { markdown } from "./report/markdown.js";
import { describeCommand, describeHardware, describePhotos, describeVersions } from "./report/setting.js";
import { SCENARIOS } from "./scenarios/index.js";
import { remote } from "./scenarios/remote.js";

/** @import { Context, Run } from "./lib/context.js" */
/** @import { Options } from "./lib/options.js" */

/** @typedef {Run & { failed: string[], smoke?: boolean }} Results */

/** @param {unknown} error */
const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @param {Options} options
 * @returns {Promise<Context>}
 */
async function prepare(options) {
  const scratch = mkdtempSync(join(tmpdir(), "focalis-bench-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
  const origin = join(scratch, "origin");
  mkdirSync(origin);
  announce(options.photos ? "copying the photos" : "drawing pictures");
  return {
    options,
    binary: resolve(process.env.FOCALIS_BIN ?? inBench("../target/release/focalis")),
    scorer: resolve(process.env.FOCALIS_SCORE ?? inBench("../target/release/focalis-score")),
    scratch,
    origin,
    photos: await fillOrigin(origin, options),
  };
}

/**
 * One scenario's failure does not cost the figures of the others.
 * @param {Options} options
 * @returns {Promise<Results>}
 */
async function runScenarios(options) {
  const context = await prepare(options);
  const setting = [describeHardware(), await describePhotos(context), await describeVersions(context)];
  /** @type {Results} */
  const results = { setting, scenarios: {}, failed: [], smoke: options.smoke };
  const disturbed = [];
  for (const [index, name] of options.only.entries()) {
    announce(`${name} (${index + 1}/${options.only.length})`);
    if (await machineIsBusy()) {
      disturbed.push(name);
      announce("  other programs are using the CPU, so these figures will be noisy");
    }
    try {
      const sections = await SCENARIOS[name](context);
      results.scenarios[name] = sections;
      for (const { work, measured, met } of sections.flatMap((section) => section.targets ?? [])) {
        announce(`  ${work}: ${measured}${met || options.smoke ? "" : " (target missed)"}`);
      }
    } catch (error) {
      results.failed.push(name);
      announce(`  FAILED: ${messageOf(error)}`);
    }
    stopAll();
  }
  if (disturbed.length > 0) setting.push(`Other programs were using the CPU at the start of: ${disturbed.join(", ")}`);
  return results;
}

/**
 * @param {string} directory
 * @param {Results} results
 */
function write(directory, results) {
  const report = markdown([results], Object.keys(results.scenarios));
  const panels = Object.values(results.scenarios).flatMap((sections) => sections.flatMap(({ panels = [] }) => panels));
  writeFileSync(join(directory, "report.md"), report);
  writeFileSync(join(directory, "results.json"), JSON.stringify(results, null, 1));
  if (panels.length > 0) writeFileSync(join(directory, "chart.svg"), chart(panels));
  else rmSync(join(directory, "chart.svg"), { force: true });
  announce(`written to ${directory}`);
  console.log(`\n${report}`);
}

/** @param {string[]} args */
async function main(args) {
  const options = parseOptions(args, Object.keys(SCENARIOS));
  if (options.help) return console.log(usage(Object.keys(SCENARIOS)));
  mkdirSync(options.out, { recursive: true });
  const results = options.url
    ? { setting: [], scenarios: { remote: await remote(options) }, failed: [] }
    : await runScenarios(options);
  results.setting.unshift(describeCommand(args));
  write(options.out, results);
  if (results.failed.length > 0) throw new Error(`failed: ${results.failed.join(", ")}`);
}

process.on("exit", stopAll);
for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}
await main(process.argv.slice(2)).catch((error) => {
  console.error(`bench: ${messageOf(error)}`);
  process.exitCode = 1;
});
