import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";

import ts from "typescript";

import { fileScope } from "./support/cleanup.js";
import { catchAllConfig } from "./support/config.js";
import { REPOSITORY, startEdge } from "./support/edge.js";
import { startOrigin } from "./support/origin.js";
import { coordinatePng, decodePng, pixelAt, solidPng } from "./support/pictures.js";

const EDGE = "https://img.example.com";
const AsyncFunction = (async () => {}).constructor;

/** Each way to write a source, and the file that it names. */
const SOURCES = {
  "/dir/a.png": "/dir/a.png",
  "a.png": "/a.png",
  "./dir/a.png": "/dir/a.png",
  "été 1+2,3.png": "/été 1+2,3.png",
  "/%C3%A9t%C3%A9%201%2B2%2C3.png": "/été 1+2,3.png",
  "100%.png": "/100%.png",
  "/no%231%3F.png": "/no#1?.png",
  "/a.png?v=2#top": "/a.png",
  "https://www.example.com/dir/a.png": "/dir/a.png",
  "//www.example.com/%C3%A9t%C3%A9 1+2,3.png": "/été 1+2,3.png",
  [`${EDGE}/a.png?width=10`]: "/a.png",
};
const FOREIGN = ["https://elsewhere.example/a.png?id=1", "https://www.example.com.example/a.png", "data:image/png,x"];

const FILES = [...new Set(Object.values(SOURCES))];
const colourOf = (file) => [FILES.indexOf(file) * 50, 0, 0];

const scope = fileScope();
const photograph = { body: coordinatePng(1600, 900) };
const origin = await startOrigin(scope, {
  ...Object.fromEntries(FILES.map((file) => [file, { body: solidPng(colourOf(file), 1600, 100) }])),
  "/hero.jpg": photograph,
  "/ada.jpg": photograph,
  "/p/asset-hero.jpg": photograph,
});
const start = (dialect) => startEdge(scope, { config: catchAllConfig(origin.url, [{ id: dialect, dialect }]) });
const edges = { uniform: await start("uniform"), imgix: await start("imgix") };

function fetchFromEdge(url, dialect = "uniform") {
  assert.ok(url.startsWith(`${EDGE}/`), `${url} is not on the edge`);
  return edges[dialect].fetch(url.slice(EDGE.length));
}

async function sizeAt(url, dialect) {
  const { width, height } = await decodePng(await fetchFromEdge(url, dialect));
  return [width, height];
}

/** Splits as a browser does: a URL ends at white space, so it may hold commas. */
function candidatesOf(srcset) {
  return [...srcset.matchAll(/(\S+)\s+(\d+)[wx](?:,\s*|$)/g)].map(([, url, amount]) => ({ url, amount: +amount }));
}

const page = await readFile(join(REPOSITORY, "docs/frontend.md"), "utf8");
const snippets = [...page.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
const untried = new Set(snippets);

/** The code of the snippets in `language` that hold `text`. */
function take(language, text = "") {
  const found = snippets.filter((snippet) => snippet.language === language && snippet.code.includes(text));
  assert.ok(found.length > 0, `the page has no ${language} snippet with "${text}"`);
  for (const snippet of found) untried.delete(snippet);
  return found.map(({ code }) => code);
}

/**
 * Runs a snippet as a module and gives its exports, with the constants in `results`. `globals` are
 * the names that it takes for granted, and `modules` stand in for its imports.
 */
async function evaluate(language, text, { globals = {}, modules = {}, results = [] } = {}) {
  const [code] = take(language, text);
  const { outputText } = ts.transpileModule(code, {
    fileName: `snippet.${language}`,
    compilerOptions: { module: "commonjs", target: "es2022", jsx: "react", esModuleInterop: true },
  });
  const require = (name) => modules[name] ?? createRequire(import.meta.url)(name);
  const names = { exports: {}, require, ...globals };
  const body = `${outputText}\nreturn { ...exports, ${results.join(", ")} };`;
  return new AsyncFunction(...Object.keys(names), body)(...Object.values(names));
}

const helper = await evaluate("js", "export function imageUrl");

/** The `src` and `srcset` of a template, whose expressions `pattern` finds. */
function templateOf(language, pattern) {
  const bindings = [...take(language)[0].matchAll(pattern)].map(([, name, expression]) => `${name}: ${expression}`);
  const render = new Function("imageUrl", "imageSrcset", "src", `return { ${bindings.join(", ")} };`);
  return (src) => render(helper.imageUrl, helper.imageSrcset, src);
}

/** Each gives a function from a source to the attributes of an `<img>` that is 800 wide. */
const COMPONENTS = {
  async React() {
    const React = { createElement: (_, props) => props };
    const { Picture } = await evaluate("jsx", "Picture", { globals: { ...helper, React } });
    return (src) => ({ src: Picture({ src }).src, srcset: Picture({ src }).srcSet });
  },
  Vue: () => templateOf("vue", /:(src|srcset)="(.*?)"/g),
  Svelte: () => templateOf("svelte", /(src|srcset)=\{(.*?\))\}/g),
  async "Next.js"() {
    const { images } = (await evaluate("js", "// next.config.mjs")).default;
    assert.equal(images.loader, "custom");
    const modules = { "./image-url.js": helper };
    const loader = (await evaluate("js", `// ${images.loaderFile.slice(2)}`, { modules })).default;
    return (src) => ({ src: loader({ src, width: 800, quality: undefined }) });
  },
  async Angular() {
    const modules = { "@angular/common": { IMAGE_LOADER: "token" } };
    const { imageLoader } = await evaluate("ts", "IMAGE_LOADER", { globals: helper, modules });
    assert.equal(imageLoader.provide, "token");
    return (src) => ({ src: imageLoader.useValue({ src, width: 800 }) });
  },
};

