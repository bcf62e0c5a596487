//! The store's thread, which does all that touches the disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::boot::BootTime;
use super::database::{Database, Error};
use super::entries::EntryQuery;
use super::folder::{Location, Lock, LockError, Owner};
use super::pending::{PendingUps, source_of};
use super::retention::prune;
use super::shared::{Recall, Shared};
use crate::ups::history::{EarlierRun, EntryKind, Memory, SAVE_PERIOD};
use crate::ups::{Moment, RECENT_EVENTS};

/// Urgent records are written no more often than this, so that a burst costs one sync.
const MIN_WRITE_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_PERIOD: Duration = Duration::from_secs(2);
const PRUNE_PERIOD: Duration = Duration::from_secs(3600);
/// The time between the pruning of two UPSs, in which other work is done.
const PRUNE_PAUSE: Duration = Duration::from_millis(100);
pub const STACK_BYTES: usize = 512 << 10;

pub struct Worker {
    shared: Arc<Shared>,
    location: Location,
    owner: Owner,
    lock: Option<Lock>,
    /// Stays open after a failed write, because a full disk can still be read.
    database: Option<Database>,
    /// The file has yet to be told of the present configuration.
    is_unclaimed: bool,
    /// Set while the disk can't be used.
    retry_at: Option<Instant>,
    written_at: Option<Instant>,
    prune_at: Option<Instant>,
    /// The UPSs that are left of the present round of pruning.
    to_prune: Vec<String>,
    checked_file: Option<PathBuf>,
}

