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
            && user.password.as_ref().is_some_and(|own| is_right(own, passwords))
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
            Some((_, User { name, password: Some(own), .. })) if !own.expose().is_ascii() => {
                format!(
                    "a wrong password for `{name}`, whose password is not all ASCII, the only text that upsmon sends"
                )
            }
            Some((_, User { name, .. })) => format!("a wrong password for `{name}`"),
        };
        let lock = if *count == MAX_FAILURES { ", and its further tries are refused for up to a minute" } else { "" };
        warn!("NUT: {address} gave {cause}{lock}; compare that client's login with `nut.users`");
        Some(AuthResult { generation: self.generation, user: None })
    }
}

/// NUT's programs drop what is not ASCII as they read their files, so upsmon sends `Grün` as `Grn`. That form is right
/// too, unless it has lost most of the password and would be easy to guess.
fn is_right(own: &Secret, offered: &[Secret]) -> bool {
    let ascii: String = own.expose().chars().filter(char::is_ascii).collect();
    let keeps_most = 2 * ascii.len() > own.expose().chars().count();
    offered.contains(own) || (keeps_most && offered.contains(&Secret::new(ascii)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_may_lack_what_is_not_ascii_unless_that_is_most_of_it() {
        for (own, offered, is_accepted) in [
            ("Grün7café", "Grün7café", true),
            ("Grün7café", "Grn7caf", true),
            ("Grün7café", "Grön7café", false),
            ("Grn7caf", "Grün7café", false),
            ("пароль1", "пароль1", true),
            ("пароль1", "1", false),
            ("密码", "", false),
        ] {
            assert_eq!(is_right(&Secret::new(own), &[Secret::new(offered)]), is_accepted, "{own} {offered}");
        }
    }
}
