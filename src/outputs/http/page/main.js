// Ties the feed to the page. The address's fragment names the UPS, so that every URL stays relative.

import { byId, html, show } from "./dom.js";
import { Feed } from "./feed.js";
import { showFlow } from "./flow.js";
import { clock, withCode } from "./format.js";
import { icon } from "./icons.js";
import { showLine } from "./line.js";
import { showModules } from "./modules.js";
import { showAlarms, showEvents } from "./notices.js";
import { needAttention, showOverview, troubled, worstFirst } from "./overview.js";
import { showPhases } from "./phases.js";
import { showPlots } from "./plots.js";
import { owner, search, showPoints } from "./points.js";
import { showStatus } from "./status.js";

const feed = new Feed(render);
let hasNavigated = false;

function showConnection() {
  const { latest, isLive, isLost } = feed;
  const since = latest ? ` since ${clock(latest.time)}` : "";
  const [what, hint] = isLost
    ? [`No connection to the bridge${since}.`, "Check that it runs, and your network. This page keeps trying."]
    : ["The bridge is not polling.", withCode(`It says that ${latest?.stalled}.`)];
  document.body.classList.toggle("is-lost", !isLive);
  show("lost", !isLive && [icon("lost"), html("p", {}, html("strong", {}, what), " ", hint)]);
  show("pulse", isLive && latest ? [html("strong", {}, "Live"), clock(latest.time)] : html("strong", {}, "Not live"));
  show("version", latest && `upsbridge ${latest.version}`);
}

function render() {
  showConnection();
  const { ups, isLive } = feed;
  const all = worstFirst(feed.summaries.values(), isLive);
  const chosen = all.find(({ summary }) => summary.id === ups?.about.id);
  const others = all.filter((judged) => judged !== chosen);
  byId("detail").hidden = !chosen;
  byId("overview").hidden = Boolean(chosen) || !all.length;

  const count = isLive ? troubled(others) : 0;
  const warning = count > 0 && html("span", { class: "note" }, icon("warning", "warning"), needAttention(count));
  show("nav", chosen && others.length > 0 && html("a", { href: "#" }, icon("back"), "All UPSs", warning));
  const first = chosen ?? all[0];
  document.title = first ? `${first.verdict.title} · ${first.summary.name} · upsbridge` : "upsbridge";

  if (ups && chosen) {
    showStatus(ups, chosen.summary, chosen.verdict, isLive);
    showFlow(ups, chosen.summary, isLive);
    showAlarms(ups, isLive);
    showEvents(ups);
    showPhases(ups);
    showPlots(ups.history);
    showModules(ups);
    showLine(ups, isLive);
    showPoints(ups);
  } else {
    showOverview(all, isLive);
  }
  if (hasNavigated && isLive) {
    hasNavigated = false;
    byId(chosen ? "name" : "overview-title").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

function follow() {
  feed.follow(/^#([a-z0-9_-]+)$/.exec(location.hash)?.[1] ?? "");
}

function filterPoints() {
  if (feed.ups) showPoints(feed.ups);
}

addEventListener("hashchange", () => {
  hasNavigated = true;
  owner.value = search.value = "";
  follow();
});
search.addEventListener("input", filterPoints);
owner.addEventListener("change", filterPoints);
byId("modules").addEventListener("click", ({ target }) => {
  const module = target instanceof Element && target.closest("[data-module]")?.getAttribute("data-module");
  if (!module) return;
  owner.value = module;
  search.value = "";
  filterPoints();
  owner.focus({ preventScroll: true });
  byId("points-card").scrollIntoView();
});
follow();
