//! A line that is cut or flooded, a UPS that ignores or refuses some reads, and a process that is paused.

use super::*;

#[test]
fn without_contact_the_timer_and_the_runtime_run_on_and_nut_tells_the_same() {
    for family in all() {
        for (keys, charge, reason, due) in
            [("shutdown_after: 25s", 95.0, "timer", 17.0), ("", 28.0, "battery_low", 120.0)]
        {
            let mut site = plain(family, keys);
            site.charge(charge).play(Act::Mains(false)).stays_up(8.0).play(Act::Fault(Fault::Silence, 1000.0));
            site.expects(reason, due - 4.0..=due + 3.0).keeps("shutdown_reason", reason, 295.0);
            assert_eq!([site.mqtt("availability"), site.nut(0, "ups.status")], ["offline", "OB LB"], "{family:?}");
            site.expects("None", 4.0..=6.0).keeps("shutdown_needed", "None", 60.0);
            assert_eq!(site.nut(0, "ups.status"), "ERR DATA-STALE");
        }
    }
}

#[test]
fn without_contact_or_a_runtime_servers_stop_after_30_seconds_until_the_ups_is_back() {
    for family in all() {
        let mut site = site(family, Quirks { markers: family.runtime.clone(), ..Quirks::default() }, "");
        site.play(Act::Mains(false))
            .stays_up(8.0)
            .play(Act::Fault(Fault::Silence, 60.0))
            .until("availability", "offline");
        site.expects("no_battery_data", 29.0..=31.0).expects("not_needed", 20.0..=40.0).stays_up(10.0);
    }
}

#[test]
fn a_verdict_that_stands_outlasts_the_contact_and_a_loss_on_mains_gives_none() {
    for family in all() {
        let mut site = plain(family, "shutdown_after: 1m");
        site.play(Act::Mains(false)).charge(1.0).until("shutdown_reason", "battery_low");
        site.play(Act::Fault(Fault::Silence, 40.0)).keeps("shutdown_reason", "battery_low", 55.0);
        site.play(Act::Mains(true)).expects("not_needed", 0.0..=4.0);
        site.play(Act::Fault(Fault::Silence, 400.0)).expects("None", 0.0..=8.0).keeps("shutdown_needed", "None", 380.0);
    }
}

#[test]
fn a_login_is_told_by_its_own_timer_without_contact() {
    let ups = FakeUps::new(by_name(HUAWEI), Quirks::default(), Truth::new(95.0, 0.0));
    let mut site = online(Site::new(ups, &built_in(HUAWEI), "", "shutdown_after: 40s"));
    site.play(Act::Mains(false)).stays_up(5.0).play(Act::Fault(Fault::Silence, 100.0)).until("availability", "offline");
    site.keeps("shutdown_needed", "None", 40.0);
    assert_eq!([0, 1].map(|client| site.nut(client, "ups.status")), ["ERR DATA-STALE", "OB LB"]);
}

#[test]
fn an_outage_that_ends_while_the_process_is_paused_stops_nothing() {
    for (family, phase) in all().flat_map(|family| [0.0, 0.25, 0.5].map(|phase| (family, phase))) {
        for (keys, charge, pause) in [("shutdown_after: 5s", 95.0, 4.5), ("battery_low: {runtime: 10m}", 30.0, 12.0)] {
            let mut site = plain(family, keys);
            site.charge(charge).stays_up(3.0 + phase).play(Act::Mains(false)).stays_up(2.5).play(Act::Pause(pause));
            site.stays_up(0.5).play(Act::Mains(true)).stays_up(pause + 5.0);
            let events = site.rig.snapshot().events;
            assert!(
                !events.iter().any(|event| matches!(event.kind, EventKind::ShutdownChanged { .. })),
                "{family:?} {keys}"
            );
        }
    }
}

#[test]
fn a_flood_of_commands_delays_no_outage_and_no_other_command() {
    for family in all().filter(|family| !built_in(family.name).commands.is_empty()) {
        let mut site = plain(family, "");
        site.play(Act::Flood).stays_up(20.0);
        assert!(site.rig.results.iter().any(|result| result.outcome.as_str() == "ok"), "{family:?}");
        assert!(site.play(Act::Mains(false)).until("status", "on_battery") <= 3.0, "{family:?}");
        site.charge(18.0).expects("battery_low", 10.0..=18.0);
    }
    let mut site = plain(by_name(EAST), CUTS);
    site.command("shutdown", r#"{"value": 2, "confirm": "ups"}"#).play(Act::Flood).keeps(
        "shutdown_reason",
        "output_cut",
        20.0,
    );
    site.rig.send("cancel_shutdown", "");
    site.expects("not_needed", 0.0..=4.0);
}

