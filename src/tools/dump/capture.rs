//! Takes a dump: polls the UPS once as the bridge would, records the replies, and then sweeps the remaining registers.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use jiff::Timestamp;

use super::recorder::Recorder;
use super::sweep::Sweep;
use super::window::Window;
use super::{CaptureError, Dump, Identity};
use crate::poll::{Next, Poller};
use crate::tools::requester::{RequestTiming, Requester};
use crate::tools::wire::Wire;
use crate::ups::{Moment, Snapshot, UpsSettings};

/// A dump in progress. `dump` and `snapshot` are usable even if [`run`](Self::run) fails or is cancelled.
pub struct Capture {
    settings: Arc<UpsSettings>,
    pub dump: Dump,
    /// The result of the first poll, once that poll has ended.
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
            outcomes: BTreeMap::new(),
        };
        Self { settings, dump, snapshot: None }
    }

    /// `progress` is called before each read of the sweep, with the number of reads that are queued behind it.
    pub async fn run(&mut self, wire: impl Wire, progress: impl FnMut(usize)) -> Result<(), CaptureError> {
        let mut requester = Requester::open(wire, self.settings.line).await?;
        let timing = RequestTiming {
            response_timeout: self.settings.timeout,
            inter_frame_delay: self.settings.inter_frame_delay(),
        };
        let mut recorder = Recorder::default();
        self.snapshot = Some(self.poll_once(&mut requester, timing, &mut recorder).await?);
        if self.settings.identity_check && !self.settings.mapping.identity.is_empty() {
            self.dump.identity = if self.dump.address_base.is_some() { Identity::Passed } else { Identity::Failed };
        }
        let sweep = Sweep::new(&self.settings, &mut self.dump, &recorder.working_functions, timing);
        sweep.run(&mut requester, progress).await?;
        self.dump.is_complete = true;
        Ok(())
    }

    async fn poll_once(
        &mut self,
        requester: &mut Requester<impl Wire>,
        timing: RequestTiming,
        recorder: &mut Recorder,
    ) -> Result<Snapshot, CaptureError> {
        let (unit, wall) = (self.settings.unit, self.dump.taken);
        let at = |instant| Moment { instant, wall };
        let mut poller = Poller::new(self.settings.clone(), at(requester.wire.now()));
        while !poller.has_read_all() {
            let now = requester.wire.now();
            let next = poller.next(requester.ledger(unit), at(now));
            if self.dump.address_base.is_none()
                && let Some(base) = poller.address_base()
            {
                self.dump.address_base = Some(base);
                self.dump.windows = Window::all_of(&self.settings.mapping, base);
            }
            match next {
                Next::Now(job) => {
                    let request = job.request.clone();
                    poller.sent(job, at(now));
                    let reply = requester.request(unit, &request, timing).await?;
                    recorder.record(&mut self.dump, &request, &reply);
                    poller.finish(reply, at(requester.wire.now()));
                }
                Next::WaitUntil(_) if poller.has_read_all() => {}
                Next::WaitUntil(time) => requester.idle(time.saturating_duration_since(now)).await?,
            }
        }
        Ok(poller.single_reading(at(requester.wire.now())))
    }
}
