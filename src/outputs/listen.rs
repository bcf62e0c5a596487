//! A server's socket, which is bound as soon as it can be.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::sleep;
use tracing::{info, warn};

const BACKLOG: u32 = 512;
const RETRY: Duration = Duration::from_secs(1);

pub struct Purpose {
    /// Without a small one, the kernel would queue megabytes of old values for a client that has stalled.
    pub send_buffer: u32,
    /// What is served at this address, for the log.
    pub describe: fn(SocketAddr) -> String,
    /// The fix for a port that is taken.
    pub if_taken: &'static str,
    pub key: &'static str,
}

pub struct Listener {
    purpose: Purpose,
    address: watch::Receiver<SocketAddr>,
    socket: Option<TcpListener>,
    /// What the log has said of this address.
    complaint: Option<ErrorKind>,
}

/// Moves a [`Listener`]. The connections that it has accepted stay.
pub struct Address(watch::Sender<SocketAddr>);

impl Address {
    pub fn set(&self, address: SocketAddr) {
        self.0.send_if_modified(|before| std::mem::replace(before, address) != address);
    }
}

impl Listener {
    /// The first try is made at once, so that the bridge is not reported ready before it.
    pub fn new(purpose: Purpose, address: SocketAddr) -> (Self, Address) {
        let (sender, address) = watch::channel(address);
        let mut listener = Self { purpose, address, socket: None, complaint: None };
        listener.try_binding();
        (listener, Address(sender))
    }

    pub async fn accept(&mut self) -> io::Result<(TcpStream, SocketAddr)> {
        loop {
            let accepted = async {
                match &self.socket {
                    Some(socket) => return Some(socket.accept().await),
                    None => sleep(RETRY).await,
                }
                None
            };
            tokio::select! {
                accepted = accepted => if let Some(accepted) = accepted { return accepted },
                // The old one goes first, since the new one may be the same port on more networks.
                Ok(()) = self.address.changed() => (self.socket, self.complaint) = (None, None),
            }
            self.try_binding();
        }
    }

    fn try_binding(&mut self) {
        let (wanted, Purpose { send_buffer, describe, if_taken, key }) =
            (*self.address.borrow_and_update(), &self.purpose);
        match bind(wanted, *send_buffer) {
            Ok((socket, address)) => {
                info!("serving {}", describe(address));
                self.socket = Some(socket);
            }
            Err(error) if self.complaint.replace(error.kind()) == Some(error.kind()) => {}
            Err(error) => {
                let fix = match error.kind() {
                    ErrorKind::AddrInUse => if_taken,
                    ErrorKind::AddrNotAvailable => "wait until this machine has that address",
                    ErrorKind::PermissionDenied => "grant the right to ports below 1024",
                    _ => "mend that",
                };
                warn!(
                    "can't serve {}: {error}; {fix}, or change `{key}`. All else runs, and this is tried again every second",
                    describe(wanted)
                );
            }
        }
    }
}

/// Gives the real address too, since port 0 is any. Each connection inherits the options.
fn bind(address: SocketAddr, send_buffer: u32) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.set_nodelay(true)?;
    socket.set_send_buffer_size(send_buffer)?;
    socket.bind(address)?;
    let address = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, address))
}