#[test]
fn reads_that_are_too_long_to_get_a_reply_are_split() {
    for (family, longest) in all().flat_map(|family| [(family, 28), (family, 12)]) {
        if !crate::testing::can_read_in_parts_of(family.name, longest) {
            continue;
        }
        let mut from_the_start = site(family, Quirks { longest_read: Some(longest), ..Quirks::default() }, "");
        let mut later = plain(family, "");
        later.stays_up(5.0).ups().quirks.longest_read = Some(longest);
        for site in [&mut from_the_start, &mut later] {
            for _ in 0..4 * 45 {
                site.checked_step();
            }
            site.play(Act::Mains(false)).stays_up(45.0).keeps("availability", "online", 1.0);
            let charge: f64 = site.mqtt("battery_charge").parse().unwrap();
            assert!((site.ups().truth.charge - charge).abs() < 1.0, "{family:?} {longest}: {charge}");
            site.charge(19.0).expects("battery_low", 10.0..=16.0);
        }
    }
}

#[test]
fn registers_that_were_refused_at_the_boot_are_read_again_in_a_drain() {
    for family in all() {
        let mut site = site(family, Quirks { boots_until: 70.0, ..Quirks::default() }, "");
        while site.ups().truth.now < 72.0 {
            site.checked_step();
        }
        site.play(Act::Mains(false)).until("status", "on_battery");
        site.expects("not_needed", 0.0..=3.0).stays_up(60.0);
    }
    // The registers are back only a moment before the verdict is due.
    let mut site = site(by_name(INVT), Quirks { boots_until: 1000.0, ..Quirks::default() }, "");
    site.stays_up(70.0).play(Act::Mains(false)).until("shutdown_reason", "None");
    site.keeps("shutdown_reason", "None", 29.0).ups().quirks.boots_until = 0.0;
    site.expects("not_needed", 0.0..=3.0);
    assert!(!site.rig.snapshot().events.iter().any(|event| matches!(event.kind, EventKind::ShutdownChanged { .. })));
}

#[test]
fn a_ups_that_came_back_while_the_process_was_paused_is_read_before_any_verdict() {
    for family in all() {
        let mut site = plain(family, "shutdown_after: 40s");
        site.play(Act::Mains(false))
            .stays_up(5.0)
            .play(Act::Fault(Fault::Silence, 20.0))
            .until("availability", "offline");
        site.play(Act::Pause(60.0)).play(Act::Mains(true)).until("availability", "online");
        let events = site.stays_up(10.0).rig.snapshot().events;
        assert!(!events.iter().any(|event| matches!(event.kind, EventKind::ShutdownChanged { .. })), "{family:?}");
    }
}

#[test]
fn estimates_that_are_lost_in_a_drain_run_on_even_if_the_flag_is_known() {
    for family in all().filter(|family| family.flag.is_some() && !family.is_flag_late) {
        for (charge, seconds) in [(17.0, 0.0..=10.0), (25.0, 50.0..=80.0)] {
            let mut site = plain(family, "");
            site.charge(charge).play(Act::Mains(false)).stays_up(6.0);
            site.ups().quirks.markers = [&[family.charge][..], &family.runtime].concat();
            site.expects("battery_low", seconds);
            assert!(charge > 20.0 || site.mqtt("battery_low") == "None", "{family:?}");
        }
    }
}

#[test]
fn a_flag_that_rose_just_before_contact_was_lost_counts_after_30_seconds() {
    for (silence, stops) in [(20.0, false), (100.0, true)] {
        let mut site = site(by_name(INVT), Quirks { flag_dip: 2.5, ..Quirks::default() }, "battery_low: {runtime: 5m}");
        site.play(Act::Mains(false))
            .stays_up(2.0)
            .play(Act::Fault(Fault::Silence, silence))
            .until("availability", "offline");
        if stops {
            site.expects("battery_low", 29.0..=31.0);
        } else {
            site.until("availability", "online");
            site.stays_up(40.0);
        }
    }
}
