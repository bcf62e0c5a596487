//! Turns an entry into points: decides each point's register format and whether it is a number, a flag, an enum or
//! text.

use std::collections::{BTreeMap, BTreeSet};

use super::addresses::{Address, AddressScheme};
use super::cells::{self, DataType, TypeClass, is_one_of, mentions};
use super::codes::Codes;
use super::entry::Function;
use super::scales::{ScaleParser, Scaling};
use super::{Assumptions, Entry, codes, keys};
use crate::mapping::{Format, Severity};
use crate::modbus::{MAX_REGISTERS, Table};
use crate::text::{Range, excerpt};

const FAULT_TERMS: &str = "alarm|fault|fail|failed|failure|abnormal|error|warning|overload|overtemperature|\
                       over temperature|告警|报警|故障|异常|失败|过载|过温";
/// A name with one of these is not a fault, even if it has a fault term, as in "Alarm enabled".
const NOT_FAULT_TERMS: &str =
    "enable|enabled|disabled|mute|muted|silenced|reset|cleared|recovered|acknowledged|使能|恢复|消音|清除|复位";
const NO_DATA_LABELS: &str =
    "invalid|unknown|n a|no data|no sensor|not available|not connected|not fitted|无效|未接|不在线";
const FALSE_LABELS: &str = "no|none|false|inactive|无|否|未发生";
const TRUE_LABELS: &str = "yes|true|active|set|有|是|发生";
const NORMAL_LABELS: &str = "normal|ok|good|no alarm|no fault|正常|无故障";
/// A flag with one of these in its name is true when all is normal, unless the name is negated.
const HEALTHY_TERMS: &str = "ok|normal|good|ready|present|available|healthy|connected|running|on|正常|就绪|可用|在位";
const NEGATIONS: &str = "no|not|cleared|无|不|未";
const TEXT_TERMS: &str = "version|firmware|serial|model|版本|型号|序列号";
/// Endings of a name that suggest one half of a 32-bit value.
const HALF_SUFFIXES: &str =
    " high| low| h| l|_h|_l|hi|lo| hw| lw|-word|h16|l16|upper|lower|word 1|word 2|高|低|高位|低位";

#[derive(Debug, PartialEq)]
pub enum ValueKind {
    Number { scaling: Scaling, no_data: Vec<i64> },
    Flag { invert: bool, alarm: Option<Severity> },
    Labels(BTreeMap<i64, String>),
    Text,
}

pub struct Point {
    pub name: String,
    pub table: Table,
    pub address: u32,
    /// The number of registers.
    pub length: u32,
    pub format: Format,
    pub bits: Option<Range>,
    pub kind: ValueKind,
    pub is_low_word_first: bool,
    pub checks: Vec<String>,
}

impl Point {
    /// Adds a check that quotes `text`, unless the text is empty or only repeats the name.
    fn mark_not_understood(&mut self, text: &str) {
        let text = text.trim_matches(|c: char| c.is_whitespace() || ",;.。".contains(c));
        let check = format!("not understood: `{text}`");
        if !text.is_empty() && !text.eq_ignore_ascii_case(&self.name) && !self.checks.contains(&check) {
            self.checks.push(check);
        }
    }

    /// Adds a check if the name may hold a scale, a unit or a polarity, or denote half of a value. None of these is
    /// parsed from a name.
    fn check_name(&mut self) {
        let (is_number, unit) = match &self.kind {
            ValueKind::Number { scaling, .. } => (true, scaling.unit),
            _ => (false, None),
        };
        let is_other_unit = |word: &str| cells::parse_unit(word).is_some_and(|(named, _)| Some(named) != unit);
        let (_, remark) = cells::split_phrase(&self.name);
        let is_phase =
            |word: &str| is_one_of(word, "|phase|a|b|c|r|s|t|u|l1|l2|l3|n") || cells::parse_unit(word).is_some();
        let words = |text: &'_ str| text.split(|c: char| " ,;()[]-_".contains(c)).map(String::from).collect::<Vec<_>>();
        let is_suspect = words(remark).iter().any(|word| !is_phase(word) || unit.is_none() && is_other_unit(word))
            || is_number && words(&self.name).iter().any(|word| (word.len() > 1 || word == "%") && is_other_unit(word))
            || is_number && HALF_SUFFIXES.split('|').any(|half| self.name.to_lowercase().ends_with(half))
            || is_number && self.name.strip_suffix(['H', 'L']).is_some_and(|stem| !stem.ends_with(char::is_uppercase))
            || self.name.trim_end_matches([')', ']']).ends_with('-')
            || self.bits.is_none() && mentions(&self.name, "bit|bits|byte|offset");
        if is_suspect
            || cells::has_decoding_hint(&self.name)
            || self.name.contains([':', '+', '!'])
            || self.name.starts_with('/')
        {
            self.checks.push(format!("the name may say how to read it: `{}`", self.name));
        }
    }
}

