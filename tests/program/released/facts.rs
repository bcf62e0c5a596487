//! The program's visible interface, as a set of facts that can be compared between releases.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;

/// A sentence with `*` in it, and the word that stands there. Most words are keys, which share a few sentences.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    pub word: String,
    pub sentence: String,
}

/// Each fact, and the UPSs or commands that show it.
#[derive(Default)]
pub struct Facts(pub BTreeMap<Fact, BTreeSet<String>>);

impl Facts {
    pub fn add(&mut self, ups: &str, sentence: &str, word: &str) {
        let fact = Fact { word: word.into(), sentence: sentence.into() };
        self.0.entry(fact).or_default().insert(ups.into());
    }

    /// Adds each field of `json` with its type. A null has no type, and adds nothing.
    pub fn add_fields(&mut self, ups: &str, place: &str, json: &Json) {
        for (key, value) in json.as_object().into_iter().flatten() {
            match value {
                Json::Null => {}
                Json::Bool(_) => self.add(ups, &format!("{place} .* is a flag"), key),
                Json::Number(_) => self.add(ups, &format!("{place} .* is a number"), key),
                Json::String(_) => self.add(ups, &format!("{place} .* is text"), key),
                Json::Array(_) | Json::Object(_) => self.add_fields(ups, &format!("{place} .{key}"), value),
            }
        }
        for item in json.as_array().into_iter().flatten() {
            self.add_fields(ups, &format!("{place}[]"), item);
        }
    }

    pub fn missing_from(&self, other: &Self) -> Vec<String> {
        let none = BTreeSet::new();
        let missing = self.0.iter().flat_map(|(fact, upss)| {
            let lacking = upss.difference(other.0.get(fact).unwrap_or(&none));
            lacking.map(|ups| format!("{ups}: {}", fact.sentence.replace('*', &fact.word)))
        });
        missing.collect()
    }
}
