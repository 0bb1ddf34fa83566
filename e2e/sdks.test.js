// URLs from the services' own libraries, on the configs of the manual.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Cloudinary } from "@cloudinary/url-gen";
import { source as overlay } from "@cloudinary/url-gen/actions/overlay";
import { crop, fill, fit, limitFill, scale } from "@cloudinary/url-gen/actions/resize";
import { byAngle } from "@cloudinary/url-gen/actions/rotate";
import { compass } from "@cloudinary/url-gen/qualifiers/gravity";
import { Position } from "@cloudinary/url-gen/qualifiers/position";
import { image as imageSource } from "@cloudinary/url-gen/qualifiers/source";
import { generateImageUrl } from "@imgproxy/imgproxy-node";
import { createImageUrlBuilder } from "@sanity/image-url";
import cloudinary from "cloudinary";
import Thumbor from "thumbor-js-url-builder";
import { transformUrl } from "unpic";

import { fileScope } from "./support/cleanup.js";
import { startEdge } from "./support/edge.js";
import { documentedConfig, withoutHost } from "./support/manual.js";
import { startOrigin } from "./support/origin.js";
import { assertWindow, coordinatePng, decodePng, pixelAt, solidPng } from "./support/pictures.js";
import { eventually } from "./support/wait.js";

const SOURCE = { width: 1200, height: 600 };
const WHOLE = [0, 0, 1200, 600];
const LOGO = [250, 10, 10];
const [KEY, SALT] = ["943b421c9eb07c830af81030552c8600", "520f986b998545b4785e0defbc4f3c12"];
const SIGN_KEY = `${KEY}:${SALT}`;
const NAME = "my_shoes/été 1";

const scope = fileScope();
const picture = { body: coordinatePng(SOURCE.width, SOURCE.height) };
const origin = await startOrigin(scope, {
  [`/${NAME}.png`]: picture,
  [`/YOUR_CLOUD/image/upload/${NAME}.png`]: picture,
  "/YOUR_CLOUD/image/upload/brand/logo.png": { body: solidPng(LOGO, 40, 20) },
  "/logo.png": { body: solidPng(LOGO, 40, 20) },
  "/YOUR_SPACE/id/token/a.png": picture,
  "/images/YOUR_PROJECT/production/abc-1200x600.png": picture,
});
const absolute = `${origin.url}/${encodeURI(NAME)}.png`;

async function start(dialect, { signed = false, more = "", args = [] } = {}) {
  const config = await documentedConfig(`dialects/${dialect}.md`, origin.url);
  return startEdge(scope, {
    config: config.replace("[[routes]]", `[[routes]]\nsigned = ${signed}`) + more,
    args: ["--sign-key", SIGN_KEY, ...args],
    env: { CLOUDINARY_API_SECRET: "s", CONTENTFUL_SIGNING_SECRET: "s", SANITY_WEBHOOK_SECRET: "s" },
  });
}

const node = (options, id = NAME) =>
  cloudinary.v2.url(id, { cloud_name: "YOUR_CLOUD", api_secret: SIGN_KEY, format: "png", ...options });
const urlGen = () => new Cloudinary({ cloud: { cloudName: "YOUR_CLOUD" } }).image(NAME);
const sanity = (more = {}) =>
  createImageUrlBuilder({ projectId: "YOUR_PROJECT", dataset: "production" }).image({
    asset: { _ref: "image-abc-1200x600-png" },
    ...more,
  });
const thumbor = (key = "", path = `${encodeURI(NAME)}.png`) => new Thumbor(key, "").setImagePath(path);
const imgproxy = (options, { displayAs = "base64", ...signing } = {}) =>
  generateImageUrl({ endpoint: "http://edge.test/", url: { value: absolute, displayAs }, options, ...signing });
const unpicCloudinary = (asked) =>
  transformUrl({ url: `https://res.cloudinary.com/cloud/image/upload/v17/${encodeURI(NAME)}.png`, ...asked });
const unpicContentful = (asked, contentful) =>
  transformUrl({ url: "https://images.ctfassets.net/YOUR_SPACE/id/token/a.png", ...asked }, { contentful });

