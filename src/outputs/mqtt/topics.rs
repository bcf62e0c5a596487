//! The topics, client id and Home Assistant ids of one UPS and its servers. `module` is 0 for the UPS itself.

use percent_encoding::percent_decode_str;

use super::{Broker, ClientId};
use crate::mapping::spec::MAX_MODULES;
use crate::mapping::vocabulary::SHUTDOWN_NEEDED;

/// The most messages that one device's discovery can be split into.
pub const MAX_PARTS: usize = 256;
/// The most filters that a search subscribes to at one time. Some brokers allow a client only 50 in all.
pub const MAX_FILTERS: usize = 22;
/// Home Assistant sends its birth message here whatever its discovery prefix, unless its user has changed that too.
const DEFAULT_STATUS: &str = "homeassistant/status";

#[derive(Clone, Debug, PartialEq)]
pub struct Topics {
    base_topic: String,
    root: String,
    discovery_prefix: String,
    node: String,
    client_id: String,
}

impl Topics {
    pub fn new(broker: &Broker, id: &str) -> Self {
        let node = node_of(&broker.base_topic, id);
        Self {
            client_id: match &broker.client_id {
                None => node.clone(),
                Some(ClientId::Whole(whole)) => whole.clone(),
                Some(ClientId::Prefix(prefix)) => format!("{prefix}_{id}"),
            },
            base_topic: broker.base_topic.clone(),
            root: format!("{}/{id}", broker.base_topic),
            discovery_prefix: broker.discovery_prefix.clone(),
            node,
        }
    }

    pub fn client_id(&self) -> &str {
        &self.client_id
    }

    /// The prefix of Home Assistant's ids. A UPS's id has no capitals, so `_M` (module) and `_P` (part) can't clash.
    pub fn node(&self, module: u8) -> String {
        if module == 0 { self.node.clone() } else { format!("{}_M{module}", self.node) }
    }

    /// The topic `<base topic>/<id>/<rest>`.
    pub fn own(&self, rest: &str) -> String {
        format!("{}/{rest}", self.root)
    }

