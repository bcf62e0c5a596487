//! Parses a YAML document into a tree, and deserializes typed values from that tree.
//!
//! Deserializing each type straight from the YAML library would instantiate its large generic parser for every one of
//! them, which costs 2 MB of resident code. With the tree, the parser is instantiated once.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};
use serde_saphyr::Spanned;

use super::{Flag, Number, Scalar};

thread_local! {
    /// The line of the value that is being deserialized, since serde passes no context down.
    pub static LINE: Cell<u32> = const { Cell::new(0) };
}

pub struct Node {
    line: u32,
    content: Content,
}

enum Content {
    Null,
    Text(Box<str>),
    /// A scalar that looks like a number or a boolean. The range is its position in the source, so that it can be read
    /// exactly as typed.
    Plain(std::ops::Range<u32>),
    List(Box<[Node]>),
    Map(Box<[(Node, Node)]>),
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Spanned { value, referenced, defined, .. } = Spanned::<Content>::deserialize(deserializer)?;
        let start = defined.span().byte_offset().unwrap_or(0) as u32;
        let bytes = start..start + defined.span().byte_len().unwrap_or(0) as u32;
        let content = if matches!(value, Content::Plain(_)) { Content::Plain(bytes) } else { value };
        Ok(Self { line: referenced.line() as u32, content })
    }
}

impl<'de> Deserialize<'de> for Content {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Any;
        macro_rules! plain {
            ($($method:ident $kind:ty),+) => {
                $(fn $method<E: de::Error>(self, _: $kind) -> Result<Content, E> { Ok(Content::Plain(0..0)) })+
            };
        }
        impl<'de> Visitor<'de> for Any {
            type Value = Content;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a value, a list or keys")
            }
            plain!(visit_bool bool, visit_i64 i64, visit_u64 u64, visit_i128 i128, visit_u128 u128, visit_f64 f64);
            fn visit_unit<E: de::Error>(self) -> Result<Content, E> {
                Ok(Content::Null)
            }
            fn visit_none<E: de::Error>(self) -> Result<Content, E> {
                Ok(Content::Null)
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Content, E> {
                Ok(Content::Text(text.into()))
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Content, A::Error> {
                std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Content::List)
            }
            fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Content, A::Error> {
                std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(Content::Map)
            }
        }
        deserializer.deserialize_any(Any)
    }
}

#[derive(Debug)]
pub enum ErrorKind {
    UnknownKey(String, &'static [&'static str]),
    MissingKey(&'static str),
    MissingValue,
    /// A value of the wrong type. The value itself is left out, because it may be a password.
    WrongType {
        found: &'static str,
        expected: String,
    },
    Other(String),
}

/// A deserialization error, with its line once that is known.
#[derive(Debug, thiserror::Error)]
#[error("{kind:?}")]
pub struct TreeError {
    pub kind: ErrorKind,
    pub line: Option<u32>,
}

impl TreeError {
    fn new(kind: ErrorKind) -> Self {
        Self { kind, line: None }
    }
}

impl de::Error for TreeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(ErrorKind::Other(message.to_string()))
    }

    fn invalid_type(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let found = match found {
            de::Unexpected::Unit => return Self::new(ErrorKind::MissingValue),
            de::Unexpected::Seq => "a list",
            de::Unexpected::Map => "a section of keys",
            _ => "a single value",
        };
        let expected = match expected.to_string() {
            text if text.starts_with("struct") || text == "a map" => "a section of keys".into(),
            text if text == "a sequence" => "a list, with `- ` before each item or [ ] around them".into(),
            text if text == "a string" => "a single value".into(),
            text => text,
        };
        Self::new(ErrorKind::WrongType { found, expected })
    }

    fn unknown_field(key: &str, expected: &'static [&'static str]) -> Self {
        Self::new(ErrorKind::UnknownKey(key.into(), expected))
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(ErrorKind::MissingKey(key))
    }
}

impl Node {
    /// Deserializes this node. `source` is the text that the tree was parsed from.
    pub fn read<'de, S: DeserializeSeed<'de>>(self, source: &str, seed: S) -> Result<S::Value, TreeError> {
        let line = self.line;
        LINE.set(line);
        seed.deserialize(Reader { content: self.content, source })
            .map_err(|error| TreeError { kind: error.kind, line: error.line.or(Some(line)) })
    }
}

