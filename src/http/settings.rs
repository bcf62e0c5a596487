//! The `http` section.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::Path;

use schemars::{JsonSchema, Schema, json_schema};
use serde::Deserialize;

use crate::config::Secret;
use crate::config::spec::Listen;
use crate::text::{InputError, Located, OneOrMany, Scalar, Text, excerpt, scalar_serde};

const DEFAULT_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "http")]
pub struct Spec {
    /// 127.0.0.1:8080 by default.
    pub listen: Option<Listen>,
    /// Ask for this password, with any user name.
    pub password: Option<Secret>,
    /// A file that holds the password.
    pub password_file: Option<Located<Text>>,
    /// Answer only these addresses and networks, as in 192.168.1.0/24.
    pub allow: Option<Located<OneOrMany<Network>>>,
}

pub struct Settings {
    pub(super) address: SocketAddr,
    pub(super) password: Option<Secret>,
    pub(super) allow: Option<Vec<Network>>,
}

impl Settings {
    pub fn new(spec: Located<Spec>, folder: &Path) -> Result<Self, InputError> {
        let password = Secret::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), folder)?;
        if password.as_ref().is_some_and(|password| password.expose().is_empty()) {
            return Err(spec.place.error("`password` is empty; give one, or take the key out"));
        }
        if let Some(allow) = spec.allow.as_ref().filter(|allow| allow.0.is_empty()) {
            return Err(allow.place.error("an empty `allow` lets nobody in; list some addresses, or take the key out"));
        }
        Ok(Self {
            address: spec.listen.map_or(DEFAULT_ADDRESS, |listen| listen.0),
            password,
            allow: spec.value.allow.map(|allow| allow.value.0),
        })
    }
}

/// One address, or all that share its first `prefix` bits.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    address: IpAddr,
    prefix: u32,
}

impl Network {
    pub(super) fn contains(self, client: IpAddr) -> bool {
        // A socket on `[::]` shows IPv4 clients as `::ffff:a.b.c.d`.
        match (self.address, client.to_canonical()) {
            (IpAddr::V4(own), IpAddr::V4(other)) => (own.to_bits() ^ other.to_bits()).leading_zeros() >= self.prefix,
            (IpAddr::V6(own), IpAddr::V6(other)) => (own.to_bits() ^ other.to_bits()).leading_zeros() >= self.prefix,
            _ => false,
        }
    }
}

impl Scalar for Network {
    fn parse(text: &str) -> Result<Self, String> {
        let (address, prefix) = text.split_once('/').map_or((text, None), |(address, bits)| (address, Some(bits)));
        let network = address.parse().ok().and_then(|address: IpAddr| {
            let width = if address.is_ipv4() { 32 } else { 128 };
            let prefix = prefix.map_or(Some(width), |bits| bits.parse().ok())?;
            (prefix <= width).then_some(Self { address, prefix })
        });
        network.ok_or_else(|| {
            format!("`{}` is not an address or a network; write 192.168.1.5 or 192.168.1.0/24", excerpt(text))
        })
    }

    fn schema() -> Schema {
        json_schema!({"type": "string", "examples": ["192.168.1.0/24"]})
    }
}
scalar_serde!(Network);
