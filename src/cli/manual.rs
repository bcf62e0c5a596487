//! The man pages and shell completions that a package carries.

use std::path::Path;

use clap_complete::Shell;

use super::{CliResult, Failure, output};

pub fn print_completions(mut program: clap::Command, shell: Shell) -> CliResult {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, env!("CARGO_PKG_NAME"), &mut script);
    output::print(&String::from_utf8_lossy(&script))
}

pub fn write_man_pages(program: clap::Command, folder: &Path) -> CliResult {
    std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(program, folder)).map_err(|error| {
        Failure::Failed(format!("can't write the man pages to {}: {error}; choose another folder", folder.display()))
    })
}
