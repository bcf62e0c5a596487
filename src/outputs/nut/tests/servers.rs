//! Each server of the plan as a UPS of its own.

use super::*;

const LOGINS: &str = "users: [{name: first, password: one, role: primary}, {name: operator, password: three, commands: true}, \
                      {name: early, password: four, shutdown_after: 1s}]";

fn status(bench: &mut Bench, name: &str, address: [u8; 4]) -> String {
    let mut connection = bench.server.borrow_mut().connect(address.into());
    last_word(&bench.send(&mut connection, &format!("GET VAR {name} ups.status")))
}

#[test]
fn a_server_has_its_feeds_values_its_own_thresholds_and_no_commands() {
    let mut bench = Bench::online(EAST, "", "");
    bench.reload_plan(&format!("{LOGINS}, extra_flags: BYPASS"), "{name: Pve1, battery_low: {charge: 40}}");
    assert!(bench.ask("LIST UPS").contains("\nUPS Pve1 \"The power of the server Pve1\"\n"));
    for (variable, value) in [("battery.charge", "100"), ("battery.charge.low", "40"), ("ups.mfr", "EAST")] {
        assert_eq!(last_word(&bench.ask(&format!("GET VAR pve1 {variable}"))), value);
    }
    let mut operator = bench.log_in("operator", "three", "PVE1");
    bench.expect(
        &mut operator,
        &[
            ("LIST CMD pve1", "BEGIN LIST CMD pve1\nEND LIST CMD pve1"),
            ("INSTCMD pve1 test.battery.start", "ERR CMD-NOT-SUPPORTED"),
            ("GET NUMLOGINS pve1", "NUMLOGINS pve1 1"),
            ("GET NUMLOGINS hall", "NUMLOGINS hall 0"),
        ],
    );
    bench.apply_directive("bypass");
    assert!(has(&bench.get("ups.status"), "BYPASS") && !has(&status(&mut bench, "pve1", [0; 4]), "BYPASS"));
}

#[test]
fn only_the_plan_stops_a_server_not_a_primary_of_its_ups_or_the_rule_of_its_login() {
    let mut bench = Bench::online(EAST, "", "");
    bench.reload_plan(LOGINS, "{name: pve}, {name: nas}");
    let (mut primary, mut early) = (bench.log_in("first", "one", "hall"), bench.log_in("early", "four", "pve"));
    bench.apply_directive("outage");
    bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET")]);
    bench.expect(&mut early, &[("GET VAR pve ups.status", "VAR pve ups.status \"OB DISCHRG\"")]);

    // A primary's order to a server's name stops only the clients of that name.
    bench.expect(&mut primary, &[("FSD nas", "OK FSD-SET")]);
    assert_eq!(
        [status(&mut bench, "nas", [0; 4]), status(&mut bench, "pve", [0; 4])],
        ["FSD OB DISCHRG", "OB DISCHRG"]
    );
    bench.apply_directive("normal");
    bench.run(secs(60));
    assert!(status(&mut bench, "nas", [0; 4]).starts_with("OL"));
}

#[test]
fn a_fixed_name_leads_to_the_server_at_the_clients_address_also_after_a_reload() {
    let mut bench = Bench::online(EAST, "", "");
    let nut = format!("{LOGINS}, aliases: {{ups: hall, other: third}}");
    let servers = "{name: one, address: 10.0.0.1, shutdown_after: 1s}, {name: two, address: 10.0.0.2}, {name: third, shutdown_after: 1s}";
    bench.reload_plan(&nut, servers);
    let mut nas = bench.server.borrow_mut().connect([10, 0, 0, 2].into());
    bench.expect(&mut nas, &[("USERNAME first", "OK"), ("PASSWORD one", "OK"), ("LOGIN ups", "OK")]);
    bench.reload_plan(&nut, servers);
    assert!(bench.ask("LIST CLIENT two").contains("CLIENT two 10.0.0.2"));

    bench.apply_directive("outage");
    for (name, host, is_told) in [
        ("ups", 1, true),
        ("QNAPUPS", 1, true),
        ("hall", 1, false),
        ("two", 1, false),
        ("other", 2, false),
        ("ups", 3, false),
        ("other", 3, true),
    ] {
        assert_eq!(
            status(&mut bench, name, [10, 0, 0, host]),
            if is_told { "FSD OB LB" } else { "OB DISCHRG" },
            "{name} {host}"
        );
    }
    assert_eq!(status(&mut bench, "qnapups", [10, 0, 0, 3]), "UNKNOWN-UPS");
}

#[test]
fn a_server_stays_on_battery_without_contact_but_gets_no_old_values() {
    let mut bench = Bench::online(EAST, "", "");
    bench.reload_plan(LOGINS, "{name: pve}");
    bench.apply_directive("outage");
    bench.apply_directive("silent");
    bench.run(secs(20));
    assert_eq!([bench.get("ups.status"), status(&mut bench, "pve", [0; 4])], ["DATA-STALE", "OB"]);
    assert_eq!(bench.ask("GET VAR pve battery.charge"), "ERR VAR-NOT-SUPPORTED");
    assert_eq!(last_word(&bench.ask("GET VAR pve ups.mfr")), "EAST");
}

#[test]
fn a_logins_own_rule_runs_on_the_planner_and_leaves_an_event() {
    let mut bench = Bench::online(EAST, "", "");
    bench.reload_plan(LOGINS, "");
    let (feeder, server) = (bench.feeder.clone(), bench.server.clone());
    bench.rig.watcher = Box::new(|_, _, _| {});
    bench.apply_directive("outage");
    let (snapshot, now) = (bench.rig.snapshot(), bench.rig.now.instant);
    feeder.borrow_mut().observe(0, &snapshot, &mut server.borrow_mut(), now);
    let actions = feeder.borrow_mut().update(&mut server.borrow_mut(), now);
    let [crate::servers::Action::Announce { event, .. }] = &actions[..] else { panic!("{actions:?}") };
    assert_eq!(
        serde_json::json!(event),
        serde_json::json!({"event_type": "server_stopping", "login": "early", "reason": "timer"})
    );

    let room = feeder.borrow().planner.room(now);
    let notice = room.stop_notice(bench.rig.arbiter.first_poller().settings(), &snapshot).unwrap();
    assert!(room.servers.is_empty() && notice.starts_with("Hosts with the login `early` must shut down"), "{notice}");
}
