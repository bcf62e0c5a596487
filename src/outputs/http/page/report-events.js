// Loads the events that belong in an outage's report.

import { MAX_ENTRIES } from "./older.js";
import { between, getHistory, getPages } from "./request.js";
import { serverStops, stopOrders, withoutDrills } from "./stops.js";

/** The timeline reaches beyond the outage, to show what led to it and the restart of the bridge's host. */
const EVENTS_BEFORE_MS = 2 * 60_000;
const EVENTS_AFTER_MS = 10 * 60_000;
/** An older verdict that seems to stand has more likely lost the event that ended it. */
const VERDICT_BEFORE_MS = 6 * 3600_000;
/** A server is woken once the battery has charged, or is switched on by someone after the weekend. */
const RETURNS_AFTER_MS = 7 * 24 * 3600_000;
const MAX_EVENT_PAGES = 5;

/** @typedef {{entries: UpsEvent[], isComplete: boolean}} EventPages */

/** @type {{key: string, events: UpsEvent[]} | undefined} */
let earlier;

/** The past does not change, so it is loaded once for each report. @param {string} id @param {number} start */
async function eventsBefore(id, start) {
  const key = `${id} ${start}`;
  const query = { ...between(start - VERDICT_BEFORE_MS, start - EVENTS_BEFORE_MS), last: `${MAX_ENTRIES}` };
  if (earlier?.key !== key) earlier = { key, events: await getHistory(id, "events", query) };
  return earlier.events;
}

/**
 * Loads the events around an outage. From before and after that time, it adds the orders that belong to the outage,
 * and what became of the servers that were told.
 * @param {string} id @param {Outage} outage @param {Outage | undefined} next
 * @param {number} over When the mains was seen again. @param {number} now
 */
export async function loadEvents(id, outage, next, over, now) {
  const start = Date.parse(outage.start);
  const around = between(start - EVENTS_BEFORE_MS, over + EVENTS_AFTER_MS);
  /** @type {[UpsEvent[], EventPages]} */
  const [before, during] = await Promise.all([
    eventsBefore(id, start),
    getPages(id, "events", around, MAX_EVENT_PAGES),
  ]);
  const known = [...before, ...during.entries];
  const orders = new Set(stopOrders(withoutDrills(known), outage, next));
  const stopsIn = (/** @type {UpsEvent[]} */ events) => serverStops(events).filter(({ order }) => orders.has(order));

  const needsMore = during.isComplete && now > over + EVENTS_AFTER_MS && stopsIn(known).some((stop) => !stop.isClosed);
  /** @type {EventPages} */
  const after = needsMore
    ? await getPages(id, "events", between(over + EVENTS_AFTER_MS, over + RETURNS_AFTER_MS), MAX_EVENT_PAGES)
    : { entries: [], isComplete: true };
  const all = [...known, ...after.entries];
  const stops = stopsIn(all);
  const wanted = new Set([...during.entries, ...orders, ...stops.flatMap(({ later }) => later)]);
  const timeline = withoutDrills(all).filter((event) => wanted.has(event));
  const times = timeline.map(({ time }) => Date.parse(time));
  return {
    orders: [...orders],
    stops,
    timeline,
    isComplete: during.isComplete,
    areReturnsComplete: during.isComplete && (after.isComplete || stops.every((stop) => stop.isClosed)),
    // The download must have every row of the timeline, and its `until` is exclusive.
    query: between(Math.min(Date.parse(around.since), ...times), Math.max(Date.parse(around.until) - 1, ...times) + 1),
  };
}
