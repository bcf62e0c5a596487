//! The HTTP server's settings.

use std::net::{IpAddr, SocketAddr};

use tracing::warn;

use super::Host;
use crate::outputs::Network;
use crate::text::Secret;

#[derive(PartialEq)]
pub struct Settings {
    pub address: SocketAddr,
    pub access: Access,
    pub allow: Option<Vec<Network>>,
    pub hosts: Option<Vec<Host>>,
    /// This machine's host names, which the page answers to besides `hosts`.
    pub own_names: Vec<Host>,
    /// Whether every client under `allow` is a proxy that does its own authentication.
    pub is_behind_login: bool,
}

#[derive(Debug, PartialEq)]
pub enum Access {
    Open,
    Password(Secret),
    /// A password is configured but unusable, such as a placeholder or no value. Only `/healthz` is served.
    Locked,
    /// The password's file can't be read yet.
    AwaitingPassword,
}

impl Settings {
    pub(super) fn warn_if_public(&self) {
        let Self { address, access, allow, .. } = self;
        if !address.ip().is_loopback() && *access == Access::Open && allow.is_none() {
            warn!(
                "anyone who can reach {address} can read the page; set `password` or `allow` under `http` to limit that"
            );
        }
    }

    /// Checks a client's address against `allow`. The error is the text of the response.
    pub(super) fn check_client(&self, client: IpAddr) -> Result<(), String> {
        if self.allow.as_ref().is_none_or(|allow| allow.iter().any(|network| network.contains(client))) {
            return Ok(());
        }
        Err(format!("{client} is not allowed; add it to `allow` under `http`"))
    }
}
