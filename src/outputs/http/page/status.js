// The top of the page: the status in words, and the three figures that matter in an outage.

import { byId, html, show } from "./dom.js";
import {
  alarmName,
  asText,
  clock,
  counted,
  duration,
  gauge,
  inWords,
  percent,
  runtime,
  sentence,
  unknown,
  withCode,
} from "./format.js";
import { icon } from "./icons.js";
import { statusTitle } from "./condition.js";
import { batteryInWords, isOngoing, lengthInWords } from "./outage.js";
import { historyLink, reportLink } from "./route.js";
import { serversNote } from "./servers.js";
import { isServerEvent } from "./stops.js";

/** @typedef {import("./ups.js").Ups} Ups */

/** @param {Condition} condition */
export function headline(condition) {
  return html(
    "p",
    { class: "headline" },
    html("span", { class: "badge" }, icon(condition.icon)),
    html("strong", {}, condition.title),
  );
}

/** Who must stop, why, and at which limit. @param {Summary} summary */
export function stopNotice({ stop_notice: notice }) {
  return notice && html("p", { class: "stop" }, withCode(notice));
}

/** @param {Summary} summary */
export function gravestAlarm({ gravest_alarm: alarm, alarm_count: count }) {
  if (!alarm) return null;
  const more = count > 1 ? `, and ${counted(count - 1, "more alarm")}` : "";
  return html("p", { class: "note" }, icon(alarm.severity, alarm.severity), alarmName(alarm) + more);
}

/** Splits an offline reason, which has the form "what happened; what to try". @param {string} reason */
export function splitReason(reason) {
  const split = reason.lastIndexOf("; ");
  const parts = split < 0 ? [reason] : [reason.slice(0, split), reason.slice(split + 2)];
  return parts.map(sentence);
}

/** @param {string} reason */
function advice(reason) {
  const parts = splitReason(reason).map((part, index) => [
    html("dt", {}, index ? "What to try" : "Why"),
    html("dd", {}, part),
  ]);
  return html("dl", { class: "advice" }, parts);
}

/** The status before contact was lost: a UPS that was on battery has probably run out. @param {Ups} ups */
function lastSeen(ups) {
  // The events include earlier runs, so a loss that other news of the UPS has followed is not the present one.
  const loss = ups.events.filter((event) => event.event_type !== "shutdown_changed" && !isServerEvent(event)).at(-1);
  return (
    loss?.last_status && [` Until ${clock(loss.time)} it was: `, html("strong", {}, statusTitle(loss.last_status)), "."]
  );
}

/**
 * Puts each sentence of the summary on its own row. A start that repeats the headline is only for screen readers.
 * The sentence on shutting down is left out, because the stop notice says more.
 * @param {string} line @param {string} title
 */
function summaryLine(line, title) {
  const repeated = [`${title}, `, `${title}. `].find((start) => `${line}. `.startsWith(start)) ?? "";
  const sentences = line.slice(repeated.length).split(/(?<=\. )(?=Shut down now|The battery is low|Alarm:|Notice:)/);
  return html(
    "p",
    { class: "summary" },
    html("span", { class: "spoken" }, repeated),
    sentences.filter((text) => !text.startsWith("Shut down now")).map((text) => html("span", {}, text)),
  );
}

/** @param {Outage} outage @param {Summary} summary @param {boolean} isLive */
function outageLine(outage, summary, isLive) {
  const isGoingOn = isOngoing(outage, summary, isLive);
  const [start, length] = [clock(outage.start), duration(outage.duration)];
  let when = `${start}, for ${lengthInWords(outage)}.`;
  if (isGoingOn) {
    when = `since ${start}${outage.duration >= 60 ? `, ${outage.estimated ? "about " : ""}${length} so far` : ""}.`;
  } else if (!outage.end) {
    when = `began at ${start}, and had lasted ${length} when it was last seen.`;
  }
  return [
    html("strong", {}, isGoingOn ? "This outage:" : "Last outage:"),
    ` ${when} ${batteryInWords(outage, isGoingOn, clock)} `,
    html("a", { href: reportLink(summary.id, outage) }, "Report"),
    " · ",
    html("a", { href: historyLink(summary.id) }, "All outages"),
  ];
}

/** Shows the numbers in large type and the words in small type. @param {string} text */
function large(text) {
  return text.split(/(-?\d+)/).map((part, index) => (index % 2 ? part : part && html("small", {}, part)));
}

/** @param {Value | undefined} load @returns {Tone} */
export function loadTone(load) {
  return Number(load) > 100 ? "critical" : Number(load) > 80 ? "warning" : "good";
}

/**
 * Charge, runtime and load.
 * @param {Record<string, Value>} state @param {Ups} [ups] Adds a line of detail to each.
 */
export function figures(state, ups) {
  /** @param {string} label @param {string} key @param {(value: number) => string} write @param {Child} below */
  const figure = (label, key, write, below) => {
    if (ups && !ups.reading(key)) return null;
    const value = state[key];
    const amount = html("dd", { class: "amount" }, typeof value === "number" ? large(write(value)) : unknown());
    return html("div", { "data-key": key }, html("dt", {}, label), amount, html("dd", { class: "below" }, below));
  };
  /** @param {string} key */
  const known = (key) => {
    const reading = ups?.reading(key);
    return reading && reading.value !== null && asText(reading);
  };
  const activity = ["charging", "discharging"].find((word) => ups?.value(`battery_${word}`));
  const battery = state.battery_low ? "Low" : activity && inWords(activity);
  return [
    figure("Charge", "battery_charge", percent, [
      gauge(state.battery_charge, state.battery_low ? "critical" : "good"),
      ups && battery,
    ]),
    figure("Runtime", "battery_runtime", runtime, known("battery_runtime") && "at this load"),
    figure("Load", "output_load", percent, [
      gauge(state.output_load, loadTone(state.output_load)),
      known("output_power"),
    ]),
  ];
}

/**
 * @param {Ups} ups @param {Summary} summary @param {Condition} condition
 * @param {Server[]} servers Those that this UPS feeds. @param {boolean} isLive
 */
export function showStatus(ups, summary, condition, servers, isLive) {
  const { manufacturer, model } = ups.about;
  const reason = isLive && summary.cause !== "starting" && summary.reason;
  const hasLine = isLive && !summary.cause;
  byId("hero").className = `card hero ${condition.tone}`;
  show("name", summary.name);
  show("model", model?.startsWith(manufacturer) ? model : `${manufacturer} ${model ?? ""}`);
  show(
    "status-text",
    headline(condition),
    isLive && stopNotice(summary),
    hasLine && summaryLine(summary.line, condition.title),
    html("p", { class: hasLine ? "muted" : "" }, condition.text, reason && lastSeen(ups)),
    reason && advice(reason),
    isLive && serversNote(servers),
  );
  show("outage", summary.outage && outageLine(summary.outage, summary, isLive));
  show("figures", figures(isLive ? summary.state : {}, ups));
}
