//! Loads the configuration: at the start, at a reload, and again while a password's file is missing.

use std::path::Path;
use std::sync::Arc;

use tracing::{info, warn};

use super::Failure;
use crate::config::{Config, DEFAULT_FILE, Draft, Unread, flags};
use crate::text::InputError;
use crate::ups::UpsSettings;

/// What the bridge's configuration was made from.
pub struct Source {
    draft: Arc<Draft>,
    /// The files that an output or a login waits for.
    unread: Vec<Unread>,
    /// The default file could not be used, so flags and variables stand alone.
    has_skipped_file: bool,
}

pub fn draft(flags: &flags::Bridge) -> Result<Draft, Failure> {
    let advice = "give --config FILE, or --device, --mapping and --mqtt (or UPSBRIDGE_DEVICE and so on); `upsbridge scan` finds the settings";
    flags.clone().draft(Path::new(DEFAULT_FILE))?.ok_or_else(|| Failure::WrongCall(advice.into()))
}

impl Source {
    /// Serves all that it safely can, because nobody may be watching.
    pub fn at_start(flags: &flags::Bridge) -> Result<(Self, Config), Failure> {
        Self::load(flags, Vec::new(), true)
    }

    /// Refuses what would close an output that is running.
    pub fn reload(&self, flags: &flags::Bridge, running: Vec<Arc<UpsSettings>>) -> Result<(Self, Config), Failure> {
        let (source, config) = Self::load(flags, running, self.has_skipped_file)?;
        // With flags that name a device, it would otherwise go on without all that the default file said.
        if source.draft.place == flags::place() && self.draft.place != flags::place() {
            return Err(self
                .draft
                .place
                .error("the file is gone; put it back, or restart the bridge to do without it")
                .into());
        }
        self.refuse_newly_unread(&config)?;
        Ok((source, config))
    }

    /// Reads the passwords and certificates again, and nothing else. `None` unless a file has come.
    pub fn retry(&self, running: Vec<Arc<UpsSettings>>) -> Result<Option<(Self, Config)>, Failure> {
        let config = self.draft.with_outputs(running)?;
        let has_come = |old: &&Unread| config.unread.iter().all(|new| new.path != old.path);
        let Some(come) = self.unread.iter().find(has_come) else { return Ok(None) };
        self.refuse_newly_unread(&config)?;
        info!("{} can be read now", come.path.display());
        Ok(Some((Self { draft: self.draft.clone(), unread: config.unread.clone(), ..*self }, config)))
    }

    pub fn is_waiting(&self) -> bool {
        !self.unread.is_empty()
    }

    fn refuse_newly_unread(&self, config: &Config) -> Result<(), InputError> {
        let was_served = |new: &&Unread| self.unread.iter().all(|old| old.holds_up != new.holds_up);
        config.unread.iter().find(was_served).map_or(Ok(()), |lost| Err(lost.error.clone()))
    }

    fn load(
        flags: &flags::Bridge,
        running: Vec<Arc<UpsSettings>>,
        may_skip_file: bool,
    ) -> Result<(Self, Config), Failure> {
        let check = |draft: Draft, has_skipped_file| {
            let draft = Draft { running: running.clone(), ..draft };
            // First, since they may explain an error.
            draft.warnings.iter().for_each(|warning| warn!("{warning}"));
            let config = draft.check_for_run()?;
            Ok((Self { draft: Arc::new(draft), unread: config.unread.clone(), has_skipped_file }, config))
        };
        draft(flags).and_then(|draft| check(draft, false)).or_else(|fault: Failure| {
            let alone = may_skip_file.then(|| flags.clone().without_default_file(Path::new(DEFAULT_FILE), &fault));
            let Some(alone) = alone.transpose()?.flatten() else { return Err(fault) };
            check(alone, true)
        })
    }
}
