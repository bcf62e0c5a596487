//! Turns the configuration file, flags and environment variables into the settings of each UPS and output.
//!
//! [`RawConfig::from_file`] parses the file into a [`ConfigSpec`], and [`flags::Bridge`] overrides its keys.
//! [`RawConfig::check`] then validates each section in the file of its name, fills in the defaults and returns a
//! [`Config`]. `run` calls [`RawConfig::check_for_run`] instead, which tolerates unreadable secret files.

pub mod flags;
mod host_names;
pub mod http;
pub mod mqtt;
pub mod notify;
pub mod nut;
mod password;
mod scalars;
mod secret_files;
pub mod servers;
pub mod snmp;
pub mod spec;
mod state_dir;
mod summary;
#[cfg(test)]
mod tests;
mod tls;
mod ups;
mod url;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use scalars::{Id, Listen, check_nut_name};
pub use secret_files::{SecretFiles, UnreadFile};
pub use state_dir::default_folder as default_state_dir;
pub use summary::{describe_snmp, describe_target, summary};
pub use ups::{DEFAULT_ID, MAX_NAME_CHARACTERS, ups_settings};

use self::spec::ConfigSpec;
use crate::servers::Plan;
use crate::text::{InputError, Place, parse_yaml, read_text};
use crate::ups::UpsSettings;
use crate::{outputs, store};

pub const DEFAULT_FILE: &str = "/etc/upsbridge/config.yaml";
const MAX_FILE_BYTES: usize = 1 << 20;

pub struct Config {
    pub mqtt: Option<outputs::mqtt::Settings>,
    pub nut: Option<outputs::nut::Settings>,
    pub http: Option<outputs::http::Settings>,
    pub snmp: Option<outputs::snmp::Settings>,
    pub notify: Option<outputs::notify::Settings>,
    pub upss: Vec<Arc<UpsSettings>>,
    pub plan: Arc<Plan>,
    pub store: store::Settings,
    /// Settings that are valid, but are probably mistakes.
    pub warnings: Vec<InputError>,
    /// An output or NUT login that needs one of these files is disabled.
    pub unread: Vec<UnreadFile>,
}

impl Config {
    pub fn with_warnings_logged(self) -> Self {
        self.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        for UnreadFile { error, needed_by, .. } in &self.unread {
            tracing::warn!("{needed_by} is disabled until this file can be read; the rest keeps running: {error}");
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

/// A parsed configuration that is not yet validated, so that flags can still override its keys.
pub struct RawConfig {
    pub spec: ConfigSpec,
    pub place: Place,
    /// The file, with links resolved. The store knows a bridge by it.
    pub file: Option<PathBuf>,
    /// The base of relative paths.
    pub folder: PathBuf,
    /// The settings in use, at a reload. Equal settings reuse the `Arc`, so that other modules can compare pointers.
    pub running: Vec<Arc<UpsSettings>>,
    /// Warnings about the flags and variables.
    pub warnings: Vec<InputError>,
}

impl RawConfig {
    /// The starting point when there is no file.
    pub fn empty() -> Self {
        let (spec, folder, running, warnings) = Default::default();
        Self { spec, place: Place::whole("flags and variables"), file: None, folder, running, warnings }
    }

    pub fn from_file(path: &Path) -> Result<Self, InputError> {
        let file = path.to_string_lossy();
        let spec = parse_yaml(&file, &read_text(path, MAX_FILE_BYTES)?)?;
        let (place, folder) = (Place::whole(&file), path.parent().unwrap_or(path).into());
        Ok(Self { spec, place, file: path.canonicalize().ok(), folder, ..Self::empty() })
    }

    pub fn broker(&self, files: &SecretFiles) -> Result<Option<outputs::mqtt::Broker>, InputError> {
        let home_assistant = self.spec.homeassistant.clone().unwrap_or_default();
        self.spec.mqtt.as_ref().map(|spec| mqtt::broker(spec, &home_assistant, self.spec.ups.len(), files)).transpose()
    }

    /// Validates everything. An unreadable password or certificate file is an error.
    pub fn check(&self) -> Result<Config, InputError> {
        self.check_for_run()?.with_all_files_read()
    }

    /// Like `check`, but lists unreadable password and certificate files in the result instead of failing.
    pub fn check_for_run(&self) -> Result<Config, InputError> {
        self.with_outputs(ups::all_settings(&self.spec.ups, &self.running, &self.place, &self.folder)?)
    }

    /// Validates the servers and the outputs. `upss` are the already validated settings of this configuration's `ups` entries.
    pub fn with_outputs(&self, upss: Vec<Arc<UpsSettings>>) -> Result<Config, InputError> {
        let (spec, files) = (&self.spec, SecretFiles::new(&self.folder));
        if !spec.has_output() {
            let cause = "no output is configured; add `mqtt`, `nut`, `http`, `snmp` or `notify` (as a flag: --mqtt mqtt://localhost)";
            return Err(self.place.error(cause));
        }
        let plan = Arc::new(servers::plan(spec, &upss, &self.folder)?);
        let upss = servers::with_own_rules(upss, &plan, &self.running);
        let mut warnings = [warnings::of_ups_entries(spec, &upss), servers::warnings(spec, &plan)].concat();
        let broker = files.or_wait("MQTT", || self.broker(&files))?.flatten();
        let mqtt = broker.map(|broker| mqtt::settings(broker, &spec.ups, &upss));
        warnings.extend(warnings::of_broker(spec, mqtt.as_ref()));
        let nut = spec.nut.as_ref().map(|nut| nut::settings(nut, &files, &upss, &plan, &mut warnings)).transpose()?;
        let http = spec.http.as_ref().map(|http| http::settings(http, &files, &mut warnings)).transpose()?;
        if let (Some(nut), Some(http), Some(section)) = (&nut, &http, &spec.http)
            && Listen(nut.listen).overlaps(Listen(http.address))
        {
            let cause = format!("`nut` and `http` can't share port {}; change one `listen`", nut.listen.port());
            return Err(section.place.error(cause));
        }
        let snmp = spec.snmp.as_ref().map(|snmp| snmp::settings(snmp, &files, &plan, &mut warnings)).transpose()?;
        let targets = notify::targets(spec.targets(), &files, &mut warnings)?;
        let can_stop_servers = spec.can_stop_servers();
        let notify = (!targets.is_empty()).then_some(outputs::notify::Settings { targets, can_stop_servers });
        Ok(Config {
            mqtt,
            nut,
            http,
            snmp,
            notify,
            upss,
            plan,
            store: self.store_settings()?,
            warnings,
            unread: files.into_unread(),
        })
    }
}
