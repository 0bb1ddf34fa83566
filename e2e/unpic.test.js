import assert from "node:assert/strict";
import { test } from "node:test";

import { transformUrl } from "unpic";

import { fileScope } from "./support/cleanup.js";
import { catchAllConfig } from "./support/config.js";
import { cacheOutcome, startEdge } from "./support/edge.js";
import { startOrigin } from "./support/origin.js";
import { assertWindow, coordinatePng, decodePng, pixelAt } from "./support/pictures.js";

const SOURCE = { width: 1200, height: 600 };
const WHOLE = [0, 0, 1200, 600];
const CHROME = { headers: { accept: "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8" } };

const scope = fileScope();
const picture = { body: coordinatePng(SOURCE.width, SOURCE.height) };
const origin = await startOrigin(scope, {
  "/public/a.png": picture,
  "/public/shared.png": picture,
  "/public/été 1.png": picture,
  "/private/a.png": picture,
});
const routes = ["imgix", "cloudflare", "netlify", "next"].map((dialect) => ({ id: dialect, dialect }));
const edge = await startEdge(scope, { config: catchAllConfig(`${origin.url}/public/`, routes) });

/** Asks the edge for the URL that unpic builds. `operations` are the provider's own parameters. */
function request(provider, { url = "/a.png", width, height, format, ...operations }, options) {
  return edge.fetch(transformUrl({ provider, url, width, height, format }, { [provider]: operations }), options);
}

/** What was asked for, then the size and the source window that the service documents for it. */
const CASES = {
  imgix: [
    [{ width: 400, height: 300 }, [400, 300], [200, 0, 800, 600]],
    [{ width: 400 }, [400, 200], WHOLE],
    [{ width: 900, height: 900 }, [600, 600], [300, 0, 600, 600]],
    [{ width: 900, height: 900, fit: "crop" }, [900, 900], [300, 0, 600, 600]],
    [{ width: 1600, height: 1600, fit: "clip" }, [1600, 800], WHOLE],
    [{ width: 1600, height: 1600, fit: "max" }, [1200, 600], WHOLE],
    [{ width: 300, height: 300, fit: "scale" }, [300, 300], WHOLE],
    [{ width: 300, height: 300, fit: "crop", crop: "right" }, [300, 300], [600, 0, 600, 600]],
    [{ width: 300, height: 300, fit: "crop", crop: "focalpoint", "fp-x": 0.35 }, [300, 300], [120, 0, 600, 600]],
  ],
  cloudflare: [
    [{ width: 400, height: 300 }, [400, 300], [200, 0, 800, 600]],
    [{ width: 400 }, [400, 200], WHOLE],
    [{ width: 900, height: 900 }, [900, 900], [300, 0, 600, 600]],
    [{ width: 1600, height: 1600, fit: "scale-down" }, [1200, 600], WHOLE],
    [{ width: 1600, height: 1600, fit: "contain" }, [1600, 800], WHOLE],
    [{ width: 900, height: 900, fit: "crop" }, [900, 600], [150, 0, 900, 600]],
    [{ width: 300, height: 300, gravity: "left" }, [300, 300], [0, 0, 600, 600]],
    [{ width: 300, height: 300, gravity: "0.35x0.5" }, [300, 300], [210, 0, 600, 600]],
    [{ width: 300, height: 99999, fit: "scale-down" }, [300, 150], WHOLE],
    [{ width: 300, "trim.left": 600 }, [300, 300], [600, 0, 600, 600]],
    [{ width: 200, height: 150, dpr: 2 }, [400, 300], [200, 0, 800, 600]],
  ],
  netlify: [
    [{ width: 400, height: 300 }, [400, 300], [200, 0, 800, 600]],
    [{ width: 400 }, [400, 200], WHOLE],
    [{ width: 1600, height: 1600, fit: "contain" }, [1600, 800], WHOLE],
    [{ width: 300, height: 300, fit: "fill" }, [300, 300], WHOLE],
    [{ width: 600, height: 150, position: "bottom" }, [600, 150], [0, 300, 1200, 300]],
  ],
  nextjs: [
    [{ width: 640, height: 640 }, [640, 320], WHOLE],
    [{ width: 3840 }, [1200, 600], WHOLE],
  ],
  vercel: [[{ width: 640 }, [640, 320], WHOLE]],
};

for (const [provider, cases] of Object.entries(CASES)) {
  for (const [asked, size, window] of cases) {
    test(`${provider}: ${JSON.stringify(asked)} is ${size.join("×")}`, async () => {
      const response = await request(provider, asked);
      const shown = await decodePng(response);
      assert.deepEqual([shown.width, shown.height], size);
      assertWindow(shown, SOURCE, window);
      assert.equal(response.headers.get("focalis-unsupported"), null);
    });
  }

  test(`${provider}: a name with a space and accents is found`, async () => {
    const shown = await decodePng(await request(provider, { url: "/été 1.png", width: 64 }));
    assert.deepEqual([shown.width, shown.height], [64, 32]);
  });
}

test("imgix pads where Netlify stretches, though both call it fill", async () => {
  const padded = await decodePng(await request("imgix", { width: 300, height: 300, fit: "fill", bg: "0000ff" }));
  assert.deepEqual([padded.width, padded.height], [300, 300]);
  assert.deepEqual(pixelAt(padded, 150, 70), [0, 0, 255, 255]);
  assert.equal(pixelAt(padded, 150, 80)[2], 128);
});

test("each dialect prefers the format that its service does", async () => {
  const expected = { imgix: "image/avif", cloudflare: "image/avif", netlify: "image/webp", nextjs: "image/webp" };
  for (const [provider, type] of Object.entries(expected)) {
    const response = await request(provider, { width: 128 }, CHROME);
    assert.equal(response.headers.get("content-type"), type, provider);
    assert.equal(response.headers.get("vary"), "Accept", provider);
  }
});

test("a format that is asked for beats negotiation", async () => {
  for (const provider of ["imgix", "cloudflare", "netlify"]) {
    const response = await request(provider, { width: 128, format: "jpg" }, CHROME);
    assert.equal(response.headers.get("content-type"), "image/jpeg", provider);
  }
});

test("one meaning in three dialects is one cached variant", async () => {
  const asked = { url: "/shared.png", width: 240, height: 240, format: "webp" };
  const responses = [
    await request("netlify", asked),
    await request("imgix", { ...asked, fit: "crop" }),
    await request("cloudflare", { ...asked, quality: 75 }),
  ];
  assert.deepEqual(responses.map(cacheOutcome), ["miss", "hit", "hit"]);
  assert.equal(new Set(responses.map(({ headers }) => headers.get("etag"))).size, 1);
});

for (const provider of ["cloudflare", "netlify", "nextjs"]) {
  test(`${provider}: an absolute source is fetched only if it lies under the origin`, async (t) => {
    const shown = await decodePng(await request(provider, { url: `${origin.url}/public/a.png`, width: 96 }));
    assert.deepEqual([shown.width, shown.height], [96, 48]);

    const unlisted = await startOrigin(t, { "/public/a.png": picture });
    for (const url of [`${unlisted.url}/public/a.png`, `${origin.url}/private/a.png`]) {
      assert.equal((await request(provider, { url, width: 96 })).status, 403, url);
    }
    assert.deepEqual(unlisted.requests, []);
    assert.ok(!origin.requests.includes("/private/a.png"));
  });
}
