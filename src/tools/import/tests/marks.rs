//! Tests of the `CHECK` marks: a point has none only if all of its row was understood.

use super::*;

const HEAD: &str = "Address|Name|Type|Bit|Scale|Unit|Access|Level|Values|Remarks|Colour";

/// The draft's last line, as its point and its comment.
fn last(table: &str, options: &Options) -> (String, String) {
    let yaml = run(table, options).unwrap().yaml;
    let line = yaml.lines().last().unwrap().trim();
    let (point, comment) = line.split_once("  # ").unwrap_or((line, ""));
    (point.split_once(", name:").map_or(point.into(), |(fields, _)| format!("{fields}}}")), comment.into())
}

/// Each case is a table's rows, the expected point, and a part of its `CHECK` text, which is empty if the point
/// must have no mark.
#[track_caller]
fn assert_marks(head: &str, cases: &[(&str, &str, &str)]) {
    let failures = cases.iter().filter_map(|(rows, expected, quoted)| {
        let (point, comment) = last(&format!("{head}\n{rows}\n"), &Options::default());
        let mark = comment.split_once("CHECK: ").map(|(_, mark)| mark);
        let is_marked_right = mark.map_or(quoted.is_empty(), |mark| !quoted.is_empty() && mark.contains(quoted));
        (point != *expected || !is_marked_right).then(|| format!("{rows:?} gave {point}  # {comment}\n"))
    });
    assert_eq!(failures.collect::<String>(), "");
}

#[test]
fn a_flags_polarity_follows_its_name() {
    assert_marks(
        HEAD,
        &[
            (
                "0|Mains failure||0|||||0: Fault, 1: Normal|Latched",
                "mains_failure: {holding: 0, bit: 0, invert: true, alarm: warning}",
                "`Latched`",
            ),
            ("0|Battery low||0|||||0: Low, 1: Normal", "battery_low: {holding: 0, bit: 0, invert: true}", ""),
            ("0|Mains OK||0|||||0: Fault, 1: Normal", "mains_ok: {holding: 0, bit: 0}", ""),
            ("0|Mains OK||0||||Major|0: OK, 1: Lost", "mains_ok: {holding: 0, bit: 0, invert: true}", "`Major`"),
            ("0|No mains||0|||||0: Normal, 1: Fault", "no_mains: {holding: 0, bit: 0, alarm: warning}", "1: Fault"),
            (
                "0|Battery connected||0|||||0: Normal, 1: Fault",
                "battery_connected: {holding: 0, bit: 0, invert: true}",
                "",
            ),
            (
                "0|Mains failure||0|||||0: Mains, 1: Battery",
                r#"mains_failure_0_bit0: {holding: 0, bit: 0, enum: {0: "mains", 1: "battery"}}"#,
                "",
            ),
            (
                "0|Pump not ready||0|||||0: Ready, 1: Fault",
                r#"pump_not_ready: {holding: 0, bit: 0, enum: {0: "ready", 1: "fault"}}"#,
                "",
            ),
            (
                "0|On line||0|||||0: Normal, 1: Battery",
                r#"on_line: {holding: 0, bit: 0, enum: {0: "normal", 1: "battery"}}"#,
                "",
            ),
            ("0|旁路可用||0|||||0:异常 1:正常", "holding_0_bit0: {holding: 0, bit: 0}", ""),
            ("0|无故障||0", "holding_0_bit0: {holding: 0, bit: 0}", ""),
            ("0|Buzzer off||0|||||0: Off, 1: On", "buzzer_off: {holding: 0, bit: 0, invert: true}", ""),
            ("0|Fan||0|||||0: Fault", "fan: {holding: 0, bit: 0, invert: true, alarm: warning}", ""),
            ("0|Fan fault||0||||||Active low", "fan_fault: {holding: 0, bit: 0, alarm: warning}", "`Active low`"),
            ("0|Fan fault (0 = set)||0", "fan_fault_0_set: {holding: 0, bit: 0, alarm: warning}", "(0 = set)"),
            (
                "0|Breaker||0|||||0: Open, 1: Closed",
                r#"breaker: {holding: 0, bit: 0, enum: {0: "open", 1: "closed"}}"#,
                "",
            ),
        ],
    );
}

