//! Generates a room and its story from a seed.

use fastrand::Rng;

use super::super::fake_ups::Quirks;
use super::super::families::{self, Family};
use super::site::{IDS, Room};
use crate::testing::{Ending, secs};

/// The bridge is online by then.
const START: f64 = 15.0;
pub const WAKE_AFTER: f64 = 30.0;

/// A number is a UPS's position.
#[derive(Clone, Copy, Debug)]
pub enum Act {
    Mains(usize, bool),
    Cable(usize, bool),
    Output(usize, bool),
    /// The bridge ends, and starts again after so many seconds.
    Restart(Ending, f64),
}

/// A server as the judge knows it, apart from the code under test. Times are in seconds.
#[derive(Debug)]
pub struct Spec {
    pub feeds: Vec<usize>,
    pub needs: usize,
    pub takes: f64,
    pub after: Vec<usize>,
    pub shutdown_after: Option<f64>,
    pub charge: Option<f64>,
    pub ignores_packets: bool,
}

#[derive(Debug)]
pub struct Story {
    /// Each UPS's family and its charge at the start.
    pub upss: Vec<(&'static Family, f64)>,
    pub servers: Vec<Spec>,
    /// Sorted by time. After the last, all is well again.
    pub acts: Vec<(f64, Act)>,
}

impl Act {
    pub fn play(self, room: &mut Room) {
        match self {
            Self::Mains(ups, has_mains) => room.ups(ups).truth.has_mains = has_mains,
            Self::Cable(ups, is_plugged_in) => room.set_cable(ups, is_plugged_in),
            Self::Output(ups, is_on) => room.feeds[ups].is_switched_off = !is_on,
            Self::Restart(ending, downtime) => room.restart_bridge(ending, downtime),
        }
    }
}

fn seconds(rng: &mut Rng, range: std::ops::Range<u32>) -> f64 {
    rng.u32(range).into()
}

impl Story {
    pub fn of(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let ups =
            |rng: &mut Rng| (families::all().nth(rng.usize(..families::all().count())).unwrap(), seconds(rng, 22..45));
        let upss: Vec<_> = (0..rng.usize(1..=3)).map(|_| ups(rng)).collect();
        let servers = (0..rng.usize(1..=10)).map(|position| server(rng, position, upss.len())).collect();
        let mut story = Self { upss, servers, acts: Vec::new() };
        let end = story.add_outages(rng);
        story.add_upsets(rng, end);
        story.acts.sort_by(|a, b| a.0.total_cmp(&b.0));
        story
    }

    /// Returns the time at which the last one ends.
    fn add_outages(&mut self, rng: &mut Rng) -> f64 {
        let mut time = START;
        for _ in 0..rng.u8(1..=3) {
            let (is_everywhere, victim) = (rng.bool(), rng.usize(..self.upss.len()));
            let length = if rng.u8(..3) == 0 { seconds(rng, 400..800) } else { seconds(rng, 8..350) };
            for ups in (0..self.upss.len()).filter(|&ups| is_everywhere || ups == victim) {
                self.acts.extend([(time, Act::Mains(ups, false)), (time + length, Act::Mains(ups, true))]);
            }
            time += length + if rng.bool() { seconds(rng, 4..15) } else { seconds(rng, 15..200) };
        }
        time
    }

    fn add_upsets(&mut self, rng: &mut Rng, end: f64) {
        for ups in 0..self.upss.len() {
            let (start, length) = (START + rng.f64() * end, seconds(rng, 25..600));
            match rng.u8(..6) {
                0 | 1 => self.acts.extend([(start, Act::Cable(ups, false)), (start + length, Act::Cable(ups, true))]),
                2 => self.acts.extend([(start, Act::Output(ups, false)), (start + length, Act::Output(ups, true))]),
                _ => {}
            }
        }
        for _ in 0..rng.u8(..3) {
            let restart = match rng.u8(..4) {
                0 => Act::Restart(Ending::PowerCut { uptime: secs(5) }, seconds(rng, 10..90)),
                1 => Act::Restart(Ending::Stop, seconds(rng, 1..8)),
                _ => Act::Restart(Ending::Crash, seconds(rng, 1..8)),
            };
            self.acts.push((START + rng.f64() * (end + 60.0), restart));
        }
    }

    pub fn room(&self) -> Room {
        let entry = |(position, spec): (usize, &Spec)| {
            let feeds = Vec::from_iter(spec.feeds.iter().map(|&feed| IDS[feed])).join(", ");
            let after = Vec::from_iter(spec.after.iter().map(|other| format!("s{other}"))).join(", ");
            let timer = spec.shutdown_after.map_or("off".into(), |after| format!("{after}s"));
            let charge = spec.charge.map_or("off".into(), |charge| charge.to_string());
            format!(
                "{{name: s{position}, feeds: [{feeds}], needs: {}, takes: {}s, after: [{after}], shutdown_after: {timer}, \
                 battery_low: {{charge: {charge}}}, wake: {{mac: '02:00:00:00:00:01', after: {WAKE_AFTER}s}}}}",
                spec.needs, spec.takes
            )
        };
        let upss = Vec::from_iter(self.upss.iter().map(|&(family, charge)| (family, Quirks::default(), charge, "")));
        let mut room = Room::new(&upss, &Vec::from_iter(self.servers.iter().enumerate().map(entry)).join(", "));
        room.hosts.iter_mut().zip(&self.servers).for_each(|(host, spec)| host.ignores_packets = spec.ignores_packets);
        room
    }
}

fn server(rng: &mut Rng, position: usize, ups_count: usize) -> Spec {
    let mut feeds = Vec::from_iter(0..ups_count);
    rng.shuffle(&mut feeds);
    feeds.truncate(rng.usize(1..=ups_count));
    Spec {
        needs: if rng.u8(..4) == 0 { rng.usize(1..=feeds.len()) } else { 1 },
        feeds,
        takes: seconds(rng, 10..90),
        after: (0..position).filter(|_| rng.u8(..4) == 0).collect(),
        shutdown_after: if rng.u8(..5) == 0 { Some(seconds(rng, 10..120)) } else { None },
        charge: if rng.u8(..6) == 0 { Some(seconds(rng, 25..40)) } else { None },
        ignores_packets: rng.u8(..10) == 0,
    }
}
