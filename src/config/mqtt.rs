//! Validates the `mqtt` and `homeassistant` sections.

use std::sync::Arc;

use super::scalars::Topic;
use super::secret_files::SecretFiles;
use super::spec::{HomeAssistantSpec, MqttSpec, UpsSpec};
use super::url::ServerUrl;
use super::{password, tls};
use crate::outputs::mqtt::{Broker, ClientId, Credentials, Deadbands, Login, Settings};
use crate::text::{InputError, Located, Secret};
use crate::ups::UpsSettings;

/// MQTT's limit for a user name or a password.
const MAX_LOGIN_BYTES: usize = u16::MAX as usize;

pub fn settings(broker: Broker, specs: &[Located<UpsSpec>], upss: &[Arc<UpsSettings>]) -> Settings {
    let ids: Vec<String> = upss.iter().map(|ups| ups.id.clone()).collect();
    let deadbands = specs.iter().map(|spec| Deadbands(spec.deadband.clone().unwrap_or_default()));
    Settings {
        broker: Arc::new(broker),
        deadbands: ids.iter().cloned().zip(deadbands).collect(),
        ids,
        discovery_lock: Default::default(),
        bridge: Default::default(),
    }
}

pub fn broker(
    spec: &Located<MqttSpec>,
    home_assistant: &HomeAssistantSpec,
    ups_count: usize,
    files: &SecretFiles,
) -> Result<Broker, InputError> {
    let written = spec
        .url
        .as_ref()
        .ok_or_else(|| spec.place.error("the broker's `url` is missing; give it as mqtt://host:1883"))?;
    // The URL may hold a password, so no error repeats it.
    let url = Url::parse(written.expose().trim())
        .ok_or_else(|| written.place.error("the broker's URL is invalid; use mqtt://host:1883 or mqtts://host:8883"))?;
    let topic =
        |given: &Option<Topic>, default: &str| given.as_ref().map_or_else(|| default.into(), |topic| topic.0.clone());
    let client_id = if ups_count > 1 { ClientId::Prefix } else { ClientId::Whole };
    let has_files = url.is_tls || spec.password_file.is_some();
    let (kept_spec, folder) = (spec.clone(), files.folder().to_owned());
    Ok(Broker {
        host: url.host.clone(),
        port: url.port,
        credentials: credentials(spec, &url, files)?,
        read_credentials: has_files.then(|| {
            Arc::new(move || {
                credentials(&kept_spec, &url, &SecretFiles::new(&folder)).map_err(|error| error.to_string())
            }) as _
        }),
        client_id: spec.client_id.clone().map(|name| client_id(name.0)),
        base_topic: topic(&spec.base_topic, "upsbridge"),
        discovery: home_assistant.enabled.is_none_or(|flag| flag.0),
        discovery_prefix: topic(&home_assistant.prefix, "homeassistant"),
        republish: spec.republish.and_then(|period| period.0),
    })
}

fn credentials(spec: &Located<MqttSpec>, url: &Url, files: &SecretFiles) -> Result<Credentials, InputError> {
    let password = password::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), files)?;
    let username = spec.username.as_ref().map(|name| name.0.clone()).or(url.username.clone());
    let login = match (username, password.or(url.password.clone())) {
        (None, Some(_)) => return Err(spec.place.error("the broker's password needs a `username`")),
        (username, password) => username.map(|username| Login { username, password: password.unwrap_or_default() }),
    };
    let cannot_be_sent = |Login { username, password }: &Login| {
        username.contains('\0') || username.len().max(password.expose().len()) > MAX_LOGIN_BYTES
    };
    if login.as_ref().is_some_and(cannot_be_sent) {
        return Err(spec.place.error(
            "MQTT can't carry this login; keep `username` and `password` under 64 KiB, with no NUL in `username`",
        ));
    }
    if !url.is_tls
        && let Some(file) = spec.ca_file.as_ref().or(spec.cert_file.as_ref()).or(spec.key_file.as_ref())
    {
        return Err(file.place.error("certificates are only used with TLS; start the URL with mqtts://"));
    }
    let tls = if url.is_tls { Some(tls::client_config(spec, files)?) } else { None };
    Ok(Credentials { login, tls, certificates_hash: tls::hash_of_files(spec, files) })
}

pub(super) struct Url {
    is_tls: bool,
    pub username: Option<String>,
    pub password: Option<Secret>,
    host: String,
    port: u16,
}

impl Url {
    pub fn parse(text: &str) -> Option<Self> {
        let ServerUrl { scheme, username, password, host, port } = ServerUrl::parse(text)?;
        let is_tls = match scheme.as_deref() {
            None | Some("mqtt" | "tcp") => false,
            Some("mqtts" | "ssl") => true,
            Some(_) => return None,
        };
        Some(Self { is_tls, username, password, host, port: port.unwrap_or(if is_tls { 8883 } else { 1883 }) })
    }
}
