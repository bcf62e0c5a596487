//! One named value of a UPS or a module.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::vocabulary::{Term, Unit, VOCABULARY};
use super::{Expr, Register};
use crate::mapping::Value;
use crate::text::{Place, keyword};

keyword! {
    /// How often a point is read, the most urgent first.
    pub enum Class { Status = "status", Alarms = "alarms", Measurements = "measurements", Modules = "modules" }
}

keyword! {
    pub enum Severity { Info = "info", Warning = "warning", Critical = "critical" }
}

keyword! {
    /// How prominent a point is.
    pub enum Show { Main = "main", Diagnostic = "diagnostic", Disabled = "disabled" }
}

pub type Labels = Arc<BTreeMap<i64, Arc<str>>>;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Flag,
    Number {
        decimals: u8,
    },
    /// One of these.
    Label(Vec<Arc<str>>),
    Text,
}

impl Kind {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Flag => "flag",
            Self::Number { .. } => "number",
            Self::Label(_) => "label",
            Self::Text => "text",
        }
    }

    pub(super) fn of_labels<'a>(labels: impl IntoIterator<Item = &'a Arc<str>>) -> Self {
        let distinct: indexmap::IndexSet<_> = labels.into_iter().cloned().collect();
        Self::Label(distinct.into_iter().collect())
    }

    /// The kind that covers both, if there is one.
    pub(super) fn join(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Flag, Self::Flag) => Some(Self::Flag),
            (Self::Number { decimals: a }, Self::Number { decimals: b }) => Some(Self::Number { decimals: *a.max(b) }),
            (Self::Label(a), Self::Label(b)) => Some(Self::of_labels(a.iter().chain(b))),
            (Self::Label(_) | Self::Text, Self::Label(_) | Self::Text) => Some(Self::Text),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum Source {
    Register(Register),
    Expression {
        expr: Expr,
        labels: Option<Labels>,
    },
    /// The bridge works it out, the same way for every family.
    Bridge,
}

#[derive(Debug)]
pub struct AlarmRule {
    pub severity: Severity,
    /// The labels that raise it, if the point is an enum.
    pub active: Vec<String>,
    pub unless: Option<Expr>,
}

#[derive(Debug)]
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
    /// Modules with a higher number lack the point.
    pub last_module: u8,
    /// Its entry in the vocabulary.
    pub term: Option<&'static Term>,
    pub place: Place,
}

impl Point {
    pub fn register(&self) -> Option<&Register> {
        if let Source::Register(register) = &self.source { Some(register) } else { None }
    }

    pub fn unit_entry(&self) -> Option<&'static Unit> {
        VOCABULARY.units.get(self.unit?)
    }

    /// An alarm that is not also a common key, and so is left out of summaries such as `state`.
    pub fn is_single_alarm(&self) -> bool {
        self.alarm.is_some() && self.term.is_none()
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
