//! The SQLite file: opens it, migrates it, and writes to it.

use std::fs::{OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::types::Value as SqlValue;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params, params_from_iter};
use tracing::warn;

use super::boot::BootTime;
use super::lists;
use super::pending::{Pending, PendingUps, StateRow};
use crate::ups::history::{Resolution, SERIES, Sample};

/// Each takes the schema from the version that is its position to the next. Never edit one that has been released.
const MIGRATIONS: [&str; 3] =
    [include_str!("migrations/1.sql"), include_str!("migrations/2.sql"), include_str!("migrations/3.sql")];
/// Marks the file as ours: "UPSb".
const APPLICATION_ID: i32 = 0x5550_5362;
/// How long to wait for another program that is writing to the file, such as `forget`.
const BUSY_TIMEOUT: Duration = Duration::from_millis(500);
/// The size of the write-ahead log, in pages of 4 KiB.
const MIN_LOG_PAGES: usize = 200;
const LOG_PAGES_PER_UPS: usize = 50;
/// The files that SQLite keeps beside a database, by what it appends to the name.
pub const SIDE_FILES: [&str; 2] = ["-wal", "-shm"];

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the file is damaged ({0})")]
    Damaged(String),
    #[error(
        "the file is from a newer release of upsbridge (format {0}), and is left untouched; use that release, or move the file away"
    )]
    Newer(i64),
    #[error("{0}")]
    Unavailable(String),
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Damaged(error.to_string()),
            Some(ErrorCode::DiskFull) => Self::Unavailable("the disk is full; free some space".into()),
            Some(ErrorCode::ReadOnly) => {
                Self::Unavailable("the file or its disk is read-only; make it writable".into())
            }
            Some(ErrorCode::DatabaseBusy) => Self::Unavailable("another program has locked the file; close it".into()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Unavailable(format!("{error}; set `state_dir` to a folder that this user may write to"))
    }
}

pub struct Database {
    pub(super) connection: Connection,
    path: PathBuf,
    /// The device and inode of the file that is open, and of its write-ahead log.
    identity: [Option<(u64, u64)>; 2],
}

