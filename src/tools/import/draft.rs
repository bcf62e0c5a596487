//! Writes the draft's YAML and its summary: a line for each point, and a comment for each row that is doubtful or
//! write-only.

use std::collections::{HashMap, HashSet};

use super::point::{Outcome, Point, ValueKind};
use super::scales::Scaling;
use super::{Assumptions, Entry, Imported, cells, keys};
use crate::mapping::vocabulary::{TermKind, VOCABULARY};
use crate::mapping::{self, Format};
use crate::modbus::Table;
use crate::text::Range;

const MAX_NAME_CHARS: usize = 120;
const MAX_COMMENT_CHARS: usize = 400;

#[derive(Default)]
struct Counts {
    points: usize,
    common: usize,
    to_check: usize,
    doubtful: usize,
    reserved: usize,
    writes: usize,
}

/// A point with no scale, unit or bits. If the next row is a bit of the same register, this point was only a heading
/// for the bits, and is commented out.
struct RawValue {
    register: (Table, u32),
    /// The point's index in [`DraftWriter::lines`].
    index: usize,
    has_checks: bool,
}

#[derive(Default)]
pub struct DraftWriter {
    base: u32,
    lines: Vec<String>,
    keys: HashSet<String>,
    /// For each register, the bit masks that points use, each with its line in the vendor's table.
    claimed: HashMap<(Table, u32), Vec<(u16, u32)>>,
    /// The previous point, if it is a [`RawValue`].
    last_raw_value: Option<RawValue>,
    counts: Counts,
    first_doubtful_row: Option<String>,
}

impl DraftWriter {
    pub fn new(base: u32) -> Self {
        Self { base, ..Self::default() }
    }

    pub fn add(&mut self, entry: &Entry, outcome: Outcome) {
        match outcome {
            Outcome::Points(points) => points.into_iter().for_each(|point| self.add_point(entry, &point)),
            Outcome::Reserved => self.counts.reserved += 1,
            Outcome::Write => {
                self.counts.writes += 1;
                let cells = truncate(&entry.cells_text(), MAX_COMMENT_CHARS);
                self.lines.push(format!("# {} is for writing, and is left out: {cells}", entry.place()));
            }
            Outcome::Doubtful(cause) => self.add_doubtful_row(entry, &cause),
        }
    }

    fn add_doubtful_row(&mut self, entry: &Entry, cause: &str) {
        self.counts.doubtful += 1;
        self.first_doubtful_row
            .get_or_insert_with(|| format!("the first doubtful row is at {}: {cause}", entry.place()));
        self.lines.push(format!(
            "# DOUBTFUL {}: {cause}: {}",
            entry.place(),
            truncate(&entry.cells_text(), MAX_COMMENT_CHARS)
        ));
    }

    fn add_point(&mut self, entry: &Entry, point: &Point) {
        let register = (point.table, point.address);
        if let Some(raw) = self.last_raw_value.take()
            && raw.register == register
            && point.bits.is_some()
        {
            self.lines[raw.index] = format!("# Split into its bits below: {}", self.lines[raw.index]);
            for offset in 0..point.length {
                self.claimed.remove(&(point.table, point.address + offset));
            }
            self.counts.points -= 1;
            self.counts.to_check -= usize::from(raw.has_checks);
        }
        if let Err(cause) = self.claim_bits(point, entry.line) {
            return self.add_doubtful_row(entry, &cause);
        }
        let mut checks = point.checks.clone();
        let key = self.key(point, &mut checks);
        if VOCABULARY.keys.contains_key(&key) && key.starts_with("battery_current") {
            checks.push("this key must be positive while charging".into());
        }
        let is_raw = matches!(point.kind, ValueKind::Number { scaling: Scaling { scale: 1.0, unit: None }, .. });
        if is_raw && point.bits.is_none() {
            self.last_raw_value = Some(RawValue { register, index: self.lines.len(), has_checks: !checks.is_empty() });
        }
        self.lines.push(point_line(&key, point, &entry.place(), &checks));
        self.counts.points += 1;
        self.counts.to_check += usize::from(!checks.is_empty());
        self.keys.insert(key);
    }

    /// Records that the point's bits belong to `line` of the vendor's table. Fails if an earlier point uses any of
    /// them.
    fn claim_bits(&mut self, point: &Point, line: u32) -> Result<(), String> {
        let mask = point.bits.map_or(u32::MAX, Range::mask);
        let word = |index| (if point.length == 2 && index == 0 { mask >> 16 } else { mask }) as u16;
        let words = || (0..point.length).map(|index| ((point.table, point.address + index), word(index)));
        let owner =
            |(register, mask): (_, u16)| self.claimed.get(&register)?.iter().find(|(claimed, _)| claimed & mask != 0);
        if let Some((_, line)) = words().find_map(owner) {
            return Err(format!("it overlaps line {line}"));
        } else if point.address - self.base + point.length > 0x1_0000 {
            return Err("it runs past the last address".into());
        }
        words().for_each(|(register, mask)| self.claimed.entry(register).or_default().push((mask, line)));
        Ok(())
    }

