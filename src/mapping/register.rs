//! Decodes registers into values, and encodes values into registers for the simulator.

use super::kind::Labels;
use super::{Format, Value};
use crate::modbus::Table;

/// How to select one of several modules that share the same addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Window {
    /// A vendor's read function that names the module in its request.
    pub function: Option<u8>,
    /// The register to write a module's number to, and the register that shows which module is selected.
    pub selector_and_echo: Option<(u32, u32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Addressing {
    Fixed,
    Stride(u32),
    Window(Window),
}

/// How the raw bits of a point become a value.
#[derive(Clone, Debug, PartialEq)]
pub enum Decoding {
    /// With `is_any_bit`, the flag is true if any of its bits is set. Without it, a raw value above 1 is unknown.
    Flag {
        invert: bool,
        is_any_bit: bool,
    },
    Label(Labels),
    Number {
        scale: f64,
        offset: f64,
        decimals: u8,
    },
    Version,
    Text {
        low_byte_first: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Register {
    pub table: Table,
    /// The address as written in the mapping file. For a module's point, this is the address for module 1.
    pub address: u32,
    pub addressing: Addressing,
    /// The length in registers.
    pub length: u16,
    pub format: Format,
    pub low_word_first: bool,
    /// The bits that belong to this point.
    pub mask: u32,
    /// Raw values of this point's bits that mean "unknown".
    pub no_data: Vec<u32>,
    /// Values of the whole register, before masking, that make this point unknown.
    pub no_data_words: Box<[u32]>,
    pub decoding: Decoding,
}

impl Register {
    /// `module` is 0 for the UPS's own points.
    pub fn address_for(&self, module: u8) -> u32 {
        match self.addressing {
            Addressing::Stride(stride) => self.address + stride * u32::from(module.saturating_sub(1)),
            Addressing::Fixed | Addressing::Window(_) => self.address,
        }
    }

    pub fn window(&self) -> Option<Window> {
        if let Addressing::Window(window) = self.addressing { Some(window) } else { None }
    }

    /// The size of one raw count in the published unit, if the point is a number.
    pub fn scale(&self) -> Option<f64> {
        if let Decoding::Number { scale, .. } = self.decoding { Some(scale) } else { None }
    }

    /// The bits of the `index`th register that belong to this point.
    pub fn mask_of_word(&self, index: u16) -> u16 {
        match (&self.decoding, self.length) {
            (Decoding::Text { .. }, _) => u16::MAX,
            (_, 2) if (index == 0) != self.low_word_first => (self.mask >> 16) as u16,
            _ => self.mask as u16,
        }
    }

    /// Decodes `words`, which must be this point's `length` registers.
    pub fn decode(&self, words: &[u16]) -> Value {
        let joined = match (&self.decoding, words) {
            (&Decoding::Text { low_byte_first }, _) => return decode_text(&in_byte_order(words, low_byte_first)),
            (_, &[low, high]) if self.low_word_first => u32::from(high) << 16 | u32::from(low),
            (_, &[high, low]) => u32::from(high) << 16 | u32::from(low),
            (_, &[word]) => u32::from(word),
            _ => return Value::Unknown,
        };
        let raw = (joined & self.mask) >> self.mask.trailing_zeros();
        if self.no_data.contains(&raw) || self.no_data_words.contains(&joined) {
            return Value::Unknown;
        }
        let spare_bits = 32 - self.mask.count_ones();
        let number = match self.format {
            Format::I16 | Format::I32 => f64::from((raw << spare_bits).cast_signed() >> spare_bits),
            Format::F32 => f64::from(f32::from_bits(raw)),
            _ => f64::from(raw),
        };
        match &self.decoding {
            Decoding::Flag { invert, is_any_bit } if raw <= 1 || *is_any_bit => Value::Flag((raw != 0) != *invert),
            Decoding::Label(labels) => labels.get(&(number as i64)).cloned().map_or(Value::Unknown, Value::Text),
            Decoding::Number { scale, offset, decimals } => Value::number(number * scale + offset, *decimals),
            Decoding::Version => Value::Text(format!("{}.{}", raw >> 8, raw & 0xFF).into()),
            Decoding::Flag { .. } | Decoding::Text { .. } => Value::Unknown,
        }
    }

    /// The registers that show `value`, with other points' bits at 0; `None` if it doesn't fit.
    pub fn encode(&self, value: &Value) -> Option<Vec<u16>> {
        let raw = match (&self.decoding, value) {
            (&Decoding::Text { low_byte_first }, Value::Text(text)) => {
                return Some(in_byte_order(&encode_text(text, self.length)?, low_byte_first));
            }
            (_, Value::Unknown) => *self.no_data.first()?,
            (Decoding::Flag { invert, .. }, Value::Flag(flag)) => u32::from(flag != invert),
            (Decoding::Label(labels), Value::Text(label)) => {
                *labels.iter().find(|(_, known)| *known == label)?.0 as u32
            }
            (Decoding::Number { scale, offset, .. }, Value::Number { value, .. }) => {
                self.to_raw((value - offset) / scale)?
            }
            (Decoding::Version, Value::Text(text)) => {
                let (major, minor) = text.split_once('.')?;
                u16::from_be_bytes([major.parse().ok()?, minor.parse().ok()?]).into()
            }
            _ => return None,
        };
        let joined = raw << self.mask.trailing_zeros() & self.mask;
        let (high, low) = ((joined >> 16) as u16, joined as u16);
        Some(match self.length {
            2 if self.low_word_first => vec![low, high],
            2 => vec![high, low],
            _ => vec![low],
        })
    }

    /// The raw bits for `number`, or `None` if it is out of range.
    fn to_raw(&self, number: f64) -> Option<u32> {
        let span = 1i64 << self.mask.count_ones();
        let allowed = match self.format {
            Format::F32 => return Some((number as f32).to_bits()),
            Format::I16 | Format::I32 => -span / 2..span / 2,
            _ => 0..span,
        };
        let whole = number.round() as i64;
        allowed.contains(&whole).then_some(whole as u32)
    }
}

fn in_byte_order(words: &[u16], low_byte_first: bool) -> Vec<u16> {
    words.iter().map(|&word| if low_byte_first { word.swap_bytes() } else { word }).collect()
}

fn decode_text(words: &[u16]) -> Value {
    // Some devices put one character in each register. Its other byte is then zero, and ends nothing.
    let is_wide = words.iter().all(|word| word.to_be_bytes().contains(&0));
    let bytes = words.iter().flat_map(|word| word.to_be_bytes()).filter(|byte| !is_wide || *byte != 0);
    let text: String = bytes.map(char::from).collect();
    // A zero byte ends the text, as in C. What follows is left over from an earlier one.
    let padding = [' ', '\0', '\u{FF}'];
    let text = text.trim_start_matches(padding).split('\0').next().unwrap_or_default().trim_end_matches(padding);
    let is_printable = !text.is_empty() && text.chars().all(|c| c == ' ' || c.is_ascii_graphic());
    if is_printable { Value::Text(text.into()) } else { Value::Unknown }
}

fn encode_text(text: &str, length: u16) -> Option<Vec<u16>> {
    let width = usize::from(length) * 2;
    let padded = format!("{text:>width$}");
    if padded.len() != width {
        return None;
    }
    Some(padded.as_bytes().as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect())
}
