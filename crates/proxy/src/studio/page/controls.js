/** The fields of the Custom panel, made from the edge's table of URL parameters. */

import { element } from "./dom.js";

/** @import { Control, Parameter } from "./api.js" */

/** @param {Control} control */
function fieldFor({ number, choices, hint, initial }) {
  if (choices.length > 0) return element("select", "", ...choices.map(([value, label]) => new Option(label, value)));
  const input = element("input", "");
  if (number) [input.type, input.min, input.max, input.step] = ["number", ...number];
  input.placeholder = hint;
  input.defaultValue = initial;
  return input;
}

/** @param {Parameter[]} parameters */
export function controlsFor(parameters) {
  return parameters.flatMap(({ names: [name = ""], help, control }) => {
    if (!control) return [];
    const field = Object.assign(fieldFor(control), { name, title: help });
    return [element("label", "", `${control.label} `, field)];
  });
}
