//! Tells our replies from those to a second master. A transparent serial server sends every reply to every client.
//!
//! A reply names neither its request nor its registers, so there are two defences:
//!
//! - **Confirming.** Under [`RereadPolicy::OnChange`], a reply that differs from the last accepted one is read again,
//!   and accepted if the two agree.
//! - **Comparing.** If they don't agree, or if a second master is known to use the same shape (the read is *contested*,
//!   see `poll/ledger.rs`), the read is repeated for several rounds. Each round collects all replies of that shape.
//!   Ours is the one that comes in every round, and never in the pauses between.

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use tracing::warn;

use crate::modbus::{Frame, Request, Response};
use crate::poll::{Reply, RequestError};

/// The pauses between the rounds of a contested read, in tenths of the collecting time. They differ, so that no other
/// master's polling period can fit them all.
const PAUSES: [u32; 3] = [10, 4, 17];
/// A round collects replies for the time of one exchange plus this.
const COLLECTING_MARGIN: Duration = Duration::from_millis(100);
const MAX_ACCEPTED: usize = 512;
const MAX_STRAYS: usize = 256;
const STRAY_MEMORY: Duration = Duration::from_secs(60);
/// One stray reply may be left over from an earlier program. Two within this time mean a second master.
const WARNING_WINDOW: Duration = Duration::from_secs(600);

/// The request whose reply is being checked.
#[derive(Clone)]
pub struct SentRequest {
    pub unit: u8,
    pub request: Request,
    pub policy: RereadPolicy,
    /// When the request was last sent.
    pub sent_at: Instant,
}

/// When to repeat a read that is not contested.
#[derive(Clone)]
pub enum RereadPolicy {
    /// For writes, and where no second master is expected.
    Never,
    /// Repeat the read if its reply is the first, or differs from the last accepted one. `is_exact` says for each
    /// register whether any change counts. The other registers are measurements, which always change a little.
    OnChange { is_exact: Vec<bool> },
}

impl RereadPolicy {
    /// Replies agree if their exact registers are equal, and under a quarter of the measurements jump by over a tenth.
    fn agree(&self, earlier: &Response, later: &Response) -> bool {
        let (Self::OnChange { is_exact }, Response::Values(earlier), Response::Values(later)) = (self, earlier, later)
        else {
            return earlier == later;
        };
        let (mut measurements, mut jumps) = (0, 0);
        for (index, (&a, &b)) in earlier.iter().zip(later).enumerate() {
            if is_exact.get(index) == Some(&false) {
                measurements += 1;
                jumps += usize::from(a.abs_diff(b) > 2 + a.max(b) / 10);
            } else if a != b {
                return false;
            }
        }
        jumps == 0 || 4 * jumps < measurements
    }
}

/// The arbiter's next action.
pub enum Step {
    /// No read is being checked, so a new request may start.
    Idle,
    Deliver(Reply),
    Resend,
    WaitUntil(Instant),
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    /// The read is sent a second time, to see if its reply agrees with `first`.
    Confirming { first: Response },
    /// One round of a comparison: all replies of the read's shape are collected for `window`.
    Collecting { comparison: Comparison, replies: Vec<Response>, window: Duration, until: Instant },
    /// Replies until `until` are strays. The read is then sent again, and its reply starts the next round.
    Pausing { comparison: Comparison, until: Instant },
}

struct Comparison {
    sent: SentRequest,
    /// The replies that came in every round.
    candidates: Vec<Response>,
    rounds: usize,
    /// Whether every round brought exactly one reply.
    was_always_alone: bool,
}

#[derive(Default)]
pub struct ForeignReplyFilter {
    state: State,
    /// By unit and request.
    last_accepted: HashMap<(u8, Request), Response>,
    /// Replies that can't have been ours, the latest last.
    strays: VecDeque<(Frame, Instant)>,
    last_stray: Option<Instant>,
    pub has_seen_second_master: bool,
}

