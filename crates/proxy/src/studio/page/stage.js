/** Shows the open picture and the selected crop's window on it, or why there is no picture. */

import { ApiError, getFacts } from "./api.js";
import { followsPoint, queryOf } from "./crop.js";
import { byId, element } from "./dom.js";
import { Latest, SETTLE_MS } from "./latest.js";
import { isCroppable, state, update, watch } from "./state.js";

/** @type {Record<number, string>} */
const FAILURE_TITLES = {
  404: "No picture at this path",
  415: "This file cannot be cropped",
  422: "This file cannot be cropped",
  502: "The origin failed",
  504: "The origin took too long",
};

const stage = byId("stage", HTMLElement);
const windowBox = byId("window", HTMLElement);
const measuring = new Latest();

/** The title and text that stand in for a picture. */
function placeholder() {
  const { asset, failure } = state;
  if (failure) {
    const title = failure instanceof ApiError ? FAILURE_TITLES[failure.status] : undefined;
    return [title ?? "The picture did not load", failure.message];
  }
  return asset ? ["", "Loading the picture…"] : ["No picture is open", "Choose one to decide what its crops keep."];
}

function showPicture() {
  const { source } = state;
  const [title, text] = placeholder();
  stage.setAttribute("aria-busy", String(state.loading));
  byId("frame", HTMLElement).hidden = !source;
  byId("placeholder", HTMLElement).hidden = Boolean(source);
  byId("placeholder-title", HTMLElement).textContent = title;
  byId("placeholder-text", HTMLElement).textContent = text;
  byId("retry", HTMLElement).hidden = !state.failure;
  byId("picture", HTMLElement).replaceChildren(...(source ? [source.image] : []));
  if (!source) return;
  stage.style.setProperty("--ratio", String(source.facts.width / source.facts.height));
  source.image.alt = "The open picture";
}

function showFaces() {
  const layer = byId("faces", HTMLElement);
  const { faces = [], width = 1, height = 1 } = state.source?.facts ?? {};
  const outlines = faces.map((face) => {
    const outline = element("div", "face");
    const shares = { left: face.x / width, top: face.y / height, width: face.width / width, height: face.height / height };
    for (const [property, share] of Object.entries(shares)) outline.style.setProperty(property, `${share * 100}%`);
    return outline;
  });
  layer.replaceChildren(...outlines);
  layer.hidden = faces.length === 0;
  layer.setAttribute("aria-label", faces.length === 1 ? "1 face found" : `${faces.length} faces found`);
}

function noticeText() {
  if (!state.source) return "";
  if (!isCroppable()) return "An SVG is delivered unchanged, so it cannot be cropped and needs no focal point.";
  const { route } = state;
  if (!route || route.writable) return "";
  const advice = route.dialect === "uniform" && !route.presetsOnly ? " Set it here and copy the URL instead." : "";
  return `This origin is read-only, so a point cannot be saved without a focal store.${advice}`;
}

/** Asks the edge which part of the source the selected crop shows. */
function measureWindow() {
  const { source, crop, point } = state;
  if (!source || !crop || !isCroppable()) return measuring.cancel();
  measuring.start((signal) => getFacts(source.asset, queryOf(crop, point), { fresh: source.fresh, signal }), {
    delayMs: SETTLE_MS,
    done: (facts) => update({ cropWindow: facts.crop }),
    // The crop's card shows the same error.
    failed: () => update({ cropWindow: null }),
  });
}

function showWindow() {
  const { source, crop, cropWindow, point } = state;
  windowBox.hidden = !source || !crop || !cropWindow;
  if (!source || !crop || !cropWindow) return;
  // The window keeps up with a drag by the edge's own rule: centre on the point, push back inside.
  const leading = followsPoint(crop) && !crop.parameters.rect ? point : null;
  for (const [axis, side, edge] of /** @type {const} */ ([
    ["x", "width", "left"],
    ["y", "height", "top"],
  ])) {
    const extent = cropWindow[side] / source.facts[side];
    const start = leading
      ? Math.max(0, Math.min(leading[axis] - extent / 2, 1 - extent))
      : cropWindow[axis] / source.facts[side];
    windowBox.style[edge] = `${start * 100}%`;
    windowBox.style[side] = `${extent * 100}%`;
  }
}

export function startStage() {
  watch(["asset", "source", "loading", "failure"], showPicture);
  watch(["source"], showFaces);
  watch(["route", "source"], () => (byId("notice", HTMLElement).textContent = noticeText()));
  watch(["source", "crop"], () => update({ cropWindow: null }));
  watch(["source", "crop", "point"], measureWindow);
  watch(["cropWindow", "point"], showWindow);
}
