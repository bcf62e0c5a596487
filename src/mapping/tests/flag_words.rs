//! A "no data" marker in a word of flags.

use super::*;

#[test]
fn a_marker_makes_each_bit_and_field_unknown_but_only_where_the_mapping_asks() {
    let points =
        "a: {input: 0, bit: 0}\n  b: {input: 0, bits: 1-2}\n  c: {input: 0, bit: 3, no_data: []}\n  d: {input: 1}";
    for (head, word, expected) in [
        ("\nno_data: {flags: 0xFFFF}", 0xFFFF, ["None", "None", "true", "65535"]),
        ("\nno_data: {flags: 0xFFFF}", 0x7FFF, ["true", "3", "true", "32767"]),
        ("\nno_data: {u16: 0xFFFF}", 0xFFFF, ["true", "3", "true", "None"]),
    ] {
        let mapping = compile(&format!("{points}{head}")).unwrap();
        assert_eq!(["a", "b", "c", "d"].map(|key| shown(&mapping.common, key, &[(0, word), (1, word)])), expected);
    }
}

#[test]
fn a_correction_keeps_the_built_in_markers_but_not_for_its_own_points() {
    for (head, expected) in [
        ("", ["None", "true"]),
        ("no_data: {u16: 0x8000}", ["None", "true"]),
        ("no_data: {flags: 0xFFFF}", ["None", "None"]),
        ("no_data: {flags: []}", ["true", "true"]),
    ] {
        let mapping =
            compile(&format!("mine: {{input: 98, bit: 0}}\n  general_fault: {{name: Fault}}\nextends: invt\n{head}"));
        let layout = mapping.unwrap().common;
        assert_eq!(
            ["general_fault", "mine"].map(|key| shown(&layout, key, &[(98, 0xFFFF), (118, 0xFFFF)])),
            expected,
            "{head}"
        );
    }
}
