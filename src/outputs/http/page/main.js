// Renders the page after each message. The URL's fragment names the UPS, so that every URL can stay relative.

import { byId, html, show } from "./dom.js";
import { showFlow } from "./flow.js";
import { clock, withCode } from "./format.js";
import { icon } from "./icons.js";
import { showLine } from "./line.js";
import { showModules } from "./modules.js";
import { showAlarms, showEvents } from "./notices.js";
import { needAttention, showOverview, countTroubled, worstFirst } from "./overview.js";
import { showPhases } from "./phases.js";
import { showPlots } from "./plots.js";
import { owner, search, showPoints } from "./points.js";
import { SseClient } from "./sse.js";
import { showStatus } from "./status.js";

const client = new SseClient(render);
let hasNavigated = false;

function showConnection() {
  const { latest, isLive, isLost } = client;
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
  const { ups, isLive } = client;
  const all = worstFirst(client.summaries.values(), isLive);
  const chosen = all.find(({ summary }) => summary.id === ups?.about.id);
  const others = all.filter((rated) => rated !== chosen);
  byId("detail").hidden = !chosen;
  byId("overview").hidden = Boolean(chosen) || !all.length;

  const count = isLive ? countTroubled(others) : 0;
  const warning = count > 0 && html("span", { class: "note" }, icon("warning", "warning"), needAttention(count));
  show("nav", chosen && others.length > 0 && html("a", { href: "#" }, icon("back"), "All UPSs", warning));
  const first = chosen ?? all[0];
  document.title = first ? `${first.condition.title} · ${first.summary.name} · upsbridge` : "upsbridge";

  if (ups && chosen) {
    showStatus(ups, chosen.summary, chosen.condition, isLive);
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

function subscribe() {
  client.subscribe(/^#([a-z0-9_-]+)$/.exec(location.hash)?.[1] ?? "");
}

function filterPoints() {
  if (client.ups) showPoints(client.ups);
}

addEventListener("hashchange", () => {
  hasNavigated = true;
  owner.value = search.value = "";
  subscribe();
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
subscribe();