impl Database {
    /// Opens the bridge's own file, and creates or migrates it if needed.
    pub fn open(path: &Path) -> Result<Self, Error> {
        // SQLite would create the file readable by all. It gives its side files the same mode as this one.
        match OpenOptions::new().write(true).create_new(true).mode(0o600).open(path) {
            Err(error) if !path.exists() => return Err(error.into()),
            _ => {}
        }
        let mut database = Self::connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        let version = database.version()?;
        for suffix in [""].into_iter().chain(SIDE_FILES) {
            // A file that was restored from a backup may be readable by all.
            let _may_be_absent_or_read_only = make_private(&with_suffix(path, suffix));
        }
        // With a write-ahead log, a commit costs one sync, and `history` can read while the bridge writes.
        database.connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 2000000",
        )?;
        for (done, migration) in MIGRATIONS.iter().enumerate().skip(version) {
            let stamp = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {}", done + 1);
            database.connection.execute_batch(&format!("BEGIN IMMEDIATE; {migration}; {stamp}; COMMIT"))?;
        }
        database.check_tables()?;
        if version < MIGRATIONS.len() {
            database.checkpoint()?;
        }
        // The log may not have existed before.
        database.identity = identity_of(path);
        Ok(database)
    }

    /// Opens a file that a bridge may be using. `None` if the bridge has yet to fill it.
    pub fn open_existing(path: &Path, may_write: bool) -> Result<Option<Self>, Error> {
        let flags = if may_write { OpenFlags::SQLITE_OPEN_READ_WRITE } else { OpenFlags::SQLITE_OPEN_READ_ONLY };
        let database = Self::connect(path, flags)?;
        Ok((database.version()? > 0).then_some(database))
    }

    fn connect(path: &Path, flags: OpenFlags) -> Result<Self, Error> {
        if std::fs::metadata(path)?.is_dir() {
            return Err(Error::Unavailable("it is a folder, not a file; move it away".into()));
        }
        let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
        // Closing must not write, since the file may be damaged or from a newer release. This also keeps the side
        // files, without which a read-only disk can't be read.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        Ok(Self { connection, path: path.into(), identity: identity_of(path) })
    }

    /// The number of migrations that the file has had.
    fn version(&self) -> Result<usize, Error> {
        let number = |sql| self.connection.query_row(sql, [], |row| row.get::<_, i64>(0));
        let version = number("PRAGMA user_version")?;
        if version > MIGRATIONS.len() as i64 {
            return Err(Error::Newer(version));
        }
        // The cache is in KiB. The system's own cache does the rest.
        self.connection.execute_batch("PRAGMA cache_size = -64; PRAGMA temp_store = MEMORY")?;
        let is_ours = version > 0 && number("PRAGMA application_id")? == i64::from(APPLICATION_ID);
        if is_ours || (version == 0 && number("SELECT count(*) FROM sqlite_schema")? == 0) {
            return Ok(version as usize);
        }
        Err(Error::Damaged("it is not a file of upsbridge".into()))
    }

    fn check_tables(&self) -> Result<(), Error> {
        let sql = "SELECT count(*) FROM sqlite_schema WHERE name IN ('entries', 'samples', 'states', 'published', 'servers', 'lists')";
        match self.connection.query_row(sql, [], |row| row.get(0))? {
            6 => Ok(()),
            _ => Err(Error::Damaged("a table is missing".into())),
        }
    }

    /// Reads the whole file, which takes seconds on an SD card.
    pub fn check_pages(&self) -> Result<(), Error> {
        match self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0))? {
            result if result == "ok" => Ok(()),
            fault => Err(Error::Damaged(fault)),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the paths still lead to the files that are open. Writes to a file that was deleted would be lost.
    pub fn is_in_place(&self) -> bool {
        identity_of(&self.path) == self.identity
    }

    /// Saves the records of a write-ahead log that was deleted, while this connection still has it open.
    pub fn rescue_log(&self) -> Result<(), Error> {
        if identity_of(&self.path)[0] == self.identity[0] { self.checkpoint() } else { Ok(()) }
    }

    pub fn is_read_only(&self) -> bool {
        self.connection.is_readonly(rusqlite::MAIN_DB).unwrap_or(true)
    }

    /// Moves the log into the main file, so that a copy of that file alone is complete.
    pub fn checkpoint(&self) -> Result<(), Error> {
        Ok(self.connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?)
    }

    /// Writes all of `pending` or nothing.
    pub fn write(&self, pending: &Pending) -> Result<(), Error> {
        // A checkpoint writes each changed page a second time, so the log must hold several writes of all UPSs.
        let log_pages = MIN_LOG_PAGES + LOG_PAGES_PER_UPS * pending.upss.len();
        self.connection.execute_batch(&format!("PRAGMA wal_autocheckpoint = {log_pages}"))?;
        let transaction = self.connection.unchecked_transaction()?;
        for (id, ups) in &pending.upss {
            self.write_entries(id, ups)?;
            self.write_samples(id, ups)?;
            if let Some(StateRow { source, saved, state }) = ups.state.as_deref() {
                let json = serde_json::to_string(state).unwrap_or_default();
                let row = params![id, source, saved.id.as_deref(), saved.uptime.as_millis() as i64, json];
                transaction.execute("INSERT OR REPLACE INTO states VALUES (?, ?, ?, ?, ?)", row)?;
            }
        }
        for (place, json) in &pending.published {
            let sql = "INSERT INTO published VALUES (?1, ?2) ON CONFLICT DO UPDATE SET json = ?2 WHERE json != ?2";
            transaction.execute(sql, params![place, &**json])?;
        }
        if let Some((saved, json)) = &pending.servers {
            let row = params![saved.id.as_deref(), saved.uptime.as_millis() as i64, &**json];
            transaction.execute("INSERT OR REPLACE INTO servers VALUES (1, ?, ?, ?)", row)?;
        }
        for (owner, list) in &pending.lists {
            lists::write(&transaction, owner, list)?;
        }
        Ok(transaction.commit()?)
    }

    fn write_entries(&self, id: &str, ups: &PendingUps) -> Result<(), Error> {
        for entry in ups.entries.values().flat_map(|entries| entries.values()) {
            let row = params![id, entry.kind.as_str(), entry.key, entry.time.as_millisecond(), &*entry.json];
            self.connection.execute("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?)", row)?;
        }
        Ok(())
    }

    fn write_samples(&self, id: &str, ups: &PendingUps) -> Result<(), Error> {
        let sql = format!("INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?{})", ", ?, ?, ?".repeat(SERIES.len()));
        let mut insert = self.connection.prepare(&sql)?;
        for (resolution, samples) in &ups.samples {
            for (start, sample) in samples {
                if let Some(sample) = sample {
                    insert.execute(params_from_iter(sample_row(id, sample)))?;
                } else {
                    let sql = "DELETE FROM samples WHERE ups = ? AND step = ? AND start = ?";
                    self.connection.execute(sql, params![id, step_of(*resolution), start])?;
                }
            }
        }
        Ok(())
    }

    pub fn state(&self, id: &str) -> Result<Option<StateRow>, Error> {
        let sql = "SELECT source, boot_id, uptime, json FROM states WHERE ups = ?";
        let row = self.connection.query_row(sql, [id], |row| <(String, Option<String>, i64, String)>::try_from(row));
        let Some((source, boot_id, uptime, json)) = row.optional()? else { return Ok(None) };
        let saved = boot_time(boot_id, uptime);
        let state = serde_json::from_str(&json);
        let state = state.inspect_err(|error| warn!("the saved state of `{id}` is damaged, and is not used: {error}"));
        Ok(state.ok().map(|state| StateRow { source, saved, state }))
    }

    /// When the servers' state was saved, and its JSON.
    pub fn servers(&self) -> Result<Option<(BootTime, String)>, Error> {
        let read = |row: &rusqlite::Row<'_>| Ok((boot_time(row.get(0)?, row.get(1)?), row.get(2)?));
        Ok(self.connection.query_row("SELECT boot_id, uptime, json FROM servers", [], read).optional()?)
    }

    /// The id and the source of each UPS that has a saved state.
    pub fn upss(&self) -> Result<Vec<(String, String)>, Error> {
        let mut select = self.connection.prepare("SELECT ups, source FROM states")?;
        Ok(select.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?)
    }

    pub fn rename(&self, old: &str, new: &str) -> Result<(), Error> {
        let transaction = self.connection.unchecked_transaction()?;
        for table in ["entries", "samples", "states"] {
            transaction.execute(&format!("UPDATE OR REPLACE {table} SET ups = ? WHERE ups = ?"), [new, old])?;
        }
        Ok(transaction.commit()?)
    }

    pub fn published(&self, place: &str) -> Result<Option<String>, Error> {
        let sql = "SELECT json FROM published WHERE place = ?";
        Ok(self.connection.query_row(sql, [place], |row| row.get(0)).optional()?)
    }

    pub fn remove_published(&self, place: &str) -> Result<(), Error> {
        self.connection.execute("DELETE FROM published WHERE place = ?", [place])?;
        Ok(())
    }
}