#[test]
fn a_label_ends_where_a_remark_begins() {
    let source = r#"source: {holding: 0, enum: {0: "line", 1: "battery"}}"#;
    assert_marks(
        HEAD,
        &[
            ("0|Source|||||||0: Line, 1: Battery", source, ""),
            ("0|Source||||0=Line;1=Battery", source, ""),
            ("0|Source|||||||0: Line, 1: Battery|Read twice", source, "`Read twice`"),
            ("0|Source|||||||0: Line, 1: Battery. Latched", source, "`Latched`"),
            ("0|Source|||||||\"0: Line\n1: Battery\nLatched\"", source, "`Latched`"),
            ("0|Source|||||||0: Line, 1: Battery, 2-5: Fault", source, "2-5: Fault"),
            ("0|Source|||||||-1: Unknown, 0: Line, 1: Battery", source, "1: Unknown"),
            (
                "0|Source|||||||0: Line, 10: Battery",
                r#"source: {holding: 0, enum: {0: "line", 10: "battery"}}"#,
                "10: Battery",
            ),
        ],
    );
}

#[test]
fn a_scale_in_any_column_is_applied_or_quoted() {
    let (tenths, whole) = ("bus: {holding: 0, scale: 0.1, unit: V}", "bus: {holding: 0, unit: V}");
    assert_marks(
        HEAD,
        &[
            ("0|Bus|U|||1/10 V|R", tenths, ""),
            ("0|Bus||||V||||0.1V", tenths, ""),
            ("0|Bus|||0.1|V||||0.1 V", tenths, ""),
            ("0|Bus|||1|V||||0.1V", tenths, "`0.1V` contradicts"),
            ("0|Bus|||0.1V|A", tenths, "`A` contradicts"),
            ("0|Bus||||V||||Ten times the value", whole, "`Ten times the value`"),
            ("0|Bus||||V||||-400~400", whole, "`-400~400`"),
            ("0|Bus||||V|||||x10", whole, "under `Colour`: `x10`"),
            ("0|Bus||||V||||||x10", whole, "`x10`"),
            ("0|Bus||||V|Installer", whole, "`Installer`"),
            ("0|Bus||||V|||0: Off", whole, "`0: Off`"),
            ("0|Bus||||V x10", "bus: {holding: 0}", "`V x10`"),
            ("0|Bus (0.1 V)", "bus_0_1_v: {holding: 0}", "(0.1 V)"),
            ("0|Bus||||0.01", "bus: {holding: 0, scale: 0.01}", "`0.01`"),
            ("0|Output_Power_W||||W", "output_power_l3: {holding: 0, unit: W}", "may be a unit"),
            ("0|Bus (V)||||V", "bus_v: {holding: 0, unit: V}", ""),
            ("0|Bus|S|||V|||65535: invalid", "bus: {holding: 0, type: i16, unit: V, no_data: [65535]}", ""),
        ],
    );
    assert_marks("Address,Name,Notes / Units", &[("0,Left,Minutes", "left: {holding: 0, unit: min}", "")]);

    let mixed = "Address,Name,Scale,Unit\n0,Rate,0.01,Hz\n2,Bus,10,V";
    assert!(run(mixed, &Options::default()).unwrap_err().contains("--gain"));
    let yaml = run(mixed, &Options { gain: Some(Gain::Divide), ..Options::default() }).unwrap().yaml;
    assert!(yaml.contains("scale: 0.01, unit: Hz, name: \"Rate\"}  # line 2; CHECK"), "{yaml}");
    assert!(yaml.ends_with("scale: 0.1, unit: V, name: \"Bus\"}  # line 3\n"), "{yaml}");
}

