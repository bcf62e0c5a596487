//! The state of the connection to one UPS: why it is offline, and the counters of its traffic.

use serde::Serialize;

use crate::text::keyword;

keyword! {
    /// Why a UPS is offline.
    pub enum Cause {
        Starting = "starting",
        Stopped = "stopped",
        Port = "port",
        NoReply = "no_reply",
        EchoOnly = "echo_only",
        BadChecksums = "bad_checksums",
        Exceptions = "exceptions",
        NoLink = "no_link",
        WrongDevice = "wrong_device",
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OfflineInfo {
    pub cause: Cause,
    /// For people: the symptom, and what to try.
    pub reason: String,
}

impl OfflineInfo {
    pub fn new(cause: Cause, reason: impl Into<String>) -> Self {
        Self { cause, reason: reason.into() }
    }
}

/// Totals since the bridge started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counters {
    pub requests: u64,
    /// Requests that got no reply, or only frames that were not their reply.
    pub timeouts: u64,
    /// Requests that got bytes but no whole frame.
    pub bad_checksums: u64,
    pub exceptions: u64,
    /// Replies that came after their request had timed out.
    pub late_replies: u64,
    /// Frames from other units, or that nobody asked for.
    pub foreign_frames: u64,
    /// Bytes skipped around good frames.
    pub junk_bytes: u64,
    pub echoes: u64,
    pub port_errors: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkStatus {
    /// `None` while the UPS is online.
    pub offline: Option<OfflineInfo>,
    pub counters: Counters,
}

impl Serialize for LinkStatus {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Flat<'a> {
            online: bool,
            cause: Option<Cause>,
            reason: Option<&'a str>,
            #[serde(flatten)]
            counters: Counters,
        }
        let offline = self.offline.as_ref();
        let (cause, reason) = (offline.map(|offline| offline.cause), offline.map(|offline| offline.reason.as_str()));
        Flat { online: offline.is_none(), cause, reason, counters: self.counters }.serialize(serializer)
    }
}
