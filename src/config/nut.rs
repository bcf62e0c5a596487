//! The `nut` section's checks.

use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::password;
use super::spec::{NutSpec, UserSpec};
use crate::mapping::{Input, Thresholds};
use crate::outputs::nut::{RestartTimes, Role, Settings, User, offers};
use crate::text::{InputError, Located, Text, excerpt, suggest};
use crate::ups::{LoginPolicy, Policy, UpsSettings};

const DEFAULT_PORT: u16 = 3493;
const MAX_NAME_BYTES: usize = 64;
/// So that it fits a request even if each byte is escaped.
const MAX_PASSWORD_BYTES: usize = 200;

pub fn settings(spec: &Located<NutSpec>, folder: &Path, upss: &[Arc<UpsSettings>]) -> Result<Settings, InputError> {
    let NutSpec { listen, users, aliases, extra_flags, shutdown_restart: restart } = &spec.value;
    let place = restart.as_ref().map_or(&spec.place, |restart| &restart.place);
    let mut commands = upss.iter().flat_map(|ups| ups.enabled_commands());
    if restart.is_some() && !commands.any(|command| matches!(command.input, Input::Restart { .. })) {
        return Err(place.error("no UPS enables `shutdown_restart`; add it to the `commands` of a UPS that has it"));
    }
    let times =
        restart.as_ref().map(|times| RestartTimes { delay: times.delay.0, restart_after: times.restart_after.0 });
    let with_offers = |ups: &Arc<UpsSettings>| match offers(ups, times) {
        Ok(offers) => Ok((ups.clone(), offers)),
        Err(wrong) => Err(place.error(format!("for `{}`, {wrong}", ups.id))),
    };
    Ok(Settings {
        upss: upss.iter().map(with_offers).collect::<Result<_, _>>()?,
        listen: listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0),
        users: check_users(users.as_deref().unwrap_or_default(), folder)?,
        names: check_names(&aliases.clone().unwrap_or_default(), upss)?,
        extra_flags: extra_flags.as_ref().map(|flags| flags.0.clone()).unwrap_or_default(),
    })
}

/// Each UPS works these out beside its own rule, so that the server only has to word them.
pub fn login_policies(spec: &NutSpec) -> Arc<[LoginPolicy]> {
    let of_user =
        |user: &Located<UserSpec>| Some(LoginPolicy { name: user.name.0.as_str().into(), policy: policy(user)? });
    spec.users.iter().flatten().filter_map(of_user).collect()
}

pub(super) fn policy(user: &UserSpec) -> Option<Policy> {
    let battery_low = Thresholds::default().with(&user.battery_low.unwrap_or_default());
    Some(Policy { battery_low, shutdown_after: user.shutdown_after.and_then(|after| after.0) })
        .filter(|policy| *policy != Policy::default())
}

/// Clients send names without quotes.
fn check_name(name: &str, what: &str) -> Result<(), String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if (1..=MAX_NAME_BYTES).contains(&name.len()) && name.chars().all(allowed) {
        return Ok(());
    }
    Err(format!("{what} must be 1 to {MAX_NAME_BYTES} of a-z, A-Z, 0-9, `.`, `_` and `-`"))
}

fn check_users(specs: &[Located<UserSpec>], folder: &Path) -> Result<Vec<User>, InputError> {
    let mut users: Vec<User> = Vec::new();
    for spec in specs {
        // A missing comma puts the password into the name, so this error doesn't repeat it.
        check_name(&spec.name, "a user's `name`").map_err(|cause| spec.place.error(cause))?;
        let name = spec.name.0.clone();
        if users.iter().any(|user| user.name == name) {
            return Err(spec.place.error(format!("duplicate user `{name}`; give each user its own `name`")));
        }
        let password = password::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), folder)?;
        let password = password
            .filter(|password| !password.expose().is_empty())
            .ok_or_else(|| spec.place.error(format!("`{name}` has no password; give `password` or `password_file`")))?;
        if password.expose().len() > MAX_PASSWORD_BYTES || password.expose().contains(char::is_control) {
            return Err(spec.place.error(format!(
                "no client can send the password of `{name}`; use one line of at most {MAX_PASSWORD_BYTES} bytes"
            )));
        }
        let (role, may_command) = (spec.role.unwrap_or(Role::Secondary), spec.commands.is_some_and(|flag| flag.0));
        users.push(User { name, password, role, may_command });
    }
    Ok(users)
}

fn check_names(
    aliases: &IndexMap<String, Located<Text>>,
    upss: &[Arc<UpsSettings>],
) -> Result<IndexMap<String, usize>, InputError> {
    let mut names: IndexMap<String, usize> = upss.iter().map(|ups| ups.id.clone()).zip(0..).collect();
    for (alias, id) in aliases {
        check_name(alias, &format!("the alias `{}`", excerpt(alias))).map_err(|cause| id.place.error(cause))?;
        let position = upss.iter().position(|ups| ups.id == id.0).ok_or_else(|| {
            let nearest = suggest(id, upss.iter().map(|ups| ups.id.as_str()));
            id.place.error(format!("no UPS has the id `{}` (write `ALIAS: ID`); {nearest}", excerpt(id)))
        })?;
        if *names.entry(alias.to_ascii_lowercase()).or_insert(position) != position {
            return Err(id.place.error(format!("`{alias}` already names another UPS; change that one's id or alias")));
        }
    }
    Ok(names)
}
