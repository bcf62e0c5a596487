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
/// A silence takes long, and counts twice.
const FAILURES_THAT_PROVE: u8 = 8;
/// Terms that a broker has asked for get so many tries, or such a balancer might never let them through.
const TRIES_AS_ASKED: u8 = 3;

/// Each connection starts from the best terms, so a broker that is upgraded is used as such.
#[derive(Clone, Copy)]
pub struct Negotiation {
    terms: Terms,
    /// They were lowered for a broker that didn't say why it turned us away.
    is_guess: bool,
    /// Of these terms, in a row.
    failures: u8,
    is_proving: bool,
    /// The guess that needs no further proof.
    proven: Option<Terms>,
}

impl Default for Negotiation {
    fn default() -> Self {
        Self { terms: BEST, is_guess: false, failures: 0, is_proving: false, proven: None }
    }
}

impl Negotiation {
    pub fn terms(&self) -> Terms {
        self.terms
    }

    /// Whether the broker has had its full time for version 5, and has taken only 3.1.1.
    pub fn expects_refusal(&self) -> bool {
        let is_known_old = self.proven.is_some_and(|proven| proven.version == Version::V311);
        self.terms.version == Version::V5 && (is_known_old || (self.is_proving && self.failures > 0))
    }

    /// Says whether to try again at once.
    pub fn failed(&mut self, failure: &Failure) -> bool {
        let Some((lower, is_guess)) = self.lower_terms(failure) else { return self.start_over() };
        let failures = self.failures + 1 + u8::from(self.is_proving && matches!(failure, Failure::Silent));
        let is_as_asked = self.terms != BEST && !self.is_guess;
        let tries = match (is_guess, self.is_proving) {
            (true, true) => FAILURES_THAT_PROVE,
            (true, false) if is_as_asked => TRIES_AS_ASKED,
            _ => 1,
        };
        if failures < tries {
            self.failures = failures;
        } else if lower == self.terms {
            return self.start_over();
        } else {
            // It is kept even if this attempt fails, as it may on a broker that limits how often we connect.
            self.proven = self.proven.or((self.is_proving && is_guess).then_some(lower));
            (self.terms, self.failures, self.is_guess) = (lower, 0, self.is_guess || is_guess);
        }
        true
    }

    /// Says whether to keep the connection. If not, the guess has yet to be proved.
    pub fn accepted(&mut self) -> bool {
        let is_kept = !self.is_guess || self.is_proving || self.proven == Some(self.terms);
        let proven = (is_kept && self.is_guess).then_some(self.terms);
        *self = Self { proven, is_proving: !is_kept, ..Self::default() };
        is_kept
    }

    /// The terms that might help, and whether that is a guess. `None` if trying again would not.
    fn lower_terms(&self, failure: &Failure) -> Option<(Terms, bool)> {
        use ReasonCode::*;
        let terms = self.terms;
        let (older, unretained) = (Terms { version: Version::V311, ..terms }, Terms { may_retain: false, ..terms });
        Some(match failure {
            // A wrong password is not tried twice, since brokers ban those who keep failing.
            Failure::Refused(BadUsernameOrPassword | NotAuthorized) => return None,
            Failure::Unreachable(_) | Failure::Io(_) | Failure::Dismissed(_) => return None,
            Failure::Refused(UnsupportedProtocolVersion) => (older, false),
            Failure::Refused(RetainNotSupported) => (unretained, false),
            Failure::Refused(QoSNotSupported) => (Terms { may_acknowledge: false, ..terms }, false),
            // An older broker may misread version 5 in any way.
            Failure::Refused(_) | Failure::Silent | Failure::Garbled(_) => (older, true),
            Failure::Closed if terms.version == Version::V5 => (older, true),
            // Version 3.1.1 has no other way to refuse a retained will.
            Failure::Closed => (unretained, true),
        })
    }

    fn start_over(&mut self) -> bool {
        *self = Self { proven: self.proven, ..Self::default() };
        false
    }
}
