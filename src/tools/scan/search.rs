//! Sends the probes until something answers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::{debug, warn};

use super::examine::Sighting;
use super::plan::{self, Probe, Stage};
use super::{Family, Limits};
use crate::bus::PortError;
use crate::mapping::Line;
use crate::poll::{Miss, Reply, is_an_answer};
use crate::tools::asker::{Asker, Pace};
use crate::tools::wire::Wire;
use crate::ups::Device;

/// The timeout from the moment that a reply has come late.
const PATIENT_TIMEOUT: Duration = Duration::from_secs(3);
/// A late reply is taken to be for a probe of at most this age.
const LONGEST_DELAY: Duration = Duration::from_secs(6);
/// A garbled reply may be one bad bit, so its probe is repeated, but not on a line that is all noise.
const MAX_REPEATS: usize = 6;

/// What the search has so far, which is usable at whatever point it is stopped.
#[derive(Debug, Default)]
pub struct Findings {
    pub sightings: Vec<Sighting>,
    pub probes: usize,
    /// The probes that got only their own echo.
    pub echoed: usize,
    /// Those that got only frames which were not for us.
    pub foreign: usize,
    /// Those for which a gateway said that it can't reach the unit.
    pub unreached: usize,
    /// The line of each that got bytes but no frame.
    pub garbled: Vec<Line>,
}

impl Findings {
    fn count(&mut self, reply: &Reply, line: Line) {
        self.probes += 1;
        self.echoed += usize::from(*reply == Err(Miss::EchoOnly));
        self.foreign += usize::from(*reply == Err(Miss::OutOfStep));
        self.unreached += usize::from(matches!(reply, Err(Miss::Gateway(_))));
        self.garbled.extend((*reply == Err(Miss::Garbled)).then_some(line));
    }
}

pub enum Event<'a> {
    /// The likeliest settings have found no UPS. The rest takes about so long.
    Widening(&'a Findings, Duration),
    Trying {
        line: Line,
        unit: u8,
        spent: Duration,
        left: Duration,
    },
    Sighted(&'a Sighting),
}

pub struct Search {
    pub families: Vec<Family>,
    pub limits: Limits,
    pub device: Device,
}

/// The probes that are left, and the latest that were sent.
struct Queue {
    waiting: VecDeque<Probe>,
    recent: Vec<(Instant, Probe)>,
    /// The timeouts of those that wait.
    left: Duration,
}

impl Queue {
    fn new(probes: Vec<Probe>) -> Self {
        Self { left: probes.iter().map(cost).sum(), waiting: probes.into(), recent: Vec::new() }
    }

    fn pop(&mut self, now: Instant) -> Option<Probe> {
        let probe = self.waiting.pop_front()?;
        self.left = self.left.saturating_sub(cost(&probe));
        self.recent.retain(|(sent, _)| now < *sent + LONGEST_DELAY);
        self.recent.push((now, probe.clone()));
        Some(probe)
    }

    fn repeat(&mut self, count: usize) {
        for (_, probe) in self.recent.drain(self.recent.len().saturating_sub(count)..).rev() {
            self.left += cost(&probe);
            self.waiting.push_front(probe);
        }
    }

    fn drop_if(&mut self, is_needless: impl Fn(&Probe) -> bool) {
        self.waiting.retain(|probe| !is_needless(probe));
        self.left = self.waiting.iter().map(cost).sum();
    }
}

fn cost(probe: &Probe) -> Duration {
    probe.timeout + probe.line.wire_time(probe.line.framing().size(probe.request.encode().len()))
}

impl Search {
    pub async fn run(
        &self,
        wire: impl Wire,
        findings: &mut Findings,
        mut tell: impl FnMut(Event<'_>),
    ) -> Result<(), PortError> {
        let started = wire.now();
        let plan = |known_line| Queue::new(plan::plan(&self.families, &self.limits, &self.device, known_line, started));
        let mut queue = plan(None);
        let Some(first) = queue.waiting.front() else { return Ok(()) };
        let mut asker = Asker::open(wire, first.line).await?;
        let (mut is_wide, mut patience) = (false, None);
        while let Some(probe) = queue.pop(asker.wire.now()) {
            let Probe { line, unit, .. } = probe;
            if probe.stage > Stage::Defaults && !std::mem::replace(&mut is_wide, true) {
                tell(Event::Widening(findings, queue.left));
            }
            tell(Event::Trying { line, unit, spent: asker.wire.now() - started, left: queue.left + cost(&probe) });
            if let Err(error) = asker.tune(line).await {
                asker.reopen().await?;
                warn!("leaving out {line}: {error}");
                queue.drop_if(|other| other.line == line);
                continue;
            }

            let pace = Pace {
                timeout: patience.unwrap_or(probe.timeout),
                rest: plan::rest(&self.families, &self.limits, line),
            };
            let reply = asker.ask(unit, &probe.request, pace).await?;
            findings.count(&reply, line);
            if is_an_answer(&reply) {
                // It is among the findings meanwhile, in case the search is stopped.
                let sighting = findings.sightings.push_mut(Sighting::new(line, unit));
                sighting
                    .examine(&mut asker, &self.families, patience.or(self.limits.timeout), probe.is_for_fragile)
                    .await?;
            }
            let sighting = findings.sightings.pop_if(|_| is_an_answer(&reply)).filter(|sighting| sighting.has_answered);

            if patience.is_none() && self.has_heard_late(&asker) {
                debug!("a reply came late, so the last probes are repeated with a longer timeout");
                patience = Some(PATIENT_TIMEOUT.max(self.limits.timeout.unwrap_or_default() * 2));
                asker.idle(PATIENT_TIMEOUT).await?;
                queue.repeat(usize::MAX);
            } else if let Some(sighting) = sighting {
                tell(Event::Sighted(&sighting));
                if !findings.sightings.push_mut(sighting).fits.is_empty() && !self.limits.finds_all {
                    break;
                }
                // All on a bus share their line settings, so the first device settles those.
                if findings.sightings.len() == 1 {
                    queue = plan(Some(line));
                }
                queue.recent.clear();
                queue.drop_if(|other| other.unit == unit);
            } else if reply == Err(Miss::Garbled) && findings.garbled.len() <= MAX_REPEATS {
                queue.repeat(1);
            }
        }
        Ok(())
    }

    fn has_heard_late(&self, asker: &Asker<impl Wire>) -> bool {
        // A connection has no other master, so every frame on it is for some request of ours.
        asker.counters.late_replies > 0 || (matches!(self.device, Device::Tcp(_)) && asker.counters.foreign_frames > 0)
    }
}
