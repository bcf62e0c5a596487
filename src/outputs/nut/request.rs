//! Parses one line from a client into a [`Request`].

use super::reply::ErrorCode;
use crate::text::Secret;

/// The longest request, including its line end.
pub const MAX_LINE_BYTES: usize = 512;

/// Names keep the client's spelling, because the reply must repeat them exactly.
#[derive(Debug)]
pub enum Request {
    Help,
    Version,
    ProtocolVersion,
    StartTls,
    Logout,
    Username(String),
    /// The password as sent, and also unquoted if it parses as one word. Only some clients quote their password.
    Password(Vec<Secret>),
    ListUpss,
    SetTracking(bool),
    GetTracking(Option<String>),
    /// A UPS's name, and a request about it that needs no login.
    Query(String, Query),
    /// A UPS's name, and a request that needs a user name and a password.
    Action(String, Action),
}

#[derive(Debug)]
pub enum Query {
    Description,
    LoginCount,
    Clients,
    Variables,
    WritableVariables,
    Commands,
    CommandDescription(String),
    Variable(String, VariableQuery),
}

#[derive(Clone, Copy, Debug)]
pub enum VariableQuery {
    Value,
    Description,
    Type,
    Enum,
    Range,
    /// `SET VAR`, which no variable allows.
    Set,
}

#[derive(Debug)]
pub enum Action {
    Login,
    /// Holds the verb that the client used: `PRIMARY`, or the older `MASTER`.
    Primary(&'static str),
    ForceShutdown,
    Command {
        name: String,
        argument: Option<String>,
    },
}

pub const VERBS: [&str; 16] = [
    "HELP", "VER", "NETVER", "PROTVER", "GET", "LIST", "SET", "INSTCMD", "LOGIN", "LOGOUT", "USERNAME", "PASSWORD",
    "STARTTLS", "PRIMARY", "MASTER", "FSD",
];

pub fn parse(line: &[u8]) -> Result<Request, ErrorCode> {
    let line = line.trim_ascii_start();
    let (verb, rest) = line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()));
    let verb = VERBS.into_iter().find(|known| known.as_bytes().eq_ignore_ascii_case(verb));
    let verb = verb.ok_or(ErrorCode::UnknownCommand)?;
    let rest = str::from_utf8(rest.trim_ascii()).map_err(|_| match verb {
        "USERNAME" => ErrorCode::InvalidUsername,
        "PASSWORD" => ErrorCode::InvalidPassword,
        _ => ErrorCode::InvalidArgument,
    })?;
    if verb == "PASSWORD" && !rest.is_empty() {
        let unquoted = split(rest).filter(|words| words.len() == 1).unwrap_or_default();
        return Ok(Request::Password(unquoted.into_iter().chain([rest.into()]).map(Secret::new).collect()));
    }
    split(rest).and_then(|words| parse_arguments(verb, &words)).ok_or(ErrorCode::InvalidArgument)
}

fn parse_arguments(verb: &'static str, words: &[String]) -> Option<Request> {
    let act = |ups: &String, action| Request::Action(ups.clone(), action);
    Some(match (verb, words) {
        ("HELP", _) => Request::Help,
        ("VER", []) => Request::Version,
        ("NETVER" | "PROTVER", []) => Request::ProtocolVersion,
        ("STARTTLS", []) => Request::StartTls,
        ("LOGOUT", []) => Request::Logout,
        ("USERNAME", [name]) => Request::Username(name.clone()),
        ("LOGIN", [ups]) => act(ups, Action::Login),
        ("PRIMARY" | "MASTER", [ups]) => act(ups, Action::Primary(verb)),
        ("FSD", [ups]) => act(ups, Action::ForceShutdown),
        ("INSTCMD", [ups, name, argument @ ..]) if argument.len() <= 1 => {
            act(ups, Action::Command { name: name.clone(), argument: argument.first().cloned() })
        }
        (_, [subcommand, words @ ..]) => return parse_subcommand(verb, &subcommand.to_ascii_uppercase(), words),
        _ => return None,
    })
}

fn parse_subcommand(verb: &str, subcommand: &str, words: &[String]) -> Option<Request> {
    let query = |ups: &String, kind| Request::Query(ups.clone(), kind);
    let variable = |ups, name: &String, kind| query(ups, Query::Variable(name.clone(), kind));
    Some(match (verb, subcommand, words) {
        ("LIST", "UPS", []) => Request::ListUpss,
        ("LIST", "VAR", [ups]) => query(ups, Query::Variables),
        ("LIST", "RW", [ups]) => query(ups, Query::WritableVariables),
        ("LIST", "CMD", [ups]) => query(ups, Query::Commands),
        ("LIST", "CLIENT", [ups]) => query(ups, Query::Clients),
        ("LIST", "ENUM", [ups, name]) => variable(ups, name, VariableQuery::Enum),
        ("LIST", "RANGE", [ups, name]) => variable(ups, name, VariableQuery::Range),
        ("GET", "VAR", [ups, name]) => variable(ups, name, VariableQuery::Value),
        ("GET", "DESC", [ups, name]) => variable(ups, name, VariableQuery::Description),
        ("GET", "TYPE", [ups, name]) => variable(ups, name, VariableQuery::Type),
        ("GET", "UPSDESC", [ups]) => query(ups, Query::Description),
        ("GET", "NUMLOGINS", [ups]) => query(ups, Query::LoginCount),
        ("GET", "CMDDESC", [ups, name]) => query(ups, Query::CommandDescription(name.clone())),
        ("GET", "TRACKING", [] | [_]) => Request::GetTracking(words.first().cloned()),
        ("SET", "VAR", [ups, name, _value]) => variable(ups, name, VariableQuery::Set),
        ("SET", "TRACKING", [state]) if state.eq_ignore_ascii_case("ON") => Request::SetTracking(true),
        ("SET", "TRACKING", [state]) if state.eq_ignore_ascii_case("OFF") => Request::SetTracking(false),
        _ => return None,
    })
}

/// Splits at whitespace outside quotes. A backslash escapes. Gives `None` if a quote or an escape is left open.
pub fn split(text: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut is_quoted = false;
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.get_or_insert_default().push(characters.next()?),
            '"' => {
                is_quoted = !is_quoted;
                word.get_or_insert_default();
            }
            _ if character.is_ascii_whitespace() && !is_quoted => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    (!is_quoted).then_some(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_words_come_back_as_they_were() {
        let mut random = fastrand::Rng::with_seed(3493);
        for _ in 0..5000 {
            let count = random.usize(0..6);
            let mut word = || {
                (0..random.usize(0..12))
                    .map(|_| random.choice(['a', ' ', '"', '\\', '#', '=']).unwrap())
                    .collect::<String>()
            };
            let words: Vec<String> = (0..count).map(|_| word()).collect();
            let quote =
                |word: &String| format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\\"").replace('#', "\\#"));
            let line = words.iter().map(quote).collect::<Vec<_>>().join(&" ".repeat(random.usize(1..4)));
            assert_eq!(split(&line), Some(words), "{line}");
        }
    }

    #[test]
    fn an_open_quote_or_escape_is_no_request() {
        for line in ["LIST VAR \"ups", "LIST VAR ups\\"] {
            assert_eq!(parse(line.as_bytes()).unwrap_err(), ErrorCode::InvalidArgument);
        }
    }
}
