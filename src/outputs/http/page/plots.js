// The last hour. Each plot is a band from the lowest to the highest value of each step, so no dip is averaged away.

import { html, show, svg } from "./dom.js";
import { duration } from "./format.js";

/** Each plot's name and unit, in the order of a history row. A percentage is always plotted from 0 to at least 100. */
const SERIES = [
  ["Load", "%"],
  ["Input voltage", "V"],
  ["Charge", "%"],
];
/** The plots use the shortest of these windows that holds the history, so they fill up soon after a start. */
const WINDOW_SECONDS = [120, 600, 1800];

/** Unbroken runs of known steps, as `[step, low, high]`. @param {(Span | undefined)[]} spans @param {number} offset */
function runsOf(spans, offset) {
  /** @type {[number, number, number][][]} */
  const runs = [[]];
  spans.forEach((span, index) => {
    if (span && span[0] !== null) runs.at(-1)?.push([offset + index, span[0], span[1]]);
    else runs.push([]);
  });
  return runs.filter((run) => run.length);
}

/** @param {string} unit @param {number} low @param {number} high @returns {[number, number]} */
function scale(unit, low, high) {
  if (unit === "%") return [0, Math.max(100, Math.ceil(high / 50) * 50)];
  const round = high - low > 60 ? 50 : 10;
  return [Math.max(0, Math.floor((low - 1) / round) * round), Math.ceil((high + 1) / round) * round];
}

/**
 * @param {string} name @param {string} unit @param {(Span | undefined)[]} spans
 * @param {number} steps @param {number} seconds
 */
function plot(name, unit, spans, steps, seconds) {
  const runs = runsOf(spans, steps - spans.length);
  const values = runs.flat().flatMap(([, low, high]) => [low, high]);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const [bottom, top] = scale(unit, low, high);
  /** @param {number} value */
  const y = (value) => (100 - (100 * (value - bottom)) / (top - bottom)).toFixed(1);
  const bands = runs.map((run) => {
    const upper = run.map(([step, , high]) => `${step} ${y(high)} ${step + 1} ${y(high)}`);
    const lower = run.map(([step, low]) => `${step + 1} ${y(low)} ${step} ${y(low)}`).reverse();
    return `M${upper.join(" ")} ${lower.join(" ")}z`;
  });
  const known = runs.map((run) => `M${run[0]?.[0]} 0h${run.length}v100h${-run.length}z`);
  const range = values.length ? `${[...new Set([low, high].map(Math.round))].join(" to ")} ${unit}` : "no data";
  return html(
    "figure",
    { class: "plot" },
    html("figcaption", {}, html("strong", {}, name), html("span", { class: "muted" }, range)),
    html(
      "div",
      { class: "scale", "aria-hidden": "true" },
      values.length > 0 && [top, (top + bottom) / 2, bottom].map((tick) => html("span", {}, String(tick))),
    ),
    svg(
      "svg",
      { viewBox: `0 0 ${steps} 100`, preserveAspectRatio: "none", "aria-hidden": "true" },
      svg("path", { class: "known", d: known.join("") }),
      svg("path", { class: "grid", d: `M0 0H${steps}M0 50H${steps}M0 100H${steps}` }),
      svg("path", { class: "band", d: bands.join("") }),
    ),
    html("div", { class: "axis" }, html("span", {}, `${duration(seconds)} earlier`), html("span", {}, "latest")),
  );
}

/** @param {HistorySlice} history */
export function showPlots({ rows, step_seconds: step, max_rows: maxRows }) {
  const seconds = WINDOW_SECONDS.find((seconds) => rows.length * step <= seconds) ?? maxRows * step;
  show(
    "plots",
    SERIES.map(([name = "", unit = ""], column) =>
      plot(
        name,
        unit,
        rows.map((row) => row[column]),
        seconds / step,
        seconds,
      ),
    ),
  );
}
