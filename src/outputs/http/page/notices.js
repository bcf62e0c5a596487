// The active alarms and the recent events.

import { html, show } from "./dom.js";
import { alarmName, clock, inWords, withCode } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {import("./ups.js").Ups} Ups */

/** @param {Element} sign @param {Child} text @param {string} remark @param {string} time */
function notice(sign, text, remark, time) {
  const words = html("span", {}, text, remark && [" ", html("span", { class: "muted" }, remark)]);
  return html("li", {}, sign, words, html("time", { datetime: time }, clock(time)));
}

/** @param {Ups} ups @param {boolean} isLive */
export function showAlarms(ups, isLive) {
  /** @param {Tone} tone @param {string} text */
  const remark = (tone, text) => html("p", { class: "empty" }, icon(tone, tone), text);
  const rows = ups.alarms.map((alarm) =>
    notice(icon(alarm.severity, alarm.severity), alarmName(alarm), inWords(alarm.severity), alarm.first_seen),
  );
  let caveat = !rows.length && remark("good", "No alarms");
  if (!isLive || !ups.link.online) {
    caveat = remark(
      "unknown",
      rows.length ? "Unknown. These were active when last read:" : "Unknown while the UPS can’t be read",
    );
  } else if (ups.reading("alarm_count")?.value === null) {
    caveat = remark("unknown", rows.length ? "Some alarms can’t be read." : "Unknown: not all alarms can be read.");
  }
  show("alarms-tally", rows.length > 0 && `${rows.length}`);
  show("alarms", caveat, html("ul", { class: "notices" }, rows));
}

/** @param {UpsEvent} event @returns {Tone} */
export function toneOf(event) {
  const isRecovery =
    ["alarm_cleared", "link_restored", "server_back"].includes(event.event_type) ||
    ["online", "eco", "not_needed"].includes(event.to ?? "");
  return isRecovery ? "good" : event.severity;
}

/** @param {UpsEvent} event */
function describe(event) {
  const tone = toneOf(event);
  return notice(icon(tone, tone), html("span", {}, withCode(event.text)), "", event.time);
}

/** @param {Ups} ups */
export function showEvents(ups) {
  const rows = ups.events.map(describe).reverse();
  show("events", rows.length ? html("ul", { class: "notices" }, rows) : html("p", { class: "empty" }, "None recorded"));
}
