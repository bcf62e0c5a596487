//! The flags of `run` and `check`, and how they override a configuration file.

use std::fmt::Display;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use clap::Args;

use super::notify::Notify;
use super::snmp::Snmp;
use super::{Mqtt, State, Ups, file, located, place};
use crate::bus::real_device;
use crate::config::spec::{ConfigSpec, HttpSpec, MqttSpec, UpsSpec};
use crate::config::ups::command_words;
use crate::config::{Listen, RawConfig};
use crate::mapping;
use crate::outputs::Network;
use crate::outputs::http::Host;
use crate::text::{InputError, Located, OneOrMany, Place, Secret, Text};

/// The names of unknown variables that are probably misspellings of a setting that restricts access.
#[derive(Clone, Default)]
pub struct MisspeltVariables {
    pub commands: Option<String>,
    pub http_password: Option<String>,
    pub http_allow: Option<String>,
    pub snmp_allow: Option<String>,
}

/// All flags of `run` and `check`.
#[derive(Args, Clone, Default)]
pub struct Bridge {
    /// The configuration file; flags override its keys [default: /etc/upsbridge/config.yaml]
    #[arg(long, short, env = "UPSBRIDGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Serve NUT clients at this address, as in 127.0.0.1:3493
    #[arg(long, env = "UPSBRIDGE_NUT", value_name = "ADDRESS")]
    nut: Option<Listen>,
    /// Serve the status page at this address, as in 127.0.0.1:8080
    #[arg(long, env = "UPSBRIDGE_HTTP", value_name = "ADDRESS")]
    http: Option<Listen>,
    /// Show the status page only to these addresses and networks, comma-separated
    #[arg(long, env = "UPSBRIDGE_HTTP_ALLOW", value_name = "LIST", value_delimiter = ',')]
    http_allow: Vec<Network>,
    /// Host names that the status page accepts besides IP addresses, localhost and this machine's, comma-separated
    #[arg(long, env = "UPSBRIDGE_HTTP_HOSTS", value_name = "LIST", value_delimiter = ',')]
    http_hosts: Vec<Host>,
    /// The status page's password; other users can see flags, so prefer the variable or a file
    #[arg(
        long,
        env = "UPSBRIDGE_HTTP_PASSWORD",
        value_name = "PASSWORD",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    http_password: Option<Secret>,
    /// A file that holds the status page's password
    #[arg(long, env = "UPSBRIDGE_HTTP_PASSWORD_FILE", value_name = "FILE")]
    http_password_file: Option<PathBuf>,
    /// For the add-on: the clients under --http-allow are Home Assistant's ingress, which has checked the user's login
    #[arg(long, env = "UPSBRIDGE_HTTP_INGRESS", hide = true)]
    http_ingress: bool,
    /// For the add-on: a file whose `mqtt` section, if it has one, is the broker that the Supervisor offers
    #[arg(long, env = "UPSBRIDGE_OFFERED_BROKER", value_name = "FILE", hide = true)]
    offered_broker: Option<PathBuf>,
    #[command(flatten)]
    state: State,
    #[command(flatten)]
    ups: Ups,
    #[command(flatten)]
    mqtt: Mqtt,
    #[command(flatten)]
    notify: Notify,
    #[command(flatten)]
    snmp: Snmp,
    #[arg(skip)]
    pub misspelt: MisspeltVariables,
}

impl Bridge {
    /// The configuration file with these flags applied. `None` if there is neither a file nor `--device`.
    pub fn raw_config(self, default_file: &Path) -> Result<Option<RawConfig>, InputError> {
        let raw = match self.config.clone().or_else(|| find(default_file)) {
            Some(file) => RawConfig::from_file(&file)?,
            None if self.ups.target.device.is_some() => RawConfig::empty(),
            None => return Ok(None),
        };
        self.apply(raw).map(Some)
    }

    /// Falls back to the flags alone after the default file has failed with `fault`. `None` if that is not possible.
    ///
    /// The file may have forbidden writes or protected the page, so both stay locked unless a flag allows them.
    pub fn without_default_file(
        self,
        default_file: &Path,
        fault: &dyn Display,
    ) -> Result<Option<RawConfig>, InputError> {
        if self.config.is_some() || self.ups.target.device.is_none() {
            return Ok(None);
        }
        let Some(file) = find(default_file) else { return Ok(None) };
        let (skipped, has_commands) = (Place::whole(&file.to_string_lossy()), self.ups.target.commands.is_some());
        let mut raw = self.apply(RawConfig::empty())?;
        let is_there = file.symlink_metadata().is_ok();
        let if_any = if is_there { "" } else { ", if there is one," };
        let writes = if has_commands { "" } else { ", and no writes are allowed without --commands" };
        let cause = format!("this file{if_any} is not used because of an error{writes}. The error is: {fault}");
        raw.warnings.insert(0, skipped.error(cause));
        if !has_commands {
            forbid_writes(&mut raw.spec);
        }
        if let Some(http) = raw.spec.http.as_mut().filter(|http| is_there && !has_password(http)) {
            http.value.locked_by = Some(skipped.error("this file may set a password, so the status page is locked"));
        }
        Ok(Some(raw))
    }

