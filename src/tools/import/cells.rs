//! Parsers for the text of one cell: numbers, bits, data types, units and severities.

use crate::mapping::Severity;
use crate::mapping::vocabulary::VOCABULARY;
use crate::text::Range;

/// Normalizes text to one line with single spaces. Removes markup and invisible characters, and replaces full-width
/// characters with ASCII.
pub fn clean(text: &str) -> String {
    let plain = "<p>|</p>|<br>|**|`".split('|').fold(text.replace('℃', "°C"), |it, tag| it.replace(tag, " "));
    let letters = plain.chars().filter_map(|c| match c {
        '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{AD}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}' => None,
        '！'..='～' => char::from_u32(c as u32 - 0xFEE0),
        '–' | '−' => Some('-'),
        'º' => Some('°'),
        _ if c.is_control() => Some(' '),
        _ => Some(c),
    });
    letters.collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether `text` has one of the `|`-separated terms: English ones as whole words, Chinese ones anywhere.
pub fn mentions(text: &str, terms: &str) -> bool {
    let spaced: String =
        text.chars().map(|c| if c.is_ascii_punctuation() { ' ' } else { c.to_ascii_lowercase() }).collect();
    let is_word = |at: usize, term: &str| {
        let is_letter = |c: char| c.is_ascii_alphabetic();
        !term.is_ascii() || !spaced[..at].ends_with(is_letter) && !spaced[at + term.len()..].starts_with(is_letter)
    };
    terms.split('|').any(|term| spaced.contains(term) && spaced.match_indices(term).any(|(at, _)| is_word(at, term)))
}

/// Whether `word` is one of the `|`-separated `words`.
pub fn is_one_of(word: &str, words: &str) -> bool {
    words.split('|').any(|known| known.eq_ignore_ascii_case(word))
}

pub fn starts_with_digit(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a cell is empty, or holds only a placeholder such as `-` or `N/A`.
pub fn is_blank_or_dash(cell: &str) -> bool {
    is_one_of(cell, "n/a|na") || cell.chars().all(|c| "-—/\\:".contains(c))
}

pub fn is_access(word: &str) -> bool {
    ["R", "W", "RO", "WO", "RW", "R/W", "只读", "只写", "读写"].contains(&word)
}

/// Whether free text may affect how a register is decoded: `0.1`, `x10`, "active low", "high word".
pub fn has_decoding_hint(text: &str) -> bool {
    const SYMBOLS: &str = "0.1|0.0|0,1|0,0|x10|×10|*10|/10|÷10|10x|10倍|=|高16|低16|高字|低字";
    const WORDS: &str = "inverted|inverse|active low|free|signed|bcd|tenths|hundredths|high word|low word|significant|\
                         msw|lsw|msb|lsb|msr|lsr";
    let unspaced = text.to_lowercase().replace(' ', "");
    SYMBOLS.split('|').any(|sign| unspaced.contains(sign)) || mentions(text, WORDS)
}

/// Whether a name means only "reserved". "Reserved bits 3-5" does, and "Reserved battery capacity" does not.
pub fn is_reserved(name: &str) -> bool {
    const FILLERS: &str = "reserved|bit|bits|register|registers|word|area|field|data|alarm|do|not|future|use|used";
    let lower = name.to_lowercase();
    let rest = lower.trim_matches(|c: char| !c.is_alphabetic());
    let is_filler = |word: &str| starts_with_digit(word) || is_one_of(word, FILLERS);
    let is_in_chinese = |word: &str| rest.ends_with(word) || rest.starts_with(word) && rest.ends_with("reserved");
    is_one_of(rest, "reserve|spare|unused|not used|备用")
        || rest.starts_with("reserved") && (mentions(rest, "for|by|预留|保留") || tokens(rest).all(is_filler))
        || ["预留", "保留"].into_iter().any(is_in_chinese)
}

/// Parses a decimal number, or a hexadecimal one that is marked as such.
pub fn parse_integer(text: &str) -> Option<u32> {
    let (digits, radix) = strip_hex_marker(text).map_or((text, 10), |digits| (digits, 16));
    if text.starts_with('+') { None } else { u32::from_str_radix(digits, radix).ok() }
}

/// The digits of `0x1A`, `$1A` or `1AH`.
pub fn strip_hex_marker(text: &str) -> Option<&str> {
    let digits = ["0x", "0X", "$"].iter().find_map(|mark| text.strip_prefix(mark)).or(text.strip_suffix(['h', 'H']));
    digits.filter(|digits| !digits.is_empty() && digits.chars().all(|c| c.is_ascii_hexdigit()))
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}

fn strip_bit_prefix(text: &str) -> Option<&str> {
    let (prefix, rest) = text.split_at_checked(3)?;
    prefix.eq_ignore_ascii_case("bit").then(|| rest.trim_start_matches(['s', 'S']).trim_start())
}

/// Parses the bits that `text` starts with, as in `Bit4-Bit7` or `bits 4/3`. Also returns the number of bytes of
/// `text` that were consumed.
pub fn parse_leading_bits(text: &str) -> Option<(Range, usize)> {
    let (first, mut rest) = split_digits(strip_bit_prefix(text)?);
    let first: u32 = first.parse().ok()?;
    let (mut last, mut is_list) = (first, false);
    while let Some(more) = rest.trim_start().strip_prefix(['-', '~', '/', '—', '.', ':']) {
        let more = more.trim_start_matches('.').trim_start();
        let (digits, after) = split_digits(strip_bit_prefix(more).unwrap_or(more));
        // In `Bit0: 1: on`, the 1 is an enum code and not the end of a range.
        let is_code = rest.trim_start().starts_with([':', '.']) && !after.is_empty();
        // A list such as `3/2/1` is a range only as far as its bits are adjacent.
        is_list |= rest.trim_start().starts_with('/');
        let is_next = |number: &u32| !is_code && (!is_list || number.abs_diff(last) == 1);
        let Some(number) = digits.parse().ok().filter(is_next) else { break };
        (last, rest, is_list) = (number, after, true);
    }
    Some((Range { first: first.min(last), last: first.max(last) }, text.len() - rest.len()))
}

/// Parses a whole cell of the bit column, where the word "bit" is optional.
pub fn parse_bits(cell: &str) -> Option<Range> {
    let bare = cell.trim_start_matches(['b', 'B', 'D']).trim_end_matches(".0");
    let text = if strip_bit_prefix(cell).is_some() { cell.into() } else { format!("bit{bare}") };
    parse_leading_bits(&text).filter(|(_, length)| *length == text.len()).map(|(range, _)| range)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeClass {
    Unsigned,
    Signed,
    Float,
    Text,
    Flag,
}

/// A parsed cell of the type column. A cell may give only the class ("signed") or only the size ("2 bytes").
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DataType {
    pub class: Option<TypeClass>,
    pub bits: Option<u32>,
}

/// The words for a type, its class, and its size in bits if the word implies one.
const TYPE_WORDS: &[(&str, TypeClass, Option<u32>)] = &[
    ("unsigned|uint|u|无符号|无符号数|无符号整型|无符号整数", TypeClass::Unsigned, None),
    ("word|ushort|enum|bitfield|bitmap|bitmask|枚举", TypeClass::Unsigned, Some(16)),
    ("dword|ulong|udint|无符号长整型", TypeClass::Unsigned, Some(32)),
    ("signed|int|integer|sint|i|s|有符号|有符号数|有符号整型|有符号整数|整型", TypeClass::Signed, None),
    ("short", TypeClass::Signed, Some(16)),
    ("long|dint|有符号长整型", TypeClass::Signed, Some(32)),
    ("float|real|f|浮点|浮点数|浮点型", TypeClass::Float, Some(32)),
    ("double", TypeClass::Float, Some(64)),
    ("string|str|ascii|text|char|字符串", TypeClass::Text, None),
    ("bool|boolean|布尔", TypeClass::Flag, Some(1)),
];

/// The words for a unit of size, and the number of bits in that unit.
const SIZE_WORDS: [(&str, u32); 3] = [("bit|bits", 1), ("byte|bytes|字节", 8), ("register|registers|words", 16)];

/// Splits text into runs of letters and runs of digits, and drops the rest.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_alphanumeric());
        let is_digits = rest.chars().next()?.is_ascii_digit();
        let end = rest.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != is_digits).unwrap_or(rest.len());
        let run;
        (run, rest) = rest.split_at(end);
        Some(run)
    })
}

