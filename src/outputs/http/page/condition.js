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
/** Outranks every other condition. Its text is that of the supply, and the bridge's `stop_notice` gives the reason. */
const STOPPING = condition(100, "critical", "power", "Servers must stop", "");
const OUTPUT_LOST_TEXT = "The mains has failed, and the UPS no longer feeds the load.";
/** Worse than an outage that can be watched, because the battery may be empty by now. */
const LOST_ON_BATTERY = condition(
  85,
  "critical",
  "offline",
  "UPS offline, last seen on battery",
  "The UPS was last seen on battery, and may have run out since.",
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
/** Below this rank are the normal states, a battery test and notices. */
const ATTENTION_RANK = ALARM_RANKS.warning;

/** @param {Condition} condition */
export function needsAttention({ rank }) {
  return rank >= ATTENTION_RANK;
}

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
  if (summary.is_lost_on_battery) return LOST_ON_BATTERY;
  if (summary.cause) return summary.cause === "starting" ? WAITING : OFFLINE;
  const plain = STATUSES[statusOf(summary)] ?? UNKNOWN;
  if (state.mains_failure && ["off", "fault"].includes(statusOf(summary))) return { ...plain, text: OUTPUT_LOST_TEXT };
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

/** @param {Summary} summary @returns {Condition} */
function stopCondition(summary) {
  // Without a verdict for the whole UPS, the order is only for one NUT login, or only for NUT's clients.
  const isForAll = summary.shutdown_reason && summary.shutdown_reason !== "not_needed";
  let title = isForAll ? STOPPING.title : "Some servers must stop";
  if (summary.state.status === "off") title = `Output off, ${title.toLowerCase()}`;
  return { ...STOPPING, title, text: supplyCondition(summary).text };
}

/** @param {Summary} summary @param {boolean} isLive @returns {Condition} */
export function conditionOf(summary, isLive) {
  const supply = summary.stop_notice ? stopCondition(summary) : supplyCondition(summary);
  if (!isLive) return condition(supply.rank, "unknown", "lost", "No live data", `Last known state: ${supply.title}.`);
  const severity = summary.gravest_alarm?.severity;
  if (!severity || ALARM_RANKS[severity] <= supply.rank) return supply;
  const rank = ALARM_RANKS[severity];
  // A harmless state must not hide an alarm.
  if (needsAttention(supply) || severity === "info") return { ...supply, rank };
  return { ...supply, rank, tone: severity, icon: severity, title: `${supply.title}, with an alarm` };
}
