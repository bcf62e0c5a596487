//! Text that must never reach a log, an error or a page.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use subtle::ConstantTimeEq;

use crate::text::{InputError, Located, Text, read_text};

const MAX_FILE_BYTES: usize = 16 << 10;

/// Kept exactly as typed, spaces included.
#[derive(Clone, Default, Deserialize)]
#[serde(transparent)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Takes the same time wherever the two differ.
    pub fn matches(&self, offered: &[u8]) -> bool {
        self.0.as_bytes().ct_eq(offered).into()
    }

    /// The password of a section that has `password` and `password_file`.
    pub fn given_or_read(
        given: Option<&Self>,
        file: Option<&Located<Text>>,
        folder: &Path,
    ) -> Result<Option<Self>, InputError> {
        let Some(file) = file else { return Ok(given.cloned()) };
        if given.is_some() {
            return Err(file.place.error("give `password` or `password_file`, not both"));
        }
        let text =
            read_text(&folder.join(&file.0), MAX_FILE_BYTES).map_err(|error| file.place.error(error.to_string()))?;
        let mut lines = text.lines().filter(|line| !line.trim().is_empty());
        match (lines.next(), lines.next()) {
            (Some(password), None) => Ok(Some(Self::new(password))),
            (None, _) => Err(file.place.error(format!("{} is empty; put the password in it", file.0))),
            (Some(_), Some(_)) => {
                Err(file.place.error(format!("{} has several lines; leave only the password in it", file.0)))
            }
        }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

impl std::str::FromStr for Secret {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self::new(text))
    }
}

impl JsonSchema for Secret {
    fn schema_name() -> Cow<'static, str> {
        "Secret".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Text::json_schema(generator)
    }
}
