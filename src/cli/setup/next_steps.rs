//! The closing text: what to put on each server, where to look, and how to start the bridge.

use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;

use super::draft::{Draft, NUT_USER, Nut, Page, Snmp};
use crate::config::DEFAULT_FILE;
use crate::text::shell_word;

const UNIT_FOLDERS: [&str; 3] = ["/etc/systemd/system", "/usr/lib/systemd/system", "/lib/systemd/system"];
const START_SERVICE: &str = "sudo systemctl enable --now upsbridge";

pub fn describe(draft: &Draft, path: &Path) -> String {
    let host = own_address();
    let mut text = String::new();
    if let Some(Nut { listen, password, servers }) = &draft.nut {
        let port = if listen.port() == 3493 { String::new() } else { format!(":{}", listen.port()) };
        text += "\nOn each server, install NUT's client, set MODE=netclient in /etc/nut/nut.conf, put its lines into\n\
                 /etc/nut/upsmon.conf, and restart nut-monitor.\n";
        for name in servers.iter().map(|server| &server.name) {
            text += &format!(
                "\n  # {name}\n  MONITOR {name}@{host}{port} 1 {NUT_USER} {password} secondary\n  MINSUPPLIES 1\n  \
                 SHUTDOWNCMD \"/sbin/shutdown -h +0\"\n"
            );
        }
        text +=
            &format!("\nThis machine must keep the address {host}. Later, `upsbridge drill` shows who is connected.\n");
    }
    if let Some(Page { listen, password }) = &draft.page {
        let host = if listen.ip().is_loopback() { "localhost" } else { &host };
        let login = password.as_ref().map(|password| format!(", with any user name and the password {password}"));
        text += &format!("\nThe page will be at http://{host}:{}/{}\n", listen.port(), login.unwrap_or_default());
    }
    if let Some(Snmp { listen, community, .. }) = &draft.snmp {
        text += &format!("\nSNMP v2c will answer at {host}:{}, to the community {community}\n", listen.port());
    }
    text + &how_to_start(path)
}

fn how_to_start(path: &Path) -> String {
    let has_unit = UNIT_FOLDERS.iter().any(|folder| Path::new(folder).join("upsbridge.service").exists());
    if has_unit && path == Path::new(DEFAULT_FILE) {
        return format!(
            "\nStart the service, now and at each boot:\n  {START_SERVICE}\n\
             If it runs already, use: sudo systemctl reload upsbridge\n"
        );
    }
    let install = if has_unit { "" } else { "install the package (docs/guide/service.md), " };
    format!(
        "\nStart the bridge in this terminal:\n  upsbridge run --config {}\n\
         To start it at each boot, {install}have `sudo upsbridge setup` save {DEFAULT_FILE}, and run:\n  {START_SERVICE}\n",
        shell_word(&path.to_string_lossy())
    )
}

/// The address on the interface of the default route, or else the host's name. To connect a UDP socket sends nothing.
fn own_address() -> String {
    const OUTSIDE: (Ipv4Addr, u16) = (Ipv4Addr::new(192, 0, 2, 1), 9);
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0));
    match socket.and_then(|socket| socket.connect(OUTSIDE).and_then(|()| socket.local_addr())) {
        Ok(address) => address.ip().to_string(),
        Err(_) => rustix::system::uname().nodename().to_string_lossy().into_owned(),
    }
}
