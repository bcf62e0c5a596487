//! Compiles the fields that describe how to read and decode a point into a [`Register`].

use crate::mapping::kind::Labels;
use crate::mapping::register::Decoding;
use crate::mapping::spec::{NoDataSpec, Origin, PointSpec, Raw};
use crate::mapping::value::decimals_of;
use crate::mapping::{Addressing, Format, Register};
use crate::modbus::Table;
use crate::text::{Factor, Range};

/// The settings that a register takes from its module block, its unit and the top level of the mapping.
pub struct RegisterContext<'a> {
    pub addressing: Addressing,
    pub labels: Option<Labels>,
    /// The factor from the unit in the vendor's document to the published unit.
    pub unit_factor: f64,
    pub no_data: Option<&'a NoDataSpec>,
}

pub fn register(
    spec: &PointSpec,
    (table, address): (Table, u32),
    context: RegisterContext<'_>,
) -> Result<Register, String> {
    let format = spec.format.unwrap_or(Format::U16);
    let length = match (format, spec.length) {
        (Format::Text, Some(length)) => length.0 as u16,
        (Format::Text, None) => return Err("a text needs its `length` in registers".into()),
        (_, Some(_)) => return Err("only a text has a `length`; for two registers use `type: u32`".into()),
        (Format::U32 | Format::I32 | Format::F32, None) => 2,
        (_, None) => 1,
    };
    let field = field(spec, format, length)?;
    if table.holds_bits() && (field.is_some() || !matches!(format, Format::U16 | Format::Bool)) {
        return Err(format!("a {} is one bit; leave out `type`, `bit`, `bits` and `mask`", table.name()));
    }
    let whole_mask = if length == 2 { u32::MAX } else { 0xFFFF };
    let mask = field.unwrap_or(whole_mask);
    let is_one_bit = table.holds_bits() || mask.count_ones() == 1;
    let is_flag = is_one_bit || format == Format::Bool || spec.alarm.is_some() || spec.mask.is_some();
    let decoding = decoding(spec, format, is_flag, &context)?;
    // A rule copy is exempt, because it has placeholder codes that no register can hold.
    if spec.origin != Origin::RuleCopy {
        check_codes(&context, format, if table.holds_bits() { 1 } else { mask.count_ones() })?;
    }

    let (mut no_data, mut no_data_words) = (Vec::new(), Vec::new());
    if let Some(own) = &spec.no_data {
        if spec.mask.is_some() {
            // The bits of a `mask` do not form a number, so the markers are compared with the whole register.
            no_data_words.extend(own.0.iter().map(|raw| raw.0 as u32 & whole_mask));
        } else {
            no_data.extend(&own.0);
        }
    } else if let Some(defaults) = context.no_data {
        if field.is_none() && matches!(decoding, Decoding::Number { .. }) {
            no_data.extend(default_no_data(defaults, format));
        } else if field.is_some()
            && !spec.ignores_no_data_flags
            && let Some(flags) = &defaults.flags
        {
            // Markers above 0xFFFF are for points of two registers, and the others for points of one.
            let markers = flags.0.iter().map(|marker| marker.0 as u32);
            no_data_words.extend(markers.filter(|&marker| (marker > 0xFFFF) == (length == 2)));
        }
    }
    let to_unsigned = |raw: &Raw| if raw.0 < 0 { raw.0 as u32 & whole_mask } else { raw.0 as u32 };
    Ok(Register {
        table,
        address,
        addressing: context.addressing,
        length,
        format,
        low_word_first: spec.low_word_first.is_some_and(|flag| flag.0),
        mask,
        no_data: no_data.into_iter().map(to_unsigned).collect(),
        no_data_words: no_data_words.into(),
        decoding,
    })
}

/// The raw values that the mapping's top-level `no_data` gives for a number of this type.
fn default_no_data(defaults: &NoDataSpec, format: Format) -> &[Raw] {
    let markers = match format {
        Format::U16 => defaults.u16.as_ref(),
        Format::I16 => defaults.i16.as_ref(),
        Format::U32 => defaults.u32.as_ref(),
        Format::I32 => defaults.i32.as_ref(),
        _ => None,
    };
    markers.map_or(&[], |markers| &markers.0)
}

