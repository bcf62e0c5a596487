//! `mapping import`: drafts a mapping from a vendor's register table.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::{CliResult, output};
use crate::mapping::spec::Address;
use crate::modbus::Table;
use crate::text::{Whole, read_bytes};
use crate::tools::import::{self, AddressFormat, Gain, NamedColumn, Options};

#[derive(clap::Args)]
#[command(after_help = "The draft goes to standard output, and a summary of what to check in it to standard error.")]
pub struct Args {
    /// The register table: CSV, TSV, Markdown, xlsx, or as a last resort text pasted from a PDF; - is standard input
    #[arg(value_name = "TABLE")]
    file: PathBuf,
    /// Names a column by its heading or its number, as in address=Reg or name=2. The roles: address,
    /// name, type, bytes, registers, length, bit, scale, divisor, decimals, unit, remarks, function, access,
    /// severity, ignore
    #[arg(long, value_name = "ROLE=COLUMN")]
    column: Vec<NamedColumn>,
    /// The register number in the table that is address 0 on the wire: 0, 1 or 40001
    #[arg(long, value_name = "N")]
    address_base: Option<Address>,
    /// decimal or hex, for addresses with no 0x or H
    #[arg(long, value_name = "FORMAT")]
    address_format: Option<AddressFormat>,
    /// divide or multiply: how a gain in the table, such as 10, applies to the raw value
    #[arg(long, value_name = "DIRECTION")]
    gain: Option<Gain>,
    /// The Modbus function for rows that don't name one: 3 for holding registers, 4 for input
    /// registers, 2 for discrete inputs, 1 for coils [default: 3]
    #[arg(long, value_name = "N")]
    function: Option<Whole<1, 4>>,
    /// Read only this sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The text's encoding, as in gbk, big5 or windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("use a name like utf-8, gbk, big5 or windows-1252")
}

pub fn run(args: Args) -> CliResult {
    let is_piped = args.file == Path::new("-");
    let bytes = read_bytes(if is_piped { Path::new("/dev/stdin") } else { &args.file }, import::MAX_FILE_BYTES)?;
    let options = Options {
        columns: args.column,
        table: args.function.map(|function| Table::ALL[function.0 as usize - 1]),
        address_base: args.address_base.map(|base| base.0 as u32),
        address_format: args.address_format,
        gain: args.gain,
        encoding: args.encoding,
        sheet: args.sheet,
    };
    let file = if is_piped { "standard input".into() } else { args.file.to_string_lossy() };
    let imported = import::import(&file, &bytes, &options)?;
    output::print(&imported.yaml)?;
    output::notes(&imported.summary);
    Ok(())
}
