// Several UPSs at a glance, the worst first.

import { html, show } from "./dom.js";
import { counted } from "./format.js";
import { figures, gravestAlarm, headline, splitReason } from "./status.js";
import { judge } from "./verdict.js";

/** @typedef {{summary: Summary, verdict: Verdict}} Judged */

/** Equals keep the configuration's order. @param {Iterable<Summary>} summaries @param {boolean} isLive @returns {Judged[]} */
export function worstFirst(summaries, isLive) {
  const judged = [...summaries].map((summary) => ({ summary, verdict: judge(summary, isLive) }));
  return judged.sort((a, b) => b.verdict.rank - a.verdict.rank);
}

/** @param {Judged[]} upss */
export function troubled(upss) {
  return upss.filter(({ verdict }) => verdict.tone !== "good").length;
}

/** @param {number} count */
export function needAttention(count) {
  return `${count} ${count === 1 ? "needs" : "need"} attention`;
}

/** @param {Judged} judged @param {boolean} isLive */
function card({ summary, verdict }, isLive) {
  const why = isLive && summary.reason ? splitReason(summary.reason)[0] : verdict.text;
  return html(
    "li",
    {},
    html(
      "a",
      { class: `card brief ${verdict.tone}`, href: `#${summary.id}` },
      html("h2", {}, summary.name),
      headline(verdict),
      (isLive && !summary.cause && gravestAlarm(summary)) || html("p", { class: "note muted" }, html("span", {}, why)),
      html("dl", { class: "figures" }, figures(isLive ? summary.state : {})),
    ),
  );
}

/** @param {Judged[]} upss @param {boolean} isLive */
export function showOverview(upss, isLive) {
  const count = troubled(upss);
  show("tally", counted(upss.length, "UPS"), isLive && (count ? `, of which ${needAttention(count)}` : ", all well"));
  show(
    "upss",
    upss.map((judged) => card(judged, isLive)),
  );
}
