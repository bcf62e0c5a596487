//! What the rule can go by on a model, before any UPS has been read.

use indexmap::IndexMap;

use super::Policy;
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_LOW, BATTERY_RUNTIME, MAINS_FAILURE};
use crate::mapping::{Layout, Mapping, Status, Thresholds};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reach {
    pub sees_drain: bool,
    pub has_flag: bool,
    is_flag_late: bool,
    pub has_charge: bool,
    pub has_runtime: bool,
}

impl Reach {
    /// Each that its models have. If they differ, it comes with words that name them.
    pub fn by_models(mapping: &Mapping) -> Vec<(Self, Option<String>)> {
        let mut groups: IndexMap<Self, Vec<&str>> = IndexMap::new();
        mapping.layouts().iter().for_each(|layout| groups.entry(Self::of(layout)).or_default().push(&layout.label));
        let do_differ = groups.len() > 1;
        let named =
            |labels: &[&str]| format!("the model{} {}", if labels.len() > 1 { "s" } else { "" }, labels.join(", "));
        groups.into_iter().map(|(reach, labels)| (reach, do_differ.then(|| named(&labels)))).collect()
    }

    fn of(layout: &Layout) -> Self {
        let (has, rules) = (|key| layout.mapped(key).is_some(), &layout.rules);
        Self {
            sees_drain: has(MAINS_FAILURE) || rules.status.iter().any(|(status, _)| *status == Status::OnBattery),
            has_flag: has(BATTERY_LOW),
            is_flag_late: rules.is_flag_late,
            has_charge: has(BATTERY_CHARGE),
            has_runtime: has(BATTERY_RUNTIME),
        }
    }

    pub fn has_timely_flag(self) -> bool {
        self.has_flag && !self.is_flag_late
    }

    /// Those that apply and have a value to go with, while the UPS's flag is known or else is not.
    pub fn thresholds(self, policy: &Policy, is_flag_known: bool) -> Thresholds {
        let Thresholds { charge, runtime } = policy.thresholds(is_flag_known && self.has_timely_flag());
        Thresholds { charge: charge.filter(|_| self.has_charge), runtime: runtime.filter(|_| self.has_runtime) }
    }

    /// Whether every drain ends in `no_battery_data`.
    pub fn is_blind(self, policy: &Policy) -> bool {
        let has_a_way = self.has_timely_flag() || self.thresholds(policy, true) != Thresholds::default();
        self.sees_drain && !has_a_way && policy.shutdown_after.is_none()
    }
}
