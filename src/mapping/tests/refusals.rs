//! Invalid mappings, and the line and message of each error.

use super::*;

/// Each case is the points, the line to blame, and some words of the message.
#[track_caller]
fn assert_refused(cases: &[(&str, u32, &str)]) {
    let failures = cases.iter().filter_map(|&(points, line, cause)| match compile(points) {
        Err(error)
            if &*error.place.file == "mine.yaml" && error.place.line == line && error.message.contains(cause) =>
        {
            None
        }
        other => Some(format!("wanted line {line}, `{cause}`; got {:?}", other.err().map(|error| error.to_string()))),
    });
    assert_eq!(failures.collect::<Vec<_>>().join("\n"), "");
}

#[test]
fn a_bad_point() {
    assert_refused(&[
        ("a: {input: 0, scael: 2}", 3, "unknown key `scael`; did you mean `scale`?"),
        ("a: {input: 0, scale: 0,1}", 3, "a comma ends a value"),
        ("a: {input: 0}\n  a: {input: 1}", 4, "duplicate key `a`"),
        ("Volts: {input: 0}", 3, "can't be a key"),
        ("status: {input: 0}", 3, "uses the key `status` itself"),
        ("a: {input: 0, hidden: true}", 0, "nothing to read"),
        ("a: {scale: 2}", 3, "give one of `holding`"),
        ("a: {input: 0, holding: 0}", 3, "only one of"),
        ("a: {input: 65536}", 3, "not within 0-65535"),
        ("a: {input: 65535, type: u32}", 3, "not within"),
        ("a: {input: 7}\naddress_base: 40001", 3, "not within 40001-"),
        ("a: {input: 0}\nshutdown: {imminent: a}", 4, "must be true or false"),
        ("a: {input: 0}\nshutdown: {test_flags: [b]}", 4, "there is no point `b`"),
        ("a: {input: 0, type: u64}", 3, "not one of u16"),
        ("a: {input: 0, type: text}", 3, "needs its `length`"),
        ("a: {input: 0, length: 2}", 3, "only a text"),
        ("a: {input: 0, low_byte_first: true}", 3, "only a text"),
        ("a: {input: 3, type: u32}\nread_whole: {input: [0-3]}", 3, "across an end of a table"),
        ("a: {input: 0, type: u32}\nlimits: {max_registers: 1}", 3, "never split"),
        ("a: {input: 0, bit: 16}", 3, "has no bit 16"),
        ("a: {input: 0, bits: 9-7}", 3, "lowest first"),
        ("a: {coil: 0, bit: 1}", 3, "is one bit"),
        ("a: {input: 0, scale: 0}", 3, "`scale` of 0"),
        ("a: {input: 0, scale: .nan}", 3, "not a number"),
        ("a: {input: 0, bit: 1, scale: 2}", 3, "only a number"),
        ("a: {input: 0, invert: true}", 3, "only a flag"),
        ("a: {input: 0, range: [5, 1]}", 3, "[low, high]"),
        ("a: {input: 0, unit: furlong}", 3, "no unit `furlong`"),
        ("battery_charge: {input: 0, unit: V}", 3, "forbids the unit `V`"),
        ("mains_failure: {input: 0}", 3, "as a flag, but here it is a number"),
    ]);
}

#[test]
fn a_bad_enum_or_alarm() {
    assert_refused(&[
        ("a: {input: 0, enum: {0: None}}", 3, "other than `none`"),
        ("a: {input: 0, enum: {1: x, '01': y}}", 3, "duplicate"),
        ("a: {input: 0, enum: mode}\nenums: {modes: {0: x}}", 3, "did you mean `modes`?"),
        ("a: {input: 0, enum: {}}", 3, "no codes"),
        ("a: {input: 0, bits: 0-1, enum: {0: x, 10: y}}", 3, "code 10 doesn't fit"),
        ("a: {input: 0, enum: {0: x, -1: y}}", 3, "code -1 doesn't fit"),
        ("a: {input: 0, type: text, length: 2, enum: {0: x}}", 3, "can't have an `enum`"),
        ("a: {input: 0, enum: {0: x}, alarm: info}", 3, "under `active`"),
        ("a: {input: 0, enum: {0: x}, alarm: info, active: y}", 3, "under `active`"),
        ("a: {coil: 0, unless: true}", 3, "need `alarm`"),
    ]);
}

#[test]
fn points_that_overlap() {
    assert_refused(&[
        ("a: {input: 0}\n  b: {input: 0, bit: 3}", 4, "`b` overlaps `a` (mine.yaml:3) at input 0"),
        ("a: {input: 0, type: f32}\n  b: {input: 1}", 4, "overlaps"),
        ("a: {input: 0, bits: 0-3}\n  b: {input: 0, bits: 3-5}", 4, "overlaps"),
        ("a: {input: 12}\nmodules: {count: 3, blocks: {b: {stride: 1, points: {c: {input: 10}}}}}", 4, "at input 12"),
        ("a: {input: 600}\n  input_voltage_l1: {input: 600}\nextends: east-3phase", 4, "overlaps `a` (mine.yaml:3)"),
    ]);
    compile("a: {input: 0, hidden: true}\n  b: {input: 0, bit: 3}\n  c: {input: 0, bit: 4}\n  d: {holding: 0}")
        .unwrap();
}

