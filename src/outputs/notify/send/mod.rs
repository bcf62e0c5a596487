//! Delivers one message. Everything here blocks, so it must not run on the bridge's own thread.

mod explain;
mod http;
mod mail;

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use rustls::pki_types::CertificateDer;

use super::message::Message;
use super::notice::LocalTime;
use super::retries::Failure;
use super::route::{Parcel, UNREAD_FILE};
use super::settings::{Authorities, Kind, Target, Transport};
use crate::ups::UpsSettings;

/// Returns the target's answer in a few words.
pub fn deliver(Parcel { target, message, only_for }: &Parcel) -> Result<String, Failure> {
    match (&target.transport, message) {
        (Some(Transport::Http(endpoint)), message) => http::send(endpoint, target.kind, message.as_ref()),
        (Some(Transport::Smtp(server)), Some(message)) => mail::send(server, message, only_for.as_deref()),
        _ => Err(Failure::temporary(UNREAD_FILE)),
    }
}

/// Sends a test message in the name of `ups`, or one heartbeat. Returns the target's answer, or the cause of a failure.
pub fn send_test(target: Arc<Target>, ups: &UpsSettings) -> Result<String, String> {
    let message = Message::test(&ups.id, &ups.name, &LocalTime::new(Timestamp::now(), ups.local_zone()));
    let message = if target.kind == Kind::Heartbeat { None } else { Some(message) };
    deliver(&Parcel { target, message, only_for: None }).map_err(|failure| failure.cause)
}

/// A title as a header's value, in RFC 2047's encoded words unless it is plain. ntfy and mail programs would decode
/// text that only looks like such a word, so that is encoded too.
fn header_text(mut text: &str) -> String {
    /// Keeps a word, with `Subject: ` in front, within a mail's line length.
    const MAX_WORD_BYTES: usize = 39;
    if text.is_ascii() && !text.contains("=?") {
        return text.into();
    }
    let mut words = Vec::new();
    while !text.is_empty() {
        let (word, rest) = text.split_at(text.floor_char_boundary(MAX_WORD_BYTES));
        words.push(format!("=?UTF-8?B?{}?=", STANDARD.encode(word)));
        text = rest;
    }
    words.join(" ")
}

/// The system's certificates are read for each delivery, so that they take no memory in between.
fn trusted(authorities: &Authorities) -> Vec<CertificateDer<'static>> {
    authorities.clone().unwrap_or_else(|| rustls_native_certs::load_native_certs().certs)
}
