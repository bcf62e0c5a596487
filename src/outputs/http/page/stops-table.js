// The table in an outage's report: when each server was told to stop, was woken, and was back.

import { html } from "./dom.js";
import { clockBeside, withCode } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {import("./stops.js").ServerStop} ServerStop */

const COLUMNS = [
  { title: "Told to stop", type: "server_stopping" },
  { title: "Woken", type: "server_waking" },
  { title: "Back", type: "server_back" },
];

/** The last try of each command, if it has failed. @param {UpsEvent[]} events */
function failures(events) {
  const tries = events.filter((event) => event.event_type === "server_command");
  return [...new Map(tries.map((event) => [event.command, event])).values()].filter(({ outcome }) => outcome !== "ok");
}

/** @param {ServerStop} stop @param {(time: string) => string} writeTime */
function row({ order, later }, writeTime) {
  const remarks = failures(later).map(({ severity, text }) =>
    html("p", { class: "note" }, icon(severity, severity), html("span", {}, withCode(text))),
  );
  const cells = COLUMNS.map(({ title, type }) => {
    const time = [order, ...later].find((event) => event.event_type === type)?.time;
    const content = time
      ? html("time", { datetime: time }, writeTime(time))
      : html("span", { class: "muted" }, "not recorded");
    return html("td", { "data-label": title }, content);
  });
  return html("tr", {}, html("th", { scope: "row" }, order.server, remarks), cells);
}

/** @param {ServerStop[]} stops @param {Outage} outage */
export function stopsTable(stops, outage) {
  const head = ["Server", ...COLUMNS.map(({ title }) => title)].map((title) => html("th", { scope: "col" }, title));
  const rows = stops.map((stop) => row(stop, clockBeside(outage.start)));
  return html("table", { class: "list stops" }, html("thead", {}, html("tr", {}, head)), html("tbody", {}, rows));
}
