//! Finds published points that share bits of a register.
//!
//! Within one file that is an error. If a user's point overlaps a point of the built-in mapping that the file extends,
//! both are published with a warning, so that a mistyped address loses no alarm.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::Compiled;
use crate::mapping::spec::Origin;
use crate::mapping::{Layout, Point};
use crate::modbus::Table;
use crate::text::{InputError, Place};

pub struct Overlaps {
    file: Place,
    /// The built-in keys that each of the file's points overlaps, by its line and its key.
    found: IndexMap<(u32, Arc<str>), IndexSet<Arc<str>>>,
}

impl Overlaps {
    pub fn new(file: &Place) -> Self {
        Self { file: file.clone(), found: IndexMap::new() }
    }

    pub fn check(&mut self, layout: &Layout) -> Compiled<()> {
        let mut points: Vec<&Point> = layout.all().map(|(_, point)| point).filter(|point| !point.hidden).collect();
        points.sort_by_key(|point| point.origin);
        let mut taken: HashMap<(Table, u32), Vec<(u16, &Point)>> = HashMap::new();
        for point in points {
            for (word, mask) in words(point) {
                let owners = taken.entry(word).or_default();
                for (_, other) in owners.iter().filter(|(bits, _)| bits & mask != 0) {
                    if (other.origin, point.origin) != (Origin::Own, Origin::BuiltIn) {
                        return Err(self.overlap_error(point, other, word));
                    }
                    self.found.entry((other.place.line, other.key.clone())).or_default().insert(point.key.clone());
                }
                owners.push((mask, point));
            }
        }
        Ok(())
    }

    pub fn warnings(self) -> impl Iterator<Item = InputError> {
        self.found.into_iter().map(move |((line, key), others)| {
            let others = Vec::from_iter(others).join("`, `");
            let outcome = "and all are published; check the address, and hide what this UPS doesn't have";
            Place { line, ..self.file.clone() }
                .error(format!("point `{key}` overlaps the built-in `{others}`, {outcome}"))
        })
    }

    fn overlap_error(&self, a: &Point, b: &Point, (table, address): (Table, u32)) -> InputError {
        // Blame the later line, and the user's file before the one that it extends.
        let rank = |point: &Point| (point.place.file == self.file.file, point.place.line);
        let (blamed, other) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
        let (key, other_key, place, table) = (&blamed.key, &other.key, &other.place, table.name());
        blamed.place.error(format!(
            "point `{key}` overlaps `{other_key}` ({place}) at {table} {address}; correct its address or bits, or hide one of the two"
        ))
    }
}

/// Each register of a point, with the mask of the point's bits in it.
fn words(point: &Point) -> impl Iterator<Item = ((Table, u32), u16)> {
    point.locations().flat_map(|(register, _, addresses)| {
        addresses.zip(0..).map(|(address, index)| ((register.table, address), register.mask_of_word(index)))
    })
}
