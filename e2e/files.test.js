// A file that Chromium shows whole is served, and one that it does not is never passed off as whole.
import assert from "node:assert/strict";
import { test } from "node:test";

import { openPage, startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { startEdge } from "./support/edge.js";
import { startOrigin } from "./support/origin.js";
import { drawPng } from "./support/pictures.js";
import { progressiveJpeg } from "./support/progressive.js";

/** So tall that a row of JPEG blocks is under a hundredth of it. */
const [WIDTH, HEIGHT] = [32, 2000];
/** How far apart two decoders' samples may be. */
const TOLERANCE = 6;

/** Gives whole numbers below its argument, the same in every run. */
function seeded(state) {
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

const scope = fileScope();
const origin = await startOrigin(scope, { "/": { headers: { "content-type": "text/html" }, body: "<!doctype html>" } });
const edge = await startEdge(scope, { args: ["--origin", origin.url] });
const page = await openPage(scope, await startBrowser(scope));
await page.goto(origin.url);

function publish(body, type = "image/png") {
  const path = `/${Object.keys(origin.files).length}`;
  origin.files[path] = { body, headers: { "content-type": type, "content-length": body.length } };
  return path;
}

/** For each URL, how many rows Chromium shows unlike those of `reference`; null if it shows nothing. */
function wrongRows(reference, urls, tolerance) {
  return page.evaluate(
    async ([reference, urls, tolerance]) => {
      async function pixels(src) {
        const image = Object.assign(new Image(), { crossOrigin: "anonymous", src });
        const loaded = await new Promise((resolve) => (image.onload = image.onerror = resolve));
        if (loaded.type === "error") return null;
        const context = new OffscreenCanvas(image.width, image.height).getContext("2d", { willReadFrequently: true });
        context.drawImage(image, 0, 0);
        return context.getImageData(0, 0, image.width, image.height);
      }
      const { data: expected, width, height } = await pixels(reference);
      return (await Promise.all(urls.map(pixels))).map((shown) => {
        if (!shown) return null;
        if (shown.width !== width || shown.height !== height) return height;
        const rows = new Set();
        for (let at = 0; at < expected.length; at++) {
          if (Math.abs(shown.data[at] - expected[at]) > tolerance) rows.add(Math.floor(at / 4 / width));
        }
        return rows.size;
      });
    },
    [reference, urls, tolerance],
  );
}

const grain = seeded(1);
const png = drawPng(WIDTH, HEIGHT, (x, y) => [(x >> 3) * 60, Math.floor((y * 8) / HEIGHT) * 32, grain(4) * 60]);

async function converted(query) {
  const response = await edge.fetch(`${publish(png)}?${query}`);
  assert.equal(response.status, 200);
  return Buffer.from(await response.arrayBuffer());
}

const jpeg = await converted("format=jpeg&quality=85");
const bandless = Buffer.from(jpeg);
bandless[jpeg.indexOf("ffda", 0, "hex") + 12] = 0;

/** Each file with its format and the length of its end marker. */
const FILES = {
  PNG: [png, "png", 12],
  GIF: [await converted("format=gif"), "gif", 2],
  "baseline JPEG": [jpeg, "jpeg", 2],
  "JPEG with Se = 0": [bandless, "jpeg", 2],
  "progressive JPEG": [progressiveJpeg(WIDTH, HEIGHT, grain), "jpeg", 2],
  WebP: [await converted("format=webp&quality=100"), "webp", 0],
};

/** The file cut at many points, some of them followed by other data. */
function variants(file, marker, random) {
  const noise = Buffer.from(Array.from({ length: 200_000 }, () => random(256)));
  const tails = { nothing: "", zeros: Buffer.alloc(file.length), text: "appended ".repeat(9000), noise, EOI: Buffer.from("ffd9", "hex") };
  const variant = (cut, tail) => ({
    name: `less ${cut} of ${file.length} bytes, then ${tail}`,
    body: Buffer.concat([file.subarray(0, file.length - cut), Buffer.from(tails[tail])]),
  });
  const some = (count, share) => Array.from({ length: count }, () => 1 + random(file.length * share));
  // A WebP has neither an end marker nor a checksum, so other data in place of its own reads as pixels.
  const paddedCuts = () => (marker ? [0, marker, ...some(1, 0.02), ...some(2, 1)] : [0]);
  return [
    ...[1, 3, 4, 5, 8, 13, 16, 18, 20, 21, 30, ...some(14, 0.02), ...some(6, 1)].map((cut) => variant(cut, "nothing")),
    ...Object.keys(tails).flatMap((tail) => paddedCuts().map((cut) => variant(cut, tail))),
  ];
}

for (const [title, [file, format, marker]] of Object.entries(FILES)) {
  test(`a cut or padded ${title} is served if Chromium shows it whole, and never far from whole`, async () => {
    const whole = origin.url + publish(file);
    const cases = variants(file, marker, seeded(file.length)).map(({ name, body }) => ({ name, path: publish(body) }));
    const at = (base, query = "") => cases.map(({ path }) => base + path + query);
    const direct = await wrongRows(whole, at(origin.url), 0);
    const decoded = await wrongRows(whole, at(edge.url, "?format=png"), TOLERANCE);
    const unchanged = await wrongRows(whole, at(edge.url, `?format=${format}`), TOLERANCE);
    const faults = cases.flatMap(({ name }, index) => {
      const [shown, rows, kept] = [direct[index], decoded[index], unchanged[index]];
      const isRight =
        shown === 0 ? rows === 0 && kept === 0 : (rows === null) === (kept === null) && rows <= HEIGHT / 100;
      return isRight ? [] : [`${name}: wrong rows are ${shown} in Chromium, ${rows} as PNG, ${kept} unchanged`];
    });
    assert.deepEqual(faults, []);
    assert.ok(direct.includes(0) && decoded.includes(null), "some are whole, and some refused");
  });
}

test("the least GIFs are the pixel that Chromium shows", async () => {
  for (const base64 of [
    "R0lGODlhAQABAAD/ACwAAAAAAQABAAACADs=",
    "R0lGODlhAQABAAAAACH5BAEAAAAALAAAAAABAAEAAAI=",
    "R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==",
    "R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=",
    "R0lGODlhAQABAIAAAP///wAAACwAAAAAAQABAAACAkQB",
    "R0lGODlhAQABAIABAP///wAAACwAAAAAAQABAAACADs=",
  ]) {
    const path = publish(Buffer.from(base64, "base64"));
    const served = ["", "?format=png"].map((query) => edge.url + path + query);
    assert.deepEqual(await wrongRows(origin.url + path, served, 0), [0, 0], base64);
  }
});

test("shapes that CSS places are where Chromium puts them", async () => {
  for (const css of [
    "transform: translate(1in, 15pt) scale(2, 150%)",
    "transform: rotate(.25turn); transform-origin: 50px 40px",
    "transform: scaleX(-1); transform-origin: center",
    "transform: rotate(180deg); transform-origin: 30% bottom; translate: 0 -100px",
    "scale: 2; rotate: 90deg; translate: 120px 2px",
    "-webkit-transform: translateY(30px); transform-box: fill-box",
  ]) {
    const shape = `<path d="M10 10h40v10H20v20H10z" fill="#c82828" transform="translate(3 4)"/>`;
    const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100" viewBox="-10 -5 200 100">
      <style>path { ${css} }</style>${shape}</svg>`;
    const path = publish(Buffer.from(drawing), "image/svg+xml");
    assert.deepEqual(await wrongRows(origin.url + path, [`${edge.url}${path}?format=png`], TOLERANCE), [0], css);
  }
});
