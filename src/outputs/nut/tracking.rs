//! The outcomes of the latest instant commands, for `GET TRACKING`.

use indexmap::IndexMap;

use super::reply::ErrorCode;
use crate::ups::gate::Outcome;

const MAX_REMEMBERED: usize = 256;

/// Each command's outcome by tracking id, the oldest first. The outcome is `None` while the command is pending.
#[derive(Default)]
pub struct Tracking(IndexMap<String, Option<Outcome>>);

impl Tracking {
    /// Gives a new command its tracking id, or `None` if too many commands are pending.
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

    pub fn state(&self, id: &str) -> Result<&'static str, ErrorCode> {
        match self.0.get(&id.to_ascii_lowercase()) {
            Some(None) => Ok("PENDING"),
            Some(Some(Outcome::Ok)) => Ok("SUCCESS"),
            Some(Some(Outcome::Rejected | Outcome::Failed)) => Err(ErrorCode::Failed),
            Some(Some(Outcome::Unconfirmed)) | None => Err(ErrorCode::Unknown),
        }
    }
}

/// Formats `random` as a version 4 UUID. Clients require an id of exactly 36 characters.
fn uuid(random: u128) -> String {
    let hex = format!("{random:032x}");
    format!("{}-{}-4{}-a{}-{}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..])
}
