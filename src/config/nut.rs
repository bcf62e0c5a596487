//! Validates the `nut` section.

use std::net::Ipv4Addr;
use std::sync::Arc;

use indexmap::IndexMap;

use super::password;
use super::scalars::check_nut_name;
use super::secret_files::SecretFiles;
use super::servers::rule_of_login;
use super::spec::{NutSpec, UserSpec};
use crate::mapping::{Command, Input};
use crate::outputs::nut::{CommandTimes, InstantCommand, RestartTimes, Role, Settings, User, instant_commands};
use crate::servers::Plan;
use crate::text::{InputError, Located, Place, Secret, Text, excerpt, suggest};
use crate::ups::UpsSettings;

const DEFAULT_PORT: u16 = 3493;
/// Short enough to fit in a request line even if every byte is escaped.
const MAX_PASSWORD_BYTES: usize = 200;
/// The default logins of NAS systems, which their manuals publish.
const PUBLIC_LOGINS: [(&str, &str); 3] = [("monuser", "secret"), ("admin", "123456"), ("upsmon", "fixmepass")];

pub fn settings(
    spec: &Located<NutSpec>,
    files: &SecretFiles,
    upss: &[Arc<UpsSettings>],
    plan: &Plan,
    warnings: &mut Vec<InputError>,
) -> Result<Settings, InputError> {
    let NutSpec { listen, users, aliases, extra_flags, .. } = &spec.value;
    let times = times(spec, upss)?;
    let with_offers = |ups: &Arc<UpsSettings>| Ok((ups.clone(), instant_commands_of(ups, times, &spec.place)?));
    Ok(Settings {
        upss: upss.iter().map(with_offers).collect::<Result<_, _>>()?,
        listen: listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0),
        users: check_users(users.as_deref().unwrap_or_default(), files, warnings)?,
        names: check_names(&aliases.clone().unwrap_or_default(), upss, plan)?,
        servers: plan.servers().cloned().collect(),
        extra_flags: extra_flags.as_ref().map(|flags| flags.0.clone()).unwrap_or_default(),
    })
}

fn instant_commands_of(
    ups: &UpsSettings,
    times: CommandTimes,
    place: &Place,
) -> Result<Vec<InstantCommand>, InputError> {
    instant_commands(ups, times).map_err(|wrong| place.error(format!("for `{}`, {wrong}", ups.id)))
}

/// Validates the two keys one after the other, so that an error points to the right line.
fn times(spec: &NutSpec, upss: &[Arc<UpsSettings>]) -> Result<CommandTimes, InputError> {
    let check = |name: &str, is_match: fn(&Command) -> bool, times, place: &Place| {
        if !upss.iter().flat_map(|ups| ups.enabled_commands()).any(is_match) {
            return Err(place.error(format!("no UPS enables `{name}`; add it to the `commands` of a UPS that has it")));
        }
        upss.iter().try_for_each(|ups| instant_commands_of(ups, times, place).map(drop))
    };
    let mut times = CommandTimes::default();
    if let Some(given) = &spec.shutdown_restart {
        times.restart = Some(RestartTimes { delay: given.delay.0, restart_after: given.restart_after.0 });
        check("shutdown_restart", |command| matches!(command.input, Input::Restart { .. }), times, &given.place)?;
    }
    if let Some(given) = &spec.shutdown_return {
        times.return_delay = Some(given.delay.0);
        check("shutdown_return", |command| command.name == "shutdown_return", times, &given.place)?;
    }
    Ok(times)
}

