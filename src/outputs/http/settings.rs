//! What the HTTP server is started with.

use std::net::{IpAddr, SocketAddr};

use super::Host;
use crate::text::{Scalar, Secret, excerpt, scalar_serde};

#[derive(PartialEq)]
pub struct Settings {
    pub address: SocketAddr,
    pub access: Access,
    pub allow: Option<Vec<Network>>,
    pub hosts: Option<Vec<Host>>,
    /// This machine's host names, which the page answers to besides `hosts`.
    pub own_names: Vec<Host>,
    /// Every client under `allow` is a proxy that checks a login of its own.
    pub is_behind_login: bool,
}

#[derive(Debug, PartialEq)]
pub enum Access {
    Open,
    Password(Secret),
    /// A password was meant, but what is given is none.
    Locked,
    /// The password's file can't be read yet.
    AwaitingPassword,
}

impl Settings {
    /// The error is for the client.
    pub(super) fn admit(&self, client: IpAddr) -> Result<(), String> {
        if self.allow.as_ref().is_none_or(|allow| allow.iter().any(|network| network.contains(client))) {
            return Ok(());
        }
        Err(format!("{client} is not allowed; add it to `allow` under `http`"))
    }
}

/// One address, or all that share its first `prefix` bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Network {
    address: IpAddr,
    prefix: u32,
}

impl Network {
    pub fn contains(self, client: IpAddr) -> bool {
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
}
scalar_serde!(Network, {"type": "string", "examples": ["192.168.1.0/24"]});
