//! Group commit: the changes of several updates share one SQLite transaction, and one wait for the disk.
//!
//! SQLite may answer a full disk by rolling the whole transaction back. So the writes of the accepted
//! updates are remembered, and an update is taken back by starting again from those.

use std::cell::RefCell;

use rusqlite::{Connection, Result, params};

use super::entry::Entry;

/// The version of the stored format, which is SQLite's `user_version`.
pub(super) const FORMAT: u32 = 1;

pub(super) type RowId = i64;

pub(super) enum Write {
    Put { row: RowId, key: Option<String>, text: String },
    Delete(RowId),
    DeleteKey(String),
}

/// The transaction that is open, if one is.
#[derive(Default)]
pub(super) struct Group {
    accepted: Vec<Write>,
    /// How many pages have their space in the file.
    claimed: u32,
}

/// The changes of one update, while they are written.
pub(super) struct Prepared<'a> {
    connection: &'a Connection,
    writes: RefCell<Vec<Write>>,
}

pub(super) fn checksum(text: &str) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(text.as_bytes());
    crc.sum()
}

fn pages(connection: &Connection) -> Result<u32> {
    connection.query_row("PRAGMA page_count", [], |row| row.get(0))
}

fn insert(
    connection: &Connection,
    row: Option<RowId>,
    key: Option<&str>,
    text: &str,
) -> Result<RowId> {
    connection
        .prepare_cached("INSERT OR REPLACE INTO updates VALUES (?, ?, ?, ?)")?
        .insert(params![row, key, text, checksum(text)])
}

impl Write {
    fn execute(&self, connection: &Connection) -> Result<()> {
        match self {
            Write::Put { row, key, text } => {
                insert(connection, Some(*row), key.as_deref(), text).map(drop)
            }
            Write::Delete(row) => connection
                .prepare_cached("DELETE FROM updates WHERE id = ?")?
                .execute([row])
                .map(drop),
            Write::DeleteKey(key) => connection
                .prepare_cached("DELETE FROM updates WHERE key = ?")?
                .execute([key])
                .map(drop),
        }
    }
}

impl Group {
    /// Makes changes, and claims their space. The journal takes its own as each page is changed.
    pub(super) fn prepare<T>(
        &mut self,
        connection: &Connection,
        write: impl FnOnce(&Prepared<'_>) -> Result<T>,
    ) -> Result<(T, Vec<Write>)> {
        if connection.is_autocommit() {
            // This puts the first page into the journal, which else would grow at the commit.
            connection.execute_batch(&format!("BEGIN; PRAGMA user_version = {FORMAT}"))?;
            self.claimed = pages(connection)?;
        }
        let prepared = Prepared { connection, writes: RefCell::default() };
        let written = write(&prepared)?;
        // Writing pages out waits for the disk, so it is left to the commit unless the file grows.
        let needed = pages(connection)?;
        if needed > self.claimed {
            connection.cache_flush()?;
            self.claimed = needed;
        }
        Ok((written, prepared.writes.into_inner()))
    }

    pub(super) fn accept(&mut self, mut writes: Vec<Write>) {
        self.accepted.append(&mut writes);
    }

    /// Leaves the transaction with the accepted changes alone.
    pub(super) fn take_back(&mut self, connection: &Connection) -> Result<()> {
        if !connection.is_autocommit() {
            connection.execute_batch("ROLLBACK")?;
        }
        let accepted = std::mem::take(&mut self.accepted);
        if !accepted.is_empty() {
            self.prepare(connection, |_| {
                accepted.iter().try_for_each(|it| it.execute(connection))
            })?;
        }
        self.accepted = accepted;
        Ok(())
    }

    pub(super) fn commit(&mut self, connection: &Connection) -> Result<()> {
        self.accepted = Vec::new();
        if connection.is_autocommit() { Ok(()) } else { connection.execute_batch("COMMIT") }
    }
}

impl Prepared<'_> {
    /// Stores an entry in the given row, or else in a new one, and returns the row.
    pub(super) fn put(&self, row: Option<RowId>, entry: &Entry) -> Result<RowId> {
        let text = serde_json::to_string(entry)
            .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
        let key = entry.key();
        let row = insert(self.connection, row, key.as_deref(), &text)?;
        self.writes.borrow_mut().push(Write::Put { row, key, text });
        Ok(row)
    }

    pub(super) fn has(&self, key: &str) -> Result<bool> {
        self.connection.prepare_cached("SELECT 1 FROM updates WHERE key = ?")?.exists([key])
    }

    pub(super) fn delete(&self, row: RowId) -> Result<()> {
        self.write(Write::Delete(row))
    }

    pub(super) fn delete_key(&self, key: &str) -> Result<()> {
        self.write(Write::DeleteKey(key.to_owned()))
    }

    fn write(&self, write: Write) -> Result<()> {
        write.execute(self.connection)?;
        self.writes.borrow_mut().push(write);
        Ok(())
    }
}
