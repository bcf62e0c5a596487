//! Random runs against a broker that drops, delays, repeats and disconnects. `BROKER_RUNS=N` makes more.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fastrand::Rng;

use super::broker::Quirks;
use super::link::Network;
use super::world::{ROOT, World};
use crate::modbus::Request;
use crate::testing::{ms, secs};

/// Each shutdown has a unique number as its value, so the wire shows which one ran. No delay is short enough to cut the
/// output.
const FIRST_NUMBER: u16 = 30;
const PRESS: u16 = 0xFFFF;
/// The gate's limits on a command's age and on its wait for the wire.
const MAX_AGE: Duration = Duration::from_secs(15);

struct Run {
    rng: Rng,
    world: World,
    /// When each shutdown was published live, by the rig's clock. The others were retained.
    asked: BTreeMap<u16, Vec<Duration>>,
    next_number: u16,
    /// When a routine command was published, which has no number.
    pressed: Vec<Duration>,
}

/// `sent` is by the rig's clock, which started at `start`.
fn payload(number: u16, start: jiff::Timestamp, sent: Duration) -> String {
    format!(r#"{{"value": {number}, "id": {number}, "time": "{}", "confirm": "hall"}}"#, start + sent)
}

impl Run {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let is_old = rng.u8(..3) == 0;
        let quirks = Quirks {
            is_old,
            max_packet: (rng.u8(..3) == 0).then(|| rng.usize(20_000..100_000)),
            receive_maximum: rng.bool().then(|| rng.u16(1..5)),
            lacks_qos: rng.u8(..8) == 0,
            replays: rng.bool(),
            will_delay: secs(rng.u64(..2) * rng.u64(..10)),
            ..Quirks::default()
        };
        let mut world = World::east(quirks, "", "");
        world.broker.repeats_acks = rng.bool();
        world.broker.retained.insert(format!("{ROOT}state/gone"), "1".into());
        Self { rng, world, asked: BTreeMap::new(), next_number: FIRST_NUMBER, pressed: Vec::new() }
    }

    fn act(&mut self) {
        let (rng, world) = (&mut self.rng, &mut self.world);
        let (topic, now) = (format!("{ROOT}command/shutdown"), world.rig.elapsed());
        let start = world.rig.now.wall - now;
        match rng.u8(..20) {
            0..=5 => {
                // Version 3.1.1 shows the flag only on what it has stored.
                let retain = rng.u8(..4) == 0 && !(world.broker.quirks.is_old && world.broker.has_subscriber(&topic));
                world.broker.publish(&topic, &payload(self.next_number, start, now), retain);
                if !retain {
                    self.asked.insert(self.next_number, vec![now]);
                }
                self.next_number += 1;
            }
            // A duplicate, as from a sender that has missed its PUBACK.
            6 | 7 => {
                if let Some((number, times)) =
                    self.asked.iter_mut().next_back().filter(|(_, times)| now < times[0] + secs(40))
                {
                    world.broker.publish(&topic, &payload(*number, start, times[0]), false);
                    times.push(now);
                }
            }
            8 | 9 => world.rig.apply_directive(rng.choice(["outage", "normal", "bypass", "overload"]).unwrap()),
            10 | 11 => world.cut_link(),
            12 => {
                world.broker.drops_at =
                    Some(format!("{ROOT}{}", rng.choice(["result", "event", "state", "state/gone"]).unwrap()))
            }
            13 => (world.broker.acks_to_lose, world.broker.messages_to_lose) = (rng.usize(..3), rng.usize(..3)),
            14 => {
                world.command("cancel_battery_test", r#"{"confirm": "hall"}"#);
                self.pressed.push(now);
                world.freeze(secs(rng.u64(1..35)), true);
            }
            15 => world.is_link_stuck = !world.is_link_stuck,
            16 => {
                let bits_per_second = rng.bool().then(|| rng.u32(200_000..2_000_000));
                world.network = Network { delay: ms(rng.u64(..400)), bits_per_second };
            }
            17 => {
                world.cut_link();
                world.broker.retained.clear();
            }
            18 => world.broker.publish("homeassistant/status", "online", false),
            _ => (world.is_link_stuck, world.network) = Default::default(),
        }
        world.run(ms(rng.u64(..2) * rng.u64(..5000)));
    }

    /// Returns the number of writes.
    fn check(mut self) -> usize {
        let world = &mut self.world;
        (world.is_link_stuck, world.network, world.broker.drops_at) = Default::default();
        (world.broker.acks_to_lose, world.broker.messages_to_lose) = (0, 0);
        world.run(secs(30));
        // One loss that no later reconnect makes up for.
        world.broker.messages_to_lose = 1;
        world.command("no_such", r#"{"confirm": "hall"}"#);
        world.run(secs(60));

        let mut written = BTreeSet::new();
        for sent in world.rig.writes() {
            let Request::WriteRegister { value: number, .. } = sent.request else { panic!("{sent:?}") };
            let is_fresh = |asked: &Duration| (*asked..*asked + MAX_AGE).contains(&sent.at);
            if number == PRESS {
                self.pressed
                    .remove(self.pressed.iter().position(is_fresh).unwrap_or_else(|| panic!("unasked: {sent:?}")));
                continue;
            }
            assert!(self.asked.get(&number).is_some_and(|times| times.iter().any(is_fresh)), "unasked: {sent:?}");
            assert!(written.insert(number), "twice: {sent:?}");
        }
        let (results, events) = (world.all_json("result"), world.all_json("event"));
        for result in &world.rig.results {
            assert!(results.contains(&serde_json::json!(result)), "lost: {result:?}");
        }
        assert_eq!(world.rig.results.len(), world.commands_read, "each command that reached it has one result");
        for event in world.rig.snapshot().events.iter().map(|event| serde_json::json!(event)) {
            let is_it =
                |seen: &serde_json::Value| event.as_object().unwrap().iter().all(|(key, value)| &seen[key] == value);
            assert!(events.iter().any(is_it), "lost: {event}");
        }
        world.assert_mirrored();
        written.len()
    }
}

#[test]
fn no_unasked_write_no_lost_result_and_the_retained_topics_end_right() {
    let runs = std::env::var("BROKER_RUNS").map_or(10, |runs| runs.parse().unwrap());
    let mut writes = 0;
    for seed in 0..runs {
        println!("seed {seed}");
        let mut run = Run::new(seed);
        run.world.run(secs(run.rng.u64(..8)));
        (0..50).for_each(|_| run.act());
        writes += run.check();
    }
    assert!(writes as u64 > runs, "a bridge that rejects everything would pass");
}
