//! Finds the best terms on which a broker lets us in.

use std::fmt;

use mqtt5_protocol::ReasonCode;

use super::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V5,
    V311,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::V5 { "5" } else { "3.1.1" })
    }
}

impl Version {
    /// As the protocol numbers it.
    pub fn level(self) -> u8 {
        if self == Self::V5 { 5 } else { 4 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    pub version: Version,
    pub may_retain: bool,
    /// Whether QoS 1 may be used.
    pub may_acknowledge: bool,
}

const BEST: Terms = Terms { version: Version::V5, may_retain: true, may_acknowledge: true };
/// A broker that is starting, or a balancer with a dead host behind it, also drops some attempts and takes others.
/// That must not cost us version 5, so a guess counts only once the better terms have failed this often in a row.
const FAILURES_THAT_PROVE: u8 = 8;

/// Each connection starts from the best terms, so a broker that is upgraded is used as such.
#[derive(Clone, Copy)]
pub struct Negotiation {
    terms: Terms,
    /// They were lowered for a broker that didn't say why it turned us away.
    is_guess: bool,
    /// While a guess is being proved: how often these terms have failed.
    failures: Option<u8>,
    /// Those of the last connection that was kept.
    settled: Option<Terms>,
}

impl Default for Negotiation {
    fn default() -> Self {
        Self { terms: BEST, is_guess: false, failures: None, settled: None }
    }
}

impl Negotiation {
    pub fn terms(&self) -> Terms {
        self.terms
    }

    /// Whether the broker has taken other terms before, so that it will probably turn these away.
    pub fn expects_refusal(&self) -> bool {
        let has_taken_only_older = self.settled.is_some_and(|settled| settled.version == Version::V311);
        self.terms.version == Version::V5 && (has_taken_only_older || self.failures.is_some())
    }

    /// Says whether to try again at once.
    pub fn failed(&mut self, failure: &Failure) -> bool {
        use ReasonCode::*;
        let (terms, is_5) = (self.terms, self.terms.version == Version::V5);
        let (older, unretained) = (Terms { version: Version::V311, ..terms }, Terms { may_retain: false, ..terms });
        let (lower, is_guess) = match failure {
            // A wrong password is not tried twice, since brokers ban those who keep failing.
            Failure::Refused(BadUsernameOrPassword | NotAuthorized) => (terms, false),
            Failure::Refused(UnsupportedProtocolVersion) => (older, false),
            Failure::Refused(RetainNotSupported) => (unretained, false),
            Failure::Refused(QoSNotSupported) => (Terms { may_acknowledge: false, ..terms }, false),
            // An older broker may misread version 5 in any way.
            Failure::Refused(_) | Failure::Silent | Failure::Garbled(_) => (older, true),
            Failure::Closed if is_5 => (older, true),
            // Version 3.1.1 has no other way to refuse a retained will.
            Failure::Closed => (unretained, true),
            Failure::Unreachable(_) | Failure::Io(_) | Failure::Dismissed(_) => (terms, false),
        };
        *self = match self.failures {
            _ if lower == terms => Self { settled: self.settled, ..Self::default() },
            Some(count) if is_guess && count + 1 < FAILURES_THAT_PROVE => Self { failures: Some(count + 1), ..*self },
            failures => {
                Self { terms: lower, is_guess: self.is_guess || is_guess, failures: failures.and(Some(0)), ..*self }
            }
        };
        lower != terms
    }

    /// Says whether to keep the connection. If not, the guess has yet to be proved.
    pub fn accepted(&mut self) -> bool {
        let is_kept = !self.is_guess || self.failures.is_some() || self.settled == Some(self.terms);
        let settled = if is_kept { Some(self.terms) } else { self.settled };
        *self = Self { settled, failures: (!is_kept).then_some(0), ..Self::default() };
        is_kept
    }
}
