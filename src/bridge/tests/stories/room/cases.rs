//! Scripted rooms, which check the planner's timers to the second.

use std::ops::RangeInclusive;

use super::super::fake_ups::Quirks;
use super::super::families::{EAST, Family, INVT, all, by_name};
use super::host::Power;
use super::plot::Act;
use super::site::{Room, STEP};
use crate::testing::{Ending, secs};
use crate::ups::ServerTask;

const WAKE: &str = "wake: {mac: '02:00:00:00:00:01'}";
const REBOOT: Ending = Ending::PowerCut { uptime: std::time::Duration::from_secs(1) };

/// All UPSs are online, and at 95 %. `WAKE` in `servers` stands for Wake-on-LAN with the default conditions.
fn room_of(upss: &[(&'static Family, Quirks, &str)], servers: &str) -> Room {
    let upss: Vec<_> = upss.iter().map(|(family, quirks, keys)| (*family, quirks.clone(), 95.0, *keys)).collect();
    let mut room = Room::new(&upss, &servers.replace("WAKE", WAKE));
    room.feeds.iter_mut().for_each(|feed| feed.is_charging = false);
    room.run(15.0);
    room
}

fn room(ups_count: usize, servers: &str) -> Room {
    room_of(&vec![(by_name(EAST), Quirks::default(), ""); ups_count], servers)
}

/// `pve` takes a minute, and must stop before `nas`.
fn chain() -> Room {
    room(1, "{name: pve, WAKE}, {name: nas, after: pve, takes: 20s, WAKE}")
}

impl Room {
    fn run(&mut self, seconds: f64) -> &mut Self {
        (0..(seconds / STEP) as u32).for_each(|_| self.step());
        self
    }

    fn play(&mut self, act: Act) -> &mut Self {
        act.play(self);
        self
    }

    /// Sets the mains and the charge, which then stays as it is.
    fn set(&mut self, ups: usize, has_mains: bool, charge: f64) -> &mut Self {
        let mut ups = self.ups(ups);
        (ups.truth.has_mains, ups.truth.charge, ups.truth.drain_per_second) = (has_mains, charge, 0.0);
        drop(ups);
        self
    }

    /// The UPS's own flag is up, and 210 s are left.
    fn run_low(&mut self, ups: usize) -> &mut Self {
        self.set(ups, false, 14.0)
    }

    /// Runs until the next event of this type for this server, which must come within `seconds`.
    #[track_caller]
    fn expects(&mut self, event_type: &str, server: &str, seconds: RangeInclusive<f64>) -> &mut Self {
        let start = self.now;
        let is_wanted = |event: &serde_json::Value| event["event_type"] == event_type && event["server"] == server;
        while !self.events.iter().any(is_wanted) {
            assert!(self.now < start + seconds.end(), "no {event_type} for {server}; only {:?}", self.events);
            self.step();
        }
        let event = self.events.remove(self.events.iter().position(is_wanted).unwrap());
        let took = event["at"].as_f64().unwrap() - start;
        assert!(seconds.contains(&took), "after {took} s: {event}");
        self
    }

    #[track_caller]
    fn tells(&mut self, server: &str, seconds: RangeInclusive<f64>) -> &mut Self {
        self.expects("server_stopping", server, seconds)
    }

    #[track_caller]
    fn wakes(&mut self, server: &str, seconds: RangeInclusive<f64>) -> &mut Self {
        self.expects("server_waking", server, seconds)
    }

    #[track_caller]
    fn is_quiet_for(&mut self, seconds: f64) -> &mut Self {
        assert_eq!(self.run(seconds).events, Vec::<serde_json::Value>::new());
        self
    }

    fn states(&mut self) -> Vec<&'static str> {
        (0..self.hosts.len()).map(|position| self.status(position).state_name()).collect()
    }
}

#[test]
fn a_server_with_two_supplies_stops_with_its_last_good_feed() {
    let ways: [fn(&mut Room); 3] = [
        |room| room.feeds[0].is_switched_off = true,
        |room| room.set_cable(0, false),
        |room| room.run_low(0).run(20.0).ups(0).truth.charge = 0.0,
    ];
    for family in all() {
        for lose_first_feed in ways {
            let mut room = room_of(
                &[(family, Quirks::default(), ""), (by_name(EAST), Quirks::default(), "")],
                "{name: pve, feeds: [a, b]}",
            );
            lose_first_feed(&mut room);
            assert!(room.is_quiet_for(60.0).hosts[0].status.starts_with("OL"), "{family:?}");
            assert!(room.set(1, false, 80.0).is_quiet_for(30.0).hosts[0].status.starts_with("OB"), "{family:?}");
            room.run_low(1).tells("pve", 0.0..=6.0);
            assert_eq!(room.hosts[0].status, "FSD OB LB");
        }
    }
}

#[test]
fn needs_is_how_many_feeds_must_carry_it() {
    let mut room = room(3, "{name: two, feeds: [a, b, c], needs: 2}, {name: one, feeds: [a, b, c]}");
    room.run_low(0).is_quiet_for(30.0).run_low(2).tells("two", 0.0..=6.0).is_quiet_for(30.0);
    assert_eq!(room.states(), ["told_to_stop", "protected"]);
}

#[test]
fn a_silent_feed_keeps_its_last_state_for_15_s_and_gets_as_long_at_the_start() {
    let mut room = room(2, "{name: pve, feeds: [a, b]}");
    room.run_low(1).is_quiet_for(10.0).play(Act::Cable(0, false)).is_quiet_for(10.0).play(Act::Cable(0, true));
    room.is_quiet_for(30.0).play(Act::Cable(0, false)).tells("pve", 13.0..=16.0);

    let mut room = self::room(2, "{name: pve, feeds: [a, b]}");
    room.run_low(1).is_quiet_for(10.0).play(Act::Cable(0, false)).play(Act::Restart(Ending::Crash, 1.0));
    room.tells("pve", 15.0..=17.0);
}

#[test]
fn a_paused_bridge_neither_takes_its_feeds_for_silent_nor_acts_on_an_old_verdict() {
    let mut room = room(2, "{name: pve, feeds: [a, b]}");
    room.run_low(1).is_quiet_for(10.0).pause(secs(60));
    room.is_quiet_for(30.0);

    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).set(0, true, 50.0).pause(secs(100));
    room.is_quiet_for(60.0);

    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).pause(secs(100));
    room.tells("nas", 0.5..=5.0);
}

