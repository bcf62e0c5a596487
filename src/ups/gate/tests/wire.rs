//! Each command's bytes on the wire, and what comes of it.
//!
//! The frames are built from the vendors' tables, with checksums from another implementation.

use crate::modbus::{Exception, Request, Response, hex};
use crate::testing::{Rig, clean, ms, secs};
use crate::ups::Snapshot;
use crate::ups::gate::Outcome;

/// With every command enabled.
pub fn permissive(name: &str) -> Rig {
    let names: Vec<String> =
        crate::testing::built_in(name).commands.iter().map(|command| command.name.clone()).collect();
    Rig::online(name, &format!("id: hall, timezone: Europe/Berlin, commands: [{}]", names.join(", ")))
}

#[rustfmt::skip]
const FRAMES: &[(&str, &str, &str, &str)] = &[
    ("east-3phase", "battery_test", "", "01 06 00 01 FF FF D9 BA"),
    ("east-3phase", "deep_battery_test", "", "01 06 00 02 FF FF 29 BA"),
    ("east-3phase", "cancel_battery_test", "", "01 06 00 04 FF FF C9 BB"),
    ("east-3phase", "cancel_shutdown", "", "01 06 00 05 FF FF 98 7B"),
    ("east-3phase", "shutdown", r#""value": 0,"#, "01 06 00 07 00 00 38 0B"),
    ("east-3phase", "shutdown", r#""value": 99,"#, "01 06 00 07 00 63 78 22"),
    ("east-3phase", "shutdown_restart", r#""value": 2, "restart_after": 5,"#, "01 10 00 07 00 02 04 00 02 00 05 D3 8A"),
    ("east-3phase", "set_address", r#""value": 247,"#, "01 06 00 09 00 F7 18 4E"),
    ("east-3phase", "set_baud_rate", r#""value": 1200,"#, "01 06 00 0A 00 01 68 08"),
    ("east-3phase", "set_baud_rate", r#""value": 9600,"#, "01 06 00 0A 00 04 A8 0B"),
    ("east-3phase", "set_parity", r#""value": "odd","#, "01 06 00 0C 00 02 C8 08"),
    ("east-3phase", "set_stop_bits", r#""value": 2,"#, "01 06 00 0D 00 01 D9 C9"),
    ("east-3phase", "power_on", "", "01 06 00 0E FF FF E9 B9"),
    ("east-3phase", "set_clock", r#""value": "2028-02-28T23:30:59Z","#, "01 10 00 0F 00 06 0C 07 EC 00 02 00 1D 00 00 00 1E 00 3B 27 CF"),
    ("east-3phase", "clear_log", "", "01 06 00 16 FF FF 69 BE"),
    ("east-3phase", "reset_serial_settings", "", "01 06 00 17 FF FF 38 7E"),
    ("east-3phase", "power_off", "", "01 06 00 18 FF FF 08 7D"),
    ("east-3phase", "clear_faults", "", "01 06 00 19 FF FF 59 BD"),
    ("east-3phase", "toggle_buzzer", "", "01 06 00 1A FF FF A9 BD"),
    ("east-3phase", "transfer_to_bypass", "", "01 06 00 1B FF FF F8 7D"),
    ("kehua-mr", "power_off", "", "01 06 17 70 00 00 8D A5"),
    ("kehua-mr", "power_on", "", "01 06 17 70 00 01 4C 65"),
    ("kehua-mr", "cancel_battery_test", "", "01 06 17 71 00 00 DC 65"),
    ("kehua-mr", "battery_test", "", "01 06 17 71 00 01 1D A5"),
    ("kehua-mr", "deep_battery_test", "", "01 06 17 71 00 02 5D A4"),
    ("kehua-mr", "float_voltage", r#""value": 440,"#, "01 06 17 72 01 B8 2D 87"),
    ("kehua-mr", "boost_voltage", r#""value": 450,"#, "01 06 17 73 01 C2 FD A4"),
    ("kehua-mr", "temperature_compensation", r#""value": 5,"#, "01 06 17 74 00 05 0C 67"),
    ("kehua-mr", "boost_charge", r#""value": true,"#, "01 06 17 75 00 01 5C 64"),
    ("kehua-mr", "boost_charge", r#""value": "OFF","#, "01 06 17 75 00 02 1C 65"),
    ("kehua-mr", "sleep", r#""value": "on","#, "01 06 17 77 00 01 FD A4"),
    ("kehua-mr", "sleep", r#""value": false,"#, "01 06 17 77 00 00 3C 64"),
    ("huawei-ups2000", "battery_test", "", "01 06 2E FC 00 01 81 12"),
    ("huawei-ups2000", "deep_battery_test", "", "01 06 2E F5 00 01 51 10"),
    ("huawei-ups2000", "cancel_battery_test", "", "01 06 2E F7 00 01 F0 D0"),
    ("huawei-ups2000", "buzzer", r#""value": "off","#, "01 06 2B 26 00 01 A0 25"),
    ("huawei-ups2000", "power_on", "", "01 06 2B 15 00 01 50 2A, 01 06 2B 24 00 01 01 E5, 01 06 2B 25 00 00 91 E5"),
    ("huawei-ups2000", "transfer_to_inverter", "", "01 06 2B 15 00 01 50 2A, 01 06 2B 25 00 00 91 E5"),
    ("huawei-ups2000", "power_off", "", "01 06 2B 25 00 00 91 E5, 01 06 2B 16 00 01 A0 2A"),
    ("huawei-ups2000", "transfer_to_bypass", "", "01 06 2B 25 00 01 50 25, 01 06 2B 16 00 01 A0 2A"),
    ("huawei-ups2000", "shutdown", r#""value": 0.5,"#, "01 06 2B 24 00 00 C0 25, 01 06 2B 29 00 05 91 E5"),
    ("huawei-ups2000", "shutdown", r#""value": 99,"#, "01 06 2B 24 00 00 C0 25, 01 06 2B 29 03 DE D1 4E"),
    ("huawei-ups2000", "shutdown_return", r#""value": 5,"#, "01 06 2B 24 00 01 01 E5, 01 06 2B 29 00 32 D0 33"),
    ("east-ea900", "clear_faults", "", "01 06 80 00 00 01 61 CA"),
    ("east-ea900", "clear_log", "", "01 06 80 01 00 01 30 0A"),
    ("east-ea900", "buzzer", r#""value": "off","#, "01 06 80 02 00 01 C0 0A"),
    ("east-ea900", "transfer_to_bypass", "", "01 06 80 03 00 01 91 CA"),
    ("east-ea900", "transfer_to_inverter", "", "01 06 80 04 00 01 20 0B"),
    ("east-ea900", "battery_test", "", "01 06 80 06 00 01 81 CB"),
    ("east-ea900", "deep_battery_test", "", "01 06 80 06 00 02 C1 CA"),
    ("east-ea900", "cancel_battery_test", "", "01 06 80 07 00 01 D0 0B"),
    ("east-ea900-small", "battery_test", "", "01 06 F0 09 00 02 EB 09"),
    ("east-ea900-small", "timed_battery_test", r#""value": 1,"#, "01 06 F0 09 01 05 AB 5B"),
    ("east-ea900-small", "deep_battery_test", "", "01 06 F0 09 00 04 6B 0B"),
    ("east-ea900-small", "cancel_battery_test", "", "01 06 F0 09 00 01 AB 08"),
    ("east-ea900-small", "power_on", "", "01 06 F0 01 00 01 2A CA"),
    ("east-ea900-small", "transfer_to_bypass", "", "01 06 F0 01 00 02 6A CB"),
    ("east-ea900-small", "buzzer", r#""value": "off","#, "01 06 00 13 00 01 B9 CF"),
];

#[test]
fn every_command_writes_the_documents_frame_once() {
    for (family, command, values, frame) in FRAMES {
        let mut rig = permissive(family);
        if *command == "transfer_to_inverter" {
            rig.apply_directive("bypass");
            rig.until_value("status", "bypass");
        } else if *command == "shutdown_return" {
            rig.apply_directive("outage");
            rig.until_value("status", "on_battery");
        }
        let result = rig.command(command, &format!(r#"{{{values} "confirm": "hall", "id": "r1"}}"#));
        assert_eq!((result.outcome, result.id.as_str()), (Outcome::Ok, Some("r1")), "{command}: {}", result.reason);
        rig.run(secs(3));
        assert_eq!(
            rig.writes().iter().map(|sent| hex(&sent.bytes)).collect::<Vec<_>>().join(", "),
            *frame,
            "{family} {command}"
        );
    }
    for family in crate::mapping::built_in_names() {
        for command in &crate::testing::built_in(family).commands {
            assert!(
                FRAMES.iter().any(|row| (row.0, row.1) == (family, &command.name)),
                "{family} {} has no frame",
                command.name
            );
        }
    }
}

#[test]
fn the_clock_is_set_to_local_time_as_of_the_write() {
    let mut rig = permissive("east-3phase");
    rig.command("set_clock", "");
    let write = rig.writes()[0].clone();
    assert_eq!(
        write.request,
        Request::WriteRegisters { start: 15, values: vec![2027, 7, 1, 14, 0, write.at.as_secs() as u16] }
    );
}

#[test]
fn a_serial_setting_says_what_the_configuration_must_be_even_unconfirmed() {
    let mut rig = permissive("east-3phase");
    assert!(
        rig.command("set_parity", r#"{"value": "EVEN", "confirm": "hall"}"#)
            .reason
            .ends_with("must now have parity: even")
    );
    rig.intercept(|request, answer| if request.is_write() { None } else { answer });
    let result = rig.command("set_baud_rate", r#"{"value": 9600.0, "confirm": "hall"}"#);
    assert!(
        result.outcome == Outcome::Unconfirmed && result.reason.ends_with("must now have baud: 9600"),
        "{result:?}"
    );
}

#[test]
fn a_command_goes_ahead_of_the_polling_and_its_effect_is_read_right_after() {
    let mut rig = permissive("east-3phase");
    let before = rig.requests.len();
    rig.command("battery_test", "PRESS");
    assert!(rig.requests[before].request.is_write());
    assert!(rig.until_value("status", "battery_test") < secs(1));
    assert!((secs(58)..secs(62)).contains(&rig.until_value("status", "online")), "the one-minute test ends by itself");
}

#[test]
fn a_countdown_switches_the_output_off_unless_it_is_cancelled() {
    let mut rig = permissive("east-3phase");
    rig.command("shutdown", r#"{"value": 1, "confirm": "hall"}"#);
    rig.run(secs(30));
    assert_eq!(rig.command("cancel_shutdown", "").outcome, Outcome::Ok);
    rig.run(secs(60));
    rig.command("shutdown_restart", r#"{"value": 1, "restart_after": 2, "confirm": "hall"}"#);
    assert!((secs(59)..secs(62)).contains(&rig.until_value("status", "off")));
    assert_eq!(rig.command("cancel_shutdown", "").outcome, Outcome::Rejected, "it would restart the output");
    assert!((secs(118)..secs(122)).contains(&rig.until_value("status", "online")));
}

#[test]
fn a_lost_or_corrupt_reply_is_unconfirmed_and_never_written_again() {
    let spoilers: [fn(Vec<u8>) -> crate::testing::Pieces; 3] =
        [|_| Vec::new(), |reply| vec![(ms(50), reply[1..].to_vec())], |reply| vec![(ms(900), reply)]];
    for spoil in spoilers {
        let mut rig = permissive("east-3phase");
        let line = rig.line;
        rig.wire =
            Box::new(move |sent, reply| if sent.request.is_write() { spoil(reply) } else { clean(&line, reply) });
        assert_eq!(rig.command("toggle_buzzer", "").outcome, Outcome::Unconfirmed);
        rig.run(secs(30));
        assert_eq!((rig.writes().len(), rig.results.len(), rig.snapshot().is_online()), (1, 1, true));
    }
}

#[test]
fn an_adapters_echo_of_a_write_is_not_its_reply() {
    for (answers, outcome) in [(false, Outcome::Unconfirmed), (true, Outcome::Ok)] {
        let mut rig = Rig::simulating("east-3phase", "", &Default::default());
        rig.wire = Box::new(move |sent, reply| {
            let reply = if answers || !sent.request.is_write() { reply } else { Vec::new() };
            vec![(ms(0), sent.bytes.clone()), (ms(60), reply)]
        });
        rig.until("online", Snapshot::is_online);
        assert_eq!(rig.command("battery_test", "").outcome, outcome);
    }
}

#[test]
fn an_acknowledge_is_unconfirmed_and_its_cut_is_announced() {
    let mut rig = permissive("east-3phase");
    rig.intercept(
        |request, answer| if request.is_write() { Some(Response::Exception(Exception::ACKNOWLEDGE)) } else { answer },
    );
    let result = rig.command("shutdown", r#"{"value": 2, "confirm": "hall"}"#);
    assert!(result.outcome == Outcome::Unconfirmed && result.reason.contains("05"), "{result:?}");
    rig.run(secs(5));
    assert_eq!((rig.value("shutdown_reason").as_str(), rig.writes().len()), ("output_cut", 1));
}

#[test]
fn a_refusal_by_the_ups_is_failed() {
    let mut rig = permissive("east-3phase");
    rig.intercept(
        |request, answer| if request.is_write() { Some(Response::Exception(Exception::BUSY)) } else { answer },
    );
    let result = rig.command("clear_log", "");
    rig.run(secs(5));
    assert!(
        result.outcome == Outcome::Failed && result.reason.contains("busy") && rig.writes().len() == 1,
        "{result:?}"
    );
}

#[test]
fn a_setting_is_ok_only_if_it_reads_back() {
    let mut rig = permissive("kehua-mr");
    rig.apply_directive("set float_voltage_setting 436");
    rig.until_value("float_voltage_setting", "436");
    assert_eq!(rig.command("float_voltage", "440").outcome, Outcome::Ok);
    assert_eq!(rig.value("float_voltage_setting"), "440");
    let other_battery = rig.command("float_voltage", "410");
    assert!(
        other_battery.outcome == Outcome::Rejected && other_battery.reason.contains("432 to 442"),
        "{other_battery:?}"
    );

    let device = rig.slaves[&1].clone();
    let now = rig.now.instant;
    rig.intercept(move |_, answer| {
        device.borrow_mut().answer(&Request::WriteRegister { address: 6002, value: 440 }, now).and(answer)
    });
    let ignored = rig.command("float_voltage", "433");
    assert!(ignored.outcome == Outcome::Failed && ignored.reason.contains("still shows 440"), "{ignored:?}");

    rig.intercept(|request, answer| if let Request::Read { start: 7000.., .. } = request { None } else { answer });
    assert_eq!(rig.command("float_voltage", "434").outcome, Outcome::Unconfirmed);
    assert_eq!(rig.writes().len(), 3);
}

#[test]
fn a_read_only_family_says_so() {
    for family in ["invt", "huawei-ups5000"] {
        let mut rig = Rig::online(family, "");
        let result = rig.command("battery_test", "");
        assert!(
            result.outcome == Outcome::Rejected && result.reason.contains("documents none") && rig.writes().is_empty()
        );
    }
}
