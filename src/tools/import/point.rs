//! One entry to its points, or to the reason why it has none.

use std::collections::BTreeMap;

use super::addresses::{Address, Numbering};
use super::cells::{self, Kind, Nature, is_among, mentions};
use super::entry::Section;
use super::scales::{Measure, Scales};
use super::{Assumptions, Entry, codes, keys};
use crate::mapping::{Format, Severity};
use crate::modbus::{MAX_REGISTERS, Table};
use crate::text::{Range, excerpt};

const TROUBLE: &str = "alarm|fault|fail|failed|failure|abnormal|error|warning|overload|overtemperature|\
                       over temperature|告警|报警|故障|异常|失败|过载|过温";
const NO_DATA: &str = "invalid|unknown|n a|no data|no sensor|not available|not connected|not fitted|无效|未接|不在线";
/// Labels that only say yes or no, so that the point is better as a flag.
const NO: &str = "no|none|normal|ok|false|off|inactive|no alarm|no fault|正常|无|否|未发生|无故障";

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
    /// Those that no field expresses.
    pub remarks: String,
    pub checks: Vec<String>,
}

pub enum Outcome {
    Points(Vec<Point>),
    /// With the address, where it has one that can be read.
    Reserved(Option<Address>),
    Write,
    Doubtful(String),
}

pub struct Reader<'a> {
    numbering: Numbering,
    scales: Scales,
    /// What a length counts where its heading doesn't say.
    length_unit: &'static str,
    assumptions: &'a mut Assumptions,
}

impl<'a> Reader<'a> {
    pub fn new(entries: &[Entry], numbering: Numbering, scales: Scales, assumptions: &'a mut Assumptions) -> Self {
        // No register is one byte long.
        let length_unit = if entries.iter().any(|entry| entry.length == "1") { "registers" } else { "bytes" };
        Self { numbering, scales, length_unit, assumptions }
    }

    pub fn read(&mut self, entry: &Entry) -> Outcome {
        let is_write_only = mentions(&entry.access, "w|wo|write|写") && !mentions(&entry.access, "r|ro|read|读");
        if entry.section == Some(Section::Write) || is_write_only {
            Outcome::Write
        } else if entry.is_reserved() {
            Outcome::Reserved(self.numbering.address(entry, self.assumptions).ok())
        } else {
            self.points(entry).map_or_else(Outcome::Doubtful, Outcome::Points)
        }
    }

    fn points(&mut self, entry: &Entry) -> Result<Vec<Point>, String> {
        let address = self.numbering.address(entry, self.assumptions)?;
        if entry.name.is_empty() {
            return Err("it has no name".into());
        }
        let (format, length) = self.format(entry, &address)?;
        let own_bits = match entry.bit.as_str() {
            "" => address.bit,
            cell => {
                Some(cells::bits(cell).ok_or_else(|| format!("`{}` is not a bit or a range of bits", excerpt(cell)))?)
            }
        };
        let point = |name: &str, bits, remarks: &str| {
            let (table, address, name, remarks) = (address.table, address.first, name.into(), remarks.into());
            Point {
                name,
                table,
                address,
                length,
                format,
                bits,
                meaning: Meaning::Text,
                remarks,
                checks: entry.checks.clone(),
            }
        };
        let mut listed = codes::bit_list(&entry.remarks);
        listed.retain(|(_, text)| own_bits.is_none() && !cells::is_reserved(text));
        let mut points = match listed.as_slice() {
            [] => vec![point(&entry.name, own_bits, &entry.remarks)],
            [(bits, text)] => vec![point(&entry.name, Some(*bits), text)],
            several => {
                let named =
                    |(bits, text): &(Range, &str)| match codes::codes(text, 32).map_or(*text, |codes| codes.lead) {
                        "" => point(&format!("{} bit {bits}", entry.name), Some(*bits), text),
                        lead => point(lead, Some(*bits), text.strip_prefix(lead).unwrap_or(text)),
                    };
                several.iter().map(named).collect()
            }
        };
        points.iter_mut().try_for_each(|point| self.interpret(point, entry))?;
        Ok(points)
    }

