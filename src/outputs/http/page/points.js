// The table of every point, with its search.

import { byId, html, show } from "./dom.js";
import { asText, shown } from "./format.js";
import { icon } from "./icons.js";

/** 30 modules have thousands of points, and a phone must keep up with each update. */
const MAX_ROWS = 800;

export const search = /** @type {HTMLInputElement} */ (byId("search"));
export const owner = /** @type {HTMLSelectElement} */ (byId("owner"));

/** @param {Reading & {name: string}} reading */
function row(reading) {
  const { severity, key } = reading.point;
  const sign = severity && reading.value === true && icon(severity, severity);
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, reading.name),
    html("td", { class: "key" }, html("code", {}, key)),
    html("td", { class: "number" }, sign, shown(reading)),
  );
}

/** @param {import("./ups.js").Ups} ups */
export function showPoints(ups) {
  const modules = ups.moduleNumbers;
  const options = [
    ["", "UPS and modules"],
    ["0", "UPS only"],
    ...modules.map((module) => [`${module}`, `Module ${module}`]),
  ];
  show(
    "owner",
    options.map(([value, name]) => html("option", { value }, name)),
  );
  owner.hidden = !modules.length;

  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const all = (owner.value ? [Number(owner.value)] : [0, ...modules]).flatMap((module) =>
    ups
      .readings(module)
      .map((reading) => ({ ...reading, name: (module ? `Module ${module}: ` : "") + reading.point.name })),
  );
  const found = all.filter((reading) =>
    words.every((word) => `${reading.name} ${reading.point.key} ${asText(reading)}`.toLowerCase().includes(word)),
  );
  /** @param {string} text */
  const remark = (text) => html("tr", {}, html("td", { colspan: 3, class: "muted" }, text));
  show("points-tally", words.length ? `${found.length} of ${all.length}` : `${all.length}`);
  show(
    "points",
    found.slice(0, MAX_ROWS).map(row),
    found.length > MAX_ROWS && remark(`${found.length - MAX_ROWS} more. Search, or choose a module.`),
    !found.length && remark("No point matches."),
  );
}
