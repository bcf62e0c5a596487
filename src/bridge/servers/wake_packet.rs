//! Sends a Wake-on-LAN packet. It is plain UDP, which needs no privilege.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};

use crate::servers::WakeOnLan;

/// The error continues "the wake packet ...".
pub fn send(target: &WakeOnLan) -> Result<(), String> {
    let send = || -> io::Result<usize> {
        let any: IpAddr =
            if target.address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
        let socket = UdpSocket::bind((any, 0))?;
        socket.set_broadcast(true)?;
        socket.set_nonblocking(true)?;
        socket.send_to(&target.packet(), target.address)
    };
    send().map(drop).map_err(|error| format!("can't be sent to {}: {error}", target.address))
}