#[test]
fn stages_run_on_time_and_leave_the_others_up() {
    let stages = "{name: x, shutdown_after: 10s}, {name: y, shutdown_after: 30s}, {name: z, battery_low: {charge: 60}}";
    let mut room = room(1, &format!("{stages}, {{name: last}}"));
    room.set(0, false, 80.0).tells("x", 10.0..=12.0).tells("y", 19.0..=21.0).is_quiet_for(30.0);
    room.set(0, false, 60.0).tells("z", 10.0..=16.0).is_quiet_for(30.0);
    assert_eq!(room.hosts[3].status, "OB DISCHRG");
}

#[test]
fn the_order_holds_on_a_battery_that_is_already_low_and_pulls_in_a_server_on_mains() {
    let mut room = room(2, "{name: pve, feeds: a}, {name: nas, feeds: b, after: pve}, {name: other, feeds: a}");
    let event = &room.run_low(1).run(6.0).events[0];
    assert_eq!(event["upss"], "b");
    assert_eq!(event["text"], "The server pve is told to shut down ahead of nas, because the battery is low (UPS b).");
    let told_at = event["at"].as_f64().unwrap() - room.now;
    assert_eq!(room.states(), ["told_to_stop", "waiting", "protected"]);
    let note = "NUT user `host` at 127.0.0.1 (the server pve) was told to shut down.";
    assert_eq!(room.take_notes(), [(crate::handle::UpsKey(2), note.into())]);
    room.tells("pve", -6.0..=0.0).tells("nas", told_at + 60.0..=told_at + 60.5).is_quiet_for(60.0);
}

