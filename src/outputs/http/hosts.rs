//! Checks the `Host` header, to prevent DNS rebinding.
//!
//! A web site can point its own name at the bridge's address, and then read the page as if it were its own. The
//! browser still sends that name as the host, so the request can be refused.

use std::net::IpAddr;

use crate::text::{Scalar, excerpt, scalar_serde, split_host};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Host {
    /// In lower case, with no dot at the end.
    Name(String),
    Address(IpAddr),
}

impl Host {
    /// Ignores the port, because a proxy or a container engine may change it.
    fn of(text: &str) -> Option<Self> {
        let host = split_host(text).map_or(text, |(host, _)| host);
        match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host).parse::<IpAddr>() {
            Ok(address) => Some(Self::Address(address.to_canonical())),
            Err(_) => split_host(text).map(|_| Self::Name(host.strip_suffix('.').unwrap_or(host).to_ascii_lowercase())),
        }
    }
}

/// Whether a request may have the host `asked`. DNS rebinding needs a name, so any IP address is allowed unless
/// `hosts` lists one.
pub fn is_allowed(hosts: &[Host], asked: &str) -> bool {
    Host::of(asked).is_some_and(|asked| {
        hosts.contains(&asked)
            || match asked {
                Host::Name(name) => name == "localhost",
                Host::Address(address) => {
                    address.is_loopback() || hosts.iter().all(|host| matches!(host, Host::Name(_)))
                }
            }
    })
}

impl Scalar for Host {
    fn parse(text: &str) -> Result<Self, String> {
        let has_no_empty_label = |host: &Self| !matches!(host, Self::Name(name) if name.split('.').any(str::is_empty));
        Self::of(text).filter(has_no_empty_label).ok_or_else(|| {
            format!(
                "`{}` is not a host; write each name or address in full, as in ups.example.org, with no http:// and no *",
                excerpt(text)
            )
        })
    }
}
scalar_serde!(Host, {"type": "string", "examples": ["ups.example.org"]});

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed<const N: usize>(hosts: &[&str], asked: [&str; N]) -> [bool; N] {
        let hosts: Vec<Host> = hosts.iter().map(|host| host.parse().unwrap()).collect();
        asked.map(|asked| is_allowed(&hosts, asked))
    }

    #[test]
    fn a_name_must_be_listed_whatever_its_case_and_port() {
        let ours = ["ups.lan", "UPS.lan.:81", "localhost", "LocalHost:8080", "127.0.0.1:8080", "[::1]:80", "192.0.2.7"];
        assert_eq!(allowed(&["Ups.Lan:8080"], ours), [true; 7]);
        let others =
            ["evil.example", "ups.lan.evil.example", "a.ups.lan", "localhost.evil.example", "127.0.0.1.evil.example"];
        assert_eq!(allowed(&["ups.lan"], others), [false; 5]);
        assert_eq!(allowed(&["ups.lan"], ["", ".", "ups.lan@evil", "ups.lan:x", "ups.lan evil"]), [false; 5]);
    }

    #[test]
    fn listing_an_address_shuts_the_others_out() {
        let asked = ["192.0.2.7:8080", "[2001:DB8:0::1]", "127.0.0.1", "192.0.2.8", "[2001:db8::2]:80"];
        assert_eq!(allowed(&["192.0.2.7", "2001:db8::1"], asked), [true, true, true, false, false]);
    }

    #[test]
    fn patterns_and_urls_are_refused() {
        for wrong in ["*", "*.lan", ".lan", "http://ups.lan", "ups.lan/", "192.0.2.0/24", "a b", ""] {
            assert!(wrong.parse::<Host>().is_err(), "{wrong}");
        }
    }
}
