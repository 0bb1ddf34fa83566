/** The grid of thumbnails. */

import { getPreview, QUICK_ACCEPT } from "./api.js";
import { byId, element, imageOf } from "./dom.js";
import { draftOf } from "./drafts.js";
import { fileName } from "./labels.js";
import { state, update, watch } from "./state.js";

/** @import { Asset } from "./api.js" */
/** @typedef {{ asset: Asset, button: HTMLButtonElement, thumb: HTMLElement, badge: HTMLElement }} Tile */

const THUMBNAIL = "width=240&height=180&fit=cover&focal=asset&anim=false";

/** Browsers open six connections to a host; the rest are left for the picture being edited. */
const THUMBNAILS_AT_ONCE = 2;

/** @type {Tile[]} */
let tiles = [];
let loading = new AbortController();

/**
 * @param {Asset} asset
 * @param {Asset | null} other
 */
const isSame = (asset, other) => asset.route === other?.route && asset.path === other.path;

/**
 * @param {Asset} asset
 * @returns {Tile}
 */
function makeTile(asset) {
  const thumb = element("span", "thumb");
  const badge = element("span", "unsaved", "Unsaved");
  const button = element("button", "tile", thumb, element("span", "tile-name", fileName(asset.path)), badge);
  thumb.setAttribute("aria-hidden", "true");
  button.title = asset.path;
  button.addEventListener("click", () => isSame(asset, state.asset) || update({ asset }));
  return { asset, button, thumb, badge };
}

/**
 * @param {Tile} tile
 * @param {AbortSignal} signal
 */
async function loadThumbnail({ asset, thumb }, signal) {
  try {
    thumb.replaceChildren(await imageOf(await getPreview(asset, THUMBNAIL, { accept: QUICK_ACCEPT, signal })));
  } catch {
    // Opening the picture gives the reason.
    thumb.replaceChildren("No preview");
  }
}

function showMarks() {
  for (const { asset, button, badge } of tiles) {
    button.setAttribute("aria-current", String(isSame(asset, state.asset)));
    badge.hidden = draftOf(asset) === undefined;
  }
}

/** @param {Asset[]} assets */
export function showTiles(assets) {
  loading.abort();
  const { signal } = (loading = new AbortController());
  tiles = assets.map(makeTile);
  const list = byId("tiles", HTMLElement);
  list.replaceChildren(...tiles.map(({ button }) => element("li", "", button)));
  list.scrollTo(0, 0);
  showMarks();

  const waiting = tiles.values();
  const work = async () => {
    for (const tile of waiting) if (!signal.aborted) await loadThumbnail(tile, signal);
  };
  for (let worker = 0; worker < THUMBNAILS_AT_ONCE; worker++) work();
}

export function startTiles() {
  watch(["asset", "point", "saved", "purged"], showMarks);
  watch(["purged"], () => {
    const tile = tiles.find(({ asset }) => isSame(asset, state.purged));
    if (tile) loadThumbnail(tile, loading.signal);
  });
}
