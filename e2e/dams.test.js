// Each DAM's set-up, read out of the manual: the DAM's own URL, its signed event, then new pixels.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";

import { createImageUrlBuilder } from "@sanity/image-url";
import cloudinary from "cloudinary";
import { transformUrl } from "unpic";

import { cacheOutcome, startEdge } from "./support/edge.js";
import { signForCloudinary, signForContentful, signForSanity } from "./support/hooks.js";
import { documentedConfig, withoutHost } from "./support/manual.js";
import { decodePng, pixelAt, solidPng } from "./support/pictures.js";

const SECRET = "s".repeat(64);
const OLD = [200, 30, 30];
const NEW = [30, 30, 200];
const TOKEN = "0123456789abcdef0123456789abcdef";
const ENV = Object.fromEntries(
  ["CLOUDINARY_API_SECRET", "CONTENTFUL_SIGNING_SECRET", "SANITY_WEBHOOK_SECRET", "CONTENT_HUB_KEY"].map(
    (name) => [name, SECRET],
  ),
);

const sanity = createImageUrlBuilder({ projectId: "YOUR_PROJECT", dataset: "production" });
const contentfulFile = (id) => `//images.ctfassets.net/YOUR_SPACE/${id}/${TOKEN}/red.png`;
const hubLink = (link) => `/api/public/content/${link}?t=thumbnail&v=1a2b`;

// `url` and `file` are for an asset's name: what a page has, and what the DAM is asked for.
const CLOUDINARY = {
  url: (name) => cloudinary.v2.url(`my_shoes/${name}`, { cloud_name: "YOUR_CLOUD", version: 17, format: "png", width: 16, crop: "scale" }),
  file: (name) => `/YOUR_CLOUD/image/upload/my_shoes/${name}.png`,
  event: { notification_type: "upload", public_id: "my_shoes/hero", version: 18 },
  sign: signForCloudinary("sha1"),
};
const CONTENTFUL = {
  url: (name) => transformUrl({ url: `https:${contentfulFile(name)}`, width: 16, height: 12 }),
  file: (name) => withoutHost(contentfulFile(name)),
  event: { sys: { type: "DeletedAsset", id: "hero" } },
  sign: signForContentful("ContentManagement.Asset.unpublish"),
};
const SANITY = {
  url: (name) => sanity.image(`image-${name}-64x48-png`).width(16).url(),
  file: (name) => `/images/YOUR_PROJECT/production/${name}-64x48.png`,
  event: { _id: "image-hero-64x48-png", _type: "sanity.imageAsset" },
  sign: signForSanity,
};
const HUB = {
  url: (name) => `https://YOUR_INSTANCE.sitecorecontenthub.cloud${hubLink(name)}&width=16`,
  file: hubLink,
  event: { saveEntityMessage: { TargetId: 42 }, context: { links: "other|hero" } },
  sign: (_, secret) => ({ path: "/_focalis/hooks/content-hub", headers: { "x-purge-key": secret } }),
};

const inWebhooks = (heading) => (origin) => documentedConfig("webhooks.md", origin, `## ${heading}`);
const onOwnPage = (dialect) => (origin) => documentedConfig(`dialects/${dialect}.md`, origin);
const plainRoute = (hook, base) => (origin) => `origin = "${origin}${base}"\nhooks.${hook}.secret = "${SECRET}"`;

const SETUPS = {
  Cloudinary: { ...CLOUDINARY, config: inWebhooks("Cloudinary") },
  "Cloudinary, from the dialect's page": { ...CLOUDINARY, config: onOwnPage("cloudinary") },
  "Cloudinary, with a version on an ordinary route": {
    ...CLOUDINARY,
    config: plainRoute("cloudinary", "/YOUR_CLOUD/image/upload/"),
    url: (name) => `/v17/my_shoes/${name}.png?width=16`,
    file: (name) => `/YOUR_CLOUD/image/upload/v17/my_shoes/${name}.png`,
  },
  Contentful: { ...CONTENTFUL, config: inWebhooks("Contentful") },
  "Contentful, where the id in a file's URL is not the asset's": {
    ...CONTENTFUL,
    config: onOwnPage("contentful"),
    event: { sys: { type: "Asset", id: "another" }, fields: { file: { "en-US": { url: contentfulFile("hero") } } } },
    sign: signForContentful("ContentManagement.Asset.publish"),
  },
  "Contentful, on an ordinary route": {
    ...CONTENTFUL,
    config: plainRoute("contentful", "/"),
    url: (name) => `${contentfulFile(name)}?width=16`,
  },
  Sanity: { ...SANITY, config: inWebhooks("Sanity") },
  "Sanity, with a vanity name": {
    ...SANITY,
    config: onOwnPage("sanity"),
    url: (name) => sanity.image(`image-${name}-64x48-png`).width(16).vanityName("red-shoe.png").url(),
  },
  "Content Hub, when the event names links": { ...HUB, config: inWebhooks("Sitecore Content Hub") },
  "Content Hub, when the event names only its asset": {
    ...HUB,
    config: inWebhooks("Sitecore Content Hub"),
    event: { saveEntityMessage: { TargetId: 42 }, context: {} },
    purgesAll: true,
  },
};

/** An origin whose `files` are found by their whole target, query included. */
async function startDam(t, files) {
  const server = createServer(({ url }, response) => {
    if (files[url]) response.writeHead(200, { "cache-control": "max-age=31536000" }).end(files[url]);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

for (const [title, { config, url, file, event, sign, purgesAll }] of Object.entries(SETUPS)) {
  test(`${title}: the DAM's URL shows new pixels after its event`, async (t) => {
    const files = {};
    const edge = await startEdge(t, { config: await config(await startDam(t, files)), env: ENV });
    const look = async (name) => {
      const response = await edge.fetch(withoutHost(url(name)));
      const shown = await decodePng(response);
      assert.deepEqual([shown.width, shown.height], [16, 12]);
      assert.equal(response.headers.get("focalis-unsupported"), null);
      return [cacheOutcome(response), pixelAt(shown, 8, 6).slice(0, 3)];
    };
    for (const name of ["hero", "bystander"]) {
      files[file(name)] = solidPng(OLD);
      assert.deepEqual((await look(name))[1], OLD);
      files[file(name)] = solidPng(NEW);
      assert.deepEqual(await look(name), ["hit", OLD]);
    }

    const body = JSON.stringify(event);
    const { path, headers } = await sign(body, SECRET);
    assert.equal((await edge.fetch(path, { method: "POST", headers, body })).status, 200);
    assert.deepEqual(await look("hero"), ["miss", NEW]);
    assert.deepEqual(await look("bystander"), purgesAll ? ["miss", NEW] : ["hit", OLD]);
  });
}
