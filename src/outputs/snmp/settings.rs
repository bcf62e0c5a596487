//! The SNMP agent's settings.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use async_snmp::AuthProtocol;

use crate::outputs::Network;
use crate::servers::ServerSettings;
use crate::text::{Scalar, Secret, excerpt, keyword, scalar_serde, split_host};

const TRAP_PORT: u16 = 162;

pub struct Settings {
    pub listen: SocketAddr,
    /// `None` turns v1 and v2c off. That includes a placeholder, and a file that can't be read yet.
    pub community: Option<Secret>,
    pub users: Vec<User>,
    pub allow: Option<Vec<Network>>,
    pub trap_receivers: Vec<TrapReceiver>,
    /// `None` while the community or user that traps are sent with is locked.
    pub trap_login: Option<Login>,
    pub description: Option<String>,
    pub contact: String,
    pub location: String,
    pub servers: Vec<Arc<ServerSettings>>,
}

/// An SNMPv3 user. The cipher is always AES-128.
#[derive(Clone, Debug, PartialEq)]
pub struct User {
    pub name: String,
    pub auth: Auth,
    pub auth_password: Secret,
    pub privacy_password: Secret,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Login {
    Community(Secret),
    User(User),
}

keyword! {
    pub enum Auth { Sha256 = "sha256", Sha1 = "sha1" }
}

impl Auth {
    pub(super) fn protocol(self) -> AuthProtocol {
        match self {
            Self::Sha256 => AuthProtocol::Sha256,
            Self::Sha1 => AuthProtocol::Sha1,
        }
    }
}

/// Where traps go, as `host:port`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TrapReceiver(String);

impl Scalar for TrapReceiver {
    fn parse(text: &str) -> Result<Self, String> {
        match split_host(text) {
            // A port alone would pass for an IPv4 address.
            Some((host, port)) if port != Some(0) && host.parse::<u32>().is_err() => {
                Ok(Self(format!("{}:{}", host.to_ascii_lowercase(), port.unwrap_or(TRAP_PORT))))
            }
            _ => Err(format!(
                "`{}` is not a trap receiver; write nms.example.org, 192.168.1.5:162 or \"[2001:db8::5]:162\"",
                excerpt(text)
            )),
        }
    }
}
scalar_serde!(TrapReceiver, {"type": "string", "examples": ["nms.example.org:162"]});

impl fmt::Display for TrapReceiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