/// The result of parsing one entry.
pub enum Outcome {
    Points(Vec<Point>),
    Reserved,
    /// The row is write-only.
    Write,
    /// The row gave no point, for this reason.
    Doubtful(String),
}

pub struct PointParser<'a> {
    scheme: AddressScheme,
    scales: ScaleParser,
    /// Whether any row has the length 1. A register has two bytes, so such a table must count in registers.
    lengths_are_in_registers: bool,
    counts_bits_from_1: bool,
    /// Whether the last flag that had codes was inverted. Its codes may be in a merged cell that covers later
    /// flags.
    last_flag_was_inverted: bool,
    assumptions: &'a mut Assumptions,
}

impl<'a> PointParser<'a> {
    pub fn new(
        entries: &[Entry],
        scheme: AddressScheme,
        scales: ScaleParser,
        assumptions: &'a mut Assumptions,
    ) -> Self {
        let bits = |entry: &Entry| cells::parse_bits(entry.address.split_once('.').map_or(&entry.bit, |(_, bit)| bit));
        let has_bit = |bit| entries.iter().filter_map(bits).any(|bits| bits.contains(bit));
        let lengths_are_in_registers = entries.iter().any(|entry| entry.length == "1");
        let counts_bits_from_1 = has_bit(16) && !has_bit(0);
        Self {
            scheme,
            scales,
            lengths_are_in_registers,
            counts_bits_from_1,
            last_flag_was_inverted: false,
            assumptions,
        }
    }

    pub fn parse(&mut self, entry: &Entry) -> Outcome {
        self.last_flag_was_inverted &= !entry.starts_table;
        let allows = |words| mentions(&entry.access, words);
        if entry.function == Some(Function::Write) || allows("w|wo|write|写") && !allows("r|ro|read|readable|读") {
            Outcome::Write
        } else if entry.is_reserved() {
            Outcome::Reserved
        } else {
            self.points(entry).map_or_else(Outcome::Doubtful, Outcome::Points)
        }
    }

    /// Makes one point, or one for each bit that the remarks list. The error is the reason why the row is doubtful.
    fn points(&mut self, entry: &Entry) -> Result<Vec<Point>, String> {
        let mut checks = entry.checks.clone();
        let address = self.scheme.address(entry, self.assumptions, &mut checks)?;
        if entry.name.is_empty() {
            return Err("it has no name".into());
        }
        let (format, length) = self.format(entry, &address, &mut checks)?;
        let own_bits = match entry.bit.as_str() {
            "" => address.bit,
            _ if address.bit.is_some() => return Err("it names a bit twice".into()),
            cell => Some(cells::parse_bits(cell).ok_or_else(|| format!("`{}` names no bit or bits", excerpt(cell)))?),
        };
        let (lead, mut listed) = codes::parse_bit_list(&entry.remarks);
        listed.retain(|(_, text)| own_bits.is_none() && !cells::is_reserved(text));
        let (is_split, lead) = (listed.len() > 1, if listed.is_empty() { "" } else { lead });
        let coded =
            listed.iter().map(|(_, text)| codes::parse_codes(text, 32).is_ok_and(|codes| !codes.labels.is_empty()));
        let only_last_has_codes = coded.enumerate().all(|(at, is_coded)| is_coded == (at + 1 == listed.len()));
        if is_split && only_last_has_codes {
            checks.push(format!("the codes at the end may be those of every bit: `{}`", entry.remarks));
        } else if own_bits.is_some() && self.counts_bits_from_1 {
            checks.push("the table has a bit 16 but no bit 0, so it may count from 1".into());
        }
        let mut make_point = |bits: Option<Range>, text: &str| {
            let own_name = cells::split_phrase(codes::parse_codes(text, 32).map_or(text, |codes| codes.lead)).0;
            let (name, text) = match bits {
                Some(bits) if is_split && own_name.is_empty() => (format!("{} bit {bits}", entry.name), text),
                Some(_) if is_split => (own_name.into(), text.strip_prefix(own_name).unwrap_or(text)),
                _ => (entry.name.clone(), text),
            };
            let (table, address, is_low_word_first) = (address.table, address.first, entry.is_low_word_first);
            // `interpret` sets the real kind.
            let (kind, checks) = (ValueKind::Text, checks.clone());
            let mut point = Point { name, table, address, length, format, bits, kind, is_low_word_first, checks };
            point.mark_not_understood(lead);
            if is_split && !codes::is_simple_label(own_name) {
                point.checks.push(format!("the name may run on into a remark: `{own_name}`"));
            }
            self.interpret(&mut point, entry, text)?;
            point.check_name();
            Ok(point)
        };
        if listed.is_empty() {
            Ok(vec![make_point(own_bits, &entry.remarks)?])
        } else {
            listed.into_iter().map(|(bits, text)| make_point(Some(bits), text)).collect()
        }
    }

