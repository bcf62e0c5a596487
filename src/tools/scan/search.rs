//! The scan's main loop: sends the planned probes, and examines each device that answers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::{debug, warn};

use super::examine::FoundDevice;
use super::plan::{self, Probe, SearchPhase};
use super::{Family, Limits};
use crate::bus::PortError;
use crate::mapping::Line;
use crate::poll::{Reply, RequestError, is_an_answer};
use crate::tools::requester::{RequestTiming, Requester};
use crate::tools::wire::Wire;
use crate::ups::Device;

/// The response timeout to use once any reply has come late.
const SLOW_DEVICE_TIMEOUT: Duration = Duration::from_secs(3);
/// A late reply is assumed to belong to a probe of at most this age.
const MAX_REPLY_DELAY: Duration = Duration::from_secs(6);
/// A garbled reply may be due to one bad bit, so its probe is retried. This limit for the whole scan keeps a line that
/// carries only noise from causing endless retries.
const MAX_GARBLED_RETRIES: usize = 6;

/// The results so far, which are usable even if the search fails or is cancelled.
#[derive(Debug, Default)]
pub struct Findings {
    pub devices: Vec<FoundDevice>,
    /// The number of probes sent.
    pub probes: usize,
    /// The number of probes that got only their own echo.
    pub echoed: usize,
    /// The number of probes that got only frames which did not answer them.
    pub foreign: usize,
    /// The number of probes for which a gateway reported that it can't reach the unit.
    pub gateway_errors: usize,
    /// The line settings of each probe that got bytes but no valid frame.
    pub garbled: Vec<Line>,
}

impl Findings {
    fn count(&mut self, reply: &Reply, line: Line) {
        self.probes += 1;
        match reply {
            Err(RequestError::EchoOnly) => self.echoed += 1,
            Err(RequestError::Unmatched) => self.foreign += 1,
            Err(RequestError::Gateway(_)) => self.gateway_errors += 1,
            Err(RequestError::Garbled) => self.garbled.push(line),
            _ => {}
        }
    }
}

/// Progress reports from [`Search::run`].
pub enum ScanEvent<'a> {
    /// The default settings have all been tried, and the search goes on. The duration estimates the time left.
    Widening(&'a Findings, Duration),
    Trying {
        line: Line,
        unit: u8,
        spent: Duration,
        left: Duration,
    },
    Found(&'a FoundDevice),
}

pub struct Search {
    pub families: Vec<Family>,
    pub limits: Limits,
    pub device: Device,
}

/// The probes still to send, and the recently sent ones, which may have to be retried.
struct ProbeQueue {
    waiting: VecDeque<Probe>,
    recent: Vec<(Instant, Probe)>,
    /// The time that the waiting probes take if none is answered.
    left: Duration,
}

impl ProbeQueue {
    fn new(probes: Vec<Probe>) -> Self {
        Self { left: probes.iter().map(probe_duration).sum(), waiting: probes.into(), recent: Vec::new() }
    }

    fn pop(&mut self, now: Instant) -> Option<Probe> {
        let probe = self.waiting.pop_front()?;
        self.left = self.left.saturating_sub(probe_duration(&probe));
        self.recent.retain(|(sent, _)| now < *sent + MAX_REPLY_DELAY);
        self.recent.push((now, probe.clone()));
        Some(probe)
    }

    /// Puts up to `count` of the most recent probes back at the front.
    fn retry_recent(&mut self, count: usize) {
        for (_, probe) in self.recent.drain(self.recent.len().saturating_sub(count)..).rev() {
            self.left += probe_duration(&probe);
            self.waiting.push_front(probe);
        }
    }

    fn drop_if(&mut self, is_needless: impl Fn(&Probe) -> bool) {
        self.waiting.retain(|probe| !is_needless(probe));
        self.left = self.waiting.iter().map(probe_duration).sum();
    }
}

/// The time that a probe takes if it is not answered.
fn probe_duration(probe: &Probe) -> Duration {
    probe.timeout + probe.line.wire_time(probe.line.framing().size(probe.request.encode().len()))
}

impl Search {
    pub async fn run(
        &self,
        wire: impl Wire,
        findings: &mut Findings,
        mut on_event: impl FnMut(ScanEvent<'_>),
    ) -> Result<(), PortError> {
        let started = wire.now();
        let plan =
            |known_line| ProbeQueue::new(plan::plan(&self.families, &self.limits, &self.device, known_line, started));
        let mut queue = plan(None);
        let Some(first) = queue.waiting.front() else { return Ok(()) };
        let mut requester = Requester::open(wire, first.line).await?;
        let mut has_widened = false;
        // Replaces every probe's own timeout once a reply has come late.
        let mut extended_timeout = None;
        while let Some(probe) = queue.pop(requester.wire.now()) {
            let Probe { line, unit, .. } = probe;
            // Noise or a second master is the likelier cause by far, and makes each probe slow.
            if probe.is_last_resort() && findings.garbled.len() + findings.foreign > findings.probes / 2 {
                break;
            }
            if probe.phase > SearchPhase::Defaults && !has_widened {
                has_widened = true;
                on_event(ScanEvent::Widening(findings, queue.left));
            }
            on_event(ScanEvent::Trying {
                line,
                unit,
                spent: requester.wire.now() - started,
                left: queue.left + probe_duration(&probe),
            });
            if let Err(error) = requester.set_line(line).await {
                requester.reopen().await?;
                warn!("leaving out {line}: {error}");
                queue.drop_if(|other| other.line == line);
                continue;
            }

            let timing = RequestTiming {
                response_timeout: extended_timeout.unwrap_or(probe.timeout),
                inter_frame_delay: plan::inter_frame_delay(&self.families, &self.limits, line),
            };
            let reply = requester.request(unit, &probe.request, timing).await?;
            findings.count(&reply, line);
            let found = if is_an_answer(&reply) {
                // Keep the device in the findings while it is examined, in case the search is cancelled meanwhile.
                let found = findings.devices.push_mut(FoundDevice::new(line, unit));
                found.examine(&mut requester, &self.families, extended_timeout.or(self.limits.timeout), &probe).await?;
                findings.devices.pop().filter(|found| found.has_answered)
            } else {
                None
            };

            if extended_timeout.is_none() && self.has_seen_late_reply(&requester) {
                debug!("a reply came late, so the last probes are repeated with a longer timeout");
                extended_timeout = Some(SLOW_DEVICE_TIMEOUT.max(self.limits.timeout.unwrap_or_default() * 2));
                requester.idle(SLOW_DEVICE_TIMEOUT).await?;
                queue.retry_recent(usize::MAX);
            } else if let Some(found) = found {
                on_event(ScanEvent::Found(&found));
                let is_ups = !found.matches.is_empty();
                findings.devices.push(found);
                if is_ups && !self.limits.finds_all {
                    break;
                }
                // All devices on a bus share their line settings, so only the first device's need be tried further.
                if findings.devices.len() == 1 {
                    queue = plan(Some(line));
                }
                queue.recent.clear();
                queue.drop_if(|other| other.unit == unit);
            } else if reply == Err(RequestError::Garbled) && findings.garbled.len() <= MAX_GARBLED_RETRIES {
                queue.retry_recent(1);
            }
        }
        Ok(())
    }

    fn has_seen_late_reply(&self, requester: &Requester<impl Wire>) -> bool {
        // A Modbus TCP connection has no other master, so even an unmatched frame is a late reply to our request.
        requester.counters.late_replies > 0
            || (matches!(self.device, Device::Tcp(_)) && requester.counters.foreign_frames > 0)
    }
}
