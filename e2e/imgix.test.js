import assert from "node:assert/strict";
import { test } from "node:test";

import ImgixClient from "@imgix/js-core";

import { fileScope } from "./support/cleanup.js";
import { catchAllConfig } from "./support/config.js";
import { startEdge } from "./support/edge.js";
import { startOrigin } from "./support/origin.js";
import { assertWindow, coordinatePng, decodePng } from "./support/pictures.js";

const SOURCE = { width: 1200, height: 600 };
const TOP_SIZE = 4096;
const TOKEN = "imgix-source-token";
const AWKWARD_PATH = "/dir/a b+c é.png";

/** The client refuses a domain with a port, so its URLs are built on this one and then moved. */
const DOMAIN = "pictures.example.com";
const targetOf = (url) => url.slice(`https://${DOMAIN}`.length);

const scope = fileScope();
const picture = { body: coordinatePng(SOURCE.width, SOURCE.height) };
const origin = await startOrigin(scope, { "/a.png": picture, [AWKWARD_PATH]: picture });
const route = { id: "imgix", dialect: "imgix" };
const edge = await startEdge(scope, { config: catchAllConfig(origin.url, [route]) });
const signedEdge = await startEdge(scope, {
  args: ["--sign-key", TOKEN],
  config: catchAllConfig(origin.url, [{ ...route, signed: true }]),
});

const client = new ImgixClient({ domain: DOMAIN });
const signingClient = new ImgixClient({ domain: DOMAIN, secureURLToken: TOKEN });

function candidatesOf(srcset) {
  return srcset.split(",\n").map((candidate) => {
    const [url, descriptor] = candidate.split(" ");
    return { target: targetOf(url), amount: parseFloat(descriptor) };
  });
}

test("every width of the default srcset is served, clamped to the top size", async () => {
  const candidates = candidatesOf(client.buildSrcSet("/a.png", { ar: "8:1", fit: "crop", crop: "bottom" }));
  assert.equal(candidates.length, 31);
  assert.equal(candidates.at(-1).amount, 8192);
  for (const { target, amount } of candidates) {
    const shown = await decodePng(await edge.fetch(target));
    const width = Math.min(amount, TOP_SIZE);
    assert.equal(shown.width, width, target);
    assert.ok(Math.abs(shown.height - width / 8) <= 0.5, `${target} is ${shown.height} high`);
    assertWindow(shown, SOURCE, [0, 450, 1200, 150], 0.015);
  }
});

test("with fit=max the default srcset stops at the source's size", async () => {
  for (const { target, amount } of candidatesOf(client.buildSrcSet("/a.png", { fit: "max" }))) {
    const shown = await decodePng(await edge.fetch(target));
    const width = Math.min(amount, SOURCE.width);
    assert.deepEqual([shown.width, shown.height], [width, Math.round(width / 2)], target);
  }
});

test("a fixed-size srcset is one crop at five densities", async () => {
  const candidates = candidatesOf(client.buildSrcSet("/a.png", { w: 120, h: 90, fit: "crop" }));
  assert.deepEqual(
    candidates.map(({ amount }) => amount),
    [1, 2, 3, 4, 5],
  );
  for (const { target, amount } of candidates) {
    const shown = await decodePng(await edge.fetch(target));
    assert.deepEqual([shown.width, shown.height], [120 * amount, 90 * amount]);
    assertWindow(shown, SOURCE, [200, 0, 800, 600]);
  }
});

const CASES = [
  [{ w: 0.25 }, [300, 150], [0, 0, 1200, 600]],
  [{ w: 2400 }, [2400, 1200], [0, 0, 1200, 600]],
  [{ rect: "100,200,400,300", w: 200 }, [200, 150], [100, 200, 400, 300]],
  [{ rect: "right,top,400,300" }, [400, 300], [800, 0, 400, 300]],
  [{ ar: "1:1", fit: "crop" }, [600, 600], [300, 0, 600, 600]],
  [
    { w: 200, h: 200, fit: "crop", crop: "focalpoint", "fp-x": 0.7, "fp-y": 0.4, "fp-z": 2 },
    [200, 200],
    [690, 90, 300, 300],
  ],
  [{ rect: "300,0,600,full" }, [600, 600], [300, 0, 600, 600]],
  [{ w: 300, h: "auto", fit: "cover", fm: "auto" }, [300, 150], [0, 0, 1200, 600]],
  [{ w: 600, h: 600, "max-h": 150, fit: "crop" }, [600, 150], [0, 150, 1200, 300]],
  [{ w64: "100" }, [100, 50], [0, 0, 1200, 600]],
];

for (const [parameters, size, window] of CASES) {
  test(`${JSON.stringify(parameters)} is ${size.join("×")}`, async () => {
    const shown = await decodePng(await edge.fetch(targetOf(client.buildURL("/a.png", parameters))));
    assert.deepEqual([shown.width, shown.height], size);
    assertWindow(shown, SOURCE, window);
  });
}

test("the format is negotiated only with auto=format", async () => {
  const typeOf = async (parameters) => {
    const target = targetOf(client.buildURL("/a.png", { w: 100, ...parameters }));
    return (await edge.fetch(target, { headers: { accept: "image/avif,image/webp" } })).headers.get("content-type");
  };
  assert.equal(await typeOf({}), "image/png");
  assert.equal(await typeOf({ auto: "format,compress" }), "image/avif");
});

test("parameters that were not applied are named in a header", async () => {
  const response = await edge.fetch(targetOf(client.buildURL("/a.png", { w: 100, sepia: 50, txt64: "Hello" })));
  assert.equal(response.status, 200);
  assert.deepEqual(response.headers.get("focalis-unsupported").split(/, */).sort(), ["sepia", "txt"]);
});

test("a signed route serves what the client signs", async () => {
  const parameters = { w: 200, ar: "4:3", fit: "crop", auto: "format,compress" };
  for (const path of ["/a.png", AWKWARD_PATH, `${origin.url}/a.png`]) {
    for (const { target, amount } of candidatesOf(signingClient.buildSrcSet(path, parameters))) {
      const shown = await decodePng(await signedEdge.fetch(target));
      assert.deepEqual([shown.width, shown.height], [200 * amount, 150 * amount], target);
    }
  }
  const bare = new ImgixClient({ domain: DOMAIN, secureURLToken: TOKEN, includeLibraryParam: false });
  assert.equal((await decodePng(await signedEdge.fetch(targetOf(bare.buildURL("/a.png"))))).width, SOURCE.width);
});

test("a signed route refuses any other URL, even for a cached variant", async () => {
  const target = (signer, parameters) => targetOf(signer.buildURL("/a.png", { w: 50, ...parameters }));
  assert.equal((await signedEdge.fetch(target(signingClient))).status, 200);
  const refused = {
    unsigned: target(client),
    changed: target(signingClient, { w: 51 }).replace("w=51", "w=50"),
    "another token": target(new ImgixClient({ domain: DOMAIN, secureURLToken: "another-token" })),
    expired: target(signingClient, { expires: Math.floor(Date.now() / 1000) - 60 }),
  };
  for (const [reason, url] of Object.entries(refused)) assert.equal((await signedEdge.fetch(url)).status, 403, reason);
});
