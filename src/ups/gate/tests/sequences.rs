//! Commands of several writes, and values that are scaled, packed or sent by another function.

use std::cell::RefCell;
use std::rc::Rc;

use super::rules::assert_rejected;
use super::wire::permissive;
use crate::modbus::{Exception, Request, Response, Table, hex};
use crate::testing::numbered::covers;
use crate::testing::{Rig, built_in, config, mapping, ms, secs};
use crate::tools::simulator::{Options, SimulatedUps};
use crate::ups::Snapshot;
use crate::ups::gate::Outcome;

const IN_A_MINUTE: &str = r#"{"value": 1, "confirm": "hall"}"#;

fn with_commands(commands: &str) -> Rig {
    let mapping = mapping(&format!("{{format: 1, extends: huawei-ups2000, commands: {{{commands}}}}}"));
    let names: Vec<&str> = mapping.commands.iter().map(|command| command.name.as_str()).collect();
    let keys = format!("id: hall, commands: [{}]", names.join(", "));
    let mut rig = Rig::simulating_own(&mapping, &keys, &Options::default());
    rig.until("online", Snapshot::is_online);
    rig
}

/// The writes in hex, without unit id and checksum.
fn written(rig: &Rig) -> Vec<String> {
    rig.writes().iter().map(|sent| hex(&sent.request.encode())).collect()
}

