//! `mapping import`: turns a vendor's register table into a draft mapping. [`import`] runs these steps:
//!
//! 1. [`source`] detects the file's format and encoding. [`workbook`] reads the rows of an xlsx file.
//! 2. [`grid`] (CSV, Markdown, xlsx) or [`pasted`] (text copied from a PDF) makes an [`Entry`] of each row. The
//!    fields of an entry are still text. [`entry::fill_down`] then fills in merged cells.
//! 3. [`AddressScheme`] and [`ScaleParser`] decide what applies to the whole table, such as the address base. If the
//!    table is ambiguous, the import fails with an error that names the flag to give.
//! 4. [`PointParser`] turns each entry into points, and [`DraftWriter`] writes them as YAML.
//!
//! A guess is never silent. A guess about the whole table is listed in the summary ([`Assumptions`]). A point whose
//! row was not fully understood gets a `CHECK` comment, whose texts are called `checks` in this module. A row that
//! can't be made into a point becomes a `DOUBTFUL` comment.

mod addresses;
mod cells;
mod codes;
mod columns;
mod draft;
mod entry;
mod grid;
mod keys;
mod pasted;
mod point;
mod scales;
mod source;
#[cfg(test)]
mod tests;
mod workbook;

pub use columns::NamedColumn;

use self::addresses::AddressScheme;
use self::draft::DraftWriter;
use self::entry::Entry;
use self::point::PointParser;
use self::scales::ScaleParser;
use crate::mapping;
use crate::modbus::Table;
use crate::text::{InputError, Place, keyword};

pub const MAX_FILE_BYTES: usize = 32 << 20;
const MAX_ROWS: usize = 200_000;
const MAX_COLUMNS: usize = 256;
const MAX_CELL_BYTES: usize = 16 << 10;

keyword! {
    /// Whether a factor with no operator, such as 10, divides or multiplies the register's raw value.
    pub enum Gain { Divide = "divide", Multiply = "multiply" }
}

keyword! {
    pub enum AddressFormat { Decimal = "decimal", Hex = "hex" }
}

/// The command-line flags, which settle what a table leaves ambiguous.
#[derive(Default)]
pub struct Options {
    pub columns: Vec<NamedColumn>,
    pub table: Option<Table>,
    pub address_base: Option<u32>,
    pub address_format: Option<AddressFormat>,
    pub gain: Option<Gain>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub sheet: Option<String>,
}

#[derive(Debug)]
pub struct Imported {
    pub yaml: String,
    pub summary: String,
}

/// The guesses that apply to the whole table, for the summary. The set drops repeats.
type Assumptions = indexmap::IndexSet<String>;

/// Makes a draft from the file's `bytes`, and checks that the draft loads. `file` is the name to show in errors and
/// in the draft.
pub fn import(file: &str, bytes: &[u8], options: &Options) -> Result<Imported, InputError> {
    let place = Place::whole(file);
    let mut assumptions = Assumptions::new();
    let mut entries = source::entries(&place, bytes, options, &mut assumptions)?;
    entry::fill_down(&mut entries);
    let (scheme, scales) =
        match (AddressScheme::new(&entries, options, &mut assumptions), ScaleParser::new(&entries, options)) {
            (Ok(scheme), Ok(scales)) => (scheme, scales),
            (Err(first), Err(second)) => return Err(place.error(format!("{first}. Also, {second}"))),
            (Err(ambiguity), _) | (_, Err(ambiguity)) => return Err(place.error(ambiguity)),
        };
    let mut draft = DraftWriter::new(scheme.base_in_draft);
    let mut parser = PointParser::new(&entries, scheme, scales, &mut assumptions);
    for entry in &entries {
        draft.add(entry, parser.parse(entry));
    }
    let imported = draft.finish(file, &assumptions).map_err(|cause| place.error(cause))?;
    drop(entries);
    if let Err(error) = mapping::from_text("the draft", &imported.yaml) {
        return Err(place.error(format!("the draft would not load ({}); import a part of the table", error.message)));
    }
    Ok(imported)
}
