import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { assertWindow, coordinatePng, decodePng, subjectPng } from "./support/pictures.js";
import { expectText, openStudio, STUDIO_ARGS } from "./support/studio.js";
import { eventually } from "./support/wait.js";

const SOURCE = { width: 1200, height: 600 };
const PICTURE = coordinatePng(SOURCE.width, SOURCE.height);
const PRESETS = `
[presets]
avatar = "w=120&h=120&fit=cover&focal=asset"
centred = "width=120&height=120&fit=cover"
strip = "width=240&ar=4:1&focal=asset"
`;

const browser = await startBrowser(fileScope());

async function setUp(t, files = {}, options = {}) {
  const directory = await makeDirectory(t, { "a.png": PICTURE, ...files });
  const edge = await startEdge(t, { args: ["--origin", directory, ...STUDIO_ARGS], config: PRESETS });
  const sidecarFile = join(directory, "a.png.json");
  const sidecar = async () => (existsSync(sidecarFile) ? JSON.parse(await readFile(sidecarFile, "utf8")) : {});
  return { edge, sidecar, studio: await openStudio(t, browser, edge, options) };
}

function assertNear(point, x, y) {
  assert.ok(Math.hypot(point.x - x, point.y - y) < 0.005, `the point is ${JSON.stringify(point)}`);
}

test("a point is set, dragged and removed, and the crops and the sidecar follow", async (t) => {
  const { edge, sidecar, studio } = await setUp(t, { "a.png.json": '{"credit": "kept"}' });
  const delivered = async (focal) =>
    decodePng(await edge.fetch(`/a.png?preset=avatar${focal ? `&focal=${focal}` : ""}`));
  const automatic = await delivered("auto");
  await expectText(studio.card("avatar"), /Auto\s+120 × 120\s+AVIF\s+[\d.]+ k?B\s+\d+% saved/);

  await studio.click(0.35, 0.3);
  await studio.expectMarkerAt(0.35, 0.3);
  await studio.expectCrop("avatar", SOURCE, [120, 0, 600, 600]);
  await studio.expectCrop("strip", SOURCE, [0, 30, 1200, 300]);
  await expectText(studio.card("avatar"), /Focal point/);
  assert.deepEqual(await sidecar(), { credit: "kept" }, "nothing is written before Save");
  await studio.save();
  assertNear((await sidecar()).focal, 0.35, 0.3);
  assertWindow(await delivered(), SOURCE, [120, 0, 600, 600]);

  await studio.drag([0.35, 0.3], [0.7, 0.6]);
  await studio.expectCrop("avatar", SOURCE, [540, 0, 600, 600]);
  await studio.expectCrop("strip", SOURCE, [0, 210, 1200, 300]);
  await studio.expectCrop("centred", SOURCE, [300, 0, 600, 600]);
  await expectText(studio.card("centred"), /Centre/);
  await studio.save();
  assertNear((await sidecar()).focal, 0.7, 0.6);
  assertWindow(await delivered(), SOURCE, [540, 0, 600, 600]);

  await studio.click(0.7, 0.6);
  await expectText(studio.card("avatar"), /Auto/);
  await studio.save();
  assert.deepEqual(await sidecar(), { credit: "kept" });
  assert.ok((await delivered()).data.equals(automatic.data), "the delivered crop is automatic again");
});

test("the keyboard moves, removes and saves a point", async (t) => {
  const { sidecar, studio } = await setUp(t, { "a.png.json": '{"focal": {"x": 0.5, "y": 0.05}}' });
  await studio.expectMarkerAt(0.5, 0.05);
  for (const key of ["ArrowRight", "ArrowRight", "Shift+ArrowLeft", "Shift+ArrowUp", "Control+s"]) {
    await studio.marker.press(key);
  }
  await eventually(async () => assert.deepEqual((await sidecar()).focal, { x: 0.42, y: 0 }));

  await studio.button("Remove the focal point").press("Enter");
  await studio.button("Set a focal point where auto looks").waitFor();
  await studio.button("Revert").click();
  await studio.expectMarkerAt(0.42, 0);
});

