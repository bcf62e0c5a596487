//! Tells our replies from those to a second master, which a transparent serial server hands to everyone.
//!
//! A reply names neither its request nor its registers. So where another's could have the same shape, a read is
//! repeated, and all replies of that shape are collected each time. Ours is the one that always comes when we
//! ask, and never when we don't.

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use tracing::warn;

use crate::modbus::{Frame, Request, Response};
use crate::poll::{Miss, Reply};

/// So many times a change must show. The pauses between, in which we only listen, differ so that no other
/// master's rhythm fits them all. They are in tenths of the time for collecting.
const PAUSES: [u32; 3] = [10, 4, 17];
/// For collecting, besides the time of an exchange.
const LEAST_WAIT: Duration = Duration::from_millis(100);
const MAX_BELIEVED: usize = 512;
const MAX_STRAYS: usize = 256;
const STRAY_MEMORY: Duration = Duration::from_secs(60);
/// One stray reply may be left from an earlier program. A second one within this time is not.
const WARNING_WINDOW: Duration = Duration::from_secs(600);

/// A request that is on the line.
#[derive(Clone, Debug)]
pub struct Asked {
    pub unit: u8,
    pub request: Request,
    /// `None` where no second master is to be feared.
    pub wariness: Option<Wariness>,
}

/// A reply that is the first, or unlike the last, is read again, even before a second master has been seen to use its shape.
#[derive(Clone, Debug)]
pub struct Wariness {
    /// For each register: whether any change counts. Measurements differ each time, but not by much.
    pub is_exact: Vec<bool>,
}

impl Asked {
    fn are_alike(&self, earlier: &Response, later: &Response) -> bool {
        let (Some(wariness), Response::Values(earlier), Response::Values(later)) = (&self.wariness, earlier, later)
        else {
            return earlier == later;
        };
        let pairs = |is_exact: bool| {
            let fits =
                move |(index, _): &(usize, _)| wariness.is_exact.get(*index).copied().unwrap_or(true) == is_exact;
            earlier.iter().zip(later).enumerate().filter(fits).map(|(_, (&a, &b))| (a, b))
        };
        let jumps = pairs(false).filter(|&(a, b)| a.abs_diff(b) > 2 + a.max(b) / 10).count();
        pairs(true).all(|(a, b)| a == b) && (jumps == 0 || 4 * jumps < pairs(false).count())
    }
}

pub enum Step {
    Deliver(Reply),
    AskAgain,
    WaitUntil(Instant),
}

#[derive(Clone, Copy)]
enum Stage {
    Asking,
    Collecting { until: Instant, wait: Duration },
    Pausing { until: Instant },
}

struct Trial {
    asked: Asked,
    stage: Stage,
    /// The replies to the present asking, or the one that is being read a second time.
    collected: Vec<Response>,
    /// Those that came each time.
    steady: Vec<Response>,
    rounds: usize,
    was_always_alone: bool,
}

#[derive(Default)]
pub struct Vetting {
    believed: HashMap<(u8, Request), Response>,
    /// Replies that can't have been ours, the latest last.
    strays: VecDeque<(Frame, Instant)>,
    trial: Option<Trial>,
    last_stray: Option<Instant>,
    has_warned: bool,
}

impl Vetting {
    /// Gives the reply if it can be believed now. If not, follow [`next_step`](Self::next_step).
    /// `took` is the time since the request.
    pub fn judge(
        &mut self,
        asked: &Asked,
        reply: Reply,
        is_contested: bool,
        took: Duration,
        now: Instant,
    ) -> Option<Reply> {
        let trial = self.trial.take();
        let (Ok(response), true) = (&reply, is_contested || asked.wariness.is_some()) else { return Some(reply) };
        let is_clear = match (&trial, self.believed.get(&(asked.unit, asked.request.clone()))) {
            _ if is_contested => self.is_believed(asked, response) && !self.is_stray(asked, response),
            (Some(trial), _) => trial.collected.first().is_some_and(|first| asked.are_alike(first, response)),
            (None, Some(believed)) => asked.are_alike(believed, response),
            (None, None) => false,
        };
        if is_clear {
            return Some(self.believe(asked, response.clone()));
        }
        let wait = LEAST_WAIT + took;
        let stage =
            if is_contested || trial.is_some() { Stage::Collecting { until: now + wait, wait } } else { Stage::Asking };
        let new = || Trial {
            asked: asked.clone(),
            stage,
            collected: Vec::new(),
            steady: Vec::new(),
            rounds: 0,
            was_always_alone: true,
        };
        self.trial = Some(Trial { stage, collected: vec![response.clone()], ..trial.unwrap_or_else(new) });
        None
    }

