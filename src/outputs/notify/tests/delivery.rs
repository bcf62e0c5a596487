//! Receivers that are away, slow or broken, and the outbox's limits.

use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::world::{AWAY, Answer, EAST, REBOOT, World, settings};
use crate::mapping::Severity;
use crate::outputs::notify::change::{Change, Role};
use crate::outputs::notify::condition::{Condition, Subject, Topic};
use crate::outputs::notify::message::MAX_SHORT_TEXT_BYTES;
use crate::outputs::notify::outbox::MAX_NOTICES;
use crate::outputs::notify::retries::FailureKind;
use crate::outputs::notify::route::Route;
use crate::store::List;
use crate::testing::{Ending, secs};

const NTFY: &str = "type: ntfy";
const WEBHOOK: &str = "type: webhook";
const REFUSE: Answer = Answer::Fail(FailureKind::TargetRefuses);

fn times_of_tries(world: &World, receiver: usize) -> Vec<f64> {
    let tries = &world.receivers[receiver].tries;
    tries.iter().map(|(time, _)| time - tries[0].0).collect()
}

#[test]
fn unsent_messages_outlast_a_power_cut_and_keep_their_order_and_times() {
    let mut world = World::new(&[NTFY]);
    world.answer(0, AWAY).tell("outage").run(60.0).tell("set battery_charge 18").run(30.0);
    let messages =
        world.restart(REBOOT, 3600.0).answer(0, Answer::Accept).tell("normal; set battery_charge 40").run(20.0).take(0);
    let [outage, verdict, end] = &messages[..] else { panic!("{messages:#?}") };
    assert!(outage.title.starts_with("Server room UPS: power failed, 38 min left (as of 2027-07-01 14:00:1"));
    assert!(verdict.title.contains("battery low") && verdict.text.starts_with("2027-07-01 14:01:2"), "{verdict:?}");
    assert_eq!(end.title, "Server room UPS: power is back");
    assert!(end.text.contains("lasted between 1 min"), "{}", end.text);
    assert_eq!(world.restart(Ending::Crash, 1.0).run(20.0).titles(0), [""; 0]);
}

#[test]
fn a_notice_that_waits_to_be_joined_is_sent_at_an_exit_or_else_after_the_next_start() {
    for (ending, is_sent_at_once) in [(Ending::Stop, true), (Ending::Crash, false)] {
        let mut world = World::new(&[NTFY]);
        world.tell("bypass").run(2.5).restart(ending, 5.0);
        assert_eq!(world.receivers[0].got.len(), usize::from(is_sent_at_once));
        assert!(world.run(20.0).titles(0)[0].contains("on bypass"));
    }
}

#[test]
fn a_long_backlog_is_one_summary_for_a_person_and_single_events_for_a_webhook() {
    let mut world = World::new(&[NTFY, "type: mail", WEBHOOK]);
    world.answer_all(&AWAY);
    for _ in 0..20 {
        world.tell("outage").run(100.0).tell("normal").run(100.0);
    }
    world.answer_all(&Answer::Accept);
    let (short, mail) = (world.run(40.0).only(0), world.only(1));
    assert!(short.title.starts_with("Server room UPS: power is back after 1 min 40 s (summary of "), "{}", short.title);
    assert!(short.text.len() <= MAX_SHORT_TEXT_BYTES && short.text.contains("Further lines"), "{}", short.text);
    assert_eq!(mail.text.matches("The battery went from").count(), 20, "{}", mail.text);
    assert_eq!(world.events(2).len(), 40);
}

#[test]
fn a_target_that_hangs_delays_no_other() {
    let mut world = World::new(&[NTFY, "type: mail"]);
    assert_eq!(world.answer(0, Answer::Hang).tell("outage").run(10.0).titles(1).len(), 1);
    assert_eq!(world.answer(0, Answer::Accept).run(20.0).titles(0).len(), 1);
}

