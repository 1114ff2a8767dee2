//! `taktd worker`.

use std::net::SocketAddr;
use std::time::Duration;

use super::process::{self, Endpoint, socket_address};
use super::settings::Common;
use crate::api::{self, ConnectionLimits};
use crate::cli::Exit;
use crate::store::DatabaseUrl;

#[derive(clap::Args)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    common: Common,
    /// Where to answer /healthz, /readyz and /metrics [default: nowhere]
    #[arg(long, env = "TAKTD_METRICS_LISTEN", value_name = "ADDR", value_parser = socket_address)]
    metrics_listen: Option<SocketAddr>,
}

pub(super) fn run(Arguments { common, metrics_listen }: Arguments) -> Result<(), Exit> {
    let (database, settings) = (common.database()?, common.settings(None));
    if matches!(database, DatabaseUrl::Sqlite(_)) {
        let detail = "a worker needs Postgres: give --database-url postgres://…. On SQLite, `taktd serve` solves its own jobs";
        return Err(Exit::BadInput(detail.to_owned()));
    }
    if settings.workers == 0 {
        return Err(Exit::BadInput("a worker with --workers 0 would do nothing".to_owned()));
    }
    let limits = ConnectionLimits { max_connections: 64, client_timeout: Duration::from_secs(60) };
    let router = |service, _| api::worker_router(service);
    process::run(
        &common,
        &database,
        settings,
        metrics_listen.map(|address| Endpoint { address, limits, router }),
    )
}
