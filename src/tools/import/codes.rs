//! Enum codes and lists of bits, as remarks give them.

use std::collections::BTreeMap;

use super::cells::{self, starts_with_digit};
use crate::text::Range;

/// Cuts `text` at each mark that `mark_at` finds, and gives the text before the first and after each.
fn cut<'a, T>(text: &'a str, mark_at: impl Fn(&'a str) -> Option<(T, usize)>) -> (&'a str, Vec<(T, &'a str)>) {
    let (mut marks, mut free) = (Vec::new(), 0);
    for (at, _) in text.char_indices() {
        let is_in_word = text[..at].ends_with(|c: char| c.is_ascii_alphanumeric() || "._~-".contains(c));
        if let Some((mark, length)) = (at >= free && !is_in_word).then(|| mark_at(&text[at..])).flatten() {
            marks.push((mark, at, at + length));
            free = at + length;
        }
    }
    let ends: Vec<usize> = marks.iter().map(|(_, at, _)| *at).chain([text.len()]).collect();
    let trim = |part: &'a str| part.trim_matches(|c: char| c.is_whitespace() || ",;.:=-/|。、".contains(c));
    let parts = marks.into_iter().zip(&ends[1..]).map(|((mark, _, from), &to)| (mark, trim(&text[from..to])));
    (text[..ends[0]].trim_end_matches([' ', '\n', ':']), parts.collect())
}

/// `1: float`, `0x02=boost` or `3--idle`, but not the range `0-5`.
fn code_at(text: &str) -> Option<(&str, usize)> {
    let (code, rest) = text.split_at(text.bytes().take(12).take_while(u8::is_ascii_alphanumeric).count());
    let label = rest.trim_start().trim_start_matches([':', '=', '-', '—']);
    let is_code = starts_with_digit(code) && cells::whole(code).is_some();
    let is_range = starts_with_digit(label.trim_start()) && !rest.trim_start().starts_with([':', '=']);
    (is_code && label.len() < rest.trim_start().len() && !is_range).then(|| (code, text.len() - label.len()))
}

pub fn starts_with_code(text: &str) -> bool {
    code_at(text).is_some()
}

/// The text before the first `Bit3: ...`, and each of those with its text. Of two languages, the English counts.
pub fn bit_list(remarks: &str) -> (&str, Vec<(Range, &str)>) {
    let (lead, mut fields) = cut(remarks, cells::bits_at);
    fields.sort_by_key(|(bits, text)| (bits.first, bits.last, !text.is_ascii()));
    fields.dedup_by(|other, kept| other.0 == kept.0 && other.1.is_ascii() != kept.1.is_ascii());
    (lead, fields)
}

#[derive(Default)]
pub struct Codes<'a> {
    /// The text before the first code.
    pub lead: &'a str,
    pub labels: BTreeMap<i64, &'a str>,
    /// What follows a label, or may not belong to it.
    pub unread: Vec<&'a str>,
}

/// `width` is the number of bits that hold them, which tells whether `10` is two or ten.
pub fn codes(remarks: &str, width: u32) -> Result<Codes<'_>, String> {
    let (lead, listed) = cut(remarks, code_at);
    let is_binary_digits = listed.iter().all(|(code, _)| code.chars().all(|c| c == '0' || c == '1'));
    let is_padded = listed.iter().any(|(code, _)| code.len() > 1 && code.starts_with('0'));
    let is_too_large =
        listed.iter().any(|(code, _)| cells::whole(code).is_some_and(|code| u64::from(code) >> width > 0));
    let is_binary = is_binary_digits && (is_padded || is_too_large);
    let (mut labels, mut unread) = (BTreeMap::<i64, &str>::new(), Vec::new());
    for (written, text) in listed {
        let (label, rest) = cells::phrase(text);
        // Beside `01` or among only ones and zeros, `10` may be two, ten or sixteen.
        let is_open =
            (is_padded || is_binary_digits) && cells::marked_hex(written).is_none() && cells::whole(written) > Some(9);
        let is_odd = label.is_empty() || !is_plain(label) || is_open && !(is_binary && written.len() == width as usize);
        unread.push(if is_odd { remarks } else { rest });
        let code = if is_binary { u32::from_str_radix(written, 2).ok() } else { cells::whole(written) };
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
    Ok(Codes { lead, labels, unread })
}

/// Whether it is short, and can't hide a further code or a remark.
pub fn is_plain(label: &str) -> bool {
    label.split(' ').count() <= 4 && !label.split(' ').skip(1).any(starts_with_digit) && !label.contains([':', '='])
}
