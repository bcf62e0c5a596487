//! RTU, ASCII and TCP framing of a PDU.

use super::pdu::Length;

const MAX_PDU: usize = 253;
const TCP_HEADER: usize = 7;

/// The way that a PDU is framed on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Framing {
    /// Binary, with a CRC.
    Rtu,
    /// Hexadecimal text, with an LRC.
    Ascii,
    /// Binary, behind a header with a transaction id.
    Tcp,
}

/// A PDU and its addressing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// The slave's address.
    pub unit: u8,
    /// The transaction id, which is sent only with [`Framing::Tcp`]. It is 0 in other frames that are received.
    pub transaction: u16,
    /// The function code and its data.
    pub pdu: Vec<u8>,
}

impl Frame {
    /// A frame with transaction id 0.
    pub fn new(unit: u8, pdu: Vec<u8>) -> Self {
        Self { unit, transaction: 0, pdu }
    }
}

/// The result of looking for a frame at the start of some bytes.
pub(super) enum Start<'a> {
    Whole {
        frame: Frame,
        size: usize,
    },
    /// Possibly the beginning of a frame: its unit id, and its PDU so far.
    Partial {
        unit: u8,
        pdu: &'a [u8],
    },
    Nothing,
}

impl Framing {
    /// The bytes for the wire.
    pub fn encode(self, frame: &Frame) -> Vec<u8> {
        let mut body = [&[frame.unit], frame.pdu.as_slice()].concat();
        match self {
            Self::Rtu => {
                body.extend(crc(&body).to_le_bytes());
                body
            }
            Self::Ascii => {
                body.push(lrc(&body));
                let digits: String = body.iter().map(|byte| format!("{byte:02X}")).collect();
                format!(":{digits}\r\n").into_bytes()
            }
            Self::Tcp => {
                let length = (body.len() as u16).to_be_bytes();
                [&frame.transaction.to_be_bytes()[..], &[0, 0], &length, &body].concat()
            }
        }
    }

    /// The size on the wire of a frame whose PDU has `pdu_len` bytes.
    pub(crate) fn size(self, pdu_len: usize) -> usize {
        match self {
            Self::Rtu => pdu_len + 3,
            Self::Ascii => 2 * (pdu_len + 2) + 3,
            Self::Tcp => pdu_len + TCP_HEADER,
        }
    }

    pub(super) fn decode_start(self, bytes: &[u8], length_of: fn(&[u8]) -> Length) -> Start<'_> {
        match self {
            Self::Rtu => rtu_start(bytes, length_of),
            Self::Ascii => ascii_frame(bytes).map_or(Start::Nothing, |(frame, size)| Start::Whole { frame, size }),
            Self::Tcp => tcp_start(bytes, length_of),
        }
    }
}

fn rtu_start(bytes: &[u8], length_of: fn(&[u8]) -> Length) -> Start<'_> {
    let Some((&unit, rest)) = bytes.split_first() else { return Start::Nothing };
    let length = match length_of(rest) {
        Length::Is(length) if length <= MAX_PDU => length,
        Length::NotYetKnown => return Start::Partial { unit, pdu: rest },
        _ => return Start::Nothing,
    };
    let size = Framing::Rtu.size(length);
    match bytes.get(..size) {
        None => Start::Partial { unit, pdu: &rest[..length.min(rest.len())] },
        // The CRC of a frame with its own CRC behind it is 0.
        Some(whole) if crc(whole) == 0 => Start::Whole { frame: Frame::new(unit, rest[..length].to_vec()), size },
        Some(_) => Start::Nothing,
    }
}

/// Decodes a whole ASCII frame, and gives its size. Partial frames need no handling, because an ASCII frame cannot
/// appear inside another.
fn ascii_frame(bytes: &[u8]) -> Option<(Frame, usize)> {
    let text = bytes.strip_prefix(b":")?;
    let digits = text.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    let (pairs, odd) = text[..digits].as_chunks::<2>();
    if !odd.is_empty() || !text[digits..].starts_with(b"\r\n") {
        return None;
    }
    let nibble = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
    let body: Vec<u8> = pairs.iter().map(|&[high, low]| nibble(high) << 4 | nibble(low)).collect();
    let [unit, pdu @ .., _] = body.as_slice() else { return None };
    let valid = (1..=MAX_PDU).contains(&pdu.len()) && lrc(&body) == 0;
    valid.then(|| (Frame::new(*unit, pdu.to_vec()), digits + 3))
}

fn tcp_start(bytes: &[u8], length_of: fn(&[u8]) -> Length) -> Start<'_> {
    let &[high, low, 0, 0, 0, counted, unit, ref rest @ ..] = bytes else { return Start::Nothing };
    let length = usize::from(counted).saturating_sub(1);
    // TCP has no checksum. To tell a frame from junk, the header's length must match the length that the PDU implies.
    let disagrees = matches!(length_of(rest), Length::Is(by_function) if by_function != length);
    if disagrees || !(1..=MAX_PDU).contains(&length) {
        return Start::Nothing;
    }
    match rest.get(..length) {
        None => Start::Partial { unit, pdu: rest },
        Some(pdu) => Start::Whole {
            frame: Frame { unit, transaction: u16::from_be_bytes([high, low]), pdu: pdu.to_vec() },
            size: TCP_HEADER + length,
        },
    }
}

pub(super) fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0xFFFF, |crc, &byte| {
        (0..8).fold(crc ^ u16::from(byte), |crc, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 })
    })
}

fn lrc(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte))
}
