//! One line from a client, as a request.

use super::reply::Refusal;
use crate::text::Secret;

/// With its line end.
pub const MAX_LINE_BYTES: usize = 512;

/// Names are as the client wrote them, since replies must repeat them so.
#[derive(Debug)]
pub enum Request {
    Help,
    Version,
    ProtocolVersion,
    StartTls,
    Logout,
    Username(String),
    /// What the client may have meant: most send a password as it is, and some in quotes.
    Password(Vec<Secret>),
    ListUpss,
    SetTracking(bool),
    GetTracking(Option<String>),
    /// A UPS, and what to tell of it.
    Ask(String, Question),
    /// A UPS, and what needs a login.
    Act(String, Action),
}

#[derive(Debug)]
pub enum Question {
    Description,
    LoginCount,
    Clients,
    Variables,
    WritableVariables,
    Commands,
    CommandDescription(String),
    Variable(String, Aspect),
}

#[derive(Clone, Copy, Debug)]
pub enum Aspect {
    Value,
    Description,
    Type,
    Choices,
    Ranges,
    /// `SET VAR`, which no variable allows.
    Change,
}

#[derive(Debug)]
pub enum Action {
    Login,
    /// With the word that the client used: `PRIMARY`, or the older `MASTER`.
    BePrimary(&'static str),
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

pub fn parse(line: &[u8]) -> Result<Request, Refusal> {
    let line = line.trim_ascii_start();
    let (verb, rest) = line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()));
    let verb = VERBS.into_iter().find(|known| known.as_bytes().eq_ignore_ascii_case(verb));
    let verb = verb.ok_or(Refusal::UnknownCommand)?;
    let rest = str::from_utf8(rest.trim_ascii()).map_err(|_| match verb {
        "USERNAME" => Refusal::InvalidUsername,
        "PASSWORD" => Refusal::InvalidPassword,
        _ => Refusal::InvalidArgument,
    })?;
    if verb == "PASSWORD" && !rest.is_empty() {
        let unquoted = split(rest).filter(|words| words.len() == 1).unwrap_or_default();
        return Ok(Request::Password(unquoted.into_iter().chain([rest.into()]).map(Secret::new).collect()));
    }
    split(rest).and_then(|words| with_words(verb, &words)).ok_or(Refusal::InvalidArgument)
}

fn with_words(verb: &'static str, words: &[String]) -> Option<Request> {
    let act = |ups: &String, action| Request::Act(ups.clone(), action);
    Some(match (verb, words) {
        ("HELP", _) => Request::Help,
        ("VER", []) => Request::Version,
        ("NETVER" | "PROTVER", []) => Request::ProtocolVersion,
        ("STARTTLS", []) => Request::StartTls,
        ("LOGOUT", []) => Request::Logout,
        ("USERNAME", [name]) => Request::Username(name.clone()),
        ("LOGIN", [ups]) => act(ups, Action::Login),
        ("PRIMARY" | "MASTER", [ups]) => act(ups, Action::BePrimary(verb)),
        ("FSD", [ups]) => act(ups, Action::ForceShutdown),
        ("INSTCMD", [ups, name, argument @ ..]) if argument.len() <= 1 => {
            act(ups, Action::Command { name: name.clone(), argument: argument.first().cloned() })
        }
        (_, [noun, words @ ..]) => return with_noun(verb, &noun.to_ascii_uppercase(), words),
        _ => return None,
    })
}

fn with_noun(verb: &str, noun: &str, words: &[String]) -> Option<Request> {
    let ask = |ups: &String, question| Request::Ask(ups.clone(), question);
    let variable = |ups, name: &String, aspect| ask(ups, Question::Variable(name.clone(), aspect));
    Some(match (verb, noun, words) {
        ("LIST", "UPS", []) => Request::ListUpss,
        ("LIST", "VAR", [ups]) => ask(ups, Question::Variables),
        ("LIST", "RW", [ups]) => ask(ups, Question::WritableVariables),
        ("LIST", "CMD", [ups]) => ask(ups, Question::Commands),
        ("LIST", "CLIENT", [ups]) => ask(ups, Question::Clients),
        ("LIST", "ENUM", [ups, name]) => variable(ups, name, Aspect::Choices),
        ("LIST", "RANGE", [ups, name]) => variable(ups, name, Aspect::Ranges),
        ("GET", "VAR", [ups, name]) => variable(ups, name, Aspect::Value),
        ("GET", "DESC", [ups, name]) => variable(ups, name, Aspect::Description),
        ("GET", "TYPE", [ups, name]) => variable(ups, name, Aspect::Type),
        ("GET", "UPSDESC", [ups]) => ask(ups, Question::Description),
        ("GET", "NUMLOGINS", [ups]) => ask(ups, Question::LoginCount),
        ("GET", "CMDDESC", [ups, name]) => ask(ups, Question::CommandDescription(name.clone())),
        ("GET", "TRACKING", [] | [_]) => Request::GetTracking(words.first().cloned()),
        ("SET", "VAR", [ups, name, _value]) => variable(ups, name, Aspect::Change),
        ("SET", "TRACKING", [state]) if state.eq_ignore_ascii_case("ON") => Request::SetTracking(true),
        ("SET", "TRACKING", [state]) if state.eq_ignore_ascii_case("OFF") => Request::SetTracking(false),
        _ => return None,
    })
}

/// Spaces part words, quotes group them, and a backslash escapes. `None` if either is left open.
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
    use crate::outputs::nut::reply::quote;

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
            let line = words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(&" ".repeat(random.usize(1..4)));
            assert_eq!(split(&line), Some(words), "{line}");
        }
    }

    #[test]
    fn an_open_quote_or_escape_is_no_request() {
        for line in ["LIST VAR \"ups", "LIST VAR ups\\"] {
            assert_eq!(parse(line.as_bytes()).unwrap_err(), Refusal::InvalidArgument);
        }
    }
}