    /// The register format and the number of registers, from the type, the length and the address range.
    fn format(&mut self, entry: &Entry, address: &Address, checks: &mut Vec<String>) -> Result<(Format, u32), String> {
        let parse_type = |cell: &str| {
            cells::parse_type(cell).ok_or_else(|| format!("`{}` is not a type that is known here", excerpt(cell)))
        };
        let DataType { mut class, bits } = parse_type(&entry.data_type)?;
        let stated = match entry.length.trim_end_matches(".0") {
            bare if cells::parse_integer(bare).is_some() => {
                let [as_bytes, as_registers] =
                    ["bytes", "registers"].map(|unit| cells::parse_type(&format!("{bare} {unit}"))?.bits);
                let matches_type = bits.is_some() && [as_bytes, as_registers].contains(&bits);
                if !matches_type && !self.lengths_are_in_registers {
                    checks.push(format!("the length `{bare}` is taken as bytes (see --column registers=)"));
                }
                let by_default = if self.lengths_are_in_registers { as_registers } else { as_bytes };
                if matches_type { bits } else { Some(by_default.ok_or("it is too long")?) }
            }
            other => parse_type(other)?.bits,
        };
        let sizes = [stated, address.count.map(|count| count * 16), bits.filter(|&bits| bits > 1)];
        let mut lengths = sizes.into_iter().flatten().map(|bits| bits.div_ceil(16));
        let length = lengths.next().unwrap_or(1);
        if class != Some(TypeClass::Text) && lengths.any(|other| other != length) {
            return Err("its type, length and addresses give different sizes".into());
        }
        if class.is_none() && length > 2 && mentions(&entry.name, TEXT_TERMS) {
            class = Some(TypeClass::Text);
            checks.push("it is taken as a text, by its name".into());
        }
        if address.table.holds_bits() && bits > Some(8) {
            checks.push(format!("a {} has one bit, and no `{}`", address.table.name(), entry.data_type));
        }
        let format = match (class, length) {
            _ if address.table.holds_bits() && address.count.is_none() => return Ok((Format::Bool, 1)),
            _ if address.table.holds_bits() => return Err("it spans several bits, with one name".into()),
            (Some(TypeClass::Text), _) if sizes == [None; 3] => return Err("it is a text with no length".into()),
            (Some(TypeClass::Text), 1..) if length <= MAX_REGISTERS.into() => Format::Text,
            (_, 1) if bits.or(stated) == Some(1) => Format::Bool,
            _ if bits.or(stated).is_some_and(|bits| bits % 16 != 0) && entry.bit.is_empty() => {
                return Err("it fills a part of a register, and doesn't say which".into());
            }
            (Some(TypeClass::Signed), 1) => Format::I16,
            (Some(TypeClass::Unsigned) | None, 1) => Format::U16,
            (Some(TypeClass::Signed), 2) => Format::I32,
            (Some(TypeClass::Unsigned | TypeClass::Flag) | None, 2) => Format::U32,
            (Some(TypeClass::Float), 2) => Format::F32,
            _ => return Err(format!("no type here is {length} registers long")),
        };
        if length == 2 && format != Format::Text && !entry.is_low_word_first {
            let order = "32-bit values are taken as high word first. If they aren't, add `low_word_first: true`.";
            self.assumptions.insert(order.into());
        }
        Ok((format, length))
    }

