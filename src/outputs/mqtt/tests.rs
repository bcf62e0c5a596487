//! Checks the retained messages that a series of snapshots produces.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value as Json, json};

use super::retained::RetainedState;
use super::{Message, Topics};
use crate::testing::{Rig, broker, secs};
use crate::text::parse_yaml;

fn topics(base: &str, id: &str) -> Topics {
    Topics::new(&broker(&format!("base_topic: '{base}'"), ""), id)
}

struct Bridge {
    rig: Rig,
    state: RetainedState,
    /// By topic, without `upsbridge/ups/`.
    retained: BTreeMap<String, String>,
}

impl Bridge {
    fn new(name: &str, keys: &str) -> Self {
        Self::on(Rig::simulating(name, keys, &Default::default()), keys)
    }

    fn on(mut rig: Rig, keys: &str) -> Self {
        let spec: crate::config::spec::UpsSpec = parse_yaml("test", &format!("{{{keys}}}")).unwrap();
        let (settings, deadbands) =
            (rig.arbiter.poller(0).unwrap().settings().clone(), spec.deadband.unwrap_or_default());
        let state = RetainedState::new(settings, &broker("", ""), super::Deadbands(deadbands));
        Self { rig, state, retained: BTreeMap::new() }
    }

    /// Returns the topics that were sent, in order.
    fn run(&mut self, duration: Duration) -> Vec<String> {
        let mut sent = Vec::new();
        for second in 0..=duration.as_secs() {
            self.rig.run(secs(second.min(1)));
            let snapshot = self.rig.snapshot();
            for Message { topic, payload } in self.state.everything(&snapshot) {
                let topic = topic.trim_start_matches("upsbridge/ups/").to_string();
                self.retained.insert(topic.clone(), payload);
                sent.push(topic);
            }
        }
        sent
    }

    fn json(&self, topic: &str) -> Json {
        serde_json::from_str(&self.retained[topic]).unwrap()
    }
}

#[test]
fn it_is_offline_first_and_online_only_after_the_values() {
    let mut bridge = Bridge::new("east-3phase", "");
    assert_eq!(bridge.run(secs(0))[0], "availability");
    assert_eq!([&bridge.retained["availability"], &bridge.retained["state/status"]], ["offline", "None"]);
    assert_eq!((&bridge.json("state")["status"], &bridge.json("link")["cause"]), (&Json::Null, &json!("starting")));
    assert_eq!(bridge.run(secs(5)).last().unwrap(), "availability");
    assert_eq!([&bridge.retained["availability"], &bridge.retained["state/input_voltage_l1"]], ["online", "230.1"]);
    let state = bridge.json("state");
    assert_eq!(
        (&state["input_voltage_l1"], &state["mains_failure"], &state["battery_runtime"]),
        (&json!(230.1), &json!(false), &json!(2520))
    );
    assert!(state["time"].as_str().unwrap().starts_with("2027-07-01T12:00:0"));
    assert!(state.get("fan_fault").is_none() && bridge.retained["state/fan_fault"] == "false");

    bridge.rig.apply_directive("silent");
    assert_eq!(bridge.run(secs(4)).iter().find(|topic| *topic != "link").unwrap(), "availability");
    let known = bridge.retained.iter().filter(|(topic, payload)| topic.starts_with("state/") && *payload != "None");
    assert!(known.map(|(_, payload)| payload).eq(["No contact with the UPS"]));
}

#[test]
fn nothing_is_sent_twice_unless_the_broker_may_have_lost_it() {
    let mut bridge = Bridge::new("kehua-mr", "");
    bridge.run(secs(30));
    assert_eq!(bridge.run(secs(120)), ["state/output_energy", "state"].repeat(2));
    bridge.state.resend_all();
    let mut again = bridge.run(secs(0));
    again.sort();
    assert!(again.iter().eq(bridge.retained.keys()));
}

#[test]
fn noise_waits_under_a_minute_but_a_real_step_and_a_state_never_do() {
    let mut bridge = Bridge::new("invt", "");
    bridge.run(secs(30));
    bridge.rig.apply_directive("set input_voltage_l1 231.3");
    assert_eq!(bridge.run(secs(40)), ["state/output_energy", "state"]);
    assert_eq!(bridge.run(secs(18)), ["state/input_voltage_l1", "state"]);
    assert_eq!(bridge.retained["state/input_voltage_l1"], "231.3");
    for (key, value) in [
        ("input_voltage_l1", "232.0"),
        ("battery_charge", "99.9"),
        ("battery_current_positive", "0.0"),
        ("battery_voltage_low", "true"),
    ] {
        bridge.rig.apply_directive(&format!("set {key} {value}"));
        bridge.run(secs(3));
        assert_eq!(bridge.retained[&format!("state/{key}")], value);
    }
}

#[test]
fn the_configuration_changes_a_deadband() {
    let mut bridge = Bridge::new("invt", "deadband: {voltage: 0, frequency: 1%}");
    bridge.run(secs(30));
    bridge.rig.apply_directive("set input_voltage_l1 231.3");
    bridge.rig.apply_directive("set input_frequency 49.6");
    assert_eq!(bridge.run(secs(5)), ["state/input_voltage_l1", "state"]);
}