    fn apply(mut self, mut raw: RawConfig) -> Result<RawConfig, InputError> {
        if let Some(file) = &self.offered_broker {
            take_offered_broker(&mut raw.spec, file)?;
        }
        raw.warnings.extend(self.unused_settings(&raw.spec, &raw.place));
        self.apply_to_upss(&mut raw)?;
        std::mem::take(&mut self.mqtt).apply(&mut raw.spec);
        raw.warnings.extend(std::mem::take(&mut self.notify).apply(&mut raw.spec));
        raw.warnings.extend(std::mem::take(&mut self.snmp).apply(&mut raw.spec));
        if let (Some(name), Some(snmp)) = (&self.misspelt.snmp_allow, &mut raw.spec.snmp)
            && snmp.allow.is_none()
        {
            let cause = format!("{name} looks like a misspelt UPSBRIDGE_SNMP_ALLOW, so SNMP gives no data; rename it");
            snmp.value.locked_by = Some(place().error(cause));
        }
        std::mem::take(&mut self.state).apply(&mut raw.spec);
        if self.nut.is_some() {
            raw.spec.nut.get_or_insert_with(|| located(Default::default())).value.listen = self.nut;
        }
        if self.http.is_some() {
            raw.spec.http.get_or_insert_with(|| located(Default::default())).value.listen = self.http;
        }
        if let Some(http) = &mut raw.spec.http {
            self.apply_to_page(&mut http.value, &mut raw.warnings);
        }
        Ok(raw)
    }

    fn apply_to_upss(&mut self, raw: &mut RawConfig) -> Result<(), InputError> {
        let mut flags = std::mem::take(&mut self.ups);
        let is_file = |name: &str| !mapping::is_built_in(name) && Path::new(name).is_file();
        if let Some(mapping) = flags.target.mapping.as_mut().filter(|mapping| is_file(mapping)) {
            *mapping = file(mapping.0.as_str().into()).value;
        }
        // Unlike other flags, read-only applies to every UPS, so it is unambiguous even if there are several.
        let is_none = |words: &mut Text| command_words(&OneOrMany(vec![words.clone()])).all(|word| word == "none");
        let mut is_read_only = flags.target.commands.take_if(is_none).is_some();
        if !is_read_only
            && flags.target.commands.is_none()
            && let Some(name) = &self.misspelt.commands
        {
            let cause = format!("{name} looks like a misspelt UPSBRIDGE_COMMANDS, so no writes are allowed; rename it");
            raw.warnings.push(place().error(cause));
            is_read_only = true;
        }
        if flags != Ups::default() {
            let unclear = "this file has several UPSs, so it is unclear which one the flags or \
                           UPSBRIDGE_ variables mean; put those settings in the file";
            let ups = targeted_ups(&flags, &mut raw.spec.ups).ok_or_else(|| raw.place.error(unclear))?;
            flags.apply(ups);
        }
        if is_read_only {
            forbid_writes(&mut raw.spec);
        }
        Ok(())
    }

    fn apply_to_page(mut self, http: &mut HttpSpec, warnings: &mut Vec<InputError>) {
        let is_empty = self.http_password.take_if(|password| password.expose().is_empty()).is_some();
        match (self.http_password_file, self.http_password) {
            (Some(path), password) => {
                if password.is_some() {
                    let cause = "UPSBRIDGE_HTTP_PASSWORD_FILE overrides UPSBRIDGE_HTTP_PASSWORD; keep only one";
                    warnings.push(place().error(cause));
                }
                (http.password, http.password_file) = (None, Some(located(Some(file(path)))));
            }
            (None, Some(password)) => (http.password, http.password_file) = (Some(located(Some(password))), None),
            (None, None) => {}
        }
        if !self.http_allow.is_empty() {
            http.allow = Some(located(OneOrMany(self.http_allow)));
        }
        if !self.http_hosts.is_empty() {
            http.hosts = Some(located(OneOrMany(self.http_hosts)));
        }
        http.is_behind_login = self.http_ingress;

        let misspelt = |name| format!("{name} looks like a misspelt access setting, so the page is locked; rename it");
        let cause = match self.misspelt {
            MisspeltVariables { http_password: Some(name), .. } if !has_password(http) => misspelt(name),
            MisspeltVariables { http_allow: Some(name), .. } if http.allow.is_none() => misspelt(name),
            _ if is_empty && !has_password(http) => {
                "UPSBRIDGE_HTTP_PASSWORD is empty, so the page is locked; give it a value, or unset it".into()
            }
            _ => return,
        };
        http.locked_by = Some(place().error(cause));
    }