    fn format(&mut self, entry: &Entry, address: &Address) -> Result<(Format, u32), String> {
        let kind_of = |cell: &str| {
            cells::kind(cell).ok_or_else(|| format!("`{}` is not a type that is known here", excerpt(cell)))
        };
        let Kind { mut nature, bits } = kind_of(&entry.kind)?;
        let stated = match entry.length.trim_end_matches(".0") {
            bare if cells::whole(bare).is_some() && bits.is_none_or(|_| nature == Some(Nature::Text)) => {
                self.assumptions.insert(format!(
                    "The lengths are taken as {0} (see --column bytes= and registers=).",
                    self.length_unit
                ));
                kind_of(&format!("{bare} {}", self.length_unit))?.bits
            }
            bare if cells::whole(bare).is_some() => None,
            other => kind_of(other)?.bits,
        };
        let sizes = [stated, address.count.map(|count| count * 16), bits];
        let mut lengths = sizes.into_iter().flatten().map(|bits| bits.div_ceil(16));
        let length = lengths.next().unwrap_or(1);
        if nature != Some(Nature::Text) && lengths.any(|other| other != length) {
            return Err("its type, length and addresses give different sizes".into());
        }
        if nature.is_none() && length > 2 && mentions(&entry.name, "version|firmware|serial|model|版本|型号|序列号")
        {
            nature = Some(Nature::Text);
        }
        let format = match (nature, length) {
            _ if address.table.holds_bits() && address.count.is_none() => return Ok((Format::Bool, 1)),
            _ if address.table.holds_bits() => return Err("it spans several bits, with one name".into()),
            (Some(Nature::Text), _) if sizes == [None; 3] => return Err("it is a text with no length".into()),
            (Some(Nature::Text), 1..) if length <= MAX_REGISTERS.into() => Format::Text,
            (_, 1) if bits.or(stated) == Some(1) => Format::Bool,
            (_, 1) if bits == Some(8) && entry.bit.is_empty() => {
                return Err("it is one byte, and doesn't say which".into());
            }
            (Some(Nature::Signed), 1) => Format::I16,
            (Some(Nature::Unsigned) | None, 1) => Format::U16,
            (Some(Nature::Signed), 2) => Format::I32,
            (Some(Nature::Unsigned) | None, 2) => Format::U32,
            (Some(Nature::Float), 2) => Format::F32,
            _ => return Err(format!("no type here is {length} registers long")),
        };
        if length == 2 && format != Format::Text {
            self.assumptions.insert(
                "32-bit values are taken as high word first. If they aren't, add `low_word_first: true`.".into(),
            );
        }
        Ok((format, length))
    }

    fn interpret(&mut self, point: &mut Point, entry: &Entry) -> Result<(), String> {
        if let Some(bits) = point.bits {
            if point.table.holds_bits()
                || matches!(point.format, Format::Text | Format::F32)
                || bits.last >= point.length * 16
            {
                return Err(format!("its type has no bit {}", bits.last));
            }
            point.format = if point.length == 2 { Format::U32 } else { Format::U16 };
        }
        if point.format == Format::Text {
            return Ok(());
        }
        let whole = if point.table.holds_bits() { 1 } else { point.length * 16 };
        let width = point.bits.map_or(whole, |bits| bits.last - bits.first + 1);
        let measure = self.scales.measure(entry, &mut point.checks)?;
        let is_measured = measure != Measure { scale: 1.0, unit: None } || point.format == Format::F32;
        let remarks = point.remarks.clone();
        let labels = match codes::codes(&remarks, width) {
            Err(_) if is_measured => BTreeMap::new(),
            other => other?.labels,
        };
        let is_one_bit = width == 1 || point.format == Format::Bool;
        let severity = cells::severity(&entry.severity);
        let says_yes_or_no = labels.values().filter(|label| is_among(label, NO)).count() == 1 || severity.is_some();
        let is_flag = if labels.keys().eq(&[0, 1]) { says_yes_or_no } else { is_one_bit };
        point.meaning = if is_flag && (is_one_bit || !is_measured && point.length == 1) {
            point.format = if width > 1 { Format::Bool } else { point.format };
            self.flag(&point.name, &labels, severity)
        } else if labels.len() >= 2 && !is_measured || is_one_bit {
            point.format = if point.length == 2 { Format::U32 } else { Format::U16 };
            Meaning::Labels(labels.iter().filter_map(|(code, text)| Some((*code, label(text)?))).collect())
        } else {
            if cells::kind(&entry.kind).is_some_and(|kind| kind.nature.is_none()) && point.bits.is_none() {
                self.assumptions.insert("Numbers with no stated sign are taken as unsigned. Give `type: i16` to those that can be negative.".into());
            }
            Meaning::Number {
                measure,
                no_data: labels.iter().filter(|(_, label)| mentions(label, NO_DATA)).map(|(code, _)| *code).collect(),
            }
        };
        if point.meaning == Meaning::Labels(BTreeMap::new()) {
            return Err("none of its codes has a meaning".into());
        } else if labels.len() >= 2 && !matches!(point.meaning, Meaning::Number { .. }) {
            point.remarks.clear();
        }
        Ok(())
    }

    fn flag(&mut self, name: &str, labels: &BTreeMap<i64, &str>, severity: Option<Severity>) -> Meaning {
        let is_trouble = mentions(name, TROUBLE) || labels.values().any(|label| mentions(label, TROUBLE));
        if is_trouble && severity.is_none() {
            self.assumptions
                .insert("Flags that name a fault are alarms, as `warning` where the table gives no level.".into());
        }
        let alarm = severity.or(is_trouble.then_some(Severity::Warning));
        // With 1 for "normal", an alarm is raised at 0, but "Inverter ready" is still true at 1.
        let invert = labels
            .get(&1)
            .is_some_and(|one| is_among(one, NO) && (alarm.is_some() || !is_among(one, "normal|ok|正常")));
        Meaning::Flag { invert, alarm }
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
