//! The broker's settings.

use std::path::Path;
use std::sync::Arc;

use percent_encoding::percent_decode_str;

use super::scalars::Topic;
use super::spec::{HomeAssistantSpec, MqttSpec, UpsSpec};
use super::{password, tls};
use crate::outputs::mqtt::{Broker, Deadbands, Settings};
use crate::text::{InputError, Located, Secret, split_host};
use crate::ups::UpsSettings;

pub fn settings(broker: Broker, specs: &[Located<UpsSpec>], upss: &[Arc<UpsSettings>]) -> Settings {
    let deadbands = specs.iter().map(|spec| Deadbands(spec.deadband.clone().unwrap_or_default()));
    Settings { broker: Arc::new(broker), deadbands: upss.iter().map(|ups| ups.id.clone()).zip(deadbands).collect() }
}

pub fn broker(
    spec: &Located<MqttSpec>,
    home_assistant: &HomeAssistantSpec,
    folder: &Path,
) -> Result<Broker, InputError> {
    let written = spec
        .url
        .as_ref()
        .ok_or_else(|| spec.place.error("the broker's `url` is missing; give it as mqtt://host:1883"))?;
    // The URL may hold a password, so no error repeats it.
    let url = Url::parse(written.expose().trim())
        .ok_or_else(|| written.place.error("the broker's URL is not like mqtt://host:1883 or mqtts://host:8883"))?;
    let password =
        password::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), folder)?.or(url.password);
    let login = match (spec.username.as_ref().map(|name| name.0.clone()).or(url.username), password) {
        (None, Some(_)) => return Err(spec.place.error("the broker's password needs a `username`")),
        (username, password) => username.map(|username| (username, password.unwrap_or_default())),
    };
    if let Some(file) =
        spec.ca_file.as_ref().or(spec.cert_file.as_ref()).or(spec.key_file.as_ref()).filter(|_| !url.is_tls)
    {
        return Err(file.place.error("certificates are only used with TLS; start the URL with mqtts://"));
    }
    let topic =
        |given: &Option<Topic>, default: &str| given.as_ref().map_or_else(|| default.into(), |topic| topic.0.clone());
    Ok(Broker {
        host: url.host,
        port: url.port,
        login,
        tls: url.is_tls.then(|| tls::client_config(spec, folder)).transpose()?,
        base_topic: topic(&spec.base_topic, "upsbridge"),
        discovery: home_assistant.enabled.is_none_or(|flag| flag.0),
        discovery_prefix: topic(&home_assistant.prefix, "homeassistant"),
    })
}

struct Url {
    is_tls: bool,
    username: Option<String>,
    password: Option<Secret>,
    host: String,
    port: u16,
}

impl Url {
    /// More lenient than a general parser: people paste passwords with `#`, `/` or `@` unescaped.
    fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.split_once("://").unwrap_or(("mqtt", text));
        let is_tls = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" | "tcp" => false,
            "mqtts" | "ssl" => true,
            _ => return None,
        };
        let (login, address) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (username, password) = login.split_once(':').unwrap_or((login, ""));
        let decode = |text: &str| (!text.is_empty()).then(|| percent_decode_str(text).decode_utf8_lossy().into_owned());
        let (host, port) = split_host(address.trim_end_matches('/'))?;
        let port = port.unwrap_or(if is_tls { 8883 } else { 1883 });
        Some(Self {
            is_tls,
            username: decode(username),
            password: decode(password).map(Secret::new),
            host: host.into(),
            port,
        })
    }
}