#[test]
fn a_heading_with_unknown_words_marks_its_cells() {
    assert_marks("Address,Name,Bit mask", &[("0,Door,4", "door: {holding: 0, bit: 4}", "under `Bit mask`")]);
    assert_marks("地址,名称,位置", &[("0,Bus,1", "bus: {holding: 0}", "under `位置`")]);
    assert_marks("序号,寄存器地址,信号名称,数据类型,读写属性", &[("1,0,Bus,U16,R", "bus: {holding: 0}", "")]);
    assert_marks("Address,Name,Decimal shift", &[("0,Bus,1", "bus: {holding: 0}", "under `Decimal shift`")]);
    assert_marks("Input register,Signal name,Data type,R/W", &[("0,Bus,U16,R", "bus: {input: 0}", "")]);
    let bitmap = r#"word: {holding: 0, enum: {1: "fan", 2: "fuse"}}"#;
    assert_marks("Address,Name,Type,Values", &[("0,Word,bitmap,1=Fan; 2=Fuse", bitmap, "1=Fan")]);
    assert_marks("Address,Name,Bit value", &[("0,Door,4", "door: {holding: 0, bit: 4}", "under `Bit value`")]);
}

#[test]
fn headings_may_be_in_camel_case_or_plural() {
    let bus = [("7,Bus,INT16,0.1,V", "bus: {holding: 7, type: i16, scale: 0.1, unit: V}", "")];
    assert_marks("RegisterAddress,SignalName,DataType,ScaleFactor,UoM", &bus);
    assert_marks("Addresses,Descriptions,Types,Scale,Units", &bus);
    assert_marks("地址,BitNo,名称", &[("7,3,Door", "door: {holding: 7, bit: 3}", "")]);
    assert_marks("Address,Name,BitMask", &[("0,Door,4", "door: {holding: 0, bit: 4}", "under `BitMask`")]);
}

