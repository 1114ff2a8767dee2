//! Whether the database can take writes, and deleting from SQLite when its disk is full.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sqlx::{PgPool, SqliteConnection};
use tokio::sync::Mutex;

use super::{Database, Store, StoreError, StoreResult, patiently};

/// As large as SQLite lets its log grow before it folds the log into the database.
const RESERVE_BYTES: u64 = 4 << 20;
/// A disk with less room than this counts as full. A small job takes about a tenth of it.
const LEAST_ROOM_BYTES: u64 = 512 << 10;

/// A file that only takes up space. SQLite must write to its log even to delete, so on a full disk
/// this space is given up for the deletion.
pub(super) struct Reserve {
    path: PathBuf,
    /// Held while the file is changed, or is meant to stay released.
    turn: Mutex<()>,
}

impl Reserve {
    pub(super) fn at(path: PathBuf) -> Self {
        Self { path, turn: Mutex::default() }
    }

    pub(super) async fn release(&self) {
        let path = self.path.clone();
        // It may not exist, which is as good.
        drop(tokio::task::spawn_blocking(move || fs::remove_file(path)).await);
    }

    /// Takes as much of the reserve as there is room for. Succeeds if there is room beyond it.
    pub(super) async fn fill(&self) -> io::Result<()> {
        let path = self.path.clone();
        tokio::task::spawn_blocking(move || fill(&path)).await?
    }
}

fn fill(path: &Path) -> io::Result<()> {
    let mut file = File::options().create(true).append(true).open(path)?;
    let missing = (RESERVE_BYTES + LEAST_ROOM_BYTES).saturating_sub(file.metadata()?.len());
    // Zeros would take no room on a file system that compresses.
    let mut filler = vec![0; missing as usize];
    fastrand::fill(&mut filler);
    let written = file.write_all(&filler);
    file.set_len(file.metadata()?.len().min(RESERVE_BYTES))?;
    written
}

/// Folds SQLite's log into the database, and gives the log's space back to the disk.
pub(super) async fn empty_log(writer: &Mutex<SqliteConnection>) {
    let fold = sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)");
    if let Err(error) = fold.execute(&mut *writer.lock().await).await {
        tracing::warn!(%error, "the log stays beside the database");
    }
}

/// A standby refuses even to create a table that exists. The rows need new pages, which a full
/// disk refuses; they go at the commit, and leave nothing to vacuum.
async fn write_to_postgres(pool: &PgPool) -> StoreResult<()> {
    const INSUFFICIENT_PRIVILEGE: &str = "42501";
    let probe = sqlx::raw_sql(
        "SET LOCAL client_min_messages = warning; \
         CREATE TEMPORARY TABLE IF NOT EXISTS write_probe (filler integer) ON COMMIT DELETE ROWS; \
         INSERT INTO write_probe SELECT generate_series(1, 2000)",
    );
    match probe.execute(pool).await {
        // Postgres looks at rights only once it knows that it may write.
        Err(sqlx::Error::Database(error))
            if error.code().as_deref() == Some(INSUFFICIENT_PRIVILEGE) =>
        {
            Ok(())
        }
        outcome => Ok(outcome.map(drop)?),
    }
}

impl Store {
    /// Fails while the database is away, read-only or out of room.
    pub(crate) async fn check_writable(&self) -> StoreResult<()> {
        let (writer, reserve) = match &self.database {
            Database::Postgres(pool) => return patiently(write_to_postgres(pool)).await,
            Database::Sqlite { writer, reserve, .. } => (writer, reserve),
        };
        self.ping().await?;
        let _turn = reserve.turn.lock().await;
        if reserve.fill().await.is_ok() {
            return Ok(());
        }
        empty_log(writer).await;
        reserve.fill().await.map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                StoreError::Full(error.to_string())
            }
            _ => StoreError::Unavailable(error.to_string()),
        })
    }

    /// Runs `deletion`; on SQLite with a full disk, once more in the room of the reserve.
    pub(super) async fn making_room<T, F: Future<Output = StoreResult<T>>>(
        &self,
        deletion: impl Fn() -> F,
    ) -> StoreResult<T> {
        match (deletion().await, &self.database) {
            (Err(StoreError::Full(_)), Database::Sqlite { writer, reserve, .. }) => {
                let _turn = reserve.turn.lock().await;
                reserve.release().await;
                let outcome = deletion().await;
                empty_log(writer).await;
                // Else other writes would use up what the next deletion needs.
                reserve.fill().await.ok();
                outcome
            }
            (outcome, _) => outcome,
        }
    }
}
