// The report as Markdown.

/** @import { Section, Table } from "../lib/context.js" */

/** @param {Table} table */
function markdownTable({ head, rows }) {
  const isFigure = (/** @type {string} */ cell) => /^([+−]?[\d.,]+[%×]?|n\/a)$/.test(cell);
  const rule = head.map((_, column) => (rows.every((row) => isFigure(row[column])) ? "--:" : "---"));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/**
 * @param {string[]} setting the command, hardware and versions, a line each
 * @param {Section[]} sections
 */
export function markdown(setting, sections) {
  const list = (/** @type {string[]} */ lines) => lines.map((line) => `- ${line}`).join("\n");
  const blocks = [list(setting)];
  const targets = sections.flatMap((section) => section.targets ?? []);
  if (targets.length > 0) {
    const rows = targets.map(({ work, target, measured, met }) => [work, target, measured, met ? "yes" : "**no**"]);
    blocks.push("### Targets", markdownTable({ head: ["work", "target", "measured", "met"], rows }));
  }
  const peerWins = sections.flatMap((section) => section.peerWins ?? []);
  if (peerWins.length > 0) blocks.push("### Where a peer wins", list(peerWins));
  for (const { title, note, table } of sections) blocks.push(`### ${title}`, note, markdownTable(table));
  return `${blocks.join("\n\n")}\n`;
}
