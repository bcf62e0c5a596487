//! The store as the rest of the bridge sees it. No method here touches the disk.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{sleep, timeout};
use tracing::warn;

use super::boot::BootTime;
use super::database::{Database, Error};
use super::entries::{EntryQuery, Page};
use super::folder::{Location, Owner, Settings};
use super::lists::{self, List};
use super::pending::PendingUps;
use super::plot::{Plot, Source};
use super::shared::{Query, Recall, Shared};
use super::worker::{STACK_BYTES, Worker};
use crate::backoff::Backoff;
use crate::servers::SavedServers;
use crate::ups::history::{Memory, Record};
use crate::ups::{Gap, UpsSettings};

/// A disk that has not finished one piece of work by then counts as not working.
const SLOW_DISK: Duration = Duration::from_secs(5);
/// Each HTTP connection has one query at a time, and each UPS one for its MQTT topics.
const MAX_QUERIES: usize = 1100;
const READ_RETRIES: Backoff = Backoff { first: Duration::from_millis(50), max: Duration::from_secs(2) };
/// How long the exit waits for the disk.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// Cheap to clone. The default one has no thread, and keeps its records in memory.
#[derive(Clone, Default)]
pub struct Store(pub(super) Arc<Shared>);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Health {
    /// False if the bridge is not meant to write anything, as in the demo.
    pub is_lasting: bool,
    pub file: Option<PathBuf>,
    /// Why nothing reaches the disk at present.
    pub problem: Option<String>,
    /// The new name of a damaged file that this run has found.
    pub set_aside: Option<PathBuf>,
    /// The number of records that were dropped while they could not be saved.
    pub dropped: u64,
}

