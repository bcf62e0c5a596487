//! A dump as the text of its file.

use super::window::Window;
use super::{Dump, FORMAT, Outcome, Spot};
use crate::mapping::Line;
use crate::text::{Range, yaml_text};

/// A line of values ends at a multiple of this, so that an address is easy to find.
const VALUES_IN_A_LINE: u16 = 10;
const BITS_IN_A_LINE: u16 = 20;

const FOR_THE_OWNER: &str = r#"# A UPS's raw Modbus replies, from `upsbridge read --dump`.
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
            FOR_THE_OWNER.into(),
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
        lines.extend(self.address_base.map(|base| format!("address_base: {base}")));
        lines.extend((!self.windows.is_empty()).then(|| "windows:".into()));
        lines.extend(self.windows.iter().map(window));
        lines.push("replies:  # addresses as on the wire, from 0".into());
        let spots: Vec<(Spot, Outcome)> = self.spots.iter().map(|(spot, outcome)| (*spot, *outcome)).collect();
        lines.extend(spots.chunk_by(share_a_line).map(replies));
        lines.join("\n") + "\n"
    }
}

fn window(window: &Window) -> String {
    let addresses: Vec<String> = window.addresses.iter().map(Range::to_string).collect();
    let mut keys = vec![format!("{}: [{}]", window.table.name(), addresses.join(", "))];
    keys.extend(window.function.map(|function| format!("function: {function:#04X}")));
    keys.extend(window.is_function_refused.then(|| "function_refused: true".into()));
    keys.extend(window.selector_and_echo.map(|(selector, echo)| format!("selector: {selector}, echo: {echo}")));
    format!("  - {{{}}}", keys.join(", "))
}

fn share_a_line((a, of_a): &(Spot, Outcome), (b, of_b): &(Spot, Outcome)) -> bool {
    let width = if b.table.holds_bits() { BITS_IN_A_LINE } else { VALUES_IN_A_LINE };
    let are_alike = match (of_a, of_b) {
        (Outcome::Value(_), Outcome::Value(_)) => !b.address.is_multiple_of(width),
        _ => of_a == of_b,
    };
    are_alike && (a.module, a.table, a.address.checked_add(1)) == (b.module, b.table, Some(b.address))
}

fn replies(run: &[(Spot, Outcome)]) -> String {
    let (first, outcome) = run[0];
    let addresses = Range { first: first.address.into(), last: run[run.len() - 1].0.address.into() };
    let module = if first.module == 0 { String::new() } else { format!("module: {}, ", first.module) };
    let word =
        |(_, outcome): &(Spot, Outcome)| if let Outcome::Value(word) = outcome { Some(word.to_string()) } else { None };
    let outcome = match outcome {
        Outcome::Value(_) => format!("values: [{}]", run.iter().filter_map(word).collect::<Vec<_>>().join(", ")),
        Outcome::Refused(exception) => format!("refused: {}", exception.0),
        Outcome::Unanswered => "unanswered: true".into(),
    };
    format!("  - {{{module}{}: {addresses}, {outcome}}}", first.table.name())
}