    /// Warns of settings for an output that is not enabled.
    fn unused_settings(&self, spec: &ConfigSpec, file: &Place) -> Vec<InputError> {
        let unused_flags = |flags: &[(&str, bool)], reason: &str| -> Vec<InputError> {
            let warning = |flag: &str| {
                let variable = flag.to_uppercase().replace('-', "_");
                place().error(format!("--{flag} (UPSBRIDGE_{variable}) is not used, since {reason}"))
            };
            flags.iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| warning(flag)).collect()
        };
        let mut warnings = Vec::new();
        if self.mqtt.mqtt.is_none() && spec.mqtt.is_none() && self.offered_broker.is_none() {
            for ups in spec.ups.iter().filter(|ups| ups.deadband.is_some()) {
                warnings.push(ups.place.error("`deadband` is not used, since there is no broker; add `mqtt`"));
            }
            if spec.homeassistant.as_ref().is_some_and(|section| section.prefix.is_some()) {
                warnings.push(file.error("`homeassistant` is not used, since there is no broker; add `mqtt`"));
            }
            warnings.extend(unused_flags(&self.mqtt.given(), "there is no broker; add --mqtt URL"));
        }
        if self.http.is_none() && spec.http.is_none() {
            let flags = [
                ("http-allow", !self.http_allow.is_empty()),
                ("http-hosts", !self.http_hosts.is_empty()),
                ("http-password", self.http_password.is_some()),
                ("http-password-file", self.http_password_file.is_some()),
            ];
            warnings.extend(unused_flags(&flags, "the status page is off; add --http ADDRESS"));
        }
        warnings
    }
}

/// The default file, as `.yaml` or `.yml`. If we may not look into its folder, the file is assumed to exist.
fn find(default_file: &Path) -> Option<PathBuf> {
    let is_absent = |error: std::io::Error| matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory);
    let spellings = [default_file.into(), default_file.with_extension("yml")];
    spellings.into_iter().find(|file: &PathBuf| !file.symlink_metadata().is_err_and(is_absent))
}

/// The entry that the flags apply to: the only one (added if there is none), or else the only one on `--device`.
fn targeted_ups<'a>(flags: &Ups, upss: &'a mut Vec<Located<UpsSpec>>) -> Option<&'a mut UpsSpec> {
    upss.resize_with(upss.len().max(1), || located(UpsSpec::default()));
    let (is_alone, device) = (upss.len() == 1, flags.target.device.as_ref().map(real_device));
    let is_target =
        |ups: &&mut Located<UpsSpec>| is_alone || (device.is_some() && ups.device.as_ref().map(real_device) == device);
    let mut targets = upss.iter_mut().filter(is_target);
    let (Some(ups), None) = (targets.next(), targets.next()) else { return None };
    Some(&mut ups.value)
}

fn forbid_writes(spec: &mut ConfigSpec) {
    spec.ups.iter_mut().for_each(|ups| ups.value.commands = Some(located(OneOrMany(Vec::new()))));
}

fn has_password(http: &HttpSpec) -> bool {
    http.password.is_some() || http.password_file.is_some()
}

/// Uses the Supervisor's broker unless the `mqtt` section has a `url`. The section's other keys and login still apply.
fn take_offered_broker(spec: &mut ConfigSpec, file: &Path) -> Result<(), InputError> {
    if spec.mqtt.as_ref().is_some_and(|mqtt| mqtt.url.is_some()) {
        return Ok(());
    }
    let own = spec.mqtt.take().unwrap_or_else(|| located(MqttSpec::default()));
    let has_own_login = own.username.is_some() || own.password.is_some() || own.password_file.is_some();
    spec.mqtt = RawConfig::from_file(file)?.spec.mqtt.map(|Located { value: offered, .. }| {
        let MqttSpec { username, password, password_file, .. } =
            if has_own_login { own.value.clone() } else { offered.clone() };
        Located { value: MqttSpec { url: offered.url, username, password, password_file, ..own.value }, ..own }
    });
    Ok(())
}
