//! Tests that import small tables and compare the lines of the draft.

mod marks;

use super::*;

fn run(table: &str, options: &Options) -> Result<Imported, String> {
    import("table.csv", table.as_bytes(), options).map_err(|error| error.to_string())
}

/// The draft's lines under `points`, without their names and line numbers.
fn points(table: &str, options: &Options) -> Vec<String> {
    let yaml = run(table, options).unwrap().yaml;
    let lines = yaml.split_once("\npoints:\n").unwrap().1.lines().map(str::trim);
    lines.map(|line| line.split_once(", name:").map_or(line.into(), |(fields, _)| format!("{fields}}}"))).collect()
}

fn multiplying() -> Options {
    Options { gain: Some(Gain::Multiply), ..Options::default() }
}

/// Each case is a table's rows, and the start of the last line that they give.
#[track_caller]
fn assert_rows(head: &str, cases: &[(&str, &str)]) {
    let failures = cases.iter().filter_map(|(rows, expected)| {
        let last = points(&format!("{head}\n{rows}\n"), &multiplying()).pop().unwrap();
        (!last.starts_with(expected)).then(|| format!("{rows:?} gave {last}\n"))
    });
    assert_eq!(failures.collect::<String>(), "");
}

const HEAD: &str = "Address;Name;Type;Bit;Scale;Unit;Remarks\n0;First;;;0,5;-;";