#[test]
fn each_function_and_each_form_of_a_value_is_sent_as_the_mapping_says() {
    for (spec, values, pdus) in [
        ("write: 9, value: 1, function: 5", "", &["05 00 09 FF 00"][..]),
        ("write: 9, choices: {a: 0, b: 1}, function: 5", r#""value": "a","#, &["05 00 09 00 00"]),
        ("write: 9, value: 7, function: 16", "", &["10 00 09 00 01 02 00 07"]),
        ("write: 9, takes: 0-15, bits: 4-7, constant: 0xA005", r#""value": 12,"#, &["06 00 09 A0 C5"]),
        ("write: 9, takes: 30-600, unit: s, scale: 30", r#""value": 90,"#, &["06 00 09 00 03"]),
        ("write: 9, takes: 0-10, unit: min, scale: 1/60", r#""value": 1.5,"#, &["06 00 09 00 5A"]),
        ("write: 9, takes: 0.1-9, scale: 0.1", r#""value": 0.30000000000000004,"#, &["06 00 09 00 03"]),
        (
            "write: 9, takes: 0.1-99, unit: min, scale: 0.1, restart_after: 1-99",
            r#""value": 1, "restart_after": 1,"#,
            &["10 00 09 00 02 04 00 0A 00 01"],
        ),
        (
            "before: [{write: 1, value: 2, function: 16}], write: 9, takes: 1-9, after: [{write: 3, value: 1, function: 5}]",
            r#""value": 4,"#,
            &["10 00 01 00 01 02 00 02", "06 00 09 00 04", "05 00 03 FF 00"],
        ),
    ] {
        let mut rig = with_commands(&format!("mine: {{{spec}}}"));
        let result = rig.command("mine", &format!(r#"{{{values} "confirm": "hall"}}"#));
        assert_eq!(result.outcome, Outcome::Ok, "{spec}: {}", result.reason);
        assert_eq!(written(&rig), pdus, "{spec}");
    }
}

#[test]
fn a_delay_between_two_counts_is_refused_and_never_rounded() {
    let mut rig = permissive("huawei-ups2000");
    for value in ["0", "0.05", "0.15", "99.1", "990", "-1", r#""1e1""#, r#""inf""#, r#"".""#, r#""0,5""#] {
        let result = rig.command("shutdown", &format!(r#"{{"value": {value}, "confirm": "hall"}}"#));
        assert!(result.reason.ends_with("a number from 0.1 to 99.0 (min), in steps of 0.1"), "{value}: {result:?}");
    }
    assert!(rig.writes().is_empty());
}

#[test]
fn a_command_stops_at_the_first_write_that_is_not_confirmed() {
    let refusal = Some(Response::Exception(Exception::ILLEGAL_VALUE));
    for (address, answer, outcome, words, sent, reason) in [
        (11044, None, Outcome::Unconfirmed, "write 1 of 2, and the rest was not sent", 1, "not_needed"),
        (11044, refusal.clone(), Outcome::Failed, "write 1 of 2, and the rest was not sent", 1, "not_needed"),
        (11049, refusal, Outcome::Failed, "write 2 of 2: the UPS refused it", 2, "not_needed"),
        (11049, None, Outcome::Unconfirmed, "write 2 of 2: no valid reply", 2, "output_cut"),
    ] {
        let mut rig = permissive("huawei-ups2000");
        rig.intercept(move |request, usual| match request {
            Request::WriteRegister { address: written, .. } if *written == address => answer.clone(),
            _ => usual,
        });
        let result = rig.command("shutdown", IN_A_MINUTE);
        assert!(result.outcome == outcome && result.reason.contains(words), "{result:?}");
        rig.run(secs(10));
        assert_eq!((rig.writes().len(), rig.value("shutdown_reason").as_str()), (sent, reason), "{result:?}");
    }
}

#[test]
fn no_test_starts_that_would_pass_for_an_outage_or_that_has_no_battery() {
    for (family, state, cause) in [
        ("huawei-ups2000", "input_voltage_l1 160", "the mains must be good"),
        ("east-ea900", "input_voltage_l1 160", "the mains must be good"),
        ("east-ea900-small", "input_voltage_l1 160", "the mains must be good"),
        ("east-ea900", "battery_state absent", "the battery must be connected"),
    ] {
        let mut rig = permissive(family);
        rig.apply_directive(&format!("set {state}"));
        rig.run(secs(5));
        assert_rejected(&mut rig, "battery_test", "", cause);
        assert!(rig.writes().is_empty(), "{family}");
    }
}

#[test]
fn a_guarded_command_with_requirements_waits_for_reads_that_are_newer_than_itself() {
    for family in ["huawei-ups2000", "east-ea900", "east-ea900-small"] {
        for mut lost in 0..4 {
            let mut rig = permissive(family);
            rig.apply_directive("outage");
            rig.intercept(move |_, usual| {
                lost -= 1;
                if lost < 0 { usual } else { None }
            });
            let result = rig.command("transfer_to_bypass", r#"{"confirm": "hall"}"#);
            rig.run(secs(10));
            assert!(result.outcome != Outcome::Ok && rig.writes().is_empty(), "{family}, {lost}: {result:?}");
        }
    }
}

#[test]
fn a_countdown_that_cannot_be_cancelled_outlasts_a_stop_and_a_start() {
    for minutes in [2.0, 0.4] {
        let mut rig = permissive("huawei-ups2000");
        rig.command("shutdown", &format!(r#"{{"value": {minutes}, "confirm": "hall"}}"#));
        for (command, status) in [("power_off", "off"), ("power_on", "online")] {
            rig.command(command, r#"{"confirm": "hall"}"#);
            rig.until_value("status", status);
        }
        assert_eq!(rig.value("shutdown_reason"), "output_cut", "{minutes}");
    }
}

#[test]
fn a_dead_neighbours_timeout_does_not_come_between_a_commands_reads_and_its_write() {
    let family = built_in("east-ea900");
    let keys = |unit| format!("id: u{unit}, unit: {unit}, commands: [transfer_to_bypass]");
    for pause in 0..40 {
        let mut rig = Rig::new(&[1, 2].map(|unit| config(&family, &keys(unit))));
        rig.slaves.insert(1, Rc::new(RefCell::new(SimulatedUps::new(family.clone(), &Options::default()).unwrap())));
        rig.until("online", Snapshot::is_online);
        rig.run(secs(10) + ms(170 * pause));
        assert_eq!(rig.command("transfer_to_bypass", r#"{"confirm": "u1"}"#).outcome, Outcome::Ok);
        let write = rig.requests.iter().position(|sent| sent.request.is_write()).unwrap();
        assert!(rig.requests[write - 3..write].iter().all(|sent| sent.unit == 1), "{pause}");
    }
}

#[test]
fn lost_reads_delay_a_guarded_command_and_do_not_drop_it() {
    let mut rig = permissive("huawei-ups2000");
    let (mut unlost, sent) = (vec![11024, 12002, 41185], rig.elapsed());
    rig.intercept(move |request, usual| {
        let lost = unlost.iter().position(|&address| covers(request, Table::Holding, address));
        usual.filter(|_| lost.map(|index| unlost.remove(index)).is_none())
    });
    let result = rig.command("transfer_to_bypass", r#"{"confirm": "hall"}"#);
    assert!(result.outcome == Outcome::Ok && rig.writes()[0].at > sent + secs(6), "{result:?}");
}

#[test]
fn a_short_test_that_the_ups_may_ignore_does_not_shorten_a_deep_one() {
    let mut rig = permissive("east-ea900-small");
    let show = |rig: &mut Rig, on_battery: bool| {
        rig.apply_directive(&format!("set on_mains {}", !on_battery));
        rig.apply_directive(&format!("set on_battery {on_battery}"));
    };
    show(&mut rig, false);
    for command in ["deep_battery_test", "battery_test"] {
        assert_eq!(rig.command(command, r#"{"confirm": "hall"}"#).outcome, Outcome::Ok);
        rig.run(secs(10));
    }
    show(&mut rig, true);
    rig.run(secs(200));
    assert_eq!(rig.value("status"), "battery_test");
}

#[test]
fn a_test_that_the_ups_does_not_show_passes_for_one_only_as_long_as_it_should_take() {
    for (command, values, lasts) in [("battery_test", "", 60), ("timed_battery_test", r#""value": 5,"#, 360)] {
        let mut rig = permissive("east-ea900-small");
        rig.command(command, &format!(r#"{{{values} "confirm": "hall"}}"#));
        rig.until_value("status", "battery_test");
        // The discharge outlasts the simulator's own test.
        for line in ["set on_mains false", "set on_battery true"] {
            rig.apply_directive(line);
        }
        rig.run(secs(lasts - 5));
        assert_eq!(rig.value("status"), "battery_test", "{command}");
        rig.run(secs(10));
        assert_eq!(rig.value("status"), "on_battery", "{command}");
    }
}

#[test]
fn nothing_comes_between_the_writes_of_a_command() {
    let mut rig = permissive("huawei-ups2000");
    let before = rig.requests.len();
    rig.send("power_off", r#"{"confirm": "hall"}"#);
    rig.run_until("the first write", secs(5), |rig| !rig.writes().is_empty());
    rig.command("shutdown", IN_A_MINUTE);
    rig.run(secs(2));
    assert_eq!(written(&rig), ["06 2B 25 00 00", "06 2B 16 00 01", "06 2B 24 00 00", "06 2B 29 00 0A"]);
    assert!(rig.requests[before..][..2].iter().all(|sent| sent.request.is_write()));
}

#[test]
fn the_simulator_tells_commands_apart_by_their_earlier_writes_and_counts_in_their_scale() {
    let mut rig = permissive("huawei-ups2000");
    rig.command("transfer_to_bypass", r#"{"confirm": "hall"}"#);
    rig.until_value("status", "bypass");
    rig.command("power_on", r#"{"confirm": "hall"}"#);
    rig.until_value("status", "online");
    rig.command("shutdown", r#"{"value": 0.5, "confirm": "hall"}"#);
    assert!((secs(29)..secs(32)).contains(&rig.until_value("status", "off")));
}

#[test]
fn a_scene_that_is_typed_just_after_a_command_stands() {
    let mut rig = permissive("huawei-ups2000");
    rig.send("shutdown", IN_A_MINUTE);
    rig.run_until("both writes", secs(5), |rig| rig.writes().len() == 2);
    rig.apply_directive("output_off");
    rig.run(secs(5));
    assert_eq!(rig.value("status"), "off");
}

#[test]
fn a_ups2000_is_not_switched_off_until_the_mains_returns_while_that_is_there() {
    // The last is a fault of the rectifier: on battery, with a good input.
    for line in ["normal", "battery_test", "bypass", "set mode battery"] {
        let mut rig = permissive("huawei-ups2000");
        rig.apply_directive(line);
        rig.run(secs(5));
        assert_rejected(&mut rig, "shutdown_return", IN_A_MINUTE, "the mains must have failed");
    }
    assert_rejected(&mut permissive("huawei-ups2000"), "transfer_to_inverter", r#"{"confirm": "hall"}"#, "on bypass");
}
