import assert from "node:assert/strict";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { PNG } from "pngjs";

import { openPage, startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { BINARY, REPOSITORY, startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { decodePng, drawPng, pixelAt, solidPng } from "./support/pictures.js";
import { run } from "./support/programs.js";
import { STUDIO_ARGS, expectText, openStudio } from "./support/studio.js";
import { eventually } from "./support/wait.js";

const browser = await startBrowser(fileScope());
const largestDifference = (a, b) => a.data.reduce((most, level, index) => Math.max(most, Math.abs(level - b.data[index])), 0);

test("tones are within 2 levels of Chromium's CSS filters", async (t) => {
  // 16 levels of each channel, in every combination.
  const cube = drawPng(64, 64, (x, y) => [x % 16, y % 16, (x >> 4) + 4 * (y >> 4)].map((level) => level * 17));
  const edge = await startEdge(t, { args: ["--origin", await makeDirectory(t, { "cube.png": cube })] });
  const page = await openPage(t, browser);
  const settings = [0, 0.4, 1.3, 4].flatMap((amount) => [[amount, 1, 1], [1, amount, 1], [1, 1, amount]]);
  for (const [brightness, contrast, saturation] of [...settings, [1.2, 0.8, 1.5], [0.7, 1.6, 0.3], [2, 0.5, 2]]) {
    const filter = `brightness(${brightness}) contrast(${contrast}) saturate(${saturation})`;
    await page.setContent(`<img src="data:image/png;base64,${cube.toString("base64")}" style="display: block; filter: ${filter}">`);
    const theirs = PNG.sync.read(await page.locator("img").screenshot());
    const ours = await decodePng(await edge.fetch(`/cube.png?${new URLSearchParams({ brightness, contrast, saturation })}`));
    assert.ok(largestDifference(ours, theirs) <= 2, `${filter} differs by ${largestDifference(ours, theirs)}`);
  }
});

// With FOCALIS_WRITE_PICTURES set, this makes the page's pictures anew.
test("each picture of docs/effects.md is what its URL gives", async (t) => {
  const page = await readFile(join(REPOSITORY, "docs/effects.md"), "utf8");
  const samples = await startEdge(t);
  const config = `[origins.brand]\nurl = "${samples.url}"\n${/```toml\n([^]*?)\[\[routes/.exec(page)[1]}
    [[routes]]\nid = "all"\npath = "/*path"\norigin = "brand"\nallow_text = true`;
  const edge = await startEdge(t, { config });
  const rows = [...page.matchAll(/\| !\[[^\]]+\]\((img\/[\w-]+\.webp)\) \| `([^`]+)`/g)];
  assert.ok(rows.length >= 12);
  for (const [, file, target] of rows) {
    const path = join(REPOSITORY, "docs", file);
    const response = await edge.fetch(`${target}&format=webp`);
    assert.equal(response.status, 200, target);
    const home = await makeDirectory(t, { "new.webp": Buffer.from(await response.arrayBuffer()) });
    if (process.env.FOCALIS_WRITE_PICTURES) await writeFile(path, await readFile(join(home, "new.webp")));
    const pixels = async (source, name) => {
      await run(BINARY, ["render", source, "bg=white&blur=2", "-o", join(home, name)]);
      return PNG.sync.read(await readFile(join(home, name)));
    };
    const [shown, made] = [await pixels(path, "shown.png"), await pixels(join(home, "new.webp"), "made.png")];
    assert.ok(shown.width === made.width && largestDifference(shown, made) <= 12, `${file} is not what ${target} gives`);
  }
});

test("focalis render trims, writes and marks", async (t) => {
  const framed = drawPng(400, 300, (x, y) => (x >= 50 && x < 250 && y >= 100 && y < 200 ? [0, 0, 200] : [255, 255, 255]));
  const config = '[origins.o]\nurl = "."\n[watermarks.logo]\norigin = "o"\nsource = "/logo.png"\nmargin = 0';
  const home = await makeDirectory(t, { "a.png": framed, "logo.png": solidPng([0, 200, 0]), "c.toml": config });
  const render = (...more) => run(BINARY, ["render", join(home, "a.png"), "trim=auto&watermark=logo&text=Hi&text-color=red", "-o", join(home, "b.png"), ...more]);
  await assert.rejects(render(), /--config/);
  await render("--config", join(home, "c.toml"));
  const picture = PNG.sync.read(await readFile(join(home, "b.png")));
  assert.deepEqual([picture.width, picture.height, pixelAt(picture, 195, 95)], [200, 100, [0, 200, 0, 255]]);
  assert.ok(picture.data.some((level, index) => index % 4 === 0 && level > 200));
});

test("the studio's Custom panel has the operations, and keeps a text's letter case", async (t) => {
  const home = await makeDirectory(t, { "a.png": solidPng([200, 0, 0], 900, 600) });
  const route = (id, more) => `[[routes]]\nid = "${id}"\npath = "/${id}/*p"\nsource = "/{p}"\norigin = "o"\n${more}\n`;
  const edge = await startEdge(t, { args: STUDIO_ARGS, config: `[origins.o]\nurl = "${home}"\n${route("cards", "allow_text = true")}${route("plain", "")}` });
  const studio = await openStudio(t, browser, edge);
  await studio.picture.waitFor();
  await studio.button("Custom").click();
  await studio.page.locator("[name=text]").fill("Big <Sale>");
  await studio.page.locator("[name=radius]").fill("max");
  await eventually(async () => assert.match(await studio.page.locator("#url").inputValue(), /radius=max&text=Big%20%3CSale%3E/));
  const picture = await decodePng(await fetch(`${await studio.page.locator("#url").inputValue()}&format=png`));
  assert.ok(pixelAt(picture, 0, 0)[3] === 0 && picture.data.some((level, index) => index % 4 === 1 && level > 200));

  await studio.page.locator("#route").selectOption("plain");
  await expectText(studio.page.locator("#share-note"), /ignores text/);
});
