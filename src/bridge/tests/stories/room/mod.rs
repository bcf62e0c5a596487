//! Tests the plan for the servers end to end: a room of fake UPSs and hosts (`site`, `host`) under the fake clock.
//!
//! `plot` generates a room and its story from a seed, and `judge` checks each step. `cases` has scripted stories.

mod cases;
mod host;
mod judge;
mod plot;
mod site;

use std::collections::BTreeMap;

use self::host::Power;
use self::judge::Judge;
use self::plot::Story;

/// After the last act, this is enough to recharge a battery, and to wake ten servers one by one.
const MAX_AFTERMATH: f64 = 1800.0;

/// Returns the story's highlights, or the first fault.
fn run_story(story: &Story) -> Result<Vec<&'static str>, String> {
    let mut room = story.room();
    let (mut judge, mut acts) = (Judge::new(story, &room), story.acts.iter().peekable());
    let last_act = story.acts.last().map_or(0.0, |(time, _)| *time);
    loop {
        while let Some((_, act)) = acts.next_if(|(time, _)| *time <= room.now) {
            act.play(&mut room);
            judge.note(*act, room.now);
        }
        room.step();
        let recent =
            |room: &site::Room| format!("{}", serde_json::json!(room.events.iter().rev().take(3).collect::<Vec<_>>()));
        judge.check(&room).map_err(|fault| format!("at {} s {fault}\n{}", room.now, recent(&room)))?;

        let was_told = |host: &&host::Host| host.status.contains("FSD") && !host.ignores_packets;
        let is_any_off = room.hosts.iter().filter(was_told).any(|host| host.power != Power::Running);
        if room.now > last_act + 100.0 && judge.unwoken().is_empty() && !is_any_off {
            return Ok(judge.highlights);
        }
        if room.now > last_act + MAX_AFTERMATH {
            return Err(format!("some servers are still off, and these had no packet: {:?}", judge.unwoken()));
        }
    }
}

/// The benchmark sets `ROOM_STORIES` to 2,000. `FIRST_STORY` picks the seed to start from.
#[test]
fn rooms_stop_in_order_and_wake_when_it_is_safe() {
    let (count, highlights) = crate::testing::run_seeds("ROOM_STORIES", 60, |seed| {
        let story = Story::of(seed);
        run_story(&story).map_err(|fault| format!("{fault}\n  {story:?}"))
    });
    let mut tally: BTreeMap<&str, usize> = BTreeMap::new();
    highlights.into_iter().flatten().for_each(|highlight| *tally.entry(highlight).or_default() += 1);
    assert!(count < 60 || tally.len() == 6, "too tame: {tally:?}");
    println!("room stories: {count} with no false, late or disordered stop or wake; {tally:?}");
}
