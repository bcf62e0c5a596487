//! Decoding of registers, and evaluation of expressions.

use super::*;

#[test]
fn registers_become_values() {
    let cases: &[(&str, &[u16], &str)] = &[
        ("scale: 0.1", &[2301], "230.1"),
        ("scale: '0.01'", &[5000], "50.00"),
        ("type: u16", &[0xFFFF], "65535"),
        ("type: I16, scale: 0.1", &[0xFF9C], "-10.0"),
        ("type: i16, scale: -0.1", &[0], "0.0"),
        ("type: i16, bits: 4-7", &[0x00F0], "-1"),
        ("type: u32", &[1, 2], "65538"),
        ("type: u32, low_word_first: true", &[1, 2], "131073"),
        ("type: i32", &[0xFFFF, 0xFFFE], "-2"),
        ("type: u32, bit: 31", &[0x8000, 0], "true"),
        ("type: f32", &[0x4366, 0x199A], "230.10"),
        ("type: f32", &[0x7FC0, 0], "None"),
        ("scale: 0.1, unit: kW", &[82], "8200"),
        ("scale: 0.1, unit: min", &[15], "90"),
        ("offset: -40", &[25], "-15"),
        ("scale: 0.333, precision: 1", &[10], "3.3"),
        ("no_data: 0xFFFF", &[0xFFFF], "None"),
        ("type: i16, no_data: -1", &[0xFFFF], "None"),
        ("range: [0, 100]", &[101], "None"),
        ("bit: 3, invert: true", &[8], "false"),
        ("type: bool", &[2], "None"),
        ("bits: 7-9, enum: {3: battery}", &[0xFD80], "battery"),
        ("enum: {1: mains}", &[2], "None"),
        ("type: i16, enum: {-1: fault}", &[0xFFFF], "fault"),
        ("enum: {0: off, 1: 1.10, 2: true}", &[1], "1.10"),
        ("enum: {0: off, 1: true}, alarm: info, active: true", &[0], "off"),
        ("type: version", &[0x010B], "1.11"),
        ("type: text, length: 2", &[0x2031, 0x4100], "1A"),
        ("type: text, length: 3, low_byte_first: true", &[0x484E, 0x0034, 0x5858], "NH4"),
        ("type: text, length: 1", &[0xFFFF], "None"),
    ];
    for (fields, words, expected) in cases {
        let mapping = compile(&format!("a: {{input: 0, {fields}}}")).unwrap();
        let registers: Vec<_> = (0..).zip(words.iter().copied()).collect();
        assert_eq!(shown(&mapping.common, "a", &registers), *expected, "{fields}");
    }
}

#[test]
fn top_level_no_data_markers_apply_to_plain_numbers_only() {
    let points = "a: {input: 0}\n  b: {input: 1, bit: 0}\n  c: {input: 2, type: i16}\n  d: {input: 3, no_data: []}";
    let mapping = compile(&format!("{points}\nno_data: {{u16: 0xFFFF}}")).unwrap();
    let registers = [0, 1, 2, 3].map(|address| (address, 0xFFFF));
    assert_eq!(
        ["a", "b", "c", "d"].map(|key| shown(&mapping.common, key, &registers)),
        ["None", "true", "-1", "65535"]
    );
}

#[test]
fn expressions_are_true_false_or_unknown() {
    let points = "volts: {input: 0, scale: 0.1}\n  mode: {input: 1, enum: {1: mains, 2: battery}}\n  \
                  lost: {input: 8}\n  maybe: {input: 9, bit: 0}";
    let cases = [
        ("true or maybe", "true"),
        ("maybe or false", "None"),
        ("maybe and false", "false"),
        ("true and maybe", "None"),
        ("not maybe", "None"),
        ("true or true and false", "true"),
        ("not volts > 300 AND mode == 'mains'", "true"),
        ("lost > 1", "None"),
        ("lost != 1", "None"),
        ("lost not in [1, 2]", "None"),
        ("1 in [lost, 1]", "true"),
        ("mode in ['battery']", "false"),
        ("volts == 230.1 and volts >= 230.1 and volts <= 230.1", "true"),
        ("0.1 + 0.2 == 0.3", "true"),
        ("known(lost)", "false"),
        ("if(maybe, 1, 2)", "None"),
        ("if(true, 1, lost)", "1"),
        ("first(lost, volts)", "230.1"),
        ("sum(volts, lost)", "None"),
        ("max(volts, lost)", "None"),
        ("2 + 3 * -4 - 1", "-11"),
        ("volts / 0", "None"),
        ("avg(1, 2)", "1.5"),
        ("min(1, 2) + abs(-2)", "3"),
        ("between(volts, 200, 230.1)", "true"),
        ("bit(0x10, 4) and bit_count(mask(5)) == 5", "true"),
        ("bit(-1, 3)", "true"),
        ("join('.', 1, mode)", "1.mains"),
        ("length(mode)", "5"),
    ];
    let failures = cases.into_iter().filter_map(|(expression, expected)| {
        let precision = if expression.starts_with("avg") { ", precision: 1" } else { "" };
        let mapping = compile(&format!("{points}\n  x: {{value: \"{expression}\"{precision}}}")).unwrap();
        let value = shown(&mapping.common, "x", &[(0, 2301), (1, 1)]);
        (value != expected).then_some((expression, value))
    });
    assert_eq!(failures.collect::<Vec<_>>(), []);
}

