import assert from "node:assert/strict";
import { test } from "node:test";

import { openPage, shownPixels, startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { startOrigin } from "./support/origin.js";
import { assertWindow, coordinatePng } from "./support/pictures.js";

const SOURCE = { width: 1800, height: 1200 };

const scope = fileScope();
const browser = await startBrowser(scope);
const pictures = await makeDirectory(scope, { "wide.png": coordinatePng(SOURCE.width, SOURCE.height) });
const edge = await startEdge(scope, { args: ["--origin", pictures] });

const square = (side) => `${edge.url}/wide.png?width=${side}&amp;height=${side}&amp;fit=cover&amp;focal=0.4x0.5`;
const srcset = [200, 400, 600].map((side) => `${square(side)} ${side}w`).join(", ");
const site = await startOrigin(scope, {
  "/": {
    headers: { "content-type": "text/html" },
    body: `<!doctype html><img crossorigin sizes="200px" srcset="${srcset}" alt="">`,
  },
});

for (const deviceScaleFactor of [1, 2, 3]) {
  test(`a srcset on another site shows the right AVIF on a ${deviceScaleFactor}x screen`, async (t) => {
    const page = await openPage(t, browser, { deviceScaleFactor });
    const [response] = await Promise.all([page.waitForResponse(`${edge.url}/**`), page.goto(site.url)]);
    assert.equal(response.headers()["content-type"], "image/avif");
    assert.equal(response.headers().vary, "Accept");

    const image = page.locator("img");
    const shown = await shownPixels(image);
    assert.deepEqual([shown.width, shown.height], [200, 200], "the natural size, in CSS pixels");
    assertWindow(shown, SOURCE, [120, 0, 1200, 1200], 0.015);

    const fileSize = await image.evaluate(async ({ currentSrc }) => {
      const plain = Object.assign(new Image(), { src: currentSrc });
      await plain.decode();
      return [plain.naturalWidth, plain.naturalHeight];
    });
    assert.deepEqual(fileSize, [200 * deviceScaleFactor, 200 * deviceScaleFactor]);
  });
}
