// Screenshots for the origin directory: the user's, or pages drawn here.
import { join } from "node:path";
import sharp from "sharp";
import { copyIn, listFiles } from "./photos.js";
import { pick, seeded } from "./stats.js";

/** @import { Context } from "./context.js" */

const PAGES = [
  { name: "desktop", width: 2560, height: 1440, line: 36, paper: "#fff", ink: "#222", palette: false },
  { name: "phone", width: 1170, height: 2532, line: 56, paper: "#15181d", ink: "#dde", palette: false },
  { name: "palette", width: 1280, height: 800, line: 20, paper: "#eee", ink: "#000", palette: true },
];
const WORDS = "cache origin width purge edge picture route variant source the of and a is to in 200 404".split(" ");

/**
 * @param {Context} context
 * @returns {Promise<string[]>} their names
 */
export async function addScreens({ origin, options: { screens, smoke } }) {
  if (screens !== undefined) return copyIn(origin, screens, listFiles(screens), "screen");
  const drawing = PAGES.slice(smoke ? -1 : 0).map(async (page, index) => {
    const name = `screen${index + 1}-${page.name}.png`;
    await sharp(Buffer.from(draw(page, seeded(index + 1))))
      .removeAlpha()
      .png({ palette: page.palette, effort: page.palette ? 1 : undefined })
      .toFile(join(origin, name));
    return name;
  });
  return Promise.all(drawing);
}

/**
 * A title bar, a list with coloured marks, and lines of text, of which some are links.
 * @param {(typeof PAGES)[number]} page
 * @param {() => number} random
 */
function draw({ width, height, line, paper, ink }, random) {
  const words = (/** @type {number} */ count) => Array.from({ length: count }, () => pick(WORDS, random)).join(" ");
  const rows = Array.from({ length: Math.floor(height / line) - 3 }, (_, row) => {
    const y = (row + 3) * line;
    const sentence = words(Math.round(((0.4 + random() * 0.6) * width) / line / 2.4));
    return `<circle cx="${line}" cy="${y - line / 4}" r="${line / 4}" fill="hsl(${row * 47},70%,50%)"/>
      <text x="${line * 1.6}" y="${y}" fill="${ink}">${words(1)}</text>
      <text x="${width / 4}" y="${y}" fill="${random() < 0.15 ? "#2a7ae2" : ink}">${row % 6 === 5 ? "" : sentence}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="${line * 0.65}">
    <rect width="100%" height="100%" fill="${paper}"/><rect width="23%" height="100%" fill="#888" opacity="0.15"/>
    <rect width="100%" height="${line * 1.6}" fill="#35507a"/>${rows.join("")}</svg>`;
}
