//! The SQLite file: who may open it, and what becomes of a change that fails.
//!
//! It uses a rollback journal, so the file alone holds all that is committed, and a transaction can
//! claim its space on the disk before the model is touched. The lock is held until the process ends.

use std::fs::{File, TryLockError};
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::StateError;
use super::entry::Entry;
use super::group::{FORMAT, Group, checksum};
pub(super) use super::group::{Prepared, RowId};
use super::lock::{Lock, VFS};

/// "Grad", which is SQLite's `application_id`.
const APPLICATION: u32 = 0x4772_6164;
const HEADER_BYTES: u64 = 100;
const IN_USE: &str = "another process is using it";

/// An id is never used twice, so one that is remembered names the same update or none.
const SCHEMA: &str = "CREATE TABLE updates (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    key TEXT UNIQUE,
    entry TEXT NOT NULL,
    checksum INTEGER NOT NULL
) STRICT";

pub(super) struct Store {
    connection: Connection,
    name: String,
    group: Group,
    /// Why changes that the model has could not be kept. Nothing is committed after that.
    fault: Option<rusqlite::Error>,
    /// After the connection, so that it is dropped last.
    _lock: Lock,
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("it is damaged ({cause}); restore a copy, or move it away to start afresh")
}

fn explain(error: rusqlite::Error) -> String {
    use ErrorCode::{DatabaseBusy, DatabaseCorrupt, DatabaseLocked, NotADatabase, Unknown};
    match error.sqlite_error_code() {
        Some(DatabaseBusy | DatabaseLocked) => IN_USE.to_owned(),
        Some(DatabaseCorrupt | NotADatabase | Unknown) | None => damaged(error),
        Some(_) => error.to_string(),
    }
}

/// Refuses what is not ours from its first bytes, because SQLite may write to a database, to finish
/// its journal, as soon as it opens it.
fn inspect(path: &Path) -> Result<(), String> {
    match path.metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        Ok(metadata) if !metadata.is_file() => return Err("it is not a file".to_owned()),
        _ => {}
    }
    let mut header = Vec::new();
    File::open(path)
        .and_then(|file| file.take(HEADER_BYTES).read_to_end(&mut header))
        .map_err(|error| error.to_string())?;
    let field = |at: usize| Some(u32::from_be_bytes(*header.get(at..)?.first_chunk()?));
    match (field(68), field(60)) {
        _ if header.is_empty() => Ok(()),
        _ if !header.starts_with(b"SQLite format 3\0") => {
            Err("it is not a state file, or its start is damaged".to_owned())
        }
        (Some(APPLICATION), Some(FORMAT)) => Ok(()),
        (Some(APPLICATION), Some(format)) if format > FORMAT => Err(format!(
            "it has format {format}, from a newer Gradus; this one reads format {FORMAT}"
        )),
        (Some(APPLICATION) | None, _) => Err(damaged("its header is not whole")),
        _ => Err("it is the database of some other program".to_owned()),
    }
}

fn lock(path: &Path) -> Result<Lock, String> {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    Lock::take(path).map_err(|error| match error {
        TryLockError::WouldBlock => IN_USE.to_owned(),
        TryLockError::Error(error) => match error.kind() {
            PermissionDenied | ReadOnlyFilesystem if path.exists() => "it is read-only".to_owned(),
            _ => error.to_string(),
        },
    })
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE
        | OpenFlags::SQLITE_OPEN_CREATE
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    // Behind a folder, `:memory:` and `file:...` are names like any other.
    let path = Path::new(".").join(path);
    let connection = match VFS {
        Some(vfs) => Connection::open_with_flags_and_vfs(path, flags, vfs),
        None => Connection::open_with_flags(path, flags),
    }?;
    connection.busy_timeout(Duration::ZERO)?;
    connection.execute_batch(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON;
         PRAGMA journal_size_limit = 1048576; PRAGMA cache_size = -65536;
         PRAGMA trusted_schema = OFF; BEGIN EXCLUSIVE",
    )?;
    let marks: u32 = connection.query_row("PRAGMA application_id", [], |row| row.get(0))?;
    if marks != APPLICATION {
        connection.execute_batch(&format!(
            "PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {FORMAT}; {SCHEMA}"
        ))?;
    }
    connection.execute_batch("COMMIT")?;
    Ok(connection)
}

