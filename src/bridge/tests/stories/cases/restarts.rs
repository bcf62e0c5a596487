//! A restart of the bridge changes no decision, and old state stops no server.

use super::*;

const ENDINGS: [Ending; 2] = [Ending::Crash, Ending::Stop];
const FORCE: [&str; 3] = ["USERNAME main", "PASSWORD a", "FSD ups"];

fn minutes(value: u32) -> String {
    format!(r#"{{"value": {value}, "confirm": "ups"}}"#)
}

impl Site {
    /// Runs until the UPS is online, and returns the verdict then. No other verdict may come before it.
    #[track_caller]
    fn first_verdict(&mut self) -> String {
        let mut seen = Vec::new();
        while self.mqtt("availability") != "online" {
            seen.push(self.mqtt("shutdown_reason"));
            self.checked_step();
        }
        let verdict = self.mqtt("shutdown_reason");
        assert!(seen.iter().all(|earlier| earlier == "None" || *earlier == verdict), "{seen:?}, then {verdict}");
        verdict
    }

    #[track_caller]
    fn stays_low(&mut self, seconds: f64) -> &mut Self {
        self.keeps("shutdown_reason", "battery_low", seconds)
    }

    fn now(&self) -> f64 {
        self.ups().truth.now
    }
}

#[test]
fn the_timers_of_the_ups_and_of_a_login_run_on_whatever_the_clock_says() {
    for (family, ending, step) in all()
        .zip(ENDINGS.into_iter().cycle())
        .flat_map(|(family, ending)| [0, 86_400, -86_400].map(|step| (family, ending, step)))
    {
        let ups = FakeUps::new(family, Quirks::default(), Truth::new(95.0, 0.0));
        let mut site = online(Site::new(ups, &built_in(family.name), "shutdown_after: 45s", "shutdown_after: 35s"));
        let began = site.play(Act::Mains(false)).now();
        site.stays_up(17.0).restart(ending, 2.0).play(Act::StepClock(step));
        assert_eq!(site.restart(ending, 1.0).first_verdict(), "not_needed");
        while !has(&site.nut(1, "ups.status"), "LB") {
            site.stays_up(STEP);
        }
        assert!((35.0..=38.0).contains(&(site.now() - began)), "{family:?}: {}", site.now() - began);
        site.until("shutdown_reason", "timer");
        assert!((45.0..=48.0).contains(&(site.now() - began)), "{family:?}: {}", site.now() - began);
    }
}

#[test]
fn a_verdict_stands_although_the_battery_has_recovered_a_little_and_after_the_output_has_died() {
    for (family, ending) in all().flat_map(|family| ENDINGS.map(|ending| (family, ending))) {
        let mut site = plain(family, "");
        site.charge(19.0).play(Act::Mains(false)).until("shutdown_reason", "battery_low");
        assert_eq!(site.charge(27.0).stays_low(8.0).restart(ending, 2.0).first_verdict(), "battery_low", "{family:?}");
        site.stays_low(20.0).charge(0.0).stays_low(400.0);
        assert_eq!(site.restart(ending, 2.0).first_verdict(), "battery_low", "{family:?}");
        assert_eq!(site.nut(0, "ups.status"), "OB LB");
    }
}

#[test]
fn a_drain_on_mains_keeps_its_delay_although_the_input_is_read_late() {
    let family = by_name("east-ea900");
    let mut site = site(family, Quirks { longest_read: Some(26), ..Quirks::default() }, "");
    let began = site.stays_up(20.0).charge(15.0).play(Act::RectifierFails).now();
    site.stays_up(5.0).restart(Ending::Crash, 2.0).until("shutdown_reason", "battery_low");
    assert!((30.0..=36.0).contains(&(site.now() - began)), "{}", site.now() - began);
}

#[test]
fn an_earlier_outage_stops_nothing() {
    for family in all() {
        for (ending, downtime, charge, has_mains) in [
            (Ending::Crash, 2.0, 50.0, true),
            (Ending::Crash, 2.0, 62.0, false),
            (Ending::Crash, 301.0, 50.0, false),
            (Ending::Stop, 301.0, 50.0, false),
            (REBOOT, 2.0, 50.0, false),
        ] {
            let mut site = plain(family, "shutdown_after: 30s");
            site.charge(50.0).play(Act::Mains(false)).until("shutdown_reason", "timer");
            site.send_nut(&FORCE);
            site.outputs().is_forced = true;
            site.checked_step();
            site.restart(ending, downtime).charge(charge).play(Act::Mains(has_mains));
            assert_eq!(site.first_verdict(), "not_needed", "{family:?} {ending:?} {downtime} {charge}");
            assert!(!has(&site.stays_up(20.0).nut(0, "ups.status"), "FSD"), "{family:?} {ending:?} {downtime}");
        }
    }
}

#[test]
fn the_state_of_another_ups_stops_nothing() {
    let mut site = plain(by_name(EAST), &format!("{CUTS}, shutdown_after: 30s"));
    site.play(Act::Mains(false)).until("shutdown_reason", "timer");
    site.command("shutdown", &minutes(2));
    let mut memory = site.rig.restart_with_slow_store(Ending::Crash, secs(2));
    memory.earlier_run.as_mut().unwrap().is_same_ups = false;
    site.rig.restore(memory);
    site.rig.until("online", |snapshot| snapshot.is_online());
    site.stays_up(20.0);
}

#[test]
fn a_saved_drain_waits_for_the_ups_and_its_gap_adds_up_over_several_restarts() {
    for (restarts, verdict) in [(2, "timer"), (4, "not_needed")] {
        let mut site = plain(by_name(INVT), "shutdown_after: 30s");
        site.play(Act::Mains(false)).stays_up(20.0).play(Act::Fault(Fault::Silence, f64::from(restarts) * 90.0));
        for _ in 0..restarts {
            site.restart(Ending::Crash, 2.0).keeps("shutdown_reason", "None", 85.0);
        }
        assert_eq!(site.first_verdict(), verdict);
    }
}

#[test]
fn a_store_that_answers_late_still_brings_the_timer_back() {
    let mut site = plain(by_name(INVT), "shutdown_after: 30s");
    site.play(Act::Mains(false)).stays_up(15.0);
    let memory = site.rig.restart_with_slow_store(Ending::Crash, secs(2));
    assert!(site.rig.until("online", |snapshot| snapshot.is_online()) < secs(2));
    site.stays_up(5.0).rig.restore(memory);
    site.expects("timer", 6.0..=9.0);
}

#[test]
fn a_countdown_goes_on_unless_it_was_cancelled_or_has_ended_meanwhile() {
    for (family, keys) in [(by_name(EAST), CUTS), (by_name(UPS2000), "commands: shutdown")] {
        let counting = |value| {
            let mut site = plain(family, keys);
            site.command("shutdown", &minutes(value)).until("shutdown_reason", "output_cut");
            site.keeps("shutdown_reason", "output_cut", 3.0);
            site
        };
        let mut site = counting(2);
        assert_eq!(site.restart(Ending::Crash, 2.0).first_verdict(), "output_cut");
        assert!(site.nut(0, "ups.status").starts_with("FSD OL"));

        let shows_it = family.name == EAST;
        assert_eq!(counting(2).restart(REBOOT, 30.0).first_verdict() == "output_cut", shows_it, "{family:?}");
        let mut cancelled = counting(2);
        cancelled.restart(Ending::Crash, 2.0).play(Act::PanelCut(None));
        assert_eq!(cancelled.first_verdict() == "not_needed", shows_it, "{family:?}");

        let mut over = counting(1);
        over.restart(Ending::Crash, 70.0).ups().truth.has_output = true;
        assert_eq!(over.first_verdict(), "not_needed");

        let mut silent = counting(2);
        silent.play(Act::Fault(Fault::Silence, 500.0)).restart(Ending::Crash, 2.0).expects("output_cut", 10.0..=11.0);
    }
    // A long countdown outlasts any gap.
    let mut site = plain(by_name(EAST), CUTS);
    site.command("shutdown", &minutes(20)).restart(Ending::Crash, 800.0).expects("output_cut", 98.0..=101.0);
}

#[test]
fn the_ups_own_warning_counts_if_it_rose_during_a_quick_restart() {
    let mut site = plain(by_name(EAST), "");
    site.stays_up(280.0).play(Act::PanelCut(Some(21.0))).restart(Ending::Crash, 2.0).expects("output_cut", 0.0..=6.0);
}

#[test]
fn a_primarys_fsd_stands_until_the_mains_is_back() {
    let mut site = plain(by_name(EAST), "");
    site.play(Act::Mains(false)).until("status", "on_battery");
    site.send_nut(&FORCE);
    site.outputs().is_forced = true;
    for _ in 0..2 {
        site.stays_up(1.0).restart(Ending::Crash, 2.0).outputs().is_forced = true;
        site.first_verdict();
        assert_eq!(site.nut(1, "ups.status"), "FSD OB DISCHRG");
    }
    site.play(Act::Mains(true)).stays_up(4.0);
    assert_eq!(site.nut(1, "ups.status"), "OL CHRG");
    site.play(Act::Mains(false)).stays_up(4.0);
    assert_eq!(site.nut(1, "ups.status"), "OB DISCHRG");
}

#[test]
fn our_own_deep_test_stays_a_test_and_is_still_cancelled_in_time() {
    for downtime in [2.0, 900.0] {
        let mut site = plain(by_name(EA900_SMALL), "commands: [routine, deep_battery_test], shutdown_after: 20s");
        site.command("deep_battery_test", r#"{"confirm": "ups"}"#).until("status", "battery_test");
        site.stays_up(10.0).restart(Ending::Crash, downtime).first_verdict();
        site.keeps("status", "battery_test", 60.0).stays_up(1.0).charge(19.0).stays_up(30.0);
        assert_eq!(site.mqtt("status"), "online");
    }
}

#[test]
fn a_stale_test_flag_stays_stale() {
    for family in with_tests(&[Tests::Flagged]) {
        let mut site = site(family, Quirks { keeps_test_flag: true, ..Quirks::default() }, "shutdown_after: 40s");
        site.play(Act::QuickTest(20.0)).stays_up(100.0).play(Act::RectifierFails).stays_up(10.0);
        site.restart(Ending::Crash, 2.0).expects("timer", 26.0..=34.0);
    }
}

#[test]
fn a_guarded_command_does_not_run_again_after_a_restart() {
    let mut site = plain(by_name(EAST), CUTS);
    let payload = crate::testing::with_time(&minutes(30), site.rig.now.wall);
    site.command("shutdown", &payload).restart(Ending::Crash, 2.0).first_verdict();
    assert_eq!(site.rig.command("shutdown", &payload).outcome.as_str(), "rejected");
    assert_eq!(site.rig.command("shutdown", &minutes(30)).outcome.as_str(), "ok");
}
