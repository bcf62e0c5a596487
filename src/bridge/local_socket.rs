//! The Unix sockets over which commands such as `upsbridge health` reach the bridges on this machine.

use std::io::{self, Read, Write};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tracing::warn;

/// Each running bridge binds the first free one of this many socket names, and a command tries them all.
const MAX_BRIDGES: u8 = 32;
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(3);
/// Enough for 1,000 UPSs or servers.
pub(super) const MAX_MESSAGE_BYTES: u64 = 16 << 20;

/// One of the bridges that run on this machine.
#[derive(Clone, Copy)]
pub struct Slot(u8);

/// A socket name in Linux's abstract namespace, which needs no file. The name includes the PID namespace, so that
/// containers on the host's network don't answer for each other.
#[cfg(target_os = "linux")]
fn address(command: &str, slot: u8) -> io::Result<SocketAddr> {
    use std::os::linux::net::SocketAddrExt;
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    SocketAddr::from_abstract_name(format!("upsbridge/{}/{command}/{slot}", namespace.display()))
}

#[cfg(not(target_os = "linux"))]
fn address(_: &str, _: u8) -> io::Result<SocketAddr> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "this needs Linux"))
}

/// Sends each caller of `command` the text from `respond`, until the task is aborted.
pub(super) async fn serve(command: &str, respond: impl AsyncFn(&mut tokio::net::UnixStream) -> String) {
    let bound = (0..MAX_BRIDGES).find_map(|slot| UnixListener::bind_addr(&address(command, slot).ok()?).ok());
    let listener = bound.and_then(|listener| {
        listener.set_nonblocking(true).and_then(|()| tokio::net::UnixListener::from_std(listener)).ok()
    });
    let Some(listener) = listener else {
        return warn!(
            "`upsbridge {command}` won't find this bridge: it needs Linux, and at most {MAX_BRIDGES} bridges"
        );
    };
    loop {
        match listener.accept().await {
            Ok((mut stream, _)) => {
                let response = respond(&mut stream).await;
                let write = stream.write_all(response.as_bytes());
                let _caller_has_left = tokio::time::timeout(RESPONSE_TIMEOUT, write).await;
            }
            Err(_) => tokio::time::sleep(Duration::from_secs(1)).await,
        }
    }
}

/// Whether the caller is root or the bridge's own user.
pub(super) fn is_trusted(caller: &tokio::net::UnixStream) -> bool {
    caller.peer_cred().is_ok_and(|it| [0, rustix::process::geteuid().as_raw()].contains(&it.uid()))
}

/// Reads what [`ask_with`] has sent.
pub(super) async fn read_request<T: DeserializeOwned>(caller: &mut tokio::net::UnixStream) -> Option<T> {
    let mut json = Vec::new();
    tokio::time::timeout(RESPONSE_TIMEOUT, caller.take(MAX_MESSAGE_BYTES).read_to_end(&mut json)).await.ok()?.ok()?;
    serde_json::from_slice(&json).ok()
}

/// Sends one bridge a request in JSON, and gives its response.
pub(super) fn ask_with<T: DeserializeOwned>(command: &str, slot: Slot, request: &impl Serialize) -> Option<T> {
    exchange(connect(command, slot)?, request)
}

/// Like [`ask_with`], for each bridge in this PID namespace.
pub(super) fn ask_all_with<T: DeserializeOwned>(command: &str, request: &impl Serialize) -> Vec<(Slot, Option<T>)> {
    let ask = |slot| Some((slot, exchange(connect(command, slot)?, request)));
    (0..MAX_BRIDGES).map(Slot).filter_map(ask).collect()
}

fn connect(command: &str, slot: Slot) -> Option<UnixStream> {
    UnixStream::connect_addr(&address(command, slot.0).ok()?).ok()
}

fn exchange<T: DeserializeOwned>(mut stream: UnixStream, request: &impl Serialize) -> Option<T> {
    stream.set_read_timeout(Some(RESPONSE_TIMEOUT)).and(stream.set_write_timeout(Some(RESPONSE_TIMEOUT))).ok()?;
    let json = serde_json::to_vec(request).ok()?;
    // A bridge that denies the caller closes without reading. Its response can still be read, up to its last byte.
    let _may_be_denied = stream.write_all(&json).and_then(|()| stream.shutdown(std::net::Shutdown::Write));
    T::deserialize(&mut serde_json::Deserializer::from_reader(io::BufReader::new(stream.take(MAX_MESSAGE_BYTES)))).ok()
}

/// The response of each bridge in this PID namespace, up to `limit` bytes. `None` is a bridge that does not answer.
pub(super) fn ask_all(command: &str, limit: u64) -> impl Iterator<Item = Option<String>> {
    let bridges = (0..MAX_BRIDGES).filter_map(move |slot| connect(command, Slot(slot)));
    bridges.map(move |stream| {
        stream.set_read_timeout(Some(RESPONSE_TIMEOUT)).ok()?;
        io::read_to_string(stream.take(limit)).ok().filter(|response| !response.is_empty())
    })
}
