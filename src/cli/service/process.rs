//! The life of a `serve` or `worker` process: log, runtime, signals and draining.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

use super::settings::{Common, LogFormat};
use crate::api::{self, ConnectionLimits};
use crate::cli::Exit;
use crate::jobs::{Service, Settings};
use crate::store::{DatabaseUrl, Store};

/// What a process answers over HTTP, and where.
pub(super) struct Endpoint<R> {
    pub(super) address: SocketAddr,
    pub(super) limits: ConnectionLimits,
    /// Gets the address that was really bound.
    pub(super) router: R,
}

/// The first address of `HOST:PORT`.
pub(super) fn socket_address(text: &str) -> Result<SocketAddr, String> {
    let mut addresses = std::net::ToSocketAddrs::to_socket_addrs(text)
        .map_err(|error| format!("{error}; expected HOST:PORT"))?;
    addresses.next().ok_or_else(|| "the host has no address".to_owned())
}

/// Works, and answers at `endpoint`, until a signal comes; then drains.
pub(super) fn run(
    common: &Common,
    database: &DatabaseUrl,
    settings: Settings,
    endpoint: Option<Endpoint<impl FnOnce(Arc<Service>, SocketAddr) -> Router>>,
) -> Result<(), Exit> {
    let failed =
        |what: &str, error: &dyn std::fmt::Display| Exit::Failed(format!("{what}: {error}"));
    start_log(common)?;
    let runtime = tokio::runtime::Runtime::new().map_err(|error| failed("cannot start", &error))?;
    let outcome = runtime.block_on(async {
        let store =
            Store::open(database, common.database_connections).await.map_err(Exit::Failed)?;
        let Settings { workers, memory_bytes, .. } = settings;
        let service = Service::new(store.clone(), settings);
        stop_on_signal(&service).map_err(|error| failed("cannot listen for signals", &error))?;
        let mut server = None;
        if let Some(Endpoint { address, limits, router }) = endpoint {
            let unbound = |error| failed(&format!("cannot listen on {address}"), &error);
            let listener = TcpListener::bind(address).await.map_err(unbound)?;
            let router = router(service.clone(), listener.local_addr().map_err(unbound)?);
            server =
                Some(tokio::spawn(api::serve(listener, router, limits, service.shutdown.clone())));
        }
        tracing::info!(%database, workers, memory_bytes, version = env!("CARGO_PKG_VERSION"), "started");
        service.work().await.map_err(|error| failed("cannot start the solvers", &error))?;
        if let Some(server) = server {
            server.await.map_err(|error| failed("the server ended", &error))?;
        }
        store.close().await;
        tracing::info!("stopped");
        Ok(())
    });
    runtime.shutdown_timeout(Duration::from_secs(1));
    outcome
}

fn start_log(common: &Common) -> Result<(), Exit> {
    let filter = EnvFilter::try_new(&common.log)
        .map_err(|error| Exit::BadInput(format!("--log: {error}")))?;
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    match common.log_format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().with_span_list(false).init(),
    }
    std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "a thread panicked")));
    Ok(())
}

/// The first SIGTERM or Ctrl-C drains; a second ends the process at once, which loses no job.
fn stop_on_signal(service: &Service) -> std::io::Result<()> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(windows)]
    let mut terminate = tokio::signal::windows::ctrl_shutdown()?;
    let shutdown = service.shutdown.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = terminate.recv() => {}
                Ok(()) = tokio::signal::ctrl_c() => {}
            }
            if shutdown.is_cancelled() {
                std::process::exit(1);
            }
            tracing::info!("draining: unfinished jobs are saved and handed back");
            shutdown.cancel();
        }
    });
    Ok(())
}
