//! Generates a story from a seed.

use fastrand::Rng;

use super::fake_ups::{Fault, Quirks};
use super::families::{self, Family};
use super::site::Site;
use super::truth::{Test, Truth};
use crate::modbus::{Exception, Table};
use crate::testing::{Ending, secs};

/// The bridge is online by then, even with a UPS that refuses many registers.
const START: f64 = 12.0;

#[derive(Clone, Copy, Debug)]
pub enum Act {
    Mains(bool),
    RectifierFails,
    RectifierWorks,
    QuickTest(f64),
    DeepTest,
    /// A countdown of so many seconds is started at the UPS's panel, or cancelled there.
    PanelCut(Option<f64>),
    Command(&'static str, &'static str),
    Fault(Fault, f64),
    Glitch,
    /// The bridge ends, and starts again after so many seconds.
    Restart(Ending, f64),
    /// The host's clock is set forward or back by so many seconds.
    StepClock(i64),
    /// The bridge's process is stopped for so many seconds.
    Pause(f64),
    /// A script sends a cancel in a loop from now on.
    Flood,
}

/// A threshold that is turned off.
pub const OFF: f64 = -1.0;

/// Thresholds in percent and seconds, and a timer in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoryPolicy {
    pub charge: Option<f64>,
    pub runtime: Option<f64>,
    pub after: Option<f64>,
}

#[derive(Debug)]
pub struct Story {
    pub family: &'static Family,
    pub truth: Truth,
    pub quirks: Quirks,
    pub ups: StoryPolicy,
    pub nas: StoryPolicy,
    pub poll: &'static str,
    /// Sorted by time.
    pub acts: Vec<(f64, Act)>,
    pub length: f64,
}

impl StoryPolicy {
    /// The policy as YAML keys of the configuration.
    pub fn keys(&self) -> String {
        let key = |key: &str, value: Option<f64>, suffix: &str| match value {
            None => String::new(),
            Some(OFF) => format!("{key}: off, "),
            Some(value) => format!("{key}: {value}{suffix}, "),
        };
        let (charge, runtime) = (key("charge", self.charge, ""), key("runtime", self.runtime, "s"));
        let after = self.after.map(|after| format!("shutdown_after: {after}s, ")).unwrap_or_default();
        format!("{after}battery_low: {{{charge}{runtime}}}")
    }
}

impl Act {
    pub fn play(self, site: &mut Site) {
        let now = site.ups().truth.now;
        match self {
            Self::Mains(has_mains) => site.ups().truth.has_mains = has_mains,
            Self::RectifierFails => site.ups().truth.has_rectifier = false,
            Self::RectifierWorks => site.ups().truth.has_rectifier = true,
            Self::Pause(seconds) => site.pause(seconds),
            Self::Flood => site.is_flooded = true,
            Self::QuickTest(length) => site.ups().truth.test = Some(Test::Quick { until: now + length }),
            Self::DeepTest => site.ups().truth.test = Some(Test::Deep),
            Self::PanelCut(delay) => {
                let mut ups = site.ups();
                // A command that never arrived leaves nothing to cancel here, so the bridge can't see a cancel.
                if std::mem::replace(&mut ups.truth.cut_at, delay.map(|delay| now + delay)).is_some() {
                    ups.commanded_cut = None;
                }
            }
            Self::Command(name, payload) => site.rig.send(name, payload),
            Self::Fault(fault, length) => site.ups().fault = Some((fault, now + length)),
            Self::Glitch => site.ups().has_glitch = true,
            Self::Restart(ending, downtime) => site.restart_bridge(ending, downtime),
            Self::StepClock(seconds) => site.rig.step_clock(seconds),
        }
    }
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + rng.f64() * (high - low)
}

impl Story {
    pub fn of(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let policies = [
            (None, None, None),
            (Some(30.0), None, None),
            (None, Some(420.0), None),
            (None, None, Some(40.0)),
            (Some(OFF), None, None),
            (None, Some(OFF), None),
        ];
        let [ups, nas] = [policies[rng.usize(..9).saturating_sub(3)], (rng.bool().then_some(50.0), None, Some(20.0))]
            .map(|(charge, runtime, after)| StoryPolicy { charge, runtime, after });
        let mut story = Self {
            family: families::all().nth(seed as usize % families::all().count()).unwrap(),
            truth: Truth::new(between(rng, 60.0, 100.0), between(rng, 0.2, 0.3)),
            quirks: Quirks::default(),
            ups,
            nas,
            // Most stories poll less often than the default, which is harder on the rule and quicker to run.
            poll: if rng.u8(..8) == 0 { "{}" } else { "{status: 1s, alarms: 4s, measurements: 8s}" },
            acts: Vec::new(),
            length: 0.0,
        };
        story.add_plot(rng);
        for _ in 0..rng.u8(..4) {
            story.add_quirk(rng);
        }
        story.add_upset(rng);
        story.add_restart(rng);
        story.acts.sort_by(|a, b| a.0.total_cmp(&b.0));
        story
    }

