//! Reads a password from its key or its file, and detects placeholders and copy-and-paste mistakes in it.

use super::secret_files::SecretFiles;
use crate::text::{InputError, Located, Place, Secret, Text};

const MAX_FILE_BYTES: usize = 16 << 10;
/// The delimiters of a variable in shells, Compose, Ansible, Helm, Ruby and other templates.
const VARIABLES: [(&str, &str); 7] =
    [("${", "}"), ("$(", ")"), ("{{", "}}"), ("{%", "%}"), ("<%", "%>"), ("#{", "}"), ("%{", "}")];
/// The brackets around a blank to fill in, as in `<your password>`.
const BRACKETS: [(&str, &str); 5] = [("<", ">"), ("[", "]"), ("{", "}"), ("@", "@"), ("__", "__")];
/// The prefixes with which other programs refer to a secret that is stored elsewhere.
const REFERENCES: [&str; 9] = ["!secret ", "!env", "$env:", "env:", "file:", "secret:", "vault:", "op://", "enc["];
const PATHS: [&str; 6] = ["/run/secrets/", "/run/credentials/", "/etc/", "/config/", "./", "~/"];
/// The dummy passwords of examples, in lower case and without punctuation.
const DUMMIES: [&str; 8] =
    ["changeme", "changeit", "replaceme", "yourpassword", "yourpasswordhere", "passwordhere", "placeholder", "todo"];

pub fn given_or_read(
    given: Option<&Secret>,
    file: Option<&Located<Text>>,
    files: &SecretFiles,
) -> Result<Option<Secret>, InputError> {
    secret_given_or_read("password", given, file, files)
}

/// `key` is the setting's name, such as `token`.
pub fn secret_given_or_read(
    key: &str,
    given: Option<&Secret>,
    file: Option<&Located<Text>>,
    files: &SecretFiles,
) -> Result<Option<Secret>, InputError> {
    let Some(file) = file else { return Ok(given.cloned()) };
    if given.is_some() {
        return Err(file.place.error(format!("give `{key}` or `{key}_file`, not both")));
    }
    let text = files.read(file, MAX_FILE_BYTES)?;
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    match (lines.next(), lines.next()) {
        (Some(password), None) => Ok(Some(Secret::new(password))),
        (None, _) => Err(files.note_unread(file, format!("{} is empty; put the {key} in it", file.0))),
        (Some(_), Some(_)) => {
            Err(files.note_unread(file, format!("{} has several lines; leave only the {key} in it", file.0)))
        }
    }
}

/// A warning if `password`, which came from `file` or else from `place`, is probably a mistake.
/// `effect` is the consequence to report for a placeholder.
pub fn warning(
    subject: &str,
    password: &Secret,
    effect: &str,
    file: Option<&Located<Text>>,
    place: &Place,
) -> Option<InputError> {
    secret_warning("password", subject, password, effect, file, place)
}

/// The same for the setting `key`, such as `community`.
pub fn secret_warning(
    key: &str,
    subject: &str,
    password: &Secret,
    effect: &str,
    file: Option<&Located<Text>>,
    place: &Place,
) -> Option<InputError> {
    let text = password.expose();
    let is_invisible =
        |c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}');
    let cause = if is_placeholder(password) {
        format!("looks like a placeholder or an unexpanded variable, so {effect}; put the real one in a `{key}_file`")
    } else if text.ends_with(is_invisible) || text.starts_with(is_invisible) {
        let side = if text.ends_with(is_invisible) { "ends in" } else { "starts with" };
        format!("{side} a space or an invisible character, which counts as part of it; remove that if unintended")
    } else if is_quoted(text) {
        "is in quotes that count as part of it; remove them if unintended".into()
    } else {
        return None;
    };
    Some(match file {
        Some(file) => file.place.error(format!("{subject}, in {}, {cause}", file.0)),
        None => place.error(format!("{subject} {cause}")),
    })
}

/// Whether the password is a placeholder that was never replaced, and which anyone could therefore guess.
pub fn is_placeholder(password: &Secret) -> bool {
    let text = password.expose().trim();
    let lower = text.to_lowercase();
    let mut bracketed = BRACKETS.iter().filter_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    is_variable(text)
        || bracketed.any(|name| is_name(&name.replace([' ', '-', '.'], "_")))
        || REFERENCES.iter().chain(&PATHS).any(|prefix| lower.starts_with(prefix))
        || DUMMIES.contains(&lower.replace(|c: char| !c.is_ascii_alphanumeric(), "").as_str())
        || names_a_password(text)
        || (text.len() > 2 && text.chars().all(|c| c == '*'))
}

/// Matches a password's name (`NUT_PASSWORD`, `$nutpass`) or a pasted assignment (`password: abc`), but not `compass`.
fn names_a_password(text: &str) -> bool {
    let name = text.split(['=', ':']).next().unwrap_or(text);
    let looks_like_code = name != text || name.starts_with('$') || !name.contains(char::is_lowercase);
    let name = name.trim_start_matches('$').to_lowercase();
    looks_like_code && is_name(&name) && ["password", "passwd", "pass", "_secret"].iter().any(|end| name.ends_with(end))
}

/// Whether `text` is in quotes. Docker's env files keep quotes, and word processors make them curly.
pub fn is_quoted(text: &str) -> bool {
    let is_quote = |c: char| "\"'“”‘’„".contains(c);
    text.strip_prefix(is_quote).is_some_and(|rest| rest.ends_with(is_quote))
}

/// Whether `text` holds a variable that another program would have expanded: `${NAME}`, `$NAME`, `%NAME%` and so on.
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
