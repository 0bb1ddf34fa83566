/** The panel of crops: every preset at once, or one crop with free controls. */

import { Card } from "./card.js";
import { controlsFor } from "./controls.js";
import { cropsOf, readParameters } from "./crop.js";
import { byId } from "./dom.js";
import { isCroppable, state, update, watch } from "./state.js";

/** @import { Crop } from "./crop.js" */

const controls = byId("controls", HTMLFormElement);
const presetsButton = byId("show-presets", HTMLButtonElement);
const customButton = byId("show-custom", HTMLButtonElement);

let isCustom = false;
/** @type {Card[]} */
let cards = [];
/** The name of the preset that was selected last, which stays selected from picture to picture. */
let favourite = "";

/** @returns {Crop} */
function customCrop() {
  return { name: "Custom", parameters: readParameters(new FormData(controls)) };
}

/** @returns {Crop[]} */
function cropsToShow() {
  if (!state.source) return [];
  if (isCustom) return [customCrop()];
  return isCroppable() ? cropsOf(state.site) : [{ name: "Original", parameters: {} }];
}

function showCards() {
  for (const card of cards) card.cancel();
  cards = cropsToShow().map((crop) => new Card(crop));
  byId("cards", HTMLElement).replaceChildren(...cards.map(({ item }) => item));
  byId("crops-message", HTMLElement).hidden = Boolean(state.asset) && !state.failure;
  controls.hidden = !isCustom;
  presetsButton.textContent = Object.keys(state.site.presets).length > 0 ? "Presets" : "Common shapes";
  presetsButton.setAttribute("aria-pressed", String(!isCustom));
  customButton.setAttribute("aria-pressed", String(isCustom));

  for (const card of cards) card.refresh();
  const selected = cards.find(({ crop }) => crop.name === favourite) ?? cards.at(0);
  if (selected) selected.select();
  else update({ crop: null, cropSize: null });
}

function showSelection() {
  for (const { button, crop } of cards) button.setAttribute("aria-pressed", String(crop === state.crop));
  if (state.crop && !isCustom && isCroppable()) favourite = state.crop.name;
}

export function startCrops() {
  controls.replaceChildren(...controlsFor(state.site.parameters));
  watch(["asset", "source", "failure"], showCards);
  watch(["point"], () => cards.forEach((card) => card.refresh()));
  watch(["crop"], showSelection);
  for (const button of [presetsButton, customButton]) {
    button.addEventListener("click", () => {
      isCustom = button === customButton;
      showCards();
    });
  }
  controls.addEventListener("input", () => cards.at(0)?.change(customCrop()));
  controls.addEventListener("submit", (event) => event.preventDefault());
}
