/** One crop's live preview, with its size, format, saving and strategy. */

import { getPreview } from "./api.js";
import { followsPoint, queryOf, strategyOf } from "./crop.js";
import { element, imageOf } from "./dom.js";
import { bytesLabel, formatLabel, savingLabel, sizeLabel } from "./labels.js";
import { Latest, SETTLE_MS } from "./latest.js";
import { state, update } from "./state.js";

/** @import { Crop } from "./crop.js" */
/** @import { State } from "./state.js" */

export class Card {
  #view = element("span", "card-view");
  #strategy = element("span", "card-strategy");
  #size = element("span", "card-size");
  #format = element("span", "card-format");
  #bytes = element("span", "card-bytes");
  #saving = element("span", "card-saving");
  #rendering = new Latest();
  /** @type {{ source: State["source"], query: string } | null} */
  #requested = null;
  /** @type {State["cropSize"]} */
  #outputSize = null;

  /** @param {Crop} crop */
  constructor(crop) {
    this.crop = crop;
    const caption = element(
      "span",
      "card-caption",
      element("span", "card-row", element("span", "card-name", crop.name), this.#strategy),
      element("span", "card-row", this.#size, this.#format),
      element("span", "card-row", this.#bytes, this.#saving),
    );
    this.button = element("button", "card", this.#view, caption);
    this.button.addEventListener("click", () => this.select());
    this.item = element("li", "", this.button);
  }

  select() {
    // A second click on a card that failed tries again.
    if (!this.#requested) this.refresh();
    update({ crop: this.crop, cropSize: this.#outputSize });
  }

  /**
   * Shows another crop in this card, which keeps its picture until the new one is there.
   * @param {Crop} crop
   */
  change(crop) {
    this.crop = crop;
    this.#outputSize = null;
    this.#requested = null;
    this.select();
  }

  /** Renders again if the source or the query has changed. */
  refresh() {
    const { source, point } = state;
    if (!source) return this.cancel();
    const query = queryOf(this.crop, point);
    this.#strategy.textContent = strategyOf(this.crop, point);
    this.#strategy.classList.toggle("pointed", followsPoint(this.crop) && point !== null);
    if (this.#requested?.source === source && this.#requested.query === query) return;

    this.#requested = { source, query };
    this.button.setAttribute("aria-busy", "true");
    this.#rendering.start(
      async (signal) => {
        const blob = await getPreview(source.asset, query, { fresh: source.fresh, signal });
        return { blob, content: blob.type.startsWith("image/") ? await imageOf(blob) : await blob.text() };
      },
      {
        delayMs: this.#view.hasChildNodes() ? SETTLE_MS : 0,
        done: ({ blob, content }) => this.#show(content, blob, source.facts.bytes),
        failed: (error) => {
          this.#requested = null;
          this.#show(element("span", "error", error.message));
        },
      },
    );
  }

  cancel() {
    this.#rendering.cancel();
    this.#requested = null;
  }

  /**
   * @param {HTMLElement | string} content
   * @param {Blob} [blob] The answer, unless it failed.
   * @param {number} [sourceBytes]
   */
  #show(content, blob, sourceBytes = 0) {
    const isImage = content instanceof HTMLImageElement;
    this.#outputSize = isImage ? { width: content.naturalWidth, height: content.naturalHeight } : null;
    this.#view.replaceChildren(content);
    this.#size.textContent = this.#outputSize && sizeLabel(this.#outputSize);
    this.#format.textContent = blob ? formatLabel(blob.type) : "";
    this.#bytes.textContent = blob ? bytesLabel(blob.size) : "";
    this.#saving.textContent = blob ? savingLabel(blob.size, sourceBytes) : "";
    this.#saving.classList.toggle("smaller", blob !== undefined && blob.size < sourceBytes);
    this.button.setAttribute("aria-busy", "false");
    if (state.crop === this.crop) update({ cropSize: this.#outputSize });
  }
}
