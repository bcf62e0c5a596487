//! Works out what feeds the load. `status` names that for people, and the shutdown rule goes by `draining`.

use super::inputs::Blackout;
use crate::mapping::vocabulary::{BATTERY_DISCHARGING, MAINS_FAILURE};
use crate::mapping::{Scope, Status, value};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Supply {
    pub status: Option<Status>,
    pub draining: Option<bool>,
    pub mains_failure: Option<bool>,
    pub blackout: Blackout,
}

/// The value of the mapping's rule for one status.
#[derive(Clone, Copy, PartialEq)]
enum Condition {
    Unmapped,
    Unknown,
    Known(bool),
}

impl Condition {
    fn as_flag(self) -> Option<bool> {
        if let Self::Known(holds) = self { Some(holds) } else { None }
    }
}

/// The present values of the mapping's expressions about the supply.
#[derive(Debug, Default)]
pub struct SupplyConditions {
    rules: Vec<(Status, Option<bool>)>,
    /// The statuses whose rule holds because of a reading. A catch-all rule of plain `true` proves nothing.
    proven: Vec<Status>,
    pub mains_failure: Option<bool>,
    is_input_live: bool,
    /// The mapping has `input_live`, and its registers have no value.
    pub is_input_unknown: bool,
    is_discharging: bool,
    pub test_flags: Vec<Option<bool>>,
}

impl SupplyConditions {
    /// Expressions that can't change the supply just now are evaluated in `aside`, and the others in `scope`. Both have
    /// the same readings, but a change of the supply waits only for fresh reads of what `scope` has used.
    pub fn of(scope: Scope<'_>, aside: Scope<'_>) -> Self {
        let layout = scope.layout;
        let flag = |key| scope.value(layout.mapped(key)?)?.as_flag();
        let mains_failure = flag(MAINS_FAILURE);
        let for_input = if mains_failure == Some(false) { aside } else { scope };
        let input_live = layout.rules.input_live.as_ref().map(|live| for_input.holds(live));
        let mut conditions = Self {
            mains_failure,
            is_input_live: input_live == Some(Some(true)),
            is_input_unknown: input_live == Some(None),
            is_discharging: flag(BATTERY_DISCHARGING) == Some(true),
            ..Self::default()
        };
        let may_be_test = conditions.mains_failure != Some(true);
        for (status, rule) in &layout.rules.status {
            let holds = if may_be_test || *status != Status::BatteryTest { scope } else { aside }.holds(rule);
            if holds == Some(true) && rule.references().next().is_some() {
                conditions.proven.push(*status);
            }
            conditions.rules.push((*status, holds));
        }
        let for_flags = if may_be_test && conditions.holds(Status::BatteryTest) { scope } else { aside };
        conditions.test_flags = layout.rules.test_flags.iter().map(|flag| for_flags.holds(flag)).collect();
        // The `battery_test` rule counts as one more test flag, which is set while no listed flag explains the rule.
        let is_explained = conditions.test_flags.contains(&Some(true));
        conditions
            .test_flags
            .push(value::all([conditions.condition(Status::BatteryTest).as_flag(), Some(!is_explained)]));
        conditions
    }

    /// Whether the battery is discharging, in a test or not. A test flag that is set without this turns stale.
    pub fn discharge(&self) -> Option<bool> {
        let is_test_discharge = self.is_discharging && self.holds(Status::BatteryTest);
        value::any([self.condition(Status::OnBattery).as_flag(), Some(is_test_discharge)])
    }

    pub fn supply(&self, has_fresh_test_flag: bool) -> Supply {
        let is_testing = has_fresh_test_flag && self.mains_failure != Some(true) && self.holds(Status::BatteryTest);
        let status = self.status(is_testing);
        let draining = match (self.condition(Status::OnBattery), self.mains_failure) {
            _ if is_testing => Some(false),
            (Condition::Known(true), _) => Some(true),
            (on_battery, Some(true)) => Some(!self.is_fed_otherwise(on_battery.as_flag())),
            (Condition::Unmapped, Some(false)) if status.is_some() => Some(false),
            (on_battery, _) => on_battery.as_flag(),
        };
        // A live input delays a verdict, but doesn't show that a drain has ended.
        let is_live = self.is_input_live && draining.is_some();
        let mains_failure = if is_live { Some(false) } else { self.mains_failure };
        let has_no_mains = draining == Some(false) && mains_failure != Some(false);
        Supply { status, draining, mains_failure, blackout: if has_no_mains { self.blackout() } else { Blackout::No } }
    }

    /// Whether the load has lost its power, given that there is no mains and no drain.
    fn blackout(&self) -> Blackout {
        let shows = |statuses: &[Status]| self.proven.iter().any(|status| statuses.contains(status));
        let has_output = shows(&[Status::Eco, Status::Bypass, Status::Online]);
        let has_no_output = [Status::Starting, Status::Fault, Status::Off].into_iter().any(|status| self.holds(status));
        match (has_no_output && !has_output, self.holds(Status::MaintenanceBypass)) {
            (false, _) => Blackout::No,
            (true, true) => Blackout::Possible,
            (true, false) => Blackout::Yes,
        }
    }

    /// The status of the first rule that holds. An unknown rule makes the status unknown if it is one of the three
    /// basic ones, and is skipped if it only refines another.
    fn status(&self, is_testing: bool) -> Option<Status> {
        let is_possible = |(status, holds): &&(Status, Option<bool>)| match status {
            Status::BatteryTest => is_testing,
            Status::OnBattery | Status::Bypass | Status::Online => *holds != Some(false),
            _ => *holds == Some(true),
        };
        self.rules.iter().find(is_possible).and_then(|(status, holds)| holds.map(|_| *status))
    }

    /// Whether the load is known to have another source than the battery, or none. A mode register may lag behind a
    /// discharge, and a closed maintenance contact alone proves nothing.
    fn is_fed_otherwise(&self, on_battery: Option<bool>) -> bool {
        let is_on_inverter = self.proven.contains(&Status::Online);
        let proves_it = |status: &Status| match status {
            Status::Eco | Status::Bypass => true,
            Status::Off => !is_on_inverter,
            Status::Starting | Status::Fault => !is_on_inverter && !self.is_discharging,
            Status::MaintenanceBypass => on_battery == Some(false),
            Status::BatteryTest | Status::OnBattery | Status::Online => false,
        };
        self.proven.iter().any(proves_it) || (on_battery == Some(false) && !self.is_discharging)
    }

    fn condition(&self, wanted: Status) -> Condition {
        let rule = self.rules.iter().find(|(status, _)| *status == wanted);
        rule.map_or(Condition::Unmapped, |(_, holds)| holds.map_or(Condition::Unknown, Condition::Known))
    }

    fn holds(&self, status: Status) -> bool {
        self.condition(status) == Condition::Known(true)
    }
}
