//! How the latest instant commands ended, for `GET TRACKING`.

use indexmap::IndexMap;

use super::reply::Refusal;
use crate::ups::gate::Outcome;

const MAX_REMEMBERED: usize = 256;

/// By id, the oldest first; `None` while a command is on its way.
#[derive(Default)]
pub struct Tracking(IndexMap<String, Option<Outcome>>);

impl Tracking {
    /// A new command's id; `None` if too many are on their way.
    pub fn start(&mut self) -> Option<String> {
        if self.0.len() >= MAX_REMEMBERED {
            self.0.shift_remove_index(self.0.values().position(Option::is_some)?);
        }
        let id = uuid(fastrand::u128(..));
        self.0.insert(id.clone(), None);
        Some(id)
    }

    pub fn finish(&mut self, id: &str, outcome: Outcome) {
        if let Some(known) = self.0.get_mut(id) {
            *known = Some(outcome);
        }
    }

    pub fn state(&self, id: &str) -> Result<&'static str, Refusal> {
        match self.0.get(&id.to_ascii_lowercase()) {
            Some(None) => Ok("PENDING"),
            Some(Some(Outcome::Ok)) => Ok("SUCCESS"),
            Some(Some(Outcome::Rejected | Outcome::Failed)) => Err(Refusal::Failed),
            Some(Some(Outcome::Unconfirmed)) | None => Err(Refusal::Unknown),
        }
    }
}

/// In the form of version 4. Clients insist on its 36 characters.
fn uuid(random: u128) -> String {
    let hex = format!("{random:032x}");
    format!("{}-{}-4{}-a{}-{}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..])
}
