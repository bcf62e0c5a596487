//! What the MQTT output is started with.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::deadband::Deadbands;
use crate::text::Secret;

pub struct Settings {
    pub broker: Arc<Broker>,
    /// By the UPS's id.
    pub deadbands: HashMap<String, Deadbands>,
}

pub struct Broker {
    pub host: String,
    pub port: u16,
    pub login: Option<(String, Secret)>,
    pub tls: Option<Arc<rustls::ClientConfig>>,
    pub base_topic: String,
    pub discovery: bool,
    pub discovery_prefix: String,
}

/// With no login, so that it can be logged.
impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.tls.is_some() { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}
