// The messages above every view: the connection to the bridge, the state of its store, and its failing targets.

import { html, show } from "./dom.js";
import { clock, sentence, withCode } from "./format.js";
import { icon } from "./icons.js";
import { Refusal } from "./request.js";

/** @typedef {import("./feed.js").Feed} Feed */

/** @param {Tone} tone @param {string} what @param {Child[]} rest */
export function banner(tone, what, ...rest) {
  return html("div", { class: `banner ${tone}` }, icon(tone, tone), html("p", {}, html("strong", {}, what), " ", rest));
}

/** What has happened, and a hint. @param {Feed} feed @returns {[string, Child]} */
function whyNotLive({ latest, failure }) {
  if (!failure) return ["The bridge is not polling.", withCode(`It says that ${latest?.stalled}.`)];
  if (!(failure instanceof Refusal)) {
    const since = latest ? ` since ${clock(latest.time)}` : "";
    return [`No connection to the bridge${since}.`, "Check that it runs, and your network. This page keeps trying."];
  }
  const { status, message } = failure;
  const reason = message && [sentence(message), " "];
  if (status === 401) return ["A password is needed (error 401).", [reason, "Reload this page to log in."]];
  const what = status === 403 ? "Access is refused" : "The bridge is not available";
  return [`${what} (error ${status}).`, [reason, "This page keeps trying."]];
}

/** @param {Feed} feed */
export function showConnection(feed) {
  const { latest, isLive } = feed;
  const [what, hint] = isLive ? [] : whyNotLive(feed);
  document.body.classList.toggle("is-lost", !isLive);
  show("lost", !isLive && [icon("lost"), html("p", {}, html("strong", {}, what), " ", hint)]);
  show("pulse", isLive && latest ? [html("strong", {}, "Live"), clock(latest.time)] : html("strong", {}, "Not live"));
  show("version", latest && `upsbridge ${latest.version}`);
}

/** @param {StoreHealth | undefined} store @param {boolean} isHistoryShown */
export function showStore(store, isHistoryShown) {
  show(
    "store",
    store?.problem &&
      banner(
        "warning",
        "The bridge runs from memory.",
        sentence(store.problem),
        " It still watches the UPS, but a restart would lose its timers and the unsaved history.",
      ),
    isHistoryShown &&
      store?.set_aside &&
      banner(
        "warning",
        "The history was started anew.",
        "Its file was damaged, and is kept as ",
        html("code", {}, store.set_aside),
        ".",
      ),
    isHistoryShown &&
      store?.is_lasting === false &&
      banner("info", "This history is only in memory.", "The demo saves nothing, so its history ends when it stops."),
  );
}

/** @param {Target[]} targets */
export function showTargets(targets) {
  /** @param {Target} target */
  const warn = ({ label, problem, waiting }) =>
    problem &&
    banner(
      "warning",
      `Messages don’t reach the ${label}.`,
      withCode(`The cause: ${problem}.`),
      waiting > 0 && ` Events that wait for it: ${waiting}.`,
    );
  show("targets", targets.map(warn));
}
