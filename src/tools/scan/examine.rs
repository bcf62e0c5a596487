//! Runs every mapping's identity check on a device that has answered a probe.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use super::Family;
use super::plan::Probe;
use crate::bus::PortError;
use crate::mapping::Line;
use crate::modbus::{Exception, Request, Response};
use crate::poll::{Identifier, Progress, Reply, RequestError, Risk, is_an_answer};
use crate::tools::requester::{RECHECK_INTERVAL, RequestTiming, Requester};
use crate::tools::wire::Wire;

/// Once a mapping has matched, the others wait this much longer for a reply than the slowest one has taken.
const MARGIN_AFTER_MATCH: Duration = Duration::from_millis(50);

/// A mapping whose identity check a device has passed.
#[derive(Clone, Debug)]
pub struct MappingMatch {
    /// The index into the search's families.
    pub family: usize,
    pub model: String,
    pub address_base: u32,
}

/// A family that has yet to be checked, or whose check has gone unanswered and will be retried.
struct Candidate {
    /// The index into the search's families.
    index: usize,
    failures: u32,
}

/// A Modbus device that has answered a probe, and the results of the identity checks on it.
#[derive(Clone, Debug)]
pub struct FoundDevice {
    pub line: Line,
    pub unit: u8,
    pub matches: Vec<MappingMatch>,
    /// The index of each family that doesn't match, with the reason.
    pub mismatches: Vec<(usize, String)>,
    /// Whether the device has answered any request since the probe.
    pub has_answered: bool,
    /// False until every family has been tried.
    pub is_complete: bool,
    /// The longest response time seen.
    pub slowest_response: Duration,
    /// The requests that the device has answered, the probe first.
    answered: Vec<Request>,
    /// The functions that it has refused as unknown.
    unknown_functions: Vec<u8>,
}

impl FoundDevice {
    pub fn new(line: Line, unit: u8) -> Self {
        let (matches, mismatches) = (Vec::new(), Vec::new());
        Self {
            line,
            unit,
            matches,
            mismatches,
            has_answered: false,
            is_complete: false,
            slowest_response: Duration::ZERO,
            answered: Vec::new(),
            unknown_functions: Vec::new(),
        }
    }

    /// The matching mapping, if the examination is complete and exactly one matches.
    pub fn only_match(&self) -> Option<&MappingMatch> {
        match self.matches.as_slice() {
            [only] if self.is_complete => Some(only),
            _ => None,
        }
    }

    /// Runs the identity checks. `timeout` replaces the families' own response timeouts. If `probe`, which the device has
    /// answered, was for a fragile family, those families go first. A match with a fragile family ends the examination, to spare the UPS other requests.
    pub async fn examine(
        &mut self,
        requester: &mut Requester<impl Wire>,
        families: &[Family],
        timeout: Option<Duration>,
        probe: &Probe,
    ) -> Result<(), PortError> {
        let line = self.line;
        self.answered.push(probe.request.clone());
        let delay_of = |index: usize| families[index].settings.mapping.inter_frame_delay(line, None);
        let goes_first = |index: usize| probe.is_for_fragile && families[index].is_fragile();
        // A family's inter-frame delay must be kept until that family has been tried, so after the fragile families
        // come those with the longest delays. Of the rest, the probe's own family is the likeliest.
        let mut order: Vec<usize> = (0..families.len()).collect();
        order.sort_by_key(|&index| Reverse((goes_first(index), delay_of(index), index == probe.family)));
        let mut candidates: VecDeque<Candidate> =
            order.into_iter().map(|index| Candidate { index, failures: 0 }).collect();
        while let Some(Candidate { index, failures }) = candidates.pop_front() {
            let family = &families[index];
            let inter_frame_delay = match self.matches.first() {
                Some(matched) => delay_of(matched.family),
                None => {
                    let untried = candidates.iter().filter(|other| other.failures == 0);
                    untried.map(|other| delay_of(other.index)).fold(delay_of(index), Duration::max)
                }
            };
            let own_timeout = match family.timeout(families) {
                _ if goes_first(index) => family.settings.timeout,
                // Some devices ignore all other families' reads, and the device's pace is known by now.
                usual if !self.matches.is_empty() => usual.min(self.slowest_response + MARGIN_AFTER_MATCH),
                usual => usual,
            };
            let timing = RequestTiming { response_timeout: timeout.unwrap_or(own_timeout), inter_frame_delay };
            if failures > 0 && !self.matches.is_empty() {
                self.mismatches.push((index, describe_failure(RequestError::Timeout)));
                continue;
            }
            match self.identify(requester, family, timing).await? {
                Progress::Fits { layout, address_base } => {
                    self.matches.push(MappingMatch { family: index, model: layout.model.clone(), address_base });
                    if family.is_fragile() {
                        break;
                    }
                    // No two built-in mappings accept the same family, so a UPS that needs pauses is spared that proof.
                    if family.is_built_in() && !delay_of(index).is_zero() {
                        candidates.retain(|other| !families[other.index].is_built_in());
                    }
                }
                Progress::Differs(seen) => self.mismatches.push((index, seen)),
                // One lost reply must not rule a mapping out, so retry it, unless another mapping matches first.
                Progress::Unanswered(_) if failures < family.settings.mapping.probe_tries() => {
                    let retry = Candidate { index, failures: failures + 1 };
                    if goes_first(index) {
                        candidates.push_front(retry);
                    } else {
                        candidates.push_back(retry);
                    }
                }
                Progress::Unanswered(error) => self.mismatches.push((index, describe_failure(error))),
                Progress::Reading => {}
            }
        }
        self.is_complete = true;
        Ok(())
    }

