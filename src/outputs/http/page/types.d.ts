// The messages of ../sse.rs, and the page's own types.

/** `null` is unknown. */
type Value = number | string | boolean | null;
type Severity = "info" | "warning" | "critical";
type Tone = Severity | "good" | "unknown";

interface Alarm {
  key: string;
  name: string;
  severity: Severity;
  first_seen: string;
  module: number | null;
}

/** Only the fields that the page uses. */
interface UpsEvent {
  time: string;
  event_type: string;
  severity: Severity;
  text: string;
  to?: string;
  last_status?: string | null;
}

interface Outage {
  start: string;
  end: string | null;
  duration: number;
  start_charge: number | null;
  lowest_charge: number | null;
  estimated?: boolean;
}

interface Summary {
  id: string;
  name: string;
  /** The bridge's summary text, as on the MQTT topic `state/summary`. */
  line: string;
  outage: Outage | null;
  /** Why the UPS is offline. */
  cause: string | null;
  reason: string | null;
  on_battery: boolean | null;
  shutdown_reason: string | null;
  state: Record<string, Value>;
  alarm_count: number;
  gravest_alarm: Alarm | null;
}

interface Point {
  slot: number;
  key: string;
  name: string;
  kind: "flag" | "number" | "label" | "text";
  unit: string | null;
  decimals: number;
  severity: Severity | null;
  is_main: boolean;
  last_module: number;
}

interface About {
  id: string;
  manufacturer: string;
  model: string | null;
  mapping: string;
  device: string;
  unit: number;
  line: string | null;
  points: Point[];
  module_points: Point[];
}

type Counter =
  | "requests"
  | "timeouts"
  | "bad_checksums"
  | "exceptions"
  | "late_replies"
  | "foreign_frames"
  | "junk_bytes"
  | "echoes"
  | "port_errors";
type Link = { online: boolean } & Record<Counter, number>;

/** The lowest and highest value within one step. */
type Span = [number, number] | [null, null];
/** Each row has load, input voltage and charge. */
interface HistorySlice {
  step_seconds: number;
  max_rows: number;
  first: number;
  rows: Span[][];
}

/** The UPS that the page shows in full. A field is `null` if it has not changed. */
interface Detail {
  about: About | null;
  link: Link;
  modules: Record<string, boolean>;
  values: Record<string, Value[]>;
  alarms: Alarm[] | null;
  events: UpsEvent[] | null;
  history: HistorySlice;
}

interface Message {
  version: string;
  time: string;
  stalled: string | null;
  summaries: Summary[];
  detail: Detail | null;
}

/** A point with its value. */
interface Reading {
  point: Point;
  value: Value;
}

/** A UPS's overall condition, as the page shows it. A higher `rank` is worse. */
interface Condition {
  rank: number;
  tone: Tone;
  icon: string;
  title: string;
  text: string;
}

type Child = Node | string | null | undefined | false | Child[];
