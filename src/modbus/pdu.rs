//! Requests and responses, without address or checksum.

use std::fmt;

use super::Exception;

// [AP] 6.1 to 6.12.
pub(crate) const MAX_BITS: u16 = 2000;
pub(crate) const MAX_REGISTERS: u16 = 125;
const MAX_WRITTEN: usize = 123;

pub(crate) const EXCEPTION_FLAG: u8 = 0x80;
const WRITE_COIL: u8 = 0x05;
const WRITE_REGISTER: u8 = 0x06;
const WRITE_REGISTERS: u8 = 0x10;
/// The value that turns a coil on ([AP] 6.5). Off is 0, and any other value is illegal.
const COIL_ON: u16 = 0xFF00;

/// [AP] 5 leaves these codes to vendors.
pub(crate) fn is_vendor_function(function: u8) -> bool {
    matches!(function, 65..=72 | 100..=110)
}

/// One of a slave's four address spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Table {
    /// Bits, read with function 01.
    Coil,
    /// Bits, read with function 02.
    Discrete,
    /// Registers, read with function 03.
    Holding,
    /// Registers, read with function 04.
    Input,
}

impl Table {
    pub(crate) const ALL: [Self; 4] = [Self::Coil, Self::Discrete, Self::Holding, Self::Input];

    /// The function that reads this table.
    pub fn function(self) -> u8 {
        self as u8 + 1
    }

    pub(crate) fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete",
            Self::Holding => "holding",
            Self::Input => "input",
        }
    }

    pub(crate) fn data_bytes(self, count: u16) -> usize {
        let count = usize::from(count);
        if self.holds_bits() { count.div_ceil(8) } else { count * 2 }
    }
}

/// A master's request. Addresses are those on the wire, from 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Request {
    /// Functions 01 to 04.
    Read {
        /// The table to read.
        table: Table,
        /// The first address.
        start: u16,
        /// At most 125 registers or 2000 bits.
        count: u16,
    },
    /// A vendor's read of registers that several modules share, naming the module.
    ReadWindow {
        /// A code from 65-72 or 100-110.
        function: u8,
        /// The first address.
        start: u16,
        /// At most 125.
        count: u16,
        /// The number of the module whose registers to read.
        module: u16,
    },
    /// Function 06.
    WriteRegister {
        /// The address to write to.
        address: u16,
        /// The value to write.
        value: u16,
    },
    /// Function 16.
    WriteRegisters {
        /// The first address.
        start: u16,
        /// At most 123 values.
        values: Vec<u16>,
    },
    /// Function 05.
    WriteCoil {
        /// The address to write to.
        address: u16,
        /// True for on.
        value: bool,
    },
}

/// A slave's response.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Response {
    /// The registers that were read, or the bits as 0 and 1.
    Values(Vec<u16>),
    /// The write was accepted.
    Written,
    /// The request was refused.
    Exception(Exception),
}

impl Request {
    /// The function code.
    pub fn function(&self) -> u8 {
        match self {
            Self::Read { table, .. } => table.function(),
            Self::ReadWindow { function, .. } => *function,
            Self::WriteCoil { .. } => WRITE_COIL,
            Self::WriteRegister { .. } => WRITE_REGISTER,
            Self::WriteRegisters { .. } => WRITE_REGISTERS,
        }
    }

    /// The PDU. A count past the protocol's limit is sent as it is, for the slave to refuse.
    pub fn encode(&self) -> Vec<u8> {
        let mut pdu = self.head();
        match self {
            Self::Read { .. } | Self::WriteCoil { .. } | Self::WriteRegister { .. } => {}
            Self::ReadWindow { count, module, .. } => {
                // The byte count is that of the reply, and does not give this frame's length.
                pdu.push(count.wrapping_mul(2) as u8);
                pdu.extend(module.to_be_bytes());
            }
            Self::WriteRegisters { values, .. } => {
                pdu.push((values.len() * 2) as u8);
                pdu.extend(values.iter().flat_map(|value| value.to_be_bytes()));
            }
        }
        pdu
    }

