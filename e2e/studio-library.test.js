import assert from "node:assert/strict";
import { test } from "node:test";

import { shownPixels, startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { startOrigin } from "./support/origin.js";
import { assertWindow, coordinatePng, decodePng, pixelAt, solidPng } from "./support/pictures.js";
import { expectText, openStudio, STUDIO_ARGS } from "./support/studio.js";
import { eventually } from "./support/wait.js";

const RED = [220, 20, 20];
const BLUE = [20, 20, 220];
const SMALL_PRESET = '[presets]\navatar = "width=120&height=120&fit=cover&focal=asset"\n';

const browser = await startBrowser(fileScope());

async function studioOver(t, origin) {
  const edge = await startEdge(t, { args: ["--origin", origin, "--ttl", "1h", ...STUDIO_ARGS], config: SMALL_PRESET });
  return { edge, studio: await openStudio(t, browser, edge) };
}

const expectTiles = (studio, names) => eventually(async () => assert.deepEqual(await studio.tileNames(), names));

async function openPath(studio, path) {
  await studio.page.getByLabel("Picture path").fill(path);
  await studio.button("Open").click();
}

test("pictures are browsed in pages and searched", async (t) => {
  const names = Array.from({ length: 60 }, (_, index) => `${index % 2 ? "shoe" : "bag"}-${index + 10}.png`).sort();
  const { studio } = await studioOver(
    t,
    await makeDirectory(t, Object.fromEntries(names.map((name) => [`shop/${name}`, solidPng(RED)]))),
  );
  await expectTiles(studio, names.slice(0, 24));
  await studio.button("Next").click();
  await expectTiles(studio, names.slice(24, 48));
  await studio.button("Next").click();
  await expectTiles(studio, names.slice(48));
  assert.ok(await studio.button("Next").isDisabled());
  await studio.button("Previous").click();
  await expectTiles(studio, names.slice(24, 48));

  const search = studio.page.getByLabel("Search pictures");
  await search.fill("SHOE");
  await expectTiles(studio, names.slice(30, 54));
  await studio.button("Next").click();
  await expectTiles(studio, names.slice(54));
  await search.fill("hat");
  await studio.page.getByText("No picture matches “hat”.").waitFor();
  await expectTiles(studio, []);
});

test("file names are text, and awkward ones open, save and survive a reload", async (t) => {
  const names = ['"><img src=x onerror=alert(1)>.png', "100% a+b #1?&.png", "<b>&amp;.png", "照片 é.png"];
  const { studio } = await studioOver(
    t,
    await makeDirectory(t, Object.fromEntries(names.map((name) => [name, solidPng(RED)]))),
  );
  await expectTiles(studio, names);
  for (const name of names) {
    await studio.button(name).click();
    await studio.page.getByRole("heading", { name, exact: true }).waitFor();
    await studio.click(0.2, 0.8);
    await studio.save();
    assert.equal((await decodePng(await fetch(await studio.copy("URL")))).width, 120);
    assert.equal(await studio.page.locator("b, img[src=x]").count(), 0);

    await studio.page.reload();
    await studio.page.getByRole("heading", { name, exact: true }).waitFor();
    await studio.expectMarkerAt(0.2, 0.8);
  }
});

test("files that cannot be cropped say why", async (t) => {
  const whole = coordinatePng(300, 200);
  const { studio } = await studioOver(
    t,
    await makeDirectory(t, {
      "cut.png": whole.subarray(0, whole.length / 2),
      "logo.svg":
        '<svg xmlns="http://www.w3.org/2000/svg" width="80" height="40"><circle cx="20" cy="20" r="15"/></svg>',
      "notes.jpg": "These are words, not a picture.",
    }),
  );
  const stage = studio.page.locator("#stage");
  await expectText(stage, /This file cannot be cropped\s+.*(damaged|cut short|truncated)/i);
  await studio.button("logo.svg").click();
  await expectText(studio.page.getByRole("note"), /SVG is delivered unchanged/);
  await studio.click(0.5, 0.5);
  assert.ok(await studio.marker.isHidden());
  await studio.button("notes.jpg").click();
  await expectText(stage, /This file cannot be cropped\s+.*not a.* (image|picture)/i);
});

test("an empty origin says so", async (t) => {
  const { studio } = await studioOver(t, await makeDirectory(t));
  await expectText(studio.page.getByRole("region", { name: "Pictures" }), /no pictures yet/);
});

test("a read-only origin is opened by path, and the URL carries the point", async (t) => {
  const source = { width: 1200, height: 600 };
  const origin = await startOrigin(t, {
    "/photos/a b.png": { body: coordinatePng(source.width, source.height), headers: { "x-focal-point": "0.6x0.4" } },
  });
  const { studio } = await studioOver(t, origin.url);
  await openPath(studio, "/photos/missing.png");
  await expectText(studio.page.locator("#stage"), /No picture at this path/);

  await openPath(studio, "photos/a b.png");
  await studio.expectMarkerAt(0.6, 0.4);
  await expectText(studio.page.getByRole("note"), /read-only/);
  assert.ok(await studio.button("Save").isHidden());

  await studio.click(0.35, 0.5);
  const url = await studio.copy("URL");
  assert.match(url, /\/photos\/a%20b\.png\?preset=avatar&focal=0\.3\d+x0\.[45]\d*$/);
  assertWindow(await decodePng(await fetch(url)), source, [120, 0, 600, 600]);
});

test("a preview from the origin passes the cache, and Purge empties it", async (t) => {
  const origin = await startOrigin(t, { "/a.png": { body: solidPng(RED) } });
  const { edge, studio } = await studioOver(t, origin.url);
  const isBlue = (pixels) => pixelAt(pixels, 10, 10)[2] > 128;
  const deliveredIsBlue = async () => isBlue(await decodePng(await edge.fetch("/a.png?preset=avatar")));
  const expectPreview = (blue) =>
    eventually(async () => {
      assert.equal(isBlue(await shownPixels(studio.picture)), blue);
      assert.equal(isBlue(await shownPixels(studio.card("avatar").locator("img"))), blue);
    });
  await openPath(studio, "/a.png");
  await expectPreview(false);
  origin.files["/a.png"].body = solidPng(BLUE);

  const fromOrigin = studio.page.getByRole("switch", { name: "From origin" });
  await fromOrigin.check();
  await expectPreview(true);
  assert.equal(await deliveredIsBlue(), false, "visitors still get the cached picture");
  await fromOrigin.uncheck();
  await expectPreview(false);

  await studio.button("Purge").click();
  await expectPreview(true);
  assert.equal(await deliveredIsBlue(), true);
});

test("each route gives the URLs that it will serve", async (t) => {
  const directory = await makeDirectory(t, { "a.png": coordinatePng(300, 200) });
  const routes = [
    { id: "private", path: "/private/*file", source: "/{file}", signed: true },
    { id: "strict", path: "/strict/*file", source: "/{file}", presets_only: true },
    { id: "legacy", dialect: "imgix" },
  ];
  const config = catchAllConfig(directory, routes) + SMALL_PRESET;
  const edge = await startEdge(t, { args: [...STUDIO_ARGS, "--sign-key", "signing-key-for-tests"], config });
  const studio = await openStudio(t, browser, edge);
  const choose = (route) => studio.page.getByLabel(/^Route/).selectOption(route);

  const signedUrl = await studio.copy("URL");
  assert.match(signedUrl, /\/private\/a\.png\?preset=avatar&sig=/);
  assert.equal((await decodePng(await fetch(signedUrl))).width, 120);

  await choose("strict");
  assert.equal(
    await studio.copy("HTML"),
    `<img src="${edge.url}/strict/a.png?preset=avatar" width="120" height="120" alt="">`,
  );
  await studio.button("Custom").click();
  await studio.page.getByText("This route serves presets only.").waitFor();
  assert.ok(await studio.button("Copy URL").isDisabled());

  await choose("legacy");
  await studio.page.getByText("This route takes imgix URLs").waitFor();
  await expectText(studio.card("Custom"), /600 × 400/);
});