    fn add_plot(&mut self, rng: &mut Rng) {
        let mut time = START + rng.f64() * 8.0;
        let mut then = |seconds: f64, act| {
            self.acts.push((time, act));
            time += seconds;
        };
        let nearly_low = between(rng, 18.0, 34.0);
        // The story goes on for a while with the output dead.
        let until_empty = |charge: f64| charge / self.truth.drain_per_second + 20.0;
        let charge = match rng.u8(..if self.family.has_countdown { 13 } else { 10 }) {
            0 => {
                then(between(rng, 2.0, 50.0), Act::Mains(false));
                then(25.0, Act::Mains(true));
                [self.truth.charge, nearly_low][rng.usize(..2)]
            }
            1 | 2 => {
                then(until_empty(nearly_low), [Act::Mains(false), Act::RectifierFails][rng.usize(..3) / 2]);
                nearly_low
            }
            3 => {
                for _ in 0..rng.u8(2..6) {
                    then(between(rng, 0.5, 12.0), Act::Mains(false));
                    then(between(rng, 0.5, 6.0), Act::Mains(true));
                }
                then(until_empty(nearly_low), Act::Mains(false));
                nearly_low
            }
            4 => {
                let deep_test = 10.0 / self.truth.drain_per_second;
                then(deep_test + 40.0, Act::DeepTest);
                then(50.0, [Act::RectifierFails, Act::Mains(false), Act::Mains(true)][rng.usize(..3)]);
                22.0
            }
            5 => {
                then(65.0, Act::QuickTest(25.0));
                then(until_empty(26.0), [Act::RectifierFails, Act::Mains(false)][rng.usize(..3) / 2]);
                36.0
            }
            6 => {
                then(between(rng, 2.0, 20.0), Act::QuickTest(25.0));
                then(50.0, Act::Mains(rng.bool()));
                self.truth.charge
            }
            // A generator, or the rectifier, is back for a moment again and again.
            plot @ (7 | 8) => {
                let [fails, works] = if plot == 7 {
                    [Act::Mains(false), Act::Mains(true)]
                } else {
                    [Act::RectifierFails, Act::RectifierWorks]
                };
                let (out, back) = (between(rng, 7.0, if plot == 7 { 10.0 } else { 25.0 }), between(rng, 1.0, 6.0));
                for _ in 0..(until_empty(nearly_low) / out) as u32 {
                    then(out, fails);
                    then(back, works);
                }
                nearly_low
            }
            9 if self.family.deep_test.is_some() => {
                then(5.0, Act::Mains(true));
                then(until_empty(35.0), Act::Command("deep_battery_test", r#"{"confirm": "ups"}"#));
                self.truth.deep_test_end = 5.0;
                35.0
            }
            9 => {
                then(until_empty(nearly_low), Act::Mains(false));
                then(20.0, Act::Mains(true));
                nearly_low
            }
            plot => {
                let by_command = Act::Command("shutdown", r#"{"value": 1, "confirm": "ups"}"#);
                then(0.0, Act::Mains(rng.bool()));
                then(between(rng, 30.0, 55.0), if plot == 10 { Act::PanelCut(Some(60.0)) } else { by_command });
                then(
                    35.0,
                    [Act::Command("cancel_shutdown", ""), Act::PanelCut(None), Act::Mains(true)][rng.usize(..3)],
                );
                self.truth.charge
            }
        };
        (self.truth.charge, self.length) = (charge, time);
    }

    fn has_test(&self) -> bool {
        self.has_own_test() || self.acts.iter().any(|(_, act)| matches!(act, Act::QuickTest(_) | Act::DeepTest))
    }

    pub fn has_own_test(&self) -> bool {
        self.acts.iter().any(|(_, act)| matches!(act, Act::Command("deep_battery_test", _)))
    }

    fn add_quirk(&mut self, rng: &mut Rng) {
        let (family, has_test) = (self.family, self.has_test());
        // With no flag of a test, nothing tells one from a rectifier that has failed.
        let flag = family.own_flag().filter(|flag| !(has_test && family.test_flags.contains(flag)));
        let (flag, quirks) = (flag.as_slice(), &mut self.quirks);
        let hidden: Vec<_> = match rng.u8(..22) {
            0 => vec![family.charge],
            1 => family.runtime.clone(),
            2 => flag.into(),
            3 => [&[family.charge], flag, &family.runtime].concat(),
            4 => vec![family.side[rng.usize(..family.side.len())]],
            5 if !has_test => family.test_flags.clone(),
            other => {
                match other {
                    6 => quirks.lag = between(rng, 0.5, 3.0),
                    7 => quirks.runtime_settles = between(rng, 1.0, 20.0),
                    8 => (quirks.runtime_settles, quirks.has_no_runtime_on_mains) = (f64::INFINITY, true),
                    9 => quirks.has_no_runtime_on_mains = true,
                    10 => (quirks.is_charge_frozen, quirks.is_runtime_frozen) = (rng.bool(), rng.bool()),
                    11 => quirks.test_tail = between(rng, 5.0, 15.0),
                    12 => quirks.maintenance_contact = true,
                    13 => quirks.has_undefined_mode_in_outage = true,
                    14 => quirks.drops_every = Some(rng.u32(15..60)),
                    15 => quirks.has_no_charge_on_mains = true,
                    16 => quirks.has_no_charge = true,
                    17 => quirks.has_tenth_of_runtime = family.is_runtime_doubted,
                    18 => quirks.flag_dip = between(rng, 0.5, 2.0),
                    // A UPS that serves a table only whole does answer a read of that length.
                    19 => {
                        let mapping = crate::testing::built_in(family.name);
                        let whole = mapping.whole_tables.iter().map(|table| table.longest());
                        quirks.longest_read = Some(whole.fold(rng.u16(20..29), u16::max));
                    }
                    20 if !has_test => quirks.boots_until = between(rng, 5.0, 30.0),
                    _ => {}
                }
                Vec::new()
            }
        };
        quirks.keeps_test_flag |= has_test && rng.bool();
        let is_refused = rng.bool();
        for address in hidden {
            if is_refused || address.0 == Table::Discrete { &mut quirks.refused } else { &mut quirks.markers }
                .push(address);
        }
    }

    /// Adds a restart, a step of the clock, both or neither, on top of any other upset.
    fn add_restart(&mut self, rng: &mut Rng) {
        let (time, is_brief) = (between(rng, START, self.length - 10.0), self.quirks.keeps_test_flag);
        let restart = match rng.u8(..10) {
            0 | 1 => Some((Ending::Crash, between(rng, 0.5, 6.0))),
            2 => Some((Ending::Stop, between(rng, 0.5, 6.0))),
            3 if !is_brief => Some((Ending::Crash, between(rng, 20.0, 400.0))),
            4 if !is_brief => Some((Ending::PowerCut { uptime: secs(rng.u64(1..20)) }, between(rng, 20.0, 60.0))),
            _ => None,
        };
        if let Some((ending, downtime)) = restart {
            self.acts.push((time, Act::Restart(ending, downtime)));
            self.length = self.length.max(time + downtime + 20.0);
        }
        if rng.u8(..4) == 0 {
            let seconds = [40, 3600, 86_400 * 400][rng.usize(..3)] * if rng.bool() { 1 } else { -1 };
            self.acts.push((if rng.bool() { time } else { between(rng, START, self.length) }, Act::StepClock(seconds)));
        }
    }

    fn add_upset(&mut self, rng: &mut Rng) {
        let exception = [Exception::ILLEGAL_ADDRESS, Exception::DEVICE_FAILURE, Exception::BUSY][rng.usize(..3)];
        let lost = if !self.family.without_link.is_empty() && rng.bool() { Fault::NoLink } else { Fault::Silence };
        let act = match rng.u8(..12) {
            0 => Act::Fault(Fault::Zeros, between(rng, 0.5, 8.0)),
            1 => Act::Fault(Fault::Ones, between(rng, 0.5, 8.0)),
            2 => Act::Fault(Fault::Refusals(exception), between(rng, 0.5, 10.0)),
            3 => Act::Fault(lost, between(rng, 0.5, 10.0)),
            4 => Act::Glitch,
            5 => Act::Restart(Ending::Crash, 2.0),
            6 => Act::Flood,
            7 => Act::Pause(between(rng, 2.0, 20.0)),
            // A bridge that has missed the end of a test can't know that its flag is stale. The manual says so.
            8 | 9 if !self.quirks.keeps_test_flag => Act::Fault(lost, between(rng, 20.0, 400.0)),
            _ => return,
        };
        let time = between(rng, START, self.length - 10.0);
        self.acts.push((time, act));
        if let Act::Fault(Fault::Silence | Fault::NoLink, length) = act {
            self.length = self.length.max(time + length + 15.0);
        }
    }
}