    /// Decodes a request, as a slave does. The error is the exception to respond with.
    pub fn decode(pdu: &[u8]) -> Result<Self, Exception> {
        let (&function, body) = pdu.split_first().ok_or(Exception::ILLEGAL_FUNCTION)?;
        let table = Table::ALL.into_iter().find(|table| table.function() == function);
        let is_write = matches!(function, WRITE_COIL | WRITE_REGISTER | WRITE_REGISTERS);
        if table.is_none() && !is_write && !is_vendor_function(function) {
            return Err(Exception::ILLEGAL_FUNCTION);
        }
        let &[a, b, c, d, ref tail @ ..] = body else {
            return Err(Exception::ILLEGAL_VALUE);
        };
        let (start, count) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
        let (request, limit) = match (table, function, tail) {
            (None, WRITE_COIL, []) if matches!(count, 0 | COIL_ON) => {
                return Ok(Self::WriteCoil { address: start, value: count == COIL_ON });
            }
            (None, WRITE_REGISTER, []) => {
                return Ok(Self::WriteRegister { address: start, value: count });
            }
            (Some(table), _, []) => {
                let limit = if table.holds_bits() { MAX_BITS } else { MAX_REGISTERS };
                (Self::Read { table, start, count }, limit)
            }
            (None, WRITE_REGISTERS, [bytes, data @ ..])
                if usize::from(*bytes) == data.len() && data.len() == usize::from(count) * 2 =>
            {
                (Self::WriteRegisters { start, values: words(data) }, MAX_WRITTEN as u16)
            }
            (None, _, &[bytes, high, low]) if !is_write && count.checked_mul(2) == Some(bytes.into()) => {
                let module = u16::from_be_bytes([high, low]);
                (Self::ReadWindow { function, start, count, module }, MAX_REGISTERS)
            }
            _ => return Err(Exception::ILLEGAL_VALUE),
        };
        if !(1..=limit).contains(&count) {
            return Err(Exception::ILLEGAL_VALUE);
        }
        match start.checked_add(count - 1) {
            Some(_) => Ok(request),
            None => Err(Exception::ILLEGAL_ADDRESS),
        }
    }

    /// The PDU that answers this request with `response`.
    pub fn encode_response(&self, response: &Response) -> Vec<u8> {
        match response {
            Response::Exception(exception) => vec![self.function() | EXCEPTION_FLAG, exception.0],
            Response::Written => self.head(),
            Response::Values(values) => {
                let data: Vec<u8> = match self {
                    Self::Read { table, .. } if table.holds_bits() => values.chunks(8).map(pack).collect(),
                    _ => values.iter().flat_map(|value| value.to_be_bytes()).collect(),
                };
                [&[self.function(), data.len() as u8], data.as_slice()].concat()
            }
        }
    }

    /// Decodes `pdu` as the response to this request. `None` if it does not match the request.
    pub fn decode_response(&self, pdu: &[u8]) -> Option<Response> {
        if let &[function, code] = pdu
            && function == self.function() | EXCEPTION_FLAG
        {
            return Some(Response::Exception(Exception(code)));
        }
        let data = pdu.strip_prefix(self.response_head().as_slice())?;
        if pdu.len() != self.response_len() {
            return None;
        }
        Some(match self {
            Self::Read { table, count, .. } if table.holds_bits() => {
                let bits = data.iter().flat_map(|byte| (0..8).map(move |n| u16::from(byte >> n & 1)));
                Response::Values(bits.take(usize::from(*count)).collect())
            }
            Self::Read { .. } | Self::ReadWindow { .. } => Response::Values(words(data)),
            Self::WriteCoil { .. } | Self::WriteRegister { .. } | Self::WriteRegisters { .. } => Response::Written,
        })
    }

