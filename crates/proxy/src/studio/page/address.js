/** The page's fragment, which names the open picture and never reaches a server. */

import { state, watch } from "./state.js";

/** @param {string} name */
export function readFragment(name) {
  // A key may hold a plus, which URLSearchParams would read as a space.
  return new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get(name);
}

/** @param {Record<string, string | null | undefined>} values */
function writeFragment(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    value ? [`${name}=${encodeURIComponent(value).replaceAll("%2F", "/")}`] : [],
  );
  history.replaceState(null, "", location.pathname + (pairs.length > 0 ? `#${pairs.join("&")}` : ""));
}

/** Takes the editor key out of the address, so that a link copied from there does not carry it. */
export function takeKeyFromFragment() {
  const key = readFragment("key");
  if (key !== null) writeFragment({ route: readFragment("route"), path: readFragment("path") });
  return key;
}

export function keepFragmentCurrent() {
  watch(["route", "asset"], () => writeFragment({ route: state.route?.id, path: state.asset?.path }));
}