impl ForeignReplyFilter {
    /// Returns the reply if it can be delivered now. After `None`, follow [`next_step`](Self::next_step).
    pub fn check(&mut self, sent: &SentRequest, reply: Reply, is_contested: bool, now: Instant) -> Option<Reply> {
        let state = std::mem::take(&mut self.state);
        let needs_check = is_contested || matches!(sent.policy, RereadPolicy::OnChange { .. });
        let response = match reply {
            Ok(response) if needs_check => response,
            reply => return Some(reply),
        };
        let last = self.last_accepted(sent);
        let is_ours = match &state {
            _ if is_contested => last == Some(&response) && !self.is_stray(sent, &response),
            State::Idle => last.is_some_and(|last| sent.policy.agree(last, &response)),
            State::Confirming { first } => sent.policy.agree(first, &response),
            State::Collecting { .. } | State::Pausing { .. } => false,
        };
        if is_ours {
            return Some(self.accept(sent, response));
        }
        let comparison = match state {
            State::Idle if !is_contested => {
                self.state = State::Confirming { first: response };
                return None;
            }
            State::Idle | State::Confirming { .. } => {
                Comparison { sent: sent.clone(), candidates: Vec::new(), rounds: 0, was_always_alone: true }
            }
            State::Collecting { comparison, .. } | State::Pausing { comparison, .. } => comparison,
        };
        let window = COLLECTING_MARGIN + now.saturating_duration_since(sent.sent_at);
        self.state = State::Collecting { comparison, replies: vec![response], window, until: now + window };
        None
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.state, State::Idle)
    }

    pub fn abandon(&mut self) {
        self.state = State::Idle;
    }

    /// Takes a reply that matched no outstanding request.
    pub fn note_stray(&mut self, frame: Frame, now: Instant) {
        let is_second = self.last_stray.replace(now).is_some_and(|last| now < last + WARNING_WINDOW);
        if is_second && !self.has_seen_second_master {
            self.has_seen_second_master = true;
            warn!(
                "unit {} sends replies that the bridge did not ask for, so a second master uses this line; values whose replies look like that master's will be slow or unknown until it is taken off the line",
                frame.unit
            );
        }
        if let State::Collecting { comparison: Comparison { sent, .. }, replies, .. } = &mut self.state
            && frame.unit == sent.unit
            && let Some(response) = sent.request.decode_response(&frame.pdu)
        {
            if replies.len() < MAX_STRAYS {
                replies.push(response);
            }
            return;
        }
        self.strays.retain(|(other, at)| *other != frame && now < *at + STRAY_MEMORY);
        self.strays.drain(..(self.strays.len() + 1).saturating_sub(MAX_STRAYS));
        self.strays.push_back((frame, now));
    }

    /// `is_contested` says whether the read that is being checked is contested now.
    pub fn next_step(&mut self, is_contested: bool, now: Instant) -> Step {
        match std::mem::take(&mut self.state) {
            State::Collecting { mut comparison, replies, window, until } if now >= until => {
                if let Some(reply) = self.end_round(&mut comparison, &replies, is_contested) {
                    return Step::Deliver(reply);
                }
                let until = now + window * PAUSES[comparison.rounds - 1] / 10;
                self.state = State::Pausing { comparison, until };
            }
            unchanged => self.state = unchanged,
        }
        match self.state {
            State::Idle => Step::Idle,
            State::Collecting { until, .. } | State::Pausing { until, .. } if now < until => Step::WaitUntil(until),
            _ => Step::Resend,
        }
    }

    /// Returns the result of the comparison, or `None` if it needs another round.
    fn end_round(&mut self, comparison: &mut Comparison, replies: &[Response], is_contested: bool) -> Option<Reply> {
        let Comparison { sent, candidates, rounds, was_always_alone } = comparison;
        *was_always_alone &= replies.len() == 1;
        // With no second master in sight, a register may just change at every read, so a later reply may win too.
        if *rounds == 0 || !is_contested {
            for reply in replies {
                if !candidates.contains(reply) {
                    candidates.push(reply.clone());
                }
            }
        }
        candidates.retain(|candidate| replies.contains(candidate));
        *rounds += 1;
        // Our reply may equal one that the other master gets, but that is certain only if it always came alone.
        let possible: Vec<&Response> =
            candidates.iter().filter(|candidate| *was_always_alone || !self.is_stray(sent, candidate)).collect();
        let is_last = *rounds > if is_contested { PAUSES.len() } else { 1 };
        match possible[..] {
            [only] if is_last || self.last_accepted(sent) == Some(only) => Some(self.accept(sent, only.clone())),
            _ if is_last || possible.is_empty() => Some(Err(RequestError::Contested)),
            _ => None,
        }
    }

    fn last_accepted(&self, sent: &SentRequest) -> Option<&Response> {
        self.last_accepted.get(&(sent.unit, sent.request.clone()))
    }

    fn is_stray(&self, sent: &SentRequest, response: &Response) -> bool {
        let pdu = sent.request.encode_response(response);
        self.strays.iter().any(|(frame, _)| frame.unit == sent.unit && frame.pdu == pdu)
    }

    fn accept(&mut self, sent: &SentRequest, response: Response) -> Reply {
        if self.last_accepted.len() >= MAX_ACCEPTED {
            self.last_accepted.clear();
        }
        self.last_accepted.insert((sent.unit, sent.request.clone()), response.clone());
        Ok(response)
    }
}
