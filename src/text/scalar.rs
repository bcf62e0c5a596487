//! Scalar values as users type them. Each is parsed from its text, so quotes and letter case don't matter, and a
//! command-line flag, an environment variable and a YAML file all accept the same forms.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer};

use super::{excerpt, may_hold_secret};

/// A value that is parsed from a single piece of text.
pub trait Scalar: Sized {
    /// Parses `text`. The error message says what to write instead.
    fn parse(text: &str) -> Result<Self, String>;
}

/// Parses a value from a file. A typing mistake can put a password under any key, so the error omits a value that may
/// hold one.
pub fn parse_redacted<T: Scalar>(text: &str) -> Result<T, String> {
    let text = text.trim();
    T::parse(text).map_err(|cause| if may_hold_secret(text) { cause.replace(&excerpt(text), "...") } else { cause })
}

/// Whether a setting is turned off. Tools that follow YAML 1.1 save `off` as `false`.
pub fn is_off(text: &str) -> bool {
    ["off", "false"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// The serde visitor that parses a [`Scalar`].
pub struct FromText<T>(pub PhantomData<T>);

impl<T: Scalar> de::Visitor<'_> for FromText<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a single value")
    }
    // Failing inside the visitor gives the error this value's line.
    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        parse_redacted(text).map_err(E::custom)
    }
}

/// Gives a [`Scalar`] its `Deserialize`, its `FromStr`, and this JSON Schema.
macro_rules! scalar_serde {
    ($name:ident $(<$(const $bound:ident: $kind:ty),+>)?, $schema:tt) => {
        impl<'de $($(, const $bound: $kind)+)?> serde::Deserialize<'de> for $name $(<$($bound),+>)? {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_string($crate::text::FromText(std::marker::PhantomData))
            }
        }
        impl $(<$(const $bound: $kind),+>)? std::str::FromStr for $name $(<$($bound),+>)? {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                $crate::text::Scalar::parse(text.trim())
            }
        }
        impl $(<$(const $bound: $kind),+>)? schemars::JsonSchema for $name $(<$($bound),+>)? {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }
            fn inline_schema() -> bool {
                true
            }
            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!($schema)
            }
        }
    };
}
pub(crate) use scalar_serde;

/// Declares an enum whose variants are keywords, parsed in any letter case.
macro_rules! keyword {
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $name { $($(#[$variant_meta])* $variant),+ }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word),+ }
            }
        }
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }
        impl $crate::text::Scalar for $name {
            fn parse(text: &str) -> Result<Self, String> {
                let found = Self::ALL.iter().find(|known| known.as_str().eq_ignore_ascii_case(text));
                found.copied().ok_or_else(|| {
                    format!("`{}` is not one of {}", $crate::text::excerpt(text), [$($word),+].join(", "))
                })
            }
        }
        $crate::text::scalar_serde!($name, {"enum": [$($word),+]});
    };
}
pub(crate) use keyword;

/// A whole number from `MIN` to `MAX`, decimal or `0x` hexadecimal. Leading zeros are decimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Whole<const MIN: i64, const MAX: i64>(pub i64);

fn integer(text: &str) -> Option<i64> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => text.strip_suffix(".0").unwrap_or(text).parse().ok(),
    }
}

impl<const MIN: i64, const MAX: i64> Scalar for Whole<MIN, MAX> {
    fn parse(text: &str) -> Result<Self, String> {
        let number = integer(text).filter(|number| (MIN..=MAX).contains(number));
        number.map(Self).ok_or_else(|| format!("`{}` is not a whole number from {MIN} to {MAX}", excerpt(text)))
    }
}
scalar_serde!(Whole<const MIN: i64, const MAX: i64>, {"type": ["integer", "string"], "minimum": MIN, "maximum": MAX, "pattern": "^-?(0[xX][0-9a-fA-F]+|[0-9]+)$"});

/// A finite number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number(pub f64);

impl Scalar for Number {
    fn parse(text: &str) -> Result<Self, String> {
        let number = integer(text).map(|whole| whole as f64).or_else(|| text.parse().ok());
        number
            .filter(|number| number.is_finite())
            .map(Self)
            .ok_or_else(|| format!("`{}` is not a number; write it as 12 or 0.5, with no unit", excerpt(text)))
    }
}
scalar_serde!(Number, {"type": ["number", "string"], "pattern": "^-?[0-9.]+$"});

/// A number, or a fraction such as `1/512`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Factor {
    pub value: f64,
    pub is_fraction: bool,
}

impl Scalar for Factor {
    fn parse(text: &str) -> Result<Self, String> {
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        let number = |text: &str| Number::parse(text.trim()).ok().map(|number| number.0);
        let value = number(numerator).zip(number(denominator)).map(|(numerator, denominator)| numerator / denominator);
        let wrong = || format!("`{}` is not a number; write it as 12, 0.5 or 1/512, with no unit", excerpt(text));
        Ok(Self { value: value.filter(|value| value.is_finite()).ok_or_else(wrong)?, is_fraction: text.contains('/') })
    }
}
scalar_serde!(Factor, {"type": ["number", "string"], "pattern": "^-?[0-9.]+( */ *[0-9.]+)?$"});

