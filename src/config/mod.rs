//! Turns a file, flags and variables into each part's own settings.
//!
//! The file becomes a `spec`, `flags` are laid over that, and each section's module checks its part.

pub mod flags;
pub mod http;
mod in_force;
pub mod mqtt;
pub mod nut;
mod password;
mod scalars;
pub mod spec;
#[cfg(test)]
mod tests;
mod tls;
mod ups;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use in_force::in_force;
use indexmap::IndexMap;
pub use scalars::{Id, Listen};
pub use ups::ups_settings;

use self::spec::ConfigSpec;
use crate::text::{InputError, Place, parse_yaml, read_text};
use crate::ups::UpsSettings;
use crate::{bus, outputs};

pub const DEFAULT_FILE: &str = "/etc/upsbridge/config.yaml";
const MAX_FILE_BYTES: usize = 1 << 20;

pub struct Config {
    pub mqtt: Option<outputs::mqtt::Settings>,
    pub nut: Option<outputs::nut::Settings>,
    pub http: Option<outputs::http::Settings>,
    pub upss: Vec<Arc<UpsSettings>>,
    /// Of what is valid, but probably not what was meant.
    pub warnings: Vec<InputError>,
}

impl Config {
    pub fn with_warnings_logged(self) -> Self {
        self.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        self
    }

    /// One for each device.
    pub fn buses(&self) -> Vec<bus::Settings> {
        let mut buses = IndexMap::new();
        for ups in &self.upss {
            let with_others = |bus: &mut bus::Settings| bus.upss.push(ups.clone());
            buses.entry(&ups.device).and_modify(with_others).or_insert_with(|| bus::Settings::of(ups.clone()));
        }
        buses.into_values().collect()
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

    pub fn broker(&self) -> Result<Option<outputs::mqtt::Broker>, InputError> {
        let home_assistant = self.spec.homeassistant.clone().unwrap_or_default();
        self.spec
            .mqtt
            .as_ref()
            .map(|spec| mqtt::broker(spec, &home_assistant, self.spec.ups.len(), &self.folder))
            .transpose()
    }

    pub fn check(self) -> Result<Config, InputError> {
        let login_policies = self.spec.nut.as_deref().map(nut::login_policies).unwrap_or_default();
        let upss = ups::all_settings(&self.spec.ups, &login_policies, &self.running, &self.place, &self.folder)?;
        let mqtt = self.broker()?.map(|broker| mqtt::settings(broker, &self.spec.ups, &upss));
        let nut = self.spec.nut.as_ref().map(|spec| nut::settings(spec, &self.folder, &upss)).transpose()?;
        let http = self.spec.http.as_ref().map(|spec| http::settings(spec, &self.folder)).transpose()?;
        if mqtt.is_none() && nut.is_none() && http.is_none() {
            return Err(self.place.error(
                "there is nowhere to send the values; add `mqtt`, `nut` or `http` (as a flag: --mqtt mqtt://localhost)",
            ));
        }
        if let Some(((nut, http), spec)) = nut.as_ref().zip(http.as_ref()).zip(self.spec.http.as_ref())
            && Listen(nut.listen).overlaps(Listen(http.address))
        {
            return Err(spec
                .place
                .error(format!("NUT and the page can't share port {}; change one `listen`", nut.listen.port())));
        }
        let mut config = Config { mqtt, nut, http, upss, warnings: self.warnings };
        config.warnings.extend(warnings::of_ups_entries(&self.spec, &config.upss));
        config.warnings.extend(warnings::of_broker(&self.spec, config.mqtt.as_ref()));
        config.warnings.extend(warnings::of_logins(&self.spec, config.nut.as_ref(), config.http.as_ref()));
        Ok(config)
    }
}
