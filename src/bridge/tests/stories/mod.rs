//! Tests the shutdown rule end to end, on fake UPSs that have a true state and report it badly.
//!
//! A *story* is a timed list of actions (`plot`). They change a `fake_ups`, which the real poller, mappings and outputs
//! read under the fake clock (`site`). After each step, `judge` compares the clients' view with the `truth`. `cases`
//! has scripted stories, and the rest are generated from seeds. `room` does the same for several UPSs and their servers.

mod cases;
mod fake_ups;
mod families;
mod judge;
mod observed;
mod plot;
mod room;
mod site;
mod truth;

use std::collections::{BTreeMap, BTreeSet};

use self::fake_ups::FakeUps;
use self::judge::Judge;
use self::plot::{Act, Story};
use self::site::Site;
use crate::mapping::ShutdownReason;
use crate::testing::{built_in, run_seeds};

/// Returns the shutdown reasons that occurred, or the first fault.
fn run_story(story: &Story) -> Result<BTreeSet<String>, String> {
    // A single story runs with the bridge's log, down to each frame.
    let log = tracing_subscriber::fmt().with_test_writer().without_time().with_max_level(tracing::Level::TRACE);
    let _log = (std::env::var("STORIES").as_deref() == Ok("1")).then(|| tracing::subscriber::set_default(log.finish()));
    let countdown = if story.family.has_countdown { "shutdown" } else { "" };
    let deep_test = if story.family.deep_test.is_some() { "deep_battery_test" } else { "" };
    let keys = format!("commands: routine {countdown} {deep_test}, poll: {}, {}", story.poll, story.ups.keys());
    let ups = FakeUps::new(story.family, story.quirks.clone(), story.truth);
    let mut site = Site::new(ups, &built_in(story.family.name), &keys, &story.nas.keys());
    let (mut judge, mut acts, mut reasons) = (Judge::new(story), story.acts.iter().peekable(), BTreeSet::new());
    loop {
        let truth = site.ups().truth;
        if truth.now >= story.length {
            return Ok(reasons);
        }
        while let Some((_, act)) = acts.next_if(|(time, _)| *time <= truth.now) {
            act.play(&mut site);
            if let Act::Restart(ending, downtime) = *act {
                judge.note_restart(ending, downtime);
            }
        }
        tracing::trace!("{} s: {:?}", truth.now, site.ups().view);
        let was_restarting = site.is_restarting();
        site.step();
        if was_restarting && !site.is_restarting() {
            judge.note_start(&mut site.ups());
        }
        reasons.insert(judge.check(&site).map_err(|fault| format!("at {} s {fault}", truth.now))?);
    }
}

/// The benchmark sets `STORIES` to 20,000. `FIRST_STORY` picks the seed to start from.
#[test]
fn servers_stop_when_they_must_and_never_otherwise() {
    let (count, reasons) = run_seeds("STORIES", 300, |seed| {
        let story = Story::of(seed);
        run_story(&story).map_err(|fault| format!("{fault}\n  {story:?}"))
    });
    let stories_with = |reason: &ShutdownReason| {
        reasons.iter().flatten().filter(|reason_seen| *reason_seen == reason.as_str()).count()
    };
    let tally: BTreeMap<_, _> =
        ShutdownReason::ALL.iter().map(|reason| (reason.as_str(), stories_with(reason))).collect();
    assert!(count < 300 || tally.values().all(|&stories| stories > 0), "too tame: {tally:?}");
    println!("stories: {count} with no false, late or split verdict; {tally:?}");
}
