//! Scripted stories, which check the rule's timers to the second.

mod contact;
mod cuts;
mod defaults;
mod drains;
mod faults;
mod restarts;

use super::fake_ups::{FakeUps, Fault, Quirks};
use super::families::{EA900_SMALL, EAST, Family, HUAWEI, INVT, KEHUA, Tests, UPS2000, all, by_name};
use super::plot::Act;
use super::site::{STEP, Site, has};
use super::truth::Truth;
use crate::modbus::Exception;
use crate::modbus::Table::{Discrete, Holding, Input};
use crate::testing::{Ending, built_in, mapping, secs};
use crate::ups::EventKind;

const REBOOT: Ending = Ending::PowerCut { uptime: std::time::Duration::from_secs(1) };
const CUTS: &str = "commands: [routine, shutdown, shutdown_restart]";

/// Online and on mains, with a battery that drains only as the test says.
fn site(family: &'static Family, quirks: Quirks, keys: &str) -> Site {
    online(Site::new(FakeUps::new(family, quirks, Truth::new(95.0, 0.0)), &built_in(family.name), keys, ""))
}

/// The others have their low-battery flag for as long as they show their supply.
fn that_can_lack_all_battery_data() -> impl Iterator<Item = &'static Family> {
    all().filter(|family| !family.is_flag_in_status)
}

fn with_tests(kinds: &[Tests]) -> impl Iterator<Item = &'static Family> {
    all().filter(|family| kinds.contains(&family.tests))
}

fn plain(family: &'static Family, keys: &str) -> Site {
    site(family, Quirks::default(), keys)
}

fn online(mut site: Site) -> Site {
    site.until("availability", "online");
    site
}

impl Site {
    fn play(&mut self, act: Act) -> &mut Self {
        act.play(self);
        self
    }

    /// Ends the bridge, and runs until it has started again.
    fn restart(&mut self, ending: Ending, downtime: f64) -> &mut Self {
        self.play(Act::Restart(ending, downtime));
        while self.is_restarting() {
            self.step();
        }
        self
    }

    fn charge(&mut self, charge: f64) -> &mut Self {
        self.ups().truth.charge = charge;
        self
    }

    #[track_caller]
    fn checked_step(&mut self) {
        self.step();
        assert_eq!(self.outputs().disagreement, None, "{:?}", self.ups().family);
    }

    /// Runs until the MQTT `key` has `value`, and returns the seconds that it took.
    #[track_caller]
    fn until(&mut self, key: &str, value: &str) -> f64 {
        let mut seconds = 0.0;
        while self.mqtt(key) != value {
            assert!(seconds < 700.0, "{:?}: {key} is still {}", self.ups().family, self.mqtt(key));
            self.checked_step();
            seconds += STEP;
        }
        seconds
    }

    #[track_caller]
    fn keeps(&mut self, key: &str, value: &str, seconds: f64) -> &mut Self {
        for step in 0..(seconds / STEP) as u32 {
            self.checked_step();
            assert_eq!(self.mqtt(key), value, "{:?}: {key} after {} s", self.ups().family, f64::from(step) * STEP);
        }
        self
    }

    #[track_caller]
    fn stays_up(&mut self, seconds: f64) -> &mut Self {
        self.keeps("shutdown_reason", "not_needed", seconds)
    }

    #[track_caller]
    fn expects(&mut self, reason: &str, seconds: std::ops::RangeInclusive<f64>) -> &mut Self {
        let took = self.until("shutdown_reason", reason);
        assert!(seconds.contains(&took), "{:?}: {reason} after {took} s", self.ups().family);
        self
    }

    #[track_caller]
    fn command(&mut self, command: &str, payload: &str) -> &mut Self {
        assert_eq!(self.rig.command(command, payload).outcome.as_str(), "ok");
        self
    }
}
