//! Finds a mapping by name or path.

use std::path::Path;

use super::spec::MappingSpec;
use super::{Mapping, compile};
use crate::text::{InputError, Place, Text, excerpt, parse_yaml, read_text, suggest};

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Each file of `mappings/` with its name, listed by `build.rs`.
const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/built_in_mappings.rs"));

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|(name, _)| *name)
}

fn built_in(name: &str) -> Option<(&'static str, &'static str)> {
    BUILT_IN.iter().copied().find(|(known, _)| known.eq_ignore_ascii_case(name))
}

/// Loads a built-in mapping, or a file relative to `folder`. `asked_at` is where it was named.
pub fn load(name_or_path: &str, folder: &Path, asked_at: &Place) -> Result<Mapping, InputError> {
    if let Some((name, text)) = built_in(name_or_path) {
        return from_text(name, text);
    }
    let path = folder.join(name_or_path);
    if !path.exists() {
        let names = built_in_names().collect::<Vec<_>>().join(", ");
        let path = path.display();
        return Err(
            asked_at.error(format!("the mapping `{path}` is neither a file nor one of the built-in ones: {names}"))
        );
    }
    from_text(&path.to_string_lossy(), &read_text(&path, MAX_FILE_BYTES)?)
}

/// Compiles a mapping, which errors will say came from `file`.
pub fn from_text(file: &str, text: &str) -> Result<Mapping, InputError> {
    let mut spec: MappingSpec = parse_yaml(file, text)?;
    let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
    spec.name.get_or_insert_with(|| Text(stem.into()));
    if let Some(extended) = spec.extends.take() {
        let (name, text) = built_in(&extended).ok_or_else(|| {
            let nearest = suggest(&extended, built_in_names());
            extended.place.error(format!("`{}` is not a built-in mapping; {nearest}", excerpt(&extended)))
        })?;
        let corrections = std::mem::replace(&mut spec, parse_yaml(name, text)?);
        spec.merge(corrections);
    }
    compile::mapping(spec, &Place::whole(file))
}
