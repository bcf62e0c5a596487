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
/// A broker that has offered better terms before must show this often that it no longer does.
const PROOFS_OF_A_CHANGE: u8 = 4;
const PROOFS_AT_FIRST: u8 = 2;

/// Each connection starts from the best terms, so a broker that is upgraded is used as such.
pub struct Negotiation {
    terms: Terms,
    /// They were lowered for a broker that didn't say why it turned us away.
    is_guess: bool,
    /// The guess that was accepted last, and how many times in a row.
    proven: Option<(Terms, u8)>,
    settled: Option<Terms>,
}

impl Default for Negotiation {
    fn default() -> Self {
        Self { terms: BEST, is_guess: false, proven: None, settled: None }
    }
}

impl Negotiation {
    pub fn terms(&self) -> Terms {
        self.terms
    }

    /// Says whether there are lower terms to try at once.
    pub fn failed(&mut self, failure: &Failure) -> bool {
        use ReasonCode::*;
        let (terms, is_5) = (self.terms, self.terms.version == Version::V5);
        let (older, unretained) = (Terms { version: Version::V311, ..terms }, Terms { may_retain: false, ..terms });
        let (lower, is_guess) = match failure {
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
        // A wrong password is not tried twice, since brokers ban those who keep failing.
        let is_final = lower == terms || matches!(failure, Failure::Refused(BadUsernameOrPassword | NotAuthorized));
        (self.terms, self.is_guess) = if is_final { (BEST, false) } else { (lower, self.is_guess || is_guess) };
        !is_final
    }

    /// Says whether to keep the connection. A broker that is just starting also drops one attempt and takes the
    /// next, and must not cost us version 5. So a guess counts only once it has come out the same again.
    pub fn accepted(&mut self) -> bool {
        let (terms, is_guess) = (std::mem::replace(&mut self.terms, BEST), std::mem::take(&mut self.is_guess));
        let proofs = 1 + self.proven.take().filter(|(earlier, _)| *earlier == terms).map_or(0, |(_, proofs)| proofs);
        let needed = if self.settled.is_some() { PROOFS_OF_A_CHANGE } else { PROOFS_AT_FIRST };
        if is_guess && self.settled != Some(terms) && proofs < needed {
            self.proven = Some((terms, proofs));
            return false;
        }
        self.settled = Some(terms);
        true
    }
}
