import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";

import { signRequest } from "@contentful/node-apps-toolkit";

import { BINARY, REPOSITORY, startEdge } from "./support/edge.js";
import { makeDirectory } from "./support/files.js";
import { OBSERVED, expectLog, lastingFile, look } from "./support/observe.js";
import { startOrigin } from "./support/origin.js";
import { run } from "./support/programs.js";
import { eventually } from "./support/wait.js";

const example = (name) => readFile(join(REPOSITORY, "examples/scripts", name), "utf8");
const ENV = { CONTENTFUL_SPACE: "space", CONTENTFUL_TOKEN: "token", CONTENTFUL_WEBHOOK_SECRET: "s".repeat(64) };

/** The Delivery API's list of assets. `assets` maps an id to its file's URL. */
async function startApi(t, assets) {
  const calls = [];
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://api");
    const isRight = pathname === "/spaces/space/environments/master/assets" && request.headers.authorization === "Bearer token";
    const ids = searchParams.get("sys.id[in]").split(",");
    calls.push(ids);
    const items = ids.filter((id) => assets[id]).map((id) => ({ sys: { id }, fields: { file: { url: assets[id] } } }));
    response.writeHead(isRight ? 200 : 401).end(JSON.stringify({ items: items.reverse() }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, calls };
}

test("the Contentful example finds 50 assets in at most 5 calls, and follows the webhook", async (t) => {
  const files = await startOrigin(t, { "/space/f/1/a b.png": lastingFile("red"), "/space/f/2/a b.png": lastingFile("green") });
  const fileUrl = (version) => `${files.url.replace("http:", "")}/space/f/${version}/a%20b.png`;
  const ids = Array.from({ length: 50 }, (_, index) => `id${index}`);
  const assets = Object.fromEntries(ids.map((id, index) => [id, fileUrl(1 + (index % 2))]));
  const api = await startApi(t, assets);
  const config = (await example("contentful.toml")).replace("https://cdn.contentful.com", api.url).replace("https://images.ctfassets.net", files.url);
  const home = await makeDirectory(t, { "contentful.toml": config, "contentful.js": await example("contentful.js") });
  const edge = await startEdge(t, { args: ["--config", join(home, "contentful.toml")], env: ENV });

  await Promise.all(ids.map(async () => (await edge.fetch("/_focalis/health")).text()));
  const seen = await Promise.all(ids.map((id) => look(edge, `/assets/${id}`)));
  assert.deepEqual(seen, ids.map((_, index) => `${index % 2 ? "green" : "red"} miss`));
  assert.ok(api.calls.length <= 5, `${api.calls.length} calls`);

  const calls = api.calls.length;
  assert.equal((await edge.fetch("/assets/id0,id1")).status, 404);
  assert.equal(await look(edge, "/assets/id0"), "red hit");
  assert.equal(api.calls.length, calls);

  assets.id0 = fileUrl(2);
  const hook = { method: "POST", path: "/_focalis/hooks/contentful", headers: {}, body: JSON.stringify({ sys: { type: "Asset", id: "id0" } }) };
  const headers = signRequest(ENV.CONTENTFUL_WEBHOOK_SECRET, hook, Date.now());
  assert.equal((await edge.fetch(hook.path, { ...hook, headers })).status, 200);
  assert.deepEqual([await look(edge, "/assets/id0"), await look(edge, "/assets/id2")], ["green miss", "red hit"]);
});

test("check compiles a script, the log has a failure's line, and SIGHUP takes a new script", async (t) => {
  const config = '[origins.o]\nurl = "."\n[[routes]]\nid = "r"\npath = "/*p"\norigin = "o"\nscript = "s.js"';
  const home = await makeDirectory(t, { "c.toml": config, "s.js": "\nexport const request = (;", "a.png": lastingFile("red").body });
  const args = ["--config", join(home, "c.toml")];
  await assert.rejects(run(BINARY, ["check", ...args]), /SyntaxError.*s\.js:2/);

  await writeFile(join(home, "s.js"), 'export function request(all) {\n  console.log("asked for", all);\n  return all.nope.map();\n}');
  const edge = await startEdge(t, { args: [...args, ...OBSERVED] });
  const response = await edge.fetch("/x.png");
  assert.equal(response.status, 502);
  assert.doesNotMatch(await response.text(), /s\.js|nope/);
  await expectLog(edge, /TypeError.*s\.js:3/);
  await expectLog(edge, /asked for.*x\.png/);

  await writeFile(join(home, "s.js"), 'export const request = (all) => all.map(() => ({ source: "/a.png" }));');
  edge.child.kill("SIGHUP");
  await eventually(async () => assert.match(await look(edge, "/x.png"), /red/));
});
