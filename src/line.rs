//! Where a UPS is connected, the line's settings, and the time that bytes take on it.

use std::fmt;
use std::time::Duration;

use crate::modbus::{Framing, Request};
use crate::text::{Scalar, excerpt, keyword, scalar_serde};

keyword! {
    pub enum Mode { Rtu = "rtu", Ascii = "ascii" }
}

keyword! {
    pub enum Parity { None = "none", Even = "even", Odd = "odd" }
}

/// A serial line's settings. Behind a serial server they only serve to estimate times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub baud: u32,
    pub mode: Mode,
    pub parity: Parity,
    pub data_bits: u8,
    pub stop_bits: u8,
}

impl Default for Line {
    fn default() -> Self {
        Self { baud: 9600, mode: Mode::Rtu, parity: Parity::None, data_bits: 8, stop_bits: 1 }
    }
}

impl Line {
    /// What we assume that a slave takes to start its reply.
    pub const TURNAROUND: Duration = Duration::from_millis(10);

    pub fn wire_time(&self, bytes: usize) -> Duration {
        let bits = 1 + self.data_bits + u8::from(self.parity != Parity::None) + self.stop_bits;
        Duration::from_secs_f64(bytes as f64 * f64::from(bits) / f64::from(self.baud.max(1)))
    }

    /// The silence between frames: 3.5 characters of 11 bits, and fixed above 19200 baud.
    pub fn frame_gap(&self) -> Duration {
        match self.baud {
            ..=19200 => Duration::from_secs_f64(3.5 * 11.0 / f64::from(self.baud.max(1))),
            _ => Duration::from_micros(1750),
        }
    }

    pub fn framing(&self) -> Framing {
        match self.mode {
            Mode::Rtu => Framing::Rtu,
            Mode::Ascii => Framing::Ascii,
        }
    }

    /// How long `request` keeps the line, from its first byte to the reply's last.
    pub fn exchange_time(&self, request: &Request) -> Duration {
        let framing = self.framing();
        self.wire_time(framing.size(request.encode().len()) + framing.size(request.response_len())) + Self::TURNAROUND
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = self.parity.word()[..1].to_uppercase();
        write!(f, "{} {}{parity}{} {}", self.baud, self.data_bits, self.stop_bits, self.mode.word().to_uppercase())
    }
}

/// The way to a bus.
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

    fn schema() -> schemars::Schema {
        schemars::json_schema!({"type": "string", "examples": ["/dev/ttyUSB0", "tcp://host:502", "raw://host:4001"]})
    }
}
scalar_serde!(Device);

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => f.write_str(path),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Raw(address) => write!(f, "raw://{address}"),
        }
    }
}

/// Splits `host`, `host:port` or `[::1]:port`. An IPv6 host keeps its brackets.
pub fn split_host(address: &str) -> Option<(&str, Option<u16>)> {
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => (host, Some(port.parse().ok()?)),
        _ => (address, None),
    };
    let is_ipv6 = host
        .strip_prefix('[')
        .and_then(|host| host.strip_suffix(']'))
        .is_some_and(|host| host.parse::<std::net::Ipv6Addr>().is_ok());
    let is_name = !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
    (is_ipv6 || is_name).then_some((host, port))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gap_is_the_serial_line_guides() {
        for (baud, micros) in [(1200, 32083), (2400, 16041), (9600, 4010), (19200, 2005), (115_200, 1750)] {
            assert_eq!(Line { baud, ..Line::default() }.frame_gap().as_micros(), micros);
        }
    }

    #[test]
    fn devices_are_paths_or_addresses() {
        assert_eq!("TCP://ups".parse(), Ok(Device::Tcp("ups:502".into())));
        assert_eq!("raw://[::1]:4001/".parse(), Ok(Device::Raw("[::1]:4001".into())));
        for wrong in ["", "raw://host", "udp://host:1", "tcp://host:99999", "tcp://a b:1"] {
            assert!(wrong.parse::<Device>().is_err(), "{wrong}");
        }
    }
}
