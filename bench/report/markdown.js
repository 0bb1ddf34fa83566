// The report as Markdown.
import { sectionsOf } from "./runs.js";

/** @import { Run, Table } from "../lib/context.js" */

/** @param {Table} table */
function markdownTable({ head, rows }) {
  const isFigure = (/** @type {string} */ cell) => /^([+−]?[\d.,]+[%×]?|n\/a)$/.test(cell);
  const rule = head.map((_, column) => (rows.every((row) => isFigure(row[column])) ? "--:" : "---"));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** @param {string[]} lines */
const list = (lines) => lines.map((line) => `- ${line}`).join("\n");

/**
 * With several runs, every figure names its own.
 * @param {Run[]} runs from the newest
 * @param {string[]} order the names of the scenarios
 */
export function markdown(runs, order) {
  const several = runs.length > 1;
  const sections = sectionsOf(runs, order);
  const blocks = several
    ? [
        "The runs are listed from the newest. Each measured the build of its time.",
        ...runs.flatMap(({ setting }, index) => [`Run ${index + 1}:`, list(setting)]),
      ]
    : [list(runs[0].setting)];
  const rows = sections.flatMap(({ targets = [], run }) =>
    targets.map(({ work, target, measured, met }) => [work, target, measured, met ? "yes" : "**no**", String(run)]),
  );
  if (rows.length > 0) {
    const head = ["work", "target", "measured", "met", ...(several ? ["run"] : [])];
    blocks.push("### Targets", markdownTable({ head, rows: rows.map((row) => row.slice(0, head.length)) }));
  }
  /** @type {(text: string, run: number) => string} */
  const from = (text, run) => (several ? `${text} From run ${run}.` : text);
  const peerWins = sections.flatMap(({ peerWins = [], run }) => peerWins.map((win) => from(win, run)));
  if (peerWins.length > 0) blocks.push("### Where a peer wins", list(peerWins));
  for (const { title, note, table, run } of sections)
    blocks.push(`### ${title}`, from(note, run), markdownTable(table));
  return `${blocks.join("\n\n")}\n`;
}
