//! Detects a file's encoding and format (workbook, delimited or pasted text), and hands it to the right parser.

use encoding_rs::{Encoding, GBK, WINDOWS_1252};

use super::columns::Header;
use super::grid::{self, Row};
use super::{Assumptions, Entry, MAX_CELL_BYTES, MAX_COLUMNS, MAX_ROWS, Options, pasted, workbook};
use crate::text::{self, InputError, Place};

pub fn entries(
    file: &Place,
    bytes: &[u8],
    options: &Options,
    assumptions: &mut Assumptions,
) -> Result<Vec<Entry>, InputError> {
    let entries = match bytes {
        [b'P', b'K', 3, 4, ..] => workbook::entries(bytes, options, assumptions).map_err(|cause| file.error(cause))?,
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return Err(
                file.error("this is an old-format or password-protected Office file; save the table as xlsx or CSV")
            );
        }
        [b'%', b'P', b'D', b'F', ..] => {
            return Err(file.error("this is a PDF; copy its table into a spreadsheet, and save that as CSV"));
        }
        _ if options.sheet.is_some() => return Err(file.error("only an xlsx file has sheets; leave out --sheet")),
        _ => from_text(file, &decode(file, bytes, options.encoding, assumptions)?, options, assumptions)?,
    };
    if entries.is_empty() {
        return Err(file.error(
            "found no rows under headings for the address and the name; in CSV or xlsx, name the columns, as in \
             --column address=1 --column name=Signal; in pasted text, retype the headings on one line, as in \
             `Address Name Type Scale Unit Remarks`, and leave out --column",
        ));
    }
    Ok(entries)
}

fn decode(
    file: &Place,
    bytes: &[u8],
    given: Option<&'static Encoding>,
    assumptions: &mut Assumptions,
) -> Result<String, InputError> {
    let not_text = || file.error("this is not text or an xlsx file; save the table as CSV, in UTF-8");
    let encoding = match (given, text::decode(bytes)) {
        (Some(given), _) => given,
        (None, Ok(text)) => return Ok(text),
        (None, Err(line)) if is_mostly_utf8(bytes) => {
            let cause = "the file is UTF-8, but this line is not; type its special characters again";
            return Err(Place { line, ..file.clone() }.error(cause));
        }
        (None, Err(_)) => {
            let likely = if is_gbk(bytes) { GBK } else { WINDOWS_1252 };
            assumptions.insert(format!("The file is not Unicode, and was read as {} (see --encoding).", likely.name()));
            likely
        }
    };
    let (text, encoding, is_broken) = encoding.decode(bytes);
    if is_broken {
        return Err(file.error(format!("this is not {} text; name its encoding with --encoding", encoding.name())));
    }
    text::decode(text.as_bytes()).map_err(|_| not_text())
}

/// A UTF-8 file with one bad byte must be refused: read in another encoding, all its other text would be garbled.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let special = |text: &str| text.chars().filter(|c| !c.is_ascii()).count();
    let counts = bytes.utf8_chunks().map(|chunk| (special(chunk.valid()), chunk.invalid().len()));
    let (good, bad) = counts.fold((0, 0), |sum, (good, bad)| (sum.0 + good, sum.1 + bad));
    bad > 0 && good > 2 * bad
}

/// Whether most non-ASCII characters are common ones in GBK. Much Western text is valid GBK too, but as rare characters.
///
/// A general detector such as `chardetng` fails here, because a table may have no other such character than a `°`.
fn is_gbk(bytes: &[u8]) -> bool {
    let mut rest = bytes.iter();
    let characters = std::iter::from_fn(|| Some((rest.find(|byte| !byte.is_ascii())?, rest.next())));
    let votes = characters.map(|pair| if matches!(pair, (0xA1..=0xD7, Some(0xA1..))) { 1 } else { -1 });
    votes.sum::<i64>() > 0 && GBK.decode_without_bom_handling_and_without_replacement(bytes).is_some()
}

fn from_text(
    file: &Place,
    text: &str,
    options: &Options,
    assumptions: &mut Assumptions,
) -> Result<Vec<Entry>, InputError> {
    let at = |line, cause: String| Place { line, ..file.clone() }.error(cause);
    for (line, content) in (1..).zip(text.lines()) {
        if line as usize > MAX_ROWS {
            return Err(file.error(format!("the table is over the limit of {MAX_ROWS} lines; import a part of it")));
        } else if content.len() > 4 * MAX_CELL_BYTES {
            return Err(at(line, "the line is over the limit of 64 KiB; check that this is a table".into()));
        }
    }
    // Excel's first line `sep=,` names the delimiter, which is found below anyway. Its line end keeps the numbering.
    let is_hint = |line: &&str| {
        line.trim_matches('"')
            .to_ascii_lowercase()
            .strip_prefix("sep=")
            .is_some_and(|rest| rest.chars().all(|c| ",|;\t\"".contains(c)))
    };
    let text = &text[text.lines().next().filter(is_hint).map_or(0, str::len)..];
    // The delimiter that yields the most recognised headings wins.
    let roles_found = |delimiter| {
        let header = records(text, delimiter).find_map(|row| Header::find(&row.cells, &options.columns));
        header.map(|header| (header.columns.iter().filter(|(_, role)| role.is_some()).count(), delimiter))
    };
    let delimiters = b",|;\t".iter().copied().filter(|delimiter| text.as_bytes().contains(delimiter));
    let Some((_, delimiter)) = delimiters.filter_map(roles_found).max_by_key(|found| found.0) else {
        return Ok(if options.columns.is_empty() { pasted::entries(text) } else { Vec::new() });
    };
    let mut rows = Vec::new();
    for row in records(text, delimiter) {
        if row.cells.len() > MAX_COLUMNS || row.cells.iter().any(|cell| cell.len() > MAX_CELL_BYTES) {
            let cause = format!("the row is over the limit of {MAX_COLUMNS} columns or 16 KiB a cell");
            return Err(at(row.line, format!("{cause}; look for a quote that is never closed")));
        }
        rows.push(row);
    }
    // An unclosed quote swallows the rest of the file into the last cell.
    if let Some(last) = rows.last()
        && last.cells.last().is_some_and(|cell| cell.contains('\n'))
        && text.matches('"').count() % 2 == 1
    {
        return Err(at(last.line, "a quote in this row is never closed; close it, or take it out".into()));
    }
    Ok(grid::entries(rows, options, assumptions))
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Reading can't fail: the text is in memory, and rows may have any number of cells.
    reader.into_records().map_while(Result::ok).filter_map(move |record| {
        let start = record.position()?;
        // A record's position is before the blank lines above it.
        let blank_lines =
            text.as_bytes().get(start.byte() as usize..)?.iter().take_while(|&&byte| byte == b'\n').count();
        let mut cells: Vec<String> = record.iter().map(String::from).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.trim().is_empty())? + 1);
        Some(Row { line: start.line() as u32 + blank_lines as u32, cells })
    })
}
