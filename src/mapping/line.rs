//! A serial line's settings, and the time that bytes take on it.

use std::fmt;
use std::time::Duration;

use crate::modbus::{Framing, Request};
use crate::text::{Whole, keyword};

keyword! {
    pub enum Mode { Rtu = "rtu", Ascii = "ascii" }
}

keyword! {
    pub enum Parity { None = "none", Even = "even", Odd = "odd" }
}

pub type Baud = Whole<300, 4_000_000>;
pub type DataBits = Whole<7, 8>;
pub type StopBits = Whole<1, 2>;

/// A serial line's settings. Behind a serial server they only serve to estimate times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    pub baud: u32,
    pub mode: Mode,
    pub parity: Parity,
    pub data_bits: u8,
    pub stop_bits: u8,
}

/// The settings of a [`Line`] that a file or command-line flags override.
type Overrides = (Option<Baud>, Option<Mode>, Option<Parity>, Option<DataBits>, Option<StopBits>);

impl Default for Line {
    fn default() -> Self {
        Self { baud: 9600, mode: Mode::Rtu, parity: Parity::None, data_bits: 8, stop_bits: 1 }
    }
}

impl Line {
    /// The assumed time that a slave takes to start its reply.
    pub const TURNAROUND: Duration = Duration::from_millis(10);

    pub fn with(self, (baud, mode, parity, data_bits, stop_bits): Overrides) -> Self {
        Self {
            baud: baud.map_or(self.baud, |baud| baud.0 as u32),
            mode: mode.unwrap_or(self.mode),
            parity: parity.unwrap_or(self.parity),
            data_bits: data_bits.map_or(self.data_bits, |bits| bits.0 as u8),
            stop_bits: stop_bits.map_or(self.stop_bits, |bits| bits.0 as u8),
        }
    }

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

    /// How long `request` occupies the line, from its first byte to the reply's last.
    pub fn exchange_time(&self, request: &Request) -> Duration {
        let framing = self.framing();
        self.wire_time(framing.size(request.encode().len()) + framing.size(request.response_len())) + Self::TURNAROUND
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = self.parity.as_str()[..1].to_uppercase();
        write!(f, "{} {}{parity}{} {}", self.baud, self.data_bits, self.stop_bits, self.mode.as_str().to_uppercase())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frame_gap_follows_the_modbus_serial_line_specification() {
        for (baud, micros) in [(1200, 32083), (2400, 16041), (9600, 4010), (19200, 2005), (115_200, 1750)] {
            assert_eq!(Line { baud, ..Line::default() }.frame_gap().as_micros(), micros);
        }
    }
}
