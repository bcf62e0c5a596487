//! Parses a command's payload: a bare value, a JSON string or a JSON object.

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value as Json;

use super::MAX_PAYLOAD_BYTES;
use super::rejection::Rejection;
use crate::text::excerpt;

#[derive(Clone, Debug, Default, Hash)]
pub struct Payload {
    pub value: Option<String>,
    pub restart_after: Option<String>,
    pub confirm: Option<String>,
    pub time: Option<Timestamp>,
    /// Keep the values for later, and write nothing.
    pub hold: bool,
    /// Use the values that were kept.
    pub held: bool,
}

/// The JSON form. The derived parser also refuses a key that is given twice.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Object {
    value: Option<Json>,
    restart_after: Option<Json>,
    confirm: Option<Json>,
    time: Option<Json>,
    #[serde(rename = "id")]
    _id: Option<Json>,
    #[serde(default)]
    hold: bool,
    #[serde(default)]
    held: bool,
}

/// The caller's `id`, even if the rest of the payload is wrong or too long.
pub fn caller_id(bytes: &[u8]) -> Json {
    #[derive(Deserialize)]
    struct OnlyId {
        id: Json,
    }
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let found = bytes.starts_with(b"{").then(|| serde_json::from_slice::<OnlyId>(bytes).ok()).flatten();
    found.map(|found| found.id).filter(|id| id.to_string().len() <= MAX_PAYLOAD_BYTES).unwrap_or_default()
}

impl Payload {
    pub fn parse(bytes: &[u8]) -> Result<Self, Rejection> {
        if bytes.len() > MAX_PAYLOAD_BYTES {
            return Err(Rejection::TooLong(bytes.len()));
        }
        let text = str::from_utf8(bytes).map_err(|_| Rejection::NotText)?;
        let text = text.trim_start_matches('\u{FEFF}').trim();
        if !text.starts_with('{') {
            let unquoted = serde_json::from_str::<String>(text);
            return Ok(Self { value: non_empty_value(unquoted.as_deref().unwrap_or(text)), ..Self::default() });
        }
        let object: Object = serde_json::from_str(text).map_err(|error| {
            Rejection::Malformed(error.to_string().chars().filter(|c| !c.is_control()).take(200).collect())
        })?;
        Ok(Self {
            value: scalar("value", object.value)?.as_deref().and_then(non_empty_value),
            restart_after: scalar("restart_after", object.restart_after)?.as_deref().and_then(non_empty_value),
            confirm: scalar("confirm", object.confirm)?,
            time: scalar("time", object.time)?.as_deref().map(time).transpose()?,
            hold: object.hold,
            held: object.held,
        })
    }

    /// A corrected payload with `confirm` and `time`, for a rejection to show as an example.
    pub fn example(&self, confirm: Option<&str>, now: Timestamp) -> String {
        let shown = |text: &String| text.parse().map_or_else(|_| Json::String(excerpt(text)), Json::Number);
        let fields = [
            ("value", self.value.as_ref().map(shown)),
            ("restart_after", self.restart_after.as_ref().map(shown)),
            ("held", self.held.then_some(Json::Bool(true))),
            ("confirm", confirm.map(Json::from)),
            ("time", Some(format!("{now:.3}").into())),
        ];
        let fields = fields.into_iter().filter_map(|(key, value)| Some(format!(r#""{key}": {}"#, value?)));
        format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
    }
}

/// `None` for an empty text and for `PRESS`, which Home Assistant's buttons send.
fn non_empty_value(text: &str) -> Option<String> {
    let text = text.trim();
    (!text.is_empty() && !text.eq_ignore_ascii_case("PRESS")).then(|| text.into())
}

fn scalar(key: &'static str, json: Option<Json>) -> Result<Option<String>, Rejection> {
    match json {
        None => Ok(None),
        Some(Json::String(text)) => Ok(Some(text)),
        Some(Json::Array(_) | Json::Object(_)) => Err(Rejection::NotScalar(key)),
        Some(other) => Ok(Some(other.to_string())),
    }
}

/// Parses RFC 3339, or seconds or milliseconds since 1970, which are easier to produce in a Node-RED flow.
fn time(text: &str) -> Result<Timestamp, Rejection> {
    const YEAR_5138_IN_SECONDS: f64 = 1e11;
    let parsed = match text.parse::<f64>() {
        Ok(count) if count > YEAR_5138_IN_SECONDS => Timestamp::from_millisecond(count as i64),
        // The fraction tells two presses within one second apart.
        Ok(count) => Timestamp::from_microsecond((count * 1e6) as i64),
        Err(_) => text.parse(),
    };
    let wanted = "it with its zone, as in 2030-01-31T12:00:00Z, or as seconds since 1970".into();
    parsed.map_err(|_| Rejection::WrongValue { what: "`time`", given: text.into(), wanted })
}
