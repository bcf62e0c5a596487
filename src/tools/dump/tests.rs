//! Tests of capturing, saving, parsing and replaying dumps.

use std::sync::Arc;

use serde_json::Value as Json;

use super::*;
use crate::mapping::{Mapping, built_in_names};
use crate::modbus::{Request, Response};
use crate::testing::port::{FakePort, altered, finish, simulated, without_exceptions};
use crate::testing::{self, Rig, built_in};
use crate::tools::simulator::{NORMAL, Options, Slave};
use crate::ups::{Cause, Snapshot, UpsSettings};

const POLL_ONCE: &str = "poll: {status: 1h, alarms: 1h, measurements: 1h, modules: 1h}";

fn settings_for_one_poll(mapping: &Arc<Mapping>, keys: &str) -> Arc<UpsSettings> {
    testing::config(mapping, &format!("{POLL_ONCE}, {keys}"))
}

/// Captures a dump, and checks that it survives being rendered and parsed.
fn capture_dump(config: &Arc<UpsSettings>, slave: impl Slave + 'static) -> (Dump, Snapshot, FakePort) {
    let mut port = FakePort::with(config.line, config.unit, slave);
    let mut capture = Capture::new(config.for_reading_only(), "2027-07-01T12:00:00Z".parse().unwrap());
    finish(capture.run(&mut port, |_| {})).unwrap();
    assert!(!port.sent.iter().any(|sent| sent.request.is_write()));
    assert_eq!(Dump::parse("dump", &capture.dump.render()).unwrap(), capture.dump);
    assert!(port.sent.iter().all(|sent| sent.after_quiet >= config.inter_frame_delay()));
    (capture.dump, capture.snapshot.unwrap(), port)
}

#[track_caller]
fn values(snapshot: &Snapshot) -> Json {
    assert_eq!(snapshot.link.offline, None);
    let mut json = snapshot.to_json();
    json["alarms"] = snapshot
        .alarms
        .iter()
        .map(|alarm| format!("{:?} {}", alarm.module, alarm.key))
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
    json
}

fn modular(refuses_vendor_functions: bool) -> impl Slave {
    simulated("invt", NORMAL, &Options { modules: Some(3), refuses_vendor_functions, ..Options::default() })
}

fn replace(words: &mut [u16], start: u16, address: u16, word: u16) {
    if let Some(old) = words.get_mut(usize::from(address.wrapping_sub(start))) {
        *old = word;
    }
}

fn covers(request: &Request, of: Table, address: u16) -> bool {
    matches!(*request, Request::Read { table, start, count } if table == of && (start..start + count).contains(&address))
}

#[test]
fn a_dump_decodes_to_what_was_read_and_serves_reads_of_other_bounds() {
    for name in built_in_names() {
        let mapping = built_in(name);
        for (scene, &base) in [NORMAL, "low_battery"].into_iter().zip(mapping.address_bases.iter().cycle()) {
            let config = settings_for_one_poll(&mapping, "");
            let ups = simulated(name, scene, &Options { address_base: Some(base), ..Options::default() });
            let (dump, live, _) = capture_dump(&config, ups);
            assert_eq!((dump.address_base, dump.identity), (Some(base), Identity::Passed));
            let decoded = decode(&dump, config);
            assert_eq!((values(&decoded.snapshot), decoded.missing_reads), (values(&live), vec![]), "{name}");
            let mut rig = Rig::with_slave(testing::config(&mapping, "baud: 4800"), Replay::new(dump));
            assert_eq!(values(&rig.read_all()), values(&live), "{name}");
        }
    }
}

