//! An entry of an output's `allow` list.

use std::fmt;
use std::net::IpAddr;

use ipnet::IpNet;

use crate::text::{Scalar, excerpt, scalar_serde};

/// One address, or a network in CIDR notation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Network(IpNet);

impl Network {
    pub fn contains(self, client: IpAddr) -> bool {
        // A socket on `[::]` shows IPv4 clients as `::ffff:a.b.c.d`.
        self.0.contains(&client.to_canonical())
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Scalar for Network {
    fn parse(text: &str) -> Result<Self, String> {
        let network =
            text.parse::<IpAddr>().map(|address| IpNet::from(address.to_canonical())).or_else(|_| text.parse());
        network.map(Self).map_err(|_| {
            format!("`{}` is not an address or a network; write 192.168.1.5 or 192.168.1.0/24", excerpt(text))
        })
    }
}
scalar_serde!(Network, {"type": "string", "examples": ["192.168.1.0/24"]});
