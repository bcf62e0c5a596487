//! The `http` section's checks.

use std::net::Ipv4Addr;
use std::path::Path;

use super::password;
use super::spec::HttpSpec;
use crate::outputs::http::Settings;
use crate::text::{InputError, Located};

const DEFAULT_PORT: u16 = 8080;

pub fn settings(spec: &Located<HttpSpec>, folder: &Path) -> Result<Settings, InputError> {
    let (given, file) = spec.password_and_file();
    let password = password::given_or_read(given, file, folder)?;
    if password.as_ref().is_some_and(|password| password.expose().is_empty()) {
        return Err(spec.place.error("`password` is empty; give one, or take the key out"));
    }
    if let Some(allow) = spec.allow.as_ref().filter(|allow| allow.0.is_empty()) {
        return Err(allow.place.error("an empty `allow` lets nobody in; list some addresses, or take the key out"));
    }
    let address = spec.listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0);
    let (allow, hosts) =
        (spec.allow.as_ref().map(|allow| allow.0.clone()), spec.hosts.as_ref().map(|hosts| hosts.0.clone()));
    Ok(Settings { address, password, allow, hosts })
}