    /// The reverse of [`own`](Self::own).
    pub fn strip<'a>(&self, topic: &'a str) -> Option<&'a str> {
        topic.strip_prefix(&self.root)?.strip_prefix('/')
    }

    pub fn of(&self, module: u8, rest: &str) -> String {
        if module == 0 { self.own(rest) } else { format!("{}/module/{module}/{rest}", self.root) }
    }

    pub fn availability(&self, module: u8) -> String {
        self.of(module, "availability")
    }

    pub fn value(&self, module: u8, key: &str) -> String {
        self.of(module, &format!("state/{key}"))
    }

    pub fn command(&self, name: &str) -> String {
        self.own(&format!("command/{name}"))
    }

    pub fn held(&self, command: &str, field: &str) -> String {
        self.own(&format!("held/{command}/{field}"))
    }

    /// The topic `<base topic>/server/<rest>`.
    pub fn servers(&self, rest: &str) -> String {
        format!("{}/server/{rest}", self.base_topic)
    }

    pub fn server_verdict(&self, name: &str) -> String {
        self.servers(&format!("{name}/{SHUTDOWN_NEEDED}"))
    }

    /// A configuration without servers may have a UPS with the id `server`, whose topics don't count.
    pub fn is_server_verdict(&self, topic: &str) -> bool {
        let is_under_servers = topic.strip_prefix(&self.base_topic).is_some_and(|rest| rest.starts_with("/server/"));
        is_under_servers && topic.ends_with(SHUTDOWN_NEEDED) && self.strip(topic).is_none()
    }

    /// A server's id in Home Assistant, whichever UPS publishes it. No UPS's id starts with a capital.
    pub fn server_node(&self, name: &str) -> String {
        node_of(&self.base_topic, &format!("S{}", escape(&name.to_ascii_lowercase())))
    }

    pub fn server_discovery(&self, name: &str) -> String {
        self.home_assistant(&format!("binary_sensor/{}/config", self.server_node(name)))
    }

    /// A topic under the discovery prefix.
    pub fn home_assistant(&self, rest: &str) -> String {
        format!("{}/{rest}", self.discovery_prefix)
    }

    pub fn discovery(&self, module: u8) -> String {
        self.discovery_part(module, 0)
    }

    /// One part of a device's discovery. With most brokers, everything fits in part 0.
    pub fn discovery_part(&self, module: u8, part: usize) -> String {
        let suffix = if part == 0 { String::new() } else { format!("_P{}", part + 1) };
        self.home_assistant(&format!("device/{}{suffix}/config", self.node(module)))
    }

    /// The reverse of [`discovery_part`](Self::discovery_part): returns the module and the part.
    pub fn parse_discovery(&self, topic: &str) -> Option<(u8, usize)> {
        let rest = self.device_in(topic)?.strip_prefix(&self.node)?;
        let (rest, number) = rest.split_once("_P").unwrap_or((rest, "1"));
        let module: u8 = rest.strip_prefix("_M").unwrap_or("0").parse().ok()?;
        let part = number.parse::<usize>().ok()?.checked_sub(1)?;
        let is_possible = i64::from(module) <= MAX_MODULES && part < MAX_PARTS;
        (is_possible && self.discovery_part(module, part) == topic).then_some((module, part))
    }

    /// The part after `topic`. No wildcard matches only our parts, so each is looked up once the one before is found.
    pub fn next_part(&self, topic: &str) -> Option<String> {
        self.parse_discovery(topic).map(|(module, part)| self.discovery_part(module, part + 1))
    }

    /// The first part of the UPS and of every module that any mapping can have.
    pub fn all_discovery(&self) -> impl Iterator<Item = String> {
        (0..=MAX_MODULES as u8).map(|module| self.discovery(module))
    }

    /// Filters for the topics where an earlier run may have left a stale retained message.
    pub fn leftover_filters(&self) -> Vec<String> {
        vec![self.own("state/+"), self.own("module/+/availability")]
    }

    /// The module whose `availability` this is.
    pub fn parse_module_availability(&self, topic: &str) -> Option<u8> {
        let number = self.strip(topic)?.strip_prefix("module/")?.strip_suffix("/availability")?;
        number.parse::<u8>().ok().filter(|&number| (1..=MAX_MODULES).contains(&number.into()))
    }

    /// The discovery topic that a UPS would have under another base topic.
    pub fn discovery_elsewhere(&self, base_topic: &str, id: &str) -> String {
        self.home_assistant(&format!("device/{}/config", node_of(base_topic, id)))
    }

    /// The base topic and the id that a discovery topic stands for, if that base topic is not ours.
    pub fn parse_foreign_discovery<'a>(&self, topic: &'a str) -> Option<(String, &'a str)> {
        let (base, id) = self.device_in(topic)?.split_once('_')?;
        let is_ours = self.node.split_once('_').is_some_and(|(own, _)| own == base);
        (!is_ours).then(|| (percent_decode_str(&base.replace('-', "%")).decode_utf8_lossy().into(), id))
    }

    /// Where Home Assistant says that it has started: under our prefix, and under the default one.
    pub fn birth_topics(&self) -> Vec<String> {
        let mut topics = vec![self.home_assistant("status"), DEFAULT_STATUS.into()];
        topics.dedup();
        topics
    }

    fn device_in<'a>(&self, topic: &'a str) -> Option<&'a str> {
        topic.strip_prefix(&self.discovery_prefix)?.strip_prefix("/device/")?.strip_suffix("/config")
    }
}

/// Escapes `_` in the base topic, so that no two pairs of base topic and id give the same node.
fn node_of(base_topic: &str, id: &str) -> String {
    format!("{}_{id}", escape(base_topic))
}

/// Writes each byte that is not a letter or a digit as `-` and two hex digits.
fn escape(text: &str) -> String {
    let escape =
        |byte: u8| if byte.is_ascii_alphanumeric() { char::from(byte).to_string() } else { format!("-{byte:02x}") };
    text.bytes().map(escape).collect()
}
