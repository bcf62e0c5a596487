//! Parses the enum codes (`0: idle, 1: busy`) and the lists of bits (`Bit0: fan, Bit1: fuse`) in a row's remarks.

use std::collections::BTreeMap;

use super::cells::{self, starts_with_digit};
use crate::text::Range;

/// Splits `text` wherever `parse_marker` returns a marker and its length in bytes. Returns the text before the
/// first marker, and each marker with the text that follows it.
fn split_at_markers<'a, T>(
    text: &'a str,
    parse_marker: impl Fn(&'a str) -> Option<(T, usize)>,
) -> (&'a str, Vec<(T, &'a str)>) {
    let (mut markers, mut marker_end) = (Vec::new(), 0);
    for (at, _) in text.char_indices() {
        let is_in_word = text[..at].ends_with(|c: char| c.is_ascii_alphanumeric() || "._~-".contains(c));
        if at >= marker_end
            && !is_in_word
            && let Some((marker, length)) = parse_marker(&text[at..])
        {
            markers.push((marker, at, at + length));
            marker_end = at + length;
        }
    }
    let ends: Vec<usize> = markers.iter().map(|(_, at, _)| *at).chain([text.len()]).collect();
    let trim = |part: &'a str| part.trim_matches(|c: char| c.is_whitespace() || ",;.:=-/|。、".contains(c));
    let parts = markers.into_iter().zip(&ends[1..]).map(|((marker, _, from), &to)| (marker, trim(&text[from..to])));
    (text[..ends[0]].trim_end_matches([' ', '\n', ':']), parts.collect())
}

/// Parses the code at the start of `1: float`, `0x02=boost` or `3--idle`, but not of the range `0-5`. Also returns
/// the byte offset of the label.
fn parse_leading_code(text: &str) -> Option<(&str, usize)> {
    let (code, rest) = text.split_at(text.bytes().take(12).take_while(u8::is_ascii_alphanumeric).count());
    let label = rest.trim_start().trim_start_matches([':', '=', '-', '—']);
    let is_code = starts_with_digit(code) && cells::parse_integer(code).is_some();
    let is_range = starts_with_digit(label.trim_start()) && !rest.trim_start().starts_with([':', '=']);
    (is_code && label.len() < rest.trim_start().len() && !is_range).then(|| (code, text.len() - label.len()))
}

pub fn starts_with_code(text: &str) -> bool {
    parse_leading_code(text).is_some()
}

/// Returns the text before the first `Bit3: ...`, and each bit or range of bits with its text. If a bit is listed
/// in two languages, the English text is kept.
pub fn parse_bit_list(remarks: &str) -> (&str, Vec<(Range, &str)>) {
    let (lead, mut fields) = split_at_markers(remarks, cells::parse_leading_bits);
    fields.sort_by_key(|(bits, text)| (bits.first, bits.last, !text.is_ascii()));
    fields.dedup_by(|other, kept| other.0 == kept.0 && other.1.is_ascii() != kept.1.is_ascii());
    (lead, fields)
}

#[derive(Default)]
pub struct Codes<'a> {
    /// The text before the first code.
    pub lead: &'a str,
    pub labels: BTreeMap<i64, &'a str>,
    /// Text to quote in a check: whatever follows a label, or all the remarks if a code or a label is suspect.
    pub unparsed: Vec<&'a str>,
}

/// Parses enum codes and their labels. `width` is the value's size in bits, which helps to decide whether `10` is
/// binary or decimal. If a code is listed in two languages, the English label is kept.
pub fn parse_codes(remarks: &str, width: u32) -> Result<Codes<'_>, String> {
    let (lead, listed) = split_at_markers(remarks, parse_leading_code);
    let is_binary_digits = listed.iter().all(|(code, _)| code.chars().all(|c| c == '0' || c == '1'));
    let is_padded = listed.iter().any(|(code, _)| code.len() > 1 && code.starts_with('0'));
    let is_too_large =
        listed.iter().any(|(code, _)| cells::parse_integer(code).is_some_and(|code| u64::from(code) >> width > 0));
    let is_binary = is_binary_digits && (is_padded || is_too_large);
    let (mut labels, mut unparsed) = (BTreeMap::<i64, &str>::new(), Vec::new());
    for (written, text) in listed {
        let (label, rest) = cells::split_phrase(text);
        // If a code is padded (`01`) or all codes have only ones and zeros, `10` may be binary, decimal or hex.
        let is_radix_ambiguous = (is_padded || is_binary_digits)
            && cells::strip_hex_marker(written).is_none()
            && cells::parse_integer(written) > Some(9);
        let is_suspect = label.is_empty()
            || !is_simple_label(label)
            || is_radix_ambiguous && !(is_binary && written.len() == width as usize);
        unparsed.push(if is_suspect { remarks } else { rest });
        let code = if is_binary { u32::from_str_radix(written, 2).ok() } else { cells::parse_integer(written) };
        let code = code
            .filter(|&code| u64::from(code) >> width == 0)
            .ok_or_else(|| format!("the code {written} doesn't fit in {width} bits"))?;
        match labels.insert(code.into(), label) {
            Some(other) if other.is_ascii() && !label.is_ascii() => _ = labels.insert(code.into(), other),
            Some(other) if other != label && other.is_ascii() == label.is_ascii() => {
                return Err(format!("the code {written} has two meanings"));
            }
            _ => {}
        }
    }
    labels.retain(|_, label| !label.is_empty() && !cells::is_reserved(label));
    Ok(Codes { lead, labels, unparsed })
}

/// Whether a label is short, and has no number or separator that may be a further code or a remark.
pub fn is_simple_label(label: &str) -> bool {
    label.split(' ').count() <= 4 && !label.split(' ').skip(1).any(starts_with_digit) && !label.contains([':', '='])
}
