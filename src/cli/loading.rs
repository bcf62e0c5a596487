//! Loads the configuration: at startup, at a reload, and again while a password or certificate file is unreadable.

use std::path::Path;
use std::sync::Arc;

use tracing::{info, warn};

use super::Failure;
use crate::config::{Config, DEFAULT_FILE, RawConfig, UnreadFile, flags};
use crate::text::InputError;
use crate::ups::UpsSettings;

/// The inputs of the running configuration, kept for reloads and retries.
pub struct ConfigSource {
    raw: Arc<RawConfig>,
    /// The files that an output or a login waits for.
    unread: Vec<UnreadFile>,
    /// The default file could not be used, so only flags and variables apply.
    has_skipped_file: bool,
}

pub fn raw_config(flags: &flags::Bridge) -> Result<RawConfig, Failure> {
    let advice = "there is no configuration; give --config FILE, or --device, --mapping and --mqtt \
                  (or UPSBRIDGE_DEVICE and so on); `upsbridge setup` writes a configuration";
    flags.clone().raw_config(Path::new(DEFAULT_FILE))?.ok_or_else(|| Failure::Usage(advice.into()))
}

impl ConfigSource {
    /// Tolerates unreadable secret files and a broken default file, because the bridge may be starting unattended.
    pub fn at_start(flags: &flags::Bridge) -> Result<(Self, Config), Failure> {
        Self::load(flags, Vec::new(), true)
    }

    /// Loads everything again. Fails if the file is gone, or if an unreadable file would disable a running output.
    pub fn reload(&self, flags: &flags::Bridge, running: Vec<Arc<UpsSettings>>) -> Result<(Self, Config), Failure> {
        let (source, config) = Self::load(flags, running, self.has_skipped_file)?;
        // With `--device`, loading succeeds without the default file, and would silently drop all its settings.
        if source.raw.place == flags::place() && self.raw.place != flags::place() {
            let cause = "the file is gone; put it back, or restart the bridge to run without it";
            return Err(self.raw.place.error(cause).into());
        }
        self.refuse_newly_unread(&config)?;
        Ok((source, config))
    }

    /// Reads the passwords and certificates again, and nothing else. `None` unless a file has become readable.
    pub fn retry(&self, running: Vec<Arc<UpsSettings>>) -> Result<Option<(Self, Config)>, Failure> {
        let config = self.raw.with_outputs(running)?;
        let is_readable = |old: &&UnreadFile| config.unread.iter().all(|new| new.path != old.path);
        let Some(file) = self.unread.iter().find(is_readable) else { return Ok(None) };
        self.refuse_newly_unread(&config)?;
        info!("{} can be read now", file.path.display());
        Ok(Some((Self { raw: self.raw.clone(), unread: config.unread.clone(), ..*self }, config)))
    }

    pub fn has_state_dir(&self) -> bool {
        self.raw.spec.state_dir.is_some()
    }

    pub fn is_waiting(&self) -> bool {
        !self.unread.is_empty()
    }

    fn refuse_newly_unread(&self, config: &Config) -> Result<(), InputError> {
        let was_served = |new: &&UnreadFile| self.unread.iter().all(|old| old.needed_by != new.needed_by);
        config.unread.iter().find(was_served).map_or(Ok(()), |lost| Err(lost.error.clone()))
    }

    fn load(
        flags: &flags::Bridge,
        running: Vec<Arc<UpsSettings>>,
        may_skip_file: bool,
    ) -> Result<(Self, Config), Failure> {
        let check = |raw: RawConfig, has_skipped_file| -> Result<_, Failure> {
            let raw = RawConfig { running: running.clone(), ..raw };
            // Log these warnings before validating, since they may explain an error.
            raw.warnings.iter().for_each(|warning| warn!("{warning}"));
            let config = raw.check_for_run()?;
            Ok((Self { raw: Arc::new(raw), unread: config.unread.clone(), has_skipped_file }, config))
        };
        let loaded = raw_config(flags).and_then(|raw| check(raw, false));
        if may_skip_file
            && let Err(fault) = &loaded
            && let Some(flags_only) = flags.clone().without_default_file(Path::new(DEFAULT_FILE), fault)?
        {
            return check(flags_only, true);
        }
        loaded
    }
}
