//! With default settings, no server crashes on an empty battery or stops on a good one.

use super::*;

/// A UPS that reports a fixed runtime, instead of one that follows the charge.
fn with_runtime(family: &'static Family, keys: &str, charge: f64, seconds: f64) -> Site {
    let mut site = site(family, Quirks { runtime: Some(seconds), ..Quirks::default() }, keys);
    site.charge(charge);
    site
}

#[test]
fn both_default_thresholds_apply_on_every_family_while_the_flag_is_down() {
    for family in all() {
        with_runtime(family, "", 19.0, 900.0).play(Act::Mains(false)).expects("battery_low", 10.0..=16.0);
        with_runtime(family, "", 45.0, 120.0).play(Act::Mains(false)).expects("battery_low", 10.0..=16.0);
        with_runtime(family, "", 21.0, 360.0).play(Act::Mains(false)).stays_up(40.0);
    }
}

#[test]
fn setting_one_threshold_keeps_the_other_and_off_turns_one_off() {
    for family in all() {
        let extending = |keys: &str| mapping(&format!("{{format: 1, extends: {}, {keys}}}", family.name));
        for (mapping, keys) in
            [(built_in(family.name), "battery_low: {charge: 30}"), (extending("battery_low: {charge: 30}"), "")]
        {
            let ups = FakeUps::new(family, Quirks { runtime: Some(60.0), ..Quirks::default() }, Truth::new(45.0, 0.0));
            online(Site::new(ups, &mapping, keys, "")).play(Act::Mains(false)).expects("battery_low", 10.0..=15.0);
        }
        with_runtime(family, "battery_low: {runtime: off}", 45.0, 60.0).play(Act::Mains(false)).stays_up(40.0);
        with_runtime(family, "battery_low: {charge: off}", 17.0, 900.0).play(Act::Mains(false)).stays_up(40.0);

        let quirks =
            Quirks { markers: family.runtime.clone(), refused: Vec::from_iter(family.own_flag()), ..Quirks::default() };
        let mut by_charge = site(family, quirks, "battery_low: {runtime: 10m}");
        by_charge.play(Act::Mains(false)).stays_up(45.0).charge(19.0).expects("battery_low", 10.0..=16.0);
    }
}

#[test]
fn a_runtime_that_may_be_a_tenth_of_the_truth_counts_from_half_charge() {
    let tenth = |keys| site(by_name(INVT), Quirks { has_tenth_of_runtime: true, ..Quirks::default() }, keys);
    let mut site = tenth("");
    site.play(Act::Mains(false)).stays_up(40.0).keeps("battery_low", "false", 1.0);
    site.charge(50.0).expects("battery_low", 10.0..=14.0);
    tenth("battery_low: {runtime: 5m}").play(Act::Mains(false)).expects("battery_low", 10.0..=12.0);
    tenth("")
        .play(Act::Mains(false))
        .stays_up(20.0)
        .play(Act::Fault(Fault::Silence, 100.0))
        .expects("battery_low", 30.0..=33.0);
}

#[test]
fn a_flag_that_dips_at_the_transfer_stops_nothing_but_one_that_stays_does() {
    for family in all().filter(|family| family.flag.is_some()) {
        site(family, Quirks { flag_dip: 2.5, ..Quirks::default() }, "").play(Act::Mains(false)).stays_up(30.0);
        let mut staying = site(family, Quirks { flag_dip: 100.0, ..Quirks::default() }, "");
        staying.play(Act::Mains(false)).expects("battery_low", 3.0..=7.0);
    }
}

#[test]
fn a_charge_that_is_0_on_mains_too_is_unknown_on_battery_and_the_runtime_decides() {
    for family in all() {
        let mut site = site(family, Quirks { has_no_charge: true, ..Quirks::default() }, "");
        site.stays_up(5.0).play(Act::Mains(false)).stays_up(45.0).keeps("battery_low", "false", 1.0);
        assert_eq!([site.mqtt("battery_charge"), site.nut(0, "battery.charge")], ["None", "ERR VAR-NOT-SUPPORTED"]);
        site.restart(REBOOT, 0.0).until("availability", "online");
        site.stays_up(20.0).charge(17.0).expects("battery_low", 10.0..=16.0);
    }
}

#[test]
fn a_battery_that_has_run_down_to_0_is_still_empty_in_the_next_outage() {
    for family in all().filter(|family| !family.is_zero_charge_missing) {
        let mut site = site(family, Quirks { runtime: Some(0.0), ..Quirks::default() }, "");
        site.charge(18.0).play(Act::Mains(false)).until("shutdown_reason", "battery_low");
        site.ups().quirks.has_no_charge = true;
        site.play(Act::Mains(true)).expects("not_needed", 0.0..=4.0).stays_up(30.0);
        site.play(Act::Mains(false)).expects("battery_low", 10.0..=16.0);
    }
}

