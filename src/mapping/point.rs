//! One named value of a UPS or a module.

use std::ops::Range;
use std::sync::Arc;

use super::kind::{Kind, Labels};
use super::spec::Origin;
use super::vocabulary::{OUTPUT_ENERGY, SUMMARY, Term, Unit, VOCABULARY};
use super::{Addressing, Class, Expr, Register, Severity, Show, Value};
use crate::text::Place;

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Register(Register),
    Expression {
        expr: Expr,
        labels: Option<Labels>,
    },
    /// The bridge works it out, the same way for every family.
    Bridge,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AlarmRule {
    pub severity: Severity,
    /// The labels that raise it, if the point is an enum.
    pub active: Vec<String>,
    pub unless: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Point {
    pub key: Arc<str>,
    pub name: Arc<str>,
    pub kind: Kind,
    /// The published one.
    pub unit: Option<&'static str>,
    pub source: Source,
    pub range: Option<[f64; 2]>,
    pub valid_if: Option<Expr>,
    pub alarm: Option<AlarmRule>,
    /// As written; the layout knows the class that results.
    pub poll: Option<Class>,
    pub show: Show,
    pub hidden: bool,
    /// It is the only phase of a total, so people are shown just that.
    pub repeats_total: bool,
    /// Modules with a higher number lack the point.
    pub last_module: u8,
    /// Its entry in the vocabulary.
    pub term: Option<&'static Term>,
    pub place: Place,
    pub origin: Origin,
}

impl Point {
    pub fn register(&self) -> Option<&Register> {
        if let Source::Register(register) = &self.source { Some(register) } else { None }
    }

    /// Each place where its register is: the module that has that copy to itself (or 0), and the addresses.
    pub fn copies(&self) -> impl Iterator<Item = (&Register, u8, Range<u32>)> {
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

    /// Whether it is this key of the vocabulary, and not a file's own point of that name.
    pub fn is(&self, key: &str) -> bool {
        self.term.is_some() && &*self.key == key
    }

    /// The summary or the energy, where the bridge makes them of other points.
    pub fn is_digest(&self) -> bool {
        matches!(self.source, Source::Bridge) && [SUMMARY, OUTPUT_ENERGY].contains(&&*self.key)
    }

    /// An alarm that is not also a common key, and so is left out of summaries such as `state`.
    pub fn is_single_alarm(&self) -> bool {
        self.alarm.is_some() && self.term.is_none()
    }

    /// A built-in alarm that a user's point has replaced. Its hidden copy is never listed.
    pub fn is_displaced_alarm(&self) -> bool {
        self.alarm.is_some() && self.origin == Origin::RuleCopy
    }

    /// Whether `value` raises this point's alarm.
    pub fn raises(&self, value: &Value) -> Option<bool> {
        match value {
            Value::Text(label) => Some(self.alarm.as_ref()?.active.iter().any(|active| **active == **label)),
            other => other.as_flag(),
        }
    }

    /// The expressions that its value rests on.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let own = if let Source::Expression { expr, .. } = &self.source { Some(expr) } else { None };
        own.into_iter().chain(&self.valid_if)
    }
}
