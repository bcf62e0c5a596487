//! The flags of `run` and `check`, and how they are laid over a configuration file.

use std::fmt::Display;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Mqtt, Ups, file, located, place};
use crate::bus::real_device;
use crate::config::spec::{ConfigSpec, HttpSpec, MqttSpec, UpsSpec};
use crate::config::ups::command_words;
use crate::config::{Draft, Listen};
use crate::mapping;
use crate::outputs::http::{Host, Network};
use crate::text::{InputError, Located, OneOrMany, Place, Secret, Text};

/// Variables that nothing reads, each under the one that was probably meant.
#[derive(Clone, Default)]
pub struct Misspelt {
    pub commands: Option<String>,
    pub http_password: Option<String>,
    pub http_allow: Option<String>,
}

/// All that `run` and `check` take.
#[derive(Args, Clone, Default)]
pub struct Bridge {
    /// The configuration file; flags replace its keys [default: /etc/upsbridge/config.yaml]
    #[arg(long, short, env = "UPSBRIDGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Serve NUT's clients at this address, as in 127.0.0.1:3493
    #[arg(long, env = "UPSBRIDGE_NUT", value_name = "ADDRESS")]
    nut: Option<Listen>,
    /// Serve the status page at this address, as in 127.0.0.1:8080
    #[arg(long, env = "UPSBRIDGE_HTTP", value_name = "ADDRESS")]
    http: Option<Listen>,
    /// Show the page only to these addresses and networks, with commas
    #[arg(long, env = "UPSBRIDGE_HTTP_ALLOW", value_name = "LIST", value_delimiter = ',')]
    http_allow: Vec<Network>,
    /// Further names that the page answers to, besides addresses, localhost and this machine's, with commas
    #[arg(long, env = "UPSBRIDGE_HTTP_HOSTS", value_name = "LIST", value_delimiter = ',')]
    http_hosts: Vec<Host>,
    /// The status page's password; other users can see a flag, so prefer the variable or a file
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
    /// For the add-on: a file with the Supervisor's broker as its `mqtt` section, or with none while there is none
    #[arg(long, env = "UPSBRIDGE_OFFERED_BROKER", value_name = "FILE", hide = true)]
    offered_broker: Option<PathBuf>,
    #[command(flatten)]
    ups: Ups,
    #[command(flatten)]
    mqtt: Mqtt,
    #[arg(skip)]
    pub misspelt: Misspelt,
}

impl Bridge {
    /// `None` if there is neither a file nor a device.
    pub fn draft(self, default_file: &Path) -> Result<Option<Draft>, InputError> {
        let draft = match self.config.clone().or_else(|| find(default_file)) {
            Some(file) => Draft::from_file(&file)?,
            None if self.ups.target.device.is_some() => Draft::empty(),
            None => return Ok(None),
        };
        self.lay_over(draft).map(Some)
    }

    /// For when the default file fails with `fault`, and the flags name a device: they alone must then do.
    ///
    /// The file may have forbidden writes or protected the page, so only flags can allow either now.
    pub fn without_default_file(self, default_file: &Path, fault: &dyn Display) -> Result<Option<Draft>, InputError> {
        let Some(file) = find(default_file).filter(|_| self.config.is_none() && self.ups.target.device.is_some())
        else {
            return Ok(None);
        };
        let (skipped, has_commands) = (Place::whole(&file.to_string_lossy()), self.ups.target.commands.is_some());
        let mut draft = self.lay_over(Draft::empty())?;
        let is_there = file.symlink_metadata().is_ok();
        let doubt = if is_there { "" } else { ", if there is one," };
        let writes = if has_commands { "" } else { ", and no writes are allowed without --commands" };
        draft
            .warnings
            .insert(0, skipped.error(format!("this file{doubt} is not used{writes}. It fails with: {fault}")));
        if !has_commands {
            forbid_writes(&mut draft.spec);
        }
        if let Some(http) = draft.spec.http.as_mut().filter(|http| is_there && !has_password(http)) {
            http.value.locked_by = Some(skipped.error("this file may hold the page's password, so the page is locked"));
        }
        Ok(Some(draft))
    }

    fn lay_over(mut self, mut draft: Draft) -> Result<Draft, InputError> {
        if let Some(file) = &self.offered_broker {
            take_offered_broker(&mut draft.spec, file)?;
        }
        draft.warnings.extend(self.lost_settings(&draft.spec, &draft.place));
        self.apply_to_upss(&mut draft)?;
        std::mem::take(&mut self.mqtt).apply(&mut draft.spec);
        if self.nut.is_some() {
            draft.spec.nut.get_or_insert_with(|| located(Default::default())).value.listen = self.nut;
        }
        if self.http.is_some() {
            draft.spec.http.get_or_insert_with(|| located(Default::default())).value.listen = self.http;
        }
        if let Some(http) = &mut draft.spec.http {
            self.apply_to_page(&mut http.value, &mut draft.warnings);
        }
        Ok(draft)
    }

    fn apply_to_upss(&mut self, draft: &mut Draft) -> Result<(), InputError> {
        let mut flags = std::mem::take(&mut self.ups);
        let is_file = |name: &str| !mapping::is_built_in(name) && Path::new(name).is_file();
        if let Some(mapping) = flags.target.mapping.as_mut().filter(|mapping| is_file(mapping)) {
            *mapping = file(mapping.0.as_str().into()).value;
        }
        let misspelt = self.misspelt.commands.as_ref().filter(|_| flags.target.commands.is_none());
        draft.warnings.extend(misspelt.map(|name| {
            place()
                .error(format!("{name} may be meant as UPSBRIDGE_COMMANDS, so no writes are allowed; correct its name"))
        }));
        // Read-only is the one setting that is clear however many UPSs there are.
        let is_none = |words: &mut Text| command_words(&OneOrMany(vec![words.clone()])).all(|word| word == "none");
        let is_read_only = flags.target.commands.take_if(is_none).is_some() || misspelt.is_some();
        if flags != Ups::default() {
            let unclear = "this file has several UPSs, so it is unclear which one the flags or UPSBRIDGE_ variables mean; put them in the file";
            let ups = ups_meant_by(&flags, &mut draft.spec.ups).ok_or_else(|| draft.place.error(unclear))?;
            flags.apply(ups);
        }
        if is_read_only {
            forbid_writes(&mut draft.spec);
        }
        Ok(())
    }