/// Parses a cell of the type or length column. Returns `None` if any word is not understood.
pub fn parse_type(cell: &str) -> Option<DataType> {
    let lower = cell.to_lowercase().replace("_t", "").replace('位', "bit ");
    let words: Vec<&str> = tokens(&lower).collect();
    let (mut data_type, mut rest) = (DataType::default(), words.as_slice());
    // Reject arrays (two sizes), alternatives (`/` or `?`), and C's `unsigned char`, which would be taken for text.
    let sizes = words.iter().filter(|word| starts_with_digit(word)).count();
    if sizes > 1 || cell.contains(['/', '?']) || lower.contains("signed char") {
        return None;
    }
    while let [word, after @ ..] = rest {
        rest = after;
        if let Ok(number) = word.parse::<u16>() {
            let size = after.first().and_then(|next| Some(SIZE_WORDS.iter().find(|it| is_one_of(next, it.0))?.1));
            rest = &after[usize::from(size.is_some())..];
            let bits_each = size.or(data_type.class.map(|class| if class == TypeClass::Text { 8 } else { 1 }))?;
            data_type.bits = Some(u32::from(number) * bits_each);
        } else if *word == "bit" {
            data_type.bits = data_type.bits.or(Some(1));
        } else {
            let (_, class, bits) = TYPE_WORDS.iter().find(|(words, ..)| is_one_of(word, words))?;
            // "int" is signed only by default, so both "unsigned int" and "int unsigned" are unsigned.
            if data_type.class.is_none() || *class != TypeClass::Signed {
                data_type.class = Some(*class);
            }
            data_type.bits = data_type.bits.or(*bits);
        }
    }
    let is_type = cell.is_empty() || data_type.bits.is_some() || data_type.class.is_some() && lower != "i";
    is_type.then_some(data_type)
}

