//! All SQL. One body of each query serves SQLite and Postgres; `backend.rs` holds what differs.

mod attempts;
mod backend;
mod bookings;
mod changes;
mod error;
mod jobs;
mod open;
mod outages;
mod queue;
mod revisions;
mod space;
mod tickets;
mod unmatched;
mod url;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::url::DatabaseUrl;
pub(crate) use attempts::{Checkpoint, Ending, Standing};
pub(crate) use changes::Watch;
pub(crate) use error::{StoreError, StoreResult};
pub(crate) use jobs::{JobFilter, JobRow, NewJob, Status};
pub(crate) use outages::{OutageFilter, OutageRow, OutageScope};
pub(crate) use queue::{Claim, Lane, Slot};
pub(crate) use revisions::{EditedInstance, Kept, NewRevision, RevisionRow, StoredPlan};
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
        reserve: Arc<space::Reserve>,
        /// Keeps other processes out for as long as it is open.
        _lock: Arc<std::fs::File>,
    },
    Postgres(sqlx::PgPool),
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
    async fn ping(&self) -> StoreResult<()> {
        read!(self, pool => sqlx::query_scalar::<_, i32>("SELECT 1").fetch_one(pool)).map(drop)
    }
}