#[test]
fn modules_keep_their_own_values_whichever_way_they_were_read() {
    let invt = built_in("invt");
    let by_selector = "{format: 1, extends: invt, modules: {blocks: {analog: {window: {selector: 400, echo: 2000}}}}}";
    for refuses_vendor_functions in [false, true] {
        let mut module = 0;
        let numbered = altered(modular(false), move |request, mut response| {
            match *request {
                Request::WriteRegister { value: named, .. } | Request::ReadWindow { module: named, .. } => {
                    module = named
                }
                _ => {}
            }
            if let (Request::Read { start, .. } | Request::ReadWindow { start, .. }, Response::Values(words)) =
                (request, &mut response)
            {
                replace(words, *start, 2026, module * 10);
            }
            Some(response)
        });
        let (mut dump, live, _) = capture_dump(&settings_for_one_poll(&invt, ""), numbered);
        // As in a stored dump whose modules were read through the selector.
        dump.windows.iter_mut().for_each(|window| window.is_function_refused = refuses_vendor_functions);
        assert_eq!(values(&live)["modules"]["3"]["output_current_l1"], 3.0);
        for config in [
            settings_for_one_poll(&invt, ""),
            settings_for_one_poll(&invt, "commands: []"),
            settings_for_one_poll(&testing::mapping(by_selector), ""),
        ] {
            assert_eq!(values(&decode(&dump, config).snapshot), values(&live));
        }
        let mut rig = Rig::with_slave(testing::config(&invt, ""), Replay::new(dump));
        assert_eq!(values(&rig.read_all()), values(&live));
        assert_eq!(rig.writes().is_empty(), !refuses_vendor_functions);
    }
}

#[test]
fn a_unit_without_the_vendors_function_gets_no_write_and_its_windows_are_filed_under_no_module() {
    let (dump, live, _) = capture_dump(&settings_for_one_poll(&built_in("invt"), ""), modular(true));
    assert_eq!(dump.outcomes.keys().map(|location| location.module).max(), Some(0));
    assert_eq!(values(&decode(&dump, settings_for_one_poll(&built_in("invt"), "")).snapshot), values(&live));
}

#[test]
fn after_a_failed_identity_check_it_holds_all_that_standard_reads_can_get() {
    // A series that the mapping lacks, and a register that is refused or ignored.
    let unknown_series = || {
        altered(modular(false), |request, mut response| {
            if let (Request::Read { table: Table::Holding, start, .. }, Response::Values(words)) =
                (request, &mut response)
            {
                replace(words, *start, 78, 9);
            }
            let is_refused = covers(request, Table::Holding, 30) || covers(request, Table::Input, 3075);
            Some(if is_refused { Response::Exception(Exception::ILLEGAL_ADDRESS) } else { response })
        })
    };
    let config = settings_for_one_poll(&built_in("invt"), "");
    let refused = ReadOutcome::Refused(Exception::ILLEGAL_ADDRESS);
    for ((dump, live, port), hole) in [
        (capture_dump(&config, unknown_series()), refused),
        (capture_dump(&config, without_exceptions(unknown_series())), ReadOutcome::Unanswered),
    ] {
        assert_eq!((live.link.offline.unwrap().cause, dump.identity), (Cause::WrongDevice, Identity::Failed));
        assert!(port.sent.iter().all(|sent| matches!(sent.request, Request::Read { .. })));
        for (table, range) in &config.mapping.readable {
            for address in range.first as u16..=range.last as u16 {
                let expected = match unknown_series()
                    .answer(&Request::Read { table: *table, start: address, count: 1 }, std::time::Instant::now())
                {
                    Some(Response::Values(words)) => ReadOutcome::Value(words[0]),
                    _ => hole,
                };
                assert_eq!(
                    dump.outcomes[&Location { module: 0, table: *table, address }],
                    expected,
                    "{table:?} {address}"
                );
            }
        }
        let draft = testing::mapping(
            "{format: 1, points: {a: {holding: 29}, b: {holding: 30}, c: {holding: 78}, d: {holding: 500}}}",
        );
        let decoded = decode(&dump, settings_for_one_poll(&draft, ""));
        assert_eq!(["a", "b", "c", "d"].map(|key| decoded.snapshot.value(key).is_known()), [true, false, true, false]);
        assert_eq!(decoded.missing_reads, ["holding 500"]);
    }
}

#[test]
fn any_family_can_be_dumped_with_the_wrong_mapping() {
    for (name, other) in built_in_names().flat_map(|name| built_in_names().map(move |other| (name, other))) {
        if name != other {
            let config = settings_for_one_poll(&built_in(name), "");
            let (dump, live, port) = capture_dump(&config, simulated(other, NORMAL, &Options::default()));
            assert!(dump.has_replies() && port.elapsed.as_secs() < 90, "{name} on {other}: {:?}", port.elapsed);
            assert!(port.sent.iter().all(|sent| matches!(sent.request, Request::Read { .. })));
            assert_eq!(decode(&dump, config).snapshot.link.offline, live.link.offline);
        }
    }
}