fn check_users(
    specs: &[Located<UserSpec>],
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Vec<User>, InputError> {
    let mut users: Vec<User> = Vec::new();
    for spec in specs {
        // A missing comma puts the password into the name, so this error doesn't repeat it.
        check_nut_name(&spec.name, "a user's `name`").map_err(|cause| spec.place.error(cause))?;
        let name = spec.name.0.clone();
        if users.iter().any(|user| user.name == name) {
            return Err(spec.place.error(format!("duplicate user `{name}`; give each user its own `name`")));
        }
        let password = files.or_wait(&format!("the NUT login `{name}`"), || check_password(spec, files))?;
        let (role, may_command) = (spec.role.unwrap_or(Role::Secondary), spec.commands.is_some_and(|flag| flag.0));
        let mut user = User { name, password, role, may_command };
        warnings.extend(restrict_if_guessable(&mut user, spec));
        if user.role == Role::Primary && rule_of_login(spec).is_some() {
            let cause = "is a primary, but a login's `shutdown_after` and `battery_low` stop only its own host; \
                         to stop all hosts, set them on the UPS instead";
            warnings.push(spec.place.error(format!("`{}` {cause}", user.name)));
        }
        users.push(user);
    }
    Ok(users)
}

fn check_password(spec: &Located<UserSpec>, files: &SecretFiles) -> Result<Secret, InputError> {
    let name = &spec.name.0;
    let password = password::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), files)?
        .filter(|password| !password.expose().is_empty())
        .ok_or_else(|| spec.place.error(format!("`{name}` has no password; give `password` or `password_file`")))?;
    if password.expose().len() > MAX_PASSWORD_BYTES || password.expose().contains(char::is_control) {
        return Err(spec.place.error(format!(
            "no client can send the password of `{name}`; use one line of at most {MAX_PASSWORD_BYTES} bytes"
        )));
    }
    Ok(password)
}

/// Keeps a login with a guessable password from stopping servers, and returns the warning for it.
///
/// A secondary without `commands` can do no harm. It stays usable, so that its host still stops by its own policy.
fn restrict_if_guessable(user: &mut User, spec: &Located<UserSpec>) -> Option<InputError> {
    let (password, is_privileged) = (user.password.clone()?, user.role == Role::Primary || user.may_command);
    if is_privileged && PUBLIC_LOGINS.contains(&(&user.name, password.expose())) {
        (user.role, user.may_command) = (Role::Secondary, false);
        return Some(spec.place.error(format!(
            "`{}` has a NAS's publicly known default password, so it gets only a secondary's rights; \
             give `role: primary` and `commands` to a login with a password of your own",
            user.name
        )));
    }
    user.password.take_if(|password| is_privileged && password::is_placeholder(password));
    let effect = if is_privileged { "this login is locked" } else { "it is used literally" };
    let subject = format!("the password of `{}`", user.name);
    password::warning(&subject, &password, effect, spec.password_file.as_ref(), &spec.place)
}

fn check_names(
    aliases: &IndexMap<String, Located<Text>>,
    upss: &[Arc<UpsSettings>],
    plan: &Plan,
) -> Result<IndexMap<String, usize>, InputError> {
    let ids: Vec<&str> = upss.iter().map(|ups| ups.id.as_str()).chain(plan.servers().map(|it| &*it.name)).collect();
    let mut names: IndexMap<String, usize> = ids.iter().map(|id| id.to_ascii_lowercase()).zip(0..).collect();
    for (alias, id) in aliases {
        check_nut_name(alias, &format!("the alias `{}`", excerpt(alias))).map_err(|cause| id.place.error(cause))?;
        let position = ids.iter().position(|known| known.eq_ignore_ascii_case(id)).ok_or_else(|| {
            let nearest = suggest(id, ids.iter().copied());
            let kinds = if ids.len() > upss.len() { "no UPS or server has" } else { "no UPS has" };
            id.place.error(format!("{kinds} the id `{}` (write `ALIAS: ID`); {nearest}", excerpt(id)))
        })?;
        if *names.entry(alias.to_ascii_lowercase()).or_insert(position) != position {
            let or_address = if position >= upss.len() { ", or give the server an `address` instead" } else { "" };
            let cause = format!("`{alias}` already names another UPS; change that one's id or alias{or_address}");
            return Err(id.place.error(cause));
        }
    }
    Ok(names)
}
