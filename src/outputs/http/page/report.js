// The report of one outage, for the screen and for paper.

import { byId, html, show } from "./dom.js";
import { clockBeside, longDate } from "./format.js";
import { csvLink } from "./history.js";
import { Loader } from "./loader.js";
import { freshest, isOngoing, lastTime, outageInWords } from "./outage.js";
import { plots } from "./plots.js";
import { loadEvents } from "./report-events.js";
import { between, getHistory } from "./request.js";
import { historyLink } from "./route.js";
import { stopsTable } from "./stops-table.js";
import { rowList, rowOf, timelineRows } from "./timeline.js";

const REFRESH_MS = 5000;
/** The plots reach beyond the outage by a tenth of its length, and by at least this. */
const MIN_PLOT_MARGIN_MS = 30_000;
/** A time as the bridge writes it. */
const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

/** `null` if no outage has the start that was asked for. @type {Loader<Awaited<ReturnType<typeof load>>>} */
const report = new Loader(draw);
/** @type {{summary: Summary, isLive: boolean} | undefined} */
let shown;

/** @param {Summary} summary @param {string} start @param {number} now By the bridge's clock. */
async function load(summary, start, now) {
  const { id } = summary;
  const began = Date.parse(start);
  if (!TIME.test(start) || Number.isNaN(began) || new Date(began).toISOString() !== start) return null;
  /** @type {Outage[]} */
  const [stored, next] = await getHistory(id, "outages", { since: start, limit: "2" });
  if (stored?.start !== start) return null;

  const outage = freshest(stored, summary);
  const last = isOngoing(outage, summary, true) ? now : lastTime(outage);
  const over = outage.end ? Math.max(last, Date.parse(outage.mains_back_by ?? outage.end)) : Math.max(last, now);
  const margin = Math.max(MIN_PLOT_MARGIN_MS, (last - began) / 10);
  const samplesQuery = between(began - margin, Math.min(last + margin, Math.max(last, now)));
  /** @type {[Awaited<ReturnType<typeof loadEvents>>, Samples]} */
  const [events, samples] = await Promise.all([
    loadEvents(id, outage, next, over, now),
    getHistory(id, "samples", samplesQuery),
  ]);
  return { id, outage, last, events, samples, samplesQuery };
}

/** The answer if the record has no order to stop. @param {Outage} outage @param {boolean} isComplete */
function nobodyInWords({ end, estimated, last_contact: contact }, isComplete) {
  if (!isComplete) return "Nobody was told to stop in the part of the timeline that is shown.";
  if (!estimated && !contact)
    return end ? "Nobody was told to stop." : "Nobody had been told to stop at the last reading.";
  return (
    "The bridge told nobody to stop, but it did not see the whole outage. Servers may have lost power, or have " +
    "stopped by themselves when they lost contact."
  );
}

function drawSummary() {
  const outage = report.value && shown && freshest(report.value.outage, shown.summary);
  const isGoingOn = Boolean(outage && shown && isOngoing(outage, shown.summary, shown.isLive));
  show("report-title", outage ? `Outage of ${longDate(outage.start)}` : "Outage");
  show("report-summary", outage && outageInWords(outage, isGoingOn, clockBeside(outage.start)));
}

function draw() {
  const { value } = report;
  const list = shown && html("a", { href: historyLink(shown.summary.id) }, "list of outages");
  const missing = "No outage with this start is on record. The link may be mistyped, or the record removed. See the ";
  drawSummary();
  show("report-remark", report.remark(), value === null && html("p", {}, missing, list, "."));
  byId("report-body").hidden = byId("report-actions").hidden = !value;
  if (!value) return;

  const { id, outage, last, events, samples } = value;
  const { orders, stops } = events;
  // The orders for single servers are in the table.
  const general = orders.filter((order) => !order.server);
  const cutShort = "Too many events follow to read them all, so a server may have been woken or back later.";
  show(
    "report-stops",
    !orders.length && html("p", {}, nobodyInWords(outage, events.isComplete)),
    general.length > 0 && rowList(general.map(rowOf), outage),
    stops.length > 0 && [
      stopsTable(stops, outage),
      !events.areReturnsComplete && html("p", { class: "empty" }, cutShort),
    ],
  );
  show(
    "report-plots",
    plots(["battery_charge", "output_load", "battery_voltage"], samples, { outage: [Date.parse(outage.start), last] }),
  );
  show(
    "report-timeline",
    rowList(timelineRows(events.timeline, outage), outage),
    !events.isComplete &&
      html("p", { class: "empty" }, `Only the first ${events.timeline.length} events are shown. The CSV file has all.`),
  );
  show(
    "report-downloads",
    csvLink("Events as CSV", id, "events", events.query),
    csvLink("Samples as CSV", id, "samples", value.samplesQuery),
  );
}

/**
 * @param {Summary} summary @param {string} start The outage's start, from the URL.
 * @param {string} now The bridge's time. @param {boolean} isLive
 */
export function showReport(summary, start, now, isLive) {
  shown = { summary, isLive };
  show("report-subject", `${summary.name} · Times are in ${new Intl.DateTimeFormat().resolvedOptions().timeZone}`);
  report.refresh(`${summary.id} ${start}`, REFRESH_MS, () => load(summary, start, Date.parse(now)));
  drawSummary();
}
