//! Checks passwords, and limits guesses.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use tracing::warn;

use super::settings::User;
use crate::text::Secret;

pub const MAX_FAILURES: u32 = 10;
const WINDOW: Duration = Duration::from_secs(60);
/// Past this, the oldest count is forgotten.
const MAX_COUNTS: usize = 1024;

pub struct Logins {
    users: Vec<User>,
    /// Counts the changes of `users`. A verdict holds only for the edition that it was given under.
    pub edition: u64,
    /// The first failure's time and the count, by address and user, so that one client with a wrong
    /// password doesn't lock out the upsmon on the same host. Unknown users share a count.
    failures: IndexMap<(IpAddr, Option<usize>), (Instant, u32)>,
}

pub enum Verdict {
    Right(User),
    Wrong,
}

impl Logins {
    pub fn new(users: Vec<User>) -> Self {
        Self { users, edition: 0, failures: IndexMap::new() }
    }

    pub fn set_users(&mut self, users: Vec<User>) {
        if users != self.users {
            *self = Self { edition: self.edition + 1, ..Self::new(users) };
        }
    }

    /// `passwords` are the readings of the one that the client sent. `None` after too many failures.
    pub fn check(&mut self, address: IpAddr, name: &str, passwords: &[Secret], now: Instant) -> Option<Verdict> {
        self.failures.retain(|_, (first, _)| now < *first + WINDOW);
        let found = self.users.iter().enumerate().find(|(_, user)| user.name == name);
        let key = (address, found.map(|(position, _)| position));
        if self.failures.get(&key).is_some_and(|(_, count)| *count >= MAX_FAILURES) {
            return None;
        }
        if let Some((_, user)) = found
            && user.password.as_ref().is_some_and(|own| passwords.contains(own))
        {
            return Some(Verdict::Right(user.clone()));
        }

        if self.failures.len() >= MAX_COUNTS && !self.failures.contains_key(&key) {
            self.failures.shift_remove_index(0);
        }
        let (_, count) = self.failures.entry(key).or_insert((now, 0));
        *count += 1;
        // An unknown name may be a password in the wrong field, so it is not logged.
        let cause = match found {
            None => "an unknown user".into(),
            Some((_, User { name, password: None, .. })) => format!("the login `{name}`, which has no usable password"),
            Some((_, User { name, .. })) => format!("a wrong password for `{name}`"),
        };
        let lock = if *count == MAX_FAILURES { ", and its further tries are refused for up to a minute" } else { "" };
        warn!("NUT: {address} gave {cause}{lock}; compare that client's login with `nut.users`");
        Some(Verdict::Wrong)
    }
}