    /// Sets the point's kind from its scale, unit and codes, and adds a check for each of those that goes unused.
    fn interpret(&mut self, point: &mut Point, entry: &Entry, remarks: &str) -> Result<(), String> {
        if let Some(bits) = point.bits {
            if point.table.holds_bits()
                || matches!(point.format, Format::Text | Format::F32)
                || bits.last >= point.length * 16
            {
                return Err(format!("its type has no bit {}", bits.last));
            }
            if bits.first < bits.last && matches!(point.format, Format::I16 | Format::I32) {
                point.mark_not_understood(&entry.data_type);
            }
            point.format = if point.length == 2 { Format::U32 } else { Format::U16 };
        }
        let full_width = if point.table.holds_bits() { 1 } else { point.length.min(2) * 16 };
        let width = point.bits.map_or(full_width, |bits| bits.last - bits.first + 1);
        let (resolution, remarks) = cells::split_resolution(remarks).unwrap_or(("", remarks));
        let scaling = self.scales.scaling(entry, resolution, &mut point.checks)?;
        let has_scaling = scaling != Scaling { scale: 1.0, unit: None };
        let is_number = has_scaling || matches!(point.format, Format::F32 | Format::Text);
        let Codes { lead, labels, unparsed } = match codes::parse_codes(remarks, width) {
            Err(_) if is_number => Codes { lead: remarks, ..Codes::default() },
            other => other?,
        };
        unparsed.into_iter().chain([lead]).for_each(|text| point.mark_not_understood(text));
        let is_one_bit = width == 1 || point.format == Format::Bool;
        let is_pair = labels.len() == 2 && !is_number && point.length == 1;
        let may_be_flag = (is_one_bit || is_pair) && labels.keys().all(|code| *code < 2);
        let severity = cells::parse_severity(&entry.severity);
        let is_no_data = |label: &&str| is_one_of(&label.replace('/', " "), NO_DATA_LABELS);
        let flag =
            if may_be_flag && point.format != Format::Text { self.flag(&point.name, &labels, severity) } else { None };
        point.kind = if point.format == Format::Text {
            ValueKind::Text
        } else if let Some(flag) = flag {
            if width > 1 {
                point.format = Format::Bool;
            }
            if !labels.is_empty() {
                self.last_flag_was_inverted = matches!(flag, ValueKind::Flag { invert: true, .. });
            } else if self.last_flag_was_inverted {
                point.checks.push("it has no codes, and those above may be its own, which would invert it".into());
            }
            flag
        } else if labels.len() >= 2 && !is_number && !labels.values().all(is_no_data) || is_one_bit {
            point.format = if point.length == 2 { Format::U32 } else { Format::U16 };
            ValueKind::Labels(labels.iter().filter_map(|(code, text)| Some((*code, label(text)?))).collect())
        } else {
            if cells::parse_type(&entry.data_type).is_some_and(|kind| kind.class.is_none()) && point.bits.is_none() {
                self.assumptions.insert(
                    "Numbers with no stated sign are taken as unsigned. Give `type: i16` to those that can be \
                     negative."
                        .into(),
                );
            }
            let no_data =
                labels.iter().filter(|(_, label)| mentions(label, NO_DATA_LABELS)).map(|(code, _)| *code).collect();
            ValueKind::Number { scaling, no_data }
        };

        // Mark whatever the chosen kind leaves unexplained.
        let are_masks = labels.len() > 2 && labels.keys().all(|code| code.count_ones() == 1);
        let may_be_bits = are_masks || entry.data_type.to_lowercase().starts_with("bit") && width > 1;
        let name_fits_alarm = mentions(&point.name, FAULT_TERMS) && !mentions(&point.name, NEGATIONS)
            || !labels.values().any(|it| mentions(it, FAULT_TERMS));
        let has_several_words = point.name.contains(' ') || point.name.chars().filter(|c| !c.is_ascii()).count() > 3;
        let distinct = |made: &BTreeMap<i64, String>| BTreeSet::from_iter(made.values()).len();
        match point.kind {
            ValueKind::Labels(ref labels) if labels.is_empty() => return Err("none of its codes has a meaning".into()),
            // Labels that differ only in punctuation, such as + and -, have the same slug.
            ValueKind::Labels(ref made) if distinct(made) < made.len().max(2) || may_be_bits => {
                point.mark_not_understood(remarks)
            }
            // The flag is true at a fault, which may contradict a name such as "Power valid".
            ValueKind::Flag { alarm: Some(_), .. } if has_several_words && !name_fits_alarm => {
                point.mark_not_understood(remarks)
            }
            ValueKind::Number { .. } | ValueKind::Text if !labels.values().all(is_no_data) => {
                point.mark_not_understood(remarks)
            }
            _ => {}
        }
        if has_scaling && !matches!(point.kind, ValueKind::Number { .. }) {
            point.mark_not_understood(&format!("{} {} {resolution}", entry.scale, entry.unit));
        }
        if severity.is_none() || !matches!(point.kind, ValueKind::Flag { alarm: Some(_), .. }) {
            point.mark_not_understood(&entry.severity);
        }
        Ok(())
    }

