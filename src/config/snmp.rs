//! Validates the `snmp` section.

use std::net::Ipv4Addr;

use super::password;
use super::scalars::check_nut_name;
use super::secret_files::SecretFiles;
use super::spec::{SnmpSpec, SnmpUserSpec};
use crate::outputs::snmp::{Auth, Login, MAX_TEXT_BYTES, Settings, TrapReceiver, User};
use crate::servers::Plan;
use crate::text::{InputError, Located, Place, Secret, Text};

const DEFAULT_PORT: u16 = 161;
const MAX_USERS: usize = 32;
const MAX_TRAP_RECEIVERS: usize = 16;
/// RFC 3414 sets these two limits.
const MAX_USER_NAME_BYTES: usize = 32;
const MIN_PASSWORD_BYTES: usize = 8;
/// With `@` and a name, a community of this length still fits the 255 bytes that clients allow.
const MAX_SECRET_BYTES: usize = 128;
/// The communities that every scanner tries.
const PUBLIC_COMMUNITIES: [&str; 2] = ["public", "private"];

pub fn settings(
    spec: &Located<SnmpSpec>,
    files: &SecretFiles,
    plan: &Plan,
    warnings: &mut Vec<InputError>,
) -> Result<Settings, InputError> {
    let user_specs = spec.users.as_deref().unwrap_or_default();
    let has_community = spec.community.is_some() || spec.community_file.is_some();
    if !has_community && user_specs.is_empty() {
        let cause = "`snmp` has no default community; give `community` or `community_file` for v1 and v2c, or `users` \
                     for v3 (as a flag: --snmp-community-file FILE)";
        return Err(spec.place.error(cause));
    }
    if let Some(allow) = spec.allow.as_ref().filter(|allow| allow.0.is_empty()) {
        return Err(allow.place.error("an empty `allow` lets nobody in; list some addresses, or take the key out"));
    }
    let listen = spec.listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0);
    let community = if has_community { community(spec, files, warnings)? } else { None };
    let is_public = community.as_ref().is_some_and(|community| PUBLIC_COMMUNITIES.contains(&community.expose()));
    if is_public && !listen.ip().is_loopback() && spec.allow.is_none() {
        let cause = "anyone can guess this community, and read the UPS with it; choose your own, or set `allow`";
        warnings.push(spec.place.error(cause));
    }
    let users = users(user_specs, files, warnings)?;
    // A receiver expects one version and one user, so a login that is locked is not replaced by another.
    let trap_login = match user_specs.first() {
        Some(first) if !has_community => users.iter().find(|user| user.name == first.name.0).cloned().map(Login::User),
        _ => community.clone().map(Login::Community),
    };
    warnings.extend(spec.locked_by.clone());
    Ok(Settings {
        listen,
        community,
        users,
        allow: if spec.locked_by.is_some() { Some(Vec::new()) } else { spec.allow.as_ref().map(|it| it.0.clone()) },
        trap_receivers: trap_receivers(spec)?,
        trap_login,
        description: system_text("description", spec.description.as_ref())?,
        contact: system_text("contact", spec.contact.as_ref())?.unwrap_or_default(),
        location: system_text("location", spec.location.as_ref())?.unwrap_or_default(),
        servers: plan.servers().cloned().collect(),
    })
}