fn boot_time(boot_id: Option<String>, uptime: i64) -> BootTime {
    BootTime { id: boot_id.map(Into::into), uptime: Duration::from_millis(uptime.unsigned_abs()) }
}

/// The value of the column `step`.
pub fn step_of(resolution: Resolution) -> i64 {
    resolution.milliseconds() / 1000
}

/// Two decimals are more than any UPS gives.
pub fn rounded(value: f32) -> f64 {
    (f64::from(value) * 100.0).round() / 100.0
}

fn sample_row(id: &str, sample: &Sample) -> impl Iterator<Item = SqlValue> {
    let head = [id.to_string().into(), step_of(sample.resolution).into(), sample.start.into(), sample.end.into()];
    let values = sample.values.iter().flat_map(|spread| match spread {
        Some(spread) => [spread.low, spread.mean, spread.high].map(|value| SqlValue::Real(rounded(value))),
        None => [const { SqlValue::Null }; 3],
    });
    head.into_iter().chain(values)
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn identity_of(path: &Path) -> [Option<(u64, u64)>; 2] {
    let metadata = |suffix| std::fs::metadata(with_suffix(path, suffix)).ok();
    ["", "-wal"].map(|suffix| metadata(suffix).map(|file| (file.dev(), file.ino())))
}

fn make_private(path: &Path) -> io::Result<()> {
    let mode = std::fs::metadata(path)?.permissions().mode();
    if mode & 0o077 == 0 { Ok(()) } else { std::fs::set_permissions(path, Permissions::from_mode(mode & 0o700)) }
}
