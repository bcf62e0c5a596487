//! Parses YAML with limits on its size. Errors give the file, the line and a fix, and never quote a nearby secret.

use std::borrow::Cow;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{Deserialize, DeserializeOwned, Deserializer};
use serde_saphyr::{Budget, Error, MessageFormatter, NonFiniteFloatPolicy, Options, UserMessageFormatter};

use super::tree::{ErrorKind, LINE, Node, TreeError};
use super::{InputError, Place, excerpt, suggest};

const MAX_DEPTH: usize = 24;
const MAX_NODES: usize = 2_000_000;

thread_local! {
    /// The file being parsed, since serde passes no context down to `Located`.
    static FILE: RefCell<Arc<str>> = RefCell::new("".into());
}

/// A value and where it was written.
#[derive(Clone, Debug, Default)]
pub struct Located<T> {
    pub value: T,
    pub place: Place,
}

impl<T> Located<T> {
    pub fn new(value: T, place: &Place) -> Self {
        Self { value, place: place.clone() }
    }
}

impl<T> std::ops::Deref for Located<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Located<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let place = Place { file: FILE.with_borrow(Arc::clone), line: LINE.get() };
        Ok(Self { value: T::deserialize(deserializer)?, place })
    }
}

impl<T: JsonSchema> JsonSchema for Located<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Located{}", T::schema_id()).into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

/// Parses `text`. Errors name `file` as its source.
pub fn parse_yaml<T: DeserializeOwned>(file: &str, text: &str) -> Result<T, InputError> {
    let error_at = |line: u32, explain: &dyn Fn(&str) -> String| {
        // No-break spaces look normal in an editor, and cause a parse error some lines later, so report them first.
        let has_no_break_space =
            |line: &str| line.trim_start_matches(' ').starts_with('\u{A0}') || line.contains(":\u{A0}");
        let (line, cause) = match (1..).zip(text.lines()).find(|(_, line)| has_no_break_space(line)) {
            Some((line, _)) => {
                (line, "this line has no-break spaces, as copied from a web page; type plain spaces".into())
            }
            None => (line, explain(text.lines().nth((line as usize).wrapping_sub(1)).unwrap_or(""))),
        };
        Place { file: file.into(), line }.error(cause)
    };
    FILE.set(file.into());
    let tree: Node = serde_saphyr::from_str_with_options(text, options()).map_err(|error| {
        let line = error.location().map_or(0, |location| location.line() as u32);
        error_at(line, &|source| explain_syntax_error(error.original_error(), source))
    })?;
    tree.read(text, PhantomData)
        .map_err(|TreeError { kind, line }| error_at(line.unwrap_or(0), &|source| explain_tree_error(&kind, source)))
}

fn options() -> Options {
    let mut budget = Budget::default();
    budget.max_depth = MAX_DEPTH;
    budget.max_nodes = MAX_NODES;
    budget.max_events = 2 * MAX_NODES;
    budget.enforce_alias_anchor_ratio = false;
    let mut options = Options::default();
    options.budget = Some(budget);
    options.with_snippet = false;
    options.strict_booleans = true;
    options.non_finite_float_policy = NonFiniteFloatPolicy::AsString;
    // `password: !abc` would otherwise be an empty password with a tag.
    options.reject_unsupported_tags = true;
    options
}

fn explain_syntax_error(error: &Error, source_line: &str) -> String {
    let may_hold_secret = super::may_hold_secret(source_line);
    match error {
        Error::DuplicateMappingKey { .. } if may_hold_secret => {
            "duplicate key; keep one of the two, and put a password in quotes".into()
        }
        Error::DuplicateMappingKey { key, .. } => {
            format!("duplicate key `{}`; keep one of the two", excerpt(key.as_deref().unwrap_or("?")))
        }
        Error::Budget { .. } | Error::AliasReplayLimitExceeded { .. } => {
            format!("the file is over the limit of {MAX_DEPTH} levels or {MAX_NODES} values, aliases included")
        }
        Error::Message { msg, .. } if !may_hold_secret || !msg.contains("tag") => msg.clone(),
        _ if source_line.starts_with("```") => "this is a code fence from Markdown; take it out, at both ends".into(),
        _ if source_line.starts_with('\t') => "YAML can't be indented with tabs; use spaces".into(),
        _ if may_hold_secret => {
            "this line is not valid here; check its indentation, and put a password in quotes".into()
        }
        _ => {
            let cause = UserMessageFormatter.format_message(error);
            format!("{cause}; check the indentation, and put text with special characters in quotes")
        }
    }
}

fn explain_tree_error(kind: &ErrorKind, source_line: &str) -> String {
    match kind {
        ErrorKind::UnknownKey(field, expected) => {
            let nearest = suggest(field, expected.iter().copied());
            // A comma or a missing space turns part of a password into a key.
            let is_typo = expected.iter().any(|known| strsim::levenshtein(known, field) <= 2);
            if (super::may_hold_secret(source_line) && !is_typo) || field.contains([':', '=']) {
                format!(
                    "unknown key; put a space after each colon and a password in quotes, and use only {}",
                    expected.join(", ")
                )
            } else if field.starts_with(|c: char| c.is_ascii_digit()) && source_line.contains(&format!(",{field}")) {
                "a comma ends a value here; write a number as 0.1 or 9600, and put text in quotes".into()
            } else {
                format!("unknown key `{}`; {nearest}", excerpt(field))
            }
        }
        ErrorKind::MissingKey(field) => format!("the key `{field}` is missing; add it"),
        ErrorKind::MissingValue => {
            "a value is missing; give one, in quotes if it is `null` or `~` or starts with # or &".into()
        }
        ErrorKind::WrongType { found, expected } => {
            format!(
                "this is {found}, but should be {expected}; check the indentation, and put text with special characters in quotes"
            )
        }
        ErrorKind::Other(message) => message.clone(),
    }
}