/// True or false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flag(pub bool);

impl Scalar for Flag {
    fn parse(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(Self(true)),
            "false" | "no" | "off" | "0" => Ok(Self(false)),
            _ => Err(format!("`{}` is neither true nor false", excerpt(text))),
        }
    }
}
scalar_serde!(Flag, {"type": "boolean"});

/// A duration with its unit, from `MIN` to `MAX` milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period<const MIN: u64, const MAX: u64>(pub Duration);

impl<const MIN: u64, const MAX: u64> Scalar for Period<MIN, MAX> {
    fn parse(text: &str) -> Result<Self, String> {
        let shown = excerpt(text);
        // humantime reads `5M` as five months. That fails the range check below, which is safer than guessing minutes.
        let duration = humantime::parse_duration(text)
            .or_else(|_| humantime::parse_duration(&text.to_lowercase()))
            .map_err(|_| format!("`{shown}` is not a duration; give a unit, as in 500ms, 2s or 5m"))?;
        let (min, max) = (Duration::from_millis(MIN), Duration::from_millis(MAX));
        if !(min..=max).contains(&duration) {
            let (min, max) = (humantime::format_duration(min), humantime::format_duration(max));
            return Err(format!("the duration `{shown}` is out of range; use {min} to {max} (m is minutes)"));
        }
        Ok(Self(duration))
    }
}
scalar_serde!(Period<const MIN: u64, const MAX: u64>, {"type": "string", "pattern": "^([0-9.]+ *[a-zA-Z]+ *)+$", "examples": ["500ms", "2s", "5m"]});

/// `7-9`, or a single number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub first: u32,
    pub last: u32,
}

impl Range {
    /// The bit mask for a range of bit numbers, which must lie within 0-31.
    pub fn mask(self) -> u32 {
        u32::MAX >> (31 - (self.last - self.first)) << self.first
    }

    pub fn contains(self, number: u32) -> bool {
        (self.first..=self.last).contains(&number)
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.first == self.last { write!(f, "{}", self.first) } else { write!(f, "{}-{}", self.first, self.last) }
    }
}

impl Scalar for Range {
    fn parse(text: &str) -> Result<Self, String> {
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        let bound = |text: &str| integer(text.trim()).and_then(|n| u32::try_from(n).ok()).filter(|&n| n < 1_000_000);
        match (bound(first), bound(last)) {
            (Some(first), Some(last)) if first <= last => Ok(Self { first, last }),
            _ => Err(format!("`{}` is not a range; write it as 7-9, lowest first", excerpt(text))),
        }
    }
}
scalar_serde!(Range, {"type": ["integer", "string"], "examples": ["7-9"]});

/// A [`Range`] whose ends may have decimals: `0.1-99`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds(pub [f64; 2]);

impl Scalar for Bounds {
    fn parse(text: &str) -> Result<Self, String> {
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        match [first, last].map(|bound| Number::parse(bound.trim())) {
            [Ok(Number(first)), Ok(Number(last))] if first <= last => Ok(Self([first, last])),
            _ => Err(format!("`{}` is not a range; write it as 7-9, lowest first", excerpt(text))),
        }
    }
}
scalar_serde!(Bounds, {"type": ["number", "string"], "examples": ["7-9", "0.1-99"]});

/// A list, or its only item with no brackets.
#[derive(Clone, Debug, PartialEq)]
pub struct OneOrMany<T>(pub Vec<T>);

impl<T> Default for OneOrMany<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Items<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Items<T> {
            type Value = Vec<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("one value or a list")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
                T::deserialize(text.into_deserializer()).map(|only| vec![only])
            }
            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Vec<T>, E> {
                self.visit_str(&number.to_string())
            }
            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Vec<T>, E> {
                self.visit_str(&number.to_string())
            }
            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Vec<T>, E> {
                self.visit_str(&number.to_string())
            }
            fn visit_bool<E: de::Error>(self, flag: bool) -> Result<Vec<T>, E> {
                self.visit_str(&flag.to_string())
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(items))
            }
        }
        deserializer.deserialize_any(Items(PhantomData)).map(Self)
    }
}

impl<T: JsonSchema> JsonSchema for OneOrMany<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("OneOrMany{}", T::schema_name()).into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let item = generator.subschema_for::<T>();
        json_schema!({"anyOf": [item, {"type": "array", "items": item}]})
    }
}

/// Text, however much it looks like a number or a boolean.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text(pub String);

impl Scalar for Text {
    fn parse(text: &str) -> Result<Self, String> {
        Ok(Self(text.into()))
    }
}
scalar_serde!(Text, {"type": ["string", "number", "boolean"]});

impl std::ops::Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}
