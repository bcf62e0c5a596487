//! Writes the draft: a line for each point, and a comment for each row that gave none.

use std::collections::{HashMap, HashSet};

use super::point::{Meaning, Outcome, Point};
use super::scales::Measure;
use super::{Assumptions, Entry, Imported, cells, keys};
use crate::mapping::vocabulary::{TermKind, VOCABULARY};
use crate::mapping::{self, Format};
use crate::modbus::Table;
use crate::text::Range;

const LONGEST_NAME: usize = 120;
const LONGEST_COMMENT: usize = 400;

#[derive(Default)]
struct Counts {
    points: usize,
    common: usize,
    to_check: usize,
    doubtful: usize,
    reserved: usize,
    writes: usize,
}

#[derive(Default)]
pub struct Draft {
    base: u32,
    lines: Vec<String>,
    keys: HashSet<String>,
    /// For each register, the bits that are taken, and by which line.
    taken: HashMap<(Table, u32), Vec<(u16, u32)>>,
    /// The last point, if it is a plain word that the next rows may split into bits: its place, its index in
    /// `lines`, and whether it is marked.
    plain_word: Option<((Table, u32), usize, bool)>,
    counts: Counts,
    first_doubt: Option<String>,
}

impl Draft {
    pub fn new(base: u32) -> Self {
        Self { base, ..Self::default() }
    }

    pub fn add(&mut self, entry: &Entry, outcome: Outcome) {
        match outcome {
            Outcome::Points(points) => points.into_iter().for_each(|point| self.add_point(entry, &point)),
            Outcome::Reserved => self.counts.reserved += 1,
            Outcome::Write => {
                self.counts.writes += 1;
                let cells = cut(&entry.cells(), LONGEST_COMMENT);
                self.lines.push(format!("# {} is for writing, and is left out: {cells}", entry.place()));
            }
            Outcome::Doubtful(cause) => self.doubt(entry, &cause),
        }
    }

    fn doubt(&mut self, entry: &Entry, cause: &str) {
        self.counts.doubtful += 1;
        self.first_doubt.get_or_insert_with(|| format!("the first doubt is at {}: {cause}", entry.place()));
        self.lines.push(format!("# DOUBTFUL {}: {cause}: {}", entry.place(), cut(&entry.cells(), LONGEST_COMMENT)));
    }

    fn add_point(&mut self, entry: &Entry, point: &Point) {
        let register = (point.table, point.address);
        if let Some((_, index, was_marked)) =
            self.plain_word.take().filter(|(word, ..)| *word == register && point.bits.is_some())
        {
            self.lines[index] = format!("# Split into its bits below: {}", self.lines[index]);
            (0..point.length).for_each(|index| _ = self.taken.remove(&(point.table, point.address + index)));
            self.counts.points -= 1;
            self.counts.to_check -= usize::from(was_marked);
        }
        if let Err(cause) = self.take_bits(point, entry.line) {
            return self.doubt(entry, &cause);
        }
        let mut checks = point.checks.clone();
        let key = self.key(point, &mut checks);
        if VOCABULARY.keys.contains_key(&key) && key.starts_with("battery_current") {
            checks.push("this key must be positive while charging".into());
        }
        let is_bare = matches!(point.meaning, Meaning::Number { measure: Measure { scale: 1.0, unit: None }, .. });
        self.plain_word = (is_bare && point.bits.is_none()).then_some((register, self.lines.len(), !checks.is_empty()));
        self.lines.push(point_line(&key, point, &entry.place(), &checks));
        self.counts.points += 1;
        self.counts.to_check += usize::from(!checks.is_empty());
        self.keys.insert(key);
    }

    /// Marks the point's bits as taken by the table's `line`, if they are free.
    fn take_bits(&mut self, point: &Point, line: u32) -> Result<(), String> {
        let mask = point.bits.map_or(u32::MAX, Range::mask);
        let word = |index| (if point.length == 2 && index == 0 { mask >> 16 } else { mask }) as u16;
        let words = || (0..point.length).map(|index| ((point.table, point.address + index), word(index)));
        let owner = |(register, mask): (_, u16)| self.taken.get(&register)?.iter().find(|(taken, _)| taken & mask != 0);
        if let Some((_, line)) = words().find_map(owner) {
            return Err(format!("it overlaps line {line}"));
        } else if point.address - self.base + point.length > 0x1_0000 {
            return Err("it runs past the last address".into());
        }
        words().for_each(|(register, mask)| self.taken.entry(register).or_default().push((mask, line)));
        Ok(())
    }