fn read(connection: &Connection) -> Result<Vec<(RowId, Entry)>, String> {
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0)).map_err(explain)?;
    if verdict != "ok" {
        return Err(damaged(verdict.lines().last().unwrap_or_default()));
    }
    let mut select = connection
        .prepare("SELECT id, entry, checksum FROM updates ORDER BY id")
        .map_err(explain)?;
    let rows =
        select.query_map([], |row| <(RowId, String, u32)>::try_from(row)).map_err(explain)?;
    rows.map(|row| {
        let (id, text, sum) = row.map_err(explain)?;
        let entry = serde_json::from_str(&text).ok().filter(|_| checksum(&text) == sum);
        entry.map(|entry| (id, entry)).ok_or_else(|| damaged(format!("row {id} has been altered")))
    })
    .collect()
}

impl Store {
    pub(super) fn open(path: &Path) -> Result<(Store, Vec<(RowId, Entry)>), StateError> {
        let name = path.display().to_string().escape_debug().to_string();
        let refuse =
            |cause| StateError::Refused(format!("cannot use the state file `{name}`: {cause}"));
        inspect(path).map_err(refuse)?;
        let _lock = lock(path).map_err(refuse)?;
        let connection = connect(path).map_err(explain).map_err(refuse)?;
        let entries = read(&connection).map_err(refuse)?;
        // WAL mode is a property of the file, so another program may have left it on.
        let mode: rusqlite::Result<String> =
            connection.query_row("PRAGMA journal_mode = DELETE", [], |row| row.get(0));
        match mode.map_err(explain).map_err(refuse)?.as_str() {
            "delete" => Ok((
                Store { connection, name, group: Group::default(), fault: None, _lock },
                entries,
            )),
            mode => Err(refuse(format!("it cannot be taken out of the journal mode `{mode}`"))),
        }
    }

    /// Writes a change, and keeps it for the next commit if `apply` then succeeds. By the time that
    /// `apply` is called, committing the change needs no more space on the disk.
    pub(super) fn change<T, U>(
        &mut self,
        write: impl FnOnce(&Prepared<'_>) -> rusqlite::Result<T>,
        apply: impl FnOnce() -> Result<U, StateError>,
    ) -> Result<(T, U), StateError> {
        self.check()?;
        let prepared = self.group.prepare(&self.connection, write).map_err(|error| {
            let name = &self.name;
            StateError::Refused(format!("cannot write to `{name}`, so nothing changed: {error}"))
        });
        let outcome = prepared.and_then(|(written, writes)| {
            let applied = apply()?;
            self.group.accept(writes);
            Ok((written, applied))
        });
        if outcome.is_err() {
            self.fault = self.group.take_back(&self.connection).err();
            self.check()?;
        }
        outcome
    }

    /// Makes every change so far durable.
    pub(super) fn commit(&mut self) -> Result<(), StateError> {
        self.check()?;
        self.fault = self.group.commit(&self.connection).err();
        self.check()
    }

    fn check(&self) -> Result<(), StateError> {
        self.fault.as_ref().map_or(Ok(()), |error| {
            Err(StateError::Diverged(format!(
                "stopping, because the last update could not be committed to `{}`: {error}",
                self.name
            )))
        })
    }

    /// Keeps the items whose rows are still there.
    pub(super) fn retain_present<T>(
        &self,
        items: &mut Vec<T>,
        row: impl Fn(&T) -> RowId,
    ) -> Result<(), StateError> {
        let is_present = |item: &T| {
            self.connection
                .prepare_cached("SELECT 1 FROM updates WHERE id = ?")?
                .exists([row(item)])
        };
        let found: rusqlite::Result<Vec<bool>> = items.iter().map(is_present).collect();
        let mut found = found
            .map_err(|error| StateError::Refused(format!("cannot read `{}`: {error}", self.name)))?
            .into_iter();
        items.retain(|_| found.next() == Some(true));
        Ok(())
    }
}
