//! Where a UPS is connected.

use std::fmt;

use crate::mapping::Line;
use crate::modbus::Framing;
use crate::text::{Scalar, excerpt, scalar_serde, split_host};

/// The port of a bus.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Device {
    Serial(String),
    /// Modbus TCP at `host:port`.
    Tcp(String),
    /// Serial frames in a TCP stream to `host:port`.
    Raw(String),
}

impl Device {
    pub fn framing(&self, line: &Line) -> Framing {
        match self {
            Self::Tcp(_) => Framing::Tcp,
            Self::Serial(_) | Self::Raw(_) => line.framing(),
        }
    }

    pub fn is_remote(&self) -> bool {
        !matches!(self, Self::Serial(_))
    }

    /// Advice for a serial path that looks like a host name without its scheme.
    pub fn advice_if_address(&self) -> Option<String> {
        let Self::Serial(text) = self else { return None };
        let (host, port) = split_host(text).filter(|(host, port)| port.is_some() || host.contains(['.', ':']))?;
        Some(format!(
            "without a scheme, `{text}` is a serial port's path; for Modbus TCP write tcp://{host}:{}, or for a serial server raw://{host}:{}",
            port.unwrap_or(502),
            port.unwrap_or(4001)
        ))
    }
}

impl Scalar for Device {
    fn parse(text: &str) -> Result<Self, String> {
        let forms = "give a serial port's path, tcp://host:502 or raw://host:4001";
        let Some((scheme, address)) = text.split_once("://") else {
            return if text.is_empty() {
                Err(format!("the device is empty; {forms}"))
            } else {
                Ok(Self::Serial(text.into()))
            };
        };
        let wrong = || format!("`{}` is not a device; {forms}", excerpt(text));
        let (host, port) = split_host(address.trim_end_matches('/')).ok_or_else(wrong)?;
        match (scheme.to_ascii_lowercase().as_str(), port) {
            ("tcp", port) => Ok(Self::Tcp(format!("{host}:{}", port.unwrap_or(502)))),
            ("raw", Some(port)) => Ok(Self::Raw(format!("{host}:{port}"))),
            _ => Err(wrong()),
        }
    }
}
scalar_serde!(Device, {"type": "string", "examples": ["/dev/ttyUSB0", "tcp://host:502", "raw://host:4001"]});

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => f.write_str(path),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Raw(address) => write!(f, "raw://{address}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn devices_are_paths_or_addresses() {
        assert_eq!("TCP://ups".parse(), Ok(Device::Tcp("ups:502".into())));
        assert_eq!("raw://[::1]:4001/".parse(), Ok(Device::Raw("[::1]:4001".into())));
        for wrong in ["", "raw://host", "udp://host:1", "tcp://host:99999", "tcp://a b:1"] {
            assert!(wrong.parse::<Device>().is_err(), "{wrong}");
        }
    }

    #[test]
    fn an_address_without_its_scheme_gets_advice() {
        let advice = |text: &str| text.parse::<Device>().unwrap().advice_if_address();
        for (text, meant) in [("192.0.2.7:502", "192.0.2.7:502"), ("ups.lan", "ups.lan:502"), ("[::1]:1", "[::1]:1")] {
            assert!(advice(text).unwrap().contains(&format!("tcp://{meant}")), "{text}");
        }
        assert_eq!(["/dev/serial/by-path/usb-0:1", "ttyUSB0", "./ups"].map(advice), [None, None, None]);
    }
}
