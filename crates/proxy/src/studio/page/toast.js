/** A passing message about something the editor did. */

import { byId } from "./dom.js";

const box = byId("toast", HTMLElement);
let timer = 0;

/**
 * @param {string} message
 * @param {{ failed?: boolean }} [options]
 */
export function toast(message, { failed = false } = {}) {
  box.textContent = message;
  box.classList.toggle("failed", failed);
  window.clearTimeout(timer);
  timer = window.setTimeout(() => box.replaceChildren(), failed ? 9000 : 3500);
}
