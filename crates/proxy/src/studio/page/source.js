/** Loads the open picture and the facts about it. */

import { getFacts, getPreview, QUICK_ACCEPT } from "./api.js";
import { byId, imageOf } from "./dom.js";
import { draftOf } from "./drafts.js";
import { Latest } from "./latest.js";
import { isEdited, state, update, watch } from "./state.js";

const STAGE_SIDE = 1600;

const freshSwitch = byId("fresh", HTMLInputElement);
const loading = new Latest();

/** Loads the open picture again. What is on screen stays until the new one is there. */
export function reloadSource() {
  const { asset } = state;
  update({ loading: asset !== null, failure: null });
  if (!asset) return loading.cancel();

  const fresh = freshSwitch.checked;
  const side = Math.min(STAGE_SIDE, state.site.maxSide);
  const query = `width=${side}&height=${side}&anim=false`;
  loading.start(
    (signal) =>
      Promise.all([
        getFacts(asset, "", { fresh, signal }),
        getPreview(asset, query, { fresh, signal, accept: QUICK_ACCEPT }).then(imageOf),
      ]),
    {
      done([facts, image]) {
        const draft = state.source && isEdited() ? state.point : draftOf(asset);
        const point = draft === undefined ? facts.focal : draft;
        update({ source: { asset, facts, image, fresh }, saved: facts.focal, point, loading: false });
      },
      failed: (failure) => update({ source: null, failure, loading: false }),
    },
  );
}

export function startSource() {
  watch(["asset"], () => {
    update({ source: null, point: null, saved: null });
    reloadSource();
  });
  freshSwitch.addEventListener("change", reloadSource);
  byId("retry", HTMLButtonElement).addEventListener("click", reloadSource);
}