struct Reader<'a> {
    content: Content,
    source: &'a str,
}

impl Reader<'_> {
    fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Text(text) => Some(text),
            Content::Plain(bytes) => self.source.get(bytes.start as usize..bytes.end as usize),
            Content::Null | Content::List(_) | Content::Map(_) => None,
        }
    }

    /// The error for a node of the wrong type. This is not generic, so that no code is generated for visitor methods
    /// that a type never uses.
    fn type_error(&self, expected: &dyn de::Expected) -> TreeError {
        let found = match self.content {
            Content::Null => de::Unexpected::Unit,
            Content::List(_) => de::Unexpected::Seq,
            Content::Map(_) => de::Unexpected::Map,
            Content::Text(_) | Content::Plain(_) => de::Unexpected::Other("text"),
        };
        de::Error::invalid_type(found, expected)
    }

    /// Passes a scalar to the visitor as a number or a boolean if it parses as one, and otherwise as text.
    fn typed<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        match self.text().map(|text| (Number::parse(text), Flag::parse(text))) {
            Some((Ok(Number(number)), _)) if number.fract() == 0.0 && number.abs() < 1e15 => {
                visitor.visit_i64(number as i64)
            }
            Some((Ok(Number(number)), _)) => visitor.visit_f64(number),
            Some((_, Ok(Flag(flag)))) => visitor.visit_bool(flag),
            _ => self.deserialize_str(visitor),
        }
    }
}

macro_rules! typed {
    ($($method:ident)+) => {
        $(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> { self.typed(visitor) })+
    };
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = TreeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        if matches!(self.content, Content::Plain(_)) { self.typed(visitor) } else { self.deserialize_str(visitor) }
    }

    /// Text stays text here, however much it looks like a number.
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        let source = self.source;
        match self.content {
            Content::Null => visitor.visit_unit(),
            Content::List(items) => {
                let mut items = Items { rest: items.into_iter(), source };
                let value = visitor.visit_seq(&mut items)?;
                if items.rest.next().is_some() {
                    return Err(de::Error::custom("the list has too many items"));
                }
                Ok(value)
            }
            Content::Map(entries) => visitor.visit_map(Entries { rest: entries.into_iter(), value: None, source }),
            Content::Text(_) | Content::Plain(_) => visitor.visit_str(self.text().unwrap_or_default()),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        let text = self.text().ok_or_else(|| self.type_error(&visitor))?;
        visitor.visit_str(text)
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        self.deserialize_string(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        if matches!(self.content, Content::Null) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    /// A section with nothing under it is an empty one.
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        match self.content {
            Content::Null => Self { content: Content::Map(Box::default()), ..self }.deserialize_str(visitor),
            _ => self.deserialize_str(visitor),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, TreeError> {
        match self.content {
            Content::Null => Self { content: Content::List(Box::default()), ..self }.deserialize_str(visitor),
            _ => self.deserialize_str(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, TreeError> {
        let entries = match self.content {
            Content::Null => Box::default(),
            Content::Map(entries) => entries,
            // Serde would take a list's items for the fields, in order.
            _ => return Err(self.type_error(&visitor)),
        };
        visitor.visit_map(Entries { rest: entries.into_iter(), value: None, source: self.source })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, TreeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, TreeError> {
        visitor.visit_enum(self.text().unwrap_or_default().into_deserializer())
    }

    typed!(deserialize_bool deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_f64);
    serde::forward_to_deserialize_any!(i8 i16 i32 i64 f32 char bytes byte_buf unit unit_struct tuple tuple_struct ignored_any);
}

struct Items<'a> {
    rest: std::vec::IntoIter<Node>,
    source: &'a str,
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = TreeError;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, TreeError> {
        self.rest.next().map(|item| item.read(self.source, seed)).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

struct Entries<'a> {
    rest: std::vec::IntoIter<(Node, Node)>,
    value: Option<Node>,
    source: &'a str,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = TreeError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, TreeError> {
        let Some((key, value)) = self.rest.next() else { return Ok(None) };
        self.value = Some(value);
        key.read(self.source, seed).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, TreeError> {
        self.value.take().ok_or(TreeError::new(ErrorKind::MissingValue))?.read(self.source, seed)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}