    /// The leading bytes of a successful response, as far as the request determines them. The responses to two requests
    /// can be told apart only if these bytes differ.
    pub(crate) fn response_head(&self) -> Vec<u8> {
        if self.is_write() { self.head() } else { vec![self.function(), (self.response_len() - 2) as u8] }
    }

    pub(crate) fn response_len(&self) -> usize {
        match self {
            Self::Read { table, count, .. } => 2 + table.data_bytes(*count),
            Self::ReadWindow { count, .. } => 2 + usize::from(*count) * 2,
            Self::WriteCoil { .. } | Self::WriteRegister { .. } | Self::WriteRegisters { .. } => 5,
        }
    }

    pub(crate) fn is_write(&self) -> bool {
        matches!(self, Self::WriteCoil { .. } | Self::WriteRegister { .. } | Self::WriteRegisters { .. })
    }

    /// The function and the two words that every request starts with.
    fn head(&self) -> Vec<u8> {
        let (first, second) = match self {
            Self::Read { start, count, .. } | Self::ReadWindow { start, count, .. } => (*start, *count),
            Self::WriteCoil { address, value } => (*address, if *value { COIL_ON } else { 0 }),
            Self::WriteRegister { address, value } => (*address, *value),
            Self::WriteRegisters { start, values } => (*start, values.len() as u16),
        };
        [&[self.function()][..], &first.to_be_bytes(), &second.to_be_bytes()].concat()
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read { table, start, count } => write!(f, "read {count} from {} {start}", table.name()),
            Self::ReadWindow { start, count, module, .. } => {
                write!(f, "read {count} from {start} of module {module}")
            }
            Self::WriteCoil { address, value } => write!(f, "write {} to coil {address}", u8::from(*value)),
            Self::WriteRegister { address, value } => write!(f, "write {value} to {address}"),
            Self::WriteRegisters { start, values } => write!(f, "write {values:?} to {start}"),
        }
    }
}

fn words(data: &[u8]) -> Vec<u16> {
    data.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect()
}

/// Packs up to eight bits into a byte, with the first as the least significant.
fn pack(bits: &[u16]) -> u8 {
    bits.iter().rev().fold(0, |byte, bit| byte << 1 | u8::from(*bit != 0))
}

/// The length of a PDU, as far as its first bytes tell.
#[derive(Clone, Copy)]
pub(super) enum Length {
    Is(usize),
    NotYetKnown,
    NoSuchFunction,
}

/// The length of a request's PDU. This covers standard functions that are not implemented too, so that a slave can find
/// such a request and refuse it.
pub(super) fn request_length(pdu: &[u8]) -> Length {
    match pdu.first() {
        None => Length::NotYetKnown,
        Some(0x01..=0x06 | 0x08) => Length::Is(5),
        Some(0x07 | 0x0B | 0x0C | 0x11) => Length::Is(1),
        Some(0x0F | 0x10) => length_from_byte_count(pdu, 5),
        Some(0x16) => Length::Is(7),
        Some(0x17) => length_from_byte_count(pdu, 9),
        Some(0x2B) => Length::Is(4),
        Some(&function) if is_vendor_function(function) => Length::Is(8),
        Some(_) => Length::NoSuchFunction,
    }
}

pub(super) fn response_length(pdu: &[u8]) -> Length {
    match pdu.first() {
        None => Length::NotYetKnown,
        Some(0x01..=0x04) => length_from_byte_count(pdu, 1),
        Some(0x05 | 0x06 | 0x0F | 0x10) => Length::Is(5),
        Some(0x81..) => Length::Is(2),
        Some(&function) if is_vendor_function(function) => length_from_byte_count(pdu, 1),
        Some(_) => Length::NoSuchFunction,
    }
}

/// The length of a PDU whose data follows a byte count at index `count_at`.
fn length_from_byte_count(pdu: &[u8], count_at: usize) -> Length {
    pdu.get(count_at).map_or(Length::NotYetKnown, |&count| Length::Is(count_at + 1 + usize::from(count)))
}
