import assert from "node:assert/strict";

import { PNG } from "pngjs";

/** A PNG whose pixels are `paint(x, y)`, as `[red, green, blue]`. */
export function drawPng(width, height, paint) {
  const png = new PNG({ width, height });
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) png.data.set([...paint(x, y), 255], (y * width + x) * 4);
  }
  return PNG.sync.write(png, { colorType: 2, filterType: 1 });
}

export function solidPng(color, width = 64, height = 48) {
  return drawPng(width, height, () => color);
}

/** Red grows from left to right and green from top to bottom, so any pixel tells where it came from. */
export function coordinatePng(width, height) {
  const level = (at, side) => Math.round(((at + 0.5) / side) * 255);
  return drawPng(width, height, (x, y) => [level(x, width), level(y, height), 128]);
}

/** A red disc on grey, centred on `subject`, whose coordinates are fractions. */
export function subjectPng(width, height, subject) {
  const isInside = (x, y) => Math.hypot(x - subject.x * width, y - subject.y * height) < height / 9;
  return drawPng(width, height, (x, y) => (isInside(x, y) ? [230, 30, 30] : [150, 155, 160]));
}

/** The pixels of a successful PNG response, as `{width, height, data}` in RGBA. */
export async function decodePng(response) {
  const body = Buffer.from(await response.arrayBuffer());
  assert.equal(response.status, 200, `${response.url} answered ${response.status}: ${body.subarray(0, 300)}`);
  assert.equal(response.headers.get("content-type"), "image/png");
  return PNG.sync.read(body);
}

/** `[red, green, blue, alpha]`. */
export function pixelAt({ width, data }, x, y) {
  const start = (y * width + x) * 4;
  return [...data.subarray(start, start + 4)];
}

/** The source extent `[start, length]` that a line of levels spans, by least squares. */
function fitExtent(levels, sourceSide) {
  const mean = levels.reduce((sum, level) => sum + level) / levels.length;
  let covariance = 0;
  let variance = 0;
  levels.forEach((level, index) => {
    const offset = (index + 0.5) / levels.length - 0.5;
    covariance += offset * (level - mean);
    variance += offset * offset;
  });
  const length = (covariance / variance / 255) * sourceSide;
  return [(mean / 255) * sourceSide - length / 2, length];
}

/**
 * Asserts that `picture` shows the window `[x, y, width, height]` of a `coordinatePng` of size
 * `source`, to within `tolerance`, a share of the source's side.
 */
export function assertWindow(picture, source, expected, tolerance = 0.005) {
  const reds = Array.from({ length: picture.width }, (_, x) => pixelAt(picture, x, picture.height >> 1)[0]);
  const greens = Array.from({ length: picture.height }, (_, y) => pixelAt(picture, picture.width >> 1, y)[1]);
  const [x, width] = fitExtent(reds, source.width);
  const [y, height] = fitExtent(greens, source.height);
  const actual = [x, y, width, height];
  const sides = [source.width, source.height, source.width, source.height];
  assert.ok(
    actual.every((value, index) => Math.abs(value - expected[index]) <= tolerance * sides[index]),
    `shows the window ${actual.map(Math.round)}, not ${expected}`,
  );
}
