//! Opens a server's socket.

use std::io;
use std::net::SocketAddr;

use tokio::net::{TcpListener, TcpSocket};

const BACKLOG: u32 = 512;

#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    #[error("can't listen for NUT's clients on {0}: {1}; stop NUT's own upsd if it runs here, or change `nut.listen`")]
    Nut(SocketAddr, io::Error),
    #[error("can't serve the page on {0}: {1}; choose another address or port as `listen` under `http`")]
    Http(SocketAddr, io::Error),
}

/// Gives the real address too, since port 0 is any. Each connection inherits the options.
///
/// Without a small `send_buffer`, the kernel would queue megabytes of old values for a client that has stalled.
pub fn bind(address: SocketAddr, send_buffer: u32) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.set_nodelay(true)?;
    socket.set_send_buffer_size(send_buffer)?;
    socket.bind(address)?;
    let address = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, address))
}