    fn key(&mut self, point: &Point, checks: &mut Vec<String>) -> String {
        let (kind, unit) = match &point.meaning {
            Meaning::Number { measure, .. } => (TermKind::Number, measure.unit),
            Meaning::Flag { .. } => (TermKind::Flag, None),
            Meaning::Labels(_) => (TermKind::Label, None),
            Meaning::Text => (TermKind::Text, None),
        };
        // To YAML, `null` is no key.
        let is_free = |key: &str| key != "null" && !self.keys.contains(key) && mapping::is_valid_key(key);
        match keys::common_key(&point.name, kind, unit) {
            Some(key) if is_free(key) => {
                let last = point.name.rsplit([' ', '_']).next().filter(|_| !cells::mentions(&point.name, "phase"));
                let is_vague = matches!(last, Some("V" | "W")) && last == unit && key.ends_with(['2', '3']);
                checks.extend(is_vague.then(|| "its last letter may be a unit".into()));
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
        let by_name =
            keys::slug(&point.name).into_iter().flat_map(|slug| [format!("{slug}_{}{bit}", point.address), slug]).rev();
        let numbered = (2..).map(|number| format!("{by_address}_{number}"));
        let mut candidates = by_name.chain([by_address.clone()]).chain(numbered);
        candidates.find(|key| is_free(key) && !VOCABULARY.keys.contains_key(key)).unwrap_or_default()
    }

    pub fn finish(self, file: &str, assumptions: &Assumptions) -> Result<Imported, String> {
        let Counts { points, common, to_check, doubtful, reserved, writes } = self.counts;
        if points == 0 {
            let first = self.first_doubt.as_deref().unwrap_or("all are reserved or for writing");
            return Err(format!("no row gave a point; {first}; --column names a column, or has one ignored"));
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
    let name = quoted(&cut(&point.name, LONGEST_NAME));
    // A common key has the vocabulary's name on every family.
    if VOCABULARY.keys.contains_key(key) {
        comment[0] += &format!(" {name}");
    } else {
        fields.push(format!("name: {name}"));
    }
    comment.extend(checks.iter().map(|check| format!("CHECK: {}", cut(check, LONGEST_COMMENT))));
    format!("{key}: {{{}}}  # {}", fields.join(", "), comment.join("; "))
}

fn fields(point: &Point) -> Vec<String> {
    let mut fields = vec![format!("{}: {}", point.table.name(), point.address)];
    if point.format != Format::U16 && !point.table.holds_bits() {
        fields.push(format!("type: {}", point.format));
    }
    fields.extend(point.is_low_word_first.then(|| "low_word_first: true".into()));
    fields.extend(point.bits.map(|bits| format!("{}: {bits}", if bits.first == bits.last { "bit" } else { "bits" })));
    match &point.meaning {
        Meaning::Text => fields.push(format!("length: {}", point.length)),
        Meaning::Number { measure, no_data } => {
            fields.extend((measure.scale != 1.0).then(|| format!("scale: {}", measure.scale)));
            fields.extend(measure.unit.map(|unit| format!("unit: {}", if unit == "%" { "\"%\"" } else { unit })));
            fields.extend((!no_data.is_empty()).then(|| format!("no_data: {no_data:?}")));
        }
        Meaning::Flag { invert, alarm } => {
            fields.extend(invert.then(|| "invert: true".into()));
            fields.extend(alarm.map(|severity| format!("alarm: {severity}")));
        }
        Meaning::Labels(labels) => {
            let listed: Vec<String> = labels.iter().map(|(code, label)| format!("{code}: {}", quoted(label))).collect();
            fields.push(format!("enum: {{{}}}", listed.join(", ")));
        }
    }
    fields
}

/// A JSON string is a YAML one too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// On one line.
fn cut(text: &str, longest: usize) -> String {
    let text = text.replace('\n', "; ");
    text.char_indices().nth(longest).map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}
