//! The battery, the timer and battery tests.

use super::*;

#[test]
fn the_ups_own_flag_is_quick_stands_until_the_drain_ends_and_is_an_event() {
    for (family, limit) in [(by_name(INVT), 2.0), (by_name(HUAWEI), 2.5), (by_name(EAST), 3.5)] {
        for (phase, is_with_the_transfer) in [(0.0, true), (0.75, true), (3.0, false), (3.5, false), (4.25, false)] {
            let mut site = plain(family, "");
            if !is_with_the_transfer {
                site.play(Act::Mains(false));
            }
            site.stays_up(phase).play(Act::Mains(false)).charge(10.0).expects("battery_low", 0.0..=limit);
            site.charge(40.0).keeps("shutdown_reason", "battery_low", 8.0);
            site.play(Act::Mains(true)).expects("not_needed", 0.0..=3.0);
            let events = site.rig.snapshot().events;
            let changes = events.iter().filter(|event| matches!(event.kind, EventKind::ShutdownChanged { .. }));
            let [stop, go] = &changes.map(|event| serde_json::json!(event)).collect::<Vec<_>>()[..] else { panic!() };
            assert_eq!([&stop["from"], &stop["to"], &go["to"]], ["not_needed", "battery_low", "not_needed"]);
            let readings = stop["readings"].as_str().unwrap();
            assert!(
                readings.contains("mains failed, charge") && readings.ends_with("warns of a low battery"),
                "{stop}"
            );
        }
    }
}

#[test]
fn a_flag_in_one_read_stops_nothing() {
    for family in all() {
        plain(family, "").play(Act::Mains(false)).stays_up(5.0).play(Act::Glitch).stays_up(15.0);
    }
}

#[test]
fn a_bridge_that_starts_on_a_low_battery_never_says_not_needed() {
    for family in [by_name(EAST), by_name(HUAWEI), by_name(INVT)] {
        let mut site = plain(family, "");
        site.play(Act::Mains(false)).charge(10.0).restart(REBOOT, 0.0).until("availability", "online");
        assert_eq!(site.mqtt("shutdown_reason"), "battery_low", "{family:?}");
    }
}

#[test]
fn a_runtime_of_0_is_no_estimate_until_it_has_been_above() {
    for (family, runtime_settles) in all().flat_map(|family| [(family, 3.0), (family, f64::INFINITY)]) {
        let quirks = Quirks { runtime_settles, has_no_runtime_on_mains: true, ..Quirks::default() };
        let mut site = site(family, quirks, "battery_low: {charge: 20, runtime: 5m}");
        site.play(Act::Mains(false)).until("status", "on_battery");
        assert_eq!([site.mqtt("battery_runtime"), site.nut(0, "battery.runtime")], ["None", "ERR VAR-NOT-SUPPORTED"]);
        site.stays_up(45.0).charge(18.0).expects("battery_low", 10.0..=16.0);
    }
}

#[test]
fn a_runtime_that_is_0_on_mains_never_shows_beside_on_battery_but_a_true_0_does() {
    for family in all() {
        let mut site = site(family, Quirks { has_no_runtime_on_mains: true, ..Quirks::default() }, "");
        for (step, has_mains) in (0..600).map(|step| (step, step % 50 >= 30 + step / 50)) {
            site.play(Act::Mains(has_mains)).checked_step();
            let is_on_battery = has(&site.nut(0, "ups.status"), "OB");
            assert!(!is_on_battery || site.nut(0, "battery.runtime") != "0", "{family:?} in step {step}");
        }
        site.play(Act::Mains(false)).stays_up(8.0).charge(0.01).until("battery_runtime", "None");
        assert!(site.until("battery_runtime", "0") < 12.0, "{family:?}");
    }
}

#[test]
fn the_charge_is_timed_on_mains_too_but_decides_by_a_read_since() {
    for family in all() {
        let mut site = plain(family, "battery_low: {charge: 30}");
        site.charge(25.0).stays_up(20.0);
        assert_eq!(site.nut(0, "ups.status"), format!("OL{}", crate::testing::charging_flag(family.name)));
        site.play(Act::Mains(false))
            .expects("battery_low", 0.0..=4.0)
            .play(Act::Mains(true))
            .expects("not_needed", 0.0..=4.0);
        site.stays_up(5.0).charge(90.0).play(Act::Mains(false)).stays_up(20.0);
    }
}