#[test]
fn a_target_is_retried_with_a_growing_delay_and_never_before_its_retry_after() {
    let mut world = World::new(&[NTFY]);
    world.answer(0, AWAY).tell("bypass").run(130.0);
    assert_eq!(times_of_tries(&world, 0), [0.0, 1.0, 3.0, 7.0, 15.0, 31.0, 61.0, 91.0, 121.0]);

    let mut world = World::new(&[NTFY]);
    world.answer(0, Answer::Fail(FailureKind::Temporary { retry_after: Some(secs(90)) })).tell("outage").run(10.0);
    world.answer(0, Answer::Accept).tell("low_battery").run(100.0);
    assert_eq!(times_of_tries(&world, 0)[..2], [0.0, 90.0]);
}

#[test]
fn a_target_that_refuses_is_tried_four_times_and_reported_to_the_others_and_keeps_its_messages() {
    let mut world = World::new(&[NTFY, "type: mail"]);
    world.answer(0, REFUSE).tell("bypass").run(3.0 * 3600.0);
    assert_eq!(times_of_tries(&world, 0), [0.0, 60.0, 660.0, 4260.0]);
    assert_eq!(world.titles(1)[1..], ["upsbridge: the ntfy target 1 (example.org) is broken"]);
    let health = world.notifier.health().remove(0);
    assert!(health.problem.is_some() && health.waiting > 0 && health.sent == 0);

    assert_eq!(world.restart(Ending::Crash, 1.0).run(20.0).titles(1), [""; 0]);
    assert!(
        world.answer(0, Answer::Accept).reload(&[NTFY, "type: mail"]).run(10.0).only(0).title.contains("on bypass")
    );
    assert_eq!(world.titles(1), ["upsbridge: the ntfy target 1 (example.org) works again"]);
}

#[test]
fn a_target_that_stays_away_is_reported_only_to_one_that_works() {
    let mut world = World::new(&[NTFY, "type: mail", WEBHOOK]);
    world.answer(0, AWAY).answer(2, AWAY).tell("bypass").run(890.0).take(1);
    assert!(world.run(30.0).only(1).text.contains("can't send to the ntfy target 1"));
    assert_eq!(world.answer(0, Answer::Accept).answer(2, Answer::Accept).run(40.0).events(2).len(), 1);
}

#[test]
fn a_message_that_is_refused_does_not_block_the_next() {
    let mut world = World::new(&[NTFY]);
    world.answer(0, Answer::Fail(FailureKind::MessageRefused)).tell("bypass").run(100.0);
    let next = world.answer(0, Answer::Accept).tell("normal").run(10.0).only(0);
    assert!(next.text.contains("could not be sent, and were dropped: ") && world.receivers[0].tries.len() == 2);
}

#[test]
fn a_mail_is_retried_only_for_the_recipients_that_were_put_off_and_only_until_the_next() {
    let mut world = World::new(&["type: mail"]);
    let rest = vec!["full@example.org".to_string()];
    world.answer(0, Answer::Fail(FailureKind::Partial { retry_for: rest.clone() })).tell("bypass").run(6.0);
    world.answer(0, AWAY).run(20.0).answer(0, Answer::Accept).tell("normal").run(8.0);
    let tries = &world.receivers[0].tries;
    assert_eq!([&tries[0].1, &tries[1].1, &tries.last().unwrap().1], [&None, &Some(rest), &None]);
    assert!(world.titles(0).last().unwrap().ends_with("load is protected again"));
}

#[test]
fn messages_are_given_up_after_7_days_and_a_removed_target_leaves_nothing() {
    let mut world = World::new(&[WEBHOOK]);
    world.answer(0, AWAY).tell("bypass").run(10.0).tell("normal").run(10.0);
    let waiting = world.restart(REBOOT, 7.0 * 86_400.0 - 100.0).run(50.0).notifier.health()[0].waiting;
    let health = world.run(60.0).notifier.health().remove(0);
    assert_eq!((health.waiting, health.dropped), (0, waiting as u64));
    assert!(waiting >= 2 && world.reload(&[]).run(1.0).disk.is_empty());
}

