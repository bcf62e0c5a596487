//! The targets' settings, which `config` fills in.

use std::sync::Arc;
use std::time::Duration;

use lettre::message::Mailbox;
use rustls::pki_types::CertificateDer;

use crate::mapping::Severity;
use crate::text::{Secret, keyword};

#[derive(Clone, Debug)]
pub struct Settings {
    pub targets: Vec<Arc<Target>>,
    /// Whether any output or command can tell a server to shut down.
    pub can_stop_servers: bool,
}

keyword! {
    pub enum Kind { Ntfy = "ntfy", Mail = "mail", Webhook = "webhook", Heartbeat = "heartbeat" }
}

#[derive(Clone, Debug)]
pub struct Target {
    /// Identifies the target across reloads and restarts. It is a hash, because a URL may hold a token.
    pub key: Arc<str>,
    /// The target's position in the `notify` list, counted from 1.
    pub number: usize,
    pub kind: Kind,
    /// All that may be shown of the URL: an IP address, or the last two parts of the host name.
    pub domain: String,
    /// The least severity that is sent.
    pub level: Severity,
    /// The period of a heartbeat.
    pub every: Duration,
    /// `None` while a file with its token, password or certificates can't be read.
    pub transport: Option<Transport>,
}

impl Target {
    /// As in "ntfy target 1 (example.org)".
    pub fn label(&self) -> String {
        format!("{} target {} ({})", self.kind, self.number, self.domain)
    }
}

#[derive(Clone, Debug)]
pub enum Transport {
    Http(Endpoint),
    Smtp(Box<MailServer>),
}

/// The certificates of a `ca_file`. `None` is the system's.
pub type Authorities = Option<Vec<CertificateDer<'static>>>;

#[derive(Clone, Debug)]
pub struct Endpoint {
    /// With no user name or password in it.
    pub url: Secret,
    /// The value of the `Authorization` header.
    pub authorization: Option<Secret>,
    pub authorities: Authorities,
}

#[derive(Clone, Debug)]
pub struct MailServer {
    /// An IPv6 address has no brackets.
    pub host: String,
    pub port: u16,
    /// `smtps://`. Otherwise STARTTLS is used where the server offers it.
    pub starts_with_tls: bool,
    /// The user name and the password.
    pub login: Option<(String, Secret)>,
    pub from: Mailbox,
    pub to: Vec<Mailbox>,
    pub authorities: Authorities,
}
