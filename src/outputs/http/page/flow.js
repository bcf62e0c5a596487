// The power-flow diagram, as on a UPS's own panel.

import { show, svg } from "./dom.js";
import { asText } from "./format.js";
import { PATHS } from "./icons.js";
import { statusOf } from "./condition.js";

/** @typedef {import("./ups.js").Ups} Ups */
/** @typedef {keyof typeof WIRES} Wire */

/** Each wire, in the direction of its power, and the place and angle of its arrow. */
const WIRES = {
  to_rectifier: { path: "M82 164H146", arrow: [114, 164, 0] },
  from_rectifier: { path: "M206 164H270" },
  to_inverter: { path: "M270 164H334", arrow: [302, 164, 0] },
  from_inverter: { path: "M394 164H458", arrow: [426, 164, 0] },
  to_bypass: { path: "M52 134V78q0-16 16-16H240", arrow: [150, 62, 0] },
  from_bypass: { path: "M300 62H472q16 0 16 16V134", arrow: [390, 62, 0] },
  discharge: { path: "M270 244V164", arrow: [270, 206, -90] },
  charge: { path: "M270 164V244", arrow: [270, 206, 90] },
};

/** @type {Wire[]} */
const DOUBLE_CONVERSION = ["to_rectifier", "from_rectifier", "to_inverter", "from_inverter"];
/** @type {Wire[]} */
const BATTERY = ["discharge", "to_inverter", "from_inverter"];
/** @type {Wire[]} */
const BYPASS = ["to_bypass", "from_bypass"];
/** @type {Wire[]} */
const CHARGING = ["to_rectifier", "from_rectifier", "charge"];

/** @type {Record<string, [Wire[], string]>} */
const ROUTES = {
  online: [DOUBLE_CONVERSION, "from the mains through the rectifier and the inverter to the load"],
  on_battery: [BATTERY, "from the battery through the inverter to the load"],
  battery_test: [BATTERY, "from the battery through the inverter to the load"],
  eco: [BYPASS, "from the mains through the bypass to the load"],
  bypass: [BYPASS, "from the mains through the bypass to the load"],
  maintenance_bypass: [BYPASS, "from the mains through the maintenance bypass to the load"],
  starting: [[], "none to the load"],
  fault: [[], "none to the load"],
  off: [[], "none to the load"],
};

/** @param {Wire} name @param {string} style */
function wire(name, style) {
  const shape = WIRES[name];
  const [x, y, angle] = "arrow" in shape && style.startsWith("live") ? shape.arrow : [];
  return svg(
    "g",
    { class: `wire ${style}`, "data-wire": name },
    svg("path", { d: shape.path }),
    angle !== undefined &&
      svg("path", { class: "arrow", d: "M-6-8 8 0-6 8z", transform: `translate(${x} ${y}) rotate(${angle})` }),
  );
}

/**
 * @param {string} name @param {[number, number]} centre @param {string} style
 * @param {string[]} lines The label, then the values. @param {"below" | "above" | "beside"} side
 * @param {Child} [extra]
 */
function component(name, [x, y], style, lines, side = "below", extra) {
  const { left, top } = { below: { left: 0, top: 52 }, above: { left: 0, top: -42 }, beside: { left: 44, top: -3 } }[
    side
  ];
  return svg(
    "g",
    { class: `unit ${style}`, transform: `translate(${x} ${y})`, "data-unit": name },
    svg("rect", { x: -30, y: -30, width: 60, height: 60, rx: 15 }),
    svg("path", { class: "glyph", d: PATHS[name], transform: "scale(1.5) translate(-12 -12)" }),
    extra,
    lines.map((line, index) =>
      svg(
        "text",
        { class: index ? "reading" : "label", x: left, y: top + 21 * index, "text-anchor": left ? "start" : "middle" },
        line,
      ),
    ),
  );
}

function failedMark() {
  const mark = [svg("circle", { r: 12 }), svg("path", { d: "M-4-4 4 4M4-4-4 4" })];
  return svg("g", { class: "mark", transform: "translate(26 -26)" }, mark);
}

/** @param {Ups} ups @param {Summary} summary @param {boolean} isLive */
export function showFlow(ups, summary, isLive) {
  const status = isLive ? statusOf(summary) : "";
  const route = ROUTES[status];
  const live = route?.[0] ?? [];
  const hasFailed = ups.value("mains_failure") === true;
  const isDischarging =
    live.includes("discharge") || (status === "online" && ups.value("battery_discharging") === true);
  const isCharging = route && !isDischarging && !hasFailed && ups.value("battery_charging") === true;

  /** @param {Wire[]} wires */
  const style = (...wires) => {
    if (!route) return "unsure";
    if (wires.some((wire) => live.includes(wire) || (wire === "discharge" && isDischarging))) return "live";
    return isCharging && wires.some((wire) => CHARGING.includes(wire)) ? "live minor" : "idle";
  };
  /** The value of the first key that the model has. @param {string[]} keys */
  const text = (...keys) => {
    const reading = keys.map((key) => ups.reading(key)).find(Boolean);
    return reading ? asText(reading) : "";
  };
  const charge = ups.value("battery_charge");
  const level = typeof charge === "number" && Math.max(1, Math.min(100, charge) * 0.18);
  const battery = new Set([text("battery_voltage"), text("battery_temperature")].filter(Boolean));
  const wires = /** @type {Wire[]} */ (Object.keys(WIRES)).filter(
    (name) => name !== (isCharging ? "discharge" : "charge"),
  );

  show(
    "flow",
    svg(
      "svg",
      { viewBox: "0 0 540 310", role: "img", "aria-label": `Power flow: ${route?.[1] ?? "unknown"}` },
      wires.map((name) => wire(name, style(name))),
      svg("circle", { class: `joint ${style("to_inverter", "charge")}`, cx: 270, cy: 164, r: 6 }),
      component(
        "mains",
        [52, 164],
        hasFailed ? "failed" : style("to_rectifier", "to_bypass"),
        ["Mains", hasFailed ? "Failed" : text("input_voltage_l1", "input_voltage_l1_l2")],
        "below",
        hasFailed && failedMark(),
      ),
      component("rectifier", [176, 164], style("to_rectifier"), ["Rectifier"]),
      component("inverter", [364, 164], style("to_inverter"), ["Inverter"]),
      component("load", [488, 164], style("from_inverter", "from_bypass"), [
        "Load",
        text("output_power", "output_load"),
      ]),
      component(
        "bypass",
        [270, 62],
        style("to_bypass"),
        [status === "maintenance_bypass" ? "Maintenance bypass" : "Bypass"],
        "above",
      ),
      component(
        "cell",
        [270, 274],
        style("discharge", "charge"),
        ["Battery", [...battery].join(" · ")],
        "beside",
        level
          ? svg("rect", { class: "level", x: -10.5, y: -3.7, width: level, height: 7.4 })
          : svg("path", { class: "glyph", d: "M-7 0h.1M-1.5 0h.1M4 0h.1" }),
      ),
    ),
  );
}
