//! Accepts HTTP connections, and applies the limits and timeouts to them.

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
use super::state::StateReceiver;
use crate::outputs::listen::Listener;
use crate::outputs::open_files;

const MAX_CONNECTIONS: usize = 64;
/// The most refused connections that are sent an error response at one time. Further ones are just closed.
const MAX_REFUSALS: usize = 16;
const MAX_HEAD_BYTES: usize = 16 << 10;
/// The time that a client has to send a request's head. This is also the keep-alive timeout.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
const WRITE_TIMEOUT: Duration = Duration::from_secs(20);

pub async fn serve(mut listener: Listener, states: StateReceiver) {
    let router = routes::router(states.clone());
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
        let most = MAX_CONNECTIONS.min(open_files::for_http(states.borrow().upss.len()));
        // `allow` is checked here as well as for each request, so that other clients can't use up the connections.
        let (status, reason) = if let Err(reason) = states.borrow().settings.check_client(client) {
            (StatusCode::FORBIDDEN, reason)
        } else if connections.len() >= most {
            (StatusCode::SERVICE_UNAVAILABLE, format!("{most} connections are open; try again later"))
        } else {
            connections.spawn_local(serve_connection(stream, client, router.clone()));
            continue;
        };
        debug!("refused a connection: {reason}");
        if refusals.len() < MAX_REFUSALS {
            refusals.spawn_local(refuse(stream, status, reason));
        }
    }
}

pub async fn serve_connection(stream: impl AsyncRead + AsyncWrite + Unpin, client: IpAddr, router: Router) {
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request: Request<_>| {
        request.extensions_mut().insert(client);
        router.call(request)
    });
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(WRITE_TIMEOUT));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIMEOUT)
        .max_buf_size(MAX_HEAD_BYTES)
        // Without vectored writes, each connection copies its largest chunk into a buffer that it keeps.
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
    let respond = async {
        stream.write_all(response.as_bytes()).await?;
        // Closing with the request unread would reset the connection, and lose the response.
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    let _client_has_left = timeout(Duration::from_secs(2), respond).await;
}
