//! Lists the files in `mappings/`, so that adding a family takes no Rust.

use std::path::Path;
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=mappings");
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("built_in_mappings.rs"), families_in("mappings")?)?;
    Ok(fs::write(Path::new(&out).join("released_mappings.rs"), families_in("mappings/released")?)?)
}

/// Rust for a slice of each family's name and text.
fn families_in(folder: &str) -> io::Result<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        names.extend(file.strip_suffix(".yaml").filter(|name| *name != "vocabulary").map(String::from));
    }
    names.sort();
    let rows = names.iter().map(|name| {
        format!(r#"("{name}", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/{folder}/{name}.yaml"))),"#)
    });
    Ok(format!("&[{}]", rows.collect::<String>()))
}
