//! One entry to its points, or to the reason why it has none.

use std::collections::{BTreeMap, BTreeSet};

use super::addresses::{Address, Numbering};
use super::cells::{self, Kind, Nature, is_among, mentions};
use super::codes::Codes;
use super::entry::Section;
use super::scales::{Measure, Scales};
use super::{Assumptions, Entry, codes, keys};
use crate::mapping::{Format, Severity};
use crate::modbus::{MAX_REGISTERS, Table};
use crate::text::{Range, excerpt};

const TROUBLE: &str = "alarm|fault|fail|failed|failure|abnormal|error|warning|overload|overtemperature|\
                       over temperature|告警|报警|故障|异常|失败|过载|过温";
const HARMLESS: &str =
    "enable|enabled|disabled|mute|muted|silenced|reset|cleared|recovered|acknowledged|使能|恢复|消音|清除|复位";
const NO_DATA: &str = "invalid|unknown|n a|no data|no sensor|not available|not connected|not fitted|无效|未接|不在线";
const NO: &str = "no|none|false|inactive|无|否|未发生";
const YES: &str = "yes|true|active|set|有|是|发生";
const NORMAL: &str = "normal|ok|good|no alarm|no fault|正常|无故障";
/// A flag with one of these in its name is true when all is normal, unless the name is negated.
const WELL: &str = "ok|normal|good|ready|present|available|healthy|connected|running|on|正常|就绪|可用|在位";
const NOT: &str = "no|not|cleared|无|不|未";
const TEXTS: &str = "version|firmware|serial|model|版本|型号|序列号";
const HALVES: &str = " high| low| h| l|_h|_l|hi|lo| hw| lw|-word|h16|l16|upper|lower|word 1|word 2|高|低|高位|低位";

#[derive(Debug, PartialEq)]
pub enum Meaning {
    Number { measure: Measure, no_data: Vec<i64> },
    Flag { invert: bool, alarm: Option<Severity> },
    Labels(BTreeMap<i64, String>),
    Text,
}

pub struct Point {
    pub name: String,
    pub table: Table,
    pub address: u32,
    /// In registers.
    pub length: u32,
    pub format: Format,
    pub bits: Option<Range>,
    pub meaning: Meaning,
    pub is_low_word_first: bool,
    pub checks: Vec<String>,
}

impl Point {
    fn leave(&mut self, text: &str) {
        let text = text.trim_matches(|c: char| c.is_whitespace() || ",;.。".contains(c));
        let check = format!("not understood: `{text}`");
        if !text.is_empty() && !text.eq_ignore_ascii_case(&self.name) && !self.checks.contains(&check) {
            self.checks.push(check);
        }
    }

    /// A name is kept as it is, but may also give a scale, a unit, a polarity or a half of the value.
    fn check_name(&mut self) {
        let (is_number, unit) = match &self.meaning {
            Meaning::Number { measure, .. } => (true, measure.unit),
            _ => (false, None),
        };
        let is_other_unit = |word: &str| cells::unit(word).is_some_and(|(named, _)| Some(named) != unit);
        let (_, aside) = cells::phrase(&self.name);
        let is_phase = |word: &str| is_among(word, "|phase|a|b|c|r|s|t|u|l1|l2|l3|n") || cells::unit(word).is_some();
        let words = |text: &'_ str| text.split(|c: char| " ,;()[]-_".contains(c)).map(String::from).collect::<Vec<_>>();
        let is_odd = words(aside).iter().any(|word| !is_phase(word) || unit.is_none() && is_other_unit(word))
            || is_number && words(&self.name).iter().any(|word| (word.len() > 1 || word == "%") && is_other_unit(word))
            || is_number && HALVES.split('|').any(|half| self.name.to_lowercase().ends_with(half))
            || is_number && self.name.strip_suffix(['H', 'L']).is_some_and(|stem| !stem.ends_with(char::is_uppercase))
            || self.name.trim_end_matches([')', ']']).ends_with('-')
            || self.bits.is_none() && mentions(&self.name, "bit|bits|byte|offset");
        if is_odd || cells::has_hint(&self.name) || self.name.contains([':', '+', '!']) || self.name.starts_with('/') {
            self.checks.push(format!("the name may say how to read it: `{}`", self.name));
        }
    }
}

pub enum Outcome {
    Points(Vec<Point>),
    Reserved,
    Write,
    Doubtful(String),
}

pub struct Reader<'a> {
    numbering: Numbering,
    scales: Scales,
    /// Some length is 1, which no register has in bytes.
    counts_registers: bool,
    counts_bits_from_1: bool,
    /// The last flag with codes was inverted.
    follows_inverted: bool,
    assumptions: &'a mut Assumptions,
}

