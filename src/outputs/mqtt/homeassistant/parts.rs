//! Spreads a device's components over several messages, for a broker that takes no single one so large.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use crate::outputs::mqtt::topics::MAX_PARTS;

const END: &str = "}}";

/// Home Assistant knows a component by its message, so each stays in its part for as long as it fits.
#[derive(Default)]
pub struct Parts {
    /// For each component that is not in the first part, by its key.
    homes: BTreeMap<String, usize>,
    /// How many the broker may hold.
    count: usize,
}

impl Parts {
    pub fn count(&self) -> usize {
        self.count.max(1)
    }

    /// Takes a part that an earlier run left.
    pub fn note_leftover<'a>(&mut self, part: usize, keys: impl Iterator<Item = &'a String>) {
        self.count = self.count.max(part + 1);
        self.homes.extend(keys.filter(|_| part > 0).map(|key| (key.clone(), part)));
    }

    /// Each payload is `head` with some of the components, in at most `room` bytes. What fits nowhere goes into
    /// one more at the end, so that leaving that out leaves no gap among the parts.
    pub fn pack(&mut self, head: &Json, components: impl Iterator<Item = (String, Json)>, room: usize) -> Vec<String> {
        let head = head.to_string();
        // Written one by one: as a tree, hundreds of components would take over a megabyte.
        let start = format!(r#"{},"components":{{"#, head.strip_suffix('}').unwrap_or_default());
        let (mut payloads, mut too_large) = (vec![start.clone(); self.count()], start.clone());
        for (key, component) in components {
            let entry = format!("{}:{component}", Json::from(key.as_str()));
            let home = self.homes.get(&key).copied().unwrap_or(0);
            let fits = |part: &usize| payloads.get(*part).unwrap_or(&start).len() + 1 + entry.len() + END.len() <= room;
            let part = (home..MAX_PARTS - 1).find(fits);
            if part == Some(payloads.len()) {
                payloads.push(start.clone());
            }
            let payload = part.map_or(&mut too_large, |part| &mut payloads[part]);
            if payload.len() > start.len() {
                payload.push(',');
            }
            *payload += &entry;
            self.homes.extend(part.filter(|&part| part != home).map(|part| (key, part)));
        }
        self.count = payloads.len();
        payloads.extend((too_large != start).then_some(too_large));
        payloads.into_iter().map(|payload| payload + END).collect()
    }
}
