import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";

import { REPOSITORY } from "./edge.js";

/** The first config on a page of the manual, after `heading` if given, with `origin` as its origins' host. */
export async function documentedConfig(page, origin, heading = "") {
  const text = await readFile(join(REPOSITORY, "docs", page), "utf8");
  assert.ok(text.includes(heading), `${page} has no heading ${heading}`);
  const [, config] = /^```toml\n(.*?)^```$/ms.exec(text.slice(text.indexOf(heading)));
  return config.replaceAll(/https:\/\/[^/"]+/g, origin);
}

/** What is left of a URL when only its host is changed. */
export function withoutHost(url) {
  return url.replace(/^(https?:)?\/\/[^/]+/, "");
}
