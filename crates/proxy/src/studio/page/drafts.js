/** Points that were moved but not saved, kept while the editor looks at other pictures. */

import { isEdited, state, watch } from "./state.js";

/** @import { Asset, Point } from "./api.js" */

/** @type {Map<string, Point | null>} */
const drafts = new Map();

/** @param {Asset} asset */
const keyOf = ({ route, path }) => JSON.stringify([route, path]);

/**
 * @param {Asset} asset
 * @returns {Point | null | undefined} `null` for a removed point, `undefined` with no draft.
 */
export function draftOf(asset) {
  return drafts.get(keyOf(asset));
}

/**
 * Forgets the draft of `asset` if it is the point that was just saved.
 * @param {Asset} asset
 * @param {Point | null} saved
 */
export function settleDraft(asset, saved) {
  if (draftOf(asset) === saved) drafts.delete(keyOf(asset));
}

export function keepDrafts() {
  watch(["source", "point", "saved"], () => {
    if (!state.source) return;
    const key = keyOf(state.source.asset);
    if (isEdited() && state.route?.writable) drafts.set(key, state.point);
    else drafts.delete(key);
  });
  window.addEventListener("beforeunload", (event) => {
    if (drafts.size > 0) event.preventDefault();
  });
}