impl<'a> Reader<'a> {
    pub fn new(entries: &[Entry], numbering: Numbering, scales: Scales, assumptions: &'a mut Assumptions) -> Self {
        let bits = |entry: &Entry| cells::bits(entry.address.split_once('.').map_or(&entry.bit, |(_, bit)| bit));
        let has_bit = |bit| entries.iter().filter_map(bits).any(|bits| bits.contains(bit));
        let counts_registers = entries.iter().any(|entry| entry.length == "1");
        let counts_bits_from_1 = has_bit(16) && !has_bit(0);
        Self { numbering, scales, counts_registers, counts_bits_from_1, follows_inverted: false, assumptions }
    }

    pub fn read(&mut self, entry: &Entry) -> Outcome {
        self.follows_inverted &= !entry.starts_table;
        let allows = |words| mentions(&entry.access, words);
        if entry.section == Some(Section::Write) || allows("w|wo|write|写") && !allows("r|ro|read|readable|读") {
            Outcome::Write
        } else if entry.is_reserved() {
            Outcome::Reserved
        } else {
            self.points(entry).map_or_else(Outcome::Doubtful, Outcome::Points)
        }
    }

    fn points(&mut self, entry: &Entry) -> Result<Vec<Point>, String> {
        let mut checks = entry.checks.clone();
        let address = self.numbering.address(entry, self.assumptions, &mut checks)?;
        if entry.name.is_empty() {
            return Err("it has no name".into());
        }
        let (format, length) = self.format(entry, &address, &mut checks)?;
        let own_bits = match entry.bit.as_str() {
            "" => address.bit,
            _ if address.bit.is_some() => return Err("it names a bit twice".into()),
            cell => Some(cells::bits(cell).ok_or_else(|| format!("`{}` names no bit or bits", excerpt(cell)))?),
        };
        let (lead, mut listed) = codes::bit_list(&entry.remarks);
        listed.retain(|(_, text)| own_bits.is_none() && !cells::is_reserved(text));
        let (is_split, lead) = (listed.len() > 1, if listed.is_empty() { "" } else { lead });
        let coded = listed.iter().map(|(_, text)| codes::codes(text, 32).is_ok_and(|codes| !codes.labels.is_empty()));
        if is_split && coded.enumerate().all(|(at, is_coded)| is_coded == (at + 1 == listed.len())) {
            checks.push(format!("the codes at the end may be those of every bit: `{}`", entry.remarks));
        } else if own_bits.is_some() && self.counts_bits_from_1 {
            checks.push("the table has a bit 16 but no bit 0, so it may count from 1".into());
        }
        let whole = listed.is_empty().then_some((own_bits, entry.remarks.as_str()));
        let point = |(bits, text): (Option<Range>, &str)| {
            let own_name = cells::phrase(codes::codes(text, 32).map_or(text, |codes| codes.lead)).0;
            let (name, text) = match bits.filter(|_| is_split) {
                Some(bits) if own_name.is_empty() => (format!("{} bit {bits}", entry.name), text),
                Some(_) => (own_name.into(), text.strip_prefix(own_name).unwrap_or(text)),
                None => (entry.name.clone(), text),
            };
            let (table, address, is_low_word_first) = (address.table, address.first, entry.is_low_word_first);
            let (meaning, checks) = (Meaning::Text, checks.clone());
            let mut point = Point { name, table, address, length, format, bits, meaning, is_low_word_first, checks };
            point.leave(lead);
            if is_split && !codes::is_plain(own_name) {
                point.checks.push(format!("the name may run on into a remark: `{own_name}`"));
            }
            self.interpret(&mut point, entry, text)?;
            point.check_name();
            Ok(point)
        };
        listed.into_iter().map(|(bits, text)| (Some(bits), text)).chain(whole).map(point).collect()
    }

