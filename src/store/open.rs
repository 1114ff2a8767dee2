//! Connects to a database and brings its tables up to date.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};

use super::space::{Reserve, empty_log};
use super::{Database, DatabaseUrl, Store, changes};

/// How long a request waits for a Postgres connection before it is answered with 503.
const CONNECTION_WAIT: Duration = Duration::from_secs(3);
const SQLITE_READERS: u32 = 4;
/// "taktd" in ASCII.
const MIGRATION_LOCK: i64 = 0x0074_616b_7464;

type Failure = Box<dyn std::error::Error + Send + Sync>;

impl Store {
    /// `connections` limits the Postgres pool.
    pub(crate) async fn open(url: &DatabaseUrl, connections: u32) -> Result<Self, String> {
        let database = match url {
            DatabaseUrl::Sqlite(path) => open_sqlite(path).await,
            DatabaseUrl::Postgres(options) => open_postgres(options, connections).await,
        };
        let database = database.map_err(|error| format!("cannot open {url}: {error}"))?;
        let store = Self { database, changes: Arc::default() };
        if let Database::Postgres(pool) = &store.database {
            tokio::spawn(changes::relay(pool.clone(), store.changes.clone()));
        }
        Ok(store)
    }

    /// Folds SQLite's log into its file, so that the file alone is a whole copy.
    pub(crate) async fn close(&self) {
        if let Database::Sqlite { writer, readers, reserve, .. } = &self.database {
            readers.close().await;
            reserve.release().await;
            empty_log(writer).await;
        }
    }
}

async fn open_sqlite(path: &Path) -> Result<Database, Failure> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let lock = lock_beside(path)?;
    // After a crash on a full disk, opening needs the room too.
    let reserve = Reserve::at(beside(path, ".reserve"));
    reserve.release().await;
    let options = SqliteConnectOptions::new()
        .filename(path)
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .foreign_keys(true)
        .disable_statement_logging();
    let mut writer = options.connect().await?;
    sqlx::migrate!("migrations/sqlite").run(&mut writer).await?;
    // The lock shows that whoever was running these is gone. A job that had no company cannot
    // blame another for the crash.
    let requeue = "UPDATE jobs SET status = 'queued', version = version + 1, \
            alone = alone OR (SELECT count(*) FROM jobs WHERE status = 'running') = 1 \
        WHERE status = 'running'";
    sqlx::query(requeue).execute(&mut writer).await?;
    let readers =
        SqlitePoolOptions::new().max_connections(SQLITE_READERS).test_before_acquire(false);
    let readers = readers.connect_with(options.read_only(true)).await?;
    reserve.fill().await.ok();
    Ok(Database::Sqlite {
        writer: Arc::new(writer.into()),
        readers,
        reserve: Arc::new(reserve),
        _lock: Arc::new(lock),
    })
}

/// The path of a file that belongs to the database.
fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(suffix);
    name.into()
}

/// Locks a file of its own: closing a second handle on the database would drop SQLite's locks.
fn lock_beside(path: &Path) -> Result<File, Failure> {
    let name = beside(path, ".lock");
    let file = File::options().create(true).truncate(false).write(true).open(name)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err("another taktd process is using it. SQLite serves one \
            process; to run several, use Postgres: --database-url postgres://…"
                .into())
        }
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

async fn open_postgres(options: &PgConnectOptions, connections: u32) -> Result<Database, Failure> {
    let options = options.clone().disable_statement_logging();
    // A pool would report a refusal only as its own time-out.
    let mut guard = tokio::time::timeout(super::PATIENCE, options.connect()).await??;
    // Held until `guard` closes, so that processes that start together migrate in turn.
    sqlx::query("SELECT pg_advisory_lock($1)").bind(MIGRATION_LOCK).execute(&mut guard).await?;
    apalis_postgres::PostgresStorage::migrations().run(&mut guard).await?;
    sqlx::migrate!("migrations/postgres").run(&mut guard).await?;
    guard.close().await?;
    let pool = PgPoolOptions::new().max_connections(connections).acquire_timeout(CONNECTION_WAIT);
    // After a restart of Postgres, a ping weeds out dead connections. Busy ones are spared it.
    let pool = pool.test_before_acquire(false).before_acquire(|connection, history| {
        Box::pin(async move {
            if history.idle_for > Duration::from_millis(100) {
                connection.ping().await?;
            }
            Ok(true)
        })
    });
    // A process that freezes inside a transaction must not keep its rows from the others.
    let pool = pool.after_connect(|connection, _| {
        let limit = sqlx::query("SET idle_in_transaction_session_timeout = '10s'");
        Box::pin(async move { limit.execute(connection).await.map(drop) })
    });
    Ok(Database::Postgres(pool.connect_lazy_with(options)))
}