#[test]
fn a_supply_that_is_back_for_a_moment_again_and_again_holds_no_verdict_off() {
    let generator = ([Act::Mains(false), Act::Mains(true)], [8.0, 2.0], 30.0);
    let rectifier = ([Act::RectifierFails, Act::RectifierWorks], [20.0, 1.0], 42.0);
    for (family, (acts, seconds, limit)) in
        that_can_lack_all_battery_data().flat_map(|family| [(family, generator), (family, rectifier)])
    {
        let no_data = Quirks {
            markers: [&[family.charge][..], &family.runtime].concat(),
            refused: Vec::from_iter(family.flag),
            ..Quirks::default()
        };
        for (mut site, reason, limit) in [
            (with_runtime(family, "", 45.0, 60.0), "battery_low", limit),
            (site(family, no_data.clone(), ""), "no_battery_data", 60.0),
            (site(family, no_data, "shutdown_after: 30s"), "timer", 60.0),
        ] {
            let start = site.ups().truth.now;
            while site.mqtt("shutdown_reason") != reason {
                let elapsed = site.ups().truth.now - start;
                assert!(elapsed < limit, "{family:?} {acts:?} {reason}");
                site.play(acts[usize::from(elapsed % (seconds[0] + seconds[1]) >= seconds[0])]).checked_step();
            }
        }
    }
}

#[test]
fn a_ups_whose_output_has_died_is_low_until_the_mains_is_back() {
    for (family, reason) in all().flat_map(|family| [(family, "battery_low"), (family, "output_cut")]) {
        let mut site = plain(family, "");
        site.play(Act::Mains(false)).stays_up(5.0);
        if reason == "battery_low" {
            site.charge(1.0).expects(reason, 0.0..=16.0);
        }
        site.ups().truth.has_output = false;
        site.expects(reason, 0.0..=10.0).keeps("shutdown_reason", reason, 30.0).keeps("status", "off", 1.0);
        assert!(site.nut(0, "ups.status").starts_with("OB LB"), "{family:?}");
        assert!(site.mqtt("summary").starts_with("Mains failed, output off"), "{family:?}");
        site.play(Act::Mains(true)).ups().truth.has_output = true;
        site.expects("not_needed", 0.0..=4.0).stays_up(10.0);
    }
}

#[test]
fn a_mapping_that_cannot_see_a_drain_gives_no_verdict_and_no_status_to_nut() {
    let points = "load: {input: 81}, battery_charge: {holding: 56, scale: 0.1}";
    for rules in ["online: load == 1", "online: load == 1, on_battery: 'false'"] {
        let own = mapping(&format!("{{format: 1, points: {{{points}}}, status: {{{rules}}}}}"));
        let mut site =
            online(Site::new(FakeUps::new(by_name(INVT), Quirks::default(), Truth::new(95.0, 0.0)), &own, "", ""));
        site.keeps("shutdown_needed", "None", 5.0).play(Act::Mains(false)).charge(5.0);
        site.keeps("shutdown_needed", "None", 45.0).keeps("battery_charge", "5.0", 1.0);
        assert_eq!(site.nut(0, "ups.status"), "ERR DATA-STALE");
    }
}

#[test]
fn the_bridge_cancels_its_own_test_before_that_stops_servers() {
    let unknown_flag = Quirks { markers: by_name(KEHUA).test_flags.clone(), ..Quirks::default() };
    for (family, quirks, charge) in [
        (by_name(EA900_SMALL), Quirks::default(), 20.0),
        (by_name(EA900_SMALL), Quirks::default(), 9.0),
        (by_name(KEHUA), unknown_flag, 19.0),
    ] {
        let mut site = site(family, quirks, "commands: deep_battery_test");
        site.ups().truth.deep_test_end = 0.0;
        site.command("deep_battery_test", r#"{"confirm": "ups"}"#).charge(25.0).stays_up(60.0);
        assert!(site.ups().truth.test.is_some(), "{family:?}");
        site.charge(charge).stays_up(60.0).keeps("status", "online", 1.0);
        let results: Vec<_> =
            site.rig.results.iter().map(|result| (&*result.command, result.outcome.as_str())).collect();
        assert_eq!(results, [("deep_battery_test", "ok"), ("cancel_battery_test", "ok")], "{family:?}");
    }

    // A test that the UPS marks as one stops no server, and so runs to its end.
    let mut marked = plain(by_name(KEHUA), "commands: deep_battery_test");
    marked.command("deep_battery_test", r#"{"confirm": "ups"}"#).stays_up(5.0).charge(13.0).stays_up(60.0);
    marked.keeps("status", "battery_test", 1.0);
}
