//! Finds a mapping by name or path.

use std::path::Path;

use tracing::warn;

use super::spec::MappingSpec;
use super::{Mapping, compile, extend};
use crate::text::{InputError, Place, Text, excerpt, parse_yaml, read_text, suggest};

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Each file of `mappings/` with its name, listed by `build.rs`.
const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/built_in_mappings.rs"));

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|(name, _)| *name)
}

/// Loads a built-in mapping, or a file relative to `folder`. `asked_at` is where it was named.
///
/// A built-in name always means the built-in mapping. A file of that name is `./name`.
pub fn load(name_or_path: &str, folder: &Path, asked_at: &Place) -> Result<Mapping, InputError> {
    let path = folder.join(name_or_path);
    let mapping = match built_in(name_or_path) {
        Some((name, text)) => from_text(name, text)?,
        None if path.exists() => from_text(&path.to_string_lossy(), &read_text(&path, MAX_FILE_BYTES)?)?,
        None => {
            let marked =
                |(name, text): &(&str, &str)| format!("{name}{}", from_text(name, text).map_or("", |it| it.mark()));
            let (path, names) = (path.display(), BUILT_IN.iter().map(marked).collect::<Vec<_>>().join(", "));
            return Err(
                asked_at.error(format!("the mapping `{path}` is neither a file nor one of the built-in ones: {names}"))
            );
        }
    };
    mapping.warnings.iter().for_each(|warning| warn!("{warning}"));
    Ok(mapping)
}

/// The built-in mapping to show to somebody who has named none: the first that has commands.
pub fn example_name() -> Option<&'static str> {
    let has_commands = |(name, text): &&(&str, &str)| from_text(name, text).is_ok_and(|it| !it.commands.is_empty());
    BUILT_IN.iter().find(has_commands).map(|(name, _)| *name)
}

pub fn is_built_in(name: &str) -> bool {
    built_in(name).is_some()
}

/// Compiles a mapping from `text`. Errors name `file` as its source.
pub fn from_text(file: &str, text: &str) -> Result<Mapping, InputError> {
    let mut spec: MappingSpec = parse_yaml(file, text)?;
    let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
    spec.name.get_or_insert_with(|| Text(stem.into()));
    let place = Place::whole(file);
    let Some(extended) = &spec.extends else { return compile::mapping(spec, &place) };
    let (family, family_text) = built_in(extended).ok_or_else(|| {
        let nearest = suggest(extended, built_in_names());
        extended.place.error(format!("`{}` is not a built-in mapping; {nearest}", excerpt(extended)))
    })?;
    extend::compile(&parse_yaml(family, family_text)?, &spec, &place)
}

fn built_in(name: &str) -> Option<(&'static str, &'static str)> {
    BUILT_IN.iter().copied().find(|(known, _)| known.eq_ignore_ascii_case(name))
}
