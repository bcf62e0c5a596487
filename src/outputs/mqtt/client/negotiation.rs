//! Finds the best MQTT version and features with which a broker accepts a CONNECT.
//!
//! A reason code says what to turn off. Without one, the fallback is a guess, which is proved before it is kept.

use std::fmt;

use mqtt5_protocol::ReasonCode::*;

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
    /// The protocol level in CONNECT.
    pub fn level(self) -> u8 {
        if self == Self::V5 { 5 } else { 4 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Features {
    pub version: Version,
    pub may_retain: bool,
    /// Whether QoS 1 may be used.
    pub may_use_qos1: bool,
}

const BEST: Features = Features { version: Version::V5, may_retain: true, may_use_qos1: true };
/// A broker that is starting, or a load balancer with a dead host behind it, also drops some attempts and accepts
/// others. That must not cost us MQTT 5, so a guess counts only once the better features have failed this often in a
/// row. A timeout takes long, and counts twice.
const FAILURES_THAT_PROVE: u8 = 8;
/// The tries for features that a reason code has asked for. With fewer, such a balancer might never let them through.
const TRIES_AS_ASKED: u8 = 3;

/// Each connection starts from the best features, so an upgrade of the broker is noticed.
#[derive(Clone, Copy)]
pub struct Negotiation {
    features: Features,
    /// Whether `features` were lowered without a reason code that asked for it.
    is_guess: bool,
    /// Failures in a row with these features.
    failures: u8,
    /// A guess has worked, and the better features are being tried again to rule out chance.
    is_proving: bool,
    /// The guess that needs no further proof.
    proven: Option<Features>,
}

impl Default for Negotiation {
    fn default() -> Self {
        Self { features: BEST, is_guess: false, failures: 0, is_proving: false, proven: None }
    }
}

impl Negotiation {
    pub fn features(&self) -> Features {
        self.features
    }

    /// Whether an MQTT 5 CONNECT is expected to fail: it has had the full timeout before, and only 3.1.1 has worked.
    pub fn expects_refusal(&self) -> bool {
        let is_known_old = self.proven.is_some_and(|proven| proven.version == Version::V311);
        self.features.version == Version::V5 && (is_known_old || (self.is_proving && self.failures > 0))
    }

    /// Records a failed attempt. Returns whether to try again at once.
    pub fn failed(&mut self, failure: &Failure) -> bool {
        let Some(lower) = self.fallback(failure) else { return self.start_over() };
        let is_guess =
            !matches!(failure, Failure::Refused(UnsupportedProtocolVersion | RetainNotSupported | QoSNotSupported));
        let failures = self.failures + 1 + u8::from(self.is_proving && matches!(failure, Failure::Timeout));
        let is_as_asked = self.features != BEST && !self.is_guess;
        let tries = match (is_guess, self.is_proving) {
            (true, true) => FAILURES_THAT_PROVE,
            (true, false) if is_as_asked => TRIES_AS_ASKED,
            _ => 1,
        };
        if failures < tries {
            self.failures = failures;
        } else if lower == self.features {
            return self.start_over();
        } else {
            // Keep the proof even if the next attempt fails, as it may on a broker that limits the connection rate.
            if self.is_proving && is_guess {
                self.proven.get_or_insert(lower);
            }
            (self.features, self.failures, self.is_guess) = (lower, 0, self.is_guess || is_guess);
        }
        true
    }

    /// Records a successful attempt. Returns whether to keep the connection: not if it rests on an unproved guess.
    pub fn accepted(&mut self) -> bool {
        let is_kept = !self.is_guess || self.is_proving || self.proven == Some(self.features);
        let proven = (is_kept && self.is_guess).then_some(self.features);
        *self = Self { proven, is_proving: !is_kept, ..Self::default() };
        is_kept
    }

    /// The features that might avoid this failure. `None` if trying again would not help.
    fn fallback(&self, failure: &Failure) -> Option<Features> {
        let features = self.features;
        let older = Features { version: Version::V311, ..features };
        let unretained = Features { may_retain: false, ..features };
        Some(match failure {
            // A wrong password is not tried twice, since brokers ban those who keep failing.
            Failure::Refused(BadUsernameOrPassword | NotAuthorized) => return None,
            // Only MQTT 5 has these codes. With 3.1.1 the broker would refuse again, and give a vaguer reason.
            Failure::Refused(
                Banned
                | ServerBusy
                | QuotaExceeded
                | ConnectionRateExceeded
                | UseAnotherServer
                | ServerMoved
                | BadAuthenticationMethod,
            ) => return None,
            Failure::Unreachable(_) | Failure::Io(_) | Failure::Disconnected(_) => return None,
            Failure::Refused(UnsupportedProtocolVersion) => older,
            Failure::Refused(RetainNotSupported) => unretained,
            Failure::Refused(QoSNotSupported) => Features { may_use_qos1: false, ..features },
            // An older broker may misread version 5 in any way.
            Failure::Refused(_) | Failure::Timeout | Failure::Malformed(_) => older,
            Failure::Closed if features.version == Version::V5 => older,
            // MQTT 3.1.1 has no other way to refuse a retained last will.
            Failure::Closed => unretained,
        })
    }

    fn start_over(&mut self) -> bool {
        *self = Self { proven: self.proven, ..Self::default() };
        false
    }
}
