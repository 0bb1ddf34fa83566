import assert from "node:assert/strict";
import { test } from "node:test";

import { cacheOutcome, startEdge } from "./support/edge.js";
import { signForCloudinary, signForContentful, signForSanity } from "./support/hooks.js";
import { startOrigin } from "./support/origin.js";
import { decodePng, pixelAt, solidPng } from "./support/pictures.js";

const SECRET = "s".repeat(64);
const OTHER_SECRET = "t".repeat(64);
const OLD = [200, 30, 30];
const NEW = [30, 30, 200];
const SANITY_HASH = "0a1b2c3d4e5f60718293a4b5c6d7e8f901234567";

/** Each event must purge the picture at `path`, which the origin tags with `key`. */
const EVENTS = {
  "Contentful publishes an asset": {
    sign: signForContentful("ContentManagement.Asset.publish"),
    event: { sys: { type: "Asset", id: "hero" }, fields: { title: { de: "Größe ☀" } } },
    key: "Asset:hero",
  },
  "Contentful deletes an asset": {
    sign: signForContentful("ContentManagement.Asset.delete"),
    event: { sys: { type: "DeletedAsset", id: "hero" } },
    key: "Asset:hero",
  },
  "Contentful unpublishes an entry, to a URL with a query": {
    sign: signForContentful("ContentManagement.Entry.unpublish", "?site=shop&stage=live"),
    event: { sys: { type: "DeletedEntry", id: "post" } },
    key: "Entry:post",
  },
  "Sanity updates a document": {
    sign: signForSanity,
    event: { _id: "product-7", _type: "product", title: "Größe ☀" },
    key: "product-7",
  },
  "Sanity deletes an untagged image asset": {
    sign: signForSanity,
    event: { _id: `image-${SANITY_HASH}-64x48-png`, _type: "sanity.imageAsset" },
    path: `/images/project/production/${SANITY_HASH}-64x48.png`,
  },
  "Cloudinary takes an upload, signed with SHA-1": {
    sign: signForCloudinary("sha1"),
    event: { notification_type: "upload", public_id: "shop/hero", original_filename: "Größe ☀" },
    key: "shop/hero",
  },
  "Cloudinary deletes resources, signed with SHA-256": {
    sign: signForCloudinary("sha256"),
    event: { notification_type: "delete", resources: [{ public_id: "unknown" }, { public_id: "shop/hero" }] },
    key: "shop/hero",
  },
  "Cloudinary renames a resource": {
    sign: signForCloudinary("sha1"),
    event: { notification_type: "rename", from_public_id: "shop/hero", to_public_id: "shop/lead" },
    key: "shop/hero",
  },
};

for (const [name, { sign, event, key, path = "/hero.png" }] of Object.entries(EVENTS)) {
  test(`${name}: only the genuine request purges`, async (t) => {
    const tagged = (tag) => ({ body: solidPng(OLD), headers: tag ? { "surrogate-key": tag } : {} });
    const origin = await startOrigin(t, { [path]: tagged(key), "/bystander.png": tagged("bystander") });
    const edge = await startEdge(t, {
      args: ["--origin", origin.url, "--ttl", "1h"],
      config: ["contentful", "sanity", "cloudinary"].map((hook) => `[hooks.${hook}]\nsecret = "${SECRET}"\n`).join(""),
    });
    const look = async (target) => {
      const response = await edge.fetch(`${target}?width=16`);
      return [cacheOutcome(response), pixelAt(await decodePng(response), 8, 6).slice(0, 3)];
    };
    const post = ({ path: hook, headers }, body) => edge.fetch(hook, { method: "POST", headers, body });

    for (const target of Object.keys(origin.files)) {
      assert.deepEqual(await look(target), ["miss", OLD]);
      origin.files[target].body = solidPng(NEW);
    }

    const body = JSON.stringify(event);
    const signed = await sign(body, SECRET);
    assert.equal((await post(signed, JSON.stringify({ ...event, altered: true }))).status, 401, "an altered body");
    assert.equal((await post(signed, `${body} `)).status, 401, "the same JSON in other bytes");
    assert.equal((await post(await sign(body, OTHER_SECRET), body)).status, 401, "another secret");
    assert.equal((await post({ path: signed.path }, body)).status, 401, "no signature");
    assert.deepEqual(await look(path), ["hit", OLD]);

    assert.equal((await post(signed, body)).status, 200);
    assert.deepEqual(await look(path), ["miss", NEW]);
    assert.deepEqual(await look("/bystander.png"), ["hit", OLD]);
  });
}
