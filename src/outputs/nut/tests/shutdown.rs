//! `FSD`: who sets it, who sees it, and when it clears.

use super::*;

/// An outage in which the primary has ordered the shutdown.
fn forced() -> (Bench, Connection, Connection) {
    let mut bench = Bench::online(EAST, "", "");
    let (mut primary, mut secondary) = (bench.log_in("first", "one", "hall"), bench.log_in("second", "two", "qnapups"));
    bench.apply_directive("low_battery");
    bench.expect(&mut secondary, &[("FSD qnapups", "ERR ACCESS-DENIED"), ("GET NUMLOGINS ups", "NUMLOGINS ups 2")]);
    assert_eq!(bench.status_for(&mut secondary), "OB LB DISCHRG");
    bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET")]);
    assert_eq!(bench.status_for(&mut secondary), "FSD OB LB DISCHRG");
    assert!(bench.ask("LIST VAR qnapups").contains("VAR qnapups ups.status \"FSD OB LB DISCHRG\"\n"));
    (bench, primary, secondary)
}

#[test]
fn fsd_outlasts_the_clients_until_the_mains_is_back() {
    let (mut bench, mut primary, mut secondary) = forced();
    bench.expect(&mut secondary, &[("LOGOUT", "OK Goodbye")]);
    bench.expect(&mut primary, &[("GET NUMLOGINS hall", "NUMLOGINS hall 1"), ("LOGOUT", "OK Goodbye")]);
    bench.run(secs(120));
    let mut latecomer = bench.log_in("second", "two", "hall");
    assert!(has(&bench.status_for(&mut latecomer), "FSD"));
    bench.apply_directive("normal");
    assert!(!bench.take_history().iter().any(|status| status.starts_with("FSD OL")));
    assert!(bench.get("ups.status").starts_with("OL"));
}

#[test]
fn fsd_outlasts_the_outage_until_the_clients_have_gone() {
    let (mut bench, mut primary, mut secondary) = forced();
    bench.apply_directive("normal");
    bench.expect(&mut primary, &[("LOGOUT", "OK Goodbye")]);
    assert!(bench.status_for(&mut secondary).starts_with("FSD OL"));
    bench.server.borrow_mut().disconnect(&mut secondary, bench.rig.now.instant);
    assert!(bench.get("ups.status").starts_with("OL"));
}

#[test]
fn a_client_that_never_leaves_stops_no_server_that_boots() {
    let (mut bench, _primary, mut lingering) = forced();
    bench.rig.apply_directive("silent");
    bench.run(secs(60));
    let mut early = bench.log_in("second", "two", "hall");
    bench.rig.apply_directive("normal");
    bench.apply_directive("answer");
    bench.run(secs(10));
    let mut late = bench.log_in("second", "two", "hall");
    assert!(bench.status_for(&mut early).starts_with("OL") && bench.status_for(&mut late).starts_with("OL"));
    assert!(bench.status_for(&mut lingering).starts_with("FSD OL"));
    bench.run(secs(60));
    assert!(bench.status_for(&mut lingering).starts_with("OL"));
}

#[test]
fn a_drill_with_the_mains_present_reaches_every_client() {
    let mut bench = Bench::online(EAST, "", "");
    let mut primary = bench.identify("first", "one");
    bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET")]);
    bench.run(secs(20));
    let mut reconnected = bench.log_in("second", "two", "hall");
    assert!(bench.status_for(&mut reconnected).starts_with("FSD OL"));
    bench.expect(&mut primary, &[("LOGOUT", "OK Goodbye")]);
    assert!(bench.get("ups.status").starts_with("OL"));
}

#[test]
fn a_reader_with_no_login_sees_an_order_whose_primary_has_left() {
    for request in ["GET VAR hall ups.status", "LIST VAR hall"] {
        let mut bench = Bench::online(EAST, "", "");
        let (mut reader, mut asleep) = (bench.connect(), bench.connect());
        let mut primary = bench.identify("first", "one");
        bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET"), ("LOGOUT", "OK Goodbye")]);
        bench.run(secs(15));
        assert!(bench.get("ups.status").starts_with("OL"), "a later connection is spared");
        assert!(!bench.send(&mut reader, "GET VAR hall battery.charge").starts_with("ERR"));
        assert!(bench.send(&mut reader, request).contains("ups.status \"FSD OL"));
        assert!(bench.status_for(&mut reader).starts_with("OL"));
        bench.run(secs(60));
        assert!(bench.status_for(&mut asleep).starts_with("OL"));
    }
}

#[test]
fn replies_to_commands_keep_no_value_fresh() {
    let mut bench = Bench::online("kehua-mr", "", "");
    bench.rig.intercept(|request, answer| if request.is_write() { answer } else { None });
    for _ in 0..5 * 16 {
        bench.rig.send("cancel_battery_test", "");
        bench.run(ms(200));
    }
    assert_eq!(bench.get("ups.status"), "DATA-STALE");
}

#[test]
fn a_primarys_own_rule_stops_only_its_own_host() {
    let users = "users: [{name: first, password: one, role: primary, shutdown_after: 5s}]";
    let mut bench = Bench::online(EAST, "", "");
    bench.reload_plan(users, "");
    let mut primary = bench.log_in("first", "one", "hall");
    bench.apply_directive("outage");
    let own_status = ("GET VAR hall ups.status", "VAR hall ups.status \"OB LB DISCHRG\"");
    bench.expect(&mut primary, &[own_status, ("FSD hall", "ERR ACCESS-DENIED")]);
    assert_eq!(bench.get("ups.status"), "OB DISCHRG");
    bench.apply_directive("low_battery");
    bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET")]);
}

#[test]
fn a_password_that_anyone_knows_stops_no_server() {
    let mut bench = Bench::online(EAST, "", "");
    let users = "users: [{name: first, password: '${NUT_PASSWORD}', role: primary}, {name: nas, password: '${PW}'}, \
                 {name: monuser, password: secret, role: primary, commands: true}, {name: boss, password: secret, role: primary}]";
    let upss = [bench.rig.arbiter.first_poller().settings().clone()];
    bench.server.borrow_mut().reconfigure(settings(users, &upss).unwrap(), &[HALL]);
    bench.run(secs(2));
    let denied = "ERR ACCESS-DENIED";
    for (name, password, login, order) in [
        ("first", "${NUT_PASSWORD}", denied, denied),
        ("nas", "${PW}", "OK", denied),
        ("monuser", "secret", "OK", denied),
        ("boss", "secret", "OK", "OK FSD-SET"),
    ] {
        assert!(bench.get("ups.status").starts_with("OL"));
        let mut client = bench.identify(name, password);
        bench.expect(
            &mut client,
            &[("LOGIN hall", login), ("INSTCMD hall test.battery.start", denied), ("FSD hall", order)],
        );
    }
}