#[test]
fn the_tail_of_a_deep_test_stops_nothing() {
    for family in with_tests(&[Tests::Flagged, Tests::InMode]) {
        let mut site = site(family, Quirks { test_tail: 15.0, ..Quirks::default() }, "shutdown_after: 5s");
        site.play(Act::DeepTest).stays_up(5.0).charge(13.0).stays_up(40.0).charge(11.0).stays_up(40.0);
        assert_eq!(site.mqtt("status"), "online");
    }
}

#[test]
fn a_stale_test_flag_hides_no_rectifier_fault() {
    for (family, was_seen_to_run) in with_tests(&[Tests::Flagged]).flat_map(|family| [(family, true), (family, false)])
    {
        let mut site = site(family, Quirks { keeps_test_flag: true, ..Quirks::default() }, "");
        if was_seen_to_run {
            site.play(Act::DeepTest).stays_up(10.0).ups().truth.test = None;
        } else {
            site.ups().view.deep_test = true;
        }
        site.stays_up(if was_seen_to_run { 6.0 } else { 70.0 })
            .play(Act::Fault(Fault::Silence, 5.0))
            .until("status", "None");
        site.until("status", "online");
        site.play(Act::RectifierFails).charge(3.0).expects("battery_low", 30.0..=33.0);
        assert_eq!(site.mqtt("status"), "on_battery");
    }
}

#[test]
fn a_test_flag_that_stood_through_an_outage_hides_no_rectifier_that_stays_off() {
    for (family, is_low_in_outage) in with_tests(&[Tests::Flagged]).flat_map(|family| [(family, true), (family, false)])
    {
        let mut site = site(family, Quirks { keeps_test_flag: true, ..Quirks::default() }, "");
        site.play(Act::DeepTest).stays_up(5.0).play(Act::Mains(false)).play(Act::RectifierFails);
        if is_low_in_outage {
            site.charge(1.0).expects("battery_low", 0.0..=4.0).play(Act::Mains(true));
        } else {
            site.stays_up(15.0).play(Act::Mains(true)).charge(14.0).expects("battery_low", 30.0..=33.0);
        }
        site.keeps("shutdown_reason", "battery_low", 10.0);
    }
}

#[test]
fn a_deep_test_stops_nothing_while_the_mains_flag_is_unknown() {
    for (family, address) in
        [(by_name(INVT), (Input, 88)), (by_name(KEHUA), (Input, 155)), (by_name(HUAWEI), (Holding, 40138))]
    {
        let mut site = site(family, Quirks { test_tail: 15.0, markers: vec![address], ..Quirks::default() }, "");
        site.play(Act::DeepTest).stays_up(5.0).charge(13.0).stays_up(40.0).charge(11.0).keeps(
            "shutdown_needed",
            "false",
            40.0,
        );
    }
}

