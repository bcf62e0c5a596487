//! Reads users' files, and turns them into text and typed values.
//!
//! [`read_text`] reads and decodes a file. [`parse_yaml`] deserializes the text, with a [`Scalar`] parsing each value
//! and [`Located`] recording its line. Every error is an [`InputError`], which names the [`Place`] to correct.

mod quote;
mod scalar;
mod secret;
mod spreadsheet;
mod time;
mod tree;
mod yaml;

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
pub use quote::{one_line, shell_word, yaml_text};
pub use scalar::{
    Bounds, Factor, Flag, FromText, Number, OneOrMany, Period, Range, Scalar, Text, Whole, is_off, parse_redacted,
};
pub(crate) use scalar::{keyword, scalar_serde};
pub use secret::Secret;
pub use spreadsheet::{csv_line, text_cell};
pub use time::{length_in_words, minutes_in_words, parse_past_time};
pub use yaml::{Located, parse_yaml};

/// A line of a file, or a flag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub file: Arc<str>,
    /// Counts from 1. 0 means the whole file.
    pub line: u32,
}

impl Place {
    pub fn whole(file: &str) -> Self {
        Self { file: file.into(), line: 0 }
    }

    pub fn error(&self, message: impl Into<String>) -> InputError {
        InputError { place: self.clone(), message: message.into() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => write!(f, "{}", self.file),
            line => write!(f, "{}:{line}", self.file),
        }
    }
}

/// Something that the user has to correct.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{place}: {message}")]
pub struct InputError {
    pub place: Place,
    pub message: String,
}

/// Reads at most `limit` bytes, and refuses a longer file.
pub fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>, InputError> {
    let place = Place::whole(&path.to_string_lossy());
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| place.error(format!("can't read the file: {error}; check the path and its permissions")))?;
    if bytes.len() > limit {
        let limit = if limit < 1 << 20 { format!("{} KiB", limit >> 10) } else { format!("{} MiB", limit >> 20) };
        return Err(place.error(format!("the file is over the limit of {limit}; check that it is the right one")));
    }
    Ok(bytes)
}

/// Reads a UTF-8 or UTF-16 file of at most `limit` bytes.
pub fn read_text(path: &Path, limit: usize) -> Result<String, InputError> {
    decode(&read_bytes(path, limit)?).map_err(|line| {
        Place { file: path.to_string_lossy().into(), line }
            .error("this is not UTF-8 or UTF-16 text; save the file as UTF-8")
    })
}

/// Returns the text with LF line ends and no byte-order mark, or the number of the first line that isn't Unicode.
pub fn decode(bytes: &[u8]) -> Result<String, u32> {
    // A byte-order mark overrides this guess. Some Windows tools save UTF-16 without one.
    let encoding = match bytes {
        [1..=0xFF, 0, ..] => UTF_16LE,
        [0, 1..=0xFF, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (text, _, is_malformed) = encoding.decode(bytes);
    if is_malformed || text.contains('\0') {
        let line = text.lines().position(|line| line.contains([char::REPLACEMENT_CHARACTER, '\0']));
        return Err(line.unwrap_or(0) as u32 + 1);
    }
    // Ctrl-Z is how DOS tools end a file.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// "did you mean `x`?" if one of `known` is close to `word`, or else the choices, if they are few.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    match nearest(word, known.iter().copied()) {
        None => "there are none to choose from".into(),
        Some(best) if likeness(word, best) > 0.8 || known.len() > 24 => format!("did you mean `{best}`?"),
        Some(best) => format!("the nearest is `{best}`; use one of {}", known.join(", ")),
    }
}

pub fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    known.max_by(|a, b| likeness(word, a).total_cmp(&likeness(word, b)))
}

fn likeness(word: &str, candidate: &str) -> f64 {
    let word: String = word.chars().take(80).flat_map(char::to_lowercase).collect();
    strsim::jaro_winkler(&word, &candidate.to_lowercase())
}

/// `bypass_current_l2` as "Bypass current L2".
pub fn key_in_words(key: &str) -> String {
    const CAPITALS: &str = "ac bcb bsc can cpld dc dsp ecm eco eod epo hmi id igbt l1 l2 l3 pfc scr sts ups";
    let mut words = String::new();
    let mut after_phase = false;
    for word in key.split('_').filter(|word| !word.is_empty()) {
        let is_phase = matches!(word, "l1" | "l2" | "l3");
        if !words.is_empty() {
            words.push(if is_phase && after_phase { '-' } else { ' ' });
        }
        after_phase = is_phase;
        let all_capitals = CAPITALS.split(' ').any(|capitals| capitals == word);
        for letter in word.chars() {
            words.push(if all_capitals || words.is_empty() { letter.to_ascii_uppercase() } else { letter });
        }
    }
    words
}

/// Joins the items, as in "a, b and c".
pub fn list_in_words(items: &[impl AsRef<str>]) -> String {
    match items.iter().map(AsRef::as_ref).collect::<Vec<_>>().as_slice() {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        few => few.concat(),
    }
}

/// As a user would write it in the configuration: "2m 30s".
pub fn duration_in_words(duration: std::time::Duration) -> String {
    humantime::format_duration(duration).to_string()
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

fn may_hold_secret(text: &str) -> bool {
    let text = text.to_lowercase();
    ["@", "passw", "token", "http://", "https://"].iter().any(|sign| text.contains(sign))
}

/// A client's or a device's text, made safe and short for a log line or a reason.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 48;
    let start: String = text.chars().take(LONGEST).flat_map(char::escape_debug).collect();
    if text.chars().nth(LONGEST).is_some() { start + "..." } else { start }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_the_same_however_it_was_saved() {
        let windows = "\u{FEFF}name: Küche\r\nid: a\r\n";
        let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [windows.as_bytes(), &little, &big, &little[2..], &big[2..]] {
            assert_eq!(decode(bytes).as_deref(), Ok("name: Küche\nid: a\n"));
        }
        assert_eq!(decode(b"id: a\nname: K\xFCche\n"), Err(2));
    }

    #[test]
    fn keys_read_as_names() {
        assert_eq!(key_in_words("output_voltage_l1_l2"), "Output voltage L1-L2");
        assert_eq!(key_in_words("dc_bus_low"), "DC bus low");
    }
}
