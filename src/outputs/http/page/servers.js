// The panel of servers: how many are in each state, and each one's state and feeds, the worst first.

import { byId, html, show } from "./dom.js";
import { counted, inWords, unknown, withCode } from "./format.js";
import { icon } from "./icons.js";

/** A longer list is folded after this many rows. */
const FIRST_ROWS = 8;
/** A label or a banner names this many servers, and counts the rest. */
const MAX_NAMES = 3;

/** @typedef {Omit<Condition, "text">} Look */

/** @type {Record<string, Look>} */
const STATES = {
  told_to_stop: { rank: 6, tone: "critical", icon: "power", title: "Told to stop" },
  waiting: { rank: 5, tone: "warning", icon: "clock", title: "Waiting" },
  unprotected: { rank: 4, tone: "warning", icon: "warning", title: "Unprotected" },
  not_connected: { rank: 3, tone: "warning", icon: "offline", title: "Not connected" },
  stopped: { rank: 2, tone: "warning", icon: "moon", title: "Stopped" },
  waking: { rank: 1, tone: "info", icon: "sunrise", title: "Waking" },
  protected: { rank: 0, tone: "good", icon: "good", title: "Protected" },
};
/** @type {Look} */
const NOT_LIVE = { rank: 0, tone: "unknown", icon: "lost", title: "No live data" };
/** @type {Record<string, string>} */
const SUPPLIES = { mains: "on mains", battery: "on battery", off: "output off" };

/** @param {string} state @returns {Look} */
function lookOf(state) {
  return STATES[state] ?? { rank: 1, tone: "unknown", icon: "unknown", title: inWords(state) };
}

/** @param {Server} server */
function isTroubled({ state }) {
  return state !== "protected";
}

/**
 * Within one state, a server with a feed that is not sound comes first. Otherwise the configuration's order stays.
 * @param {Server[]} servers
 */
function worstFirst(servers) {
  const isWeakened = (/** @type {Server} */ { feeds }) => feeds.some((it) => !it.carries || it.supply !== "mains");
  return [...servers].sort(
    (a, b) => lookOf(b.state).rank - lookOf(a.state).rank || Number(isWeakened(b)) - Number(isWeakened(a)),
  );
}

/** The servers' names for each state, in the order of the list. @param {Server[]} servers */
function namesByState(servers) {
  /** @type {Map<string, string[]>} */
  const groups = new Map(servers.map(({ state }) => [state, []]));
  for (const { state, name } of servers) groups.get(state)?.push(name);
  return [...groups];
}

/** As in "a, b and c" or "a, b, c and 7 more". @param {string[]} names */
function someNames(names) {
  const rest = names.length - MAX_NAMES;
  const parts = rest > 0 ? [...names.slice(0, MAX_NAMES), `${rest} more`] : names;
  return [parts.slice(0, -1).join(", "), parts.at(-1)].filter(Boolean).join(" and ");
}

/** @param {Server} server */
function titleOf({ state, waiting_for: awaited }) {
  return state === "waiting" && awaited.length ? `Waiting for ${someNames(awaited)}` : lookOf(state).title;
}

/** @param {Look} look @param {string} text */
function label(look, text) {
  return html("span", { class: `state ${look.tone}` }, icon(look.icon), text);
}

/**
 * The tone, the icon and the words for what a feed does for its server.
 * @param {ServerFeed} feed @returns {[Tone, string, string]}
 */
function roleOf({ supply, carries, shutdown_reason: reason }) {
  if (carries) return supply === "mains" ? ["good", "good", "carries it"] : ["warning", "battery", "carries it"];
  // A feed with a verdict no longer counts as carrying the server, though it may still power it.
  if (reason && supply !== "off") return ["critical", "critical", "calls for a stop"];
  return supply === "unknown"
    ? ["unknown", "unknown", "may not carry it"]
    : ["critical", "critical", "does not carry it"];
}

/** @param {ServerFeed} feed @param {string} upsName @param {boolean} isLive */
function feedLine(feed, upsName, isLive) {
  const [tone, sign, role] = roleOf(feed);
  const words = isLive
    ? [SUPPLIES[feed.supply] ?? unknown(), html("span", { class: "muted" }, `, ${role}`)]
    : unknown();
  return html(
    "li",
    { class: "note" },
    isLive ? icon(sign, tone) : icon("unknown", "unknown"),
    html("span", {}, `${upsName}: `, words),
  );
}

