// Strokes on a grid of 24 by 24. Each tone has its own shape, so colour is never the only sign.

import { svg } from "./dom.js";

const RING = "M12 3a9 9 0 1 0 .01 0";
const CELL = "M3 7.5h16v9H3zM21.5 10.5v3";
const CONVERTER = "M3 3h18v18H3zM21 3 3 21";

/** @type {Record<string, string>} */
export const PATHS = {
  good: `${RING}M8 12.3l2.7 2.7L16 9.5`,
  info: `${RING}M12 11v5.5M12 7.7v.1`,
  warning: "M12 3.5 2.5 20h19zM12 10v4.5M12 17.2v.1",
  critical: "M8.3 3h7.4L21 8.3v7.4L15.7 21H8.3L3 15.7V8.3zM9 9l6 6M15 9l-6 6",
  unknown: `${RING}M9.4 9.5a2.6 2.6 0 1 1 3.9 2.3c-.8 .5-1.3 1-1.3 2M12 16.8v.1`,
  offline: "M9 17H7A5 5 0 0 1 7 7h2M15 7h2a5 5 0 0 1 0 10h-2M7 12h2.5M14.5 12H17M12 2v2.5M12 19.5V22",
  lost: "M7 18a4.5 4.5 0 0 1-.6-9A6 6 0 0 1 18 10.5a3.8 3.8 0 0 1-.5 7.5zM3 3l18 18",
  mains: "M7 22 10.5 3h3L17 22M5 7.5h14M3.5 12h17M8.8 12l7.3 6M15.2 12l-7.3 6M5 7.5v1.5M19 7.5v1.5",
  rectifier: `${CONVERTER}M5.8 8.2q1.5-2.8 3 0t3 0M13.5 15.2h4.7M13.5 18h4.7`,
  inverter: `${CONVERTER}M5.8 6h4.7M5.8 8.8h4.7M12.2 16.3q1.5-2.8 3 0t3 0`,
  battery: `${CELL}M6.5 10.5v3M10 10.5v3`,
  cell: CELL,
  bypass: "M2 17h4v-3a6 6 0 0 1 12 0v3h4",
  load: "M4 4h16v7H4zM4 13h16v7H4zM7.5 7.5h.1M7.5 16.5h.1M12 7.5h5M12 16.5h5",
  power: "M12 3v9M7 6.2a8 8 0 1 0 10 0",
  clock: `${RING}M12 7.5V12l3 2`,
  moon: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5z",
  sunrise: "M3 19h18M7 19a5 5 0 0 1 10 0M12 10V3.5M9 6.5l3-3 3 3M4.5 12.5l1.5 1.2M19.5 12.5 18 13.7",
};

/** Screen readers skip icons, so put one beside text that says the same. @param {string} name @param {Tone} [tone] */
export function icon(name, tone) {
  const attributes = { class: tone ? `icon ${tone}` : "icon", viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
