//! Reads the sheets of an xlsx file as rows of text for [`grid`], within limits on their size.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};

use super::entry::DITTO;
use super::grid::{self, Row};
use super::{Assumptions, Entry, MAX_CELL_BYTES, MAX_COLUMNS, MAX_ROWS, Options};
use crate::text::{excerpt, suggest};

const MAX_UNPACKED_BYTES: u64 = 128 << 20;
const MAX_CELLS: usize = 4_000_000;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn entries(bytes: &[u8], options: &Options, assumptions: &mut Assumptions) -> Result<Vec<Entry>, String> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut names = workbook.sheet_names();
    if let Some(wanted) = &options.sheet {
        let nearest = suggest(wanted, names.iter().map(String::as_str));
        names.retain(|name| name.eq_ignore_ascii_case(wanted));
        if names.is_empty() {
            return Err(format!("there is no sheet `{}`; {nearest}", excerpt(wanted)));
        }
    }
    let (mut entries, mut budget) =
        (Vec::new(), Budget { rows: MAX_ROWS, cells: MAX_CELLS, bytes: MAX_UNPACKED_BYTES as usize });
    for name in &names {
        let mut rows = rows(&mut workbook, name, &mut budget)?;
        // Treat the sheet's name as a title, because it often names the function that reads the sheet's registers.
        rows.insert(0, Row { line: 0, cells: vec![name.clone()] });
        let found = grid::entries(rows, options, assumptions);
        if found.is_empty() && names.len() > 1 {
            assumptions.insert(format!("The sheet `{}` has no register table.", excerpt(name)));
        }
        let sheet = (names.len() > 1).then(|| excerpt(name).into());
        entries.extend(found.into_iter().map(|entry| Entry { sheet: sheet.clone(), ..entry }));
    }
    Ok(entries)
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("can't read this as an xlsx file ({}); save the table as xlsx or CSV", excerpt(&error.to_string()))
}

/// Guards against a zip bomb. The sizes that an archive declares may be false, so each part is really unpacked.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut budget = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let size = match part.size() {
            stated if stated > budget => stated,
            _ => std::io::copy(&mut part.take(budget + 1), &mut std::io::sink()).map_err(unreadable)?,
        };
        budget = budget
            .checked_sub(size)
            .ok_or("the unpacked workbook is over the limit of 128 MiB; save the table in a file of its own")?;
    }
    Ok(())
}

/// How much more may be read from the workbook. The file's size is no bound, because every cell can refer to the
/// same shared string.
struct Budget {
    rows: usize,
    cells: usize,
    bytes: usize,
}

impl Budget {
    /// Stores a cell and charges it to the budget. Returns `None` if a limit is exceeded.
    fn store_cell(
        &mut self,
        rows: &mut BTreeMap<u32, Vec<String>>,
        (row, column): (u32, u32),
        text: String,
    ) -> Option<()> {
        let column = Some(column as usize).filter(|&column| column < MAX_COLUMNS && text.len() <= MAX_CELL_BYTES)?;
        let cells = rows.entry(row).or_default();
        self.rows = self.rows.checked_sub(cells.is_empty().into())?;
        self.cells = self.cells.checked_sub((column + 1).saturating_sub(cells.len()).max(1))?;
        self.bytes = self.bytes.checked_sub(text.len())?;
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
        Some(())
    }
}

fn rows(workbook: &mut Workbook<'_>, sheet: &str, budget: &mut Budget) -> Result<Vec<Row>, String> {
    let limits = format!("{MAX_ROWS} rows, {MAX_COLUMNS} columns, {MAX_CELLS} cells or 16 KiB a cell");
    let too_large = || format!("the workbook is over the limit of {limits}");
    let mut rows = BTreeMap::new();
    let mut reader = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
        other => other.map_err(unreadable)?,
    };
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let text = text_of(cell.get_value());
        if !text.trim().is_empty() {
            budget.store_cell(&mut rows, cell.get_position(), text).ok_or_else(too_large)?;
        }
    }
    drop(reader);
    for merged in workbook.merge_cells_by_sheet_name(sheet).map_err(unreadable)? {
        let (top, column) = merged.start;
        let below: Vec<u32> = rows.range(top..).map(|(row, _)| *row).take_while(|&row| row <= merged.end.0).collect();
        for row in below.into_iter().filter(|&row| row > top) {
            budget.store_cell(&mut rows, (row, column), DITTO.into()).ok_or_else(too_large)?;
        }
    }
    Ok(rows.into_iter().map(|(row, cells)| Row { line: row.saturating_add(1), cells }).collect())
}

fn text_of(cell: &DataRef<'_>) -> String {
    match cell {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) => text.clone(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        // Spreadsheets turn `7-9` and `1/10` into dates, and what was typed is lost.
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => "(a date)".into(),
    }
}
