//! A TCP listener for the outputs' servers. It retries until it can bind, and can move to a new address at a reload.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::sleep;
use tracing::{info, warn};

const BACKLOG: u32 = 512;
pub const BIND_RETRY_DELAY: Duration = Duration::from_secs(1);

pub struct ListenOptions {
    /// Keep this small, or the kernel would queue megabytes of old values for a client that has stalled.
    pub send_buffer_bytes: u32,
    /// Names the service at an address, for the log.
    pub describe: fn(SocketAddr) -> String,
    /// The fix that the log suggests if the port is in use.
    pub port_in_use_hint: &'static str,
    /// The setting that holds the address, for the log.
    pub config_key: &'static str,
}

pub struct Listener {
    options: ListenOptions,
    address: watch::Receiver<SocketAddr>,
    socket: Option<TcpListener>,
    /// The last bind error for this address. The same error is not logged twice in a row.
    logged_error: Option<ErrorKind>,
}

/// Moves a [`Listener`] to another address. Accepted connections stay open.
pub struct ListenAddress(watch::Sender<SocketAddr>);

impl ListenAddress {
    pub fn set(&self, address: SocketAddr) {
        self.0.send_if_modified(|before| std::mem::replace(before, address) != address);
    }
}

impl Listener {
    /// Tries to bind at once, so that the bridge does not report itself ready before the first try.
    pub fn new(options: ListenOptions, address: SocketAddr) -> (Self, ListenAddress) {
        let (sender, address) = watch::channel(address);
        let mut listener = Self { options, address, socket: None, logged_error: None };
        listener.try_bind();
        (listener, ListenAddress(sender))
    }

    pub async fn accept(&mut self) -> io::Result<(TcpStream, SocketAddr)> {
        loop {
            let accepted = async {
                match &self.socket {
                    Some(socket) => return Some(socket.accept().await),
                    None => sleep(BIND_RETRY_DELAY).await,
                }
                None
            };
            tokio::select! {
                accepted = accepted => if let Some(accepted) = accepted { return accepted },
                // Close the old socket before binding, because the new address may be the same port on more networks.
                Ok(()) = self.address.changed() => (self.socket, self.logged_error) = (None, None),
            }
            self.try_bind();
        }
    }

    fn try_bind(&mut self) {
        let wanted = *self.address.borrow_and_update();
        let ListenOptions { send_buffer_bytes, describe, port_in_use_hint, config_key } = &self.options;
        match bind(wanted, *send_buffer_bytes) {
            Ok((socket, address)) => {
                info!("serving {}", describe(address));
                self.socket = Some(socket);
            }
            Err(error) if self.logged_error.replace(error.kind()) == Some(error.kind()) => {}
            Err(error) => warn_of_bind_error(&describe(wanted), &error, port_in_use_hint, config_key),
        }
    }
}

/// `service` names the service with its address. The other arguments are as in [`ListenOptions`].
pub fn warn_of_bind_error(service: &str, error: &io::Error, port_in_use_hint: &str, config_key: &str) {
    let fix = match error.kind() {
        ErrorKind::AddrInUse => port_in_use_hint,
        ErrorKind::AddrNotAvailable => "wait until this machine has that address",
        ErrorKind::PermissionDenied => "grant the right to ports below 1024 (CAP_NET_BIND_SERVICE)",
        _ => "fix that",
    };
    warn!(
        "can't serve {service}: {error}; {fix}, or change `{config_key}`. The bridge keeps running, and retries every second"
    );
}

/// Returns the listener and its address, which has the kernel's choice of port if `address` has port 0.
/// Accepted connections inherit the socket options that are set here.
fn bind(address: SocketAddr, send_buffer_bytes: u32) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.set_nodelay(true)?;
    socket.set_send_buffer_size(send_buffer_bytes)?;
    socket.bind(address)?;
    let address = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, address))
}