#[test]
fn a_device_that_falls_silent_ends_the_dump_with_what_it_has() {
    let config = settings_for_one_poll(&built_in("kehua-mr"), "");
    let mut port = FakePort::empty();
    let mut capture = Capture::new(config.clone(), Timestamp::UNIX_EPOCH);
    finish(capture.run(&mut port, |_| {})).unwrap();
    assert!(!capture.dump.has_replies() && port.elapsed.as_secs() < 15, "{:?}", port.elapsed);

    let mut left = 12;
    let dying = altered(simulated("kehua-mr", NORMAL, &Options::default()), move |_, response| {
        left -= 1;
        (left >= 0).then_some(response)
    });
    let ended = finish(capture.run(&mut FakePort::with(config.line, 1, dying), |_| {}));
    assert!(ended.unwrap_err().to_string().contains("stopped answering") && capture.dump.has_replies());
}

const SMALL: &str = "dump_format: 1
taken: 2027-07-01T12:00:00Z
mapping: test
identity: unchecked
complete: true
unit: 1
line: {baud: 9600, mode: rtu, parity: none, data_bits: 8, stop_bits: 1}
replies:
  - {input: 0-3, values: [2304, 8249, 1, 3]}
";

#[test]
fn a_damaged_file_is_refused_with_its_line_and_cause() {
    for (old, new, expected) in [
        ("dump_format: 1", "format: 1", "dump: this is not a dump"),
        ("dump_format: 1", "dump_format: 2\nnew_key: 1", "dump:1: this dump has format 2"),
        ("2304, ", "", "dump:9: 0-3 needs 4 values, but has 3"),
        ("2304", "65536", "dump:9: `65536` is not a whole number"),
        ("input: 0-3", "coil: 0-3", "dump:9: coil holds bits"),
        ("input: 0-3", "input: 65534-65537", "dump:9: 65534-65537 goes past 65535"),
        ("input: 0-3", "input: 0-3, holding: 0-3", "dump:9: give the addresses under exactly one"),
        ("3]}", "3], refused: 2}", "dump:9: give exactly one of"),
        ("3]}", "3]}\n  - {input: 3, refused: 2}", "dump:10: input 3 is on an earlier line"),
        (", 1, 3]}", "", "dump:"),
    ] {
        let error = Dump::parse("dump", &SMALL.replace(old, new)).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
    let huge: String = (1..9).map(|module| format!("  - {{module: {module}, input: 0-65535, refused: 2}}\n")).collect();
    assert!(Dump::parse("dump", &(SMALL.to_owned() + &huge)).unwrap_err().message.contains("over the limit"));
}

#[test]
fn the_panel_may_round_and_drift_but_not_be_off_by_a_scale() {
    let mapping = testing::mapping(
        "{format: 1, points: {input_voltage_l1: {input: 0, scale: 0.1}, output_power: {input: 1}, count: {input: 3},
          mode: {input: 2, bits: 1-3, enum: {0: on_mains}}, fan_fault: {input: 2, bit: 0, alarm: warning}, missing: {input: 9}}}",
    );
    let difference = |entry: &str| {
        let dump = Dump::parse("dump", &format!("{SMALL}panel:\n  {entry}\n")).unwrap();
        assert_eq!(dump.panel.len(), 1);
        panel::differences(&dump.panel, &decode(&dump, settings_for_one_poll(&mapping, "")).snapshot).pop()
    };
    let agreeing = "input_voltage_l1: 230|input_voltage_l1: 232.0v|output_power: 8.2 kW|output_power: 8 kW|count: 3|mode: On mains|fan_fault: yes|missing: None";
    for entry in agreeing.split('|') {
        assert_eq!(difference(entry), None, "{entry}");
    }
    for (entry, cause) in [
        ("input_voltage_l1: 23.0", "the panel showed 23.0, but the mapping reads 230.4 V"),
        ("output_power: 8.2", "reads 8249 W"),
        ("output_power: 8,2 kW", "no comma"),
        ("output_power: 8.2 kVA", "not its unit"),
        ("count: 4", "reads 3"),
        ("fan_fault: false", "reads true"),
        ("missing: 0", "reads None"),
        ("input_voltage: 230", "did you mean `input_voltage_l1`"),
        ("module/1/count: 3", "no such module"),
    ] {
        assert!(
            difference(entry).is_some_and(|difference| difference.contains(cause)),
            "{entry}: {:?}",
            difference(entry)
        );
    }
}