#[test]
fn the_wait_is_cut_short_by_a_trusted_runtime_or_a_coming_cut() {
    let servers = "{name: pve, takes: 150s}, {name: nas, after: pve, takes: 30s}";
    let mut room = room(1, servers);
    room.run_low(0).tells("pve", 0.0..=6.0).is_quiet_for(30.0).set(0, false, 4.0).tells("nas", 0.0..=6.0);

    let mut room = room_of(&[(by_name(EAST), Quirks::default(), "commands: shutdown")], servers);
    room.feeds[0].rig.send("shutdown", r#"{"value": 2, "confirm": "a"}"#);
    room.tells("pve", 0.0..=2.0).tells("nas", 58.0..=61.0);

    // A runtime that reads 0 throughout is no estimate, and an INVT's is in doubt while the charge is high.
    let (none, short) = [0.0, 30.0].map(|runtime| Quirks { runtime: Some(runtime), ..Quirks::default() }).into();
    for (family, quirks) in [(by_name(EAST), none), (by_name(INVT), short)] {
        let mut room = room_of(&[(family, quirks, "shutdown_after: 5s")], servers);
        room.set(0, false, 80.0).tells("pve", 5.0..=8.0).tells("nas", 150.0..=150.5);
    }
}

#[test]
fn with_no_time_left_a_server_is_still_not_told_before_those_in_its_after() {
    let mut room = room(1, "{name: x}, {name: y, after: x, takes: 5s}, {name: z, after: y, takes: 200s}");
    let events = &room.run_low(0).run(6.0).events;
    assert_eq!(Vec::from_iter(events.iter().map(|event| &event["server"])), ["x", "y", "z"]);
    assert!(events[2]["text"].as_str().unwrap().ends_with("There is no time left to wait for y."));
}

#[test]
fn a_long_chain_raises_only_the_default_runtime_threshold_and_only_for_its_servers() {
    let servers = "{name: pve, takes: 5m}, {name: nas, after: pve, takes: 2m}, {name: other}";
    let mut room = room(1, servers);
    room.set(0, false, 36.0).is_quiet_for(30.0).set(0, false, 32.0).tells("pve", 10.0..=16.0).is_quiet_for(60.0);

    let mut room = room_of(&[(by_name(EAST), Quirks::default(), "battery_low: {runtime: 5m}")], servers);
    room.set(0, false, 32.0).is_quiet_for(60.0);

    let tenth = Quirks { has_tenth_of_runtime: true, ..Quirks::default() };
    room_of(&[(by_name(INVT), tenth, "")], servers).set(0, false, 80.0).is_quiet_for(60.0);
}

#[test]
fn a_chain_finishes_without_contact_and_through_a_flicker_but_not_once_the_mains_stays() {
    let mut room = room(1, "{name: pve, takes: 6m}, {name: nas, after: pve, takes: 20s, shutdown_after: 5s}");
    room.set(0, false, 95.0).tells("pve", 5.0..=8.0).play(Act::Cable(0, false)).run(355.0);
    assert_eq!((room.hosts[1].status.as_str(), room.hosts[1].power), ("OB", Power::Running));
    room.tells("nas", 5.0..=5.5);

    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).run(20.0).set(0, true, 50.0).run(6.0).set(0, false, 50.0);
    room.tells("nas", 34.0..=34.5);

    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).run(55.0).set(0, true, 50.0).is_quiet_for(15.0);
    assert_eq!(room.states(), ["stopped", "protected"]);
    room.wakes("pve", 105.0..=108.0);
}

