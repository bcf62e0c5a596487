//! A password that is given in its section, or in a file of its own.

use super::secret_files::SecretFiles;
use crate::text::{InputError, Located, Place, Secret, Text};

const MAX_FILE_BYTES: usize = 16 << 10;
/// How shells, Compose, Windows, Ansible, Helm, Ruby and templates in general name a variable.
const VARIABLES: [(&str, &str); 7] =
    [("${", "}"), ("$(", ")"), ("{{", "}}"), ("{%", "%}"), ("<%", "%>"), ("#{", "}"), ("%{", "}")];
/// How other programs point to a secret that is kept elsewhere.
const REFERENCES: [&str; 15] = [
    "!secret ",
    "!env",
    "$env:",
    "env:",
    "file:",
    "secret:",
    "vault:",
    "op://",
    "enc[",
    "/run/secrets/",
    "/run/credentials/",
    "/etc/",
    "/config/",
    "./",
    "~/",
];
/// What examples ask to have replaced, with only its letters.
const STAND_INS: [&str; 8] =
    ["changeme", "changeit", "replaceme", "yourpassword", "yourpasswordhere", "passwordhere", "placeholder", "todo"];

pub fn given_or_read(
    given: Option<&Secret>,
    file: Option<&Located<Text>>,
    files: &SecretFiles,
) -> Result<Option<Secret>, InputError> {
    let Some(file) = file else { return Ok(given.cloned()) };
    if given.is_some() {
        return Err(file.place.error("give `password` or `password_file`, not both"));
    }
    let text = files.read(file, MAX_FILE_BYTES)?;
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    match (lines.next(), lines.next()) {
        (Some(password), None) => Ok(Some(Secret::new(password))),
        (None, _) => Err(files.note_unread(file, format!("{} is empty; put the password in it", file.0))),
        (Some(_), Some(_)) => {
            Err(files.note_unread(file, format!("{} has several lines; leave only the password in it", file.0)))
        }
    }
}

/// Why `password` is probably not the one that was meant. It came from `file`, or else from `place`.
/// `effect` says what a placeholder leads to.
pub fn doubt(
    whose: &str,
    password: &Secret,
    effect: &str,
    file: Option<&Located<Text>>,
    place: &Place,
) -> Option<InputError> {
    let text = password.expose();
    let is_unseen =
        |c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}');
    let cause = if is_placeholder(password) {
        let fix = if file.is_some() {
            "put the real one into its `password_file`, and reload"
        } else {
            "put the real one in a file, and name that as `password_file`"
        };
        format!("looks like a placeholder, and nothing is filled in, so {effect}; {fix}")
    } else if text.ends_with(is_unseen) || text.starts_with(is_unseen) {
        let side = if text.ends_with(is_unseen) { "ends in" } else { "starts with" };
        format!(
            "{side} a space or an invisible character, which counts as part of it; take that out unless it is meant"
        )
    } else if is_quoted(text) {
        "is in quotes that count as part of it; take them out unless they are meant".into()
    } else {
        return None;
    };
    Some(match file {
        Some(file) => file.place.error(format!("{whose}, in {}, {cause}", file.0)),
        None => place.error(format!("{whose} {cause}")),
    })
}

/// Anyone can guess such a text, so it is no password.
pub fn is_placeholder(password: &Secret) -> bool {
    let text = password.expose().trim();
    let small = text.to_lowercase();
    let is_wrapped_name = |(open, close)| {
        let name = text.strip_prefix(open).and_then(|rest: &str| rest.strip_suffix(close));
        name.is_some_and(|name| is_name(&name.replace([' ', '-', '.'], "_")))
    };
    is_variable(text)
        || [("<", ">"), ("[", "]"), ("{", "}"), ("@", "@"), ("__", "__")].into_iter().any(is_wrapped_name)
        || REFERENCES.iter().any(|start| small.starts_with(start))
        || STAND_INS.contains(&small.replace(|c: char| !c.is_ascii_alphanumeric(), "").as_str())
        || names_a_password(text)
        || (text.len() > 2 && text.chars().all(|c| c == '*'))
}

/// As `NUT_PASSWORD` and `$nutpass` do, and a whole line such as `password: abc`.
fn names_a_password(text: &str) -> bool {
    let (name, is_line) = text.split_once(['=', ':']).map_or((text, false), |(name, _)| (name, true));
    let is_marked = is_line || name.starts_with('$') || !name.contains(char::is_lowercase);
    let name = name.trim_start_matches('$').to_lowercase();
    is_marked && is_name(&name) && ["password", "passwd", "pass", "_secret"].iter().any(|end| name.ends_with(end))
}

/// Docker's files of variables keep quotes, and word processors bend them.
pub fn is_quoted(text: &str) -> bool {
    let is_quote = |c: char| "\"'“”‘’„".contains(c);
    text.strip_prefix(is_quote).is_some_and(|rest| rest.ends_with(is_quote))
}

/// Whether another program would have put a variable's value in its place.
pub fn is_variable(text: &str) -> bool {
    // `$ecret` is a password, so a bare name needs capitals or an underscore.
    let is_bare = |name: &str| is_name(name) && (name.contains('_') || !name.contains(char::is_lowercase));
    VARIABLES.iter().any(|(open, close)| text.split_once(open).is_some_and(|(_, rest)| rest.contains(close)))
        || text.strip_prefix('$').and_then(|rest| rest.split('/').next()).is_some_and(is_bare)
        || text.strip_prefix('%').and_then(|rest| rest.strip_suffix('%')).is_some_and(is_name)
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
