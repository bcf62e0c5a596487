//! Parses the URL of a broker or a mail server.

use percent_encoding::percent_decode_str;

use crate::text::{Secret, split_host};

pub struct ServerUrl {
    /// In lower case.
    pub scheme: Option<String>,
    pub username: Option<String>,
    pub password: Option<Secret>,
    /// An IPv6 address keeps its brackets.
    pub host: String,
    pub port: Option<u16>,
}

impl ServerUrl {
    /// More lenient than a general parser: people paste passwords with `#`, `/` or `@` unescaped.
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.split_once("://").map_or((None, text), |(scheme, rest)| (Some(scheme), rest));
        let (login, address) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (username, password) = login.split_once(':').unwrap_or((login, ""));
        let decode = |text: &str| (!text.is_empty()).then(|| percent_decode_str(text).decode_utf8_lossy().into_owned());
        let (host, port) = split_host(address.trim_end_matches('/'))?;
        Some(Self {
            scheme: scheme.map(str::to_ascii_lowercase),
            username: decode(username),
            password: decode(password).map(Secret::new),
            host: host.into(),
            port,
        })
    }
}