impl Worker {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            location: Location::Memory,
            owner: Owner::default(),
            lock: None,
            database: None,
            is_unclaimed: false,
            retry_at: None,
            written_at: None,
            prune_at: None,
            to_prune: Vec::new(),
            checked_file: None,
        }
    }

    pub fn run(mut self) {
        let mut deadline = Instant::now();
        loop {
            self.shared.wait(deadline);
            let closing = self.shared.lock().closing.take();
            let now = Moment { instant: Instant::now(), wall: jiff::Timestamp::now() };
            if let Some(done) = closing {
                self.close(now);
                drop(self);
                return drop(done);
            }
            deadline = self.step(now, &BootTime::now());
        }
    }

    /// Does all that is due, and one query. Returns when to call again.
    pub fn step(&mut self, now: Moment, boot: &BootTime) -> Instant {
        let (configuration, damage) = {
            let mut state = self.shared.lock();
            (state.configuration.take(), state.damage.take())
        };
        if let Some((location, owner)) = configuration {
            if location != self.location {
                (self.database, self.lock, self.retry_at) = (None, None, None);
            }
            (self.location, self.owner, self.is_unclaimed) = (location, owner, true);
        }
        if let Some(damage) = damage {
            self.fail(Error::Damaged(damage), now);
        }
        if self.retry_at.is_none_or(|time| now.instant >= time) {
            match self.use_disk(now, boot) {
                Ok(()) => self.note_success(),
                Err(error) => self.fail(error, now),
            }
        }
        // After damage, the new file is opened at once, and may as well give the answers.
        if self.retry_at != Some(now.instant)
            && let Err(error) = self.answer_recalls(now.instant, boot).and_then(|()| self.answer_query())
        {
            self.fail(error, now);
        }
        let write_at = self.database.as_ref().map(|_| self.write_time(now.instant));
        let when_working = write_at.into_iter().chain(self.prune_at.filter(|_| self.database.is_some())).min();
        self.retry_at.or(when_working).unwrap_or(now.instant + SAVE_PERIOD)
    }

    fn use_disk(&mut self, now: Moment, boot: &BootTime) -> Result<(), Error> {
        let folder = match &self.location {
            Location::Memory => return Ok(()),
            Location::Folder(folder) => folder.clone(),
            Location::Unknown => return Err(Error::Unavailable("HOME is not set; set `state_dir`".into())),
        };
        let is_write_due = self.retry_at.is_some() || now.instant >= self.write_time(now.instant);
        if let Some(moved) = self.database.take_if(|database| is_write_due && !database.is_in_place()) {
            warn!("a file of the history has been removed or replaced, so it is opened again");
            moved.rescue_log()?;
        }
        // SQLite keeps a file read-only for as long as any connection that found it so is open.
        self.database.take_if(|database| self.retry_at.is_some() && database.is_read_only());
        if self.database.is_none() || self.retry_at.is_some() {
            self.open(&folder)?;
        }
        if self.is_unclaimed {
            self.claim()?;
        }
        // An earlier run's state must be read before this run's replaces it.
        self.answer_recalls(now.instant, boot)?;
        if is_write_due {
            self.write(now.instant)?;
        }
        self.start_check();
        self.prune_if_due(now)
    }

    fn open(&mut self, folder: &Path) -> Result<(), Error> {
        if self.database.is_none() {
            self.lock = None;
            self.lock = Some(Lock::take(folder, &self.owner).map_err(|error| match error {
                LockError::Twin => Error::Unavailable(
                    "another running bridge keeps the history of the same UPS there; stop one of them, or give each its own `state_dir`".into(),
                ),
                LockError::Other(error) => error,
            })?);
        }
        let Some(lock) = &self.lock else { return Ok(()) };
        let was_open = self.database.replace(Database::open(&lock.database)?).is_some();
        self.is_unclaimed |= !was_open;
        self.shared.lock().was_stale = lock.is_stale();
        if self.shared.lock().file.replace(lock.database.clone()).as_ref() != Some(&lock.database) {
            info!("keeping the history in {}", lock.database.display());
        }
        Ok(())
    }

    /// Names this bridge as the file's owner, and moves the history of a UPS whose id has changed.
    fn claim(&mut self) -> Result<(), Error> {
        let Some((lock, database)) = self.lock.as_ref().zip(self.database.as_ref()) else { return Ok(()) };
        let stored = database.upss()?;
        for (new, source) in self.owner.upss.iter().filter(|(id, _)| stored.iter().all(|(known, _)| known != id)) {
            if let Some((old, _)) = stored.iter().find(|(id, other)| other == source && !self.owner.has_id(id)) {
                database.rename(old, new)?;
                self.shared.lock().pending.rename(old, new);
                info!("the history of `{old}` continues under its new id `{new}`");
            }
        }
        lock.set_owner(&self.owner)?;
        self.is_unclaimed = false;
        Ok(())
    }

    fn write_time(&self, now: Instant) -> Instant {
        let interval = if self.shared.lock().is_urgent { MIN_WRITE_INTERVAL } else { SAVE_PERIOD };
        self.written_at.map_or(now, |written| written + interval)
    }

    fn write(&mut self, now: Instant) -> Result<(), Error> {
        let Some(database) = &self.database else { return Ok(()) };
        let batch = {
            let mut state = self.shared.lock();
            // The records may be for an id that the new configuration renames.
            if state.configuration.is_some() {
                return Ok(());
            }
            state.is_urgent = false;
            state.pending.clone()
        };
        self.written_at = Some(now);
        if !batch.is_empty() {
            database.write(&batch)?;
            self.shared.lock().pending.remove_written(&batch);
        }
        if let Some(lock) = self.lock.as_mut().filter(|_| batch.upss.values().any(|ups| ups.state.is_some())) {
            lock.set_stale(false)?;
        }
        Ok(())
    }

    fn answer_recalls(&mut self, now: Instant, boot: &BootTime) -> Result<(), Error> {
        let recalls = {
            let mut state = self.shared.lock();
            if state.configuration.is_some() { Vec::new() } else { std::mem::take(&mut state.recalls) }
        };
        let mut outcome = Ok(());
        for recall in recalls.into_iter().filter(|recall| !recall.answers.is_closed()) {
            // Without a file, what is in memory is all there is for now.
            let database = if outcome.is_ok() { self.database.as_ref() } else { None };
            let memory = self.memory(&recall, database, now, boot).unwrap_or_else(|error| {
                outcome = Err(error);
                Memory::default()
            });
            let has_read_file = database.is_some() && outcome.is_ok();
            let is_complete = has_read_file || memory.earlier_run.is_some() || self.location == Location::Memory;
            if !recall.has_first_answer || memory.earlier_run.is_some() {
                let _no_longer_polled = recall.answers.try_send(Memory { is_incomplete: !is_complete, ..memory });
            }
            if !is_complete {
                self.shared.lock().recalls.push(Recall { has_first_answer: true, ..recall });
            }
        }
        outcome
    }

    fn memory(
        &self,
        recall: &Recall,
        database: Option<&Database>,
        now: Instant,
        boot: &BootTime,
    ) -> Result<Memory, Error> {
        let id = &recall.ups.id;
        // Until the first answer, a pending state is that of a UPS which a reload has replaced.
        let pending = if recall.has_first_answer { None } else { self.shared.lock().pending.upss.get(id).cloned() };
        let pending: PendingUps = pending.unwrap_or_default();
        let may_be_stale = pending.state.is_none() && self.lock.as_ref().is_some_and(Lock::is_stale);
        let row = match (pending.state.as_deref(), database) {
            (Some(row), _) => Some(row.clone()),
            (None, Some(database)) => database.state(id)?,
            (None, None) => None,
        };
        let earlier_run = row.map(|row| EarlierRun {
            gap: boot.gap_since(&row.saved),
            measured_at: now,
            is_same_ups: row.source == source_of(&recall.ups),
            may_be_stale,
            state: row.state,
        });
        let query = EntryQuery { limit: RECENT_EVENTS, takes_newest: true, ..EntryQuery::all(id, &[EntryKind::Event]) };
        let events = query.run(database, &pending)?.entries.into_iter().map(|(_, json)| json).collect();
        Ok(Memory { earlier_run, events, is_incomplete: false })
    }

    fn answer_query(&self) -> Result<(), Error> {
        let query = self.shared.lock().queries.pop_front();
        query.map_or(Ok(()), |query| query(self.database.as_ref(), &self.shared))
    }

    /// Checks the whole file once, on another thread, so that events still reach the disk meanwhile.
    fn start_check(&mut self) {
        let Some(path) = self.database.as_ref().map(|database| database.path().to_owned()) else { return };
        if self.checked_file.replace(path.clone()).as_ref() == Some(&path) {
            return;
        }
        let shared = self.shared.clone();
        let check = move || {
            let checked = Database::open_existing(&path, false).and_then(|it| it.map_or(Ok(()), |it| it.check_pages()));
            if let Err(Error::Damaged(damage)) = checked {
                shared.wake_with(|state| state.damage = Some(damage));
            }
        };
        if let Err(error) = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(check) {
            warn!("the history's file is not checked for damage: {error}");
        }
    }

    fn prune_if_due(&mut self, now: Moment) -> Result<(), Error> {
        let Some(database) = &self.database else { return Ok(()) };
        if now.instant < *self.prune_at.get_or_insert(now.instant + SAVE_PERIOD) {
            return Ok(());
        }
        if self.to_prune.is_empty() {
            self.to_prune = database.upss()?.into_iter().map(|(id, _)| id).collect();
        }
        let ups = self.to_prune.pop();
        self.prune_at = Some(now.instant + if self.to_prune.is_empty() { PRUNE_PERIOD } else { PRUNE_PAUSE });
        ups.map_or(Ok(()), |ups| prune(database, &ups, now.wall))
    }

    fn note_success(&mut self) {
        self.retry_at = None;
        if self.shared.lock().problem.take().is_some() {
            info!("the history is being saved again");
        }
    }

    fn fail(&mut self, error: Error, now: Moment) {
        self.retry_at = Some(now.instant + RETRY_PERIOD);
        let mut cause = error.to_string();
        if let (Error::Damaged(_), Some(lock)) = (&error, &self.lock) {
            self.database = None;
            match lock.set_aside(now.wall) {
                Ok(aside) => {
                    warn!(
                        "{}: {cause}, so it is kept as {}, and a new one is started",
                        lock.database.display(),
                        aside.display()
                    );
                    let mut state = self.shared.lock();
                    // A check that was still running has found the damage of the old file.
                    state.damage = None;
                    // A disk that damages every new file must not be filled with them at full speed.
                    if state.set_aside.replace(aside).is_none() {
                        self.retry_at = Some(now.instant);
                    }
                    return;
                }
                Err(error) => cause += &format!(", and can't be set aside: {error}"),
            }
        }
        if let Some(lock) = &mut self.lock {
            let _a_read_only_disk_needs_no_mark = lock.set_stale(true);
        }
        let place = match (&self.lock, &self.location) {
            (Some(lock), _) => format!(" in {}", lock.database.display()),
            (None, Location::Folder(folder)) => format!(" in {}", folder.display()),
            (None, _) => String::new(),
        };
        let problem = format!("the history can't be saved{place}: {cause}");
        if self.shared.lock().problem.replace(problem.clone()).as_ref() != Some(&problem) {
            warn!("{problem}. The bridge runs from memory meanwhile, and a restart would lose its timers");
        }
    }

    /// Writes all that is pending, and moves it into the main file.
    pub fn close(&mut self, now: Moment) {
        (self.retry_at, self.written_at) = (self.retry_at.map(|_| now.instant), None);
        self.step(now, &BootTime::now());
        if let Some(database) = &self.database
            && let Err(error) = database.checkpoint()
        {
            info!("the history's log stays beside its file: {error}");
        }
    }
}