    /// Chooses an unused key. The order of preference is the vocabulary's key, the name, the name with the address,
    /// and the address alone.
    fn key(&mut self, point: &Point, checks: &mut Vec<String>) -> String {
        let (kind, unit) = match &point.kind {
            ValueKind::Number { scaling, .. } => (TermKind::Number, scaling.unit),
            ValueKind::Flag { .. } => (TermKind::Flag, None),
            ValueKind::Labels(_) => (TermKind::Label, None),
            ValueKind::Text => (TermKind::Text, None),
        };
        // YAML would read the key `null` as a null value.
        let is_free = |key: &str| key != "null" && !self.keys.contains(key) && mapping::is_valid_key(key);
        match keys::common_key(&point.name, kind, unit) {
            Some(key) if is_free(key) => {
                // The W of "Output_Power_W" was read as the third phase, but may mean watts.
                let last = point.name.rsplit([' ', '_']).next();
                let may_be_unit = matches!(last, Some("V" | "W")) && last == unit && key.ends_with(['2', '3']);
                if may_be_unit && !cells::mentions(&point.name, "phase") {
                    checks.push("its last letter may be a unit".into());
                }
                self.counts.common += 1;
                return key.into();
            }
            Some(key) if self.keys.contains(key) => {
                checks.push(format!("it fits `{key}` too, which an earlier row has"))
            }
            _ => {}
        }
        let bit = point.bits.map(|bits| format!("_bit{}", bits.first)).unwrap_or_default();
        let by_address = format!("{}_{}{bit}", point.table.name(), point.address);
        let by_name = keys::slug(&point.name)
            .into_iter()
            .flat_map(|slug| [slug.clone(), format!("{slug}_{}{bit}", point.address)]);
        let numbered = (2..).map(|number| format!("{by_address}_{number}"));
        let mut candidates = by_name.chain([by_address.clone()]).chain(numbered);
        candidates.find(|key| is_free(key) && !VOCABULARY.keys.contains_key(key)).unwrap_or_default()
    }

    pub fn finish(self, file: &str, assumptions: &Assumptions) -> Result<Imported, String> {
        let Counts { points, common, to_check, doubtful, reserved, writes } = self.counts;
        if points == 0 {
            let first = self.first_doubtful_row.as_deref().unwrap_or("all are reserved or for writing");
            return Err(format!(
                "no row gave a point; {first}; if a column was misread, give its role, as in --column name=2, or \
                 skip it, as in --column ignore=3"
            ));
        }
        let mut summary = format!(
            "Points: {points} ({common} with a common key, {to_check} marked CHECK)\n\
             Rows left out: {doubtful} marked DOUBTFUL, {reserved} reserved, {writes} for writing"
        );
        summary.extend(assumptions.iter().map(|assumption| format!("\n- {assumption}")));
        let source = cells::clean(&std::path::Path::new(file).file_name().unwrap_or_default().to_string_lossy());
        let mut yaml = format!("# A draft from {source}. It has no `status` rules, `identity` or commands yet.\n#\n");
        yaml.extend(summary.lines().map(|line| format!("# {line}\n")));
        yaml += "format: 1\n";
        if self.base > 0 {
            yaml += &format!("address_base: {}\n", self.base);
        }
        yaml += "points:\n";
        yaml.extend(self.lines.into_iter().map(|line| format!("  {line}\n")));
        if yaml.len() > mapping::MAX_FILE_BYTES {
            let limit = format!("{} MiB", mapping::MAX_FILE_BYTES >> 20);
            return Err(format!("the draft would be over a mapping's limit of {limit}; import a part of the table"));
        }
        Ok(Imported { yaml, summary })
    }
}

fn point_line(key: &str, point: &Point, place: &str, checks: &[String]) -> String {
    let (mut fields, mut comment) = (fields(point), vec![place.to_string()]);
    let name = quoted(&truncate(&point.name, MAX_NAME_CHARS));
    // A common key takes its name from the vocabulary, so the vendor's name goes in the comment.
    if VOCABULARY.keys.contains_key(key) {
        comment[0] += &format!(" {name}");
    } else {
        fields.push(format!("name: {name}"));
    }
    comment.extend(checks.iter().map(|check| format!("CHECK: {}", truncate(check, MAX_COMMENT_CHARS))));
    format!("{key}: {{{}}}  # {}", fields.join(", "), comment.join("; "))
}

fn fields(point: &Point) -> Vec<String> {
    let mut fields = vec![format!("{}: {}", point.table.name(), point.address)];
    if point.format != Format::U16 && !point.table.holds_bits() {
        fields.push(format!("type: {}", point.format));
    }
    if point.is_low_word_first {
        fields.push("low_word_first: true".into());
    }
    if let Some(bits) = point.bits {
        fields.push(format!("{}: {bits}", if bits.first == bits.last { "bit" } else { "bits" }));
    }
    match &point.kind {
        ValueKind::Text => fields.push(format!("length: {}", point.length)),
        ValueKind::Number { scaling, no_data } => {
            if scaling.scale != 1.0 {
                fields.push(format!("scale: {}", scaling.scale));
            }
            if let Some(unit) = scaling.unit {
                fields.push(format!("unit: {}", if unit == "%" { "\"%\"" } else { unit }));
            }
            if !no_data.is_empty() {
                fields.push(format!("no_data: {no_data:?}"));
            }
        }
        ValueKind::Flag { invert, alarm } => {
            if *invert {
                fields.push("invert: true".into());
            }
            if let Some(severity) = alarm {
                fields.push(format!("alarm: {severity}"));
            }
        }
        ValueKind::Labels(labels) => {
            let listed: Vec<String> = labels.iter().map(|(code, label)| format!("{code}: {}", quoted(label))).collect();
            fields.push(format!("enum: {{{}}}", listed.join(", ")));
        }
    }
    fields
}

/// Quotes text as a JSON string, which is valid YAML too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Puts `text` on one line, and cuts it to `max_chars` and an ellipsis if it is longer.
fn truncate(text: &str, max_chars: usize) -> String {
    let text = text.replace('\n', "; ");
    text.char_indices().nth(max_chars).map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}