#[test]
fn a_value_is_unknown_unless_it_is_known_to_be_valid() {
    let mapping = compile("a: {input: 0, valid_if: ok}\n  ok: {input: 1, bit: 0}").unwrap();
    let with = |ok: &[(u32, u16)]| shown(&mapping.common, "a", &[&[(0, 7)], ok].concat());
    assert_eq!([with(&[(1, 1)]), with(&[(1, 0)]), with(&[])], ["7", "None", "None"]);
}

#[test]
fn totals_leave_out_what_a_model_lacks() {
    let mapping = compile(
        "series: {input: 0, enum: {1: tower, 2: 3.5}}
  output_power_l1: {input: 1, scale: 0.1, unit: kW, by_model: {tower: {scale: 1, unit: W}}}
  output_power_l2: {input: 2, scale: 0.1, unit: kW, models: 3.5}
models: {from: series, names: {tower: Tower, 3.5: Rack}}",
    )
    .unwrap();
    let values = |model, registers: &[(u32, u16)]| {
        ["output_power", "output_power_l2", "output_load"]
            .map(|key| shown(mapping.model(model).unwrap(), key, registers))
    };
    assert_eq!(values("tower", &[(1, 10), (2, 20)]), ["10", "absent", "absent"]);
    assert_eq!(values("3.5", &[(1, 10), (2, 20)]), ["3000", "2000", "absent"]);
    assert_eq!(values("3.5", &[(1, 10)]), ["None", "None", "absent"]);
}

#[test]
fn only_fitted_modules_count() {
    let mapping = compile(
        "present: {input: 0}
  any_hot: {value: any_module(hot)}
modules:
  count: 2
  fitted: bit(ups.present, module - 1)
  blocks: {alarms: {stride: 4, points: {hot: {input: 10, bit: 0}}}}",
    )
    .unwrap();
    let with = |registers: &[(u32, u16)]| shown(&mapping.common, "any_hot", registers);
    assert_eq!(with(&[(0, 0b01), (10, 0), (14, 1)]), "false");
    assert_eq!(with(&[(0, 0b11), (14, 1)]), "true");
    assert_eq!(with(&[(0, 0b11), (14, 0)]), "None");
}

#[test]
fn a_correction_changes_only_what_it_names() {
    let original = load("east-3phase", "".as_ref(), &Default::default()).unwrap();
    let corrected = compile(
        "input_voltage_l1: {scale: 1}
  input_voltage_l2: {holding: 500, scale: 0.1}
  input_voltage_l3: {value: input_voltage_l1 + 1}
  battery_temperature: {hidden: true}
  door_open: {input: 600, bit: 0, alarm: warning}
extends: East-3Phase
line: {baud: 19200}
status: {eco: door_open}",
    )
    .unwrap();
    let keys = ["input_voltage_l1", "input_voltage_l2", "input_voltage_l3", "output_voltage_l1", "door_open"];
    let registers = [(1, 230), (500, 2310), (26, 2200), (600, 1)];
    assert_eq!(keys.map(|key| shown(&corrected.common, key, &registers)), ["230", "231.0", "231", "220.0", "true"]);
    assert!(corrected.common.published(0).all(|(_, point)| &*point.key != "battery_temperature"));
    assert_eq!((&*corrected.name, corrected.line.baud), ("mine", 19200));
    assert_eq!(
        (corrected.commands.len(), corrected.identity.len()),
        (original.commands.len(), original.identity.len())
    );
    let statuses = |mapping: &Mapping| mapping.common.rules.status.iter().map(|rule| rule.0).collect::<Vec<_>>();
    assert!(statuses(&corrected).is_sorted() && statuses(&corrected).contains(&Status::Eco));
    assert!(statuses(&original).iter().all(|status| statuses(&corrected).contains(status)));
}