#[test]
fn a_bad_expression() {
    let cases = [
        ("volts >", "ends where"),
        ("volts = 1", "expected an operator at `= 1`"),
        ("vots > 1", "did you mean `volts`?"),
        ("mode == mains", "single quotes"),
        ("mode == 'mians'", "did you mean `mains`?"),
        ("'mians' == mode", "did you mean `mains`?"),
        ("mode in ['mains', 'x']", "not one of the point's labels"),
        ("mode > 1", "a label where a number is needed"),
        ("volts and true", "a number where a flag is needed"),
        ("betwen(volts, 1, 2)", "did you mean `between`?"),
        ("abs(1, 2)", "takes 1 values, not 2"),
        ("status == 'online'", "only be used in a command's `requires`"),
        ("x + 1", "remove the circular reference"),
    ];
    for (expression, cause) in cases {
        let points =
            format!("volts: {{input: 0}}\n  mode: {{input: 1, enum: {{0: mains}}}}\n  x: {{value: \"{expression}\"}}");
        assert_refused(&[(&points, 5, cause)]);
    }
    assert_refused(&[("a: {value: b}\n  b: {value: a}\n  c: {value: a}", 3, "remove the circular reference")]);
}

#[test]
fn a_bad_section() {
    let cases = [
        ("extends: eest-3phase", "did you mean `east-3phase`?"),
        ("status: {on_batery: a == 1}", "not one of"),
        ("status: {online: a}", "must be true or false"),
        ("status: {online: a == 1, Online: a == 2}", "duplicate"),
        ("identity: [{check: b, says: x}]", "no point `b`"),
        ("identity: [{check: a == 1}]", "`says` is missing"),
        ("address_base: [0, 1]", "need an `identity`"),
        ("timeout: 1h", "out of range"),
        ("no_link: a", "must be true or false"),
        ("read_whole: {input: [0-5, 4-9]}", "4-9 overlaps the table from 0"),
        ("read_whole: {input: [0-200]}", "longer than the 125"),
        ("models: {from: a, names: {x: X}}", "must be an enum point"),
        ("models: {from: a, names: {x: X}, groups: {g: [y]}}", "not a model"),
        ("modules: {blocks: {}}", "needs its `count`"),
        ("modules: {count: 2, blocks: {b: {points: {c: {input: 9}}}}}", "`stride` or `window`"),
        ("modules: {count: 2, blocks: {b: {window: {selector: 1}}}}", "with its `echo`"),
        ("modules: {count: 2, blocks: {b: {window: {function: 90}}}}", "leaves to vendors"),
        ("modules: {count: 2, fitted: a > 0}", "write `ups.a`"),
        ("commands: {shutdown: {write: 1}}", "exactly one of"),
        ("commands: {arm: {write: 1, value: 1}}", "uses this name itself"),
        ("commands: {x: {write: 1, takes: 0-70000}}", "at most 65535"),
        ("commands: {x: {write: 70000, value: 1}}", "not within"),
        ("commands: {x: {write: 1, value: 1, read_back: b}}", "`read_back` must name"),
    ];
    for (section, cause) in cases {
        assert_refused(&[(&format!("a: {{input: 1}}\n{section}"), 4, cause)]);
    }
    for (text, cause) in
        [("format: 2", "from 1 to 1"), ("points: {}", "`format` is missing"), ("format: 1", "no `points`")]
    {
        let error = from_text("mine.yaml", text).unwrap_err();
        assert!(error.message.contains(cause), "{error}");
    }
}

#[test]
fn past_a_limit() {
    let value = |expression: String| format!("a: {{value: \"{expression}\"}}");
    let chain = |count: usize, step: fn(usize) -> String| {
        (1..count)
            .fold("p0: {input: 0}".into(), |text: String, n| format!("{text}\n  p{n}: {{value: {}}}", step(n - 1)))
    };
    let many: String = (0..60_001).map(|n| format!("p{n}: {{}}\n  ")).collect();
    let models: String = (0..65).map(|n| format!("m{n}: M, ")).collect();
    assert_refused(&[
        (&value("(".repeat(1000)), 3, "over 32 levels"),
        (&value("not ".repeat(900)), 3, "over 32 levels"),
        (&value("1+".repeat(1000) + "1"), 3, "over 32 levels"),
        (&value("1".repeat(4001)), 3, "over 4000 characters"),
        (&chain(200, |n| format!("p{n}")), 132, "too long a chain"),
        (&chain(60, |n| format!("p{n} + p{n}")), 20, "too long a chain"),
        (&many, 0, "limit of 60000 points"),
        (&format!("a: {{input: 0}}\nmodels: {{from: a, names: {{{models}}}}}"), 4, "1 to 64 names"),
        ("a: {input: 0}\nmodules: {count: 65}", 4, "from 1 to 64"),
        (&format!("a: {}{{}}{}", "{by_model: {m: ".repeat(40), "}}".repeat(40)), 3, "limit of 24 levels"),
    ]);
}
