//! The settings that the MQTT output is started with.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::deadband::Deadbands;
use super::discovery_lock::DiscoveryLock;
use crate::text::Secret;
use crate::ups::UpsSettings;

pub struct Settings {
    pub broker: Arc<Broker>,
    /// By the UPS's id.
    pub deadbands: HashMap<String, Deadbands>,
    /// The ids of all UPSs, in the configuration's order.
    pub ids: Vec<String>,
    pub discovery_lock: DiscoveryLock,
    pub bridge: BridgeId,
}

impl Settings {
    pub(super) fn deadbands_of(&self, ups: &UpsSettings) -> Deadbands {
        self.deadbands.get(&ups.id).cloned().unwrap_or_default()
    }
}

/// Reads the broker's password and certificates from their files. A call blocks, for a few seconds at most.
pub type ReadCredentials = dyn Fn() -> Result<Credentials, String> + Send + Sync;

pub struct Broker {
    pub host: String,
    pub port: u16,
    /// The credentials as read at the start or at the last reload.
    pub credentials: Credentials,
    /// Rereads the credential files, which may be renewed while the bridge runs. `None` if there are no such files.
    pub read_credentials: Option<Arc<ReadCredentials>>,
    pub client_id: Option<ClientId>,
    pub base_topic: String,
    pub discovery: bool,
    pub discovery_prefix: String,
    /// The longest time between two messages on `state`.
    pub republish: Option<Duration>,
}

impl Broker {
    pub fn has_address_of(&self, other: &Self) -> bool {
        (&self.host, self.port, self.credentials.tls.is_some())
            == (&other.host, other.port, other.credentials.tls.is_some())
    }
}

pub enum ClientId {
    Whole(String),
    /// The UPS's id is appended, because each UPS has its own connection.
    Prefix(String),
}

#[derive(Clone)]
pub struct Credentials {
    pub login: Option<Login>,
    pub tls: Option<Arc<rustls::ClientConfig>>,
    /// A hash of the files behind `tls`, which can't itself be compared.
    pub certificates_hash: u64,
}

impl PartialEq for Credentials {
    fn eq(&self, other: &Self) -> bool {
        (&self.login, self.certificates_hash) == (&other.login, other.certificates_hash)
    }
}

#[derive(Clone, PartialEq)]
pub struct Login {
    pub username: String,
    pub password: Secret,
}

/// The URL without the login, so that it can be logged.
impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.credentials.tls.is_some() { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

/// Identifies one run of one bridge. A bridge that started earlier has a smaller id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BridgeId {
    started: i64,
    random: u32,
}

impl BridgeId {
    pub fn new(started: Timestamp) -> Self {
        Self { started: started.as_millisecond(), random: fastrand::u32(..) }
    }
}