impl Store {
    /// Starts the thread, which does nothing until [`configure`](Self::configure) is called.
    pub fn start() -> Self {
        let store = Self::default();
        let worker = Worker::new(store.0.clone());
        if let Err(error) = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| worker.run()) {
            let problem = format!("the history can't be saved, because its thread did not start: {error}");
            warn!("{problem}");
            store.0.lock().problem = Some(problem);
        }
        store
    }

    /// Call this at the start and at each reload, before any record of the new configuration is written.
    pub fn configure(&self, settings: &Settings, upss: &[Arc<UpsSettings>]) {
        self.0.wake_with(|state| {
            state.location = settings.location.clone();
            state.configuration = Some((settings.location.clone(), Owner::new(settings, upss)));
        });
    }

    /// Asks for what earlier runs have left of `ups`. If there is no disk, the answer is empty, and a second one may
    /// follow.
    pub fn recall(&self, ups: Arc<UpsSettings>) -> mpsc::Receiver<Memory> {
        let (answers, receiver) = mpsc::channel(2);
        self.0.wake_with(|state| state.recalls.push(Recall { ups, answers, has_first_answer: false }));
        receiver
    }

    pub fn write(&self, ups: &UpsSettings, records: Vec<Record>) {
        if !records.is_empty() {
            self.write_at(ups, records, &BootTime::now());
        }
    }

    pub(super) fn write_at(&self, ups: &UpsSettings, records: Vec<Record>, now: &BootTime) {
        let mut is_urgent = false;
        for record in records {
            is_urgent |= self.0.lock().pending.add(ups, record, now);
        }
        if is_urgent {
            self.0.wake_with(|state| state.is_urgent = true);
        }
    }

    /// Saves the list of retained MQTT topics for `place`.
    pub fn set_published(&self, place: String, json: String) {
        self.0.wake_with(|state| {
            state.pending.published.insert(place, json.into());
            state.is_urgent = true;
        });
    }

    /// The list that was last saved for `place`.
    pub fn published(&self, place: String) -> impl Future<Output = Result<Option<String>, String>> + use<> {
        self.query(move |database, shared| {
            let pending = shared.lock().pending.published.get(&place).map(|json| json.to_string());
            match (pending, database) {
                (None, Some(database)) => database.published(&place),
                (pending, _) => Ok(pending),
            }
        })
    }

    pub fn set_servers(&self, servers: &SavedServers) {
        let row = (BootTime::now(), serde_json::to_string(servers).unwrap_or_default().into());
        self.0.wake_with(|state| (state.pending.servers, state.is_urgent) = (Some(row), true));
    }

    /// The servers' state that an earlier run has left, and its age. Fails for as long as the file can't be read.
    pub fn servers(&self) -> impl Future<Output = Result<Option<(SavedServers, Gap)>, String>> + use<> {
        self.query(|database, shared| {
            let row = require_file(database, shared)?.map(Database::servers).transpose()?.flatten();
            let was_stale = shared.lock().was_stale;
            let Some((saved, json)) = row else { return Ok(None) };
            let gap = BootTime::now().gap_since(&saved);
            // With a stale state, as after a reboot, it is unknown what has happened since.
            let gap = if was_stale { Gap::Reboot { uptime: gap.at_least() } } else { gap };
            let state = serde_json::from_str(&json);
            let state =
                state.inspect_err(|error| warn!("the saved state of the servers is damaged, and is not used: {error}"));
            Ok(state.ok().map(|state| (state, gap)))
        })
    }

    /// Replaces the list of `owner`. An empty one removes it.
    pub fn set_list(&self, owner: String, list: List) {
        self.0.wake_with(|state| {
            state.pending.lists.insert(owner, Arc::new(list));
            state.is_urgent = true;
        });
    }

    /// The lists whose owner starts with `prefix`, by owner. Fails for as long as the file can't be read.
    pub fn lists(&self, prefix: String) -> impl Future<Output = Result<HashMap<String, List>, String>> + use<> {
        self.query(move |database, shared| {
            let stored = require_file(database, shared)?.map(|database| lists::read(&database.connection, &prefix));
            let mut lists = stored.transpose()?.unwrap_or_default();
            for (owner, list) in shared.lock().pending.lists.iter().filter(|(owner, _)| owner.starts_with(&prefix)) {
                lists.insert(owner.clone(), List::clone(list));
            }
            Ok(lists)
        })
    }

    pub fn entries(&self, query: EntryQuery) -> impl Future<Output = Result<Page, String>> + use<> {
        self.query(move |database, shared| query.run(database, &pending_of(shared, &query.ups)))
    }

    pub fn plot(
        &self,
        ups: String,
        times: Range<Timestamp>,
        now: Timestamp,
    ) -> impl Future<Output = Result<Plot, String>> + use<> {
        self.query(move |database, shared| {
            Plot::read(Source { ups: &ups, database, pending: &pending_of(shared, &ups) }, times, now)
        })
    }

    /// Queues `read` at once. The future gives its result, or the reason in words why there is none.
    fn query<T, F>(&self, read: F) -> impl Future<Output = Result<T, String>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(Option<&Database>, &Shared) -> Result<T, Error> + Send + 'static,
    {
        let (sender, answer) = oneshot::channel();
        let query: Query = Box::new(move |database, shared| {
            if sender.is_closed() {
                return Ok(());
            }
            let (answer, outcome) = match read(database, shared) {
                Ok(found) => (Ok(found), Ok(())),
                Err(error) => {
                    let answer = Err(format!("the history can't be read: {error}"));
                    (answer, if matches!(error, Error::Damaged(_)) { Err(error) } else { Ok(()) })
                }
            };
            let _caller_has_left = sender.send(answer);
            outcome
        });
        self.0.wake_with(|state| {
            if state.queries.len() < MAX_QUERIES {
                state.queries.push_back(query);
            }
        });
        async {
            let no_answer = || Err("the history can't be read, because its disk does not answer; try again".into());
            timeout(SLOW_DISK, answer).await.ok().and_then(Result::ok).unwrap_or_else(no_answer)
        }
    }

    pub fn health(&self) -> Health {
        let state = self.0.lock();
        let is_slow = state.busy_since.is_some_and(|since| since.elapsed() > SLOW_DISK);
        let slow =
            is_slow.then(|| "the history can't be saved, because its disk does not answer; check the disk".into());
        Health {
            is_lasting: state.location != Location::Memory,
            file: state.file.clone(),
            problem: slow.or_else(|| state.problem.clone()),
            set_aside: state.set_aside.clone(),
            dropped: state.pending.dropped,
        }
    }

    /// Writes all that is pending, and ends the thread.
    pub async fn close(&self) {
        let (done, closed) = oneshot::channel();
        self.0.wake_with(|state| state.closing = Some(done));
        if timeout(CLOSE_TIMEOUT, closed).await.is_err() {
            warn!("the last records may be lost, because the history's disk does not answer");
        }
    }
}

/// Repeats a query until the disk allows it.
pub async fn until_read<T, F: Future<Output = Result<T, String>>>(query: impl Fn() -> F) -> T {
    let mut retries = 0_u32;
    loop {
        if let Ok(answer) = query().await {
            return answer;
        }
        sleep(READ_RETRIES.delay(retries)).await;
        retries = retries.saturating_add(1);
    }
}

/// Fails if there should be a file and it is not open, since that is not the same as having saved nothing.
fn require_file<'a>(database: Option<&'a Database>, shared: &Shared) -> Result<Option<&'a Database>, Error> {
    if database.is_none() && shared.lock().location != Location::Memory {
        return Err(Error::Unavailable("its file is not open".into()));
    }
    Ok(database)
}

fn pending_of(shared: &Shared, ups: &str) -> PendingUps {
    shared.lock().pending.upss.get(ups).cloned().unwrap_or_default()
}
