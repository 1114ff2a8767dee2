use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

/// An empty database that is removed when it is dropped.
pub struct Database {
    pub url: String,
    pub folder: TempDir,
    /// Of a database on the shared Postgres server.
    name: Option<String>,
}

fn postgres_url() -> Option<String> {
    let url = std::env::var("TAKTD_TEST_POSTGRES_URL").ok();
    super::skip_without(url.is_some(), "TAKTD_TEST_POSTGRES_URL");
    url
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

fn execute(url: &str, statements: String) -> sqlx::Result<()> {
    runtime().block_on(async {
        if url.starts_with("sqlite") {
            let mut connection = SqliteConnection::connect(url).await?;
            sqlx::raw_sql(AssertSqlSafe(statements)).execute(&mut connection).await?;
            return connection.close().await;
        }
        let mut connection = PgConnection::connect(url).await?;
        sqlx::raw_sql(AssertSqlSafe(statements)).execute(&mut connection).await?;
        connection.close().await
    })
}

impl Database {
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            url: format!("sqlite://{}", folder.path().join("taktd.db").display()),
            folder,
            name: None,
        }
    }

    pub fn postgres() -> Option<Self> {
        let (server, name) =
            (postgres_url()?, format!("taktd_test_{}", uuid::Uuid::now_v7().simple()));
        execute(&server, format!("CREATE DATABASE {name}")).unwrap();
        let separator = if server.contains('?') { '&' } else { '?' };
        let url = format!("{server}{separator}dbname={name}");
        Some(Self { url, folder: TempDir::new().unwrap(), name: Some(name) })
    }

    /// One that its caller looks after.
    pub fn at(url: String) -> Self {
        Self { url, folder: TempDir::new().unwrap(), name: None }
    }

    pub fn kind(&self) -> &str {
        self.url.split(':').next().unwrap()
    }

    pub fn execute(&self, statements: &str) {
        execute(&self.url, statements.to_owned()).unwrap();
    }

    /// Keeps the writers of a SQLite database waiting during `work`. Readers go on.
    pub fn while_locked<T>(&self, work: impl FnOnce() -> T) -> T {
        let runtime = runtime();
        let connection = runtime.block_on(async {
            let mut connection = SqliteConnection::connect(&self.url).await.unwrap();
            sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut connection).await.unwrap();
            connection
        });
        let outcome = work();
        runtime.block_on(async { connection.close().await.unwrap() });
        outcome
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some(name) = &self.name
            && let Some(server) = postgres_url()
        {
            drop(execute(&server, format!("DROP DATABASE {name} WITH (FORCE)")));
        }
    }
}
