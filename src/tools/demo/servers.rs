//! The demo's three simulated servers. Each halts when it is told to, and boots at its wake packet.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use tokio::net::UdpSocket;
use tokio::time::sleep;

use crate::handle::ServersHandle;
use crate::servers::ServerStatus;

const BOOT_TIME: Duration = Duration::from_secs(2);

pub struct SimulatedServers {
    /// The wake packets go to this socket on loopback, so that they reach no real machine.
    socket: UdpSocket,
    address: SocketAddr,
}

impl SimulatedServers {
    pub async fn bind() -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        Ok(Self { address: socket.local_addr()?, socket })
    }

    /// The `servers` section. No real server has such a name, so none on the same broker takes the demo's orders.
    pub fn section(&self) -> String {
        let entries = [(1, "demo-web", ""), (2, "demo-db", "demo-web"), (3, "demo-nas", "demo-db")];
        let entry = |(number, name, after)| {
            let wake = format!("{{mac: '02:00:00:00:00:0{number}', address: '{}', after: 3s}}", self.address);
            format!("- {{name: {name}, takes: 3s, after: [{after}], wake: {wake}}}\n")
        };
        entries.map(entry).concat()
    }

    /// Stands in for the servers' NUT clients, for ever.
    pub async fn run(&self, servers: ServersHandle) {
        let log_in = |server: &ServerStatus| {
            servers.report_clients(server.settings.name.clone(), vec![Ipv4Addr::LOCALHOST.into()], true);
        };
        servers.room().servers.iter().for_each(log_in);
        let (mut room, mut packet) = (servers.room.clone(), [0; 128]);
        loop {
            tokio::select! {
                Ok(()) = room.changed() => {
                    for server in servers.room().servers.iter().filter(|it| it.is_told() && !it.clients.is_empty()) {
                        servers.report_clients(server.settings.name.clone(), Vec::new(), false);
                    }
                }
                Ok(length) = self.socket.recv(&mut packet) => {
                    sleep(BOOT_TIME).await;
                    let is_meant = |server: &&ServerStatus| {
                        server.settings.wake.on_lan.is_some_and(|target| target.packet() == packet[..length])
                    };
                    servers.room().servers.iter().filter(is_meant).for_each(log_in);
                }
                else => std::future::pending().await,
            }
        }
    }
}
