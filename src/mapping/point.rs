//! One named value of a UPS or a module.

use std::ops::Range;
use std::sync::Arc;

use super::kind::{Kind, Labels};
use super::spec::Origin;
use super::vocabulary::{OUTPUT_ENERGY, SUMMARY, Term, Unit, VOCABULARY};
use super::{Addressing, Class, Expr, Register, Severity, Show, Value, WellKnownAlarm};
use crate::text::Place;

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Register(Register),
    Expression {
        expr: Expr,
        labels: Option<Labels>,
    },
    /// The bridge computes the value, in the same way for every family.
    Bridge,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AlarmRule {
    pub severity: Severity,
    pub well_known: Option<WellKnownAlarm>,
    /// The labels that raise the alarm, if the point is an enum.
    pub active: Vec<String>,
    pub unless: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Point {
    pub key: Arc<str>,
    pub name: Arc<str>,
    pub kind: Kind,
    /// The unit in which the value is published.
    pub unit: Option<&'static str>,
    pub source: Source,
    pub range: Option<[f64; 2]>,
    pub valid_if: Option<Expr>,
    pub alarm: Option<AlarmRule>,
    /// The polling class as written in the file. [`super::Layout::polled`] has the effective class.
    pub poll: Option<Class>,
    pub show: Show,
    pub hidden: bool,
    /// Whether the point is the only phase of a total. Displays then show just the total.
    pub repeats_total: bool,
    /// Modules with a higher number lack the point.
    pub last_module: u8,
    /// The point's entry in the vocabulary.
    pub term: Option<&'static Term>,
    pub place: Place,
    pub origin: Origin,
}

impl Point {
    pub fn register(&self) -> Option<&Register> {
        if let Source::Register(register) = &self.source { Some(register) } else { None }
    }

    /// Each location of the point's register, as the register, a module number and the addresses. With a `stride` there
    /// is one location for each module. In all other cases there is one location, with module number 0.
    pub fn locations(&self) -> impl Iterator<Item = (&Register, u8, Range<u32>)> {
        self.register().into_iter().flat_map(|register| {
            let is_repeated = matches!(register.addressing, Addressing::Stride(_));
            let modules = if is_repeated { 1..=self.last_module } else { 0..=0 };
            modules.map(move |module| {
                let first = register.address_for(module);
                (register, module, first..first + u32::from(register.length))
            })
        })
    }

    pub fn unit_entry(&self) -> Option<&'static Unit> {
        VOCABULARY.units.get(self.unit?)
    }

    /// The point's metric name in Prometheus, if the vocabulary gives it one.
    pub fn metric(&self) -> Option<&'static str> {
        self.term?.metric.as_deref()
    }

    /// Whether the point is the vocabulary's `key`, rather than a file's own point with the same name.
    pub fn is(&self, key: &str) -> bool {
        self.term.is_some() && &*self.key == key
    }

    /// Whether the point is the summary or the output energy, and the bridge derives it from other points.
    pub fn is_derived_value(&self) -> bool {
        matches!(self.source, Source::Bridge) && [SUMMARY, OUTPUT_ENERGY].contains(&&*self.key)
    }

    /// Whether the point is an alarm that is not in the vocabulary. Such points are left out of summaries such as
    /// `state`.
    pub fn is_alarm_only(&self) -> bool {
        self.alarm.is_some() && self.term.is_none()
    }

    /// Whether the point is the hidden rule copy of a built-in alarm that a user has replaced. Such an alarm is never
    /// listed.
    pub fn is_replaced_alarm(&self) -> bool {
        self.alarm.is_some() && self.origin == Origin::RuleCopy
    }

    /// Whether `value` raises this point's alarm.
    pub fn raises(&self, value: &Value) -> Option<bool> {
        match value {
            Value::Text(label) => Some(self.alarm.as_ref()?.active.iter().any(|active| **active == **label)),
            other => other.as_flag(),
        }
    }

    /// The expressions that the point's value depends on.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let own = if let Source::Expression { expr, .. } = &self.source { Some(expr) } else { None };
        own.into_iter().chain(&self.valid_if)
    }
}
