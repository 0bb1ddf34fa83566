/** The selected crop as a URL and as an `<img>`, ready to copy. */

import { getPublicUrl } from "./api.js";
import { focalValue, followsPoint, queryText, shapingFit } from "./crop.js";
import { byId } from "./dom.js";
import { Latest, SETTLE_MS } from "./latest.js";
import { candidatesOf, imageMarkup } from "./srcset.js";
import { isCroppable, isEdited, state, watch } from "./state.js";
import { toast } from "./toast.js";

/** @import { Route } from "./api.js" */
/** @import { Crop } from "./crop.js" */

/** A read-only field with its copy button. */
class CopyField {
  #filling = new Latest();
  #key = "";

  /**
   * @param {string} id
   * @param {string} name
   */
  constructor(id, name) {
    this.field = byId(id, HTMLInputElement);
    this.button = byId(`copy-${id}`, HTMLButtonElement);
    this.field.addEventListener("focus", () => this.field.select());
    this.button.addEventListener("click", () => this.#copy(name));
  }

  /**
   * @param {unknown[]} inputs All that the text depends on: equal inputs are not asked for twice.
   * @param {(signal: AbortSignal) => Promise<string>} makeText
   */
  fill(inputs, makeText) {
    const key = JSON.stringify(inputs);
    if (key === this.#key) return;
    this.#key = key;
    this.button.disabled = true;
    this.#filling.start(makeText, {
      delayMs: SETTLE_MS,
      done: (text) => {
        this.field.value = text;
        this.button.disabled = false;
      },
      failed: (error) => this.clear(error.message),
    });
  }

  clear(reason = "") {
    this.#filling.cancel();
    this.#key = this.field.value = "";
    this.field.placeholder = reason;
    this.button.disabled = true;
  }

  /** @param {string} name */
  async #copy(name) {
    try {
      await navigator.clipboard.writeText(this.field.value);
    } catch {
      // Pages on plain HTTP have no clipboard API.
      this.field.select();
      if (!document.execCommand("copy")) return toast("Copy the selected text by hand.", { failed: true });
    }
    toast(`Copied the ${name}.`);
  }
}

const urlField = new CopyField("url", "URL");
const markupField = new CopyField("markup", "HTML");

/**
 * The point, where it can only reach visitors through the URL.
 * @param {Route} route
 * @param {Crop} crop
 */
function pointInUrl(route, crop) {
  return !route.writable && isEdited() && followsPoint(crop) ? { focal: focalValue(state.point) } : undefined;
}

/**
 * Why the route would not serve a URL for the crop, if it would not.
 * @param {Route} route
 * @param {Crop} crop
 */
function obstacleOf(route, crop) {
  if (route.dialect !== "uniform") return `This route takes ${route.dialect} URLs: build them with that client.`;
  if (route.presetsOnly && !crop.isPreset) return "This route serves presets only.";
  if (route.presetsOnly && pointInUrl(route, crop))
    return "This route serves presets only, so no URL can carry the point.";
  return "";
}

/**
 * @param {Route} route
 * @param {Crop} crop
 */
function noteOf(route, crop) {
  if (crop.parameters.text && !crop.isPreset && !route.allowsText)
    return "This route ignores text in a URL. It needs allow_text, signing or a preset.";
  const carried = pointInUrl(route, crop);
  if (carried) return `The URL carries the point as focal=${carried.focal}`;
  if (followsPoint(crop))
    return isEdited() ? "This URL follows your change once you save." : "This URL follows the picture's point.";
  return shapingFit(crop) === "cover" ? "Without focal=asset, this crop ignores the point." : "";
}

function showShare() {
  const { route, source, crop, cropSize, cropWindow } = state;
  byId("share", HTMLElement).hidden = !source;
  const obstacle = route && crop ? obstacleOf(route, crop) : "";
  const note = byId("share-note", HTMLElement);
  byId("share-title", HTMLElement).textContent = crop?.name ?? "";
  note.textContent = note.title = obstacle || (route && crop ? noteOf(route, crop) : "");
  if (!route || !source || !crop || obstacle) {
    urlField.clear();
    return markupField.clear();
  }

  const { asset } = source;
  const carried = pointInUrl(route, crop);
  const query = queryText({ ...(crop.isPreset ? { preset: crop.name } : crop.parameters), ...carried });
  urlField.fill([asset, query], (signal) => getPublicUrl(asset, query, signal));

  const isResponsive = isCroppable() && !route.presetsOnly && crop.parameters.format !== "original";
  if (!cropSize || (isResponsive && !cropWindow)) return markupField.clear();
  const candidates = isResponsive && cropWindow ? candidatesOf(crop, cropSize, cropWindow, state.site.maxSide) : [];
  markupField.fill([asset, query, cropSize, candidates], async (signal) => {
    const [url, ...urls] = await Promise.all(
      [query, ...candidates.map(({ parameters }) => queryText({ ...parameters, ...carried }))].map((text) =>
        getPublicUrl(asset, text, signal),
      ),
    );
    return imageMarkup(
      url,
      cropSize,
      candidates.map(({ width }, index) => ({ width, url: urls[index] })),
    );
  });
}

export function startShare() {
  watch(["route", "source", "point", "saved", "crop", "cropSize", "cropWindow"], showShare);
}
