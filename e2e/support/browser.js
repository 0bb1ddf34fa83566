import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

import { chromium } from "playwright-core";

/** These keep Chromium from calling any host on its own. */
const QUIET_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findChromium() {
  if (process.env.CHROMIUM) return process.env.CHROMIUM;
  const found = ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => process.env.PATH.split(delimiter).map((directory) => join(directory, name)))
    .find((path) => existsSync(path));
  if (!found) throw new Error("Chromium is not on PATH: install it, or set CHROMIUM to its path");
  return found;
}

export async function startBrowser(scope) {
  const browser = await chromium.launch({ executablePath: findChromium(), args: QUIET_FLAGS });
  scope.after(() => browser.close());
  return browser;
}

/** A page in a profile of its own. `options` are those of Playwright's `newContext`. */
export async function openPage(scope, browser, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
  scope.after(() => context.close());
  return context.newPage();
}

/** The pixels that the browser decoded for an `<img>`, as `{width, height, data}` in RGBA. */
export async function shownPixels(image) {
  const { width, height, base64 } = await image.evaluate(async (element) => {
    await element.decode();
    const canvas = new OffscreenCanvas(element.naturalWidth, element.naturalHeight);
    const context = canvas.getContext("2d");
    context.drawImage(element, 0, 0, canvas.width, canvas.height);
    const { data } = context.getImageData(0, 0, canvas.width, canvas.height);
    const text = Array.from(data, (byte) => String.fromCharCode(byte)).join("");
    return { width: canvas.width, height: canvas.height, base64: btoa(text) };
  });
  return { width, height, data: Buffer.from(base64, "base64") };
}