for (const [framework, load] of Object.entries(COMPONENTS)) {
  test(`${framework}: every way to write a source gives its picture`, async () => {
    const render = await load();
    for (const [source, file] of Object.entries(SOURCES)) {
      const { src, srcset } = render(source);
      const candidates = candidatesOf(srcset ?? "");
      assert.equal(candidates.length, ["Next.js", "Angular"].includes(framework) ? 0 : 4, source);
      for (const { url, amount } of [{ url: src, amount: 800 }, ...candidates]) {
        const shown = await decodePng(await fetchFromEdge(url));
        assert.deepEqual([shown.width, ...pixelAt(shown, 0, 0)], [amount, ...colourOf(file), 255], url);
      }
    }
    for (const source of FOREIGN) assert.deepEqual([render(source).src, render(source).srcset], [source, undefined]);
  });
}

test("HTML: each picture has the size that its markup promises", async () => {
  for (const [tag] of take("html").join("").matchAll(/<(img|source)\b[^>]*>/g)) {
    const attributes = Object.fromEntries([...tag.matchAll(/(\w+)="([^"]*)"/g)].map((match) => match.slice(1)));
    const { src, srcset = "", width, height } = attributes;
    assert.deepEqual(await sizeAt(src ?? srcset), [+width, +height], tag);
    for (const { url, amount } of candidatesOf(srcset)) {
      assert.equal((await sizeAt(url))[0], attributes.sizes ? amount : amount * width, url);
    }
  }
});

test("the clients of other services reach an imgix route", async () => {
  const modules = { unpic: await import("unpic") };
  const { src, srcset } = await evaluate("js", "ImgixClient", { modules, results: ["src", "srcset"] });
  assert.deepEqual(await sizeAt(src, "imgix"), [800, 450]);
  assert.deepEqual(await sizeAt(candidatesOf(srcset)[0].url, "imgix"), [100, 56]);
});

test("a URL of Uniform's works with its host swapped", async () => {
  // A stand-in, since Uniform's package has a licence of its own.
  const imageFrom = (asset) => ({ transform: (box) => ({ url: () => `${asset}?${new URLSearchParams(box)}` }) });
  const { url } = await evaluate("js", "imageFrom", {
    globals: { asset: "https://img.uniform.global/p/asset-hero.jpg" },
    modules: { "@uniformdev/assets": { imageFrom } },
    results: ["url"],
  });
  assert.deepEqual(await sizeAt(url.href), [800, 450]);
});

test("the placeholder has the picture's shape and a colour", async () => {
  const globals = { ...helper, fetch: fetchFromEdge };
  const { style } = await evaluate("js", "aspect-ratio", { globals, results: ["style"] });
  assert.match(style, /^aspect-ratio: 1600 \/ 900; background: #[\da-f]{6}$/);
});

test("every snippet of the page was tried", () => {
  assert.deepEqual([...untried], []);
});
