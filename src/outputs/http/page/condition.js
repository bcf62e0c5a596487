// A UPS's overall condition: the headline that the page shows for it, and its rank in the overview.

import { inWords } from "./format.js";

/** @param {number} rank @param {Tone} tone @param {string} icon @param {string} title @param {string} text */
const condition = (rank, tone, icon, title, text) => ({ rank, tone, icon, title, text });

/** @type {Record<string, Condition>} */
const STATUSES = {
  online: condition(0, "good", "good", "On mains", "The inverter feeds the load, with the battery behind it."),
  eco: condition(5, "good", "good", "Eco mode", "The mains feeds the load directly, and the inverter stands by."),
  battery_test: condition(
    10,
    "info",
    "battery",
    "Battery test",
    "The battery feeds the load for a test. The mains is there.",
  ),
  starting: condition(30, "info", "power", "Starting", "The UPS is starting up, and does not protect the load yet."),
  maintenance_bypass: condition(
    50,
    "warning",
    "bypass",
    "Maintenance bypass",
    "The load is switched around the UPS, and is not protected.",
  ),
  bypass: condition(
    55,
    "warning",
    "bypass",
    "On bypass",
    "The mains feeds the load directly. If it fails, the load may drop.",
  ),
  on_battery: condition(80, "warning", "battery", "On battery", "The battery feeds the load."),
  off: condition(90, "critical", "power", "Output off", "The UPS does not feed the load."),
  fault: condition(95, "critical", "critical", "Fault", "The UPS reports a fault, and does not protect the load."),
};
/** The bridge's reasons for a shutdown. @type {Record<string, Condition>} */
const SHUTDOWNS = {
  battery_low: condition(
    100,
    "critical",
    "battery",
    "Battery low",
    "The load is on a battery that is nearly empty. Shut it down now.",
  ),
  timer: condition(
    100,
    "critical",
    "battery",
    "Time is up",
    "The load has been on battery for as long as it may. Shut it down now.",
  ),
  no_battery_data: condition(
    100,
    "critical",
    "battery",
    "Battery unknown",
    "The load is on battery, and the UPS does not say how much is left. Shut it down now.",
  ),
  output_cut: condition(
    100,
    "critical",
    "power",
    "Output going off",
    "The UPS is about to switch its output off. Shut the load down now.",
  ),
};
/** Replaces the shutdown reason once the output has died in an outage, because the bridge still reports the reason. */
const OUTPUT_LOST = condition(
  100,
  "critical",
  "power",
  "Output off",
  "The mains has failed, and the UPS no longer feeds the load. Shut down whatever still depends on it.",
);
const OVERLOAD = condition(
  65,
  "critical",
  "warning",
  "Overloaded",
  "The load is more than the UPS can carry for long. Switch some of it off.",
);
const OFFLINE = condition(
  70,
  "unknown",
  "offline",
  "UPS offline",
  "The bridge can’t read the UPS, so its state is unknown.",
);
const WAITING = condition(
  35,
  "unknown",
  "offline",
  "Waiting for the UPS",
  "The bridge has just started, and has no answer yet.",
);
const UNKNOWN = condition(
  45,
  "unknown",
  "unknown",
  "Status unknown",
  "The UPS answers, but does not say what feeds the load.",
);
const ALARM_RANKS = { info: 1, warning: 20, critical: 60 };

/** @param {string} status */
export function statusTitle(status) {
  return STATUSES[status]?.title ?? inWords(status);
}

/** An outage can be known when the status is not. @param {Summary} summary */
export function statusOf(summary) {
  return summary.on_battery ? "on_battery" : String(summary.state.status);
}

/** @param {Summary} summary @returns {Condition} */
function supplyCondition(summary) {
  const { state } = summary;
  const shutdown = SHUTDOWNS[String(summary.shutdown_reason)];
  if (shutdown) return state.mains_failure && ["off", "fault"].includes(String(state.status)) ? OUTPUT_LOST : shutdown;
  if (summary.cause) return summary.cause === "starting" ? WAITING : OFFLINE;
  const plain = STATUSES[statusOf(summary)] ?? UNKNOWN;
  if (summary.on_battery && state.mains_failure) return { ...plain, text: `The mains has failed. ${plain.text}` };
  if (state.overload && plain.rank < OVERLOAD.rank) return { ...OVERLOAD, title: `${plain.title}, overloaded` };
  if (plain.tone === "good" && state.battery_low) {
    return {
      ...plain,
      rank: 25,
      tone: "warning",
      icon: "warning",
      text: "The battery is low, and would not last long in an outage.",
    };
  }
  return plain;
}

/** @param {Summary} summary @param {boolean} isLive @returns {Condition} */
export function conditionOf(summary, isLive) {
  const supply = supplyCondition(summary);
  if (!isLive) return condition(supply.rank, "unknown", "lost", "No live data", `Last known state: ${supply.title}.`);
  const severity = summary.gravest_alarm?.severity;
  if (!severity || ALARM_RANKS[severity] <= supply.rank) return supply;
  const rank = ALARM_RANKS[severity];
  // A green tick must not sit on top of an alarm.
  if (supply.tone !== "good" || severity === "info") return { ...supply, rank };
  return { ...supply, rank, tone: severity, icon: severity, title: `${supply.title}, with an alarm` };
}
