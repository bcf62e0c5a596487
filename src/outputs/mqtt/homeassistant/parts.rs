//! Splits a device's components over several messages, for a broker that limits a message's size.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use crate::outputs::mqtt::topics::MAX_PARTS;

const END: &str = "}}";

/// Home Assistant ties a component to its discovery topic, so each stays in its part for as long as it fits.
#[derive(Default)]
pub struct Parts {
    /// The part of each component that is not in the first, by the component's key.
    part_of: BTreeMap<String, usize>,
    /// The number of parts that the broker may hold.
    count: usize,
}

impl Parts {
    pub fn count(&self) -> usize {
        self.count.max(1)
    }

    /// Records a part that an earlier run left.
    pub fn note_leftover<'a>(&mut self, part: usize, keys: impl Iterator<Item = &'a String>) {
        self.count = self.count.max(part + 1);
        if part > 0 {
            self.part_of.extend(keys.map(|key| (key.clone(), part)));
        }
    }

    /// Returns the payloads: each is `head` with some of the components, in at most `max_size` bytes. Components that
    /// fit nowhere go into an extra payload at the end, which the caller can drop without leaving a gap in the numbers.
    pub fn pack(
        &mut self,
        head: &Json,
        components: impl Iterator<Item = (String, Json)>,
        max_size: usize,
    ) -> Vec<String> {
        let head = head.to_string();
        // Components are serialised one by one: as a JSON tree, hundreds of them would take over a megabyte.
        let start = format!(r#"{},"components":{{"#, head.strip_suffix('}').unwrap_or_default());
        let (mut payloads, mut too_large) = (vec![start.clone(); self.count()], start.clone());
        for (key, component) in components {
            let entry = format!("{}:{component}", Json::from(key.as_str()));
            let previous = self.part_of.get(&key).copied().unwrap_or(0);
            let fits =
                |part: &usize| payloads.get(*part).unwrap_or(&start).len() + 1 + entry.len() + END.len() <= max_size;
            let part = (previous..MAX_PARTS - 1).find(fits);
            if part == Some(payloads.len()) {
                payloads.push(start.clone());
            }
            let payload = part.map_or(&mut too_large, |part| &mut payloads[part]);
            if payload.len() > start.len() {
                payload.push(',');
            }
            *payload += &entry;
            if let Some(part) = part
                && part != previous
            {
                self.part_of.insert(key, part);
            }
        }
        self.count = payloads.len();
        if too_large != start {
            payloads.push(too_large);
        }
        payloads.into_iter().map(|payload| payload + END).collect()
    }
}
