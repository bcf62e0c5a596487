//! Lists the files in `mappings/`, so that adding a family takes no Rust.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=mappings");
    let mut names = Vec::new();
    for entry in fs::read_dir("mappings")? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        names.extend(file.strip_suffix(".yaml").filter(|name| *name != "vocabulary").map(String::from));
    }
    names.sort();
    let rows = names.iter().map(|name| {
        format!(r#"("{name}", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/mappings/{name}.yaml"))),"#)
    });
    let slice = format!("&[{}]", rows.collect::<String>());
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("built_in_mappings.rs"), slice)?)
}
