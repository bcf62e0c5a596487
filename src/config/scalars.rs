//! Scalar types that only the configuration uses. Those shared with mappings are in `text`.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use crate::text::{Period, Scalar, excerpt, is_off, scalar_serde, split_host};

pub use crate::mapping::spec::Gap;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Id(pub String);

impl Scalar for Id {
    fn parse(text: &str) -> Result<Self, String> {
        let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_-".contains(c);
        if (1..=64).contains(&text.len()) && text.chars().all(allowed) {
            return Ok(Self(text.into()));
        }
        Err(format!(
            "`{}` can't be an id; use up to 64 characters from a-z, 0-9, _ and -, and set a display name as `name`",
            excerpt(text)
        ))
    }
}
scalar_serde!(Id, {"type": ["string", "integer"], "pattern": "^[a-z0-9_-]{1,64}$"});

/// An MQTT topic prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topic(pub String);

impl Scalar for Topic {
    fn parse(text: &str) -> Result<Self, String> {
        let topic = text.trim_end_matches('/');
        let is_forbidden = |c: char| c.is_control() || "+#".contains(c);
        if (1..=128).contains(&topic.len()) && !topic.starts_with('$') && !topic.contains(is_forbidden) {
            return Ok(Self(topic.into()));
        }
        Err(format!(
            "`{}` can't start a topic; use up to 128 characters, with no + or # and no $ in front",
            excerpt(text)
        ))
    }
}
scalar_serde!(Topic, {"type": ["string", "integer"], "pattern": "^[^+#$][^+#]*$"});

/// An MQTT client id, or its prefix if there are several UPSs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClientName(pub String);

impl Scalar for ClientName {
    fn parse(text: &str) -> Result<Self, String> {
        if (1..=256).contains(&text.len()) && !text.contains(char::is_control) {
            return Ok(Self(text.into()));
        }
        Err(format!("`{}` can't be a client id; use 1 to 256 bytes of text on one line", excerpt(text)))
    }
}
scalar_serde!(ClientName, {"type": ["string", "integer"], "minLength": 1, "maxLength": 256});

/// Where a server listens: `address:port`, or a port alone for loopback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listen(pub SocketAddr);

impl Listen {
    /// Whether the two addresses conflict, so that only one can be bound.
    pub fn overlaps(self, other: Self) -> bool {
        let covers = |a: IpAddr, b: IpAddr| a == b || (a.is_unspecified() && a.is_ipv4() == b.is_ipv4());
        let (a, b) = (self.0, other.0);
        a.port() == b.port() && a.port() != 0 && (covers(a.ip(), b.ip()) || covers(b.ip(), a.ip()))
    }
}

impl Scalar for Listen {
    fn parse(text: &str) -> Result<Self, String> {
        let loopback = IpAddr::from(Ipv4Addr::LOCALHOST);
        let address = match (text.parse::<u16>(), split_host(text)) {
            (Ok(port), _) => Some((loopback, port).into()),
            (_, Some(("localhost", Some(port)))) => Some((loopback, port).into()),
            _ => text.parse().ok(),
        };
        address.map(Self).ok_or_else(|| {
            format!(
                "`{}` is not an address to listen on; write 127.0.0.1:PORT, or 0.0.0.0:PORT for all networks",
                excerpt(text)
            )
        })
    }
}
scalar_serde!(Listen, {"type": ["string", "integer"], "examples": ["127.0.0.1:8080"]});

/// The IP address that a client connects from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClientAddress(pub IpAddr);

impl Scalar for ClientAddress {
    fn parse(text: &str) -> Result<Self, String> {
        let address = text.parse().ok().map(|address: IpAddr| Self(address.to_canonical()));
        address
            .ok_or_else(|| format!("`{}` is not an IP address; write it as 192.168.1.20, with no port", excerpt(text)))
    }
}
scalar_serde!(ClientAddress, {"type": "string", "examples": ["192.168.1.20"]});

/// Where a Wake-on-LAN packet goes. It can't be a host name, since the name server may be among those to be woken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WakeAddress(pub SocketAddr);

impl WakeAddress {
    const DEFAULT_PORT: u16 = 9;
}

impl Default for WakeAddress {
    fn default() -> Self {
        Self((Ipv4Addr::BROADCAST, Self::DEFAULT_PORT).into())
    }
}

impl Scalar for WakeAddress {
    fn parse(text: &str) -> Result<Self, String> {
        let address = text.parse().or_else(|_| text.parse().map(|ip| SocketAddr::new(ip, Self::DEFAULT_PORT)));
        address.ok().filter(|address| address.port() != 0).map(Self).ok_or_else(|| {
            format!(
                "`{}` is not an IP address; write the broadcast address of the server's network, as in 192.168.1.255:9",
                excerpt(text)
            )
        })
    }
}
scalar_serde!(WakeAddress, {"type": "string", "examples": ["192.168.1.255:9"]});

/// A duration, or `off`. 0 is refused, since it could mean "at once" or "never".
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PeriodOrOff(pub Option<Duration>);

impl Scalar for PeriodOrOff {
    fn parse(text: &str) -> Result<Self, String> {
        if is_off(text) {
            return Ok(Self(None));
        }
        let period = Period::<1000, 86_400_000>::parse(text).map_err(|cause| format!("{cause}, or `off`"))?;
        Ok(Self(Some(period.0)))
    }
}
scalar_serde!(PeriodOrOff, {"type": ["string", "boolean"], "examples": ["2m", "off"]});

/// NUT clients send names unquoted, so only plain characters are allowed.
pub fn check_nut_name(name: &str, what: &str) -> Result<(), String> {
    const MAX_NAME_BYTES: usize = 64;
    let allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if (1..=MAX_NAME_BYTES).contains(&name.len()) && name.chars().all(allowed) {
        return Ok(());
    }
    Err(format!("{what} must be 1 to {MAX_NAME_BYTES} characters from a-z, A-Z, 0-9, `.`, `_` and `-`"))
}
