//! `mappings/released-names.txt`: which names users' files may rely on, and so which came later.

use std::collections::HashSet;

const NAMES: &str = include_str!("../../mappings/released-names.txt");

/// The title and the names of each section of `owner`, which is a family or `vocabulary`.
pub fn sections(owner: &str) -> impl Iterator<Item = (&'static str, HashSet<&'static str>)> {
    NAMES.split("\n[").filter_map(move |section| {
        let (title, names) = section.strip_prefix(owner)?.strip_prefix(' ')?.split_once(']')?;
        Some((title, names.split_whitespace().collect()))
    })
}

/// Of all sections whose title starts with `title`.
pub fn names(owner: &str, title: &str) -> HashSet<&'static str> {
    sections(owner).filter(|(own, _)| own.starts_with(title)).flat_map(|(_, names)| names).collect()
}

pub fn has_family(name: &str) -> bool {
    sections(name).next().is_some()
}
