//! The logins, rights and forced shutdowns that clients keep or lose in a reload.

use super::*;

const ANNEX: UpsKey = UpsKey(2);
const USERS_ALONE: &str = "users: [{name: first, password: one, role: primary}, {name: second, password: two}]";

/// Reloads with the UPSs `ids`, of which the one at `position` is the simulated UPS.
fn reload_to(position: usize, bench: &Bench, nut: &str, ids: &[&str]) {
    let upss: Vec<_> = ids.iter().map(|id| testing::config(&testing::built_in(EAST), &format!("id: {id}"))).collect();
    let keys: Vec<UpsKey> = (0..ids.len()).map(|other| if other == position { HALL } else { ANNEX }).collect();
    let mut server = bench.server.borrow_mut();
    server.reconfigure(settings(nut, &upss).unwrap(), &keys);
    server.observe(HALL, bench.feeder.borrow().power(0), bench.rig.now.instant);
}

fn reload(bench: &Bench, nut: &str, ids: &[&str]) {
    reload_to(ids.iter().position(|id| *id == "hall").unwrap_or(0), bench, nut, ids);
}

#[test]
fn logins_values_and_a_forced_shutdown_follow_the_name() {
    for (aliases, ids) in
        [("{ups: hall}", &["hall"][..]), ("{ups: hall}", &["annex", "hall"]), ("{hall: room, ups: room}", &["room"])]
    {
        let mut bench = Bench::online(EAST, "", "");
        let (mut primary, mut secondary) = (bench.log_in("first", "one", "hall"), bench.log_in("second", "two", "UPS"));
        bench.apply_directive("low_battery");
        bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET")]);
        reload(&bench, &format!("{USERS_ALONE}, aliases: {aliases}"), ids);
        assert_eq!(bench.status_for(&mut secondary), "FSD OB LB DISCHRG");
        bench.expect(
            &mut primary,
            &[("GET NUMLOGINS hall", "NUMLOGINS hall 2"), ("PRIMARY hall", "OK PRIMARY-GRANTED")],
        );
        bench.expect(&mut secondary, &[("LOGOUT", "OK Goodbye")]);
        bench.expect(&mut primary, &[("GET NUMLOGINS hall", "NUMLOGINS hall 1")]);
    }
}

#[test]
fn a_login_goes_with_its_alias_to_another_ups() {
    let mut bench = Bench::online(EAST, "", "");
    let _client = bench.log_in("second", "two", "ups");
    reload(&bench, &format!("{USERS_ALONE}, aliases: {{ups: annex}}"), &["hall", "annex"]);
    assert_eq!(
        ["hall", "annex"].map(|ups| bench.ask(&format!("LIST CLIENT {ups}")).contains("127.0.0.1")),
        [false, true]
    );
    assert_eq!(bench.ask("GET VAR annex ups.status"), "ERR DATA-STALE");
}

#[test]
fn a_login_stays_but_its_rights_are_those_of_the_new_file() {
    for (users, reply) in [
        ("[]", "ERR ACCESS-DENIED"),
        ("[{name: first, password: one}]", "ERR ACCESS-DENIED"),
        ("[{name: first, password: new, role: primary}]", "ERR ACCESS-DENIED"),
        ("[{name: other, password: x}, {name: first, password: one, role: primary}]", "OK FSD-SET"),
    ] {
        let mut bench = Bench::online(EAST, "", "");
        let mut primary = bench.log_in("first", "one", "hall");
        reload(&bench, &format!("users: {users}"), &["hall"]);
        bench.expect(&mut primary, &[("FSD hall", reply), ("GET NUMLOGINS hall", "NUMLOGINS hall 1")]);
    }
}

#[test]
fn a_client_that_had_the_new_password_too_soon_gets_in() {
    let mut bench = Bench::online(EAST, "", "");
    let mut client = bench.identify("second", "new");
    bench.expect(&mut client, &[("LOGIN hall", "ERR ACCESS-DENIED")]);
    reload(&bench, "users: [{name: second, password: new}]", &["hall"]);
    bench.expect(&mut client, &[("LOGIN hall", "OK")]);
}

#[test]
fn a_name_that_leads_to_another_ups_brings_that_one_no_values_and_no_order() {
    let forced = || {
        let mut bench = Bench::online(EAST, "", "");
        bench.apply_directive("low_battery");
        reload(&bench, USERS_ALONE, &["hall", "annex"]);
        let mut primary = bench.log_in("first", "one", "hall");
        bench.expect(&mut primary, &[("FSD hall", "OK FSD-SET")]);
        bench
    };
    let mut swapped = forced();
    reload_to(0, &swapped, USERS_ALONE, &["annex", "hall"]);
    assert_eq!(swapped.get("ups.status"), "DATA-STALE");
    assert_eq!(last_word(&swapped.ask("GET VAR annex ups.status")), "OB LB DISCHRG");

    let mut merged = forced();
    let annex = testing::config(&testing::built_in(EAST), "id: annex");
    merged.server.borrow_mut().reconfigure(settings("aliases: {hall: annex}", &[annex]).unwrap(), &[ANNEX]);
    merged.apply_directive("outage");
    merged.server.borrow_mut().observe(ANNEX, merged.feeder.borrow().power(0), merged.rig.now.instant);
    let status = merged.get("ups.status");
    assert!(has(&status, "OB") && !has(&status, "FSD"), "{status}");
}

#[test]
fn a_login_is_back_when_its_name_is() {
    let mut bench = Bench::online(EAST, "", "");
    let (_stays, mut leaves) = (bench.log_in("first", "one", "hall"), bench.log_in("second", "two", "hall"));
    reload(&bench, USERS_ALONE, &["hal"]);
    bench.expect(&mut leaves, &[("LOGOUT", "OK Goodbye")]);
    reload(&bench, USERS_ALONE, &["hall"]);
    assert_eq!(bench.ask("GET NUMLOGINS hall"), "NUMLOGINS hall 1");
}

#[test]
fn a_shorter_period_makes_nothing_stale() {
    let mut bench = Bench::online(EAST, "poll: {status: 1m, alarms: 1m, measurements: 1m}", "");
    bench.run(secs(40));
    let quick = testing::config(&testing::built_in(EAST), "id: hall");
    let mut power = bench.feeder.borrow().power(0);
    power.observe(Arc::new(bench.rig.snapshot()), &quick);
    reload(&bench, USERS_ALONE, &["hall"]);
    bench.server.borrow_mut().observe(HALL, power, bench.rig.now.instant);
    assert!(bench.get("ups.status").starts_with("OL"));
}
