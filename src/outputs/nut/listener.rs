//! The sockets. Each connection is a task of its own, so a stalled one holds up no other.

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
use tracing::{debug, info, warn};

use super::Settings;
use super::reply::Refusal;
use super::request::MAX_LINE_BYTES;
use super::server::{Answer, Connection, Run, Server};
use crate::handle::{UpsHandle, UpsKey};
use crate::outputs::listen::{Address, Listener, Purpose};
use crate::outputs::{Output, StopCause};
use crate::ups::PowerStatus;
use crate::ups::gate::Outcome;

/// Half of the files that a process may usually open.
const MAX_CONNECTIONS: usize = 512;
/// So that one host can't take them all.
const MAX_CONNECTIONS_PER_ADDRESS: usize = 384;
/// For a whole request to come, and for a whole reply to be taken.
const MAX_IDLE: Duration = Duration::from_secs(60);
/// Home Assistant's library sends a command a second time if its reply takes 5 s.
const MAX_COMMAND_WAIT: Duration = Duration::from_secs(3);
const MAX_LINGER: Duration = Duration::from_secs(1);
const ACCEPT_RETRY: Duration = Duration::from_millis(250);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

const PURPOSE: Purpose = Purpose {
    send_buffer: 16 << 10,
    describe: |address| format!("NUT's clients on {address}"),
    if_taken: "stop NUT's own upsd if it runs here",
    key: "nut.listen",
};

pub(super) struct Shared {
    pub server: RefCell<Server>,
    pub upss: RefCell<HashMap<UpsKey, UpsHandle>>,
}

/// Serves until it is dropped. Needs a `LocalSet`.
pub struct Service {
    shared: Rc<Shared>,
    address: Address,
    _listener: JoinSet<()>,
    observers: JoinSet<()>,
}

impl Output for Service {
    type Settings = Settings;

    fn start(settings: Settings, upss: &[UpsHandle]) -> Self {
        let (listener, address) = Listener::new(PURPOSE, settings.listen);
        if settings.users.is_empty() {
            info!("NUT's clients can read, but upsmon can't log in; add a login under `nut.users` to shut hosts down");
        }
        let server = RefCell::new(Server::new(settings, &keys(upss)));
        let shared = Rc::new(Shared { server, upss: RefCell::default() });
        let mut task = JoinSet::new();
        task.spawn_local(serve(listener, shared.clone()));
        let mut service = Self { shared, address, _listener: task, observers: JoinSet::new() };
        service.observe(upss);
        service
    }

    /// Connections and logins stay.
    fn reconfigure(&mut self, settings: Settings, upss: &[UpsHandle]) {
        self.address.set(settings.listen);
        self.shared.server.borrow_mut().reconfigure(settings, &keys(upss));
        self.observe(upss);
    }

    async fn stop(self, cause: StopCause) {
        let count = self.shared.server.borrow().login_count();
        if cause == StopCause::Removed && count > 0 {
            warn!(
                "the configuration has no `nut` any more, so the hosts that were logged in ({count}) lose contact; on battery they stop"
            );
        }
    }
}

impl Service {
    /// Gives the server each UPS's state now, and again whenever it changes.
    fn observe(&mut self, upss: &[UpsHandle]) {
        self.shared.upss.replace(upss.iter().map(|ups| (ups.key, ups.clone())).collect());
        self.observers = JoinSet::new();
        for ups in upss {
            let (shared, key, mut power) = (self.shared.clone(), ups.key, ups.power.clone());
            let observe = move |power: PowerStatus| shared.server.borrow_mut().observe(key, power, Instant::now());
            observe(power.borrow_and_update().clone());
            self.observers.spawn_local(async move {
                while power.changed().await.is_ok() {
                    observe(power.borrow_and_update().clone());
                }
            });
        }
    }
}

fn keys(upss: &[UpsHandle]) -> Vec<UpsKey> {
    upss.iter().map(|ups| ups.key).collect()
}