#[test]
fn waking_waits_for_steady_mains_and_the_charge_and_goes_in_reverse() {
    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).tells("nas", 60.0..=60.5).is_quiet_for(30.0);
    room.set(0, true, 50.0).is_quiet_for(100.0).set(0, false, 50.0).run(5.0).set(0, true, 50.0).is_quiet_for(100.0);
    room.set(0, true, 27.0).is_quiet_for(60.0);
    assert_eq!(room.status(1).text(), "It will be woken at 30 % charge.");
    room.set(0, true, 30.0).wakes("nas", 0.0..=9.0).expects("server_back", "nas", 20.0..=22.0).wakes("pve", 0.0..=0.0);
    room.expects("server_back", "pve", 20.0..=22.0).packets.clear();
    assert_eq!(room.is_quiet_for(60.0).packets, []);
    room.run_low(0).tells("pve", 0.0..=6.0);
}

#[test]
fn a_server_that_does_not_come_up_gets_packets_for_10_minutes_and_holds_others_for_2() {
    let mut room = chain();
    room.hosts[1].ignores_packets = true;
    room.run_low(0).tells("pve", 0.0..=6.0).tells("nas", 60.0..=60.5).set(0, true, 50.0).wakes("nas", 120.0..=123.0);
    let first = room.now;
    room.wakes("pve", 120.0..=120.5).expects("server_missing", "nas", 780.0..=782.0);
    let times = Vec::from_iter(room.packets.iter().filter(|(_, server)| *server == 1).map(|(time, _)| time - first));
    assert_eq!((times.len(), times[0], times[119]), (120, 0.0, 595.0));
}

#[test]
fn a_server_that_is_switched_on_after_its_waking_has_ended_is_back_on_the_ups_that_stopped_it() {
    let mut room = room(2, "{name: pve, feeds: a}, {name: nas, feeds: b, after: pve}");
    // The bridge begins to wake pve after 2 minutes of steady mains, and gives up 10 minutes later.
    room.run_low(1).tells("pve", 0.0..=6.0).set(1, true, 50.0).is_quiet_for(730.0);
    assert_eq!(room.states()[0], "not_connected");
    room.hosts[0].power = Power::Running;
    let event = &room.run(1.0).events[0];
    assert_eq!([&event["event_type"], &event["upss"]], ["server_back", "b"]);
}

#[test]
fn a_charge_of_0_holds_the_waking_back_only_if_it_is_real() {
    for quirks in [
        Quirks { has_no_charge: true, ..Quirks::default() },
        Quirks { has_no_charge_on_mains: true, ..Quirks::default() },
        Quirks { markers: vec![by_name(EAST).charge], ..Quirks::default() },
    ] {
        let mut room = room_of(&[(by_name(EAST), quirks, "")], "{name: pve, WAKE}");
        room.run_low(0).tells("pve", 0.0..=6.0).run(60.0).set(0, true, 16.0).wakes("pve", 120.0..=123.0);
    }
    let mut room = room(1, "{name: pve, WAKE}");
    room.run_low(0).tells("pve", 0.0..=6.0).run(60.0).ups(0).quirks.has_no_charge = true;
    room.set(0, true, 16.0).play(Act::Restart(REBOOT, 30.0)).wakes("pve", 1830.0..=1840.0);
}

#[test]
fn a_restart_changes_no_time_and_after_a_reboot_a_server_is_only_woken() {
    for ending in [Ending::Stop, Ending::Crash] {
        let mut room = chain();
        room.run_low(0).tells("pve", 0.0..=6.0).run(20.0).play(Act::Restart(ending, 3.0)).tells("nas", 40.0..=41.0);
        room.run(400.0).play(Act::Restart(ending, 3.0)).is_quiet_for(30.0);
        assert_eq!(room.states(), ["told_to_stop"; 2]);
    }
    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).tells("nas", 60.0..=60.5).play(Act::Restart(REBOOT, 300.0));
    room.set(0, true, 50.0).run(300.5);
    assert_eq!(room.states(), ["stopped"; 2]);
    room.wakes("nas", 120.0..=125.0).wakes("pve", 20.0..=22.0);
}

#[test]
fn a_server_that_was_booted_while_the_bridge_was_down_is_neither_stopped_nor_woken() {
    let mut room = room(1, "{name: pve, takes: 20s, WAKE}");
    room.run_low(0)
        .tells("pve", 0.0..=6.0)
        .run(5.0)
        .play(Act::Restart(Ending::Crash, 60.0))
        .set(0, true, 50.0)
        .run(30.0);
    room.hosts[0].power = Power::Running;
    room.expects("server_back", "pve", 30.0..=32.0).is_quiet_for(200.0);
    assert_eq!((room.hosts[0].power, room.packets.len()), (Power::Running, 0));
}