    fn format(&mut self, entry: &Entry, address: &Address, checks: &mut Vec<String>) -> Result<(Format, u32), String> {
        let kind_of = |cell: &str| {
            cells::kind(cell).ok_or_else(|| format!("`{}` is not a type that is known here", excerpt(cell)))
        };
        let Kind { mut nature, bits } = kind_of(&entry.kind)?;
        let stated = match entry.length.trim_end_matches(".0") {
            bare if cells::whole(bare).is_some() => {
                let [as_bytes, as_registers] =
                    ["bytes", "registers"].map(|unit| cells::kind(&format!("{bare} {unit}"))?.bits);
                let is_settled = bits.is_some() && [as_bytes, as_registers].contains(&bits);
                if !is_settled && !self.counts_registers {
                    checks.push(format!("the length `{bare}` is taken as bytes (see --column registers=)"));
                }
                let usual = if self.counts_registers { as_registers } else { as_bytes };
                Some(bits.filter(|_| is_settled).or(usual).ok_or("it is too long")?)
            }
            other => kind_of(other)?.bits,
        };
        let sizes = [stated, address.count.map(|count| count * 16), bits.filter(|&bits| bits > 1)];
        let mut lengths = sizes.into_iter().flatten().map(|bits| bits.div_ceil(16));
        let length = lengths.next().unwrap_or(1);
        if nature != Some(Nature::Text) && lengths.any(|other| other != length) {
            return Err("its type, length and addresses give different sizes".into());
        }
        if nature.is_none() && length > 2 && mentions(&entry.name, TEXTS) {
            nature = Some(Nature::Text);
            checks.push("it is taken as a text, by its name".into());
        }
        if address.table.holds_bits() && bits > Some(8) {
            checks.push(format!("a {} has one bit, and no `{}`", address.table.name(), entry.kind));
        }
        let format = match (nature, length) {
            _ if address.table.holds_bits() && address.count.is_none() => return Ok((Format::Bool, 1)),
            _ if address.table.holds_bits() => return Err("it spans several bits, with one name".into()),
            (Some(Nature::Text), _) if sizes == [None; 3] => return Err("it is a text with no length".into()),
            (Some(Nature::Text), 1..) if length <= MAX_REGISTERS.into() => Format::Text,
            (_, 1) if bits.or(stated) == Some(1) => Format::Bool,
            _ if bits.or(stated).is_some_and(|bits| bits % 16 != 0) && entry.bit.is_empty() => {
                return Err("it fills a part of a register, and doesn't say which".into());
            }
            (Some(Nature::Signed), 1) => Format::I16,
            (Some(Nature::Unsigned) | None, 1) => Format::U16,
            (Some(Nature::Signed), 2) => Format::I32,
            (Some(Nature::Unsigned | Nature::Flag) | None, 2) => Format::U32,
            (Some(Nature::Float), 2) => Format::F32,
            _ => return Err(format!("no type here is {length} registers long")),
        };
        if length == 2 && format != Format::Text && !entry.is_low_word_first {
            let order = "32-bit values are taken as high word first. If they aren't, add `low_word_first: true`.";
            self.assumptions.insert(order.into());
        }
        Ok((format, length))
    }

    fn interpret(&mut self, point: &mut Point, entry: &Entry, remarks: &str) -> Result<(), String> {
        if let Some(bits) = point.bits {
            if point.table.holds_bits()
                || matches!(point.format, Format::Text | Format::F32)
                || bits.last >= point.length * 16
            {
                return Err(format!("its type has no bit {}", bits.last));
            }
            if bits.first < bits.last && matches!(point.format, Format::I16 | Format::I32) {
                point.leave(&entry.kind);
            }
            point.format = if point.length == 2 { Format::U32 } else { Format::U16 };
        }
        let whole = if point.table.holds_bits() { 1 } else { point.length.min(2) * 16 };
        let width = point.bits.map_or(whole, |bits| bits.last - bits.first + 1);
        let (resolution, remarks) = cells::resolution_in(remarks).unwrap_or(("", remarks));
        let measure = self.scales.measure(entry, resolution, &mut point.checks)?;
        let is_measured = measure != Measure { scale: 1.0, unit: None };
        let is_number = is_measured || matches!(point.format, Format::F32 | Format::Text);
        let Codes { lead, labels, unread } = match codes::codes(remarks, width) {
            Err(_) if is_number => Codes { lead: remarks, ..Codes::default() },
            other => other?,
        };
        unread.into_iter().chain([lead]).for_each(|text| point.leave(text));
        let is_one_bit = width == 1 || point.format == Format::Bool;
        let is_pair = labels.len() == 2 && !is_number && point.length == 1;
        let may_be_flag = (is_one_bit || is_pair) && labels.keys().all(|code| *code < 2);
        let severity = cells::severity(&entry.severity);
        let is_no_data = |label: &&str| is_among(&label.replace('/', " "), NO_DATA);
        point.meaning = if point.format == Format::Text {
            Meaning::Text
        } else if let Some(flag) = may_be_flag.then(|| self.flag(&point.name, &labels, severity)).flatten() {
            point.format = if width > 1 { Format::Bool } else { point.format };
            if !labels.is_empty() {
                self.follows_inverted = matches!(flag, Meaning::Flag { invert: true, .. });
            } else if self.follows_inverted {
                point.checks.push("it has no codes, and those above may be its own, which would invert it".into());
            }
            flag
        } else if labels.len() >= 2 && !is_number && !labels.values().all(is_no_data) || is_one_bit {
            point.format = if point.length == 2 { Format::U32 } else { Format::U16 };
            Meaning::Labels(labels.iter().filter_map(|(code, text)| Some((*code, label(text)?))).collect())
        } else {
            if cells::kind(&entry.kind).is_some_and(|kind| kind.nature.is_none()) && point.bits.is_none() {
                self.assumptions.insert("Numbers with no stated sign are taken as unsigned. Give `type: i16` to those that can be negative.".into());
            }
            let no_data = labels.iter().filter(|(_, label)| mentions(label, NO_DATA)).map(|(code, _)| *code).collect();
            Meaning::Number { measure, no_data }
        };
        let are_masks = labels.len() > 2 && labels.keys().all(|code| code.count_ones() == 1);
        let may_be_bits = are_masks || entry.kind.to_lowercase().starts_with("bit") && width > 1;
        let is_named_alarm = mentions(&point.name, TROUBLE) && !mentions(&point.name, NOT)
            || !labels.values().any(|it| mentions(it, TROUBLE));
        let has_several_words = point.name.contains(' ') || point.name.chars().filter(|c| !c.is_ascii()).count() > 3;
        let distinct = |made: &BTreeMap<i64, String>| BTreeSet::from_iter(made.values()).len();
        match point.meaning {
            Meaning::Labels(ref labels) if labels.is_empty() => return Err("none of its codes has a meaning".into()),
            // Two labels may differ only in their signs.
            Meaning::Labels(ref made) if distinct(made) < made.len().max(2) || may_be_bits => point.leave(remarks),
            // "Power valid" must not be true at a fault.
            Meaning::Flag { alarm: Some(_), .. } if has_several_words && !is_named_alarm => point.leave(remarks),
            Meaning::Number { .. } | Meaning::Text if !labels.values().all(is_no_data) => point.leave(remarks),
            _ => {}
        }
        if is_measured && !matches!(point.meaning, Meaning::Number { .. }) {
            point.leave(&format!("{} {} {resolution}", entry.scale, entry.unit));
        }
        if severity.is_none() || !matches!(point.meaning, Meaning::Flag { alarm: Some(_), .. }) {
            point.leave(&entry.severity);
        }
        Ok(())
    }

