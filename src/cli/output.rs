//! Printing that survives a closed pipe.

use std::io::{ErrorKind, Write};

use indicatif::{ProgressBar, ProgressStyle};
use unicode_width::UnicodeWidthStr;

use super::{CliResult, Failure, log};
use crate::text::one_line;

/// Prints a result on standard output.
pub fn print(text: &str) -> CliResult {
    match writeln!(std::io::stdout().lock(), "{}", text.trim_end_matches('\n')) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Failed(format!("can't write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints one line on standard error, with any line breaks in it escaped.
pub fn note(text: &str) {
    let _nowhere_to_report_it = log::writer().write_all(format!("{}\n", one_line(text)).as_bytes());
}

/// Prints several lines on standard error. The caller must have escaped any line breaks that came from input.
pub fn notes(text: &str) {
    text.lines().for_each(note);
}

/// A progress bar on standard error, which is hidden unless that is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("[{bar:20}] {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(1).with_style(style.progress_chars("=> "))
}

/// Rows with their columns aligned. A Chinese character takes two columns of a terminal.
pub fn table<const COLUMNS: usize>(rows: &[[String; COLUMNS]], indent: &str) -> String {
    let rows: Vec<[String; COLUMNS]> = rows.iter().map(|row| row.each_ref().map(|cell| one_line(cell))).collect();
    let widths: [usize; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0).min(60));
    let line = |row: &[String; COLUMNS]| {
        let pad =
            |(cell, width): (&String, usize)| format!("{cell}{}  ", " ".repeat(width.saturating_sub(cell.width())));
        let cells: String = row.iter().zip(widths).map(pad).collect();
        format!("{indent}{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_whatever_the_script() {
        let rows = [["电池温度", "25"], ["Load", "40"], ["Ku\u{308}che", "7"]].map(|row| row.map(String::from));
        assert_eq!(table(&rows, ""), "电池温度  25\nLoad      40\nKu\u{308}che     7\n");
    }
}