test("a point stays in place when the window is resized, and nothing scrolls sideways", async (t) => {
  const { studio } = await setUp(t);
  await studio.click(0.8, 0.25);
  for (const [width, height] of [
    [1100, 600],
    [800, 1000],
    [340, 640],
    [1920, 1080],
  ]) {
    await studio.page.setViewportSize({ width, height });
    await studio.expectMarkerAt(0.8, 0.25);
    const box = await studio.picture.boundingBox();
    assert.ok(Math.abs(box.width / box.height - 2) < 0.02, "the picture keeps its shape");
    assert.equal(await studio.page.evaluate(() => document.documentElement.scrollWidth), width);
  }
});

test("on a phone, a tap sets the point and a tap on it removes it", async (t) => {
  const { studio } = await setUp(t, {}, { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true });
  await studio.page.touchscreen.tap(...(await studio.at(0.65, 0.3)));
  await studio.expectMarkerAt(0.65, 0.3);
  await studio.expectCrop("avatar", SOURCE, [480, 0, 600, 600]);
  await studio.marker.tap();
  await expectText(studio.card("avatar"), /Auto/);
});

test("with no point, the marker shows where auto looks", async (t) => {
  const { studio } = await setUp(t, { "a.png": subjectPng(900, 450, { x: 0.75, y: 0.4 }) });
  await studio.button("Set a focal point where auto looks").waitFor();
  await studio.expectMarkerAt(0.75, 0.4, 0.08);
});

test("an unsaved point waits while another picture is open", async (t) => {
  const { studio } = await setUp(t, { "b.png": PICTURE, "b.png.json": '{"focal": {"x": 0.9, "y": 0.9}}' });
  await studio.click(0.2, 0.7);
  await studio.button("b.png").click();
  await studio.expectMarkerAt(0.9, 0.9);
  await studio.button("a.png Unsaved").click();
  await studio.expectMarkerAt(0.2, 0.7);
});

test("the copied URL and HTML deliver the selected crop", async (t) => {
  const { edge, studio } = await setUp(t, { "a.png.json": '{"focal": {"x": 0.5, "y": 0.7}}' });
  await studio.card("strip").click();
  assert.equal(await studio.copy("URL"), `${edge.url}/a.png?preset=strip`);

  const markup = await studio.copy("HTML");
  const site = await studio.page.context().newPage();
  await site.setContent(markup);
  const { srcset, sizes } = await site.locator("img").evaluate(({ srcset, sizes }) => ({ srcset, sizes }));
  assert.equal(sizes, "(max-width: 240px) 100vw, 240px");
  const candidates = srcset.split(", ").map((candidate) => candidate.split(" "));
  assert.deepEqual(
    candidates.map(([, descriptor]) => descriptor),
    ["120w", "240w", "360w", "480w"],
  );
  for (const [url, descriptor] of candidates) {
    const shown = await decodePng(await fetch(url));
    assert.equal(`${shown.width}w`, descriptor);
    assertWindow(shown, SOURCE, [0, 270, 1200, 300]);
  }
});

test("the custom controls change the preview and the URL, and a bad value is explained", async (t) => {
  const { edge, studio } = await setUp(t);
  const field = (name) => studio.page.locator(`#controls [name=${name}]`);
  await studio.button("Custom").click();
  await field("width").fill("100");
  await field("height").fill("100");
  await field("format").selectOption("png");
  await field("rect").fill("800,100,300,300");
  await expectText(studio.card("Custom"), /100 × 100\s+PNG/);
  await studio.expectCrop("Custom", SOURCE, [800, 100, 300, 300]);
  const url = await studio.copy("URL");
  assert.ok(url.startsWith(`${edge.url}/a.png?`));
  assertWindow(await decodePng(await fetch(url)), SOURCE, [800, 100, 300, 300]);

  await field("quality").fill("500");
  await expectText(studio.card("Custom"), /quality must be/);
});

test("a preview that is superseded is aborted", async (t) => {
  const { studio } = await setUp(t);
  const { page } = studio;
  const isHeld = (url) => /focal%3D0\.(19|2)\d*x/.test(url);
  await page.route(isHeld, () => {});
  await Promise.all([page.waitForRequest((request) => isHeld(request.url())), studio.click(0.2, 0.5)]);
  await Promise.all([page.waitForEvent("requestfailed", (request) => isHeld(request.url())), studio.click(0.7, 0.5)]);
  await studio.expectCrop("avatar", SOURCE, [540, 0, 600, 600]);
});