#[test]
fn a_point_is_marked_if_another_row_may_affect_it() {
    let door = "door: {holding: 0, bit: 1}";
    assert_marks("Alarms (0 = alarm)\nAddress,Name,Bit", &[("0,Door,1", door, "0 = alarm")]);
    assert_marks(
        "Address,Name,Bit,Type,Remarks",
        &[
            ("0,Door,1\nAll bits are active low", door, "active low"),
            ("0,Lamp,16\n0,Door,1", door, "count from 1"),
            ("0.16,Lamp\n0.1,Door", door, "count from 1"),
            ("0,Lamp\n2.0,Door", "door: {holding: 2}", "bit 0"),
            ("0,Fan,0,,0: Fault 1: Normal\n,Lamp,2\n,Door,1", door, "invert"),
            ("0,Fan,0,,0: Normal 1: Fault\n,Door,1", door, ""),
            ("0,Door,1\n,,,,0: Yes", "door: {holding: 0, bit: 1, invert: true}", "the next row's"),
            ("0,Word,,U32\n,Door,17", "door: {holding: 0, type: u32, bit: 17}", ""),
            ("0,Word,,U32\n,Door,1,BOOLEAN", "door: {holding: 0, type: u32, bit: 1}", ""),
            ("0,Lamp,,U16\n\"4,5\",Count", "count: {holding: 4, type: u32}", ""),
            ("0,Door,1\nAll values are multiplied by 10", door, "multiplied"),
            ("`0`,**Door**,1", door, ""),
            ("0,Alarm enabled,1", "alarm_enabled: {holding: 0, bit: 1}", ""),
            ("0,Bus (-)", "bus: {holding: 0}", "`Bus (-)`"),
            ("0,Bus +", "bus: {holding: 0}", "`Bus +`"),
            ("0,Word,,,Bit0: Lamp Bit1: Door 0: No 1: Yes", door, "every bit"),
            ("Discrete inputs\n0,Mode,,U16", "mode: {discrete: 0}", "`U16`"),
            ("Write with function 06\n9,Stop\nBattery data\n0,Blocks", "blocks: {holding: 0}", ""),
            ("0,Word,,,1: a 2: b 4: c", r#"word: {holding: 0, enum: {1: "a", 2: "b", 4: "c"}}"#, "4: c"),
            (
                "0,Power valid,1,,0: Fault 1: Normal",
                "power_valid: {holding: 0, bit: 1, invert: true, alarm: warning}",
                "0: Fault",
            ),
        ],
    );
    let wide = "door: {holding: 0, type: u32, bit: 1}";
    assert_marks("Address,Name,Bit,Registers,Permission", &[("0,Word,,2\n,Door,1,,ReadOnly", wide, "")]);
    let from_40001 = Options { address_base: Some(40001), ..Options::default() };
    let (_, comment) = last("Holding registers\nAddress,Name\n40001,X\nMeasurements\n30011,Y", &from_40001);
    assert!(comment.contains("CHECK: the first digit of `30011`"), "{comment}");
    for table in ["Address,Name\n10001,X", "Name,Input register,Holding register\nX,30410,40410"] {
        assert!(run(table, &Options::default()).unwrap_err().contains("--address-base"), "{table}");
    }
}

#[test]
fn a_title_names_the_function_or_marks_its_rows() {
    let [input, holding] = ["door: {input: 2}", "door: {holding: 2}"];
    assert_marks(
        "Input registers\nAddress,Name\n0,Lamp",
        &[
            ("Battery\n2,Door", input, ""),
            ("Battery\nAddress,Name\n2,Door", input, "`Battery`"),
            ("Input status\n2,Door", input, "`Input status`"),
            ("Input status\nAddress,Name\n2,Door", "door: {discrete: 2}", ""),
            ("Rated values\n2,Door", input, "`Rated values`"),
            ("Rated values\n1,Bus\nBattery\n2,Door", input, ""),
            ("遥信量(02功能码)\n2,Door", "door: {discrete: 2}", ""),
            ("03功能码读 06功能码写\n2,Door", holding, ""),
            ("Write with function 06; read with function 03\n2,Door", holding, ""),
            ("Controls (read: 0x03 write: 0x06)\n2,Door", input, "0x03"),
            ("Read-only registers 1001-1020\n2,Door", input, ""),
            ("Alarms (1x)\n2,Door", input, "(1x)"),
            ("Rated values\nThese never change\n2,Door", input, "`Rated values`"),
            (",Rated values\n2,Door", input, "`Rated values`"),
            ("Alarms (0x02)\n2,Door", input, "(0x02)"),
            ("Discrete output coils\n2,Door", "door: {coil: 2}", ""),
            (",Holding registers\n2,Door", input, "`Holding registers`"),
            ("Word order: CDAB\n2,Door", input, "CDAB"),
        ],
    );
    assert_marks(
        "Address,Name,Read function,Write function",
        &[("2,Door,03,06", holding, ""), ("2,Door,04,-", input, "")],
    );
}

#[test]
fn no_row_vanishes() {
    for (table, trace) in [
        ("0,Lamp\nAddress,Name\n2,Door", "DOUBTFUL line 1: it has no address: 0 Lamp"),
        ("Offset Signal\n0 Lamp\nAddress Name\n2 Door", "DOUBTFUL line 2: it has no address: 0 Lamp"),
        ("Address,Bit,Name,Notes\n0,0,Fan\n,Bit1,Address conflict,Same name", "address_conflict: {holding: 0, bit: 1"),
        ("Address,Name\n0,Lamp\n2,Reserved battery capacity", "reserved_battery_capacity: {holding: 2"),
        ("Address,Name\n0,Lamp\n2,Reserved bits 3-5", "1 reserved"),
    ] {
        let yaml = run(table, &Options::default()).unwrap().yaml;
        assert!(yaml.contains(trace), "{yaml}");
    }
}

#[test]
fn two_registers_are_one_value() {
    let energy = "energy: {holding: 0, type: u32, unit: kWh}";
    assert_marks("Address,Name,# of Reg.,Unit", &[("0,Energy,2,kWh", energy, "")]);
    assert_marks("Address,Name,Length,Unit", &[("0,Energy,4,kWh", energy, "`4` is taken as bytes")]);
    assert_marks(
        HEAD,
        &[
            ("0|Energy (high)|u16|||kWh\n1|Energy (low)|u16|||kWh", energy, "Energy (low)"),
            (
                "0|Energy LSW||||kWh\n1|Energy MSW",
                "energy: {holding: 0, type: u32, low_word_first: true, unit: kWh}",
                "MSW",
            ),
            ("0|Energy high||||kWh\n1|Energy low||||kWh", "energy_low: {holding: 1, unit: kWh}", "`Energy low`"),
            ("0|Energy HW||||kWh", "energy_hw: {holding: 0, unit: kWh}", "`Energy HW`"),
            ("40,41|Energy||||kWh", "energy: {holding: 40, type: u32, unit: kWh}", ""),
            ("\"40\n41\"|Energy||||kWh", "energy: {holding: 40, type: u32, unit: kWh}", ""),
            ("0020H, 0021H|Energy||||kWh", "energy: {holding: 32, type: u32, unit: kWh}", ""),
        ],
    );
}

#[test]
fn the_usual_forms_of_an_address_are_read() {
    let base = |base| Options { address_base: Some(base), ..Options::default() };
    for (table, options, base, expected) in [
        ("Address,Name\n4x0001,X", Options::default(), 1, "x: {holding: 1}"),
        ("Address,Name\n4x0001,A\n3x0005,X", Options::default(), 1, "x: {input: 5}"),
        ("Address,Name\n4x0001,X", base(40001), 40001, "x: {holding: 40001}"),
        ("Address,Name\n4x0001,X", base(0), 0, "x: {holding: 1}"),
        ("Address,Name\n30011 (10),X", Options::default(), 30001, "x: {input: 30011}"),
        ("Address,Name\n30011 (10),X", base(30001), 30001, "x: {input: 30011}"),
        ("Address (hex),Name\n00 01,X", Options::default(), 0, "x: {holding: 1}"),
        ("Modbus offset,Name\n10,X", Options::default(), 0, "x: {holding: 10}"),
        ("Modbus offset,Register,Name\n10,40011,X", Options::default(), 40001, "x: {holding: 40011}"),
        ("| Address | Name |\n|:---|---:|\n| 10 | X |", Options::default(), 0, "x: {holding: 10}"),
    ] {
        let (point, comment) = last(table, &options);
        assert!(point == expected && !comment.contains("CHECK"), "{table}: {point} {comment}");
        let draft = run(table, &options).unwrap();
        assert_eq!(mapping::from_text("draft", &draft.yaml).unwrap().address_bases, [base], "{table}");
        assert!(draft.summary.contains("0 marked DOUBTFUL"), "{table}");
    }
    assert!(last("Address,Name\n30011 (10),A\n30012 (12),X", &Options::default()).0.contains("addresses differ"));
}

#[test]
fn every_pasted_row_is_marked_and_the_advice_on_headings_works() {
    let rows = "0 Input voltage UINT16 0.1 V\n1 Load UINT16 1 %";
    assert!(
        run(&format!("Adresse\nMesswert Typ\n{rows}"), &Options::default())
            .unwrap_err()
            .contains("`Address Name Type Scale Unit Remarks`")
    );
    for head in ["Address Name Type Scale Unit Remarks", "Register\naddress\nSignal\nname\nData\ntype\nScale Unit"] {
        let draft = run(&format!("{head}\n{rows}"), &Options::default()).unwrap();
        assert!(draft.summary.starts_with("Points: 2 (2 with a common key, 2 marked CHECK)"), "{}", draft.yaml);
        assert!(draft.yaml.contains("`1 Load UINT16 1 %`"), "{}", draft.yaml);
    }
}
