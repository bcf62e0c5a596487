// The grid of modules. Choosing one shows its points in the table.

import { byId, html, show } from "./dom.js";
import { asText, counted, gauge, shown } from "./format.js";
import { icon } from "./icons.js";
import { loadTone } from "./status.js";

/** @typedef {import("./ups.js").Ups} Ups */

/** @param {Ups} ups @param {number} module @returns {[Tone, string]} */
function condition(ups, module) {
  if (!ups.modules[module]) return ["unknown", "No data"];
  const alarms = ups.alarms.filter((alarm) => alarm.module === module);
  if (alarms[0]) return [alarms[0].severity, counted(alarms.length, "alarm")];
  if (ups.reading("alarm_count", module)?.value === null) return ["unknown", "Partly read"];
  const mode = ups.readings(module).find(({ point }) => point.is_main && point.kind === "label");
  return [mode?.value === "fault" ? "critical" : "good", mode?.value ? asText(mode) : "No alarms"];
}

/** @param {Ups} ups @param {number} module */
function tile(ups, module) {
  const [tone, words] = condition(ups, module);
  const load = ups.reading("output_load", module);
  const amount = typeof load?.value === "number" ? `${Math.round(load.value)} %` : shown(load);
  return html(
    "li",
    {},
    html(
      "button",
      { type: "button", class: `module ${tone}`, "data-module": module },
      html(
        "span",
        { class: "top" },
        html("strong", {}, html("span", { class: "spoken" }, "Module "), String(module)),
        load && html("span", {}, amount),
      ),
      load && gauge(load.value, loadTone(load.value)),
      html("span", { class: "condition" }, icon(tone, tone), words),
    ),
  );
}

/** @param {Ups} ups */
export function showModules(ups) {
  const numbers = ups.moduleNumbers;
  byId("modules-card").hidden = !numbers.length;
  show("modules-tally", `${numbers.length} fitted`, ups.reading("output_load", 1) && ", each with its load");
  show(
    "modules",
    numbers.map((module) => tile(ups, module)),
  );
}
