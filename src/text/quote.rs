//! Quotes and escapes text for a YAML file, a shell command or a terminal.

use std::fmt::Write;

/// `text` as a YAML value that reads back the same, in quotes unless it plainly needs none.
pub fn yaml_text(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c == '/' || c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "/_-.:".contains(c))
        && !text.ends_with(':')
        && !["null", "true", "false", "yes", "no", "on", "off", "y", "n"].contains(&text.to_lowercase().as_str());
    if is_plain {
        return text.into();
    }
    let mut quoted = String::from('"');
    for c in text.chars() {
        let _cannot_fail = match c {
            '"' | '\\' => write!(quoted, "\\{c}"),
            _ if c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric() => write!(quoted, "{c}"),
            _ => write!(quoted, "\\U{:08X}", u32::from(c)),
        };
    }
    quoted + "\""
}

/// `text` as one word for a shell, on one line.
pub fn shell_word(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "/_-.:".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace(char::is_control, "?").replace('\'', r"'\''")) }
}

/// Escapes the characters in `text` that would break the line, colour it or reverse its direction.
pub fn one_line(text: &str) -> String {
    let needs_escape = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let mut line = String::with_capacity(text.len());
    text.chars().for_each(|c| if needs_escape(c) { line.extend(c.escape_default()) } else { line.push(c) });
    line
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::parse_yaml;

    #[test]
    fn any_text_reads_back_the_same() {
        for text in
            ["/dev/ttyUSB0", "raw://[::1]:4001", "a: b # c", "null", "007", "a:", "\"\\\n\u{85}\u{2028}", "Küche", ""]
        {
            let yaml = format!("- {}", yaml_text(text));
            assert_eq!(parse_yaml::<Vec<String>>("test", &yaml).unwrap(), [text], "{yaml}");
        }
    }
}
