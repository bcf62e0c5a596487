//! Accepts connections, and keeps each one within its bounds.

use std::net::IpAddr;
use std::time::Duration;

use axum::Router;
use axum::http::{Request, StatusCode};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutStream;
use tracing::debug;

use super::routes;
use super::site::Sites;
use crate::outputs::listen::Listener;

const MAX_CONNECTIONS: usize = 64;
/// Past this, a refused client is not even told why.
const MAX_REFUSALS: usize = 16;
const MAX_HEAD_BYTES: usize = 16 << 10;
/// For a request's head, and so also between two requests.
const HEAD_PATIENCE: Duration = Duration::from_secs(10);
const WRITE_PATIENCE: Duration = Duration::from_secs(20);

pub async fn serve(mut listener: Listener, sites: Sites) {
    let router = routes::router(sites.clone());
    let (mut connections, mut refusals) = (JoinSet::new(), JoinSet::new());
    loop {
        let (stream, client) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                debug!("can't accept a connection: {error}");
                sleep(Duration::from_millis(200)).await;
                continue;
            }
        };
        while connections.try_join_next().or_else(|| refusals.try_join_next()).is_some() {}
        let client = client.ip().to_canonical();
        // Here too, so that strangers can't use the connections up.
        let (status, reason) = if let Err(reason) = sites.borrow().settings.admit(client) {
            (StatusCode::FORBIDDEN, reason)
        } else if connections.len() >= MAX_CONNECTIONS {
            (StatusCode::SERVICE_UNAVAILABLE, format!("{MAX_CONNECTIONS} connections are open; try again later"))
        } else {
            connections.spawn_local(converse(stream, client, router.clone()));
            continue;
        };
        debug!("refused a connection: {reason}");
        if refusals.len() < MAX_REFUSALS {
            refusals.spawn_local(refuse(stream, status, reason));
        }
    }
}

pub async fn converse(stream: impl AsyncRead + AsyncWrite + Unpin, client: IpAddr, router: Router) {
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request: Request<_>| {
        request.extensions_mut().insert(client);
        router.call(request)
    });
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(WRITE_PATIENCE));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_PATIENCE)
        .max_buf_size(MAX_HEAD_BYTES)
        // Otherwise each connection copies its largest piece into a buffer that it keeps.
        .writev(true)
        .serve_connection(TokioIo::new(Box::pin(stream)), service);
    if let Err(error) = connection.await {
        debug!("a connection ended: {error}");
    }
}

async fn refuse(mut stream: TcpStream, status: StatusCode, reason: String) {
    let length = reason.len() + 1;
    let response = format!(
        "HTTP/1.1 {status}\r\ncontent-type: text/plain\r\ncontent-length: {length}\r\nconnection: close\r\n\r\n{reason}\n"
    );
    let tell = async {
        stream.write_all(response.as_bytes()).await?;
        // Closing with the request unread would reset the connection, and lose the answer.
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    let _client_has_left = timeout(Duration::from_secs(2), tell).await;
}
