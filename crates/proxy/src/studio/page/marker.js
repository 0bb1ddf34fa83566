/** The focal point's marker: where it is shown, and how the pointer and keyboard move it. */

import { byId } from "./dom.js";
import { isCroppable, isEdited, state, update, watch } from "./state.js";

/** @import { Point } from "./api.js" */

/** A press that moves less than this is a click, not a drag. */
const DRAG_THRESHOLD_PX = 4;

/** @type {Record<string, Point | undefined>} */
const DIRECTIONS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

const frame = byId("frame", HTMLElement);
const marker = byId("marker", HTMLButtonElement);

/**
 * The press in progress, or the last one. `grabbed` is the point it began on, if it did.
 * @type {{ start: PointerEvent, grabbed: Point | null, dragged: boolean } | null}
 */
let press = null;

/** The focal point, else where the automatic crop looks. */
const markerPosition = () => state.point ?? state.source?.facts.autoFocal ?? { x: 0.5, y: 0.5 };

/** @param {Point} target */
function moveTo({ x, y }) {
  const tidy = (/** @type {number} */ value) => Math.round(Math.max(0, Math.min(value, 1)) * 1000) / 1000;
  update({ point: { x: tidy(x), y: tidy(y) } });
}

/**
 * @param {MouseEvent} event
 * @returns {Point}
 */
function positionOf(event) {
  const box = frame.getBoundingClientRect();
  return { x: (event.clientX - box.left) / box.width, y: (event.clientY - box.top) / box.height };
}

/** @param {PointerEvent} event */
function onPointerDown(event) {
  if (event.button !== 0 || !isCroppable()) return;
  press = { start: event, grabbed: event.target === marker ? state.point : null, dragged: false };
  frame.setPointerCapture(event.pointerId);
  // A finger may be starting to scroll, so it sets the point only when it has tapped.
  if (!press.grabbed && event.pointerType !== "touch") moveTo(positionOf(event));
}

/** @param {PointerEvent} event */
function onPointerMove(event) {
  if (!press || !frame.hasPointerCapture(event.pointerId)) return;
  const { start, grabbed } = press;
  if (event.pointerType === "touch" && start.target !== marker) return;
  press.dragged ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) >= DRAG_THRESHOLD_PX;
  if (!press.dragged) return;
  const [from, to] = [positionOf(start), positionOf(event)];
  moveTo(grabbed ? { x: grabbed.x + to.x - from.x, y: grabbed.y + to.y - from.y } : to);
}

/** @param {MouseEvent} event */
function onClick(event) {
  if (!isCroppable()) return;
  const byKeyboard = event.detail === 0 && event.target === marker;
  if (byKeyboard) {
    if (state.point) update({ point: null });
    else moveTo(markerPosition());
  } else if (press && !press.dragged) {
    if (!press.grabbed) moveTo(positionOf(press.start));
    // The second half of a double click would remove the point that the first half set.
    else if (event.detail < 2 || press.start.pointerType === "touch") update({ point: null });
  }
  press = null;
  marker.focus({ preventScroll: true });
}

/** @param {KeyboardEvent} event */
function onKeyDown(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const direction = DIRECTIONS[event.key];
  if (direction) {
    const step = event.shiftKey ? 0.1 : 0.01;
    const { x, y } = markerPosition();
    moveTo({ x: x + direction.x * step, y: y + direction.y * step });
  } else if (event.key === "Delete" || event.key === "Backspace") {
    update({ point: null });
  } else {
    return;
  }
  event.preventDefault();
}

function statusText() {
  const { point, route } = state;
  const percent = (/** @type {number} */ value) => `${Math.round(value * 100)}%`;
  const where = point
    ? `Point at ${percent(point.x)} across, ${percent(point.y)} down`
    : "No point: crops are automatic";
  return isEdited() && route?.writable ? `${where} · unsaved` : where;
}

function showMarker() {
  const { x, y } = markerPosition();
  marker.hidden = byId("point-bar", HTMLElement).hidden = !isCroppable();
  marker.style.left = `${x * 100}%`;
  marker.style.top = `${y * 100}%`;
  marker.classList.toggle("automatic", !state.point);
  marker.setAttribute("aria-label", state.point ? "Remove the focal point" : "Set a focal point where auto looks");
  byId("point-status", HTMLOutputElement).value = statusText();
}

export function startMarker() {
  watch(["route", "source", "point", "saved"], showMarker);
  frame.addEventListener("pointerdown", onPointerDown);
  frame.addEventListener("pointermove", onPointerMove);
  frame.addEventListener("click", onClick);
  marker.addEventListener("keydown", onKeyDown);
}
