import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { createServer, request as forward } from "node:http";
import { join } from "node:path";
import { test } from "node:test";

import { openPage, shownPixels, startBrowser } from "./support/browser.js";
import { fileScope } from "./support/cleanup.js";
import { REPOSITORY, startEdge } from "./support/edge.js";
import { drawPng, pixelAt } from "./support/pictures.js";
import { freePort, run, startProgram } from "./support/programs.js";
import { eventually } from "./support/wait.js";

const SITE = join(REPOSITORY, "e2e/next-site");
const BASE_PATH = "/shop";

/** Each `<img>` of the page: its source's size, the blue that tells it from the others, and its size as shown. */
const PICTURES = {
  imported: { source: [900, 600], blue: 30, shown: [384, 256] },
  "remote-1": { source: [768, 768], blue: 90, shown: [384, 384] },
  "remote-2": { source: [300, 200], blue: 150, shown: [300, 200] },
  api: { source: [1000, 333], blue: 210, shown: [384, 128] },
};

function draw(id) {
  const { source, blue } = PICTURES[id];
  return drawPng(...source, (x, y) => [(x / source[0]) * 255, (y / source[1]) * 255, blue]);
}

const scope = fileScope();

/** @param {import("node:http").RequestListener} answer */
async function serve(answer) {
  const server = createServer(answer);
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const remote = await serve((request, response) => {
  const id = /^\/photo\?id=([12])$/.exec(request.url)?.[1];
  if (id) response.writeHead(200, { "content-type": "image/png" }).end(draw(`remote-${id}`));
  else response.writeHead(404).end();
});

async function buildAndStartSite(url) {
  // The optimiser's cache is in there, and would answer for an earlier run's pictures.
  await rm(join(SITE, ".next"), { recursive: true, force: true });
  await mkdir(join(SITE, "pictures"), { recursive: true });
  await writeFile(join(SITE, "pictures/imported.png"), draw("imported"));
  await writeFile(join(SITE, "pictures/7.png"), draw("api"));

  // The API route reads its pictures from the working directory.
  process.chdir(SITE);
  const next = "node_modules/next/dist/bin/next";
  const env = { NEXT_TELEMETRY_DISABLED: "1", REMOTE_ORIGIN: remote };
  await run(process.execPath, [next, "build"], env);
  const { hostname, port } = new URL(url);
  await startProgram(scope, process.execPath, [next, "start", "--hostname", hostname, "--port", port], env);
  await eventually(async () => assert.equal((await fetch(url + BASE_PATH)).status, 200));
}

const site = `http://127.0.0.1:${await freePort()}`;
const config = Object.entries({ site, remote }).map(
  ([name, url]) => `
    [origins.${name}]
    url = "${url}/"

    [[routes]]
    id = "${name}"
    path = "/*file"
    origin = "${name}"
    dialect = "next"
    base_path = "${BASE_PATH}"`,
);
const edge = await startEdge(scope, { config: config.join("\n") });
const balancer = await serve((request, response) => {
  const upstream = request.url.startsWith(`${BASE_PATH}/_next/image?`) ? edge.url : site;
  forward(upstream + request.url, { headers: request.headers }, (answer) => {
    answer.pipe(response.writeHead(answer.statusCode, answer.headers));
  })
    .on("error", () => response.destroy())
    .end();
});

const browser = await startBrowser(scope);
await buildAndStartSite(site);

/** Opens the page, and gives a function from an `<img>`'s id to its pixels and its response's headers. */
async function visit(url) {
  const page = await openPage(scope, browser);
  const responses = new Map();
  page.on("response", (response) => responses.set(response.url(), response));
  await page.goto(url + BASE_PATH);
  return async (id) => {
    const image = page.locator(`#${id}`);
    const response = responses.get(await image.evaluate(({ currentSrc }) => currentSrc));
    assert.equal(response.status(), 200, response.url());
    return { pixels: await shownPixels(image), headers: response.headers() };
  };
}

const [throughNext, throughFocalis] = [await visit(site), await visit(balancer)];

for (const [id, { shown, blue }] of Object.entries(PICTURES)) {
  test(`the ${id} picture is the same through Focalis as through Next.js's optimiser`, async () => {
    const [theirs, ours] = [await throughNext(id), await throughFocalis(id)];
    assert.ok(theirs.headers["x-nextjs-cache"] && !theirs.headers["cache-status"]);
    assert.match(ours.headers["cache-status"], /^focalis/);
    for (const { pixels, headers } of [theirs, ours]) {
      assert.deepEqual([pixels.width, pixels.height], shown);
      assert.equal(headers["content-type"], "image/webp");
      assert.ok(Math.abs(pixelAt(pixels, 100, 100)[2] - blue) < 10, "it is another source's picture");
    }
    const errors = ours.pixels.data.map((level, index) => Math.abs(level - theirs.pixels.data[index]));
    const meanError = errors.reduce((sum, error) => sum + error) / errors.length;
    assert.ok(meanError < 2, `the levels differ by ${meanError} on average`);
  });
}

test("the static import is immutable from both, and no other picture is", async () => {
  for (const shown of [throughNext, throughFocalis]) {
    assert.equal((await shown("imported")).headers["cache-control"], "public, max-age=315360000, immutable");
    for (const id of ["remote-1", "api"]) assert.doesNotMatch((await shown(id)).headers["cache-control"], /immutable/);
  }
});
