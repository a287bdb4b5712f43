//! Accepts connections, up to a limit, and times out slow ones.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_io_timeout::TimeoutWriter;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use crate::config::ServiceConfig;

/// File descriptors kept free for the database, the node, content files and connections that are being rejected.
const SPARE_FILES: u64 = 256;
const MAX_REJECTING: usize = 64;
const MAX_HEAD_BYTES: usize = 32 * 1024;
/// How long requests in progress get to finish when the relayer stops.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);

/// Listens on `address`, with a backlog large enough for many clients that connect at once.
pub(crate) fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(4096)
}

pub(crate) async fn listen(listener: TcpListener, router: Router, config: ServiceConfig, stop: CancellationToken) {
    let wanted = config.max_connections.min(1 << 20) as u64;
    // The usual soft limit is 1,024 open files. If connections used them all, the database could open none.
    let files = rlimit::increase_nofile_limit(wanted + SPARE_FILES).unwrap_or(u64::MAX);
    let limit = wanted.min(files.saturating_sub(SPARE_FILES).max(files / 2));
    if limit < wanted {
        tracing::warn!(connections = limit, "the limit on open files allows fewer connections than were asked for");
    }
    let served = Arc::new(Semaphore::new(limit as usize));
    let rejecting = Arc::new(Semaphore::new(MAX_REJECTING));
    let mut connections = JoinSet::new();
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        while connections.try_join_next().is_some() {}
        let Ok((stream, peer)) = accepted else {
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        if let Ok(permit) = served.clone().try_acquire_owned() {
            let connection = serve(stream, peer, router.clone(), config.client_timeout, stop.clone());
            connections.spawn(async move { (connection.await, drop(permit)).0 });
        } else if let Ok(permit) = rejecting.clone().try_acquire_owned() {
            connections.spawn(async move { (reject(stream, limit).await, drop(permit)).0 });
        }
    }
    drop(listener);
    let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, connections.join_all()).await;
}

async fn serve(stream: TcpStream, peer: SocketAddr, router: Router, timeout: Duration, stop: CancellationToken) {
    let _ = stream.set_nodelay(true);
    let mut stream = TimeoutWriter::new(stream);
    stream.set_timeout(Some(timeout));
    let service = hyper::service::service_fn(move |mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        router.clone().oneshot(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(timeout)
        .max_buf_size(MAX_HEAD_BYTES)
        .serve_connection(TokioIo::new(Box::pin(stream)), service);
    let mut connection = std::pin::pin!(connection);
    // An error on a connection affects only its client, so it is ignored.
    if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}

async fn reject(mut stream: TcpStream, limit: u64) {
    let reason = format!("the relayer is at its limit of {limit} connections; try again shortly");
    let body = serde_json::json!({ "code": "too_many_connections", "reason": reason }).to_string();
    let response = format!(
        "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\nretry-after: 2\r\n\
         access-control-allow-origin: *\r\naccess-control-expose-headers: *\r\n\
         connection: close\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    );
    let exchange = async {
        // Clients drop an answer that comes before their request, and closing with unread bytes resets the connection.
        let mut unread = vec![0; 4096];
        let _ = stream.read(&mut unread).await?;
        stream.write_all(response.as_bytes()).await?;
        while stream.read(&mut unread).await? > 0 {}
        io::Result::Ok(())
    };
    let _ = tokio::time::timeout(Duration::from_secs(1), exchange).await;
}
