//! Turns a file, flags and variables into each part's own settings.
//!
//! The file becomes a `spec`, `flags` are laid over that, and each section's module checks its part.

pub mod flags;
mod host_names;
pub mod http;
mod in_force;
pub mod mqtt;
pub mod nut;
mod password;
mod scalars;
mod secret_files;
pub mod spec;
#[cfg(test)]
mod tests;
mod tls;
mod ups;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use in_force::in_force;
pub use scalars::{Id, Listen};
pub use secret_files::{SecretFiles, Unread};
pub use ups::ups_settings;

use self::spec::ConfigSpec;
use crate::outputs;
use crate::text::{InputError, Place, parse_yaml, read_text};
use crate::ups::UpsSettings;

pub const DEFAULT_FILE: &str = "/etc/upsbridge/config.yaml";
const MAX_FILE_BYTES: usize = 1 << 20;

pub struct Config {
    pub mqtt: Option<outputs::mqtt::Settings>,
    pub nut: Option<outputs::nut::Settings>,
    pub http: Option<outputs::http::Settings>,
    pub upss: Vec<Arc<UpsSettings>>,
    /// Of what is valid, but probably not what was meant.
    pub warnings: Vec<InputError>,
    /// What needs one of these files is left out or closed.
    pub unread: Vec<Unread>,
}

impl Config {
    pub fn with_warnings_logged(self) -> Self {
        self.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        for Unread { error, holds_up, .. } in &self.unread {
            tracing::warn!("{holds_up} is closed until this file can be read, and the rest goes on: {error}");
        }
        self
    }

    pub fn with_all_files_read(self) -> Result<Self, InputError> {
        match self.unread.first() {
            Some(unread) => Err(unread.error.clone()),
            None => Ok(self),
        }
    }
}

/// A configuration before its checks, so that flags can be laid over it.
pub struct Draft {
    pub spec: ConfigSpec,
    pub place: Place,
    /// What relative paths start from.
    pub folder: PathBuf,
    /// At a reload. What is equal to one of these stays the very same, which is how each part tells that it is unchanged.
    pub running: Vec<Arc<UpsSettings>>,
    /// About the flags and variables.
    pub warnings: Vec<InputError>,
}

impl Draft {
    /// For flags alone.
    pub fn empty() -> Self {
        let (spec, folder, running, warnings) = Default::default();
        Self { spec, place: Place::whole("flags and variables"), folder, running, warnings }
    }

    pub fn from_file(path: &Path) -> Result<Self, InputError> {
        let file = path.to_string_lossy();
        let spec = parse_yaml(&file, &read_text(path, MAX_FILE_BYTES)?)?;
        Ok(Self { spec, place: Place::whole(&file), folder: path.parent().unwrap_or(path).into(), ..Self::empty() })
    }

    pub fn broker(&self, files: &SecretFiles) -> Result<Option<outputs::mqtt::Broker>, InputError> {
        let home_assistant = self.spec.homeassistant.clone().unwrap_or_default();
        self.spec.mqtt.as_ref().map(|spec| mqtt::broker(spec, &home_assistant, self.spec.ups.len(), files)).transpose()
    }

    /// A password or a certificate that can't be read is an error here.
    pub fn check(&self) -> Result<Config, InputError> {
        self.check_for_run()?.with_all_files_read()
    }

    pub fn check_for_run(&self) -> Result<Config, InputError> {
        let login_policies = self.spec.nut.as_deref().map(nut::login_policies).unwrap_or_default();
        self.with_outputs(ups::all_settings(&self.spec.ups, &login_policies, &self.running, &self.place, &self.folder)?)
    }

    /// `upss` are this draft's own, checked.
    pub fn with_outputs(&self, upss: Vec<Arc<UpsSettings>>) -> Result<Config, InputError> {
        let (spec, files) = (&self.spec, SecretFiles::new(&self.folder));
        if spec.mqtt.is_none() && spec.nut.is_none() && spec.http.is_none() {
            return Err(self.place.error(
                "there is nowhere to send the values; add `mqtt`, `nut` or `http` (as a flag: --mqtt mqtt://localhost)",
            ));
        }
        let mut warnings = warnings::of_ups_entries(spec, &upss);
        let broker = files.or_wait("MQTT", || self.broker(&files))?.flatten();
        let mqtt = broker.map(|broker| mqtt::settings(broker, &spec.ups, &upss));
        warnings.extend(warnings::of_broker(spec, mqtt.as_ref()));
        let nut = spec.nut.as_ref().map(|nut| nut::settings(nut, &files, &upss, &mut warnings)).transpose()?;
        let http = spec.http.as_ref().map(|http| http::settings(http, &files, &mut warnings)).transpose()?;
        if let Some(((nut, http), spec)) = nut.as_ref().zip(http.as_ref()).zip(self.spec.http.as_ref())
            && Listen(nut.listen).overlaps(Listen(http.address))
        {
            return Err(spec
                .place
                .error(format!("NUT and the page can't share port {}; change one `listen`", nut.listen.port())));
        }
        Ok(Config { mqtt, nut, http, upss, warnings, unread: files.into_unread() })
    }
}
