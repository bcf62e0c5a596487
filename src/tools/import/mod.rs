//! A vendor's register table to a draft mapping.
//!
//! [`source`] finds the file's form. [`grid`] or [`pasted`] cuts it into [`Entry`]s, which are still
//! text. [`addresses`] and [`scales`] settle what holds for the whole table, [`point`] reads each
//! entry, and [`draft`] writes the result. A point goes unmarked only if all of its row was understood.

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

use self::addresses::Numbering;
use self::draft::Draft;
use self::entry::Entry;
use self::point::Reader;
use self::scales::Scales;
use crate::mapping;
use crate::modbus::Table;
use crate::text::{InputError, Place, keyword};

pub const MAX_FILE_BYTES: usize = 32 << 20;
const MAX_ROWS: usize = 200_000;
const MAX_COLUMNS: usize = 256;
const MAX_CELL_BYTES: usize = 16 << 10;

keyword! {
    /// What a bare factor, such as 10, does to the register's number.
    pub enum Gain { Divide = "divide", Multiply = "multiply" }
}

keyword! {
    pub enum AddressFormat { Decimal = "decimal", Hex = "hex" }
}

/// The user's answers to what a table leaves open.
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

/// What was taken for granted about the whole table, each said once.
type Assumptions = indexmap::IndexSet<String>;

/// `file` names the table in errors and in the draft.
pub fn import(file: &str, bytes: &[u8], options: &Options) -> Result<Imported, InputError> {
    let place = Place::whole(file);
    let mut assumptions = Assumptions::new();
    let mut entries = source::entries(&place, bytes, options, &mut assumptions)?;
    entry::fill_down(&mut entries);
    let (numbering, scales) =
        match (Numbering::new(&entries, options, &mut assumptions), Scales::new(&entries, options)) {
            (Ok(numbering), Ok(scales)) => (numbering, scales),
            (Err(first), Err(second)) => return Err(place.error(format!("{first}. Also, {second}"))),
            (Err(question), _) | (_, Err(question)) => return Err(place.error(question)),
        };
    let mut draft = Draft::new(numbering.base_in_draft);
    let mut reader = Reader::new(&entries, numbering, scales, &mut assumptions);
    for entry in &entries {
        draft.add(entry, reader.read(entry));
    }
    let imported = draft.finish(file, &assumptions).map_err(|cause| place.error(cause))?;
    drop(entries);
    let refusal = |cause| place.error(format!("the draft would not load ({cause}); import a part of the table"));
    mapping::from_text("the draft", &imported.yaml).map_err(|error| refusal(error.message))?;
    Ok(imported)
}
