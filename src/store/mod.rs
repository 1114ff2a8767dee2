//! All SQL. One body of each query serves SQLite and Postgres; `backend.rs` holds what differs.

mod attempts;
mod backend;
mod changes;
mod jobs;
mod open;
mod outages;
mod queue;
mod revisions;
mod tickets;
mod unmatched;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use attempts::{Checkpoint, Ending, Standing};
pub(crate) use changes::Watch;
pub(crate) use jobs::{JobFilter, JobRow, NewJob, Status};
pub(crate) use open::DatabaseUrl;
pub(crate) use outages::{OutageFilter, OutageRow, OutageScope};
pub(crate) use queue::{Claim, Lane, Slot};
pub(crate) use revisions::{NewRevision, RevisionRow, StoredPlan};
pub(crate) use unmatched::{KEPT_UNMATCHED_ALERTS, UnmatchedRow};

/// Microseconds since 1970.
pub(crate) type Micros = i64;

pub(crate) fn now() -> Micros {
    jiff::Timestamp::now().as_microsecond()
}

/// A database that hangs counts as away after this long.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub(crate) struct Store {
    database: Database,
    changes: Arc<changes::Changes>,
}

#[derive(Clone)]
enum Database {
    Sqlite {
        /// One connection, so that writers queue here instead of sleeping on SQLite's lock.
        writer: Arc<tokio::sync::Mutex<sqlx::SqliteConnection>>,
        readers: sqlx::SqlitePool,
        /// Keeps other processes out for as long as it is open.
        _lock: Arc<std::fs::File>,
    },
    Postgres(sqlx::PgPool),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    /// Worth trying again.
    #[error("the database is not available: {0}")]
    Unavailable(String),
    #[error("database error: {0}")]
    Broken(String),
}

pub(crate) type StoreResult<T> = Result<T, StoreError>;

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error;
        let lasting = match &error {
            // The SQLSTATE classes of bad data, broken constraints and bad statements.
            Error::Database(error) => error.code().is_some_and(|code| {
                code.len() == 5
                    && ["22", "23", "42", "54"].iter().any(|class| code.starts_with(class))
            }),
            Error::ColumnDecode { .. } | Error::ColumnNotFound(_) | Error::Decode(_) => true,
            _ => false,
        };
        if lasting { Self::Broken(error.to_string()) } else { Self::Unavailable(error.to_string()) }
    }
}

async fn patiently<T>(work: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
    let silent = |_| Err(StoreError::Unavailable(format!("no answer within {PATIENCE:?}")));
    tokio::time::timeout(PATIENCE, work).await.unwrap_or_else(silent)
}

/// Awaits `$query`, written once for either kind of `$pool`.
macro_rules! read {
    ($store:expr, $pool:ident => $query:expr) => {
        $crate::store::patiently(async {
            Ok(match &$store.database {
                $crate::store::Database::Sqlite { readers: $pool, .. } => $query.await?,
                $crate::store::Database::Postgres($pool) => $query.await?,
            })
        })
        .await
    };
}
use read;

/// Runs `$body` in a transaction and commits it. A `return` or `?` in the body rolls it back.
macro_rules! write_in {
    ($store:expr, $connection:ident => $body:expr) => {
        match &$store.database {
            // No time limit: a commit that came late would leave a claim that nobody knows of.
            $crate::store::Database::Sqlite { writer, .. } => async {
                let mut writer = writer.lock().await;
                let begin = sqlx::Connection::begin_with(&mut *writer, "BEGIN IMMEDIATE");
                $crate::store::write_in!(@ begin, $connection => $body)
            }
            .await,
            $crate::store::Database::Postgres(pool) => {
                let work = async { $crate::store::write_in!(@ pool.begin(), $connection => $body) };
                $crate::store::patiently(work).await
            }
        }
    };
    (@ $begin:expr, $connection:ident => $body:expr) => {{
        let mut transaction = $begin.await?;
        let $connection = &mut *transaction;
        let value = $body;
        transaction.commit().await?;
        $crate::store::StoreResult::Ok(value)
    }};
}
use write_in;

impl Store {
    pub(crate) async fn ping(&self) -> StoreResult<()> {
        read!(self, pool => sqlx::query_scalar::<_, i32>("SELECT 1").fetch_one(pool)).map(drop)
    }
}