    async fn identify(
        &mut self,
        requester: &mut Requester<impl Wire>,
        family: &Family,
        timing: RequestTiming,
    ) -> Result<Progress, PortError> {
        if family.settings.mapping.identity.is_empty()
            && let Some(read) = family.first_point_read()
        {
            match self.request(requester, &read, timing).await? {
                Ok(Response::Exception(code)) => {
                    return Ok(Progress::Differs(format!("it refuses to {read} with {code}")));
                }
                Ok(_) => {}
                Err(error) => return Ok(Progress::Unanswered(error)),
            }
        }
        let mut identifier = Identifier::new(family.settings.clone(), None).fail_fast();
        while let Progress::Reading = identifier.progress() {
            let now = requester.wire.now();
            match identifier.next(requester.ledger(self.unit), now) {
                Some((span, request)) => identifier.finish(span, &self.request(requester, &request, timing).await?),
                None => self.clear_ledger(requester, timing).await?,
            }
        }
        Ok(identifier.progress().clone())
    }

    /// For when a read could be confused with one that the device has ignored. Any answer settles all reads before it.
    async fn clear_ledger(
        &mut self,
        requester: &mut Requester<impl Wire>,
        timing: RequestTiming,
    ) -> Result<(), PortError> {
        match self.answered.iter().position(|request| requester.risk(self.unit, request) < Risk::Repeat) {
            Some(index) => {
                let request = self.answered.remove(index);
                self.request(requester, &request, timing).await.map(drop)
            }
            None => requester.idle(RECHECK_INTERVAL).await,
        }
    }

    async fn request(
        &mut self,
        requester: &mut Requester<impl Wire>,
        request: &Request,
        timing: RequestTiming,
    ) -> Result<Reply, PortError> {
        // Some devices give this exception for a wrong address, so it is relied on only after a match.
        if !self.matches.is_empty() && self.unknown_functions.contains(&request.function()) {
            return Ok(Ok(Response::Exception(Exception::ILLEGAL_FUNCTION)));
        }
        let reply = requester.request(self.unit, request, timing).await?;
        match reply {
            Ok(Response::Exception(Exception::ILLEGAL_FUNCTION)) => self.unknown_functions.push(request.function()),
            Ok(Response::Values(_)) if !self.answered.contains(request) => self.answered.push(request.clone()),
            _ => {}
        }
        self.has_answered |= is_an_answer(&reply);
        if reply.is_ok() {
            self.slowest_response = self.slowest_response.max(requester.last_response_time);
        }
        Ok(reply)
    }
}

fn describe_failure(error: RequestError) -> String {
    match error {
        RequestError::Timeout | RequestError::EchoOnly => "it doesn't answer this mapping's reads".into(),
        RequestError::Garbled => "its replies had bad checksums; check the cable and scan again".into(),
        RequestError::Unmatched => "its replies came too late; scan again with a longer --timeout".into(),
        RequestError::Gateway(_) => "the gateway can't reach it".into(),
        RequestError::Contested => {
            "its replies can't be told from those to a second master; take that off the line".into()
        }
        RequestError::Blank => "its replies hold only zeros or only ones".into(),
        RequestError::UnclearException(exception) => format!("it answers with {exception}"),
    }
}
