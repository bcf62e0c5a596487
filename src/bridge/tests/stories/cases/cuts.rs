//! An output that is about to go off.

use super::*;

const BOOTING: [&str; 4] = ["USERNAME nas", "PASSWORD a", "LOGIN ups", "GET VAR ups ups.status"];

fn minutes(value: u32) -> String {
    format!(r#"{{"value": {value}, "confirm": "ups"}}"#)
}

#[test]
fn a_countdown_of_ours_stops_servers_at_once_until_it_is_cancelled_here_or_at_the_panel() {
    let mut site = plain(by_name(EAST), CUTS);
    site.command("shutdown", &minutes(1)).expects("output_cut", 0.0..=0.0).keeps("shutdown_reason", "output_cut", 10.0);
    assert_eq!(site.nut(0, "ups.status"), "FSD OL CHRG");
    site.command("cancel_shutdown", "").expects("not_needed", 0.0..=0.0).stays_up(130.0);
    site.command("shutdown", &minutes(10)).stays_up(20.0).play(Act::PanelCut(None)).stays_up(400.0);
}

#[test]
fn a_countdown_in_tenths_of_a_minute_is_timed_as_the_ups_times_it_and_ends_with_the_cut() {
    let mut site = plain(by_name(UPS2000), "commands: shutdown_return");
    site.play(Act::Mains(false)).until("status", "on_battery");
    site.command("shutdown_return", r#"{"value": 5.5, "confirm": "ups"}"#);
    site.expects("output_cut", 29.0..=31.0).keeps("shutdown_reason", "output_cut", 295.0);
    assert_eq!(site.nut(0, "ups.status"), "FSD OB DISCHRG");
    assert!((3.0..=9.0).contains(&site.until("status", "off")));
    site.keeps("shutdown_reason", "output_cut", 30.0);
    assert_eq!(site.nut(0, "ups.status"), "OB LB");
    site.play(Act::Mains(true)).ups().truth.has_output = true;
    site.expects("not_needed", 0.0..=2.0).stays_up(20.0);
    assert_eq!(site.send_nut(&BOOTING), "OL CHRG");
}

#[test]
fn an_unreported_countdown_outlasts_an_early_off_and_ends_if_the_ups_was_gone_at_its_end() {
    let mut site = plain(by_name(UPS2000), "commands: shutdown");
    site.command("shutdown", &minutes(2)).keeps("shutdown_reason", "output_cut", 10.0).ups().truth.has_output = false;
    site.expects("not_needed", 0.0..=2.0).ups().truth.has_output = true;
    site.expects("output_cut", 0.0..=2.0).keeps("shutdown_reason", "output_cut", 100.0);
    site.play(Act::Fault(Fault::Silence, 20.0)).keeps("shutdown_reason", "output_cut", 19.0).ups().truth.has_output =
        true;
    site.expects("not_needed", 0.0..=10.0);
    assert_eq!(site.send_nut(&BOOTING), "OL CHRG");
}

#[test]
fn a_countdown_that_cannot_be_cancelled_stands_beside_a_later_one() {
    let twice = || {
        let mut site = plain(by_name(UPS2000), "commands: shutdown");
        site.command("shutdown", &minutes(1)).command("shutdown", &minutes(8)).keeps(
            "shutdown_reason",
            "output_cut",
            55.0,
        );
        site
    };
    twice().expects("not_needed", 60.0..=66.0).expects("output_cut", 58.0..=62.0);

    let mut kept_the_first = twice();
    kept_the_first.ups().truth.has_output = false;
    kept_the_first.expects("not_needed", 0.0..=2.0).ups().truth.has_output = true;
    kept_the_first.keeps("shutdown_reason", "not_needed", 200.0);

    let mut site = plain(by_name(EAST), CUTS);
    site.command("shutdown", &minutes(1))
        .command("shutdown", &minutes(8))
        .expects("not_needed", 0.0..=1.0)
        .stays_up(170.0);
}

#[test]
fn a_long_countdown_stops_them_5_minutes_ahead_and_ends_with_the_cut() {
    let mut site = plain(by_name(EAST), CUTS);
    site.command("shutdown", &minutes(6)).expects("output_cut", 59.0..=61.0).expects("not_needed", 299.0..=304.0);
    assert_eq!(site.mqtt("status"), "off");
    site.ups().truth.has_output = true;
    site.stays_up(20.0);
}

#[test]
fn an_unconfirmed_cut_counts_and_one_that_never_comes_is_given_up() {
    let mut site = plain(by_name(EAST), CUTS);
    site.play(Act::Fault(Fault::Refusals(Exception::ILLEGAL_VALUE), 1.0)).rig.command("shutdown", &minutes(1));
    site.stays_up(10.0).play(Act::Fault(Fault::Silence, 0.25));
    assert_eq!(site.rig.command("shutdown", &minutes(1)).outcome.as_str(), "unconfirmed");
    site.expects("output_cut", 0.0..=0.0).expects("not_needed", 118.0..=121.0);

    let mut site = plain(by_name(KEHUA), "commands: power_off");
    site.command("power_off", r#"{"confirm": "ups"}"#).expects("output_cut", 0.0..=0.0).ups().truth.has_output = false;
    site.expects("not_needed", 0.0..=3.0);
}

#[test]
fn a_countdown_outlasts_a_silent_line_and_an_output_that_was_off_meanwhile() {
    let mut site = plain(by_name(EAST), CUTS);
    site.command("shutdown", &minutes(6)).stays_up(5.0).ups().truth.has_output = false;
    site.stays_up(5.0).ups().truth.has_output = true;
    site.stays_up(5.0).play(Act::Fault(Fault::Silence, 1000.0)).expects("output_cut", 44.0..=46.0);
    site.keeps("availability", "offline", 30.0);
    assert_eq!(site.nut(0, "ups.status"), "FSD OL");
    site.expects("None", 329.0..=331.0);
    assert_eq!(site.nut(0, "ups.status"), "ERR DATA-STALE");
}

#[test]
fn the_ups_own_warning_counts_only_if_it_was_seen_to_rise() {
    let mut site = plain(by_name(EAST), "");
    site.play(Act::PanelCut(Some(50.0))).expects("output_cut", 30.0..=31.5);
    site.play(Act::PanelCut(None)).expects("not_needed", 0.0..=1.0);
    site.play(Act::PanelCut(Some(19.0))).restart(REBOOT, 0.0).until("availability", "online");
    site.stays_up(8.0);
}

#[test]
fn a_primarys_fsd_stands_until_the_cut_although_the_mains_is_back() {
    for delay in [3, 10] {
        let mut site = plain(by_name(EAST), CUTS);
        site.play(Act::Mains(false)).charge(10.0).expects("battery_low", 0.0..=4.0);
        assert_eq!(site.send_nut(&["USERNAME main", "PASSWORD a", "FSD ups"]), "OK FSD-SET");
        site.outputs().is_forced = true;
        site.command("shutdown_restart", &format!(r#"{{"value": {delay}, "restart_after": 10, "confirm": "ups"}}"#));
        site.play(Act::Mains(true));
        while site.ups().truth.has_output {
            let booted = site.send_nut(&BOOTING);
            assert!(has(&booted, "FSD"), "{delay} min, at {} s: {booted}", site.ups().truth.now);
            site.checked_step();
        }
        site.expects("not_needed", 0.0..=3.0).ups().truth.has_output = true;
        site.stays_up(5.0);
        assert_eq!(site.send_nut(&BOOTING), "OL CHRG");
    }
}