#[test]
fn a_full_outbox_drops_the_least_severe_first_and_keeps_the_end_of_a_critical_condition() {
    let now = World::new(&[]).moment();
    let mut route = Route::new(settings(&["type: webhook, level: info"]).targets.remove(0));
    let mut add = |name: &str, role, severity| {
        let change = Change::without_event(Subject::new(Topic::Alarm, name), role, severity, now.wall, [name, "", ""]);
        route.add(change, None, TimeZone::UTC, now.instant);
    };
    add("critical", Role::Start(Condition::Stopped), Severity::Critical);
    add("critical", Role::End, Severity::Info);
    add("info", Role::Single, Severity::Info);
    add("rare", Role::Single, Severity::Warning);
    (0..MAX_NOTICES + 500).for_each(|_| add("flood", Role::Single, Severity::Warning));
    let health = route.health();
    assert!(health.waiting <= MAX_NOTICES && health.waiting as u64 + health.dropped == MAX_NOTICES as u64 + 504);

    let mut next = || {
        let parcel = route.take_parcel(true, now.instant).unwrap();
        route.finish(Ok(()), now.instant);
        parcel.message.unwrap().json["event_type"].clone()
    };
    assert_eq!([next(), next(), next(), next()], ["critical", "critical", "rare", "flood"]);
}

#[test]
fn a_heartbeat_is_sent_only_while_every_ups_is_read() {
    let mut world = World::with(&[(EAST, "id: a"), (EAST, "id: b")], "", &["type: heartbeat, every: 30s"]);
    world.run(80.0).tell("outage").rigs[1].apply_directive("silent");
    assert_eq!(times_of_tries(world.run(200.0), 0), [0.0, 30.0, 60.0]);
    assert_eq!(world.tell("answer").run(20.0).receivers[0].tries.len(), 4);

    let pause = Answer::Fail(FailureKind::Temporary { retry_after: Some(secs(50)) });
    for (answer, times) in
        [(AWAY, &[0.0, 1.0, 3.0, 7.0, 15.0, 31.0][..]), (REFUSE, &[0.0, 30.0]), (pause, &[0.0, 50.0])]
    {
        let mut world = World::with(&[(EAST, "")], "", &["type: heartbeat, every: 30s"]);
        assert_eq!(times_of_tries(world.answer(0, answer).run(58.0), 0), times);
    }
}

#[test]
fn an_outbox_of_this_release_can_be_read() {
    // This JSON is part of the store's format.
    let head = r#"{"unreported_drops": 2, "open": [[{"topic": "power", "owner": "hall", "detail": "", "module": null},
        {"condition": {"status": "on_battery"}, "since": "2027-07-01T11:00:00Z", "severity": "warning", "ups": "hall"}]]}"#;
    let row = r#"{"message": 7, "notice": {"subject": {"topic": "alarm", "owner": "hall", "detail": "fan", "module": 3},
        "condition": null, "severity": "info", "headline": "alarm is over: Fan", "sentence": "No fan alarm.", "event": {},
        "before": {"condition": {"alarm": {"name": "Fan", "severity": "warning"}}, "since": "2027-07-01T10:00:00Z", "severity": "warning", "ups": "hall"},
        "time": {"at": "2027-07-01T11:00:00Z", "date": "2027-07-01", "clock": "13:00:00", "zone": "CEST"},
        "ups": {"id": "hall", "name": "Hall", "situation": {"lines": ["Fine."], "is_on_battery": false, "has_mains": true, "minutes_left": null,
            "consequence": null, "has_servers_left_off": false,
            "outage": {"text": "An outage.", "length": 5, "start": "2027-07-01T08:59:55Z", "last_time": "2027-07-01T09:00:00Z"}}}}}"#;
    let mut world = World::new(&[NTFY]);
    let key: Arc<str> = "5d8e2fad2f22eada".into();
    assert_eq!(settings(&[NTFY]).targets[0].key, key);
    world.disk.insert(key, List::from([(i64::MIN, head.into()), (7, row.into())]));
    let messages = world.restart(Ending::PowerCut { uptime: Duration::ZERO }, 1.0).run(20.0).take(0);
    assert_eq!(messages[0].title, "Hall: alarm is over: Fan on module 3 (as of 2027-07-01 13:00:00 CEST)");
    assert!(messages[0].text.contains("dropped: 2.") && messages[1].title.ends_with("power is back"));
}