#[test]
fn cells_become_fields() {
    assert_rows(
        HEAD,
        &[
            ("0x1A;X;Signed int;;0,01;Volt", "x: {holding: 26, type: i16, scale: 0.01, unit: V}"),
            ("1AH;X;unsigned long;;1/10;KWH", "x: {holding: 26, type: u32, scale: 0.1, unit: kWh}"),
            ("2.0;X;32-bit float;;1E-03", "x: {holding: 2, type: f32, scale: 0.001}"),
            ("2;X;16位有符号;;10;mA", "x: {holding: 2, type: i16, scale: 0.01, unit: A}"),
            ("2;X;;;;0.1 ℃", "x: {holding: 2, scale: 0.1, unit: °C}"),
            ("2;X;;;;;0.1kVA, ten times", "x: {holding: 2, scale: 0.1, unit: kVA}"),
            ("2;X;;;1,000", "x: {holding: 2}"),
            ("2-3;X", "x: {holding: 2, type: u32}"),
            ("2~5;X;ASCII", "x: {holding: 2, type: text, length: 4}"),
            ("2;X;String(10)", "x: {holding: 2, type: text, length: 5}"),
            ("2.15;X", "x: {holding: 2, bit: 15}"),
            ("2;X;;bits 9/8/7", "x: {holding: 2, bits: 7-9}"),
            ("2;X;u32;Bit16", "x: {holding: 2, type: u32, bit: 16}"),
            ("2;X;;;0,1;V;65535: invalid", "x: {holding: 2, scale: 0.1, unit: V, no_data: [65535]}"),
            ("2;X;;;;;0-100", "x: {holding: 2}"),
            (
                "2;X;;;;;0=None 1=On line 2=Unknown 10=Off",
                r#"x: {holding: 2, enum: {0: "nothing", 1: "on_line", 10: "off"}}"#,
            ),
            ("2;X;;4-5;;;00: a 01: b 10: c", r#"x: {holding: 2, bits: 4-5, enum: {0: "a", 1: "b", 2: "c"}}"#),
            ("2;X;;;;;0：开 1：关 0: Open 1: Shut", r#"x: {holding: 2, enum: {0: "open", 1: "shut"}}"#),
            ("2;X;;;;;0: Normal 1: Fault", "x: {holding: 2, type: bool, alarm: warning}"),
            ("2;Ready;;3;;;0: Yes 1: No", "ready: {holding: 2, bit: 3, invert: true}"),
            ("2;Word;;;;;Bit0: Lamp Bit1-Bit2: Pump 0: a 1: b 2: c", "pump: {holding: 2, bits: 1-2, enum:"),
            ("2;X;;;;;0: a\n;;;;;;1: b 2: c", r#"x: {holding: 2, enum: {0: "a", 1: "b", 2: "c"}}"#),
        ],
    );
}

#[test]
fn a_doubtful_row_is_a_comment_with_its_line() {
    assert_rows(
        HEAD,
        &[
            ("\n\ntwo;X", "# DOUBTFUL line 5: `two` is not an address"),
            (";X;u16", "# DOUBTFUL line 3: it has no address"),
            ("9;;u16", "# DOUBTFUL line 3: it has no name"),
            ("0;X", "# DOUBTFUL line 3: it overlaps line 2"),
            ("70000;X", "# DOUBTFUL line 3: its address is not within 0-65535"),
            ("65535;X;u32", "# DOUBTFUL line 3: it runs past"),
            ("2;X;BCD", "# DOUBTFUL line 3: `BCD` is not a type"),
            ("2;X;unsigned char", "# DOUBTFUL line 3: `unsigned char` is not a type"),
            ("40 42;X", "# DOUBTFUL line 3: `40 42` is not an address"),
            ("4x0002;A\n0x0010;X", "# DOUBTFUL line 4: `0x0010` may be a coil"),
            ("2;X;u64", "# DOUBTFUL line 3: no type here is 4 registers long"),
            ("2;X;string", "# DOUBTFUL line 3: it is a text with no length"),
            ("2-3;X;u16", "# DOUBTFUL line 3: its type, length and addresses"),
            ("2;X;;16", "# DOUBTFUL line 3: its type has no bit 16"),
            ("2;X;;;0", "# DOUBTFUL line 3: `0` is not one scale"),
            ("2;X;;;0,1;kW/W", "# DOUBTFUL line 3: it has two units"),
            ("2;X;;;;;1: a 1: b", "# DOUBTFUL line 3: the code 1 has two meanings"),
            ("No.;Bit;Alarm;Values\n7;3;X;0: a", "# DOUBTFUL line 4: `X` is not a type"),
        ],
    );
    let summary = run(&format!("{HEAD}\nx;A;u16\ny;B;u16\n3;Reserved"), &Options::default()).unwrap().summary;
    assert!(summary.contains("2 marked DOUBTFUL, 1 reserved"), "{summary}");
}

#[test]
fn a_common_key_needs_the_whole_name_and_the_unit_to_fit() {
    assert_rows(
        HEAD,
        &[
            ("2;Mains voltage (V);;;;V", "input_voltage_l1:"),
            ("2;Output current, phase T;;;;A", "output_current_l3:"),
            ("2;旁路 W-U 线电压;;;;V", "bypass_voltage_l3_l1:"),
            ("2;输出视在功率 Output kVA Phase B;;;;kVA", "output_apparent_power_l2:"),
            ("2;SOC battery;;;;%", "battery_charge:"),
            ("2;Battery capacity;;;;Ah", "battery_capacity:"),
            ("2;Estimated time remaining;;;;min", "battery_runtime:"),
            ("2;Battery charge level;;;;%", "battery_charge:"),
            ("2;电池总电压;;;;V", "battery_voltage:"),
            ("2;Runtime;;;;h", "runtime:"),
            ("2;Total runtime;;;;h", "total_runtime:"),
            ("2;System time;;;;s", "system_time:"),
            ("2;Total output power;;;;W", "output_power:"),
            ("2;Total output current;;;;A", "total_output_current:"),
            ("2;Remaining output power;;;;W", "remaining_output_power:"),
            ("2;Rate output voltage;;;;V", "rate_output_voltage:"),
            ("2;Bypass line voltage;;;;V", "bypass_line_voltage:"),
            ("2;AC input voltage;;;;V", "input_voltage_l1:"),
            ("2;Input voltage AC;;;;V", "input_voltage_ac:"),
            ("2;Output power", "output_power_2:"),
            ("2;Rated output voltage;;;;V", "rated_output_voltage:"),
            ("2;并机输出功率;;;;kW", "parallel_output_power:"),
            ("2;Temperature;;;;°C", "temperature_2:"),
            ("2;Status", "status_2:"),
            ("2;Température", "temperature_2:"),
            ("2;峰谷", "holding_2:"),
            ("2;3rd fan", "holding_2:"),
        ],
    );
}

#[test]
fn merged_cells_inherit() {
    assert_rows(
        HEAD,
        &[
            ("2;A;;0\n;B;;1", "b: {holding: 2, bit: 1}"),
            ("2;Word;u32\n2;B;u32;17", "b: {holding: 2, type: u32, bit: 17}"),
            ("2;Word\n;B;;1", "b: {holding: 2, bit: 1}"),
            ("2;Input voltage;i16;;0,1;V\n3;Bus voltage", "bus_voltage: {holding: 3, type: i16, scale: 0.1, unit: V}"),
            ("2;Input voltage;;;0,1;V\n3;Fan speed", "fan_speed: {holding: 3}"),
            ("2;A;;;0,1;V\n3;B;;;〃;同上", "b: {holding: 3, scale: 0.1, unit: V}"),
            ("2;Energy;;;1;kWh\n3", "energy: {holding: 2, type: u32, unit: kWh}"),
        ],
    );
}

#[test]
fn pasted_words_find_their_columns() {
    assert_rows(
        "Address Name Type Scale Unit Remarks\n0 First",
        &[
            (
                "7 Battery String CB voltage Unsigned int 0.1 V",
                "battery_string_cb_voltage: {holding: 7, scale: 0.1, unit: V}",
            ),
            ("7 Module 1 power\n2 bytes 1 W", "module_1_power: {holding: 7, unit: W}"),
            ("7 Mode UINT16 0 : idle\n1 : busy", r#"mode: {holding: 7, enum: {0: "idle", 1: "busy"}}"#),
            ("Battery voltage\n1 UINT16 0.1 V", "battery_voltage: {holding: 1, scale: 0.1, unit: V}"),
            ("40,41 Energy kWh", "energy: {holding: 40, type: u32, unit: kWh}"),
            ("101.1 Door open", "door_open: {holding: 101, bit: 1}"),
            ("3.2 Further values", "# DOUBTFUL line 3: it has no address"),
            ("1 UINT16 0.1 V", "# DOUBTFUL line 3: it has no name"),
        ],
    );
    assert_rows(
        "地址 名称 单位 系数\nHEX DEC\n0x00 0 版本",
        &[
            ("0x0A 10 输出负载百分\n比 % 0.1", r#"output_load: {holding: 10, scale: 0.1, unit: "%"}"#),
            ("0x10 10 温度", "# DOUBTFUL line 4: its two addresses differ"),
        ],
    );
    assert_rows(
        "Name Address Type Unit\nFirst 0 u16",
        &[
            ("Output voltage 12 u16 0.1 V", "output_voltage_l1: {holding: 12, scale: 0.1"),
            ("Output voltage\n12 u16 0.1 V", "output_voltage_l1: {holding: 12, scale: 0.1"),
        ],
    );
}

#[test]
fn an_ambiguous_table_gives_an_error_that_names_the_flag() {
    let gain = |gain| Options { gain: Some(gain), ..Options::default() };
    let base = |base| Options { address_base: Some(base), ..Options::default() };
    let hex = Options { address_format: Some(AddressFormat::Hex), ..Options::default() };
    let cases = [
        ("0,X,10", "--gain divide or --gain multiply", gain(Gain::Divide), "x: {holding: 0, scale: 0.1}"),
        ("0,X,x10", "--gain", gain(Gain::Multiply), "x: {holding: 0, scale: 10}"),
        ("1,X", "--address-base 1", base(1), "x: {holding: 1}"),
        ("\"30,005\",X", "--address-base 30001", base(30001), "x: {input: 30005}"),
        ("40001,A\n10003,X", "--address-base 40001 or --address-base 0", base(40001), "x: {discrete: 2}"),
        ("30000,X", "--address-base 30000 or", base(30000), "x: {input: 30000}"),
        ("400002,X", "--address-base 400001", base(400_001), "x: {holding: 400002}"),
        ("0010,X", "--address-format hex", hex, "x: {holding: 16}"),
    ];
    for (rows, question, answer, expected) in cases {
        let table = format!("Register,Signal,Gain\n{rows}");
        let asked = run(&table, &Options::default()).unwrap_err();
        assert!(asked.contains(question), "{asked}");
        assert_eq!(points(&table, &answer).pop().unwrap(), expected);
    }
}

#[test]
fn flags_name_the_columns() {
    let named = |columns: &[&str]| Options {
        columns: columns.iter().map(|column| column.parse().unwrap()).collect(),
        ..Options::default()
    };
    let german = "Titel\nAdresse,Messwert,Teiler\n0,X,10";
    assert!(run(german, &Options::default()).unwrap_err().contains("--column address=1"));
    assert_eq!(
        points(german, &named(&["address=adresse", "name=2", "divisor=Teiler"])),
        ["x: {holding: 0, scale: 0.1}"]
    );
    assert_eq!(
        points("X,0\nY,1,V", &named(&["name=1", "address=2", "unit=3"])),
        ["x: {holding: 0}", "y: {holding: 1, unit: V}"]
    );
}

#[test]
fn a_function_gives_the_table_and_never_a_command() {
    let table = "Function,Address,Name\n04,0,A\n,2,B\n0x03/0x06,0,C\ncoil,0,D\n06,5,Shutdown";
    let expected = [
        "a: {input: 0}",
        "b: {input: 2}",
        "c: {holding: 0}",
        "d: {coil: 0}",
        "# line 6 is for writing, and is left out: 5 | Shutdown",
    ];
    assert_eq!(points(table, &Options::default()), expected);
}

#[test]
fn names_that_look_like_yaml_stay_text() {
    for name in ["007", "true", "null", "a: b # c", "\\\"}, x: {", "*a &b !c", "it's", "温度 🔋"] {
        let table = format!("Address\tName\n0\t{name}");
        let mapping = mapping::from_text("draft", &run(&table, &Options::default()).unwrap().yaml).unwrap();
        let names: Vec<&str> = mapping
            .common
            .ups
            .all()
            .filter(|(_, point)| point.register().is_some())
            .map(|(_, point)| &*point.name)
            .collect();
        assert_eq!(names, [name]);
    }
}

#[test]
fn a_random_table_never_gives_a_draft_that_fails_to_load() {
    let cells: Vec<&str> =
        "0|1|2|3|7|31|65535|0x2|2-3|4294967295|1.3|||||-|〃|u32|i16|f32|bool|text|2 bytes|0.1|1e308|V|kW|%|\
        battery voltage|Overload|status|Reserved|预留|0: a 1: none|1: x 4294967295: y|Bit1: a Bit31: b|bits 9/8|é温|R|W"
            .split('|')
            .collect();
    let mut rng = fastrand::Rng::with_seed(7);
    let mut drafts = 0;
    for round in 0..1500 {
        let delimiter = if round % 2 == 0 { "\t" } else { " " };
        let mut row = |_| {
            let rest = (0..rng.usize(..7)).map(|_| cells[rng.usize(..cells.len())]).collect::<Vec<_>>();
            format!("{}{delimiter}{}\n", cells[rng.usize(..13)], rest.join(delimiter))
        };
        let head = if round % 4 < 2 {
            "Address Name Type Bit Scale Unit Remarks\n"
        } else {
            "Address Name Remarks Unit Bit Function Type\n"
        };
        let table = head.replace(' ', delimiter) + &(0..5).map(&mut row).collect::<String>();
        match run(&table, &Options { address_base: Some(0), gain: Some(Gain::Divide), ..Options::default() }) {
            Ok(_) => drafts += 1,
            Err(error) => assert!(!error.contains("would not load"), "{error}\n{table}"),
        }
    }
    assert!(drafts > 500, "{drafts}");
}

#[test]
fn decimal_places_are_a_scale_and_never_a_bit_or_an_address() {
    let voltage = "output_voltage_l1: {holding: 7, scale: 0.1, unit: V}";
    for table in [
        "地址,名称,系数,小数位,单位\n7,输出电压,0.1,1,V",
        "地址,名称,小数位数,单位\n7,输出电压,1,V",
        "Address,Name,Decimal places,Unit\n7,Output voltage,1,V",
        "sep=;\r\nAddress;Name;Unit\r\n7;Output voltage;V/10",
        "\"sep=,\"\nAddress,Name,Unit\n7,Output voltage,V x 0.1",
    ] {
        let [line] = points(table, &Options::default()).try_into().unwrap();
        assert!(line.starts_with(voltage) && !line.contains("CHECK"), "{table}: {line}");
    }
    for table in
        ["地址,名称,系数,相位,单位\n7,输出电压,0.1,1,V", "Address,Name,Scale,Decimals,Unit\n7,Output voltage,0.1,2,V"]
    {
        let [line] = points(table, &Options::default()).try_into().unwrap();
        assert!(line.starts_with(voltage) && line.contains("CHECK"), "{table}: {line}");
    }
    assert_rows(
        "Address;Name;Type;Decimals;Unit",
        &[
            ("2;X;float;2;A", "x: {holding: 2, type: f32, unit: A}"),
            ("2;X;;;A / 100", "x: {holding: 2, scale: 0.01, unit: A}"),
            ("2;X;;;A*10", "x: {holding: 2}"),
        ],
    );
}
