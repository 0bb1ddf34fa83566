// The report's panels as an SVG bar chart, two to a row.
import { fixed } from "./figures.js";

/** @import { Panel } from "../lib/context.js" */

const PANEL_WIDTH = 420;
const MARGIN = 20;
const HEADING = 46;
const ROW = 26;
const LABEL = 124;
const LONGEST_BAR = 220;

/**
 * @param {Panel} panel
 * @param {number} x
 * @param {number} y
 */
function drawPanel({ title, unit, bars }, x, y) {
  const top = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map(({ name, value }, index) => {
    const length = Math.max(1, Math.round((value / top) * LONGEST_BAR));
    const ours = name.startsWith("Focalis");
    return `  <g transform="translate(${LABEL} ${HEADING + index * ROW})"${ours ? ' font-weight="600"' : ""}>
    <text x="-8" y="14" text-anchor="end">${name}</text>
    <rect width="${length}" height="19" rx="3" fill="${ours ? "#0b6bcb" : "#aab4bf"}"/>
    <text x="${length + 6}" y="14">${fixed(value)}</text>
  </g>`;
  });
  return `<g transform="translate(${x} ${y})">
  <text y="14" font-size="15" font-weight="600">${title}</text>
  <text y="33" fill="#59636e">${unit}</text>
${rows.join("\n")}
</g>`;
}

/** @param {Panel[]} panels */
export function chart(panels) {
  const drawn = [];
  let height = MARGIN;
  for (let first = 0; first < panels.length; first += 2) {
    const pair = panels.slice(first, first + 2);
    drawn.push(...pair.map((panel, column) => drawPanel(panel, MARGIN + column * PANEL_WIDTH, height)));
    height += HEADING + Math.max(...pair.map(({ bars }) => bars.length)) * ROW + MARGIN;
  }
  const width = MARGIN + Math.min(2, panels.length) * PANEL_WIDTH;
  // Its own background keeps it legible on a dark page.
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">
<title>Focalis and its peers; the bars of each panel were measured in one run</title>
<rect width="100%" height="100%" rx="8" fill="#fff"/>
${drawn.join("\n")}
</svg>
`;
}
