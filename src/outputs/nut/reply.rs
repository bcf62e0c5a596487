//! Formats the server's replies: errors, quoted values and lists.

use crate::text::keyword;

/// NUT's own limit. A line with such a value, a UPS name and a variable name fits the 512 bytes that clients read.
pub const MAX_VALUE_BYTES: usize = 255;

keyword! {
    /// The code in an `ERR` reply.
    pub enum ErrorCode {
        UnknownCommand = "UNKNOWN-COMMAND",
        InvalidArgument = "INVALID-ARGUMENT",
        UnknownUps = "UNKNOWN-UPS",
        VarNotSupported = "VAR-NOT-SUPPORTED",
        CmdNotSupported = "CMD-NOT-SUPPORTED",
        DataStale = "DATA-STALE",
        AccessDenied = "ACCESS-DENIED",
        UsernameRequired = "USERNAME-REQUIRED",
        PasswordRequired = "PASSWORD-REQUIRED",
        InvalidUsername = "INVALID-USERNAME",
        InvalidPassword = "INVALID-PASSWORD",
        AlreadySetUsername = "ALREADY-SET-USERNAME",
        AlreadySetPassword = "ALREADY-SET-PASSWORD",
        AlreadyLoggedIn = "ALREADY-LOGGED-IN",
        InstcmdFailed = "INSTCMD-FAILED",
        Readonly = "READONLY",
        TooLong = "TOO-LONG",
        FeatureNotSupported = "FEATURE-NOT-SUPPORTED",
        Failed = "FAILED",
        Unknown = "UNKNOWN",
        /// NUT does not define this code: upsd closes such a connection without a reply.
        TooManyConnections = "TOO-MANY-CONNECTIONS",
    }
}

impl ErrorCode {
    pub fn line(self) -> String {
        format!("ERR {self}\n")
    }
}

/// Quotes any text as one word of printable ASCII, cut to [`MAX_VALUE_BYTES`].
pub fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    // NUT's Python client splits a line at every `"`, even at one that is escaped.
    for character in text.replace('"', "''").chars() {
        // NUT's clients take `#` for the start of a comment, even in quotes.
        let needs_escape = matches!(character, '\\' | '#');
        if quoted.len() + usize::from(needs_escape) > MAX_VALUE_BYTES {
            break;
        }
        if needs_escape {
            quoted.push('\\');
        }
        quoted.push(match character {
            ' '..='~' => character,
            _ if character.is_whitespace() => ' ',
            _ => '?',
        });
    }
    quoted + "\""
}

/// The answer to `LIST query`, in which each row is the query and `N` more words.
pub fn list<const N: usize>(query: &str, rows: impl IntoIterator<Item = [impl AsRef<str>; N]>) -> String {
    let mut text = format!("BEGIN LIST {query}\n");
    for row in rows {
        text.push_str(query);
        for word in &row {
            text.push(' ');
            text.push_str(word.as_ref());
        }
        text.push('\n');
    }
    text + "END LIST " + query + "\n"
}

pub fn empty_list(query: &str) -> String {
    list(query, std::iter::empty::<[&str; 0]>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_becomes_one_short_word_of_ascii() {
        assert_eq!(quote("Küche \"#2\"\nOK\\"), r#""K?che ''\#2'' OK\\""#);
        assert_eq!(quote(&"x".repeat(999)).len(), MAX_VALUE_BYTES + 2);
        assert_eq!(quote(&"#".repeat(999)), format!("\"{}\"", "\\#".repeat(MAX_VALUE_BYTES / 2)));
    }
}
