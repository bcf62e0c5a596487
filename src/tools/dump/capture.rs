//! Reads a UPS once as the bridge would, keeps the replies, and then asks for what is missing.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use jiff::Timestamp;

use super::recorder::Recorder;
use super::sweep::Sweep;
use super::window::Window;
use super::{CutShort, Dump, Identity};
use crate::poll::{Next, Poller};
use crate::tools::asker::{Asker, Pace};
use crate::tools::wire::Wire;
use crate::ups::{Moment, Snapshot, UpsSettings};

/// What it has so far is usable at whatever point [`run`](Self::run) is stopped.
pub struct Capture {
    settings: Arc<UpsSettings>,
    pub dump: Dump,
    /// Of the first reading, once that has ended.
    pub snapshot: Option<Snapshot>,
}

impl Capture {
    pub fn new(settings: Arc<UpsSettings>, taken: Timestamp) -> Self {
        let dump = Dump {
            mapping: settings.mapping.name.clone(),
            unit: settings.unit,
            line: settings.line,
            address_base: None,
            panel: IndexMap::new(),
            taken: Timestamp::from_second(taken.as_second()).unwrap_or(taken),
            identity: Identity::Unchecked,
            is_complete: false,
            windows: Vec::new(),
            spots: BTreeMap::new(),
        };
        Self { settings, dump, snapshot: None }
    }

    /// `progress` is called before each of the further reads, with the number that are left after it.
    pub async fn run(&mut self, wire: impl Wire, progress: impl FnMut(usize)) -> Result<(), CutShort> {
        let mut asker = Asker::open(wire, self.settings.line).await?;
        let pace = Pace { timeout: self.settings.timeout, rest: self.settings.rest() };
        let mut recorder = Recorder::default();
        self.snapshot = Some(self.read(&mut asker, pace, &mut recorder).await?);
        if self.settings.identity_check && !self.settings.mapping.identity.is_empty() {
            self.dump.identity = if self.dump.address_base.is_some() { Identity::Passed } else { Identity::Failed };
        }
        let sweep = Sweep::new(&self.settings, &mut self.dump, &recorder.working_functions, pace);
        sweep.run(&mut asker, progress).await?;
        self.dump.is_complete = true;
        Ok(())
    }

    async fn read(
        &mut self,
        asker: &mut Asker<impl Wire>,
        pace: Pace,
        recorder: &mut Recorder,
    ) -> Result<Snapshot, CutShort> {
        let (unit, wall) = (self.settings.unit, self.dump.taken);
        let at = |instant| Moment { instant, wall };
        let mut poller = Poller::new(self.settings.clone(), at(asker.wire.now()));
        while !poller.has_read_all() {
            let now = asker.wire.now();
            let next = poller.next(asker.ledger(unit), at(now));
            if let Some(base) = poller.address_base().filter(|_| self.dump.address_base.is_none()) {
                (self.dump.address_base, self.dump.windows) =
                    (Some(base), Window::all_of(&self.settings.mapping, base));
            }
            match next {
                Next::Now(job) => {
                    let request = job.request.clone();
                    poller.sent(job, at(now));
                    let reply = asker.ask(unit, &request, pace).await?;
                    recorder.record(&mut self.dump, &request, &reply);
                    poller.finish(reply, at(asker.wire.now()));
                }
                Next::WaitUntil(_) if poller.has_read_all() => {}
                Next::WaitUntil(time) => asker.idle(time.saturating_duration_since(now)).await?,
            }
        }
        Ok(poller.single_reading(at(asker.wire.now())))
    }
}
