//! The kind of value that a point has: flag, number, label or text.

use std::collections::BTreeMap;
use std::sync::Arc;

/// An enum's labels, by code.
pub type Labels = Arc<BTreeMap<i64, Arc<str>>>;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Flag,
    Number {
        decimals: u8,
    },
    /// An enum, with its possible labels.
    Label(Vec<Arc<str>>),
    Text,
}

impl Kind {
    pub fn as_str(&self) -> &'static str {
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
