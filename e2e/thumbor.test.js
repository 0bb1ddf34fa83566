// The thumbor dialect against thumbor itself, which `THUMBOR` names unless it is on the PATH.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";

import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { coordinatePng, decodePng, pixelAt } from "./support/pictures.js";
import { freePort, startProgram } from "./support/programs.js";
import { eventually } from "./support/wait.js";

const THUMBOR = process.env.THUMBOR ?? "thumbor";
const SOURCES = [[251, 167], [167, 251], [200, 200], [255, 64], [90, 253]];
const ROUNDS = 300;

/** Whole numbers from `low` to `high`, the same in every run. */
function seeded(state) {
  return (low, high) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return low + Math.floor((state / 2 ** 32) * (high - low + 1));
  };
}

function randomUrl(between) {
  const pick = (...choices) => choices[between(0, choices.length - 1)];
  const sometimes = (oneIn, text) => (between(1, oneIn) === 1 ? text : "");
  const source = pick(...SOURCES);
  const area = (least) => {
    const start = source.map((side) => between(0, side - least));
    return `${start.join("x")}:${start.map((at, axis) => between(at + least, source[axis] + 20)).join("x")}`;
  };
  const sides = [0, 1].map(() => pick(0, between(40, 120), between(40, 400), between(40, 400)));
  const filters = [
    sometimes(5, "no_upscale()"),
    sometimes(8, "stretch()"),
    sometimes(4, `focal(${area(8)})`),
    sometimes(8, `focal(${area(8)})`),
    sometimes(5, "upscale()"),
    pick("", "", "fill(0000ff)", `proportion(0.${between(5, 9)})`),
    sometimes(4, `rotate(${pick(90, 180, 270, -90)})`),
  ].filter(Boolean);
  // thumbor fails on `orig` beside a filter or an open side.
  if (filters.length === 0 && !sides.includes(0) && between(1, 3) === 1) sides[between(0, 1)] = "orig";
  const options = [
    sometimes(3, area(48)),
    pick("", "", "", "", "fit-in", "fit-in", "full-fit-in", "adaptive-fit-in", "adaptive-full-fit-in"),
    sides.map((side) => sometimes(5, "-") + side).join("x"),
    pick("", "", "left", "center", "right"),
    pick("", "", "top", "middle", "bottom"),
    filters.length > 0 ? `filters:${filters.join(":")}` : "",
  ];
  return { source, target: `/unsafe/${options.filter(Boolean).join("/")}/${source.join("x")}.png` };
}

/** The least-squares line through `levels`, at the outer edges of its first and its last pixel. */
function ends(levels) {
  const mean = levels.reduce((sum, level) => sum + level) / levels.length;
  const offsets = levels.map((_, index) => (index + 0.5) / levels.length - 0.5);
  const sum = (term) => offsets.reduce((total, offset, index) => total + term(offset, index), 0);
  const rise = sum((offset, index) => offset * (levels[index] - mean)) / sum((offset) => offset * offset);
  return [mean - rise / 2, mean + rise / 2];
}

/** Where the picture lies in its blue padding, and the source's points at the middle of its four edges. */
function measure(shown, source) {
  const line = (length, at) => Array.from({ length }, (_, index) => at(index));
  const lines = [
    line(shown.width, (x) => pixelAt(shown, x, shown.height >> 1)),
    line(shown.height, (y) => pixelAt(shown, shown.width >> 1, y)),
  ];
  const isPicture = ([, , blue]) => blue < 192;
  const place = lines.flatMap((pixels) => [pixels.findIndex(isPicture), pixels.findLastIndex(isPicture)]);
  // Only the channel that changes along a line says where its ends are.
  const window = lines.flatMap((pixels) => {
    const [across, down] = source.map((side, axis) => ends(pixels.filter(isPicture).map((pixel) => (pixel[axis] / 255) * side)));
    const span = ([first, last]) => Math.abs(last - first);
    return span(across) > span(down) ? across : down.map((at) => -at);
  });
  return { place, window };
}

const isMissing = spawnSync(THUMBOR, ["--version"]).error !== undefined;
const skip = isMissing && !process.env.CI && "thumbor is not installed";

test("thumbor and the edge agree on the size, and on the window within a pixel", { skip }, async (t) => {
  const pictures = await makeDirectory(t, Object.fromEntries(SOURCES.map((size) => [`${size.join("x")}.png`, coordinatePng(...size)])));
  const settings = [
    "LOADER = 'thumbor.loaders.file_loader'",
    `FILE_LOADER_ROOT_PATH = ${JSON.stringify(pictures)}`,
    "STORAGE = 'thumbor.storages.no_storage'",
  ];
  const home = await makeDirectory(t, { "thumbor.conf": settings.join("\n") });
  const port = await freePort();
  await startProgram(t, THUMBOR, ["--ip", "127.0.0.1", "--port", String(port), "--conf", join(home, "thumbor.conf")]);
  const real = (target) => fetch(`http://127.0.0.1:${port}${target}`);
  await eventually(() => real("/healthcheck"), { timeoutMs: 60_000 });
  const edge = await startEdge(t, { config: catchAllConfig(pictures, [{ id: "thumbor", dialect: "thumbor" }]) });

  const between = seeded(18);
  const differences = [];
  for (let round = 0; round < ROUNDS; round++) {
    const { source, target } = randomUrl(between);
    const response = await edge.fetch(target);
    const [ours, theirs] = [await decodePng(response), await decodePng(await real(target))];
    const [size, expectedSize] = [ours, theirs].map(({ width, height }) => `${width}x${height}`);
    const [found, expected] = [ours, theirs].map((shown) => Object.values(measure(shown, source)).flat());
    const isNear = found.every((value, index) => Math.abs(value - expected[index]) <= 1);
    if (size !== expectedSize || !isNear || response.headers.has("focalis-unsupported")) {
      differences.push(`${target}: ${size} ${found.map(Math.round)}, not ${expectedSize} ${expected.map(Math.round)}`);
    }
  }
  assert.deepEqual(differences, []);
});