#[test]
fn a_command_is_retried_until_it_succeeds_and_holds_nothing_up() {
    let esxi = "{name: esxi, takes: 40s, stop_command: [stop, ' a b '], wake_command: wake, wake: {after: 5s}}";
    let mut room = room(1, &format!("{esxi}, {{name: nas, after: esxi, takes: 5s}}"));
    room.run_low(0).tells("esxi", 0.0..=6.0).tells("nas", 40.0..=40.5);
    let run = room.finish_command(Some("failed"));
    assert_eq!((run.words.join("|"), run.reason, run.time_limit), ("stop| a b ".into(), "battery_low", secs(40)));
    assert_eq!(room.events[0]["outcome"], "failed");
    room.expects("server_command", "esxi", 0.0..=0.0).run(2.0).finish_command(Some("failed"));
    room.is_quiet_for(4.0).finish_command(None);
    assert_eq!(room.events[0]["outcome"], "ok");
    assert!(room.expects("server_command", "esxi", 0.0..=0.0).is_quiet_for(60.0).runs.is_empty());

    // The NAS can't be woken, so it is given 2 minutes after it could have been.
    room.set(0, true, 50.0).wakes("esxi", 240.0..=243.0);
    assert_eq!(room.finish_command(Some("failed")).task, ServerTask::WakeCommand);
    room.run(2.0).finish_command(None);
    assert!(room.run(300.0).runs.is_empty());
    assert_eq!(room.states()[0], "protected");
}

#[test]
fn a_stop_command_that_has_failed_is_not_retried_once_the_mains_is_back() {
    let mut room = room(1, "{name: esxi, stop_command: stop}");
    room.run_low(0).tells("esxi", 0.0..=6.0).set(0, true, 50.0).run(3.0).finish_command(Some("failed"));
    assert!(room.run(120.0).runs.is_empty() && room.status(0).text().ends_with("Its stop command failed."));
}

#[test]
fn a_client_that_is_away_for_5_minutes_is_missing_once() {
    let mut room = room(1, "{name: pve}, {name: esxi, stop_command: stop}");
    room.hosts.iter_mut().for_each(|host| host.power = Power::Halting { until: 0.0 });
    room.expects("server_missing", "pve", 300.0..=302.0).is_quiet_for(600.0);
    assert_eq!(room.states(), ["not_connected", "protected"]);
    room.hosts[0].power = Power::Running;
    room.expects("server_back", "pve", 0.0..=1.0).play(Act::Cable(0, false)).is_quiet_for(20.0);
    assert_eq!((room.states(), room.hosts[0].status.as_str()), (vec!["unprotected"; 2], "ERR DATA-STALE"));
}

#[test]
fn a_drill_stops_a_chain_in_order_and_wakes_it_and_is_refused_in_an_outage() {
    let mut room = room(
        2,
        "{name: pve, feeds: a, WAKE}, {name: nas, feeds: a, after: pve, takes: 20s, WAKE}, {name: x, feeds: b}",
    );
    let drill = |room: &mut Room, name| {
        let now = room.instant();
        room.planner().start_drill(name, now)
    };
    assert!(drill(&mut room, "nsa").unwrap_err().contains("`nas`"));
    assert!(drill(room.set(1, false, 95.0).run(3.0), "nas").unwrap_err().contains("during an outage"));
    assert!(
        drill(room.set(1, true, 95.0).play(Act::Cable(0, false)).run(20.0), "nas")
            .unwrap_err()
            .contains("could not be woken")
    );

    drill(room.play(Act::Cable(0, true)).run(130.0), "NAS").unwrap();
    assert!(drill(room.tells("pve", 0.0..=0.5), "pve").unwrap_err().contains("already being stopped"));
    room.tells("nas", 60.0..=60.5).wakes("nas", 20.0..=20.5).wakes("pve", 20.0..=27.0).run(30.0);
    assert_eq!(room.states(), ["protected"; 3]);
}

