/** What the panels share. They never call each other: they update this and watch it. */

/** @import { Asset, Facts, Point, Rect, Route, Site } from "./api.js" */
/** @import { Crop } from "./crop.js" */

/**
 * @typedef {object} State
 * @property {Site} site
 * @property {Route | null} route
 * @property {Asset | null} asset The picture being edited.
 * @property {{ asset: Asset, facts: Facts, image: HTMLImageElement, fresh: boolean } | null} source
 *   `asset`, once it has loaded. A new object after each reload.
 * @property {boolean} loading
 * @property {Error | null} failure Why `asset` did not load.
 * @property {Point | null} point The focal point on screen.
 * @property {Point | null} saved The focal point at the origin.
 * @property {Asset | null} purged A new object after each save or purge.
 * @property {Crop | null} crop The selected crop.
 * @property {{ width: number, height: number } | null} cropSize Its size, once rendered.
 * @property {Rect | null} cropWindow The part of the source that it shows.
 */

/** @type {State} */
const current = {
  site: { routes: [], presets: {}, maxSide: 4096, parameters: [] },
  route: null,
  asset: null,
  source: null,
  loading: false,
  failure: null,
  point: null,
  saved: null,
  purged: null,
  crop: null,
  cropSize: null,
  cropWindow: null,
};

/** @type {Readonly<State>} */
export const state = current;

/** @type {{ keys: (keyof State)[], react: () => void }[]} */
const watchers = [];

/**
 * Calls `react` now and whenever one of `keys` gets another value.
 * @param {(keyof State)[]} keys
 * @param {() => void} react
 */
export function watch(keys, react) {
  watchers.push({ keys, react });
  react();
}

/** @param {Partial<State>} change */
export function update(change) {
  const before = { ...current };
  Object.assign(current, change);
  const affected = watchers.filter(({ keys }) => keys.some((key) => before[key] !== current[key]));
  for (const { react } of affected) react();
}

/** Whether the point on screen differs from the origin's. */
export function isEdited() {
  return state.point?.x !== state.saved?.x || state.point?.y !== state.saved?.y;
}

/** Whether the open picture has pixels to crop. An SVG is delivered as it is. */
export function isCroppable() {
  return state.source !== null && state.source.facts.format !== "svg";
}
