//! Validates the `http` section.

use std::net::Ipv4Addr;

use super::secret_files::SecretFiles;
use super::spec::HttpSpec;
use super::{host_names, password};
use crate::outputs::http::{Access, Settings};
use crate::text::{InputError, Located};

const DEFAULT_PORT: u16 = 8080;

pub fn settings(
    spec: &Located<HttpSpec>,
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Settings, InputError> {
    if let Some(allow) = spec.allow.as_ref().filter(|allow| allow.0.is_empty()) {
        return Err(allow.place.error("an empty `allow` lets nobody in; list some addresses, or take the key out"));
    }
    Ok(Settings {
        address: spec.listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0),
        access: access(spec, files, warnings)?,
        allow: spec.allow.as_ref().map(|allow| allow.0.clone()),
        hosts: spec.hosts.as_ref().map(|hosts| hosts.0.clone()),
        own_names: host_names::of_this_machine(),
        is_behind_login: spec.is_behind_login && spec.allow.is_some(),
    })
}

/// A user who tried to set a password doesn't want an open page, so a mistake in the password locks the page.
fn access(spec: &Located<HttpSpec>, files: &SecretFiles, warnings: &mut Vec<InputError>) -> Result<Access, InputError> {
    if let Some(cause) = &spec.locked_by {
        warnings.push(cause.clone());
        return Ok(Access::Locked);
    }
    let (given, file) = spec.password_and_file();
    let Some(password) = files.or_wait("the status page", || password::given_or_read(given, file, files))? else {
        return Ok(Access::AwaitingPassword);
    };
    let key = spec.password.as_ref().map(|key| &key.place).or(spec.password_file.as_ref().map(|key| &key.place));
    match (password, key) {
        (None, None) => Ok(Access::Open),
        (None, Some(key)) => {
            warnings.push(
                key.error("this key has no value, so the page is locked; give one, in quotes if it starts with # or &"),
            );
            Ok(Access::Locked)
        }
        (Some(password), _) if password.expose().is_empty() => {
            Err(spec.place.error("`password` is empty; give one, or take the key out"))
        }
        (Some(password), key) => {
            let place = key.unwrap_or(&spec.place);
            warnings.extend(password::warning(
                "the status page's password",
                &password,
                "the page is locked",
                file,
                place,
            ));
            Ok(if password::is_placeholder(&password) { Access::Locked } else { Access::Password(password) })
        }
    }
}