#[test]
fn a_server_whose_power_dies_while_it_waits_is_still_woken_first() {
    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).run(5.0).set(0, false, 0.0).ups(0).truth.has_output = false;
    room.tells("nas", 0.0..=6.0).run(60.0).set(0, true, 50.0).wakes("nas", 120.0..=125.0).wakes("pve", 20.0..=22.0);

    // The bridge's host dies with it.
    let mut room = chain();
    room.run_low(0)
        .tells("pve", 0.0..=6.0)
        .run(5.0)
        .play(Act::Restart(REBOOT, 60.0))
        .set(0, false, 0.0)
        .ups(0)
        .truth
        .has_output = false;
    room.run(50.0).set(0, true, 50.0).wakes("nas", 130.0..=135.0).wakes("pve", 20.0..=22.0);
}

#[test]
fn a_chain_keeps_its_clients_on_battery_and_its_last_runtime_over_a_restart_with_a_silent_ups() {
    let mut room = room(1, "{name: pve, takes: 230s}, {name: nas, after: pve, takes: 10s}");
    room.run_low(0).run(9.0).tells("pve", -9.0..=0.0).run(60.0).play(Act::Cable(0, false));
    room.play(Act::Restart(Ending::Crash, 1.0)).run(5.0);
    assert_eq!(room.status(1).text(), "Its shutdown is paused until the UPSs have had time to answer.");
    assert_eq!(room.run(30.0).hosts[1].status, "OB");
    // The last saved runtime was 3 minutes, of which the NAS needs 40 s.
    room.tells("nas", 90.0..=130.0);
}

#[test]
fn a_server_is_not_woken_until_it_has_had_its_time_since_the_order_reached_it() {
    let mut room = room(1, "{name: esxi, stop_command: stop, wake_command: wake, wake: {after: 3s}}");
    room.run_low(0).tells("esxi", 0.0..=6.0).run(58.0).finish_command(Some("failed"));
    room.run(2.0).finish_command(None);
    room.set(0, true, 50.0).wakes("esxi", 59.0..=61.0);

    let mut room = self::room(1, "{name: pve, wake_command: wake, wake: {after: 3s}}");
    room.hosts[0].power = Power::Halting { until: 0.0 };
    room.run_low(0).tells("pve", 0.0..=6.0).run(50.0).hosts[0].power = Power::Running;
    room.run(1.0).set(0, true, 50.0).wakes("pve", 59.0..=61.0);
}

#[test]
fn the_sentence_of_a_stopped_server_names_a_feed_that_is_silent() {
    let mut room = chain();
    room.run_low(0).tells("pve", 0.0..=6.0).set(0, true, 50.0).run(70.0).play(Act::Cable(0, false)).run(20.0);
    assert_eq!(room.status(0).text(), "It will be woken after 2m of steady mains. The state of the UPS a is unknown.");
}

#[test]
fn a_drill_warns_of_an_absent_client_and_a_low_battery_and_never_grows_with_a_reload() {
    let mut room = chain();
    room.hosts[0].power = Power::Halting { until: 0.0 };
    let now = room.set(0, true, 25.0).run(20.0).instant();
    let [absent, low] = &room.planner().drill_warnings(0, now)[..] else { panic!() };
    assert!(absent.starts_with("pve has no NUT client logged in") && low.contains("back at 30 %"));

    room.planner().start_drill("nas", now).unwrap();
    room.tells("pve", 0.0..=0.5);
    let upss = [room.feeds[0].rig.arbiter.first_poller().settings().clone()];
    let (grown, _) =
        crate::testing::plan("servers: [{name: pve}, {name: nas, after: [pve, new]}, {name: new}]", &upss).unwrap();
    room.planner().configure(grown, ["a"].into_iter(), now);
    room.is_quiet_for(100.0);
}