/** A URL, then the size and the source window that its service documents. A negative length is flipped. */
const CASES = {
  cloudinary: [
    [node({ width: 400, height: 300, crop: "fill" }), [400, 300], [200, 0, 800, 600]],
    [node({ width: 300, aspect_ratio: "1:1", crop: "fill", gravity: "east", dpr: "2.0" }), [600, 600], [600, 0, 600, 600]],
    [node({ width: 0.25, crop: "scale", url_suffix: "red-shoe" }), [300, 150], WHOLE],
    [node({ width: 2000, crop: "limit", shorten: true, version: 17 }), [1200, 600], WHOLE],
    [
      node({
        transformation: [
          { x: 100, y: 50, width: 800, height: 400, crop: "crop" },
          { width: 100, height: 100, crop: "fill", gravity: "west" },
          { angle: "hflip" },
        ],
      }),
      [100, 100],
      [500, 50, -400, 400],
    ],
    [node({ type: "fetch", width: 200, crop: "fit" }, `${origin.url}/YOUR_CLOUD/image/upload/${encodeURI(NAME)}.png`), [200, 100], WHOLE],
    [urlGen().resize(fill(400, 400).gravity(compass("west"))).format("auto").toURL(), [400, 400], [0, 0, 600, 600]],
    [urlGen().resize(fit(1500, 1500)).toURL(), [1500, 750], WHOLE],
    [urlGen().resize(limitFill(900, 900)).toURL(), [900, 600], [150, 0, 900, 600]],
    [urlGen().resize(scale(600)).resize(crop(200, 100).x(50).y(100)).toURL(), [200, 100], [100, 200, 400, 200]],
    [urlGen().rotate(byAngle(180)).resize(crop(300, 200).gravity(compass("north_west"))).toURL(), [300, 200], [1200, 600, -300, -200]],
    [unpicCloudinary({ width: 400, height: 300 }), [400, 300], [200, 0, 800, 600]],
    [unpicCloudinary({ width: 400 }), [400, 200], WHOLE],
  ],
  contentful: [
    [unpicContentful({ width: 400, height: 300 }), [400, 300], [200, 0, 800, 600]],
    [unpicContentful({ width: 400 }), [400, 200], WHOLE],
    [unpicContentful({ width: 300, height: 300 }, { f: "left" }), [300, 300], [0, 0, 600, 600]],
    [unpicContentful({ width: 300, height: 300 }, { fit: "scale" }), [300, 300], WHOLE],
    [unpicContentful({ width: 300, height: 200 }, { fit: "crop", f: "bottom_right" }), [300, 200], [900, 400, 300, 200]],
  ],
  sanity: [
    [sanity().width(400).url(), [400, 200], WHOLE],
    [sanity().size(400, 300).auto("format").url(), [400, 300], [200, 0, 800, 600]],
    [sanity({ hotspot: { x: 0.7, y: 0.5, width: 0.1, height: 0.1 } }).size(200, 200).dpr(2).url(), [400, 400], [540, 0, 600, 600]],
    [sanity({ crop: { left: 0.5, right: 0.3, top: 0, bottom: 0.5 } }).size(1000, 431).url(), [1000, 431], [600, 197, 240, 103]],
    [sanity().size(300, 300).fit("crop").crop("focalpoint").focalPoint(0.35, 0.5).url(), [300, 300], [120, 0, 600, 600]],
    [sanity().width(2000).fit("max").flipVertical().vanityName("a.png").url(), [1200, 600], [0, 600, 1200, -600]],
    [sanity().width(600).maxHeight(100).fit("crop").url(), [600, 100], [0, 200, 1200, 200]],
  ],
  thumbor: [
    [thumbor().resize(400, 300).buildUrl(), [400, 300], [200, 0, 800, 600]],
    [thumbor().fitIn(400, 400).filter("format(png)").buildUrl(), [400, 200], WHOLE],
    [thumbor().crop(100, 50, 900, 450).resize(200, 200).halign("right").buildUrl(), [200, 200], [500, 50, 400, 400]],
    [thumbor("", absolute).resize(0, 100).flipHorizontally().buildUrl(), [200, 100], [1200, 0, -1200, 600]],
  ],
  imgproxy: [
    [imgproxy({ resize: { resizing_type: "fill", width: 400, height: 300 } }), [400, 300], [200, 0, 800, 600]],
    [imgproxy({ width: 200, dpr: 2, format: "png" }, { displayAs: "plain" }), [400, 200], WHOLE],
    [imgproxy({ size: { width: 1500, height: 1500, enlarge: 1 } }), [1500, 750], WHOLE],
    [imgproxy({ resizing_type: "fill", width: 300, height: 300, gravity: { type: "fp", x: 0.35, y: 0.5 } }), [300, 300], [120, 0, 600, 600]],
    [imgproxy({ crop: { width: 400, height: 0.5, gravity: { type: "soea", x_offset: 100, y_offset: 50 } }, width: 200 }), [200, 150], [700, 250, 400, 300]],
  ],
};

