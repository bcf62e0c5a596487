//! Seeded stories: a UPS goes through outages and faults while receivers fail and the bridge restarts.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;

use super::world::{AWAY, Answer, EAST, REBOOT, World};
use crate::outputs::notify::retries::FailureKind;
use crate::testing::{Ending, secs};
use crate::ups::history::EntryKind;

const TARGETS: [&str; 4] =
    ["type: webhook", "type: webhook, level: critical", "type: mail", "type: mail, level: critical"];
const DIRECTIVES: [&str; 12] = [
    "outage",
    "outage",
    "normal",
    "normal",
    "low_battery",
    "bypass",
    "output_off",
    "battery_test",
    "silent",
    "answer",
    "set input_fuse_fault true",
    "set input_fuse_fault false",
];

/// Returns how many critical events it had.
fn run_story(seed: u64) -> Result<usize, String> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut world = World::with(&[(EAST, "")], "servers: [{name: pve, takes: 5s, stop_command: x}]", &TARGETS);
    for _ in 0..rng.usize(10..40) {
        match rng.u8(0..10) {
            0..6 => {
                world.tell(DIRECTIVES[rng.usize(..DIRECTIVES.len())]);
            }
            6..9 => {
                let pause = Answer::Fail(FailureKind::Temporary { retry_after: Some(secs(rng.u64(1..100))) });
                let answers = [
                    Answer::Accept,
                    Answer::Accept,
                    AWAY,
                    Answer::Hang,
                    Answer::Fail(FailureKind::TargetRefuses),
                    pause,
                ];
                world.answer(rng.usize(..TARGETS.len()), rng.choice(answers).unwrap());
            }
            _ => {
                world.restart(
                    rng.choice([Ending::Stop, Ending::Crash, REBOOT]).unwrap(),
                    rng.choice([1.0, 400.0]).unwrap(),
                );
                let step = rng.choice([0, 0, -3600, 3600]).unwrap();
                world.rigs[0].step_clock(step);
            }
        }
        world.run(rng.choice([0.25, 1.0, 2.0, 5.0, 20.0, 70.0]).unwrap());
    }
    world.answer_all(&Answer::Accept);
    world.tell("answer; normal; set input_fuse_fault false").run(20.0).reload(&TARGETS).run(200.0);

    let is_critical = |event: &&Json| event["severity"] == "critical" && event["event_type"] != "alarm_cleared";
    let events = world.rigs[0].disk.json(&[EntryKind::Event]);
    let critical: Vec<&Json> = events.iter().filter(is_critical).collect();
    for webhook in [0, 1] {
        let got: Vec<Json> = world.take(webhook).into_iter().map(|message| message.json).collect();
        let identity =
            |event: &Json| (event["time"].to_string(), event["event_type"].to_string(), event["key"].to_string());
        let identities: BTreeSet<_> = got.iter().map(identity).collect();
        if let Some(lost) = critical.iter().find(|event| !identities.contains(&identity(event))) {
            return Err(format!("webhook {webhook} never got {lost}"));
        }
        check_starts_and_ends(&got).map_err(|fault| format!("webhook {webhook}: {fault}"))?;
    }
    for mail in [2, 3] {
        let messages = world.take(mail);
        // Repeats of a verdict share a line, which has the readings of the last.
        let is_told = |event: &&&Json| {
            let words = event["text"].as_str().unwrap().split(" (").next().unwrap();
            messages.iter().any(|message| message.text.contains(words))
        };
        if let Some(lost) = critical.iter().find(|event| !is_told(event)) {
            return Err(format!("mail {mail} never got {lost}"));
        }
        let last = messages.iter().rfind(|message| message.title.starts_with("UPS: "));
        let untrue = [
            "power failed",
            "battery low",
            "must shut down",
            "on battery",
            "not protected",
            "contact lost",
            "is off",
            "alarm: ",
            ": shutting down",
        ];
        // The target of level `critical` hears neither the start nor the end of a plain outage, only this aside.
        let aside = if mail == 3 { "; still on battery" } else { " (" };
        let claim = |title: &str| title.split(" (").next().unwrap().split(aside).next().unwrap().to_string();
        if let Some(last) = last.filter(|last| untrue.iter().any(|words| claim(&last.title).contains(words))) {
            return Err(format!("the last title of mail {mail} is untrue: {last:?}"));
        }
    }
    match world
        .notifier
        .health()
        .iter()
        .find(|health| health.waiting > 0 || health.dropped > 0 || health.problem.is_some())
    {
        Some(health) => Err(format!("not all was delivered: {health:?}")),
        None => Ok(critical.len()),
    }
}

/// Each end must follow a start, and each start must have had an end by the end of the story.
fn check_starts_and_ends(events: &[Json]) -> Result<(), String> {
    let mut open: BTreeMap<String, &Json> = BTreeMap::new();
    for event in events {
        let (subject, is_end) = match event["event_type"].as_str().unwrap() {
            "status_changed" => {
                ("status".into(), ["online", "eco", "battery_test"].contains(&event["to"].as_str().unwrap()))
            }
            "shutdown_changed" => ("verdict".into(), event["to"] == "not_needed"),
            kind @ ("link_lost" | "link_restored") => ("link".into(), kind == "link_restored"),
            kind @ ("alarm_raised" | "alarm_cleared") => (event["key"].to_string(), kind == "alarm_cleared"),
            kind @ ("server_stopping" | "server_stop_ended") => ("server".into(), kind == "server_stop_ended"),
            kind @ ("target_broken" | "target_restored") => (event["target"].to_string(), kind == "target_restored"),
            _ => return Err(format!("unexpected: {event}")),
        };
        if !is_end {
            open.insert(subject, event);
        } else if open.remove(&subject).is_none() {
            return Err(format!("an end with no start: {event}"));
        }
    }
    open.values().next().map_or(Ok(()), |start| Err(format!("a start with no end: {start}")))
}

/// The benchmark sets `MESSAGE_STORIES` to 5,000. `FIRST_STORY` picks the seed to start from.
#[test]
fn no_critical_event_is_lost_and_each_end_follows_its_start() {
    let (count, critical) = crate::testing::run_seeds("MESSAGE_STORIES", 100, run_story);
    let critical: usize = critical.into_iter().sum();
    assert!(count < 100 || critical as u64 > 2 * count, "too tame: {critical}");
    println!("message stories: {count} with {critical} critical events, none lost");
}
