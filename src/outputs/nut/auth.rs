//! Checks passwords, and locks a client out after too many wrong ones.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use tracing::warn;

use super::settings::User;
use crate::text::Secret;

pub const MAX_FAILURES: u32 = 10;
const FAILURE_WINDOW: Duration = Duration::from_secs(60);
/// The most failure counts that are kept. A further one replaces the oldest.
const MAX_COUNTS: usize = 1024;

#[derive(Default)]
pub struct Authenticator {
    users: Vec<User>,
    /// Counts the changes of `users`.
    pub generation: u64,
    /// The first failure's time and the number of failures. They are counted by address and by position in `users`, so
    /// that one client with a wrong password doesn't lock out the upsmon on the same host. Unknown users share a count.
    failures: IndexMap<(IpAddr, Option<usize>), (Instant, u32)>,
}

pub struct AuthResult {
    /// The result is valid only while the [`Authenticator`] has the same generation.
    pub generation: u64,
    /// `None` if the name or the password was wrong.
    pub user: Option<User>,
}

impl Authenticator {
    pub fn set_users(&mut self, users: Vec<User>) {
        if users != self.users {
            *self = Self { users, generation: self.generation + 1, failures: IndexMap::new() };
        }
    }

    /// `passwords` has the client's password as sent, and unquoted. Gives `None` while the client is locked out.
    pub fn check(&mut self, address: IpAddr, name: &str, passwords: &[Secret], now: Instant) -> Option<AuthResult> {
        self.failures.retain(|_, (first, _)| now < *first + FAILURE_WINDOW);
        let found = self.users.iter().enumerate().find(|(_, user)| user.name == name);
        let key = (address, found.map(|(position, _)| position));
        if self.failures.get(&key).is_some_and(|(_, count)| *count >= MAX_FAILURES) {
            return None;
        }
        if let Some((_, user)) = found
            && user.password.as_ref().is_some_and(|own| passwords.contains(own))
        {
            return Some(AuthResult { generation: self.generation, user: Some(user.clone()) });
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
        Some(AuthResult { generation: self.generation, user: None })
    }
}