for (const [dialect, cases] of Object.entries(CASES)) {
  const edge = await start(dialect);
  for (const [url, size, window] of cases) {
    test(`${dialect}: ${withoutHost(url)}`, async () => {
      const response = await edge.fetch(withoutHost(url));
      const shown = await decodePng(response);
      assert.deepEqual([shown.width, shown.height], size);
      assertWindow(shown, SOURCE, window);
      assert.equal(response.headers.get("focalis-unsupported"), null);
    });
  }
}

/** Signed URLs for a width, with the pattern of their signature, then the same without one. */
const SIGNED = {
  cloudinary: {
    signed: (width) =>
      [{}, { long_url_signature: true }, { signature_algorithm: "sha256" }, { url_suffix: "shoe" }].map((options) =>
        node({ width, crop: "scale", sign_url: true, ...options }),
      ),
    signature: /s--([\w-]{8,32})--/,
    unsigned: node({ width: 100, crop: "scale" }),
  },
  thumbor: {
    signed: (width) => [thumbor(SIGN_KEY), thumbor(SIGN_KEY, encodeURIComponent(absolute))].map((url) => url.resize(width, 0).buildUrl()),
    signature: /^\/([^/]+)/,
    unsigned: thumbor().resize(100, 0).buildUrl(),
  },
  imgproxy: {
    signed: (width) => ["base64", "plain"].map((displayAs) => imgproxy({ width }, { displayAs, key: KEY, salt: SALT })),
    signature: /^\/([^/]+)/,
    unsigned: imgproxy({ width: 100 }),
  },
};

for (const [dialect, { signed, signature, unsigned }] of Object.entries(SIGNED)) {
  test(`${dialect}: a signed route serves only what the library signs, and logs no signature`, async () => {
    const edge = await start(dialect, { signed: true, args: ["--access-log"] });
    const [targets, wider] = [100, 101].map((width) => signed(width).map(withoutHost));
    for (const [index, target] of targets.entries()) {
      const shown = await decodePng(await edge.fetch(target));
      assert.deepEqual([shown.width, shown.height], [100, 50], target);
      const forged = wider[index].replace(signature, signature.exec(target)[0]);
      assert.equal((await edge.fetch(forged)).status, 403, forged);
    }
    assert.equal((await edge.fetch(withoutHost(unsigned))).status, 403);
    await eventually(() => assert.equal(edge.output.stderr.match(/status\W+\d+/g).length, 2 * targets.length + 1));
    for (const target of targets) assert.ok(!edge.output.stderr.includes(signature.exec(target)[1]), target);
  });
}

/** A 40×20 logo, 10 pixels from the right and 20 from the bottom of a result of 400×200. */
const PLACE = new Position().gravity(compass("south_east")).offsetX(10).offsetY(20);
const WATERMARK = { opacity: 1, position: "soea", x_offset: 10, y_offset: 20 };
const MARKED = [
  ["cloudinary", urlGen().resize(scale(400)).overlay(overlay(imageSource("brand/logo")).position(PLACE)).toURL()],
  ["cloudinary", node({ transformation: [{ width: 400, crop: "scale" }, { overlay: "brand:logo", gravity: "south_east", x: 10, y: 20 }] })],
  ["thumbor", thumbor().resize(400, 0).filter(`watermark(${origin.url}/logo.png,-10,-20,0)`).buildUrl()],
  ["imgproxy", imgproxy({ width: 400, watermark: WATERMARK, watermark_url: btoa(`${origin.url}/logo.png`) })],
  ["imgproxy", imgproxy({ width: 400, watermark: WATERMARK }), '\n[watermarks.imgproxy]\norigin = "site"\nsource = "/logo.png"\n'],
  ["cloudflare", `/cdn-cgi/image/w=400,draw=((url=${encodeURIComponent(`${origin.url}/logo.png`)},right=10,bottom=20))/${encodeURI(NAME)}.png`],
  ["imgix", `/${encodeURI(NAME)}.png?w=400&mark=/logo.png&mark-x=350&mark-pad=20`],
];

for (const [dialect, url, more] of MARKED) {
  test(`${dialect}: the mark lies where ${withoutHost(url)} puts it`, async () => {
    const response = await (await start(dialect, { more })).fetch(withoutHost(url));
    const shown = await decodePng(response);
    const isLogo = ([x, y]) => String(pixelAt(shown, x, y).slice(0, 3)) === String(LOGO);
    assert.deepEqual([[350, 160], [389, 179]].map(isLogo), [true, true]);
    assert.deepEqual([[349, 160], [350, 159], [390, 179], [389, 180]].filter(isLogo), []);
    assert.equal(response.headers.get("focalis-unsupported"), null);
  });
}
