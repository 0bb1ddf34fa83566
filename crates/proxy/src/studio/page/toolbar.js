/** The open picture's name and facts, and the actions on it: save, revert and purge. */

import { ApiError, purge, saveFocal } from "./api.js";
import { byId } from "./dom.js";
import { settleDraft } from "./drafts.js";
import { bytesLabel, fileName, formatLabel, sizeLabel } from "./labels.js";
import { reloadSource } from "./source.js";
import { isCroppable, isEdited, state, update, watch } from "./state.js";
import { toast } from "./toast.js";

/** @import { Facts } from "./api.js" */

const saveButton = byId("save", HTMLButtonElement);
const revertButton = byId("revert", HTMLButtonElement);
let saving = false;

const canSave = () => Boolean(state.route?.writable) && isCroppable() && isEdited() && !saving;

/** @param {Facts} facts */
function factsLabel(facts) {
  const frames = facts.frames > 1 ? [`${facts.frames} frames`] : [];
  return [sizeLabel(facts), formatLabel(facts.format), ...frames, bytesLabel(facts.bytes)].join(" · ");
}

function showHeading() {
  const { asset, source } = state;
  const name = byId("asset-name", HTMLElement);
  byId("toolbar", HTMLElement).hidden = !asset;
  name.textContent = name.title = asset?.path.slice(1) ?? "";
  byId("asset-facts", HTMLElement).textContent = source && factsLabel(source.facts);
  document.title = `${asset ? `${fileName(asset.path)} · ` : ""}Focalis Studio`;
}

function showActions() {
  saveButton.hidden = !state.route?.writable;
  // Not `disabled`, which would throw a keyboard user's focus away on saving.
  saveButton.setAttribute("aria-disabled", String(!canSave()));
  revertButton.hidden = !isEdited();
}

async function save() {
  const { asset, route, point } = state;
  if (!asset || !route || !canSave()) return;
  saving = true;
  showActions();
  try {
    await saveFocal(asset, point);
    settleDraft(asset, point);
    const stillOpen = state.asset?.route === asset.route && state.asset.path === asset.path;
    update({ purged: { ...asset }, ...(stillOpen && { saved: point }) });
    // A load that began before the save could bring the old point back.
    if (stillOpen && state.loading) reloadSource();
    toast(point ? "Saved. Every crop now follows the point." : "Saved. Crops are automatic again.");
  } catch (error) {
    if (error instanceof ApiError && error.code === "read_only" && state.route === route) {
      update({ route: { ...route, writable: false } });
    }
    toast(`Not saved: ${/** @type {Error} */ (error).message}`, { failed: true });
  } finally {
    saving = false;
    showActions();
  }
}

async function purgeAsset() {
  const { asset } = state;
  if (!asset) return;
  try {
    const { sources } = await purge(asset);
    toast(sources > 0 ? "Purged the picture and all its crops." : "Purged. Nothing of it was cached.");
    update({ purged: { ...asset } });
    if (state.asset === asset) reloadSource();
  } catch (error) {
    toast(`Not purged: ${/** @type {Error} */ (error).message}`, { failed: true });
  }
}

export function startToolbar() {
  watch(["asset", "source"], showHeading);
  watch(["route", "source", "point", "saved"], showActions);
  saveButton.addEventListener("click", save);
  byId("purge", HTMLButtonElement).addEventListener("click", purgeAsset);
  revertButton.addEventListener("click", () => {
    update({ point: state.saved });
    byId("marker", HTMLButtonElement).focus();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    save();
  });
}
