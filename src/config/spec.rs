//! The configuration file as it is written. The comments here become the JSON Schema's descriptions.

use std::fmt;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, json_schema};
use serde::de::value::MapAccessDeserializer;
use serde::{Deserialize, Deserializer, de};

use super::scalars::{ClientAddress, ClientName, Gap, Id, Listen, PeriodOrOff, Topic, WakeAddress};
use crate::mapping::spec::{Address, AnyUnitId, PollSpec, Timeout};
use crate::mapping::vocabulary::Quantity;
use crate::mapping::{Baud, ChargeThreshold, DataBits, Mode, Parity, Severity, StopBits, ThresholdsSpec};
use crate::outputs::Network;
use crate::outputs::http::Host;
use crate::outputs::mqtt::Deadband;
use crate::outputs::nut::{ExtraFlag, Role};
use crate::outputs::{notify, snmp};
use crate::servers::MacAddress;
use crate::text::{Flag, InputError, Located, OneOrMany, Period, Secret, Text, Whole, parse_redacted};
use crate::ups::{Device, ScheduleOrOff};

const DAY_IN_MS: u64 = 86_400_000;
const MONTH_IN_MS: u64 = 30 * DAY_IN_MS;

/// The configuration of upsbridge.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Configuration")]
pub struct ConfigSpec {
    pub mqtt: Option<Located<MqttSpec>>,
    /// Home Assistant's MQTT discovery, which is on by default. `false` turns it off.
    #[serde(default, deserialize_with = "flag_or_section")]
    #[schemars(schema_with = "flag_or_section_schema")]
    pub homeassistant: Option<HomeAssistantSpec>,
    #[serde(default)]
    pub ups: Vec<Located<UpsSpec>>,
    /// The hosts that the bridge stops in an outage, in their order, and wakes afterwards.
    pub servers: Option<Vec<Located<ServerSpec>>>,
    /// A server for Network UPS Tools' clients. Off unless present.
    #[serde(default, deserialize_with = "present")]
    pub nut: Option<Located<NutSpec>>,
    /// The status page, the JSON API and the metrics. Off unless present.
    #[serde(default, deserialize_with = "present")]
    pub http: Option<Located<HttpSpec>>,
    /// A read-only SNMP agent for the UPS-MIB, with traps. Off unless present.
    #[serde(default, deserialize_with = "present")]
    pub snmp: Option<Located<SnmpSpec>>,
    /// Where messages about outages and alarms go: ntfy, mail or a webhook. Also heartbeats.
    pub notify: Option<Vec<Located<TargetSpec>>>,
    /// The folder of the history and the saved state. By default $STATE_DIRECTORY, or ~/.local/state/upsbridge.
    pub state_dir: Option<Located<Text>>,
}

impl ConfigSpec {
    pub fn has_output(&self) -> bool {
        // Every field is named, so that the compiler points here when a section is added.
        let Self { http, mqtt: _, nut: _, snmp: _, servers: _, notify: _, homeassistant: _, ups: _, state_dir: _ } =
            self;
        self.can_stop_servers() || http.is_some() || !self.targets().is_empty()
    }

    pub fn can_stop_servers(&self) -> bool {
        let has_command = self.servers().iter().any(|server| server.stop_command.is_some());
        self.mqtt.is_some() || self.nut.is_some() || self.snmp.is_some() || has_command
    }

    pub fn targets(&self) -> &[Located<TargetSpec>] {
        self.notify.as_deref().unwrap_or_default()
    }

