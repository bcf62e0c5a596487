//! Accepts NUT connections and does their I/O. Each connection is a task, so a stalled one holds up no other.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::task::{JoinSet, spawn_local, yield_now};
use tokio::time::{sleep, timeout};
use tracing::{debug, warn};

use super::reply::ErrorCode;
use super::request::MAX_LINE_BYTES;
use super::server::{Answer, Connection, PendingCommand, Server};
use crate::handle::{BridgeHandle, UpsHandle, UpsKey};
use crate::outputs::listen::Listener;
use crate::outputs::open_files;
use crate::ups::gate::Outcome;

/// A low limit on open files lowers this.
const MAX_CONNECTIONS: usize = 512;
/// Keeps one host from using up all connections.
const MAX_CONNECTIONS_PER_ADDRESS: usize = 384;
/// The time that a client has to send a whole request, and also to read a whole reply. A client that polls once a
/// minute needs somewhat more than that minute.
const IDLE_TIMEOUT: Duration = Duration::from_secs(70);
/// Home Assistant's library sends a command a second time if its reply takes 5 s.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(3);
const LINGER_TIMEOUT: Duration = Duration::from_secs(1);
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(250);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

/// The state that the service and all connections share.
pub struct Shared {
    pub server: RefCell<Server>,
    pub upss: RefCell<HashMap<UpsKey, UpsHandle>>,
    pub bridge: BridgeHandle,
}

impl Shared {
    /// Tells the planner who has logged in or out since the last call, and other outputs where `FSD` stands.
    pub fn report_changes(&self) {
        for change in self.server.borrow_mut().take_client_changes() {
            self.bridge.servers.report_clients(change.server, change.addresses, change.is_login);
        }
        self.bridge.set_forced(self.server.borrow().forced_names());
    }
}

pub async fn serve(mut listener: Listener, shared: Rc<Shared>) {
    // Dropping the set closes every connection.
    let mut tasks = JoinSet::new();
    // One address for each open connection. The connection's task holds a clone of the `Rc` until it ends.
    let mut peers = Vec::new();
    let mut next_warning_at = Instant::now();
    loop {
        let accepted = listener.accept().await;
        while tasks.try_join_next().is_some() {}
        peers.retain(|peer| Rc::strong_count(peer) > 1);
        let most = MAX_CONNECTIONS.min(open_files::for_nut(shared.upss.borrow().len()));
        let warning = match accepted {
            Ok((stream, peer)) if peers.len() < most && has_room(&peers, peer.ip().to_canonical()) => {
                let (shared, peer) = (shared.clone(), Rc::new(peer.ip().to_canonical()));
                peers.push(peer.clone());
                tasks.spawn_local(async move { serve_connection(stream, *peer, &shared).await });
                continue;
            }
            Ok((stream, peer)) => {
                reject(stream);
                format!(
                    "refused {}, since at most {most} connections may be open, and {MAX_CONNECTIONS_PER_ADDRESS} from one address; look for a client that never closes, and check the limit on open files",
                    peer.ip()
                )
            }
            Err(error) => {
                sleep(ACCEPT_RETRY_DELAY).await;
                format!("can't accept a connection: {error}; check the limit on open files")
            }
        };
        if Instant::now() >= next_warning_at {
            next_warning_at = Instant::now() + WARNING_INTERVAL;
            warn!("NUT: {warning}");
        }
    }
}

fn has_room(peers: &[Rc<IpAddr>], address: IpAddr) -> bool {
    peers.iter().filter(|peer| ***peer == address).count() < MAX_CONNECTIONS_PER_ADDRESS
}

/// Writes an error line and closes. The write needs no wait, because a new socket has room for one line.
fn reject(stream: TcpStream) {
    let line = ErrorCode::TooManyConnections.line();
    let _client_has_left = stream.into_std().and_then(|mut stream| io::Write::write_all(&mut stream, line.as_bytes()));
}

pub async fn serve_connection(stream: impl AsyncRead + AsyncWrite + Unpin, address: IpAddr, shared: &Rc<Shared>) {
    let mut stream = BufReader::with_capacity(MAX_LINE_BYTES, stream);
    let mut connection = shared.server.borrow_mut().connect(address);
    let ended = answer_all(&mut stream, &mut connection, shared).await;
    shared.server.borrow_mut().disconnect(&mut connection, Instant::now());
    shared.report_changes();
    match ended {
        // Closing with input unread resets the connection, and the client may lose the last reply.
        Ok(()) => drop(timeout(LINGER_TIMEOUT, linger(&mut stream)).await),
        Err(error) => debug!("NUT: dropped {address}: {error}"),
    }
}

async fn linger(stream: &mut BufReader<impl AsyncRead + AsyncWrite + Unpin>) -> io::Result<u64> {
    stream.shutdown().await?;
    tokio::io::copy_buf(stream, &mut tokio::io::sink()).await
}

async fn answer_all(
    stream: &mut BufReader<impl AsyncRead + AsyncWrite + Unpin>,
    connection: &mut Connection,
    shared: &Rc<Shared>,
) -> io::Result<()> {
    let mut line = Vec::new();
    loop {
        line.clear();
        timeout(IDLE_TIMEOUT, (&mut *stream).take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut line)).await??;
        let answer = match line.strip_suffix(b"\n") {
            Some(request) => shared.server.borrow_mut().answer(connection, request, Instant::now()),
            None if line.len() == MAX_LINE_BYTES => Answer::Close(ErrorCode::TooLong.line()),
            // A line cut short by the end of input is not run: `load.off` may be the start of `load.off.delay`.
            None => return Ok(()),
        };
        shared.report_changes();
        let notes = shared.server.borrow_mut().take_notes();
        for (ups, note) in notes {
            let ups = shared.upss.borrow().get(&ups).cloned();
            if let Some(ups) = ups {
                ups.send(note).await;
            }
        }
        let (text, closes) = match answer {
            Answer::Text(text) => (text, false),
            Answer::Close(text) => (text, true),
            Answer::Command(command) => (run_command(command, shared).await, false),
        };
        timeout(IDLE_TIMEOUT, stream.write_all(text.as_bytes())).await??;
        if closes {
            return Ok(());
        }
        // The bus shares this thread, and a client may have sent thousands of requests at once.
        yield_now().await;
    }
}

async fn run_command(PendingCommand { ups, request, id, is_tracked }: PendingCommand, shared: &Rc<Shared>) -> String {
    let (shared, tracked_reply) = (shared.clone(), format!("OK TRACKING {id}\n"));
    let Some(ups) = shared.upss.borrow().get(&ups).cloned() else { return ErrorCode::UnknownUps.line() };
    // The command runs in its own task, so that its outcome is recorded even if the client disconnects.
    let outcome = spawn_local(async move {
        let outcome = ups.command(request).await.map_or(Outcome::Unconfirmed, |result| result.outcome);
        shared.server.borrow_mut().tracking.finish(&id, outcome);
        outcome
    });
    if is_tracked {
        return tracked_reply;
    }
    match timeout(COMMAND_TIMEOUT, outcome).await {
        // In NUT, `OK` only means "accepted", so it also fits a command that is still pending.
        Ok(Ok(Outcome::Ok)) | Err(_) => "OK\n".into(),
        Ok(_) => ErrorCode::InstcmdFailed.line(),
    }
}
