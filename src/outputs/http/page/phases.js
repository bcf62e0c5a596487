// Input, bypass and output, with the phases side by side.

import { html, show } from "./dom.js";
import { shown } from "./format.js";

/** @typedef {import("./ups.js").Ups} Ups */

const PHASES = ["l1", "l2", "l3"];
const PAIRS = ["l1_l2", "l2_l3", "l3_l1"];

/** Each side's rows: label, quantity, and key suffixes. @type {Record<string, [string, string, string[]][]>} */
const SIDES = {
  Input: [
    ["Voltage", "voltage", PHASES],
    ["Line to line", "voltage", PAIRS],
    ["Current", "current", PHASES],
  ],
  Bypass: [
    ["Voltage", "voltage", PHASES],
    ["Line to line", "voltage", PAIRS],
  ],
  Output: [
    ["Voltage", "voltage", PHASES],
    ["Line to line", "voltage", PAIRS],
    ["Current", "current", PHASES],
    ["Power", "power", PHASES],
    ["Load", "load", PHASES],
  ],
};

/** @param {Ups} ups */
export function showPhases(ups) {
  const sides = Object.entries(SIDES)
    .map(([side, rows]) => ({
      side,
      frequency: ups.reading(`${side.toLowerCase()}_frequency`),
      rows: rows
        .map(([name, quantity, suffixes]) => ({
          name,
          cells: suffixes.map((suffix) => ups.reading(`${side.toLowerCase()}_${quantity}_${suffix}`)),
        }))
        .filter((row) => row.cells.some(Boolean)),
    }))
    .filter((side) => side.rows.length);
  const columns = [0, 1, 2].filter((column) => sides.some((side) => side.rows.some((row) => row.cells[column])));
  if (!columns.length) return show("phases", html("p", { class: "empty" }, "Nothing is known of the phases."));

  const bodies = sides.map(({ side, frequency, rows }) =>
    html(
      "tbody",
      {},
      html(
        "tr",
        { class: "side" },
        html(
          "th",
          { scope: "rowgroup" },
          side,
          frequency && frequency.value !== null && html("span", { class: "muted" }, shown(frequency)),
        ),
        columns.map((column) =>
          rows.some((row) => row.cells[1])
            ? html("th", { scope: "col", class: "number" }, `L${column + 1}`)
            : html("td", {}),
        ),
      ),
      rows.map(({ name, cells }) =>
        html(
          "tr",
          {},
          html("th", { scope: "row" }, name),
          columns.map((column) => html("td", { class: "number" }, shown(cells[column]))),
        ),
      ),
    ),
  );
  show("phases", html("table", {}, bodies));
}
