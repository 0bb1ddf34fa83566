// Signs a Focalis URL. As a command:
//   FOCALIS_SIGN_KEY=... node sign.js '/a b.jpg' width=400 expires=1900000000
import { createHmac } from "node:crypto";
import { fileURLToPath } from "node:url";

/**
 * Escapes all but A-Z a-z 0-9 - . _ ~
 * @param {string} text
 */
function encode(text) {
  return encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);
}

/**
 * @param {string} key
 * @param {string} path Not percent-encoded, such as "/a b.jpg".
 * @param {Record<string, string | number>} parameters With `expires` in Unix seconds, if it should.
 * @returns {string} The path and query, to put after the edge's address.
 */
export function sign(key, path, parameters) {
  const pairs = Object.entries(parameters)
    .map(([name, value]) => [encode(name), encode(String(value))])
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map((pair) => pair.join("="));
  const url = `${path.split("/").map(encode).join("/")}?${pairs.join("&")}`;
  return `${url}${pairs.length ? "&" : ""}sig=${createHmac("sha256", key).update(url).digest("base64url")}`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [path, ...pairs] = process.argv.slice(2);
  const key = process.env.FOCALIS_SIGN_KEY;
  if (!key || !path) throw new Error("usage: FOCALIS_SIGN_KEY=KEY node sign.js PATH [NAME=VALUE]...");
  console.log(sign(key, path, Object.fromEntries(pairs.map((pair) => pair.split(/=(.*)/s, 2)))));
}