/// Whether the text is only a size, as in `2 bytes`.
pub fn is_size(text: &str) -> bool {
    starts_with_digit(text) && parse_type(text).is_some_and(|data_type| data_type.class.is_none())
}

/// Other spellings of a unit, the vocabulary's unit, and the factor that converts to the vocabulary's unit.
const UNITS: &[(&str, &str, f64)] = &[
    ("volt|volts|vac|vdc|v ac|v dc|伏|伏特", "V", 1.0),
    ("amp|amps|ampere|amperes|aac|adc|a ac|a dc|安|安培", "A", 1.0),
    ("hertz|赫兹", "Hz", 1.0),
    ("watt|watts|瓦", "W", 1.0),
    ("千瓦", "kW", 1.0),
    ("千伏安", "kVA", 1.0),
    ("percent|pct|%rh|百分比|百分数|百分数%", "%", 1.0),
    ("° c|degc|deg c|degrees c|degree celsius|degrees celsius|celsius|摄氏度|摄氏度°c", "°C", 1.0),
    ("sec|second|seconds|秒", "s", 1.0),
    ("mins|minute|minutes|分|分钟", "min", 1.0),
    ("hr|hour|hours|时|小时", "h", 1.0),
    ("day|days|天", "d", 1.0),
    ("mv", "V", 0.001),
    ("ma", "A", 0.001),
    ("ms", "s", 0.001),
];

/// Returns the vocabulary's unit for a word, and the factor that converts to it: `mA` gives `("A", 0.001)`.
pub fn parse_unit(word: &str) -> Option<(&'static str, f64)> {
    let own = VOCABULARY.units.keys().find(|known| known.eq_ignore_ascii_case(word));
    let other = || UNITS.iter().find(|(words, ..)| is_one_of(word, words));
    own.map(|known| (known.as_str(), 1.0)).or_else(|| other().map(|(_, unit, factor)| (*unit, *factor)))
}

/// Splits `0.1V` or `1/10 V` into its number, which may be empty, and the rest.
pub fn split_number(text: &str) -> (&str, &str) {
    let number =
        text.split(|c: char| !c.is_ascii_digit() && !".,/".contains(c)).next().unwrap_or(text).trim_end_matches(',');
    (number, text[number.len()..].trim_start_matches('*').trim_matches(' '))
}

/// Splits `text` at the first punctuation that may start a remark. Returns the phrase before it, and the rest.
pub fn split_phrase(text: &str) -> (&str, &str) {
    let end = [text.find([',', ';', '(', ')', '[', '\n', '。', '*']), text.find(". "), text.find(" - ")];
    let (phrase, rest) = text.split_at(end.into_iter().flatten().min().unwrap_or(text.len()));
    (phrase.trim(), rest)
}

/// Splits remarks that start with a resolution, such as `0.1V, ten times the value`, into the resolution and the
/// rest.
pub fn split_resolution(remarks: &str) -> Option<(&str, &str)> {
    let (number, after) = split_number(remarks);
    let (word, rest) = split_phrase(after);
    let is_fraction = ["0.", "0,", "1/"].iter().any(|start| number.starts_with(start));
    let is_power_of_ten = number.trim_start_matches("1/").trim_matches(['0', '.', ',']) == "1";
    let is_resolution =
        if word.is_empty() { is_fraction } else { parse_unit(word).is_some() && (is_fraction || number == "1") };
    (is_power_of_ten && is_resolution).then(|| (remarks.strip_suffix(rest).unwrap_or(remarks), rest))
}

pub fn parse_severity(cell: &str) -> Option<Severity> {
    let levels = [
        ("critical|major|urgent|emergency|fault|紧急|重要|严重", Severity::Critical),
        ("minor|warning|alarm|次要|一般", Severity::Warning),
        ("info|information|notice|提示", Severity::Info),
    ];
    levels.into_iter().find(|(words, _)| is_one_of(cell.trim_end_matches("告警"), words)).map(|(_, level)| level)
}
