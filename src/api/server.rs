//! Accepts connections, and keeps slow or idle clients from holding them for ever.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderValue, Request, header};
use axum::response::Response;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// How long requests under way get to finish at shutdown.
const GRACE: Duration = Duration::from_secs(5);
/// After the last answer, a client that is silent for this long has nothing more to send.
const LINGER: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub(crate) struct ConnectionLimits {
    pub(crate) max_connections: usize,
    /// For a request's headers, for an idle connection, and for a client that does not read.
    pub(crate) client_timeout: Duration,
}

pub(crate) async fn serve(
    listener: TcpListener,
    router: Router,
    limits: ConnectionLimits,
    shutdown: CancellationToken,
) {
    let places = Arc::new(Semaphore::new(limits.max_connections));
    let connections = TaskTracker::new();
    let accept = async || (places.clone().acquire_owned().await, listener.accept().await);
    while let Some((place, accepted)) = shutdown.run_until_cancelled(accept()).await {
        match accepted.and_then(|(stream, _)| tune(stream, limits.client_timeout)) {
            Ok(stream) => {
                let conversation =
                    converse(stream, router.clone(), limits.client_timeout, shutdown.clone());
                connections.spawn(async move {
                    conversation.await;
                    drop(place);
                });
            }
            // Most likely out of file descriptors, which only time mends.
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    connections.close();
    if timeout(GRACE, connections.wait()).await.is_err() {
        tracing::warn!("closing connections that did not finish in time");
    }
}

async fn converse(
    mut stream: TcpStream,
    router: Router,
    patience: Duration,
    shutdown: CancellationToken,
) {
    let service = service_fn(move |request| answer(router.clone(), request));
    let mut connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(patience)
        .serve_connection(TokioIo::new(&mut stream), service);
    let ended = match shutdown.run_until_cancelled(&mut connection).await {
        Some(ended) => ended,
        None => {
            Pin::new(&mut connection).graceful_shutdown();
            (&mut connection).await
        }
    };
    drop(connection);
    match ended {
        Ok(()) => {
            shutdown.run_until_cancelled(timeout(patience, discard_input(&stream))).await;
        }
        Err(error) => tracing::debug!(%error, "a connection ended early"),
    }
}

/// A connection cannot go on after a body that was not read to its end. The answer must say so,
/// or the client sends its next request into a connection that is closing.
async fn answer(router: Router, request: Request<Incoming>) -> Result<Response, Infallible> {
    let ended = Arc::new(AtomicBool::new(request.body().is_end_stream()));
    let request = request.map(|body| WatchedBody { body, ended: ended.clone() });
    let mut response = TowerToHyperService::new(router).call(request).await?;
    if !ended.load(Ordering::Relaxed) {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    Ok(response)
}

/// Closing a socket with unread input resets it, and a client that is still sending a refused body
/// would then never see the refusal.
async fn discard_input(stream: &TcpStream) {
    while let Ok(Ok(())) = timeout(LINGER, stream.readable()).await {
        match stream.try_read(&mut [0; 16_384]) {
            Ok(1..) => tokio::task::consume_budget().await,
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Ok(0) | Err(_) => return,
        }
    }
}

/// A request's body that tells when it has been read to its end.
struct WatchedBody {
    body: Incoming,
    ended: Arc<AtomicBool>,
}

impl Body for WatchedBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if frame.is_none() || self.body.is_end_stream() {
            self.ended.store(true, Ordering::Relaxed);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

#[cfg_attr(not(target_os = "linux"), allow(unused_variables, reason = "only Linux has the option"))]
fn tune(stream: TcpStream, timeout: Duration) -> std::io::Result<TcpStream> {
    stream.set_nodelay(true)?;
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(timeout))?;
    Ok(stream)
}
