//! The configuration file as it is written. The comments here become the JSON Schema's descriptions.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, json_schema};
use serde::de::value::MapAccessDeserializer;
use serde::{Deserialize, Deserializer, de};

use super::Secret;
use super::deadband::Deadband;
use crate::line::{Device, Mode, Parity, split_host};
use crate::mapping::spec::{Address, Baud, DataBits, PollSpec, StopBits, ThresholdsSpec, Timeout, UnitId};
use crate::mapping::vocabulary::Quantity;
use crate::text::{Flag, Located, OneOrMany, Scalar, Text, excerpt, parse_discreetly, scalar_serde};
use crate::{http, nut};

/// The configuration of upsbridge.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Configuration")]
pub struct ConfigSpec {
    pub mqtt: Option<Located<MqttSpec>>,
    /// Discovery, which is on by default. `false` turns it off.
    #[serde(default, deserialize_with = "flag_or_section")]
    #[schemars(schema_with = "flag_or_section_schema")]
    pub homeassistant: Option<HomeAssistantSpec>,
    #[serde(default)]
    pub ups: Vec<Located<UpsSpec>>,
    /// A server for Network UPS Tools' clients. Off unless present.
    #[serde(default, deserialize_with = "present")]
    pub nut: Option<Located<nut::Spec>>,
    /// The status page, the JSON API and the metrics. Off unless present.
    #[serde(default, deserialize_with = "present")]
    pub http: Option<Located<http::Spec>>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MqttSpec {
    /// mqtt://host:1883 or mqtts://host:8883.
    pub url: Option<Located<Secret>>,
    pub username: Option<Text>,
    #[serde(default, deserialize_with = "not_null")]
    pub password: Option<Secret>,
    pub password_file: Option<Located<Text>>,
    /// Trust these certificates instead of the system's.
    pub ca_file: Option<Located<Text>>,
    /// A client certificate.
    pub cert_file: Option<Located<Text>>,
    /// The client certificate's key.
    pub key_file: Option<Located<Text>>,
    /// "upsbridge" by default.
    pub base_topic: Option<Topic>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HomeAssistantSpec {
    pub enabled: Option<Flag>,
    /// "homeassistant" by default.
    pub prefix: Option<Topic>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpsSpec {
    /// Names the UPS in topics. "ups" by default.
    pub id: Option<Located<Id>>,
    /// For people.
    pub name: Option<Text>,
    /// A serial port, tcp://host:502 or raw://host:4001.
    pub device: Option<Device>,
    /// A built-in mapping's name, or a file.
    pub mapping: Option<Located<Text>>,
    /// The Modbus address.
    pub unit: Option<UnitId>,
    pub baud: Option<Baud>,
    pub mode: Option<Mode>,
    pub parity: Option<Parity>,
    pub data_bits: Option<DataBits>,
    pub stop_bits: Option<StopBits>,
    /// The wait for a reply's first byte.
    pub timeout: Option<Timeout>,
    /// Stay offline unless the device fits the mapping. On by default.
    pub identity_check: Option<Flag>,
    /// The table's number for wire address 0, where the mapping has several.
    pub address_base: Option<Located<Address>>,
    /// The zone of the UPS's clock, as in Europe/Berlin.
    pub timezone: Option<Located<Text>>,
    /// Thresholds, besides the UPS's own flag.
    pub battery_low: Option<ThresholdsSpec>,
    /// Classes (routine, settings) and names. [routine] by default; [] is read-only.
    #[serde(default, deserialize_with = "present")]
    pub commands: Option<Located<OneOrMany<Text>>>,
    pub poll: Option<PollSpec>,
    /// For each kind of measurement, the change that is not worth sending at once.
    #[schemars(with = "Option<IndexMap<String, Deadband>>")]
    pub deadband: Option<IndexMap<Quantity, Deadband>>,
}

/// A section with nothing under it is still there.
fn present<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<Option<Located<T>>, D::Error> {
    let Located { value, place } = Located::<Option<T>>::deserialize(deserializer)?;
    Ok(Some(Located { value: value.unwrap_or_default(), place }))
}

/// To YAML, `password: #abc` is no password at all.
fn not_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Secret>, D::Error> {
    Secret::deserialize(deserializer).map(Some)
}

fn flag_or_section<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<HomeAssistantSpec>, D::Error> {
    struct Either;
    impl<'de> de::Visitor<'de> for Either {
        type Value = HomeAssistantSpec;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("true, false, or a section with `prefix`")
        }
        fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
            Ok(HomeAssistantSpec::default())
        }
        fn visit_bool<E: de::Error>(self, enabled: bool) -> Result<Self::Value, E> {
            Ok(HomeAssistantSpec { enabled: Some(Flag(enabled)), prefix: None })
        }
        fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
            self.visit_bool(parse_discreetly::<Flag>(text).map_err(E::custom)?.0)
        }
        fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
            HomeAssistantSpec::deserialize(MapAccessDeserializer::new(map))
        }
    }
    deserializer.deserialize_any(Either).map(Some)
}

fn flag_or_section_schema(generator: &mut schemars::SchemaGenerator) -> Schema {
    json_schema!({"anyOf": [{"type": ["boolean", "null"]}, generator.subschema_for::<HomeAssistantSpec>()]})
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Id(pub String);

impl Scalar for Id {
    fn parse(text: &str) -> Result<Self, String> {
        let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_-".contains(c);
        if (1..=64).contains(&text.len()) && text.chars().all(allowed) {
            return Ok(Self(text.into()));
        }
        Err(format!(
            "`{}` can't be an id; use up to 64 of a-z, 0-9, _ and -, and put the rest in `name`",
            excerpt(text)
        ))
    }

    fn schema() -> Schema {
        json_schema!({"type": ["string", "integer"], "pattern": "^[a-z0-9_-]{1,64}$"})
    }
}
scalar_serde!(Id);

/// The start of some topics.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topic(pub String);

impl Scalar for Topic {
    fn parse(text: &str) -> Result<Self, String> {
        let topic = text.trim_end_matches('/');
        let is_forbidden = |c: char| c.is_control() || "+#".contains(c);
        if (1..=128).contains(&topic.len()) && !topic.starts_with('$') && !topic.contains(is_forbidden) {
            return Ok(Self(topic.into()));
        }
        Err(format!(
            "`{}` can't start a topic; use up to 128 characters, with no + or # and no $ in front",
            excerpt(text)
        ))
    }

    fn schema() -> Schema {
        json_schema!({"type": ["string", "integer"], "pattern": "^[^+#$][^+#]*$"})
    }
}
scalar_serde!(Topic);

/// Where a server listens: `address:port`, or a port alone for loopback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listen(pub SocketAddr);

impl Scalar for Listen {
    fn parse(text: &str) -> Result<Self, String> {
        let loopback = IpAddr::from(Ipv4Addr::LOCALHOST);
        let address = match (text.parse::<u16>(), split_host(text)) {
            (Ok(port), _) => Some((loopback, port).into()),
            (_, Some(("localhost", Some(port)))) => Some((loopback, port).into()),
            _ => text.parse().ok(),
        };
        address.map(Self).ok_or_else(|| {
            format!(
                "`{}` is not an address to listen on; write 127.0.0.1:PORT, or 0.0.0.0:PORT for all networks",
                excerpt(text)
            )
        })
    }

    fn schema() -> Schema {
        json_schema!({"type": ["string", "integer"], "examples": ["127.0.0.1:8080"]})
    }
}
scalar_serde!(Listen);
