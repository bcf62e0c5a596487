//! Which messages an incident causes, and what they say.

use serde_json::json;

use super::world::{AWAY, Answer, EAST, REBOOT, World};
use crate::mapping::Severity::{Critical, Info, Warning};
use crate::mapping::built_in_names;
use crate::testing::Ending;
use crate::ups::EventKind;

const NTFY: &str = "type: ntfy";
const WEBHOOK: &str = "type: webhook";

#[test]
fn an_outage_is_one_message_and_its_end_another() {
    let mut world = World::new(&[NTFY]);
    let start = world.tell("outage").run(20.0).only(0);
    assert_eq!((start.title.as_str(), start.severity), ("Server room UPS: power failed, 38 min left", Warning));
    assert_eq!(
        start.text,
        "2027-07-01 14:00:10 CEST: The UPS reports an alarm: Mains fault.
14:00:10: The UPS is running on battery.

State at 14:00:14: On battery. Charge 92 %, runtime 38 min, load 48 %.
Servers will be told to shut down in about 29 min, at 14:29 (the limit is 20 % charge, or 5 min left, or the UPS's own warning)."
    );

    let end = world.run(700.0).tell("normal").run(20.0).only(0);
    assert_eq!((end.title.as_str(), end.severity), ("Server room UPS: power is back after 12 min", Info));
    assert!(
        end.text.contains(
            "The outage that began at 2027-07-01 14:00:10 lasted 12 min. The battery went from 100 % to 92 %."
        ),
        "{}",
        end.text
    );
}

#[test]
fn every_family_gives_one_message_for_each_step_of_an_outage() {
    for family in built_in_names() {
        let mut world = World::with(&[(family, "")], "", &[NTFY, WEBHOOK]).started();
        assert_eq!(world.run(60.0).titles(0), [""; 0], "{family}");
        for (scene, words) in [
            ("outage", "power failed"),
            ("low_battery", "battery low, servers must shut down"),
            ("normal", "power is back after"),
        ] {
            let titles = world.tell(scene).run(60.0).titles(0);
            // A UPS's own alarm about its low battery may come some seconds before or after the verdict.
            let most = if scene == "low_battery" { 2 } else { 1 };
            assert!(titles.len() <= most && titles.iter().any(|it| it.contains(words)), "{family}: {titles:?}");
            let titles = world.titles(1);
            assert!(titles.iter().any(|title| title.contains(words)), "{family}: {titles:?}");
        }
    }
}

#[test]
fn a_verdict_leaves_at_once_and_says_which_servers_are_told_and_which_wait() {
    let servers = "nut: {users: [{name: a, password: b}]}, servers: [{name: build, shutdown_after: 2m, stop_command: x}, \
        {name: pve, stop_command: x, wake_command: y}, {name: nas, after: pve, stop_command: x}, {name: lost}]";
    let mut world = World::with(&[(EAST, "name: Hall")], servers, &[NTFY]).started();
    assert_eq!(world.tell("outage").run(20.0).only(0).text.split_once("\n\n").unwrap().1, "State at 14:00:14: On battery. Charge 92 %, runtime 38 min, load 48 %.
lost: not connected, so an order to shut down would not arrive.
build: to be shut down in about 1 min 56 s, at 14:02 (the limit is 2 min on battery, or 20 % charge, or 5 min left, or the UPS's own warning).
pve and nas: to be shut down in about 29 min, at 14:29 (the limit is 20 % charge, or 5 min left, or the UPS's own warning).");

    world.tell("low_battery").run(8.0);
    let (sent_at, verdict) =
        world.receivers[0].got.iter().find(|(_, it)| it.title.contains("battery low")).unwrap().clone();
    let delay = sent_at - verdict.time.duration_since("2027-07-01T12:00:00Z".parse().unwrap()).as_secs_f64();
    assert!(delay < 1.0 && verdict.severity == Critical, "{delay}");
    assert_eq!(verdict.title, "Hall: battery low, servers must shut down, 3 min left");
    assert!(verdict.text.contains("build, pve and lost: told to shut down.\nnas: next in turn"), "{}", verdict.text);

    world.run(20.0).take(0);
    assert_eq!(world.run(60.0).only(0).title, "Hall: shutting down the server nas, 3 min left");
    let end = world.run(60.0).tell("normal").run(30.0).only(0);
    assert!(end.title.ends_with("; switch servers on by hand"), "{}", end.title);
    assert!(end.text.contains("pve: told to shut down, and to be woken after 2m of steady mains"), "{}", end.text);
    assert!(
        end.text.contains("build, nas and lost: told to shut down, and to be switched on by hand."),
        "{}",
        end.text
    );
    assert_eq!(world.run(240.0).only(0).title, "Hall: waking the server pve");
}

#[test]
fn a_server_with_two_feeds_is_reported_once_and_several_upss_share_a_message() {
    let upss = [(EAST, "id: a"), (EAST, "id: b")];
    let mut world =
        World::with(&upss, "servers: [{name: pve, feeds: [a, b], stop_command: x}]", &[NTFY, WEBHOOK]).started();
    world.rigs[1].apply_directive("set battery_runtime 900");
    let message = world.tell("outage").run(20.0).only(0);
    assert_eq!(message.title, "b: power failed, 15 min left (and 1 more UPS)");
    assert!(message.text.contains("\n\na: power failed, 38 min left\n"), "{}", message.text);

    let events = world.tell("low_battery").run(20.0).events(1);
    assert_eq!(events.iter().filter(|(name, _)| name == "server_stopping").count(), 1, "{events:?}");
}

#[test]
fn a_flapping_mains_is_a_few_messages_of_which_the_last_is_true() {
    for (last_scene, words) in [("normal", "power is back"), ("outage", "power failed")] {
        let mut world = World::new(&[NTFY]);
        for _ in 0..12 {
            world.tell("outage").run(1.25).tell("normal").run(1.25);
        }
        let messages = world.tell(last_scene).run(20.0).take(0);
        let last = messages.last().unwrap();
        assert!(
            messages.len() <= 3 && last.title.contains(words) && last.text.contains("times since"),
            "{messages:#?}"
        );
    }

    let mut world = World::new(&[NTFY]);
    for _ in 0..90 {
        world.tell("outage").run(20.0).tell("normal").run(20.0);
    }
    let titles = world.run(70.0).titles(0);
    assert!(titles.len() <= 15 && titles.last().unwrap().contains("power is back"), "{titles:#?}");
    // The first verdict does not wait for that.
    assert!(world.tell("low_battery").run(6.0).titles(0).iter().any(|title| title.contains("battery low")));
}

#[test]
fn the_same_alarm_on_30_modules_is_one_message_or_a_critical_one_and_its_repeats() {
    for family in ["invt", "kehua-mr"] {
        let mut world = World::with(&[(family, "")], "", &[NTFY]).started();
        let layout = world.rigs[0].snapshot().layout;
        let count = layout.module_count.min(30);
        world.tell(&format!("modules {count}")).run(300.0).take(0);
        for (severity, most) in [(Warning, 1), (Critical, 2)] {
            let is_wanted = |point: &&crate::mapping::Point| {
                point.register().is_some()
                    && point.alarm.as_ref().is_some_and(|it| it.severity == severity && it.unless.is_none())
                    && point.kind.as_str() == "flag"
            };
            let key = &layout.published(1).map(|(_, point)| point).find(is_wanted).unwrap().key;
            let titles = world.tell(&format!("set module.{key} true")).run(200.0).titles(0);
            assert!(
                titles.len() <= most && titles.last().unwrap().contains(" modules ("),
                "{family} {key}: {titles:?}"
            );
            let title = world.tell(&format!("set module.{key} false")).run(200.0).only(0).title;
            assert!(
                title.contains("is over") && title.ends_with(&format!("on {count} modules (1-{count})")),
                "{title}"
            );
        }
    }
}

#[test]
fn the_level_picks_the_starts_and_whoever_got_a_start_gets_its_end() {
    let mut world = World::new(&["type: webhook, level: critical", WEBHOOK, "type: webhook, level: info"]);
    world.tell("battery_test").run(10.0).tell("normal").run(10.0);
    assert_eq!((world.events(0), world.events(1)), (vec![], vec![]));
    assert_eq!(world.events(2).last(), Some(&("test_finished".into(), Info)));

    world.tell("outage").run(10.0).tell("low_battery").run(10.0).tell("normal").run(10.0);
    let [status, verdict] = ["status_changed", "shutdown_changed"].map(String::from);
    assert_eq!(
        world.events(1),
        [(status.clone(), Warning), (verdict.clone(), Critical), (status, Info), (verdict.clone(), Info)]
    );
    let end = world.receivers[0].got.iter().rfind(|(_, it)| it.json["to"] == "not_needed").unwrap().1.clone();
    assert!(end.text.contains("lasted 20 s. The battery went from"), "{}", end.text);
    assert_eq!(world.events(0), [(verdict.clone(), Critical), (verdict, Info)]);
}

#[test]
fn a_webhook_gets_the_event_with_the_ups_and_a_text_that_stands_alone() {
    let mut world = World::with(&[(EAST, r#"id: hall, name: "机房 \"A\"\r\nBcc: x""#)], "", &[WEBHOOK]).started();
    let message = world.tell("bypass").run(10.0).take(0).remove(0);
    let title = "机房 \"A\" Bcc: x: on bypass, load not protected";
    assert!(message.json["text"].as_str().unwrap().starts_with(&format!("{title}\n2027-07-01 14:00:1")));
    let fields = ["event_type", "from", "to", "severity", "ups", "ups_name", "title"].map(|key| &message.json[key]);
    assert_eq!(
        json!(fields),
        json!(["status_changed", "online", "bypass", "warning", "hall", "机房 \"A\"\r\nBcc: x", title])
    );
}

#[test]
fn contact_that_is_lost_is_a_warning_after_a_minute_on_mains_and_critical_at_once_on_battery() {
    let mut world = World::new(&[NTFY]);
    assert_eq!(world.tell("silent").run(45.0).tell("answer").run(60.0).titles(0), [""; 0]);
    let lost = world.tell("silent").run(80.0).only(0);
    assert_eq!((lost.title.as_str(), lost.severity), ("Server room UPS: contact lost", Warning));
    assert!(lost.text.starts_with("2027-07-01 14:0") && lost.text.contains("The cause: "), "{}", lost.text);
    assert_eq!(world.restart(REBOOT, 30.0).run(200.0).titles(0), [""; 0]);
    assert_eq!(world.tell("answer").run(30.0).titles(0), ["Server room UPS: contact is back"]);

    world.tell("outage").run(20.0).take(0);
    let lost = world.tell("silent").run(100.0).only(0);
    assert!(
        lost.text.contains("On battery. Charge 92 %, runtime 38 min") && !lost.text.contains("baud"),
        "{}",
        lost.text
    );
    assert_eq!((lost.title.as_str(), lost.severity), ("Server room UPS: contact lost while on battery", Critical));

    assert_eq!(
        world.tell("answer").run(30.0).titles(0),
        ["Server room UPS: contact is back; still on battery, 38 min left"]
    );

    let mut never_answers = World::with(&[(EAST, "")], "", &[NTFY]);
    assert_eq!(never_answers.tell("silent").run(70.0).titles(0), ["UPS: contact lost"]);
}

#[test]
fn what_stands_at_the_start_is_sent_once_and_what_ended_meanwhile_gets_its_end() {
    let mut world = World::with(&[(EAST, "")], "", &[NTFY]);
    let message = world.tell("bypass; set input_fuse_fault true").run(20.0).only(0);
    assert_eq!(message.title, "UPS: critical alarm: Input fuse fault; on bypass, load not protected");
    for ending in [Ending::Stop, Ending::Crash, REBOOT] {
        assert_eq!(world.restart(ending, 5.0).run(400.0).titles(0), [""; 0]);
    }
    assert_eq!(world.reload(&[NTFY, "type: mail"]).run(10.0).only(1).title, message.title);

    let end = world.restart(REBOOT, 60.0).tell("normal; set input_fuse_fault false").run(20.0).only(0);
    assert_eq!(end.title, "UPS: load is protected again");
    assert!(
        end.text.contains("no longer reports a critical alarm: Input fuse fault. It is unknown since when."),
        "{}",
        end.text
    );
}

#[test]
fn a_restart_in_an_outage_does_not_take_the_verdict_back() {
    for ending in [Ending::Stop, Ending::Crash, REBOOT] {
        let mut world = World::new(&[NTFY]);
        world.tell("outage; set battery_charge 18").run(40.0).take(0);
        // After a reboot, the rule starts afresh, and its verdict is a new event.
        let again = ["Server room UPS: battery low, servers must shut down, 38 min left"];
        assert_eq!(world.restart(ending, 5.0).run(120.0).titles(0), again[..usize::from(ending == REBOOT)]);
    }
}

#[test]
fn a_failed_test_is_a_warning_with_its_figures() {
    let mut world = World::new(&[NTFY]);
    let message = world
        .tell("battery_test")
        .run(60.0)
        .tell("normal; set battery_test_failed true")
        .run(20.0)
        .take(0)
        .pop()
        .unwrap();
    assert_eq!((message.title.as_str(), message.severity), ("Server room UPS: battery test failed", Warning));
    assert!(message.text.contains("at 47.5 % load, and the lowest battery voltage was 396.5 V."), "{}", message.text);
}

#[test]
fn a_test_and_its_result_are_two_messages() {
    let mut world = World::new(&["type: ntfy, level: info"]);
    let titles = world.tell("battery_test").run(60.0).tell("normal; set battery_test_passed true").run(20.0).titles(0);
    assert_eq!(titles, ["Server room UPS: battery test is running", "Server room UPS: battery test passed"]);
}

#[test]
fn a_primarys_order_is_critical_even_on_mains() {
    let mut world = World::new(&[NTFY]);
    let (event, now) = (EventKind::ShutdownForced { sender: "NUT user `a`".into(), server: None }, world.moment());
    world.rigs[0].arbiter.first_poller().add_event(event, now);
    let message = world.run(30.0).only(0);
    assert_eq!(
        (&*message.title, message.severity),
        ("Server room UPS: NUT's primary is shutting down all its clients", Critical)
    );
}

#[test]
fn a_stop_command_that_fails_makes_the_title() {
    let mut world = World::with(&[(EAST, "")], "servers: [{name: db, stop_command: x}]", &[NTFY]).started();
    world.do_commands_fail = true;
    let last = world.tell("low_battery").run(30.0).take(0).pop().unwrap();
    assert!(last.title.starts_with("UPS: could not shut down the server db") && last.severity == Critical, "{last:?}");
    assert!(last.text.ends_with("db: probably still running, because the stop command has failed."), "{last:?}");
    assert!(!world.tell("normal").run(30.0).titles(0)[0].contains("by hand"));
}

#[test]
fn a_title_puts_bad_news_first_and_stops_no_server_that_another_ups_carries() {
    let upss = [(EAST, "id: a"), (EAST, "id: b")];
    let mut world = World::with(&upss, "servers: [{name: pve, feeds: [a, b], stop_command: x}]", &[NTFY]).started();
    world.tell("outage").run(20.0).rigs[0].apply_directive("low_battery");
    assert_eq!(world.run(20.0).titles(0).pop().unwrap(), "a: battery low, 3 min left");
    world.tell("normal").rigs[1].apply_directive("bypass");
    assert_eq!(world.run(20.0).titles(0), ["b: on bypass, load not protected (and 1 more UPS)"]);
    let end = world.tell("normal").run(20.0).tell("bypass").run(10.0).tell("normal").run(30.0).take(0).pop().unwrap();
    assert!(!end.text.contains("outage"), "{end:?}");
}

#[test]
fn each_real_shutdown_is_sent_at_once_and_a_summary_names_the_worst_that_is_over() {
    let mut world = World::new(&[NTFY]);
    for _ in 0..6 {
        let titles = world.tell("low_battery").run(5.0).titles(0);
        assert!(titles.iter().any(|title| title.contains("servers must shut down")), "{titles:?}");
        world.run(15.0).tell("normal").run(25.0).take(0);
    }

    let mut world = World::new(&[NTFY]);
    world.answer(0, AWAY);
    for scene in ["outage", "low_battery", "empty_battery", "normal", "bypass", "normal"] {
        world.tell(scene).run(20.0);
    }
    let title = world.answer(0, Answer::Accept).run(40.0).only(0).title;
    assert!(
        title.starts_with("Server room UPS: load is protected again (earlier: output is off, summary of "),
        "{title}"
    );
}
