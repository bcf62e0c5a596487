//! Writes a dump as the YAML text of its file.

use super::window::Window;
use super::{Dump, FORMAT, Location, ReadOutcome};
use crate::mapping::Line;
use crate::text::{Range, yaml_text};

/// A line of values ends before each address that is a multiple of this, so that an address is easy to find.
const VALUES_PER_LINE: u16 = 10;
const BITS_PER_LINE: u16 = 20;

const HEADER: &str = r#"# A UPS's raw Modbus replies, from `upsbridge read --dump`.
# Please name the UPS, and add what its panel showed. Take the # off each line that you fill in.
ups: ""
panel:
  # status: online
  # input_voltage_l1: 230 V
  # output_voltage_l1: 230 V
  # output_frequency: 50.0 Hz
  # output_power: 8.2 kW
  # output_load: 40 %
  # battery_voltage: 540 V
  # battery_charge: 100 %
  # battery_runtime: 45 min
"#;

impl Dump {
    pub fn render(&self) -> String {
        let Line { baud, mode, parity, data_bits, stop_bits } = self.line;
        let mut lines = vec![
            HEADER.into(),
            format!("dump_format: {FORMAT}"),
            format!("upsbridge: {}", env!("CARGO_PKG_VERSION")),
            format!("taken: {}", self.taken),
            format!("mapping: {}", yaml_text(&self.mapping)),
            format!("identity: {}", self.identity),
            format!("complete: {}", self.is_complete),
            format!("unit: {}", self.unit),
            format!(
                "line: {{baud: {baud}, mode: {mode}, parity: {parity}, data_bits: {data_bits}, stop_bits: {stop_bits}}}"
            ),
        ];
        if let Some(base) = self.address_base {
            lines.push(format!("address_base: {base}"));
        }
        if !self.windows.is_empty() {
            lines.push("windows:".into());
        }
        lines.extend(self.windows.iter().map(render_window));
        lines.push("replies:  # addresses as on the wire, from 0".into());
        let outcomes: Vec<(Location, ReadOutcome)> =
            self.outcomes.iter().map(|(location, outcome)| (*location, *outcome)).collect();
        lines.extend(outcomes.chunk_by(share_a_line).map(render_replies));
        lines.join("\n") + "\n"
    }
}

fn render_window(window: &Window) -> String {
    let addresses: Vec<String> = window.addresses.iter().map(Range::to_string).collect();
    let mut keys = vec![format!("{}: [{}]", window.table.name(), addresses.join(", "))];
    if let Some(function) = window.function {
        keys.push(format!("function: {function:#04X}"));
    }
    if window.is_function_refused {
        keys.push("function_refused: true".into());
    }
    if let Some((selector, echo)) = window.selector_and_echo {
        keys.push(format!("selector: {selector}, echo: {echo}"));
    }
    format!("  - {{{}}}", keys.join(", "))
}

fn share_a_line((a, outcome_a): &(Location, ReadOutcome), (b, outcome_b): &(Location, ReadOutcome)) -> bool {
    let width = if b.table.holds_bits() { BITS_PER_LINE } else { VALUES_PER_LINE };
    let are_alike = match (outcome_a, outcome_b) {
        (ReadOutcome::Value(_), ReadOutcome::Value(_)) => !b.address.is_multiple_of(width),
        _ => outcome_a == outcome_b,
    };
    are_alike && (a.module, a.table, a.address.checked_add(1)) == (b.module, b.table, Some(b.address))
}

fn render_replies(run: &[(Location, ReadOutcome)]) -> String {
    let (first, outcome) = run[0];
    let addresses = Range { first: first.address.into(), last: run[run.len() - 1].0.address.into() };
    let module = if first.module == 0 { String::new() } else { format!("module: {}, ", first.module) };
    let value = |(_, outcome): &(Location, ReadOutcome)| {
        if let ReadOutcome::Value(value) = outcome { Some(value.to_string()) } else { None }
    };
    let outcome = match outcome {
        ReadOutcome::Value(_) => format!("values: [{}]", run.iter().filter_map(value).collect::<Vec<_>>().join(", ")),
        ReadOutcome::Refused(exception) => format!("refused: {}", exception.0),
        ReadOutcome::Unanswered => "unanswered: true".into(),
    };
    format!("  - {{{module}{}: {addresses}, {outcome}}}", first.table.name())
}
