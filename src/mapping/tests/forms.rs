//! Fractions, masks, padded texts, and the forms of a command that make no sense.

use super::*;

fn value(point: &str, words: &[u16]) -> String {
    let mapping = compile(&format!("it: {{holding: 0, {point}}}\nno_data: {{flags: [0xFFFF, 0xFFFFFFFF]}}")).unwrap();
    shown(&mapping.common, "it", &(0..).zip(words.iter().copied()).collect::<Vec<_>>())
}

#[test]
fn a_fraction_is_a_scale_with_the_decimals_that_tell_two_counts_apart() {
    for (point, word, expected) in [
        ("scale: 1/512", 51200, "100.000"),
        ("scale: 1/512", 1, "0.002"),
        ("scale: 1 / 64", 14723, "230.05"),
        ("scale: 1/10", 545, "54.5"),
        ("scale: 1/8", 3, "0.375"),
        ("scale: 100/255, precision: 0", 255, "100"),
        ("scale: -1/32, type: i16", 0xFFE0, "1.00"),
        ("scale: 0.001953125", 1, "0.001953"),
    ] {
        assert_eq!(value(point, &[word]), expected, "{point}");
    }
}

#[test]
fn flags_and_masks_reach_over_32_bits() {
    for (point, words, expected) in [
        ("type: u32, bit: 20", &[0x0010, 0][..], "true"),
        ("type: u32, bit: 20, low_word_first: true", &[0x0010, 0], "false"),
        ("type: u32, bits: 14-17", &[0x0002, 0x4000], "9"),
        ("type: u32, mask: 0x80000006", &[0x8000, 0], "true"),
        ("type: u32, mask: 0x80000006", &[0, 4], "true"),
        ("type: u32, mask: 0x80000006", &[0x7FFF, 0xFFF9], "false"),
        ("mask: 0x0300, invert: true", &[0x0100], "false"),
        ("type: u32, bit: 3", &[0, 0xFFFF], "true"),
        ("type: u32, bit: 3", &[0xFFFF, 0xFFFF], "None"),
        ("mask: 3", &[0xFFFF], "None"),
        ("mask: 6, no_data: 0x7FFF", &[0x7FFF], "None"),
    ] {
        assert_eq!(value(point, words), expected, "{point}");
    }
}

#[test]
fn a_text_may_be_padded_with_ones() {
    for (words, expected) in [
        ([0x4142, 0x43FF, 0xFFFF], "ABC"),
        ([0xFFFF, 0x4120, 0x4200], "A B"),
        ([0xFFFF; 3], "None"),
        ([0x5433, 0x3000, 0x7A01], "T30"),
        ([0x5433, 0x0041, 0x4243], "T3"),
        ([0x0000, 0x5433, 0x0041], "T3"),
        ([0x0054, 0x0033, 0x0030], "T30"),
        ([0x41FF, 0x42FF, 0], "None"),
    ] {
        assert_eq!(value("type: text, length: 3", &words), expected);
    }
}

#[test]
fn a_command_of_the_vocabulary_is_known_as_that_unless_the_file_says_no() {
    for (key, is_common) in [("", true), ("common: false", false), ("common: true", true)] {
        let commands = format!("commands: {{shutdown_return: {{write: 1, takes: 1-9, unit: min, {key}}}}}");
        let mapping = compile(&format!("it: {{holding: 0}}\n{commands}")).unwrap();
        assert_eq!((mapping.commands[0].term.is_some(), mapping.warnings.len()), (is_common, 0), "`{key}`");
    }
    for name in built_in_names() {
        let text = std::fs::read_to_string(format!("{}/mappings/{name}.yaml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert_eq!(from_text("copy.yaml", &text).unwrap().commands, crate::testing::built_in(name).commands, "{name}");
    }
}

#[test]
fn each_error_names_its_fix() {
    let points = [
        ("scale: 1/0", "write it as 12, 0.5 or 1/512"),
        ("scale: 0/5", "a `scale` of 0"),
        ("mask: 0x10000", "`type: u32` has 32"),
        ("mask: 3, bit: 1", "without `bit`"),
        ("mask: 3, enum: {0: a}", "use `bits`"),
        ("mask: 3, scale: 2", "only a number"),
    ];
    let commands = [
        ("takes: 0.5-9", "counts in steps of 1"),
        ("takes: 1-9, scale: 2", "counts in steps of 2"),
        ("takes: 1-9999, scale: 0.1", "at most 65535"),
        ("takes: 1-9, scale: 0", "its `scale` must be"),
        ("takes: 1-9, scale: -1", "its `scale` must be"),
        ("value: 1, scale: 0.1", "only a number from `takes`"),
        ("value: 1, common: true", "the vocabulary has no such command"),
        ("value: 2, function: 5", "0 or 1"),
        ("value: 1, function: 15", "use 5, 6 or 16"),
        ("takes: 1-9, restart_after: 1-9, function: 6", "writes one register"),
        ("takes: 1-300, bits: 8-15", "hold at most 255"),
        ("takes: 1-9, bits: 8-16", "from 0 to 15"),
        ("takes: 1-9, bits: 0-7, constant: 5", "lies in bits 0-7"),
        ("takes: 1-9, constant: 5", "needs `bits`"),
        ("value: 1, before: [{write: 70000, value: 1}]", "address 70000 is not within"),
        ("value: 1, after: [{write: 7, value: 9, function: 5}]", "0 or 1"),
    ];
    let points = points.map(|(point, words)| (format!("it: {{holding: 0, {point}}}"), words));
    let commands =
        commands.map(|(spec, words)| (format!("it: {{holding: 0}}\ncommands: {{go: {{write: 1, {spec}}}}}"), words));
    for (text, words) in points.into_iter().chain(commands) {
        let error = compile(&text).unwrap_err();
        assert!(error.message.contains(words) && error.place.line > 0, "{text}: {error}");
    }
}
