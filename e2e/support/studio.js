import assert from "node:assert/strict";

import { openPage, shownPixels } from "./browser.js";
import { assertWindow } from "./pictures.js";
import { eventually } from "./wait.js";

export const EDITOR_KEY = "editor-key-for-tests";
export const STUDIO_ARGS = ["--studio", "--editor-key", EDITOR_KEY];

/**
 * Opens the studio and gives the ways in which tests use it. The test fails if the page throws,
 * breaks its content security policy or asks any other host for anything.
 */
export async function openStudio(
  t,
  browser,
  edge,
  { url = `${edge.url}/_focalis/studio#key=${EDITOR_KEY}`, ...options } = {},
) {
  const page = await openPage(t, browser, { permissions: ["clipboard-read", "clipboard-write"], ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => new URL(request.url()).origin === edge.url || faults.push(request.url()));
  t.after(() => assert.deepEqual(faults, []));
  await page.goto(url);

  const picture = page.getByAltText("The open picture");
  const marker = page.locator("#marker");
  const button = (name) => page.getByRole("button", { name, exact: true });
  const card = (name) => page.locator(".card", { has: page.getByText(name, { exact: true }) });

  /** The viewport position of a point of the picture. */
  async function at(x, y) {
    await picture.scrollIntoViewIfNeeded();
    const box = await picture.boundingBox();
    return [box.x + x * box.width, box.y + y * box.height];
  }

  return {
    page,
    picture,
    marker,
    button,
    card,
    at,
    click: async (x, y) => page.mouse.click(...(await at(x, y))),
    tileNames: () => page.locator(".tile-name").allTextContents(),

    async drag(from, to) {
      await page.mouse.move(...(await at(...from)));
      await page.mouse.down();
      await page.mouse.move(...(await at(...to)), { steps: 8 });
      await page.mouse.up();
    },

    async save() {
      const [response] = await Promise.all([page.waitForResponse("**/api/focal"), button("Save").click()]);
      assert.equal(response.status(), 200);
      await page.getByText("· unsaved").waitFor({ state: "hidden" });
    },

    /** Presses a copy button and gives what the clipboard then holds. */
    async copy(what) {
      await page.evaluate(() => navigator.clipboard.writeText(""));
      await button(`Copy ${what}`).click();
      return eventually(
        async () => (await page.evaluate(() => navigator.clipboard.readText())) || assert.fail("nothing was copied"),
      );
    },

    expectMarkerAt: (x, y, tolerance = 0.01) =>
      eventually(async () => {
        const [dot, box] = [await marker.boundingBox(), await picture.boundingBox()];
        const actual = [(dot.x + dot.width / 2 - box.x) / box.width, (dot.y + dot.height / 2 - box.y) / box.height];
        assert.ok(Math.hypot(actual[0] - x, actual[1] - y) <= tolerance, `the marker is at ${actual}`);
      }),

    /** Waits until a card shows `window` of a coordinate picture. The tolerance allows for AVIF. */
    expectCrop: (name, source, window) =>
      eventually(async () => assertWindow(await shownPixels(card(name).locator("img")), source, window, 0.02)),
  };
}

export function expectText(locator, pattern) {
  return eventually(async () => assert.match(await locator.innerText(), pattern));
}
