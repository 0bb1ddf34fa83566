// Several runs as one set of figures, in which each scenario comes from the newest run that has it.

/** @import { Run } from "../lib/context.js" */

/**
 * Raw samples are left out, and so is a run of which nothing remains.
 * @param {Run} newest
 * @param {Run[]} earlier
 * @returns {Run[]}
 */
export function withRun(newest, earlier) {
  const kept = [newest, ...earlier].map(({ setting, scenarios }, index) => {
    const current = Object.entries(scenarios).filter(([name]) => index === 0 || !(name in newest.scenarios));
    const lean = current.map(([name, sections]) => [name, sections.map((one) => ({ ...one, samples: undefined }))]);
    return { setting, scenarios: Object.fromEntries(lean) };
  });
  return kept.filter(({ scenarios }) => Object.keys(scenarios).length > 0);
}

/**
 * Each with the number of its run.
 * @param {Run[]} runs
 * @param {string[]} order the names of the scenarios
 */
export const sectionsOf = (runs, order) =>
  order.flatMap((name) =>
    runs.flatMap(({ scenarios }, index) => (scenarios[name] ?? []).map((section) => ({ ...section, run: index + 1 }))),
  );

/**
 * JSON with a line for each row, target and bar, so that a change shows what it changed.
 * @param {Run[]} runs
 */
export const serialise = (runs) =>
  `${JSON.stringify(runs, null, 1).replace(/\{\n +"(?:work|name)":[^]*?\n +\}|(?<=\n +|"head": )\[\n[^]*?\n +\]/g, (flat) => flat.replace(/\n */g, " "))}\n`;
