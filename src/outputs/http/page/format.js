// Formats values and times for display.

import { html, svg } from "./dom.js";

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });

/** @param {string} label */
export function inWords(label) {
  return label.charAt(0).toUpperCase() + label.slice(1).replaceAll("_", " ");
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Rounds down, since a runtime must not promise too much. @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 1) return `${Math.floor(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h` + (minutes % 60 ? ` ${minutes % 60} min` : "");
}

/** The time of day, with the date unless it is today. @param {string} time */
export function clock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return (isToday ? "" : `${DAY.format(date)}, `) + CLOCK.format(date);
}

/** @param {Reading} reading */
export function asText({ point, value }) {
  if (value === null) return "unknown";
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "string") return point.kind === "label" ? inWords(value) : value;
  if (point.unit === "s" && value > 0 && value % 60 === 0) return duration(value);
  if (point.unit && ["W", "VA", "var", "Wh"].includes(point.unit) && Math.abs(value) >= 1000) {
    return `${(value / 1000).toFixed(value % 100 ? 2 : 1)} k${point.unit}`;
  }
  return `${value.toFixed(point.decimals)} ${point.unit ?? ""}`.trim();
}

export function unknown() {
  return html("span", { class: "no-value" }, "unknown");
}

/** A point that the model lacks is a dash, which is not the same as unknown. @param {Reading | undefined} reading */
export function shown(reading) {
  if (!reading) return html("span", { class: "muted", title: "This model does not report it" }, "–");
  return reading.value === null ? unknown() : asText(reading);
}

/** A bar beside a percentage. @param {Value | undefined} percent @param {Tone} tone */
export function gauge(percent, tone) {
  const isKnown = typeof percent === "number";
  return svg(
    "svg",
    { class: `gauge ${isKnown ? tone : "unknown"}`, "aria-hidden": "true" },
    isKnown && svg("rect", { width: `${Math.max(0, Math.min(100, percent))}%`, height: "100%", rx: 3 }),
  );
}

/** Renders the parts of a bridge's message that are in backticks as code. @param {string} text */
export function withCode(text) {
  return text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

/** @param {Alarm} alarm */
export function alarmName(alarm) {
  return alarm.module ? `Module ${alarm.module}: ${alarm.name}` : alarm.name;
}