    pub fn has_seen_second_master(&self) -> bool {
        self.has_warned
    }

    pub fn is_busy(&self) -> bool {
        self.trial.is_some()
    }

    pub fn abandon(&mut self) {
        self.trial = None;
    }

    /// Takes a reply that nobody was waiting for.
    pub fn note_stray(&mut self, frame: Frame, now: Instant) {
        if self.last_stray.replace(now).is_some_and(|last| now < last + WARNING_WINDOW) && !self.has_warned {
            self.has_warned = true;
            warn!(
                "unit {} sends replies that the bridge did not ask for, so a second master uses this line; values that can't be told from its are slow or unknown until it is taken off",
                frame.unit
            );
        }
        if let Some(Trial { asked, stage: Stage::Collecting { .. }, collected, .. }) = &mut self.trial
            && let Some(response) = asked.request.decode_response(&frame.pdu).filter(|_| frame.unit == asked.unit)
        {
            return collected.extend((collected.len() < MAX_STRAYS).then_some(response));
        }
        self.strays.retain(|(other, at)| *other != frame && now < *at + STRAY_MEMORY);
        self.strays.drain(..(self.strays.len() + 1).saturating_sub(MAX_STRAYS));
        self.strays.push_back((frame, now));
    }

    /// `None` if no read is on trial. `is_contested` is about that read, as of now.
    pub fn next_step(&mut self, is_contested: bool, now: Instant) -> Option<Step> {
        let mut trial = self.trial.take()?;
        let step = match trial.stage {
            Stage::Collecting { until, .. } | Stage::Pausing { until } if now < until => Step::WaitUntil(until),
            Stage::Asking | Stage::Pausing { .. } => {
                trial.stage = Stage::Asking;
                Step::AskAgain
            }
            Stage::Collecting { wait, .. } => {
                if let Some(reply) = self.conclude(&mut trial, is_contested) {
                    return Some(Step::Deliver(reply));
                }
                let until = now + wait * PAUSES[trial.rounds - 1] / 10;
                trial.stage = Stage::Pausing { until };
                Step::WaitUntil(until)
            }
        };
        self.trial = Some(trial);
        Some(step)
    }

    /// `None` if it takes another round.
    fn conclude(&mut self, trial: &mut Trial, is_contested: bool) -> Option<Reply> {
        let (asked, collected) = (&trial.asked, std::mem::take(&mut trial.collected));
        trial.was_always_alone &= collected.len() == 1;
        // With no second master in sight it may be a register that never rests, so the third reply counts.
        if trial.rounds == 0 || !is_contested {
            collected.iter().for_each(|one| trial.steady.extend((!trial.steady.contains(one)).then(|| one.clone())));
        }
        trial.steady.retain(|response| collected.contains(response));
        trial.rounds += 1;
        // What the other master gets may also be ours, but only a reply that came alone shows that.
        let possible: Vec<&Response> =
            trial.steady.iter().filter(|response| trial.was_always_alone || !self.is_stray(asked, response)).collect();
        let is_last = trial.rounds > if is_contested { PAUSES.len() } else { 1 };
        match possible[..] {
            [only] if is_last || self.is_believed(asked, only) => Some(self.believe(asked, only.clone())),
            _ if is_last || possible.is_empty() => Some(Err(Miss::Contested)),
            _ => None,
        }
    }

    fn is_believed(&self, asked: &Asked, response: &Response) -> bool {
        self.believed.get(&(asked.unit, asked.request.clone())) == Some(response)
    }

    fn is_stray(&self, asked: &Asked, response: &Response) -> bool {
        let pdu = asked.request.encode_response(response);
        self.strays.iter().any(|(frame, _)| frame.unit == asked.unit && frame.pdu == pdu)
    }

    fn believe(&mut self, asked: &Asked, response: Response) -> Reply {
        if self.believed.len() >= MAX_BELIEVED {
            self.believed.clear();
        }
        self.believed.insert((asked.unit, asked.request.clone()), response.clone());
        Ok(response)
    }
}