    fn apply_to_page(self, http: &mut HttpSpec, warnings: &mut Vec<InputError>) {
        let is_empty = self.http_password.as_ref().is_some_and(|password| password.expose().is_empty());
        match (self.http_password_file, self.http_password.filter(|_| !is_empty)) {
            (Some(path), unused) => {
                let cause = "UPSBRIDGE_HTTP_PASSWORD gives way to UPSBRIDGE_HTTP_PASSWORD_FILE; keep one of the two";
                warnings.extend(unused.map(|_| place().error(cause)));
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

        let Misspelt { http_password, http_allow, .. } = self.misspelt;
        let misspelt_password = http_password.filter(|_| !has_password(http));
        let misspelt = misspelt_password.or(http_allow.filter(|_| http.allow.is_none()));
        let cause = match misspelt {
            Some(name) => format!("{name} was probably meant to protect the page, so that is locked; correct its name"),
            None if is_empty && !has_password(http) => {
                "UPSBRIDGE_HTTP_PASSWORD is empty, so the page is locked; give it a value, or take it out".into()
            }
            None => return,
        };
        http.locked_by = Some(place().error(cause));
    }

    /// What is given for an output that is off.
    fn lost_settings(&self, spec: &ConfigSpec, file: &Place) -> Vec<InputError> {
        let of_page = [
            ("http-allow", !self.http_allow.is_empty()),
            ("http-hosts", !self.http_hosts.is_empty()),
            ("http-password", self.http_password.is_some()),
            ("http-password-file", self.http_password_file.is_some()),
        ];
        let has_broker = self.mqtt.mqtt.is_some() || spec.mqtt.is_some() || self.offered_broker.is_some();
        let has_page = self.http.is_some() || spec.http.is_some();
        let outputs = [
            (has_broker, "broker", "--mqtt URL", &self.mqtt.given()[..]),
            (has_page, "page", "--http ADDRESS", &of_page),
        ];
        let with_deadband = spec.ups.iter().filter(|ups| ups.deadband.is_some() && !has_broker);
        let mut warnings: Vec<InputError> = with_deadband
            .map(|ups| ups.place.error("`deadband` is not used, since there is no broker; add `mqtt`"))
            .collect();
        let has_prefix = spec.homeassistant.as_ref().is_some_and(|section| section.prefix.is_some());
        warnings.extend(
            (has_prefix && !has_broker)
                .then(|| file.error("`homeassistant` is not used, since there is no broker; add `mqtt`")),
        );
        for (_, output, fix, flags) in outputs.into_iter().filter(|(is_on, ..)| !is_on) {
            warnings.extend(flags.iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| {
                let variable = flag.to_uppercase().replace('-', "_");
                place().error(format!(
                    "--{flag} (UPSBRIDGE_{variable}) is not used, since there is no {output}; add {fix}"
                ))
            }));
        }
        warnings
    }
}

/// The default file, if it may exist. Its folder may be closed to us, and then we can't tell.
fn find(default_file: &Path) -> Option<PathBuf> {
    let is_absent = |error: std::io::Error| matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory);
    let spellings = [default_file.into(), default_file.with_extension("yml")];
    spellings.into_iter().find(|file: &PathBuf| !file.symlink_metadata().is_err_and(is_absent))
}

/// The only one, or of several the one on the flags' device.
fn ups_meant_by<'a>(flags: &Ups, upss: &'a mut Vec<Located<UpsSpec>>) -> Option<&'a mut UpsSpec> {
    upss.resize_with(upss.len().max(1), || located(UpsSpec::default()));
    let (is_alone, device) = (upss.len() == 1, flags.target.device.as_ref().map(real_device));
    let is_meant =
        |ups: &&mut Located<UpsSpec>| is_alone || (device.is_some() && ups.device.as_ref().map(real_device) == device);
    let mut meant = upss.iter_mut().filter(is_meant);
    meant.next().filter(|_| meant.next().is_none()).map(|ups| &mut ups.value)
}

fn forbid_writes(spec: &mut ConfigSpec) {
    spec.ups.iter_mut().for_each(|ups| ups.value.commands = Some(located(OneOrMany(Vec::new()))));
}

fn has_password(http: &HttpSpec) -> bool {
    http.password.is_some() || http.password_file.is_some()
}

/// A section with no `url` keeps its other keys, and its own login.
fn take_offered_broker(spec: &mut ConfigSpec, file: &Path) -> Result<(), InputError> {
    if spec.mqtt.as_ref().is_some_and(|mqtt| mqtt.url.is_some()) {
        return Ok(());
    }
    let own = spec.mqtt.take().unwrap_or_else(|| located(MqttSpec::default()));
    let has_own_login = own.username.is_some() || own.password.is_some() || own.password_file.is_some();
    spec.mqtt = Draft::from_file(file)?.spec.mqtt.map(|Located { value: offered, .. }| {
        let MqttSpec { username, password, password_file, .. } =
            if has_own_login { own.value.clone() } else { offered.clone() };
        Located { value: MqttSpec { url: offered.url, username, password, password_file, ..own.value }, ..own }
    });
    Ok(())
}
