// Chooses the view that the URL names, and renders it after each message from the bridge.

import { banner, showConnection, showStore, showTargets } from "./banners.js";
import { byId, html, show } from "./dom.js";
import { Feed } from "./feed.js";
import { showFlow } from "./flow.js";
import { withCode } from "./format.js";
import { showHistory } from "./history.js";
import { icon } from "./icons.js";
import { showLastHour } from "./last-hour.js";
import { showLine } from "./line.js";
import { showModules } from "./modules.js";
import { showAlarms, showEvents } from "./notices.js";
import { needAttention, showOverview, countTroubled, worstFirst } from "./overview.js";
import { showPhases } from "./phases.js";
import { owner, search, showPoints } from "./points.js";
import { showReport } from "./report.js";
import { currentRoute, historyLink } from "./route.js";
import { ServersPanel, fedBy, serversNote, toldInWords } from "./servers.js";
import { showStatus } from "./status.js";

/** @typedef {import("./overview.js").RatedUps} RatedUps */
/** @typedef {"overview" | "detail" | "history" | "report" | "missing"} View Each is the id of its element. */

/** The view for each word that may follow the id in the URL. @type {Map<string, View>} */
const UPS_VIEWS = new Map([
  ["", "detail"],
  ["history", "history"],
  ["outage", "report"],
]);

const feed = new Feed(render);
const overviewServers = new ServersPanel("overview-servers", render);
const detailServers = new ServersPanel("detail-servers", render);
let route = currentRoute();
let hasNavigated = false;

/** @param {RatedUps | undefined} chosen @returns {View} */
function chooseView(chosen) {
  if (!chosen) return route.id ? "missing" : "overview";
  const view = UPS_VIEWS.get(route.view) ?? "missing";
  // Without the bridge, only the summary is known of a UPS that was not open before.
  return view === "detail" && feed.ups?.about.id !== chosen.summary.id ? "overview" : view;
}

/** @param {View} view @param {RatedUps | undefined} chosen @param {RatedUps[]} all */
function showNavigation(view, chosen, all) {
  if (!chosen || view === "overview") return show("nav");
  const { id } = chosen.summary;
  const others = all.filter((rated) => rated !== chosen);
  const count = feed.isLive ? countTroubled(others) : 0;
  const warning = count > 0 && html("span", { class: "note" }, icon("warning", "warning"), needAttention(count));
  show(
    "nav",
    html("a", { href: `#${id}`, "aria-current": view === "detail" && "page" }, "Status"),
    html("a", { href: historyLink(id), "aria-current": view === "history" && "page" }, "History"),
    others.length > 0 && html("a", { href: "#" }, "All UPSs", warning),
  );
}

/** @param {RatedUps | undefined} chosen @param {RatedUps[]} all */
function showMissing(chosen, all) {
  show("missing-title", chosen ? `There is no view “${route.view}”` : `No UPS has the id “${route.id}”`);
  show(
    "known",
    all.map(({ summary: { id, name } }) =>
      html("li", {}, html("a", { href: `#${id}` }, name), " ", html("code", { class: "muted" }, id)),
    ),
  );
}

/** @param {RatedUps[]} all @param {Message} message @param {boolean} isLive */
function showRoom(all, { servers, summaries }, isLive) {
  showOverview(all, isLive);
  show("overview-note", isLive && serversNote(servers));
  overviewServers.show(servers, summaries, isLive);
}

/** @param {import("./ups.js").Ups} ups @param {RatedUps} rated @param {Message} message @param {boolean} isLive */
function showDetail(ups, { summary, condition }, message, isLive) {
  const servers = fedBy(message.servers, summary.id);
  showStatus(ups, summary, condition, servers, isLive);
  detailServers.show(servers, message.summaries, isLive);
  showFlow(ups, summary, isLive);
  showAlarms(ups, isLive);
  showEvents(ups);
  showPhases(ups);
  if (!feed.failure) showLastHour(summary.id);
  showModules(ups);
  showLine(ups, isLive);
  showPoints(ups);
}

/** @param {View} view @param {RatedUps | undefined} rated */
function titleOf(view, rated) {
  if (view === "missing") return "Not found · upsbridge";
  if (!rated) return "upsbridge";
  const isStored = view === "history" || view === "report";
  const subject = view === "history" ? "History" : byId("report-title").textContent;
  return `${isStored ? subject : rated.condition.title} · ${rated.summary.name} · upsbridge`;
}

function render() {
  showConnection(feed);
  const { latest, ups, isLive } = feed;
  if (!latest) return;
  const all = worstFirst(latest.summaries, isLive);
  const chosen = all.find(({ summary }) => (route.id ? summary.id === route.id : all.length === 1));
  const view = chooseView(chosen);
  const isStored = view === "history" || view === "report";
  for (const element of document.querySelectorAll(".view")) element.toggleAttribute("hidden", element.id !== view);
  showNavigation(view, chosen, all);
  showStore(latest.store, isStored);
  showTargets(latest.targets);
  // Someone who reads the history must not miss that servers are being stopped right now.
  const stop =
    isStored &&
    isLive &&
    chosen &&
    (chosen.summary.stop_notice ?? toldInWords(fedBy(latest.servers, chosen.summary.id)));
  show("urgent", stop && banner("critical", "Right now:", withCode(stop)));

  if (view === "missing") showMissing(chosen, all);
  else if (view === "overview" || !chosen) showRoom(all, latest, isLive);
  else if (view === "history") showHistory(chosen.summary, route.argument, isLive);
  else if (view === "report") showReport(chosen.summary, route.argument, latest.time, isLive);
  else if (ups) showDetail(ups, chosen, latest, isLive);
  document.title = titleOf(view, chosen ?? all[0]);

  if (hasNavigated) {
    hasNavigated = false;
    byId(view).querySelector("h1")?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

function filterPoints() {
  if (feed.ups) showPoints(feed.ups);
}

addEventListener("hashchange", () => {
  const before = route;
  route = currentRoute();
  // Choosing another span for the plots leaves the focus and the scrolling as they are.
  hasNavigated = !(route.view === "history" && before.view === "history" && route.id === before.id);
  owner.value = search.value = "";
  if (route.id === before.id) render();
  else feed.follow(route.id);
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
byId("print").addEventListener("click", () => print());
feed.follow(route.id);
