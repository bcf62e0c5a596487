//! Finds a mapping by name or path.

use std::path::Path;

use tracing::warn;

use super::spec::MappingSpec;
use super::vocabulary::{VOCABULARY, Vocabulary};
use super::{Mapping, additions, compile};
use crate::text::{InputError, Place, Text, excerpt, parse_yaml, read_text, suggest};

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Each file of `mappings/` with its name, listed by `build.rs`.
const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/built_in_mappings.rs"));
/// The same of `mappings/released/`.
pub(super) const RELEASED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/released_mappings.rs"));

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|(name, _)| *name)
}

/// Loads a built-in mapping, or a file relative to `folder`. `asked_at` is where it was named.
pub fn load(name_or_path: &str, folder: &Path, asked_at: &Place) -> Result<Mapping, InputError> {
    let mapping = Catalogue::built_in().load(name_or_path, folder, asked_at)?;
    mapping.warnings.iter().for_each(|warning| warn!("{warning}"));
    Ok(mapping)
}

/// Compiles a mapping, which errors will say came from `file`.
pub fn from_text(file: &str, text: &str) -> Result<Mapping, InputError> {
    Catalogue::built_in().compile(file, text)
}

fn released(family: &str) -> Option<&'static str> {
    RELEASED.iter().find(|(name, _)| *name == family).map(|(_, text)| *text)
}

fn parse(file: &str, text: &str) -> Result<MappingSpec, InputError> {
    let mut spec: MappingSpec = parse_yaml(file, text)?;
    let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
    spec.name.get_or_insert_with(|| Text(stem.into()));
    Ok(spec)
}

/// What this release ships. Tests make up a later one.
pub(super) struct Catalogue<'a> {
    pub families: &'a [(&'a str, &'a str)],
    pub vocabulary: &'static Vocabulary,
}

impl<'a> Catalogue<'a> {
    fn built_in() -> Self {
        Self { families: BUILT_IN, vocabulary: &VOCABULARY }
    }

    fn family(&self, name: &str) -> Option<(&'a str, &'a str)> {
        self.families.iter().copied().find(|(known, _)| known.eq_ignore_ascii_case(name))
    }

    pub fn load(&self, name_or_path: &str, folder: &Path, asked_at: &Place) -> Result<Mapping, InputError> {
        let path = folder.join(name_or_path);
        match self.family(name_or_path) {
            // A file may have had this name before the family did.
            Some((name, text)) if released(name).is_some() || !path.is_file() => self.compile(name, text),
            _ if path.exists() => self.compile(&path.to_string_lossy(), &read_text(&path, MAX_FILE_BYTES)?),
            _ => {
                let (path, names) = (path.display(), built_in_names().collect::<Vec<_>>().join(", "));
                Err(asked_at
                    .error(format!("the mapping `{path}` is neither a file nor one of the built-in ones: {names}")))
            }
        }
    }

    pub fn compile(&self, file: &str, text: &str) -> Result<Mapping, InputError> {
        let is_built_in = self.families.contains(&(file, text));
        let context = compile::Context { file: Place::whole(file), is_built_in, vocabulary: self.vocabulary };
        let spec = parse(file, text)?;
        let Some(extended) = spec.extends.clone() else { return compile::mapping(spec, &context) };
        let (family, present) = self.family(&extended).ok_or_else(|| {
            let nearest = suggest(&extended, built_in_names());
            extended.place.error(format!("`{}` is not a built-in mapping; {nearest}", excerpt(&extended)))
        })?;
        let extend = |base: &str, corrections: MappingSpec| {
            let mut merged = parse_yaml(family, base)?;
            let released = parse_yaml(family, released(family).unwrap_or(base))?;
            let warnings = additions::make_way(&mut merged, &released, &corrections)?;
            merged.merge(corrections);
            let mut mapping = compile::mapping(merged, &context)?;
            mapping.warnings.extend(warnings);
            Ok(mapping)
        };
        // No change of ours may cost a user a file that once loaded.
        extend(present, spec).or_else(|fault: InputError| {
            let older = released(family).and_then(|base| extend(base, parse(file, text).ok()?).ok());
            let Some(mut mapping) = older else { return Err(fault) };
            mapping.warnings.push(extended.place.error(format!(
                "this file extends `{family}` as first released, and misses its later corrections until it fits them: {fault}"
            )));
            Ok(mapping)
        })
    }
}
