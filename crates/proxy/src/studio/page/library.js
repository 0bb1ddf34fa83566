/** Finding a picture: the route, search and pages, or a typed path where the origin has no list. */

import { listAssets } from "./api.js";
import { byId } from "./dom.js";
import { Latest } from "./latest.js";
import { state, update, watch } from "./state.js";
import { showTiles, startTiles } from "./tiles.js";

/** @import { Asset, Listing } from "./api.js" */

const PAGE_SIZE = 24;
const TYPING_PAUSE_MS = 200;

const routeField = byId("route", HTMLSelectElement);
const searchField = byId("search", HTMLInputElement);
const pathForm = byId("open", HTMLFormElement);
const pathField = byId("path", HTMLInputElement);
const previousButton = byId("previous", HTMLButtonElement);
const nextButton = byId("next", HTMLButtonElement);
const retryButton = byId("library-retry", HTMLButtonElement);
const listing = new Latest();

/** The cursors of the pages up to the one shown, and of the one after it. */
let trail = [""];
let nextCursor = "";
/** @type {Asset[]} Pictures opened by path, newest first. */
let recent = [];

/**
 * @param {Asset[]} assets
 * @param {string} message
 * @param {{ failed?: boolean }} [options]
 */
function showList(assets, message, { failed = false } = {}) {
  const messageBox = byId("library-message", HTMLElement);
  messageBox.textContent = message;
  messageBox.classList.toggle("error", failed);
  retryButton.hidden = !failed;
  byId("tiles", HTMLElement).setAttribute("aria-busy", "false");
  byId("pager", HTMLElement).hidden = trail.length === 1 && !nextCursor;
  byId("page-number", HTMLElement).textContent = `Page ${trail.length}`;
  previousButton.setAttribute("aria-disabled", String(trail.length === 1));
  nextButton.setAttribute("aria-disabled", String(!nextCursor));
  showTiles(assets);
}

/**
 * @param {Listing} page
 * @param {string} search
 */
function emptyMessage({ assets, next }, search) {
  if (assets.length > 0) return "";
  if (next) return "Nothing on this page. The next may have more.";
  return search ? `No picture matches “${search}”.` : "This origin has no pictures yet.";
}

/** @param {string[]} cursors The trail that ends at the page to show. */
function loadPage(cursors, delayMs = 0) {
  const route = state.route?.id;
  if (route === undefined) return;
  const search = searchField.value.trim();
  const request = { route, search, cursor: cursors[cursors.length - 1], limit: String(PAGE_SIZE) };
  byId("tiles", HTMLElement).setAttribute("aria-busy", "true");
  listing.start((signal) => listAssets(request, signal), {
    delayMs,
    done(page) {
      [trail, nextCursor] = [cursors, page.next ?? ""];
      const assets = page.assets.map(({ path }) => ({ route, path }));
      showList(assets, emptyMessage(page, search));
      if (!state.asset && assets.length > 0) update({ asset: assets[0] });
    },
    failed(error) {
      [trail, nextCursor] = [cursors, ""];
      showList([], error.message, { failed: true });
    },
  });
}

function showRecent() {
  const assets = recent.filter(({ route }) => route === state.route?.id);
  const hint = `This origin cannot be listed. Type a picture's path, matching ${state.route?.path}`;
  showList(assets, assets.length > 0 ? "Opened recently" : hint);
}

function showRoute() {
  const { route, site } = state;
  routeField.replaceChildren(...site.routes.map(({ id, path }) => new Option(`${id} · ${path}`, id)));
  routeField.value = route?.id ?? "";
  byId("route-field", HTMLElement).hidden = site.routes.length < 2;
  searchField.hidden = !route?.listable;
  pathForm.hidden = !route || route.listable;
  searchField.value = pathField.value = "";
  [trail, nextCursor] = [[""], ""];
  listing.cancel();
  if (!route) return showList([], "The edge has no routes.");
  if (!route.listable) return showRecent();
  showList([], "Loading pictures…");
  loadPage(trail);
}

function rememberSource() {
  const asset = state.source?.asset;
  if (!asset || state.route?.listable) return;
  if (recent.some(({ route, path }) => route === asset.route && path === asset.path)) return;
  recent = [asset, ...recent].slice(0, PAGE_SIZE);
  showRecent();
}

/** @param {string} text A path, or a whole URL as pasted from a page. */
function pathOf(text) {
  if (!/^https?:\/\//i.test(text)) return text.startsWith("/") ? text : `/${text}`;
  try {
    return decodeURIComponent(new URL(text).pathname);
  } catch {
    return `/${text}`;
  }
}

export function startLibrary() {
  startTiles();
  watch(["route"], showRoute);
  watch(["source"], rememberSource);
  routeField.addEventListener("change", () => {
    update({ route: state.site.routes.find(({ id }) => id === routeField.value), asset: null });
  });
  searchField.addEventListener("input", () => loadPage([""], TYPING_PAUSE_MS));
  previousButton.addEventListener("click", () => trail.length > 1 && loadPage(trail.slice(0, -1)));
  nextButton.addEventListener("click", () => nextCursor && loadPage([...trail, nextCursor]));
  retryButton.addEventListener("click", () => loadPage(trail));
  pathForm.addEventListener("submit", (event) => {
    event.preventDefault();
    if (state.route) update({ asset: { route: state.route.id, path: pathOf(pathField.value.trim()) } });
  });
}