/// The mask given by `bit`, `bits` or `mask`. `None` if the point uses the whole register.
fn field(spec: &PointSpec, format: Format, length: u16) -> Result<Option<u32>, String> {
    let (last, mask) = match (spec.bit, spec.bits, spec.mask) {
        (None, None, None) => return Ok(None),
        (Some(bit), None, None) => (bit.0 as u32, 1 << bit.0),
        (None, Some(bits), None) => (bits.last, Range { first: bits.first.min(31), last: bits.last.min(31) }.mask()),
        (None, None, Some(_)) if spec.codes.is_some() => {
            return Err("a `mask` makes a flag; for an `enum` use `bits`".into());
        }
        (None, None, Some(mask)) => (mask.0.ilog2(), mask.0 as u32),
        (.., None) => return Err("give `bit` or `bits`, not both".into()),
        _ => return Err("give a `mask` without `bit` and `bits`".into()),
    };
    if matches!(format, Format::Text | Format::F32) || (spec.mask.is_some() && format == Format::Version) {
        return Err(format!("a point of type {format} can't have bits"));
    }
    if last >= u32::from(length) * 16 {
        return Err(format!("type {format} has no bit {last}; bits count from 0, and `type: u32` has 32"));
    }
    Ok(Some(mask))
}

/// The decimals for a scale. A fraction such as 1/512 has more decimals than its precision warrants, so it gets only
/// enough to distinguish two adjacent counts.
fn decimals_for(scale: f64, written: Option<Factor>) -> u8 {
    let exact = decimals_of(scale);
    let is_unwieldy = written.is_some_and(|written| written.is_fraction) && exact > 3;
    if is_unwieldy { exact.min((-scale.abs().log10()).ceil().max(1.0) as u8) } else { exact }
}

/// Rejects a code that does not fit in `width` bits, since it could never be read. The usual cause is a binary number
/// copied from the vendor's document.
fn check_codes(context: &RegisterContext<'_>, format: Format, width: u32) -> Result<(), String> {
    let Some(labels) = &context.labels else { return Ok(()) };
    let span = 1i64 << width;
    let held = match format {
        Format::Text | Format::Version => return Err(format!("a point of type {format} can't have an `enum`")),
        Format::I16 | Format::I32 => -span / 2..span / 2,
        _ => 0..span,
    };
    match labels.keys().find(|code| !held.contains(code)) {
        Some(code) => Err(format!(
            "code {code} doesn't fit this point, which holds {} to {}; write codes in decimal",
            held.start,
            held.end - 1
        )),
        None => Ok(()),
    }
}

fn decoding(
    spec: &PointSpec,
    format: Format,
    is_flag: bool,
    context: &RegisterContext<'_>,
) -> Result<Decoding, String> {
    let invert = spec.invert.is_some_and(|flag| flag.0);
    let low_byte_first = spec.low_byte_first.is_some_and(|flag| flag.0);
    let decoding = match (&context.labels, format) {
        (_, Format::Text) => Decoding::Text { low_byte_first },
        _ if low_byte_first => {
            return Err("only a text can have `low_byte_first`; add `type: text`, or leave it out".into());
        }
        (_, Format::Version) => Decoding::Version,
        (Some(labels), _) => Decoding::Label(labels.clone()),
        (None, _) if is_flag => Decoding::Flag { invert, is_any_bit: spec.mask.is_some() },
        (None, _) => {
            let scale = spec.scale.map_or(1.0, |scale| scale.value) * context.unit_factor;
            let offset = spec.offset.map_or(0.0, |offset| offset.0) * context.unit_factor;
            if scale == 0.0 {
                return Err("a `scale` of 0 makes every value the same; use 0.1 for tenths".into());
            }
            let of_scale = decimals_for(scale, spec.scale);
            let natural = if format == Format::F32 { 2 } else { of_scale.max(decimals_of(offset)) };
            Decoding::Number { scale, offset, decimals: spec.precision.map_or(natural, |precision| precision.0 as u8) }
        }
    };
    if invert && !matches!(decoding, Decoding::Flag { .. }) {
        return Err("only a flag can have `invert`; add `type: bool`, or leave it out".into());
    }
    if (spec.scale.is_some() || spec.offset.is_some()) && !matches!(decoding, Decoding::Number { .. }) {
        return Err("only a number can have a `scale` or an `offset`".into());
    }
    Ok(decoding)
}
