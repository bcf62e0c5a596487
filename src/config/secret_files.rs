//! Reads the files that hold passwords and certificates.
//!
//! Such a file may appear late at boot, or lie on a share that hangs. Only the output or login that needs it waits.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::backoff::Backoff;
use crate::text::{InputError, Located, Place, Text, read_text};

const READ_TIMEOUT: Duration = Duration::from_secs(1);
/// Each read that hangs leaks a thread. With no cap on the back-off, a file leaks fewer than 30 in ten years.
const HANG_BACKOFF: Backoff = Backoff { first: READ_TIMEOUT, max: Duration::MAX };

/// A file whose last read has timed out.
struct Hang {
    retries: u32,
    next_try: Instant,
}

static HANGING: Mutex<BTreeMap<PathBuf, Hang>> = Mutex::new(BTreeMap::new());

/// A file that is missing, empty or unreadable.
#[derive(Clone, Debug)]
pub struct UnreadFile {
    pub path: PathBuf,
    pub error: InputError,
    /// The output or login that needs the file, as messages name it.
    pub needed_by: String,
}

#[derive(Default)]
pub struct SecretFiles {
    /// The base of relative paths.
    folder: PathBuf,
    unread: RefCell<Vec<UnreadFile>>,
}

impl SecretFiles {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.into(), ..Self::default() }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn read(&self, file: &Located<Text>, limit: usize) -> Result<String, InputError> {
        read_with_time_limit(self.folder.join(&file.0), limit)
            .map_err(|error| self.note_unread(file, error.to_string()))
    }

    pub fn note_unread(&self, file: &Located<Text>, cause: String) -> InputError {
        let error = file.place.error(cause);
        let unread = UnreadFile { path: self.folder.join(&file.0), error: error.clone(), needed_by: String::new() };
        self.unread.borrow_mut().push(unread);
        error
    }

    /// Runs `load`. If that fails on an unreadable file, records who needs the file and returns `None`, not the error.
    pub fn or_wait<T>(
        &self,
        needed_by: &str,
        load: impl FnOnce() -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        let known = self.unread.borrow().len();
        let loaded = load();
        match self.unread.borrow_mut().get_mut(known) {
            Some(unread) if loaded.is_err() => {
                unread.needed_by = needed_by.into();
                Ok(None)
            }
            _ => loaded.map(Some),
        }
    }

    pub fn into_unread(self) -> Vec<UnreadFile> {
        self.unread.into_inner()
    }
}

fn hanging() -> MutexGuard<'static, BTreeMap<PathBuf, Hang>> {
    HANGING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reads on a separate thread, because a read that hangs can't be cancelled.
fn read_with_time_limit(path: PathBuf, limit: usize) -> Result<String, InputError> {
    let place = Place::whole(&path.to_string_lossy());
    let timed_out = || {
        place.error(format!(
            "the file was not read within {} s; check the disk or share that it is on",
            READ_TIMEOUT.as_secs()
        ))
    };
    if hanging().get(&path).is_some_and(|hang| Instant::now() < hang.next_try) {
        return Err(timed_out());
    }
    let ((sender, receiver), own_path) = (mpsc::channel(), path.clone());
    let read = move || {
        let text = read_text(&own_path, limit);
        hanging().remove(&own_path);
        let _nobody_waits = sender.send(text);
    };
    std::thread::Builder::new().spawn(read).map_err(|error| place.error(format!("can't read the file: {error}")))?;
    receiver.recv_timeout(READ_TIMEOUT).unwrap_or_else(|_| {
        let mut hanging = hanging();
        let retries = hanging.get(&path).map_or(0, |hang| hang.retries + 1);
        hanging.insert(path, Hang { retries, next_try: Instant::now() + HANG_BACKOFF.delay(retries) });
        Err(timed_out())
    })
}