    /// Makes a flag of a two-state value. Returns `None` unless the labels show clearly for which code the name is
    /// true.
    fn flag(&mut self, name: &str, labels: &BTreeMap<i64, &str>, severity: Option<Severity>) -> Option<ValueKind> {
        let (lower, is_negated) = (name.to_lowercase(), mentions(name, NEGATIONS));
        let names_fault = mentions(name, FAULT_TERMS) && !mentions(name, NOT_FAULT_TERMS);
        let names_health = mentions(name, HEALTHY_TERMS) && !is_negated && !names_fault;
        let is_fault_label =
            |label: &str| mentions(label, FAULT_TERMS) && !mentions(label, NEGATIONS) && !label.contains(' ');
        let is_generic = |label: &str| {
            [FALSE_LABELS, TRUE_LABELS, NORMAL_LABELS, "on|off|"].iter().any(|words| is_one_of(label, words))
        };
        let is_true_at = |code: &i64| {
            let [own, other] = [*code, 1 - code].map(|code| labels.get(&code).copied().unwrap_or_default());
            let ends_name = !is_negated && format!(" {lower}").ends_with(&format!(" {}", own.to_lowercase()));
            let is_alarm = names_fault || severity.is_some() || is_fault_label(own) || is_one_of(own, TRUE_LABELS);
            // "Battery low" with "Low" and "Normal".
            let label_repeats_name = ends_name && (is_generic(other) || is_generic(own));
            let other_is_false = is_one_of(other, FALSE_LABELS)
                && (own.is_empty() || is_one_of(own, TRUE_LABELS) || is_fault_label(own));
            let is_only_label =
                other.is_empty() && (is_one_of(own, TRUE_LABELS) || is_fault_label(own) && !names_health);
            // "Mains OK" is true at "Normal", and "Mains failure" at the other code.
            let follows_from_normal = if names_health {
                is_one_of(own, NORMAL_LABELS) && is_fault_label(other)
            } else {
                is_one_of(other, NORMAL_LABELS) && is_alarm
            };
            label_repeats_name || other_is_false || is_only_label || follows_from_normal
        };
        let true_at = match [0, 1].map(|code| is_true_at(&code)) {
            [true, false] => 0,
            [false, is_true] if is_true || labels.is_empty() => 1,
            _ => return None,
        };
        let is_fault = names_fault && !lower.starts_with("no ") && !name.starts_with('无')
            || labels.get(&true_at).is_some_and(|it| is_fault_label(it));
        if is_fault && severity.is_none() {
            self.assumptions.insert(
                "Bits that name a fault are alarms. Their level is `warning`, unless the table gives one.".into(),
            );
        }
        let alarm = match severity {
            Some(severity) if !names_health => Some(severity),
            _ if is_fault => Some(Severity::Warning),
            _ => None,
        };
        Some(ValueKind::Flag { invert: true_at == 0, alarm })
    }
}

/// The enum label for a code's text. Returns `None` for "unknown", so that the code is left out of the enum.
fn label(text: &str) -> Option<String> {
    let slug = if text.is_ascii() { keys::slug(text) } else { None };
    match slug.unwrap_or_else(|| text.chars().take(48).collect()).as_str() {
        "unknown" => None,
        // On an MQTT topic, `none` would be read as an unknown value.
        "none" => Some("nothing".into()),
        other => Some(other.into()),
    }
}
