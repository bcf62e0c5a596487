//! The `nut` section and its checks. The comments on its keys become the JSON Schema's descriptions.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::commands::{self, Offer, RestartSpec};
use super::status::ExtraFlag;
use crate::config::spec::Listen;
use crate::config::{Secret, UpsConfig};
use crate::text::{Flag, InputError, Located, OneOrMany, Text, excerpt, keyword, suggest};

const DEFAULT_PORT: u16 = 3493;
const MAX_NAME_BYTES: usize = 64;
/// So that it fits a request even if each byte is escaped.
const MAX_PASSWORD_BYTES: usize = 200;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "nut")]
pub struct Spec {
    /// 127.0.0.1:3493 by default. Other hosts need 0.0.0.0:3493.
    pub listen: Option<Listen>,
    /// The logins. There are none by default, and reading needs none.
    users: Option<Vec<Located<UserSpec>>>,
    /// Further names, each with the id of its UPS, for a client that insists on one.
    aliases: Option<IndexMap<String, Located<Text>>>,
    /// Flags of ups.status after which one failed poll makes upsmon shut down. None by default.
    extra_flags: Option<OneOrMany<ExtraFlag>>,
    /// The times of the instant command shutdown.reboot.graceful.
    shutdown_restart: Option<Located<RestartSpec>>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NutUser")]
struct UserSpec {
    name: Text,
    password: Option<Secret>,
    password_file: Option<Located<Text>>,
    /// "secondary" by default. A primary can make every client shut down.
    role: Option<Role>,
    /// May run the commands that a UPS's `commands` enables, guarded ones too. Off by default.
    commands: Option<Flag>,
}

keyword! {
    pub enum Role { Secondary = "secondary", Primary = "primary" }
}

pub struct User {
    pub name: String,
    pub password: Secret,
    pub role: Role,
    pub may_command: bool,
}

pub struct Settings {
    pub(super) listen: SocketAddr,
    pub(super) users: Vec<User>,
    /// Ids and then aliases, in lower case, each with the position of its UPS.
    pub(super) names: IndexMap<String, usize>,
    pub(super) extra_flags: Vec<ExtraFlag>,
    /// Each UPS with its instant commands.
    pub(super) upss: Vec<(Arc<UpsConfig>, Vec<Offer>)>,
}

impl Settings {
    pub fn new(spec: Located<Spec>, folder: &Path, upss: &[Arc<UpsConfig>]) -> Result<Self, InputError> {
        let Spec { listen, users, aliases, extra_flags, shutdown_restart } = spec.value;
        let offers = commands::offers(upss, shutdown_restart.as_ref())?;
        Ok(Self {
            listen: listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0),
            users: check_users(&users.unwrap_or_default(), folder)?,
            names: check_names(&aliases.unwrap_or_default(), upss)?,
            extra_flags: extra_flags.map(|flags| flags.0).unwrap_or_default(),
            upss: upss.iter().cloned().zip(offers).collect(),
        })
    }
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
        let password = Secret::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), folder)?;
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
    upss: &[Arc<UpsConfig>],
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
