import assert from "node:assert/strict";
import { test } from "node:test";

import { startBrowser } from "./support/browser.js";
import { startBuckets } from "./support/bucket.js";
import { fileScope } from "./support/cleanup.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { OBSERVED, purge } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { assertWindow, coordinatePng, decodePng, drawPng } from "./support/pictures.js";
import { startRedis } from "./support/redis.js";
import { EDITOR_KEY, STUDIO_ARGS, expectText, openStudio } from "./support/studio.js";
import { eventually } from "./support/wait.js";

const SOURCE = { width: 1200, height: 600 };
const PICTURE = coordinatePng(SOURCE.width, SOURCE.height);
const PRESETS = '[presets]\navatar = "w=120&h=120&fit=cover&focal=asset"';

const browser = await startBrowser(fileScope());
const studioAt = (t, edge) => openStudio(t, browser, edge, { url: `${edge.url}/_focalis/studio#path=/a.png&key=${EDITOR_KEY}` });
const expectWindow = async (edge, window) => assertWindow(await decodePng(await edge.fetch("/a.png?preset=avatar")), SOURCE, window);

for (const [kind, store] of [["S3", "a bucket"], ["HTTP", "a directory"], ["HTTP", "a bucket"]]) {
  test(`a point for an ${kind} origin is saved in ${store}, and a second edge follows it`, async (t) => {
    const [buckets, redis] = await Promise.all([startBuckets(t, { "/pictures/a.png": PICTURE }), startRedis(t)]);
    const origin = kind === "S3" ? "s3://pictures" : (await startOrigin(t, { "/a.png": { body: PICTURE } })).url;
    const place = store === "a bucket" ? "s3://state/points" : await makeDirectory(t);
    const args = ["--origin", origin, "--focal-store", place, "--redis", redis.url, "--ttl", "1d", ...STUDIO_ARGS, ...OBSERVED];
    const [first, second] = await Promise.all([0, 1].map(() => startEdge(t, { args, config: PRESETS, env: buckets.env })));
    assert.equal((await second.fetch("/a.png?preset=avatar")).status, 200);

    const studio = await studioAt(t, first);
    await studio.click(0.35, 0.3);
    await studio.save();
    await expectWindow(first, [120, 0, 600, 600]);
    await eventually(() => expectWindow(second, [120, 0, 600, 600]));
    await (await studioAt(t, second)).expectMarkerAt(0.35, 0.3);
    if (store !== "a bucket") return;
    assert.ok(JSON.parse(buckets.objects["/state/points/default/a.png.json"]).focal.x > 0.3);

    buckets.refuses = (request) => request.url.startsWith("/state/");
    await studio.click(0.75, 0.5);
    await studio.button("Save").click();
    await studio.page.getByText(/Not saved: .*focal store/).waitFor();
    await studio.expectMarkerAt(0.75, 0.5);
    await expectText(studio.page.locator("#point-status"), /unsaved/);
    assert.equal((await purge(second, {})).status, 200);
    await expectWindow(second, [120, 0, 600, 600]);

    buckets.refuses = () => false;
    await studio.save();
    await eventually(() => expectWindow(second, [600, 0, 600, 600]));
  });
}

/** Shadows for the eyes, the brows, the nose and the mouth, as their place, size and depth. */
const FEATURES = [
  [0.2, -0.13, 0.075, 0.035, 0.55],
  [0.19, -0.14, 0.14, 0.09, 0.25],
  [0.21, -0.25, 0.12, 0.025, 0.4],
  [0.05, 0.13, 0.06, 0.03, 0.35],
  [0, 0.28, 0.16, 0.03, 0.45],
];

test("the studio outlines a face", async (t) => {
  const picture = drawPng(900, 600, (column, row) => {
    const [x, y] = [Math.abs(column - 270) / 180, (row - 240) / 180];
    const shadows = FEATURES.map(([atX, atY, width, height, depth]) => depth * Math.exp(-(((x - atX) / width) ** 2) - ((y - atY) / height) ** 2));
    const light = Math.max(0, 1 - 0.9 * x * x - shadows.reduce((sum, shadow) => sum + shadow));
    return Math.hypot(x / 0.48, (y + 0.05) / 0.64) < 1 ? [215 * light, 175 * light, 150 * light] : [120, 105, 95];
  });
  const edge = await startEdge(t, { args: ["--origin", await makeDirectory(t, { "a.png": picture }), ...STUDIO_ARGS] });
  const studio = await studioAt(t, edge);
  await studio.page.getByRole("img", { name: "1 face found" }).waitFor();
  const [outline, [x, y]] = [await studio.page.locator(".face").boundingBox(), await studio.at(0.3, 0.4)];
  assert.ok(Math.hypot(outline.x + outline.width / 2 - x, outline.y + outline.height / 2 - y) < outline.width / 6);
});
