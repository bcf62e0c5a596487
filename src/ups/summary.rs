//! The keys that mean the same on every family: `status`, `battery_low` and `shutdown_needed`.

use std::collections::BTreeSet;

use super::Readings;
use super::confirmed::Confirmed;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE};
use crate::mapping::{Cell, Layout, Ref, Scope, Source, Status, Thresholds, Value, value};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Supply {
    pub status: Option<Status>,
    pub on_battery: Option<bool>,
}

#[derive(Debug, Default)]
pub struct Summary {
    thresholds: Thresholds,
    supply_registers: BTreeSet<Ref>,
    shutdown_registers: BTreeSet<Ref>,
    supply: Confirmed<Supply>,
    shutdown_needed: Confirmed<Option<bool>>,
    pub battery_low: Option<bool>,
}

impl Summary {
    pub fn new(layout: &Layout, thresholds: Thresholds) -> Self {
        let find = |key| layout.ups.find(key).map(|(slot, _)| Ref::Ups(slot));
        let rules = layout.status_rules.iter().flat_map(|(_, rule)| rule.references());
        let supply_registers = layout.registers_under(rules.chain(find(MAINS_FAILURE)));
        let low = [
            find(BATTERY_LOW),
            thresholds.charge.and(find(BATTERY_CHARGE)),
            thresholds.runtime.and(find(BATTERY_RUNTIME)),
        ];
        let shutdown_registers = &supply_registers | &layout.registers_under(low.into_iter().flatten());
        Self { thresholds, supply_registers, shutdown_registers, ..Self::default() }
    }

    pub fn supply(&self) -> Supply {
        self.supply.get()
    }

    pub fn shutdown_needed(&self) -> Option<bool> {
        self.shutdown_needed.get()
    }

    pub fn is_pending(&self) -> bool {
        self.supply.is_pending() || self.shutdown_needed.is_pending()
    }

    pub fn supply_cells(&self, layout: &Layout, readings: &Readings) -> Vec<Cell> {
        readings.cells(layout, &self.supply_registers, 0)
    }

    pub fn update(&mut self, layout: &Layout, readings: &mut Readings) {
        let scope = Scope { layout, inputs: readings, module: 0 };
        let supply = supply(scope);
        self.battery_low = battery_low(scope, self.thresholds);
        self.supply.offer(supply, &self.supply_cells(layout, readings), readings);

        // Servers stop on this, and a runtime read before the outage may mean nothing.
        if value::all([supply.on_battery, self.battery_low]) == Some(true) {
            let inputs = readings.cells(layout, &self.shutdown_registers, 0);
            self.shutdown_needed.offer(Some(true), &inputs, readings);
        } else {
            let by_published = value::all([self.supply().on_battery, self.battery_low]);
            self.shutdown_needed.set(if by_published == Some(true) { self.shutdown_needed() } else { by_published });
        }
    }
}

fn own(scope: Scope<'_>, key: &str) -> Option<Value> {
    let (slot, point) = scope.layout.ups.find(key)?;
    if matches!(point.source, Source::Bridge) { None } else { scope.value(Ref::Ups(slot)) }
}

fn supply(scope: Scope<'_>) -> Supply {
    let mains_present = own(scope, MAINS_FAILURE).map_or(Some(true), |failure| value::not(failure.as_flag()));
    let rules: Vec<(Status, Option<bool>)> = (scope.layout.status_rules.iter())
        .map(|(status, rule)| match status {
            Status::BatteryTest => (*status, value::all([scope.holds(rule), mains_present])),
            _ => (*status, scope.holds(rule)),
        })
        .collect();
    let first_possible = rules.iter().find(|(_, holds)| *holds != Some(false));
    let status = first_possible.and_then(|(status, holds)| holds.map(|_| *status));
    let rule = |wanted| rules.iter().find(|(status, _)| *status == wanted).map(|(_, holds)| *holds);
    let on_battery = status.map(|status| status == Status::OnBattery).or_else(|| {
        // Not knowing where the maintenance switch stands is no reason to keep quiet about an outage.
        value::all([rule(Status::OnBattery).flatten(), rule(Status::BatteryTest).map_or(Some(true), value::not)])
    });
    Supply { status, on_battery }
}

fn battery_low(scope: Scope<'_>, thresholds: Thresholds) -> Option<bool> {
    let at_or_below = |key, threshold: Option<f64>| {
        let threshold = threshold?;
        Some(own(scope, key)?.as_number().map(|value| value <= threshold))
    };
    let signs = [
        own(scope, BATTERY_LOW).map(|flag| flag.as_flag()),
        at_or_below(BATTERY_CHARGE, thresholds.charge),
        at_or_below(BATTERY_RUNTIME, thresholds.runtime.map(|runtime| runtime.as_secs_f64())),
    ];
    signs.iter().any(Option::is_some).then(|| value::any(signs.into_iter().flatten()))?
}
