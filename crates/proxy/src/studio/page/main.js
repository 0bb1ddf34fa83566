/** Asks for the editor key, then starts the panels. */

import { keepFragmentCurrent, readFragment, takeKeyFromFragment } from "./address.js";
import { ApiError, getSite, useKey } from "./api.js";
import { startCrops } from "./crops.js";
import { byId } from "./dom.js";
import { keepDrafts } from "./drafts.js";
import { startLibrary } from "./library.js";
import { startMarker } from "./marker.js";
import { startShare } from "./share.js";
import { startSource } from "./source.js";
import { startStage } from "./stage.js";
import { state, update } from "./state.js";
import { startToolbar } from "./toolbar.js";

const KEY_ITEM = "focalis-editor-key";

const keyField = byId("key", HTMLInputElement);
const lock = byId("lock", HTMLButtonElement);
let started = false;

/** @param {string | null} problem `null` shows the studio; any text shows the gate. */
function showGate(problem) {
  const locked = problem !== null;
  byId("gate", HTMLElement).hidden = !locked;
  byId("studio", HTMLElement).hidden = lock.hidden = locked;
  byId("gate-error", HTMLElement).textContent = problem;
  if (locked) keyField.focus();
}

/** Opens the picture that the address names, else the first route. */
function followFragment() {
  const { routes } = state.site;
  const route = routes.find(({ id }) => id === readFragment("route")) ?? routes.at(0) ?? null;
  const path = readFragment("path");
  update({ route, asset: route && path ? { route: route.id, path } : null });
}

function startPanels() {
  followFragment();
  keepFragmentCurrent();
  keepDrafts();
  startSource();
  startLibrary();
  startToolbar();
  startStage();
  startMarker();
  startCrops();
  startShare();
}

/** @param {string} key */
async function unlock(key) {
  useKey(key, () => {
    sessionStorage.removeItem(KEY_ITEM);
    showGate("The edge refused that key.");
  });
  try {
    update({ site: await getSite() });
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 401)) showGate(/** @type {Error} */ (error).message);
    return;
  }
  sessionStorage.setItem(KEY_ITEM, key);
  keyField.value = "";
  showGate(null);
  if (started) return followFragment();
  started = true;
  startPanels();
}

function enter() {
  const key = takeKeyFromFragment() ?? sessionStorage.getItem(KEY_ITEM);
  if (key) unlock(key);
  else showGate("");
}

byId("unlock", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  unlock(keyField.value.trim());
});
lock.addEventListener("click", () => {
  sessionStorage.removeItem(KEY_ITEM);
  useKey("", () => {});
  showGate("");
});
window.addEventListener("hashchange", enter);
enter();
