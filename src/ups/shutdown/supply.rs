//! What feeds the load: `status` ranks that for people, and `draining` is what the rule goes by.

use super::signs::Blackout;
use crate::mapping::vocabulary::{BATTERY_DISCHARGING, MAINS_FAILURE};
use crate::mapping::{Scope, Status, value};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Supply {
    pub status: Option<Status>,
    pub draining: Option<bool>,
    pub mains_failure: Option<bool>,
    pub blackout: Blackout,
}

/// What the mapping's expressions say just now.
#[derive(Debug, Default)]
pub struct Claims {
    rules: Vec<(Status, Option<bool>)>,
    /// The rules that hold and rest on readings, which a last one of plain `true` does not.
    shown: Vec<Status>,
    pub mains_failure: Option<bool>,
    is_input_live: bool,
    is_discharging: bool,
    pub test_flags: Vec<Option<bool>>,
}

impl Claims {
    pub fn of(scope: Scope<'_>) -> Self {
        let layout = scope.layout;
        let flag = |key| Some(scope.value(layout.mapped(key)?)?.as_flag());
        let mut claims = Self {
            mains_failure: flag(MAINS_FAILURE).flatten(),
            is_input_live: layout.rules.input_live.as_ref().is_some_and(|live| scope.holds(live) == Some(true)),
            is_discharging: flag(BATTERY_DISCHARGING) == Some(Some(true)),
            test_flags: layout.rules.test_flags.iter().map(|flag| scope.holds(flag)).collect(),
            ..Self::default()
        };
        for (status, rule) in &layout.rules.status {
            let holds = scope.holds(rule);
            claims.shown.extend((holds == Some(true) && rule.references().next().is_some()).then_some(*status));
            claims.rules.push((*status, holds));
        }
        // Where no listed flag explains it, the rule is its own flag.
        let is_explained = claims.test_flags.contains(&Some(true));
        claims.test_flags.push(value::all([claims.rule(Status::BatteryTest).flatten(), Some(!is_explained)]));
        claims
    }

    /// The discharge that a test flag must go with.
    pub fn discharge(&self) -> Option<bool> {
        let is_tested_beside_the_mains = self.is_discharging && self.holds(Status::BatteryTest);
        value::any([self.rule(Status::OnBattery).flatten(), Some(is_tested_beside_the_mains)])
    }

    pub fn supply(&self, has_fresh_test_flag: bool) -> Supply {
        let is_testing = has_fresh_test_flag && self.mains_failure != Some(true) && self.holds(Status::BatteryTest);
        let status = self.status(is_testing);
        let draining = match (self.rule(Status::OnBattery), self.mains_failure) {
            _ if is_testing => Some(false),
            (Some(Some(true)), _) => Some(true),
            (on_battery, Some(true)) => Some(!self.is_fed_otherwise(on_battery.flatten())),
            (Some(on_battery), _) => on_battery,
            (None, Some(false)) => status.map(|_| false),
            (None, None) => None,
        };
        // A live input delays a verdict, but doesn't show that a drain has ended.
        let is_live = self.is_input_live && draining.is_some();
        let mains_failure = if is_live { Some(false) } else { self.mains_failure };
        let has_no_mains = draining == Some(false) && mains_failure != Some(false);
        Supply { status, draining, mains_failure, blackout: if has_no_mains { self.blackout() } else { Blackout::No } }
    }

    /// For a UPS that has no mains, and whose battery doesn't feed the load.
    fn blackout(&self) -> Blackout {
        let shows = |statuses: &[Status]| self.shown.iter().any(|status| statuses.contains(status));
        let has_output = shows(&[Status::Eco, Status::Bypass, Status::Online]);
        let has_no_output = [Status::Starting, Status::Fault, Status::Off].into_iter().any(|status| self.holds(status));
        match (has_no_output && !has_output, self.holds(Status::MaintenanceBypass)) {
            (false, _) => Blackout::No,
            (true, true) => Blackout::Possible,
            (true, false) => Blackout::Yes,
        }
    }

    /// The first rule that holds. One that only refines another is passed over if it is unknown.
    fn status(&self, is_testing: bool) -> Option<Status> {
        let is_possible = |(status, holds): &&(Status, Option<bool>)| match status {
            Status::BatteryTest => is_testing,
            Status::OnBattery | Status::Bypass | Status::Online => *holds != Some(false),
            _ => *holds == Some(true),
        };
        self.rules.iter().find(is_possible).and_then(|(status, holds)| holds.map(|_| *status))
    }

    /// Whether something else is known to feed the load, or nothing to. A mode may lag behind a discharge,
    /// and a maintenance contact alone proves nothing.
    fn is_fed_otherwise(&self, on_battery: Option<bool>) -> bool {
        let is_on_inverter = self.shown.contains(&Status::Online);
        let proves_it = |status: &Status| match status {
            Status::Eco | Status::Bypass => true,
            Status::Off => !is_on_inverter,
            Status::Starting | Status::Fault => !is_on_inverter && !self.is_discharging,
            Status::MaintenanceBypass => on_battery == Some(false),
            Status::BatteryTest | Status::OnBattery | Status::Online => false,
        };
        self.shown.iter().any(proves_it) || (on_battery == Some(false) && !self.is_discharging)
    }

    /// `None` if the mapping has no such rule.
    fn rule(&self, wanted: Status) -> Option<Option<bool>> {
        self.rules.iter().find(|(status, _)| *status == wanted).map(|(_, holds)| *holds)
    }

    fn holds(&self, status: Status) -> bool {
        self.rule(status) == Some(Some(true))
    }
}