async fn serve(mut listener: Listener, shared: Rc<Shared>) {
    // Dropping this ends every connection.
    let mut tasks = JoinSet::new();
    // Each connection's task holds a share of its address, so an address with no other owner has left.
    let mut peers = Vec::new();
    let mut quiet_until = Instant::now();
    loop {
        let accepted = listener.accept().await;
        while tasks.try_join_next().is_some() {}
        peers.retain(|peer| Rc::strong_count(peer) > 1);
        let trouble = match accepted {
            Ok((stream, peer)) if has_room(&peers, peer.ip().to_canonical()) => {
                let (shared, peer) = (shared.clone(), Rc::new(peer.ip().to_canonical()));
                peers.push(peer.clone());
                tasks.spawn_local(async move { converse(stream, *peer, &shared).await });
                continue;
            }
            Ok((stream, peer)) => {
                turn_away(stream);
                format!(
                    "refused {}, since at most {MAX_CONNECTIONS} connections may be open, and {MAX_CONNECTIONS_PER_ADDRESS} from one address; look for a client that never closes",
                    peer.ip()
                )
            }
            Err(error) => {
                sleep(ACCEPT_RETRY).await;
                format!("can't accept a connection: {error}; check the limit on open files")
            }
        };
        if Instant::now() >= quiet_until {
            quiet_until = Instant::now() + WARNING_INTERVAL;
            warn!("NUT: {trouble}");
        }
    }
}

fn has_room(peers: &[Rc<IpAddr>], address: IpAddr) -> bool {
    peers.len() < MAX_CONNECTIONS
        && peers.iter().filter(|peer| ***peer == address).count() < MAX_CONNECTIONS_PER_ADDRESS
}

/// Doesn't wait: a new socket has room for one line.
fn turn_away(stream: TcpStream) {
    let line = Refusal::TooManyConnections.line();
    let _client_has_left = stream.into_std().and_then(|mut stream| io::Write::write_all(&mut stream, line.as_bytes()));
}

pub(super) async fn converse(stream: impl AsyncRead + AsyncWrite + Unpin, address: IpAddr, shared: &Rc<Shared>) {
    let mut stream = BufReader::with_capacity(MAX_LINE_BYTES, stream);
    let mut connection = shared.server.borrow_mut().connect(address);
    let ended = answer_all(&mut stream, &mut connection, shared).await;
    shared.server.borrow_mut().disconnect(&mut connection, Instant::now());
    match ended {
        // Closing with input unread resets the connection, and the client may lose the last reply.
        Ok(()) => drop(timeout(MAX_LINGER, linger(&mut stream)).await),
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
        timeout(MAX_IDLE, (&mut *stream).take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut line)).await??;
        let answer = match line.strip_suffix(b"\n") {
            Some(request) => shared.server.borrow_mut().answer(connection, request, Instant::now()),
            None if line.len() == MAX_LINE_BYTES => Answer::Last(Refusal::TooLong.line()),
            // The start of a request can be another one: `load.off` of `load.off.delay`.
            None => return Ok(()),
        };
        let (text, is_last) = match answer {
            Answer::Text(text) => (text, false),
            Answer::Last(text) => (text, true),
            Answer::Run(run) => (run_command(run, shared).await, false),
        };
        timeout(MAX_IDLE, stream.write_all(text.as_bytes())).await??;
        if is_last {
            return Ok(());
        }
        // The bus shares this thread, and a client may have sent thousands of requests at once.
        yield_now().await;
    }
}

async fn run_command(Run { ups, order, id, is_tracked }: Run, shared: &Rc<Shared>) -> String {
    let (shared, tracked_reply) = (shared.clone(), format!("OK TRACKING {id}\n"));
    let Some(ups) = shared.upss.borrow().get(&ups).cloned() else { return Refusal::UnknownUps.line() };
    // A task of its own, so that the outcome is kept even if the client leaves.
    let outcome = spawn_local(async move {
        let outcome = ups.command(order).await.map_or(Outcome::Unconfirmed, |result| result.outcome);
        shared.server.borrow_mut().tracking.finish(&id, outcome);
        outcome
    });
    if is_tracked {
        return tracked_reply;
    }
    match timeout(MAX_COMMAND_WAIT, outcome).await {
        // To NUT, `OK` means no more than accepted.
        Ok(Ok(Outcome::Ok)) | Err(_) => "OK\n".into(),
        Ok(_) => Refusal::InstcmdFailed.line(),
    }
}
