/** The studio's HTTP API. */

/**
 * @typedef {{ x: number, y: number }} Point Fractions of the upright picture.
 * @typedef {{ x: number, y: number, width: number, height: number }} Rect Source pixels.
 * @typedef {{ route: string, path: string }} Asset
 * @typedef {{ assets: { path: string, bytes: number }[], next: string | null }} Listing
 *
 * @typedef {object} Route
 * @property {string} id
 * @property {string} path
 * @property {string} dialect
 * @property {boolean} listable
 * @property {boolean} writable
 * @property {boolean} allowsText
 * @property {boolean} signed
 * @property {boolean} presetsOnly
 *
 * @typedef {object} Control
 * @property {string} label
 * @property {[string, string, string] | null} number The least value, the greatest and the step.
 * @property {[string, string][]} choices Each value with its label.
 * @property {string} hint
 * @property {string} initial
 *
 * @typedef {{ names: string[], help: string, control: Control | null }} Parameter
 *
 * @typedef {{ routes: Route[], presets: Record<string, string>, maxSide: number, parameters: Parameter[] }} Site
 *
 * @typedef {object} Facts
 * @property {number} width
 * @property {number} height
 * @property {string} format
 * @property {number} bytes
 * @property {number} frames
 * @property {Point | null} focal
 * @property {Point} autoFocal
 * @property {Rect} crop
 * @property {Rect[]} faces
 *
 * @typedef {{ fresh?: boolean, accept?: string, signal?: AbortSignal }} PreviewOptions
 */

const BASE = "/_focalis/studio/api/";

/** What a current browser lists, so that a preview is what a visitor would get. */
const VISITOR_ACCEPT = "image/avif,image/webp,*/*";

/** For pictures that only the studio shows: WebP is quicker to encode than AVIF. */
export const QUICK_ACCEPT = "image/webp,*/*";

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 when no answer came.
   * @param {string} [code]
   */
  constructor(message, status, code) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

let editorKey = "";
let onRefused = () => {};

/**
 * @param {string} key Sent with every later call.
 * @param {() => void} refused Called whenever the edge refuses it.
 */
export function useKey(key, refused) {
  // A header value is bytes, one per character.
  editorKey = String.fromCharCode(...new TextEncoder().encode(key));
  onRefused = refused;
}

/**
 * @param {string} name
 * @param {Record<string, string>} parameters Empty values are left out.
 * @param {{ method?: string, body?: object, accept?: string, signal?: AbortSignal }} [options]
 */
async function call(name, parameters, { method, body, accept = "application/json", signal } = {}) {
  const query = Object.entries(parameters)
    .filter(([, value]) => value !== "")
    .map(([key, value]) => `${key}=${encodeURIComponent(value)}`)
    .join("&");
  const headers = { "x-editor-key": editorKey, accept, ...(body && { "content-type": "application/json" }) };
  const request = { method, headers, body: body && JSON.stringify(body), signal };
  const response = await fetch(BASE + name + (query && `?${query}`), request).catch(() => {
    throw new ApiError("The edge cannot be reached.", 0);
  });
  if (response.ok) return response;

  if (response.status === 401) onRefused();
  const problem = await response.json().catch(() => ({}));
  const message = String(problem.errorMessage ?? `The edge answered with status ${response.status}.`);
  throw new ApiError(message, response.status, problem.code);
}

/** @returns {Promise<Site>} */
export async function getSite() {
  return (await call("site", {})).json();
}

/**
 * @param {{ route: string, search: string, cursor: string, limit: string }} page
 * @param {AbortSignal} signal
 * @returns {Promise<Listing>}
 */
export async function listAssets(page, signal) {
  return (await call("assets", page, { signal })).json();
}

/**
 * @param {Asset} asset
 * @param {string} query
 * @param {PreviewOptions} options
 */
export async function getPreview(asset, query, { fresh, accept = VISITOR_ACCEPT, signal }) {
  return (await call("preview", { ...asset, query, fresh: fresh ? "1" : "" }, { accept, signal })).blob();
}

/**
 * @param {Asset} asset
 * @param {string} query Decides `crop`.
 * @param {PreviewOptions} options
 * @returns {Promise<Facts>}
 */
export async function getFacts(asset, query, options) {
  const blob = await getPreview(asset, `${query && `${query}&`}format=json`, options);
  return JSON.parse(await blob.text());
}

/**
 * The absolute public URL, signed if the route needs it.
 * @param {Asset} asset
 * @param {string} query
 * @param {AbortSignal} signal
 */
export async function getPublicUrl(asset, query, signal) {
  const { url } = await (await call("url", { ...asset, query }, { signal })).json();
  return location.origin + url;
}

/**
 * @param {Asset} asset
 * @param {Point | null} focal
 */
export async function saveFocal(asset, focal) {
  await call("focal", {}, { method: "PUT", body: { ...asset, focal } });
}

/**
 * @param {Asset} asset
 * @returns {Promise<{ sources: number }>}
 */
export async function purge(asset) {
  return (await call("purge", {}, { method: "POST", body: asset })).json();
}
