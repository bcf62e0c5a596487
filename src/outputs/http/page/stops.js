// Finds in a UPS's events who was told to stop in an outage, and what became of each server afterwards.

/** A NUT client reads an order to stop well within this time. */
const CLIENT_DELAY_MS = 60_000;

/**
 * One stop of one server: the order, and the later events up to the server's return.
 * @typedef {{order: UpsEvent, later: UpsEvent[], isClosed: boolean}} ServerStop
 */

/** Such an event is recorded on a UPS, but says nothing of the UPS's own state. @param {UpsEvent} event */
export function isServerEvent(event) {
  return event.event_type.startsWith("server_");
}

/** @param {UpsEvent} event */
function isStopOrder({ event_type: type, to, reason }) {
  if (type === "shutdown_changed") return to !== "not_needed";
  if (type === "server_stopping") return reason !== "drill";
  return ["shutdown_needed", "shutdown_forced", "client_told"].includes(type);
}

/** Groups the servers' events by the stop that they belong to. @param {UpsEvent[]} events */
export function serverStops(events) {
  /** @type {ServerStop[]} */
  const stops = [];
  /** @type {Map<string, ServerStop>} */
  const latest = new Map();
  for (const event of events) {
    const { event_type: type, server } = event;
    if (!server) continue;
    const stop = latest.get(server);
    if (stop && !stop.isClosed) {
      // The bridge misses a server only once it has given up waking it, but a login after that is still its return.
      if (type !== "server_stopping") stop.later.push(event);
      stop.isClosed = type === "server_stopping" || type === "server_back";
    }
    if (type === "server_stopping") {
      const next = { order: event, later: [], isClosed: false };
      stops.push(next);
      latest.set(server, next);
    }
  }
  return stops;
}

/** A drill is not part of an outage, and neither is the waking that follows it. @param {UpsEvent[]} events */
export function withoutDrills(events) {
  const drills = serverStops(events).filter(({ order }) => order.reason === "drill");
  const drilled = new Set(drills.flatMap(({ order, later }) => [order, ...later]));
  // `client_told` has no field for the server or the reason, so it counts for the order that it closely follows.
  /** @type {UpsEvent | undefined} */
  let order;
  for (const event of events) {
    if (event.event_type !== "client_told") {
      if (isStopOrder(event) || event.reason === "drill") order = event;
    } else if (order?.reason === "drill" && Date.parse(event.time) - Date.parse(order.time) < CLIENT_DELAY_MS) {
      drilled.add(event);
    }
  }
  // A server that is missing can't be told in an outage, whatever has stopped it.
  return events.filter((event) => !drilled.has(event) || event.event_type === "server_missing");
}

/**
 * The events in which someone was told to stop. `events` may begin before the outage and reach into the next one.
 * @param {UpsEvent[]} events @param {Outage} outage @param {Outage | undefined} next
 */
export function stopOrders(events, outage, next) {
  const timeOf = (/** @type {UpsEvent} */ event) => Date.parse(event.time);
  const [start, nextStart] = [Date.parse(outage.start), next ? Date.parse(next.start) : Infinity];
  // An earlier verdict may still stand when the outage begins. No event ends one that was over when the bridge
  // started again, so only the last run counts. No event ends the verdict for one login either.
  const verdictTypes = ["shutdown_changed", "shutdown_needed", "bridge_started", "bridge_stopped"];
  const earlier = events.filter((event) => timeOf(event) < start && verdictTypes.includes(event.event_type));
  const verdict = earlier.filter((event) => !event.login).at(-1);
  const since = verdict && isStopOrder(verdict) ? timeOf(verdict) : start;
  return events.filter((event) => timeOf(event) >= since && timeOf(event) < nextStart && isStopOrder(event));
}