    /// `None` unless the labels leave no doubt at which code the name is true.
    fn flag(&mut self, name: &str, labels: &BTreeMap<i64, &str>, severity: Option<Severity>) -> Option<Meaning> {
        let (lower, is_negated) = (name.to_lowercase(), mentions(name, NOT));
        let names_trouble = mentions(name, TROUBLE) && !mentions(name, HARMLESS);
        let is_well = mentions(name, WELL) && !is_negated && !names_trouble;
        let is_bad = |label: &str| mentions(label, TROUBLE) && !mentions(label, NOT) && !label.contains(' ');
        let is_plain = |label: &str| [NO, YES, NORMAL, "on|off|"].iter().any(|words| is_among(label, words));
        let is_true_at = |code: &i64| {
            let [own, other] = [*code, 1 - code].map(|code| labels.get(&code).copied().unwrap_or_default());
            let ends_name = !is_negated && format!(" {lower}").ends_with(&format!(" {}", own.to_lowercase()));
            let is_alarm = names_trouble || severity.is_some() || is_bad(own) || is_among(own, YES);
            ends_name && (is_plain(other) || is_plain(own))
                || is_among(other, NO) && (own.is_empty() || is_among(own, YES) || is_bad(own))
                || other.is_empty() && (is_among(own, YES) || is_bad(own) && !is_well)
                || if is_well { is_among(own, NORMAL) && is_bad(other) } else { is_among(other, NORMAL) && is_alarm }
        };
        let true_at = match [0, 1].map(|code| is_true_at(&code)) {
            [true, false] => 0,
            [false, is_true] if is_true || labels.is_empty() => 1,
            _ => return None,
        };
        let is_trouble = names_trouble && !lower.starts_with("no ") && !name.starts_with('无')
            || labels.get(&true_at).is_some_and(|it| is_bad(it));
        if is_trouble && severity.is_none() {
            self.assumptions.insert("Flags that name a fault are alarms: `warning`, unless a level is given.".into());
        }
        let alarm = severity.filter(|_| !is_well).or(is_trouble.then_some(Severity::Warning));
        Some(Meaning::Flag { invert: true_at == 0, alarm })
    }
}

/// `None` for a code that itself means "unknown".
fn label(text: &str) -> Option<String> {
    match keys::slug(text).filter(|_| text.is_ascii()).unwrap_or_else(|| text.chars().take(48).collect()).as_str() {
        "unknown" => None,
        // On a topic, `none` would read as an unknown value.
        "none" => Some("nothing".into()),
        other => Some(other.into()),
    }
}
