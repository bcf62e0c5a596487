//! Reads the files that hold passwords and certificates.
//!
//! Such a file may appear late at boot, or lie on a share that hangs. Only the output or login that needs it waits.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::text::{InputError, Located, Place, Text, read_text};

const PATIENCE: Duration = Duration::from_secs(1);

/// For each file that hangs: when a read first timed out, and when the next may start.
static HANGING: Mutex<BTreeMap<PathBuf, (Instant, Instant)>> = Mutex::new(BTreeMap::new());

/// A file that is missing, empty or unreadable.
#[derive(Clone, Debug)]
pub struct Unread {
    pub path: PathBuf,
    pub error: InputError,
    /// What waits for it, as in "the page".
    pub holds_up: String,
}

#[derive(Default)]
pub struct SecretFiles {
    /// What relative paths start from.
    folder: PathBuf,
    unread: RefCell<Vec<Unread>>,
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
        let unread = Unread { path: self.folder.join(&file.0), error: error.clone(), holds_up: String::new() };
        self.unread.borrow_mut().push(unread);
        error
    }

    /// Gives `None` in place of the error if `load` fails for want of a file.
    pub fn or_wait<T>(
        &self,
        holds_up: &str,
        load: impl FnOnce() -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        let known = self.unread.borrow().len();
        let loaded = load();
        match self.unread.borrow_mut().get_mut(known) {
            Some(unread) if loaded.is_err() => {
                unread.holds_up = holds_up.into();
                Ok(None)
            }
            _ => loaded.map(Some),
        }
    }

    pub fn into_unread(self) -> Vec<Unread> {
        self.unread.into_inner()
    }
}

fn hanging() -> MutexGuard<'static, BTreeMap<PathBuf, (Instant, Instant)>> {
    HANGING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A read that hangs can't be stopped, so it has a thread of its own. The pause before the next doubles each time,
/// which keeps those threads under 30 in ten years.
fn read_with_time_limit(path: PathBuf, limit: usize) -> Result<String, InputError> {
    let place = Place::whole(&path.to_string_lossy());
    let hangs = || {
        place.error(format!(
            "the file was not read within {} s; check the disk or share that it is on",
            PATIENCE.as_secs()
        ))
    };
    if hanging().get(&path).is_some_and(|(_, next_try)| Instant::now() < *next_try) {
        return Err(hangs());
    }
    let ((sender, receiver), own_path) = (mpsc::channel(), path.clone());
    let read = move || {
        let text = read_text(&own_path, limit);
        hanging().remove(&own_path);
        let _nobody_waits = sender.send(text);
    };
    std::thread::Builder::new().spawn(read).map_err(|error| place.error(format!("can't read the file: {error}")))?;
    receiver.recv_timeout(PATIENCE).unwrap_or_else(|_| {
        let (now, mut hanging) = (Instant::now(), hanging());
        let since = hanging.get(&path).map_or(now, |(since, _)| *since);
        hanging.insert(path, (since, now + PATIENCE.max(now - since)));
        Err(hangs())
    })
}
