//! Tells the database's passing errors from its lasting ones.

use sqlx::error::DatabaseError;
use sqlx::sqlite::SqliteError;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum StoreError {
    /// Worth trying again.
    #[error("the database is not available: {0}")]
    Unavailable(String),
    /// Worth trying again once someone has made room.
    #[error("the database's disk is full: {0}")]
    Full(String),
    /// The same statement with the same values would fail again.
    #[error("database error: {0}")]
    Broken(String),
}

pub(crate) type StoreResult<T> = Result<T, StoreError>;

/// One of the variants of [`StoreError`].
type Variant = fn(String) -> StoreError;

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error;
        let variant: Variant = match &error {
            Error::Database(error) => of_database(error.as_ref()),
            Error::ColumnDecode { .. }
            | Error::ColumnIndexOutOfBounds { .. }
            | Error::ColumnNotFound(_)
            | Error::Decode(_)
            | Error::Encode(_)
            | Error::InvalidArgument(_)
            | Error::RowNotFound
            | Error::TypeNotFound { .. } => Self::Broken,
            _ => Self::Unavailable,
        };
        variant(error.to_string())
    }
}

fn of_database(error: &dyn DatabaseError) -> Variant {
    let code = error.code().unwrap_or_default();
    match error.try_downcast_ref::<SqliteError>() {
        Some(_) => of_sqlite(code.parse().unwrap_or(0)),
        None => of_postgres(&code),
    }
}

fn of_sqlite(extended_code: u32) -> Variant {
    const FULL: u32 = 13;
    /// BUSY, LOCKED, NOMEM, READONLY, INTERRUPT, IOERR, CANTOPEN and PROTOCOL.
    const PASSING: [u32; 8] = [5, 6, 7, 8, 9, 10, 14, 15];
    /// The log's index could not grow.
    const IOERR_SHMSIZE: u32 = 4874;
    match extended_code & 0xff {
        FULL => StoreError::Full,
        _ if extended_code == IOERR_SHMSIZE => StoreError::Full,
        primary if PASSING.contains(&primary) => StoreError::Unavailable,
        _ => StoreError::Broken,
    }
}

fn of_postgres(sqlstate: &str) -> Variant {
    const DISK_FULL: &str = "53100";
    /// The classes of: connections, the transaction's state (such as read-only), logging in, a
    /// missing database, rollbacks, resources, locks, an operator's action, and the system.
    const PASSING: [&str; 9] = ["08", "25", "28", "3D", "40", "53", "55", "57", "58"];
    if sqlstate == DISK_FULL {
        StoreError::Full
    } else if PASSING.iter().any(|class| sqlstate.starts_with(class)) {
        StoreError::Unavailable
    } else {
        StoreError::Broken
    }
}
