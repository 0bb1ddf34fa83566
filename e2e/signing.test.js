import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { sign } from "../examples/sign.js";
import { fileScope } from "./support/cleanup.js";
import { BINARY, REPOSITORY, cacheOutcome, startEdge } from "./support/edge.js";
import { lastingFile } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { decodePng } from "./support/pictures.js";
import { run } from "./support/programs.js";
import { eventually } from "./support/wait.js";

const KEY = "current-kéy";
const OLD_KEY = "retiring-key";
const now = () => Math.floor(Date.now() / 1000);

const CASES = [
  ["/plain.png", {}],
  ["/a b+c.png", { width: 20 }],
  ["/dir/é 日本 🎈.png", { width: 20, ar: "16:9", expires: now() + 3600 }],
  ["/it's (1)!*~,;=@$&.png", { width: 20, background: "#fff" }],
  ["/100%25 sure?#.png", { width: 20, note: "a b+c&d=e/'é'", empty: "" }],
  // Sorted by name, these differ from their order as whole pairs, by locale, or before encoding.
  ["/order.png", { width: 20, "a-b": 1, a: 2, Z: 3, é: 4, a1: 5 }],
];

const scope = fileScope();
const paths = [...CASES.map(([path]) => path), "/cold.png", "/warm.png"];
const origin = await startOrigin(scope, Object.fromEntries(paths.map((path) => [path, lastingFile("red")])));
const edge = await startEdge(scope, { args: ["--origin", origin.url, "--sign-key", KEY, "--sign-key", OLD_KEY] });

const withKey = (command, args) => run(command, args, { FOCALIS_SIGN_KEY: KEY });

async function expectRefusal(target, code = "bad_signature", options = {}) {
  const response = await edge.fetch(target, options);
  assert.equal(response.status, 403, target);
  assert.equal((await response.json()).code, code, target);
}

for (const [path, parameters] of CASES) {
  test(`both examples and the command agree with the edge on ${path}`, async () => {
    const args = [path, ...Object.entries(parameters).map((pair) => pair.join("="))];
    const spelledOtherwise = `${path.split("/").map(encodeURIComponent).join("/")}?${new URLSearchParams(parameters)}`;
    const targets = await Promise.all([
      withKey(BINARY, ["sign", spelledOtherwise]),
      withKey(process.execPath, [join(REPOSITORY, "examples/sign.js"), ...args]),
      withKey("python3", [join(REPOSITORY, "examples/sign.py"), ...args]),
    ]);
    assert.equal(new Set(targets.map((target) => target.split("sig=")[1])).size, 1, targets.join("\n"));
    for (const target of targets) assert.equal((await decodePng(await edge.fetch(target))).width, parameters.width ?? 64);
  });
}

async function expectForgeriesRefused(path, options) {
  const target = sign(KEY, path, { width: 20, expires: now() + 3600 });
  const forgeries = [
    target.replace("width=20", "width=21"),
    target.replace("width=20&", ""),
    `${target}&blur=5`,
    target.replace(/expires=\d+&/, ""),
    target.replace("expires=", "expires=9"),
    target.replace(path, "/plain.png"),
    target.replace(/&sig=.*/, ""),
    target.replace(/sig=.*/, "sig="),
    target.slice(0, -1),
    sign("another-key", path, { width: 20 }),
  ];
  for (const forgery of forgeries) await expectRefusal(forgery, "bad_signature", options);
  await expectRefusal(sign(KEY, path, { width: 20, expires: now() - 1 }), "expired", options);
}

test("a changed, unsigned or expired URL is a 403 that never reaches the origin", async () => {
  await expectForgeriesRefused("/cold.png");
  assert.ok(!origin.requests.includes("/cold.png"));
});

test("it is a 403 too when the variant is cached, and never a 304", async () => {
  for (const width of [20, 21]) {
    const target = sign(KEY, "/warm.png", { width });
    await edge.fetch(target);
    const hit = await edge.fetch(target);
    assert.equal(cacheOutcome(hit), "hit");
    await expectForgeriesRefused("/warm.png");
    await expectForgeriesRefused("/warm.png", { headers: { "if-none-match": hit.headers.get("etag") } });
  }
});

test("an expiry bounds every cache's lifetime, and then ends the URL", async () => {
  const target = await withKey(BINARY, ["sign", "/plain.png?width=30", "--expires", "3s"]);
  const response = await edge.fetch(target);
  assert.equal(response.status, 200);
  for (const name of ["cache-control", "cdn-cache-control"]) assert.match(response.headers.get(name), /max-age=[0-3]$/);
  await eventually(() => expectRefusal(target, "expired"));
});

test("a URL signed with any listed key works", async () => {
  for (const key of [KEY, OLD_KEY]) assert.equal((await edge.fetch(sign(key, "/plain.png", { width: 8 }))).status, 200);
});

test("the worked example in the manual is right", async () => {
  const [text, signature] = sign("example-key", "/a b.jpg", { width: 400, ar: "16:9" }).split("&sig=");
  assert.ok((await readFile(join(REPOSITORY, "docs/security.md"), "utf8")).includes(`\`${text}\` | \`${signature}\``));
});