/** @param {Server} server @param {Map<string, string>} upsNames @param {boolean} isLive */
function row(server, upsNames, isLive) {
  const { name, state, needs, feeds } = server;
  const look = isLive ? lookOf(state) : NOT_LIVE;
  return html(
    "li",
    { class: `server ${look.tone}`, "data-server": name },
    html("strong", {}, name),
    label(look, isLive ? titleOf(server) : look.title),
    html("p", { class: "muted" }, isLive ? withCode(server.text) : `Last known state: ${titleOf(server)}.`),
    html(
      "ul",
      { class: "feeds", "aria-label": "Feeds" },
      feeds.map((feed) => feedLine(feed, upsNames.get(feed.ups) ?? feed.ups, isLive)),
      needs > 1 && html("li", { class: "muted" }, `Needs ${needs} of its ${feeds.length} feeds`),
    ),
  );
}

/** @param {Server[]} sorted @param {boolean} isLive */
function counts(sorted, isLive) {
  if (!isLive) return label(NOT_LIVE, "Unknown without live data");
  return namesByState(sorted).map(([state, names]) => {
    const look = lookOf(state);
    return [label(look, `${names.length} ${look.title.toLowerCase()}`), " "];
  });
}

/** Names each folded server that is in trouble, so that the fold hides none. @param {Server[]} folded */
function foldedTrouble(folded) {
  return namesByState(folded.filter(isTroubled)).map(([state, names]) => {
    const look = lookOf(state);
    return html("p", {}, label(look, `Also ${look.title.toLowerCase()}:`), " ", names.join(", "));
  });
}

/** @param {Server[]} servers @param {string} id */
export function fedBy(servers, id) {
  return servers.filter(({ feeds }) => feeds.some(({ ups }) => ups === id));
}

/** A line for the top of a view, since the panel may be out of sight. @param {Server[]} servers */
export function serversNote(servers) {
  const names = worstFirst(servers.filter(isTroubled)).map(({ name }) => name);
  const text = `${counted(names.length, "server")} ${names.length === 1 ? "needs" : "need"} attention: `;
  return names.length > 0 && html("p", { class: "note" }, icon("warning", "warning"), `${text}${someNames(names)}.`);
}

/** The sentence on the servers that are being told to stop. Nothing if there are none. @param {Server[]} servers */
export function toldInWords(servers) {
  const names = servers.filter(({ state }) => state === "told_to_stop").map(({ name }) => name);
  return names.length > 0 && `${someNames(names)} ${names.length === 1 ? "is" : "are"} told to shut down.`;
}

export class ServersPanel {
  #id;
  #isUnfolded = false;

  /** @param {string} id The panel's element. @param {() => void} onChange */
  constructor(id, onChange) {
    this.#id = id;
    byId(id).addEventListener("click", ({ target }) => {
      if (!(target instanceof Element && target.closest("button"))) return;
      this.#isUnfolded = !this.#isUnfolded;
      onChange();
    });
  }

  /** @param {Server[]} servers @param {Summary[]} summaries @param {boolean} isLive */
  show(servers, summaries, isLive) {
    byId(this.#id).hidden = !servers.length;
    if (!servers.length) return show(this.#id);
    const sorted = worstFirst(servers);
    const limit = this.#isUnfolded ? sorted.length : FIRST_ROWS;
    const upsNames = new Map(summaries.map(({ id, name }) => [id, name]));
    const rows = sorted.slice(0, limit).map((server) => row(server, upsNames, isLive));
    // The button is above the list, so that it stays in its place when the list unfolds.
    const button = html(
      "button",
      { type: "button", class: "button", "aria-expanded": String(this.#isUnfolded) },
      this.#isUnfolded ? "Show fewer" : `Show all ${servers.length}`,
    );
    show(
      this.#id,
      html(
        "div",
        { class: "heading" },
        html("h2", {}, "Servers ", html("span", { class: "muted" }, `${servers.length}`)),
        html("p", { class: "counts", role: "status" }, counts(sorted, isLive)),
        servers.length > FIRST_ROWS && button,
      ),
      html("ul", {}, rows),
      html("div", { class: "folded" }, isLive && foldedTrouble(sorted.slice(limit))),
    );
  }
}