#[test]
fn only_fitted_modules_are_published_and_a_pulled_one_goes_unknown() {
    let mut bridge = Bridge::new("invt", "");
    bridge.rig.apply_directive("modules 2");
    bridge.run(secs(30));
    assert_eq!(
        (bridge.retained["module/2/availability"].as_str(), &bridge.json("module/2/state")["inlet_temperature"]),
        ("online", &json!(24.2))
    );
    assert!(!bridge.retained.keys().any(|topic| topic.starts_with("module/3")));
    bridge.rig.apply_directive("modules 1");
    bridge.run(secs(5));
    assert_eq!(
        [&bridge.retained["module/2/availability"], &bridge.retained["module/2/state/inlet_temperature"]],
        ["offline", "None"]
    );
    assert_eq!(bridge.retained["module/1/availability"], "online");
}

#[test]
fn what_an_earlier_run_left_is_corrected() {
    let mut bridge = Bridge::new("invt", "");
    let discovery = "homeassistant/device/upsbridge_ups/config";
    bridge.state.note_leftover("upsbridge/ups/state/dropped", b"1");
    bridge.state.note_leftover("upsbridge/ups/state/output_voltage_l2", b"230.0");
    bridge.state.note_leftover("upsbridge/ups/module/9/availability", b"online");
    bridge.state.note_leftover(discovery, br#"{"components": {"dropped": {"platform": "sensor", "name": "x"}}}"#);
    bridge.run(secs(0));
    assert_eq!(
        ["state/dropped", "state/output_voltage_l2", "module/9/availability"]
            .map(|topic| bridge.retained[topic].as_str()),
        ["", "None", "offline"]
    );
    bridge.run(secs(10));
    assert_eq!(bridge.json(discovery)["components"]["dropped"], json!({"platform": "sensor"}));
}

#[test]
fn discovery_offers_the_enabled_commands_and_asks_for_nothing_retained() {
    let mut bridge = Bridge::new("east-3phase", "id: ups, commands: [battery_test, power_off]");
    bridge.run(secs(5));
    let payload = bridge.json("homeassistant/device/upsbridge_ups/config");
    let offered: Vec<&str> = payload["components"]
        .as_object()
        .unwrap()
        .values()
        .filter_map(|component| component["command_topic"].as_str())
        .collect();
    assert_eq!(
        offered,
        ["arm", "battery_test", "cancel_battery_test", "power_off"].map(|name| format!("upsbridge/ups/command/{name}"))
    );
    assert!(!payload.to_string().contains("retain"));
    assert_eq!(bridge.retained["state/armed"], "off");
    bridge.rig.send("arm", "power_off");
    assert_eq!(bridge.run(secs(0)), ["state/armed"]);
    assert_eq!(bridge.retained["state/armed"], "power_off");
}

#[test]
fn no_two_bridges_get_the_same_client_id() {
    let nodes = [("a", "b_c", 0), ("a_b", "c", 0), ("a/b", "c", 0), ("a-5fb", "c", 0), ("a", "b", 1), ("a", "b_m1", 0)];
    let distinct: std::collections::HashSet<String> =
        nodes.iter().map(|(base, id, module)| topics(base, id).node(*module)).collect();
    assert_eq!(distinct.len(), nodes.len());
    // Home Assistant's unique ids start with these, so their spelling must stay.
    assert_eq!(
        [0, 12].map(|module| topics("Site/ü_1", "a_b").node(module)),
        ["Site-2f-c3-bc-5f1_a_b", "Site-2f-c3-bc-5f1_a_b_M12"]
    );
    assert!(distinct.iter().all(|node| node.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))));
}

#[test]
fn a_discovery_topic_tells_whose_it_is() {
    let (own, other) = (topics("Site/ü_1", "a_b"), topics("upsbridge", "a_b"));
    assert_eq!(other.discovery_part(3, 1), "homeassistant/device/upsbridge_a_b_M3_P2/config");
    assert_eq!(own.parse_discovery(&own.discovery_part(3, 1)), Some((3, 1)));
    for device in ["upsbridge_a_b_2", "upsbridge_a_b_P1", "upsbridge_a_b_P0", "upsbridge_a_b_M99", "upsbridge_a_b_P999"]
    {
        assert_eq!(other.parse_discovery(&format!("homeassistant/device/{device}/config")), None, "{device}");
    }
    assert_eq!(other.parse_foreign_discovery(&own.discovery(0)), Some(("Site/ü_1".into(), "a_b")));
    assert_eq!(own.parse_foreign_discovery(&own.discovery(0)), None);
}

#[test]
fn a_files_own_energy_counter_is_not_held_back() {
    let mapping = crate::testing::mapping("{format: 1, points: {output_energy: {input: 0, unit: kWh}}}");
    let mut bridge = Bridge::on(Rig::simulating_own(&mapping, "", &Default::default()), "");
    for watt_hours in ["1000", "2000", "3000"] {
        bridge.rig.apply_directive(&format!("set output_energy {watt_hours}"));
        bridge.run(secs(10));
        assert_eq!(bridge.retained["state/output_energy"], watt_hours);
    }
}

#[test]
fn the_energy_goes_once_a_minute_whatever_else_happens() {
    let (mut bridge, mut sent_at) = (Bridge::new("east-3phase", ""), Vec::new());
    bridge.run(secs(20));
    for second in 0..300 {
        bridge.rig.apply_directive(["outage", "normal", "overload"][second / 7 % 3]);
        if bridge.run(secs(1)).contains(&"state/output_energy".into()) {
            sent_at.push(second);
        }
        assert_eq!(bridge.json("state")["output_energy"].to_string(), bridge.retained["state/output_energy"]);
    }
    assert!(sent_at.len() >= 4 && sent_at.is_sorted_by(|a, b| (60..=62).contains(&(b - a))), "{sent_at:?}");
}
