//! Tests of the simulator's directives, such as an outage in which the battery runs empty.

use crate::mapping::built_in_names;
use crate::testing::{Rig, secs};

#[track_caller]
fn assert_off_without_mains(rig: &mut Rig, family: &str) {
    rig.until_value("status", "off");
    rig.run(secs(15));
    let keys = ["status", "mains_failure", "shutdown_needed", "battery_charging", "battery_discharging"];
    let charging = if rig.snapshot().layout.mapped("battery_charging").is_some() { "false" } else { "None" };
    assert_eq!(keys.map(|key| rig.value(key)), ["off", "true", "true", charging, "false"], "{family}");
}

#[test]
fn a_battery_runs_empty_on_every_family() {
    for family in built_in_names() {
        let mut rig = Rig::online(family, "");
        rig.apply_directive("drain 2m");
        rig.run(secs(30));
        assert_eq!(["status", "shutdown_needed"].map(|key| rig.value(key)), ["on_battery", "false"], "{family}");
        rig.run(secs(85));
        assert_eq!(["status", "shutdown_reason"].map(|key| rig.value(key)), ["on_battery", "battery_low"], "{family}");
        assert_off_without_mains(&mut rig, family);
        assert_eq!(rig.value("battery_low"), "true", "{family}");
        rig.apply_directive("normal");
        rig.until_value("status", "online");
        rig.until_value("shutdown_needed", "false");
    }
}

#[test]
fn an_outage_goes_on_when_the_output_goes_off() {
    for (family, scene) in built_in_names().flat_map(|family| [(family, "output_off"), (family, "empty_battery")]) {
        let mut rig = Rig::online(family, "");
        rig.apply_directive("outage");
        rig.until_value("status", "on_battery");
        rig.apply_directive(scene);
        assert_off_without_mains(&mut rig, family);
    }
}

#[test]
fn a_commanded_cut_brings_no_mains_back() {
    for family in ["east-3phase", "huawei-ups2000"] {
        let mut rig = Rig::online(family, "id: hall, commands: [shutdown, power_on]");
        rig.apply_directive("outage");
        rig.until_value("status", "on_battery");
        assert_eq!(rig.command("shutdown", r#"{"value": 1, "confirm": "hall"}"#).outcome.as_str(), "ok");
        rig.run(secs(60));
        assert_off_without_mains(&mut rig, family);
        assert_eq!(rig.command("power_on", r#"{"confirm": "hall"}"#).outcome.as_str(), "ok");
        rig.until_value("status", "on_battery");
    }
}

#[test]
fn a_computed_value_cannot_be_set() {
    let mut ups =
        super::SimulatedUps::new(crate::testing::built_in("east-3phase"), &super::Options::default()).unwrap();
    assert!(ups.apply_directive("set mains_failure true").unwrap_err().contains("no register of its own"));
    assert_eq!(ups.apply_directive("set fan_fault true"), Ok(()));
}