    pub fn servers(&self) -> &[Located<ServerSpec>] {
        self.servers.as_deref().unwrap_or_default()
    }
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MqttSpec {
    /// mqtt://host:1883 or mqtts://host:8883.
    pub url: Option<Located<Secret>>,
    pub username: Option<Text>,
    #[serde(default, deserialize_with = "not_null")]
    pub password: Option<Secret>,
    pub password_file: Option<Located<Text>>,
    /// Trust these certificates instead of the system's: a CA's, or the broker's own.
    pub ca_file: Option<Located<Text>>,
    /// A client certificate.
    pub cert_file: Option<Located<Text>>,
    /// The client certificate's key.
    pub key_file: Option<Located<Text>>,
    /// The prefix of all topics. "upsbridge" by default.
    pub base_topic: Option<Topic>,
    /// The MQTT client id, if the broker requires a particular one. With several UPSs, each appends _ and its id.
    pub client_id: Option<ClientName>,
    /// Send `state` at least this often, as for a time-series database. Off by default.
    pub republish: Option<PeriodOrOff>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HomeAssistantSpec {
    pub enabled: Option<Flag>,
    /// The discovery prefix. "homeassistant" by default.
    pub prefix: Option<Topic>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpsSpec {
    /// Names the UPS in topics. "ups" by default.
    pub id: Option<Located<Id>>,
    /// The display name.
    pub name: Option<Text>,
    /// A serial port, tcp://host:502 or raw://host:4001.
    pub device: Option<Device>,
    /// A built-in mapping's name, or a file.
    pub mapping: Option<Located<Text>>,
    /// The Modbus address. 0 is only for tcp://.
    pub unit: Option<Located<AnyUnitId>>,
    pub baud: Option<Baud>,
    pub mode: Option<Mode>,
    pub parity: Option<Parity>,
    pub data_bits: Option<DataBits>,
    pub stop_bits: Option<StopBits>,
    /// Let the kernel switch the RS-485 transceiver's direction with RTS, as some HATs need. Off by default.
    pub rs485: Option<Flag>,
    /// The response timeout: how long to wait for a reply's first byte.
    pub timeout: Option<Timeout>,
    /// The minimum delay between a reply and the next request. Learned if not given.
    pub gap: Option<Gap>,
    /// Stay offline unless the device fits the mapping. On by default.
    pub identity_check: Option<Flag>,
    /// The register number in the vendor's table that is address 0 on the wire, if the mapping allows several.
    pub address_base: Option<Located<Address>>,
    /// The time zone of the UPS's clock, its schedule and its messages, as in Europe/Berlin.
    pub timezone: Option<Located<Text>>,
    /// The charge and runtime at which servers stop, besides the UPS's own low-battery flag. By default 20 % and 5m.
    pub battery_low: Option<ThresholdsSpec>,
    /// Servers stop once the battery has fed the load this long without a break. Off by default.
    pub shutdown_after: Option<PeriodOrOff>,
    /// The allowed commands, by class (routine, settings) or by name. [routine] by default; [] is read-only.
    #[serde(default, deserialize_with = "present")]
    pub commands: Option<Located<OneOrMany<Text>>>,
    /// When to test the battery, as a cron expression: "0 9 1 * *" is 9:00 on the first of each month. Off by default.
    pub battery_test_schedule: Option<Located<ScheduleOrOff>>,
    pub poll: Option<PollSpec>,
    /// For each kind of measurement, how much a value may change without being published at once.
    #[schemars(with = "Option<IndexMap<String, Deadband>>")]
    pub deadband: Option<IndexMap<Quantity, Deadband>>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Server")]
pub struct ServerSpec {
    /// NUT serves the server as a UPS of this name.
    pub name: Located<Text>,
    /// The ids of the UPSs that power it. By default the only UPS.
    pub feeds: Option<Located<OneOrMany<Located<Text>>>>,
    /// How many of the feeds must carry it. 1 by default.
    pub needs: Option<Located<Whole<1, 1000>>>,
    /// A feed calls for this server to stop after this long on battery. The UPS's rule applies too.
    pub shutdown_after: Option<PeriodOrOff>,
    /// Earlier thresholds for this server, on each feed. The UPS's rule applies too.
    pub battery_low: Option<ThresholdsSpec>,
    /// How long it needs from being told until it is off. 1m by default.
    pub takes: Option<StopTime>,
    /// The servers that must have stopped before it does.
    pub after: Option<Located<OneOrMany<Located<Text>>>>,
    /// The IP address of a NUT client that can only ask for a fixed UPS name, such as a NAS.
    pub address: Option<Located<ClientAddress>>,
    /// Wake-on-LAN, and the conditions for waking.
    #[serde(default, deserialize_with = "present")]
    pub wake: Option<Located<WakeSpec>>,
    /// A program and its arguments that shut the server down. It runs with no shell.
    #[serde(default, deserialize_with = "present")]
    #[schemars(with = "Option<OneOrMany<Text>>")]
    pub stop_command: Option<CommandSpec>,
    /// A program and its arguments that switch the server on. It runs with no shell.
    #[serde(default, deserialize_with = "present")]
    #[schemars(with = "Option<OneOrMany<Text>>")]
    pub wake_command: Option<CommandSpec>,
}

pub type StopTime = Period<0, DAY_IN_MS>;

/// Not `Text`, which would trim the arguments.
pub type CommandSpec = Located<OneOrMany<String>>;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Wake")]
pub struct WakeSpec {
    /// The MAC address of the server's network card, with colons or dashes.
    pub mac: Option<MacAddress>,
    /// Where the packet is sent. 255.255.255.255:9 by default.
    pub address: Option<WakeAddress>,
    /// How long the mains must have been steady. 2m by default.
    pub after: Option<Period<0, DAY_IN_MS>>,
    /// The charge that the battery must have, or `off`. By default 10 points above the server's threshold, at most 90.
    pub charge: Option<ChargeThreshold>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "nut")]
pub struct NutSpec {
    /// 127.0.0.1:3493 by default. Other hosts need 0.0.0.0:3493.
    pub listen: Option<Listen>,
    /// The logins. There are none by default, and reading needs none.
    pub users: Option<Vec<Located<UserSpec>>>,
    /// Extra UPS names, as ALIAS: ID or ALIAS: SERVER, for a client that only accepts a fixed name.
    pub aliases: Option<IndexMap<String, Located<Text>>>,
    /// Extra flags to report in ups.status. None by default, since they can stop hosts while the mains is present.
    pub extra_flags: Option<OneOrMany<ExtraFlag>>,
    /// The delays of the instant command shutdown.reboot.graceful.
    pub shutdown_restart: Option<Located<RestartSpec>>,
    /// The delay of the instant command shutdown.return.
    pub shutdown_return: Option<Located<ReturnSpec>>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NutUser")]
pub struct UserSpec {
    pub name: Text,
    pub password: Option<Secret>,
    pub password_file: Option<Located<Text>>,
    /// "secondary" by default. A primary can make every client shut down.
    pub role: Option<Role>,
    /// May run the commands that a UPS's `commands` enables, guarded ones too. Off by default.
    pub commands: Option<Flag>,
    /// This login's hosts stop once the battery has fed the load this long. The UPS's rule applies too.
    pub shutdown_after: Option<PeriodOrOff>,
    /// Earlier thresholds for this login's hosts. The UPS's rule applies too.
    pub battery_low: Option<ThresholdsSpec>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NutShutdownRestart")]
pub struct RestartSpec {
    /// The time until the output turns off, which must cover the slowest host's shutdown.
    pub delay: Period<0, MONTH_IN_MS>,
    /// How long the output stays off.
    pub restart_after: Period<0, MONTH_IN_MS>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NutShutdownReturn")]
pub struct ReturnSpec {
    /// The time until the output turns off, which must cover the slowest host's shutdown. 2m by default.
    pub delay: Period<0, MONTH_IN_MS>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "http")]
pub struct HttpSpec {
    /// 127.0.0.1:8080 by default.
    pub listen: Option<Listen>,
    /// Ask for this password, with any user name.
    #[serde(default, deserialize_with = "present")]
    pub password: Option<Located<Option<Secret>>>,
    /// A file that holds the password.
    #[serde(default, deserialize_with = "present")]
    pub password_file: Option<Located<Option<Located<Text>>>>,
    /// Answer only these addresses and networks, as in 192.168.1.0/24.
    pub allow: Option<Located<OneOrMany<Network>>>,
    /// Host names to accept besides IP addresses, localhost and this machine's names.
    /// If a password is set and this is not, any name is accepted.
    #[serde(default, deserialize_with = "present")]
    pub hosts: Option<Located<OneOrMany<Host>>>,
    /// A mistake outside this section that may have left the page unprotected, and therefore locks it.
    #[serde(skip)]
    pub locked_by: Option<InputError>,
    /// The proxy under `allow` checks a login of its own, as Home Assistant's ingress does.
    #[serde(skip)]
    pub is_behind_login: bool,
}

impl HttpSpec {
    /// The values of `password` and `password_file`. A key that is present with no value gives `None` too.
    pub fn password_and_file(&self) -> (Option<&Secret>, Option<&Located<Text>>) {
        (
            self.password.as_ref().and_then(|key| key.value.as_ref()),
            self.password_file.as_ref().and_then(|key| key.value.as_ref()),
        )
    }
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "snmp")]
pub struct SnmpSpec {
    /// 127.0.0.1:161 by default. Other hosts need 0.0.0.0:161.
    pub listen: Option<Listen>,
    /// The community for SNMPv1 and v2c. There is none by default.
    #[serde(default, deserialize_with = "not_null")]
    pub community: Option<Secret>,
    /// A file that holds the community.
    pub community_file: Option<Located<Text>>,
    /// The users for SNMPv3, who must authenticate and encrypt.
    pub users: Option<Vec<Located<SnmpUserSpec>>>,
    /// Where traps go, as HOST or HOST:PORT. The port is 162 by default.
    pub traps: Option<Located<OneOrMany<snmp::TrapReceiver>>>,
    /// Give data only to these addresses and networks, as in 192.168.1.0/24.
    #[serde(default, deserialize_with = "present")]
    pub allow: Option<Located<OneOrMany<Network>>>,
    /// sysDescr. By default "upsbridge" and its version.
    pub description: Option<Located<Text>>,
    /// sysContact.
    pub contact: Option<Located<Text>>,
    /// sysLocation.
    pub location: Option<Located<Text>>,
    /// A mistake outside this section that may have left out `allow`, and therefore locks the agent.
    #[serde(skip)]
    pub locked_by: Option<InputError>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "SnmpUser")]
pub struct SnmpUserSpec {
    pub name: Text,
    /// "sha256" by default.
    pub auth: Option<snmp::Auth>,
    /// At least 8 characters.
    #[serde(default, deserialize_with = "not_null")]
    pub auth_password: Option<Secret>,
    pub auth_password_file: Option<Located<Text>>,
    /// At least 8 characters. The cipher is AES-128.
    #[serde(default, deserialize_with = "not_null")]
    pub privacy_password: Option<Secret>,
    pub privacy_password_file: Option<Located<Text>>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NotifyTarget")]
pub struct TargetSpec {
    #[serde(rename = "type")]
    pub kind: notify::Kind,
    /// https://... for ntfy (with the topic), a webhook or a heartbeat; smtp://host:587 or smtps://host:465 for mail.
    pub url: Option<Located<Secret>>,
    /// The least severity that is sent. "warning" by default.
    pub level: Option<Severity>,
    /// How often a heartbeat is sent. 1m by default.
    pub every: Option<HeartbeatPeriod>,
    /// An access token, sent as `Authorization: Bearer`.
    #[serde(default, deserialize_with = "not_null")]
    pub token: Option<Secret>,
    pub token_file: Option<Located<Text>>,
    pub username: Option<Text>,
    #[serde(default, deserialize_with = "not_null")]
    pub password: Option<Secret>,
    pub password_file: Option<Located<Text>>,
    /// The mail's sender. By default the `username`, if that is an address.
    pub from: Option<Located<Text>>,
    /// The mail's recipients.
    pub to: Option<Located<OneOrMany<Text>>>,
    /// Trust this CA's certificate instead of the system's.
    pub ca_file: Option<Located<Text>>,
}

pub type HeartbeatPeriod = Period<1000, DAY_IN_MS>;

impl TargetSpec {
    pub fn new(kind: notify::Kind) -> Self {
        let (url, level, every, token, token_file, username, password, password_file, from, to, ca_file) =
            Default::default();
        Self { kind, url, level, every, token, token_file, username, password, password_file, from, to, ca_file }
    }
}

/// Deserializes a key with no value, such as a bare `nut:`, as present with the default value.
fn present<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<Option<Located<T>>, D::Error> {
    let Located { value, place } = Located::<Option<T>>::deserialize(deserializer)?;
    Ok(Some(Located { value: value.unwrap_or_default(), place }))
}

/// Refuses a key with no value, since YAML reads `password: #abc` as null followed by a comment.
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
            self.visit_bool(parse_redacted::<Flag>(text).map_err(E::custom)?.0)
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