fn community(
    spec: &Located<SnmpSpec>,
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Option<Secret>, InputError> {
    let setting = SecretSetting {
        key: "community",
        subject: "SNMP's community".into(),
        given: spec.community.as_ref(),
        file: spec.community_file.as_ref(),
        place: &spec.place,
        min_bytes: 1,
    };
    Ok(files.or_wait("SNMP's community", || setting.read(files, warnings))?.flatten())
}

/// Leaves out the users that are locked, or that wait for a file.
fn users(
    specs: &[Located<SnmpUserSpec>],
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Vec<User>, InputError> {
    if let Some(extra) = specs.get(MAX_USERS) {
        return Err(extra.place.error(format!("SNMP can have at most {MAX_USERS} users; remove some")));
    }
    let mut users = Vec::new();
    for (position, spec) in specs.iter().enumerate() {
        // A missing comma puts a password into the name, so these errors don't repeat it.
        if spec.name.len() > MAX_USER_NAME_BYTES || check_nut_name(&spec.name, "").is_err() {
            return Err(spec.place.error(format!(
                "an SNMP user's `name` must be 1 to {MAX_USER_NAME_BYTES} characters from a-z, A-Z, 0-9, `.`, `_` and `-`"
            )));
        }
        let name = &spec.name.0;
        if specs[..position].iter().any(|other| other.name == spec.name) {
            return Err(spec.place.error(format!("duplicate user `{name}`; give each user its own `name`")));
        }
        let mut read = |key, given, file| {
            let subject = format!("the `{key}` of `{name}`");
            let setting =
                SecretSetting { key, subject, given, file, place: &spec.place, min_bytes: MIN_PASSWORD_BYTES };
            files.or_wait(&format!("the SNMP user `{name}`"), || setting.read(files, warnings)).map(Option::flatten)
        };
        let auth_password = read("auth_password", spec.auth_password.as_ref(), spec.auth_password_file.as_ref())?;
        let privacy_password =
            read("privacy_password", spec.privacy_password.as_ref(), spec.privacy_password_file.as_ref())?;
        if let (Some(auth_password), Some(privacy_password)) = (auth_password, privacy_password) {
            let auth = spec.auth.unwrap_or(Auth::Sha256);
            users.push(User { name: name.clone(), auth, auth_password, privacy_password });
        }
    }
    Ok(users)
}

/// A community or a password, as its key and that key's `_file` give it.
struct SecretSetting<'a> {
    key: &'static str,
    /// Names it in messages.
    subject: String,
    given: Option<&'a Secret>,
    file: Option<&'a Located<Text>>,
    place: &'a Place,
    min_bytes: usize,
}

impl SecretSetting<'_> {
    /// Gives `None` for a placeholder, which anyone could guess.
    fn read(&self, files: &SecretFiles, warnings: &mut Vec<InputError>) -> Result<Option<Secret>, InputError> {
        let Self { key, subject, given, file, place, min_bytes } = self;
        let secret = password::secret_given_or_read(key, *given, *file, files)?.ok_or_else(|| {
            place.error(format!(
                "{subject} is missing; give `{key}` or `{key}_file`, since every user must authenticate and encrypt"
            ))
        })?;
        warnings.extend(password::secret_warning(key, subject, &secret, "it is locked", *file, place));
        if password::is_placeholder(&secret) {
            return Ok(None);
        }
        let text = secret.expose();
        if !(*min_bytes..=MAX_SECRET_BYTES).contains(&text.len()) || text.contains(char::is_control) {
            let cause = format!("{subject} must be one line of {min_bytes} to {MAX_SECRET_BYTES} bytes");
            // A file with the wrong content holds up only its own login, like one that is missing.
            return Err(match file {
                Some(file) => files.note_unread(file, cause),
                None => place.error(cause),
            });
        }
        Ok(Some(secret))
    }
}

/// Without duplicates, which would get each trap twice.
fn trap_receivers(spec: &SnmpSpec) -> Result<Vec<TrapReceiver>, InputError> {
    let Some(given) = &spec.traps else { return Ok(Vec::new()) };
    let receivers: indexmap::IndexSet<TrapReceiver> = given.0.iter().cloned().collect();
    if receivers.len() > MAX_TRAP_RECEIVERS {
        return Err(given.place.error(format!("traps can go to at most {MAX_TRAP_RECEIVERS} receivers; remove some")));
    }
    Ok(receivers.into_iter().collect())
}

fn system_text(key: &str, given: Option<&Located<Text>>) -> Result<Option<String>, InputError> {
    match given {
        Some(text) if text.len() > MAX_TEXT_BYTES => {
            Err(text.place.error(format!("SNMP allows at most {MAX_TEXT_BYTES} bytes in `{key}`; shorten it")))
        }
        _ => Ok(given.map(|text| text.0.clone())),
    }
}
