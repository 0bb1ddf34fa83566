import assert from "node:assert/strict";
import { readdir } from "node:fs/promises";
import { test } from "node:test";

import { startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { cacheOutcome, startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { solidPng } from "./support/pictures.js";
import { EDITOR_KEY, expectText, openStudio, STUDIO_ARGS } from "./support/studio.js";
import { eventually } from "./support/wait.js";

const browser = await startBrowser(fileScope());

async function setUp(t) {
  const directory = await makeDirectory(t, { "a.png": solidPng([40, 160, 90]) });
  return { directory, edge: await startEdge(t, { args: ["--origin", directory, ...STUDIO_ARGS] }) };
}

test("the page shows nothing until it has the right key", async (t) => {
  const { edge } = await setUp(t);
  const studio = await openStudio(t, browser, edge, { url: `${edge.url}/` });
  const unlock = async (key) => {
    await studio.page.getByLabel("Editor key").fill(key);
    await studio.button("Unlock").click();
  };
  await unlock("wrong ключ");
  await expectText(studio.page.getByRole("alert"), /refused that key/);
  assert.deepEqual(await studio.tileNames(), []);

  await unlock(EDITOR_KEY);
  await studio.picture.waitFor();
  await studio.button("Lock").click();
  assert.ok(await studio.picture.isHidden());
  await studio.page.reload();
  await studio.button("Unlock").waitFor();
});

test("listing, previewing, saving and purging are refused without the key", async (t) => {
  const { directory, edge } = await setUp(t);
  const asset = { route: "default", path: "/a.png" };
  const query = new URLSearchParams({ ...asset, query: "width=10" });
  await edge.fetch("/a.png?width=10");
  const calls = [
    ["GET", "site"],
    ["GET", "assets?route=default"],
    ["GET", `preview?${query}`],
    ["GET", `url?${query}`],
    ["PUT", "focal", JSON.stringify({ ...asset, focal: { x: 0.1, y: 0.1 } })],
    ["POST", "purge", JSON.stringify(asset)],
  ];
  for (const headers of [{}, { "x-editor-key": "wrong" }]) {
    for (const [method, name, body] of calls) {
      assert.equal((await edge.fetch(`/_focalis/studio/api/${name}`, { method, headers, body })).status, 401, name);
    }
  }
  assert.deepEqual(await readdir(directory), ["a.png"]);
  assert.equal(cacheOutcome(await edge.fetch("/a.png?width=10")), "hit");
});

test("a save that fails says so and keeps the point", async (t) => {
  const { edge } = await setUp(t);
  const studio = await openStudio(t, browser, edge);
  await studio.click(0.2, 0.2);
  await edge.stop();
  await studio.button("Save").click();
  await studio.page.getByText("Not saved: The edge cannot be reached.").waitFor();
  await expectText(studio.page.locator("#point-status"), /20% across, 20% down · unsaved/);
});

test("with no arguments, the printed link opens the samples in common shapes", async (t) => {
  const edge = await startEdge(t);
  const url = await edge.studioUrl();
  assert.match(url, /#key=.{16,}/);
  const studio = await openStudio(t, browser, edge, { url });
  await eventually(async () => assert.equal(await studio.page.locator(".card img").count(), 6));
  await expectText(studio.card("Square"), /600 × 600\s+AVIF/);
  assert.doesNotMatch(studio.page.url(), /key=/, "the key leaves the address bar");
  await studio.click(0.1, 0.9);
  await studio.save();
});