#[test]
fn a_test_of_ours_or_of_another_kind_counts_despite_a_stale_flag() {
    let mut site =
        site(by_name(KEHUA), Quirks { keeps_test_flag: true, ..Quirks::default() }, "commands: deep_battery_test");
    site.play(Act::QuickTest(8.0)).stays_up(15.0);
    for is_ours in [false, true] {
        if is_ours {
            site.command("deep_battery_test", r#"{"confirm": "ups"}"#);
        }
        site.play(Act::DeepTest).stays_up(3.0).charge(14.0).stays_up(45.0).keeps("status", "battery_test", 1.0);
        site.charge(11.0).stays_up(3.0).charge(95.0).stays_up(10.0);
    }
}

#[test]
fn where_a_test_has_no_flag_only_ours_counts_and_not_past_a_tenth_of_the_charge() {
    let start = |delay| {
        let mut site = plain(by_name(EA900_SMALL), "commands: deep_battery_test");
        site.command("deep_battery_test", r#"{"confirm": "ups"}"#).ups().truth.test = None;
        site.stays_up(delay).play(Act::DeepTest).stays_up(3.0);
        site
    };
    let mut site = start(46.0);
    site.charge(23.0).stays_up(90.0).keeps("status", "battery_test", 1.0).ups().truth.test = None;
    site.stays_up(5.0).keeps("status", "online", 5.0).charge(11.0).play(Act::RectifierFails);
    site.expects("battery_low", 30.0..=33.0);

    let mut flickering = start(1.0);
    flickering.ups().truth.test = None;
    flickering.play(Act::RectifierFails).play(Act::Mains(false)).stays_up(2.0).play(Act::Mains(true)).stays_up(3.0);
    flickering.charge(23.0).stays_up(60.0).keeps("status", "battery_test", 1.0);

    let mut called_off = plain(by_name(EA900_SMALL), "");
    called_off.command("battery_test", "").command("cancel_battery_test", "").stays_up(5.0).play(Act::RectifierFails);
    called_off.charge(13.0).expects("battery_low", 30.0..=33.0);

    let mut too_late = plain(by_name(EA900_SMALL), "commands: deep_battery_test");
    too_late.command("deep_battery_test", r#"{"confirm": "ups"}"#).ups().truth.test = None;
    too_late.stays_up(70.0).play(Act::RectifierFails).stays_up(3.0).keeps("status", "on_battery", 1.0);
    too_late.charge(13.0).expects("battery_low", 26.0..=30.0);
    start(1.0).stays_up(20.0).play(Act::Mains(false)).charge(13.0).expects("battery_low", 10.0..=15.0);
    start(1.0).play(Act::RectifierFails).stays_up(5.0).charge(9.0).expects("battery_low", 30.0..=35.0);
}

#[test]
fn a_runtime_that_is_only_valid_on_battery_never_shows_what_its_register_holds_on_mains() {
    let mut site = plain(by_name(EA900_SMALL), "");
    site.keeps("battery_runtime", "None", 3.0).keeps("battery_low", "false", 3.0);
    for (step, has_mains) in (0..600).map(|step| (step, step % 50 >= 30 + step / 50)) {
        site.play(Act::Mains(has_mains)).checked_step();
        let shown = [site.mqtt("battery_runtime"), site.mqtt("battery_low")];
        assert!(shown == ["None", "false"] || shown == ["1380", "false"], "{shown:?} in step {step}");
    }
    site.play(Act::Mains(false)).until("battery_runtime", "1380");

    // With a good input throughout, the runtime's register may be the first to change.
    site.play(Act::Mains(true));
    for step in 0..1500 {
        site.ups().truth.has_rectifier = step % 29 < 14;
        site.checked_step();
        assert!(site.mqtt("battery_runtime") != "60" && site.mqtt("battery_low") == "false", "in step {step}");
    }
}

#[test]
fn what_such_a_register_keeps_from_the_mains_is_no_estimate() {
    let quirks = Quirks { lag: 2.9, runtime_settles: 16.0, ..Quirks::default() };
    for wait in 0..8 {
        let mut site = site(by_name(EA900_SMALL), quirks.clone(), "poll: {status: 1s, alarms: 4s, measurements: 8s}");
        site.stays_up(5.0 + 0.25 * f64::from(wait)).play(Act::Mains(false)).stays_up(40.0);
    }
}

#[test]
fn a_live_input_does_not_end_a_drain_whose_mode_goes_unread() {
    let mut site = plain(by_name(UPS2000), "");
    site.play(Act::RectifierFails).charge(13.0).expects("battery_low", 30.0..=35.0);
    site.ups().quirks.markers.push((crate::modbus::Table::Holding, 11024));
    site.keeps("shutdown_reason", "battery_low", 10.0).keeps("status", "None", 1.0).ups().quirks.markers.clear();
    site.keeps("shutdown_reason", "battery_low", 5.0);
}

#[test]
fn neither_the_maintenance_contact_nor_an_undefined_mode_hides_an_outage() {
    for (family, maintenance_contact) in all().flat_map(|family| [(family, true), (family, false)]) {
        let quirks = Quirks { maintenance_contact, has_undefined_mode_in_outage: true, ..Quirks::default() };
        let mut site = site(family, quirks, "");
        site.play(Act::Mains(false)).stays_up(5.0);
        assert!(has(&site.nut(0, "ups.status"), "OB"), "{family:?}");
        site.charge(5.0).expects("battery_low", 0.0..=16.0);
    }
}

#[test]
fn with_no_battery_data_servers_stop_after_30_seconds_or_by_the_timer() {
    for family in that_can_lack_all_battery_data() {
        let mut quirks = Quirks { markers: [&[family.charge][..], &family.runtime].concat(), ..Quirks::default() };
        quirks.refused.extend(if family.is_flag_late { None } else { family.flag });
        let mut blind = site(family, quirks.clone(), "");
        blind
            .stays_up(40.0)
            .play(Act::Mains(false))
            .expects("no_battery_data", 30.0..=34.0)
            .ups()
            .quirks
            .markers
            .clear();
        blind.expects("not_needed", 0.0..=6.0);
        site(family, quirks, "shutdown_after: 1m").play(Act::Mains(false)).stays_up(59.0).expects("timer", 1.0..=3.0);
    }
}

#[test]
fn a_hidden_point_still_counts() {
    for family in all() {
        let points = "battery_runtime: {hidden: true}, battery_charge: {hidden: true}, mains_failure: {hidden: true}";
        let hiding = mapping(&format!("{{format: 1, extends: {}, points: {{{points}}}}}", family.name));
        let ups = FakeUps::new(family, Quirks::default(), Truth::new(35.0, 0.0));
        let mut site = online(Site::new(ups, &hiding, "battery_low: {runtime: 10m}", ""));
        site.play(Act::Mains(false)).expects("battery_low", 10.0..=14.0);
        assert_eq!(site.mqtt("battery_runtime"), "None");
    }
}

#[test]
fn the_timer_starts_anew_after_a_break_but_not_after_a_loss_of_contact() {
    let mut site = plain(by_name(INVT), "shutdown_after: 1m");
    site.play(Act::Mains(false))
        .stays_up(50.0)
        .play(Act::Mains(true))
        .stays_up(2.0)
        .play(Act::Mains(false))
        .stays_up(20.0);
    site.play(Act::Fault(Fault::Silence, 20.0)).expects("timer", 40.0..=41.0);
    site.play(Act::Fault(Fault::Silence, 400.0)).expects("None", 300.0..=302.0).expects("not_needed", 98.0..=105.0);
}

#[test]
fn slow_polling_delays_no_verdict_by_more_than_seconds() {
    let mut site = plain(by_name(KEHUA), "poll: {alarms: 1h, measurements: 1h}");
    site.play(Act::Mains(false)).stays_up(20.0).charge(15.0).expects("battery_low", 10.0..=17.0);
}

#[test]
fn each_login_has_its_own_earlier_rule() {
    for (nas, after) in [("shutdown_after: 2m", 120.0), ("battery_low: {charge: 50}", 10.0)] {
        let ups = FakeUps::new(by_name(INVT), Quirks::default(), Truth::new(95.0, 0.0));
        let mut site = online(Site::new(ups, &built_in("invt"), "battery_low: {charge: 30}", nas));
        site.play(Act::Mains(false)).charge(45.0).stays_up(after - 1.0);
        assert_eq!(site.nut(1, "ups.status"), "OB DISCHRG");
        site.stays_up(3.0);
        assert_eq!([0, 1].map(|client| site.nut(client, "ups.status")), ["OB DISCHRG", "OB LB DISCHRG"]);
        for (password, status) in [("a", "OB LB DISCHRG"), ("wrong", "OB DISCHRG")] {
            assert_eq!(
                site.send_nut(&["USERNAME nas", &format!("PASSWORD {password}"), "GET VAR ups ups.status"]),
                status
            );
        }
        assert_eq!(
            [0, 1].map(|client| site.nut(client, "battery.charge.low")),
            ["30", if after > 10.0 { "30" } else { "50" }]
        );
        site.play(Act::Mains(true)).stays_up(3.0);
        assert_eq!(site.nut(1, "ups.status"), "OL CHRG");
        site.play(Act::Mains(false)).charge(10.0).expects("battery_low", 0.0..=2.0);
        assert_eq!(site.nut(1, "ups.status"), "OB LB DISCHRG");
    }
}
