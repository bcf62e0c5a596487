// The messages of ../feed.rs and ../history.rs, and the page's own types.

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
  /** Of an alarm. */
  name?: string;
  module?: number | null;
  /** Of an event about a server, or about a NUT login with a rule of its own. */
  server?: string;
  login?: string | null;
  reason?: string;
  command?: string;
  outcome?: string;
}

interface Outage {
  start: string;
  end: string | null;
  duration: number;
  start_charge: number | null;
  lowest_charge: number | null;
  estimated?: boolean;
  /** The last reading that showed the outage. Set while there is no contact, and if the end was not seen. */
  last_contact?: string;
  mains_back_by?: string;
}

/** Only the fields that the page uses. */
interface Discharge {
  kind: "test" | "outage" | "drain";
  start: string;
  duration: number;
  result: string | null;
  load: number | null;
  /** In watt-hours. */
  energy: number | null;
  charge_used: number | null;
  lowest_voltage: number | null;
  estimated: boolean;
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
  is_lost_on_battery: boolean;
  shutdown_reason: string | null;
  /** Whole sentences on who must stop, why, and at which limit. */
  stop_notice: string | null;
  state: Record<string, Value>;
  alarm_count: number;
  gravest_alarm: Alarm | null;
}

interface ServerFeed {
  /** The UPS's id. */
  ups: string;
  supply: "mains" | "battery" | "off" | "unknown";
  carries: boolean;
  shutdown_reason: string | null;
}

/** As in `/api/servers`, with only the fields that the page uses. */
interface Server {
  name: string;
  state: string;
  text: string;
  needs: number;
  feeds: ServerFeed[];
  waiting_for: string[];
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
  experimental?: true;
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

type SeriesKey = "output_load" | "input_voltage" | "battery_charge" | "battery_voltage";
type Spread = [low: number, mean: number, high: number];
/** A value is `null` if the bridge ran, but had no reading. */
type Sample = { start: string; end: string } & Record<SeriesKey, Spread | null>;

interface Samples {
  since: string;
  until: string;
  /** The times when the bridge was not running. */
  gaps: { start: string; end: string }[];
  samples: Sample[];
}

/** The UPS that the page shows in full. */
interface Detail {
  /** `null` if the request has given the present `about_tag`. */
  about: About | null;
  about_tag: string;
  link: Link;
  modules: Record<string, boolean>;
  values: Record<string, Value[]>;
  alarms: Alarm[];
  events: UpsEvent[];
}

interface StoreHealth {
  is_lasting: boolean;
  problem: string | null;
  set_aside: string | null;
}

/** An entry of `notify`. */
interface Target {
  label: string;
  problem: string | null;
  waiting: number;
}

interface Message {
  version: string;
  time: string;
  stalled: string | null;
  store: StoreHealth;
  summaries: Summary[];
  detail: Detail | null;
  servers: Server[];
  targets: Target[];
}

/** The parts of `#<id>/<view>/<argument>`. A missing part is empty. */
interface Route {
  id: string;
  view: string;
  argument: string;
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
