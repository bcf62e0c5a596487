// The events around an outage, as the rows of its report.

import { html } from "./dom.js";
import { alarmName, clockBeside, withCode } from "./format.js";
import { icon } from "./icons.js";
import { toneOf } from "./notices.js";

/** A mains failure raises many alarms. Those that follow each other this closely share one row. */
const ALARM_BURST_MS = 5000;
/** @type {Record<string, string>} */
const ALARM_VERBS = { alarm_raised: "reports", alarm_cleared: "no longer reports" };

/** @typedef {{time: string, tone: Tone, text: Child}} Row */

/** @param {UpsEvent} event @returns {Row} */
export function rowOf(event) {
  return { time: event.time, tone: toneOf(event), text: withCode(event.text) };
}

/** @param {UpsEvent[]} events @returns {Row[]} */
function withAlarmsJoined(events) {
  /** @type {[UpsEvent, ...UpsEvent[]][]} */
  const groups = [];
  for (const event of events) {
    const group = groups.at(-1);
    const isSameKind = group?.[0].event_type === event.event_type && group[0].severity === event.severity;
    const isSoon = group && Date.parse(event.time) - Date.parse(group[0].time) <= ALARM_BURST_MS;
    if (isSameKind && isSoon && ALARM_VERBS[event.event_type]) group.push(event);
    else groups.push([event]);
  }
  return groups.map((group) => {
    const [first] = group;
    if (group.length === 1) return rowOf(first);
    const kind = { info: "notices", warning: "alarms", critical: "critical alarms" }[first.severity];
    const names = group.map(({ name = "", module = null }) => alarmName({ name, module })).join("; ");
    return { ...rowOf(first), text: `The UPS ${ALARM_VERBS[first.event_type]} ${group.length} ${kind}: ${names}.` };
  });
}

/**
 * The events, and rows that mark the outage's own times among them.
 * @param {UpsEvent[]} events @param {Outage} outage
 */
export function timelineRows(events, { start, end, last_contact: contact, mains_back_by: back, estimated }) {
  /** @param {string | null | undefined} time @param {Tone} tone @param {string} text @returns {Row[]} */
  const mark = (time, tone, text) => (time ? [{ time, tone, text: html("strong", {}, text) }] : []);
  return [
    ...mark(start, "warning", estimated ? "The first reading that shows the outage." : "The outage begins."),
    ...withAlarmsJoined(events),
    ...mark(contact, "unknown", "The last reading that shows the outage."),
    ...mark(contact ? back : end, "good", contact ? "The mains is back by this time." : "The outage ends."),
  ].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}

/** @param {Row[]} rows @param {Outage} outage */
export function rowList(rows, outage) {
  const writeTime = clockBeside(outage.start);
  const items = rows.map(({ time, tone, text }) =>
    html("li", {}, html("time", { datetime: time }, writeTime(time)), icon(tone, tone), html("span", {}, text)),
  );
  return html("ul", { class: "timeline" }, items);
}
