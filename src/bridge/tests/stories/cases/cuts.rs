//! An output that is about to go off.

use super::*;

const BOOTING: [&str; 4] = ["USERNAME nas", "PASSWORD a", "LOGIN ups", "GET VAR ups ups.status"];

fn minutes(value: u32) -> String {
    format!(r#"{{"value": {value}, "confirm": "ups"}}"#)
}

#[test]
fn a_countdown_of_ours_stops_servers_at_once_until_it_is_cancelled_here_or_at_the_panel() {
    let mut site = plain(&EAST, CUTS);
    site.order("shutdown", &minutes(1)).gives("output_cut", 0.0..=0.0).keeps("shutdown_reason", "output_cut", 10.0);
    assert_eq!(site.nut(0, "ups.status"), "FSD OL CHRG");
    site.order("cancel_shutdown", "").gives("not_needed", 0.0..=0.0).spares(130.0);
    site.order("shutdown", &minutes(10)).spares(20.0).play(Act::PanelCut(None)).spares(400.0);
}

#[test]
fn a_countdown_in_tenths_of_a_minute_is_timed_as_the_ups_times_it_and_ends_with_the_cut() {
    let mut site = plain(&UPS2000, "commands: shutdown_return");
    site.play(Act::Mains(false)).until("status", "on_battery");
    site.order("shutdown_return", r#"{"value": 5.5, "confirm": "ups"}"#);
    site.gives("output_cut", 29.0..=31.0).keeps("shutdown_reason", "output_cut", 295.0);
    assert_eq!(site.nut(0, "ups.status"), "FSD OB DISCHRG");
    assert!((3.0..=9.0).contains(&site.until("status", "off")));
    site.keeps("shutdown_reason", "output_cut", 30.0);
    assert_eq!(site.nut(0, "ups.status"), "OB LB");
    site.play(Act::Mains(true)).unit().truth.has_output = true;
    site.gives("not_needed", 0.0..=2.0).spares(20.0);
    assert_eq!(site.tell_nut(&BOOTING), "OL CHRG");
}

#[test]
fn with_no_sign_of_a_countdown_it_outlasts_an_early_off_and_ends_if_the_ups_was_gone_at_its_end() {
    let mut site = plain(&UPS2000, "commands: shutdown");
    site.order("shutdown", &minutes(2)).keeps("shutdown_reason", "output_cut", 10.0).unit().truth.has_output = false;
    site.gives("not_needed", 0.0..=2.0).unit().truth.has_output = true;
    site.gives("output_cut", 0.0..=2.0).keeps("shutdown_reason", "output_cut", 100.0);
    site.play(Act::Fit(Fit::Silence, 20.0)).keeps("shutdown_reason", "output_cut", 19.0).unit().truth.has_output = true;
    site.gives("not_needed", 0.0..=10.0);
    assert_eq!(site.tell_nut(&BOOTING), "OL CHRG");
}

#[test]
fn a_countdown_that_cannot_be_cancelled_stands_beside_a_later_order() {
    let twice = || {
        let mut site = plain(&UPS2000, "commands: shutdown");
        site.order("shutdown", &minutes(1)).order("shutdown", &minutes(8)).keeps("shutdown_reason", "output_cut", 55.0);
        site
    };
    twice().gives("not_needed", 60.0..=66.0).gives("output_cut", 58.0..=62.0);

    let mut kept_the_first = twice();
    kept_the_first.unit().truth.has_output = false;
    kept_the_first.gives("not_needed", 0.0..=2.0).unit().truth.has_output = true;
    kept_the_first.keeps("shutdown_reason", "not_needed", 200.0);

    let mut site = plain(&EAST, CUTS);
    site.order("shutdown", &minutes(1)).order("shutdown", &minutes(8)).gives("not_needed", 0.0..=1.0).spares(170.0);
}

#[test]
fn a_long_countdown_stops_them_5_minutes_ahead_and_ends_with_the_cut() {
    let mut site = plain(&EAST, CUTS);
    site.order("shutdown", &minutes(6)).gives("output_cut", 59.0..=61.0).gives("not_needed", 299.0..=304.0);
    assert_eq!(site.mqtt("status"), "off");
    site.unit().truth.has_output = true;
    site.spares(20.0);
}

#[test]
fn a_cut_that_may_have_been_ordered_counts_and_one_that_never_comes_is_given_up() {
    let mut site = plain(&EAST, CUTS);
    site.play(Act::Fit(Fit::Refusals(Exception::ILLEGAL_VALUE), 1.0)).rig.command("shutdown", &minutes(1));
    site.spares(10.0).play(Act::Fit(Fit::Silence, 0.25));
    assert_eq!(site.rig.command("shutdown", &minutes(1)).outcome.as_str(), "unconfirmed");
    site.gives("output_cut", 0.0..=0.0).gives("not_needed", 118.0..=121.0);

    let mut site = plain(&KEHUA, "commands: power_off");
    site.order("power_off", r#"{"confirm": "ups"}"#).gives("output_cut", 0.0..=0.0).unit().truth.has_output = false;
    site.gives("not_needed", 0.0..=3.0);
}

#[test]
fn a_countdown_outlasts_a_silent_line_and_an_output_that_was_off_meanwhile() {
    let mut site = plain(&EAST, CUTS);
    site.order("shutdown", &minutes(6)).spares(5.0).unit().truth.has_output = false;
    site.spares(5.0).unit().truth.has_output = true;
    site.spares(5.0).play(Act::Fit(Fit::Silence, 1000.0)).gives("output_cut", 44.0..=46.0);
    site.keeps("availability", "offline", 30.0);
    assert_eq!(site.nut(0, "ups.status"), "FSD OL");
    site.gives("None", 329.0..=331.0);
    assert_eq!(site.nut(0, "ups.status"), "ERR DATA-STALE");
}

#[test]
fn the_ups_own_sign_counts_only_if_it_was_seen_to_rise() {
    let mut site = plain(&EAST, "");
    site.play(Act::PanelCut(Some(50.0))).gives("output_cut", 30.0..=31.5);
    site.play(Act::PanelCut(None)).gives("not_needed", 0.0..=1.0);
    site.play(Act::PanelCut(Some(19.0))).play(Act::RestartBridge).until("availability", "online");
    site.spares(8.0);
}

#[test]
fn a_primarys_order_stands_until_the_cut_although_the_mains_is_back() {
    for delay in [3, 10] {
        let mut site = plain(&EAST, CUTS);
        site.play(Act::Mains(false)).charge(10.0).gives("battery_low", 0.0..=4.0);
        assert_eq!(site.tell_nut(&["USERNAME main", "PASSWORD a", "FSD ups"]), "OK FSD-SET");
        site.outputs().is_forced = true;
        site.order("shutdown_restart", &format!(r#"{{"value": {delay}, "restart_after": 10, "confirm": "ups"}}"#));
        site.play(Act::Mains(true));
        while site.unit().truth.has_output {
            let booted = site.tell_nut(&BOOTING);
            assert!(has(&booted, "FSD"), "{delay} min, at {} s: {booted}", site.unit().truth.now);
            site.checked_step();
        }
        site.gives("not_needed", 0.0..=3.0).unit().truth.has_output = true;
        site.spares(5.0);
        assert_eq!(site.tell_nut(&BOOTING), "OL CHRG");
    }
}
