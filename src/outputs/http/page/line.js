// The health of the line between the bridge and the UPS.

import { html, show } from "./dom.js";
import { icon } from "./icons.js";

/** @type {[Counter, string][]} */
const COUNTERS = [
  ["requests", "Requests"],
  ["timeouts", "Timeouts"],
  ["bad_checksums", "Bad checksums"],
  ["exceptions", "Exceptions"],
  ["late_replies", "Late replies"],
  ["foreign_frames", "Foreign frames"],
  ["junk_bytes", "Junk bytes"],
  ["echoes", "Echoes"],
  ["port_errors", "Port errors"],
];
/** A line that loses more than this share of its requests deserves a look. */
const POOR_SHARE = 0.02;

/** @param {Link} link @param {boolean} isLive @returns {[Tone, string]} */
function condition(link, isLive) {
  if (!isLive) return ["unknown", "Unknown"];
  if (!link.online) return ["critical", "Offline"];
  const share = (link.timeouts + link.bad_checksums) / Math.max(1, link.requests);
  const percent = Math.floor(1000 * (1 - share)) / 10;
  return [share > POOR_SHARE ? "warning" : "good", `${percent} % of requests answered since the bridge started`];
}

/** @param {import("./ups.js").Ups} ups @param {boolean} isLive */
export function showLine({ about, link }, isLive) {
  const [tone, words] = condition(link, isLive);
  const mapping = `mapping ${about.mapping}${about.experimental ? " (experimental)" : ""}`;
  const settings = [about.device, `unit ${about.unit}`, about.line, mapping].filter(Boolean);
  const counters = COUNTERS.map(([key, name]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, link[key].toLocaleString())),
  );
  show(
    "line",
    html(
      "div",
      { class: "route" },
      html("p", { class: "note" }, icon(tone, tone), words),
      html("p", { class: "muted" }, settings.join(" · ")),
    ),
    html("dl", { class: "counters" }, counters),
  );
}
