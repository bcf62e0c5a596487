//! Translates the labels of an enum that a user has corrected back to the labels that the built-in rules use.

use super::spec::{Codes, PointSpec, Raw};
use crate::text::{Text, Whole};

/// The first of the placeholder codes, which are too large for any register to hold.
const FIRST_UNUSED_CODE: i64 = 1 << 40;

pub struct Relabelling<'a> {
    built_in: &'a [(Raw, Text)],
    corrected: &'a [(Raw, Text)],
    /// Whether the correction reads another register. The built-in codes that it doesn't list then have no meaning.
    is_moved: bool,
}

impl<'a> Relabelling<'a> {
    /// `None` unless both are enums, and they share their address or at least one label.
    pub fn between(built_in: &'a PointSpec, corrected: &'a PointSpec) -> Option<Self> {
        let mut relabelling = Self::at_same_address(built_in, corrected)?;
        relabelling.is_moved = built_in.address() != corrected.address();
        let shares_a_label = relabelling.corrected.iter().any(|(_, label)| relabelling.is_built_in(label));
        if relabelling.is_moved && !shares_a_label { None } else { Some(relabelling) }
    }

    /// Treats the two points as the same register, whatever their addresses. `None` unless both are enums.
    pub fn at_same_address(built_in: &'a PointSpec, corrected: &'a PointSpec) -> Option<Self> {
        match (&built_in.codes, &corrected.codes) {
            (Some(Codes::Listed(built_in)), Some(Codes::Listed(corrected))) => {
                Some(Self { built_in, corrected, is_moved: false })
            }
            _ => None,
        }
    }

    /// Translates the corrected `label` of `code`. A built-in label is unchanged, and a new label becomes the built-in
    /// label of its code.
    pub fn built_in_label(&self, code: i64, label: &'a Text) -> &'a Text {
        if self.is_built_in(label) {
            return label;
        }
        let other_codes = self.corrected.iter().filter(|(_, other)| other == label).map(|(code, _)| code.0);
        std::iter::once(code).chain(other_codes).find_map(|code| self.label_still_at(code)).unwrap_or(label)
    }

    pub fn renames_any(&self) -> bool {
        self.corrected.iter().any(|(code, label)| self.built_in_label(code.0, label) != label)
    }

    /// The corrected codes with their built-in labels. Every built-in label is included, with a placeholder code if
    /// need be, because a rule may name it.
    pub fn codes(&self) -> Codes {
        let relabelled = self.corrected.iter().map(|(code, label)| (*code, self.built_in_label(code.0, label).clone()));
        let mut codes: Vec<(Raw, Text)> = relabelled.collect();
        for ((code, label), unused_code) in self.built_in.iter().zip(FIRST_UNUSED_CODE..) {
            let is_free = !self.is_moved && codes.iter().all(|(taken, _)| taken != code);
            let keeps_code = is_free && self.label_still_at(code.0).is_some();
            codes.push((if keeps_code { *code } else { Whole(unused_code) }, label.clone()));
        }
        Codes::Listed(codes)
    }

    fn is_built_in(&self, label: &Text) -> bool {
        self.built_in.iter().any(|(_, known)| known == label)
    }

    /// The built-in label of `code`, unless the correction has moved that label to other codes.
    fn label_still_at(&self, code: i64) -> Option<&'a Text> {
        let (_, label) = self.built_in.iter().find(|(known, _)| known.0 == code)?;
        let mut uses = self.corrected.iter().filter(|(_, other)| other == label).peekable();
        (uses.peek().is_none() || uses.any(|entry| self.built_in.contains(entry))).then_some(label)
    }
}
