//! Every name that one UPS has on the broker. `module` is 0 for the UPS itself.

use super::Broker;
use crate::mapping::spec::MAX_MODULES;

#[derive(Clone, Debug)]
pub struct Topics {
    root: String,
    discovery_prefix: String,
    node: String,
}

impl Topics {
    pub fn new(broker: &Broker, id: &str) -> Self {
        // With `_` escaped in the base topic, no two bases and ids give the same node.
        let escape =
            |byte: u8| if byte.is_ascii_alphanumeric() { char::from(byte).to_string() } else { format!("-{byte:02x}") };
        let base: String = broker.base_topic.bytes().map(escape).collect();
        Self {
            root: format!("{}/{id}", broker.base_topic),
            discovery_prefix: broker.discovery_prefix.clone(),
            node: format!("{base}_{id}"),
        }
    }

    /// The client id, and the start of Home Assistant's ids. An id has no capitals, so `M` is free.
    pub fn node(&self, module: u8) -> String {
        if module == 0 { self.node.clone() } else { format!("{}_M{module}", self.node) }
    }

    /// A topic under the UPS's own.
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

    pub fn discovery(&self, module: u8) -> String {
        format!("{}/device/{}/config", self.discovery_prefix, self.node(module))
    }

    /// Of the UPS and of every module that any mapping can have. No wildcard matches only these.
    pub fn all_discovery(&self) -> impl Iterator<Item = (u8, String)> {
        (0..=MAX_MODULES as u8).map(|module| (module, self.discovery(module)))
    }

    pub fn home_assistant_status(&self) -> String {
        format!("{}/status", self.discovery_prefix)
    }
}
