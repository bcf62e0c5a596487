//! The NUT server over real sockets, with no broker.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use crate::support::{Running, simulate, upsbridge, wait_for};

const PASSWORD: &str = "correct-horse";

struct Site {
    simulator: Running,
    bridge: Running,
    address: String,
    _folder: tempfile::TempDir,
}

impl Site {
    fn start() -> Self {
        let (simulator, device) = simulate("east-3phase", &[]);
        let folder = tempfile::tempdir().unwrap();
        let config = folder.path().join("config.yaml");
        let text = format!(
            "ups: [{{id: hall, device: '{device}', mapping: east-3phase, timeout: 5s, commands: [routine, power_off]}}]\n\
             nut: {{listen: 0, users: [{{name: admin, password_file: secret, role: primary, commands: true}}]}}\n"
        );
        std::fs::write(&config, text).unwrap();
        std::fs::write(folder.path().join("secret"), format!("{PASSWORD}\n")).unwrap();
        let bridge = Running::start(upsbridge(&["run", "--log", "debug", "--config"]).arg(config));
        let address = bridge.wait_for_line("serving NUT's clients on 127.0.0.1:").rsplit(' ').next().unwrap().into();
        let site = Self { simulator, bridge, address, _folder: folder };
        site.connect().wait_for_status("OL");
        site
    }

    fn connect(&self) -> Client {
        Client::connect(&self.address)
    }

    fn identify(&self, name: &str, password: &str) -> Client {
        let mut client = self.connect();
        assert_eq!([client.say(&format!("USERNAME {name}")), client.say(&format!("PASSWORD {password}"))], ["OK"; 2]);
        client
    }
}

pub struct Client(BufReader<TcpStream>);

impl Client {
    pub fn connect(address: &str) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self(BufReader::new(stream))
    }

    fn send(&mut self, text: &str) {
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
    }

    pub fn say(&mut self, request: &str) -> String {
        self.send(&format!("{request}\n"));
        let mut reply = String::new();
        self.0.read_line(&mut reply).unwrap();
        reply.trim_end().into()
    }

    /// Reads until the server closes the connection.
    fn rest(mut self) -> String {
        let mut text = String::new();
        self.0.read_to_string(&mut text).unwrap();
        text
    }

    pub fn wait_for_status(&mut self, start: &str) {
        let wanted = format!("VAR hall ups.status \"{start}");
        wait_for(|| wanted.clone(), || self.say("GET VAR hall ups.status").starts_with(&wanted).then_some(()));
    }
}

#[test]
fn a_primary_follows_an_outage_and_its_order_ends_with_its_connection() {
    let mut site = Site::start();
    let mut primary = site.identify("admin", PASSWORD);
    assert_eq!(primary.say("LOGIN hall"), "OK");
    site.simulator.tell("low_battery");
    primary.wait_for_status("OB LB");
    assert_eq!(primary.say("INSTCMD hall test.battery.start"), "ERR INSTCMD-FAILED");
    assert_eq!(primary.say("FSD hall"), "OK FSD-SET");
    site.simulator.tell("normal");
    primary.wait_for_status("FSD OL");
    drop(primary);
    site.connect().wait_for_status("OL");
}

#[test]
fn no_password_reaches_the_log() {
    let site = Site::start();
    for (name, password) in [(PASSWORD, PASSWORD), ("admin", "correct-mule")] {
        assert_eq!(site.identify(name, password).say("LOGIN hall"), "ERR ACCESS-DENIED");
    }
    assert_eq!(site.identify("admin", PASSWORD).say("INSTCMD hall load.off"), "OK");
    site.bridge.wait_for_line("command `power_off` from NUT user `admin` at 127.0.0.1: ok");
    let log = site.bridge.log();
    assert!(log.contains("a wrong password for `admin`") && !log.contains("correct-"), "{log}");
}

#[test]
fn a_request_that_is_cut_off_or_too_long_is_not_run() {
    let site = Site::start();
    let mut cut_off = site.identify("admin", PASSWORD);
    cut_off.send("INSTCMD hall load.off");
    cut_off.0.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(cut_off.rest(), "");

    let mut too_long = site.identify("admin", PASSWORD);
    too_long.send(&format!("{}INSTCMD hall load.off\n", " ".repeat(512)));
    assert_eq!(too_long.rest(), "ERR TOO-LONG\n");

    assert_eq!(site.identify("admin", PASSWORD).say("INSTCMD hall test.battery.stop"), "OK");
    site.simulator.wait_for_line("got cancel_battery_test");
    assert!(!site.simulator.log().contains("got power_off"));
}

#[test]
fn stalled_clients_delay_nobody_and_connections_are_limited() {
    let mut site = Site::start();
    let mut watcher = site.connect();
    let mut deaf = site.connect();
    deaf.send(&"LIST VAR hall\n".repeat(2000));
    let mut others: Vec<Client> = (2..384).map(|_| site.connect()).collect();
    assert_eq!(site.connect().rest(), "ERR TOO-MANY-CONNECTIONS\n");
    others.iter_mut().take(100).for_each(|client| client.send("GET VAR ha"));

    site.simulator.tell("outage");
    watcher.wait_for_status("OB");
    watcher.send("LOGOUT\n");
    assert_eq!(watcher.rest(), "OK Goodbye\n");
    let has_room = || {
        let (mut client, mut reply) = (site.connect(), String::new());
        let answered = client.0.get_mut().write_all(b"NETVER\n").and_then(|()| client.0.read_line(&mut reply));
        answered.ok().filter(|_| reply == "1.3\n")
    };
    wait_for(|| "room for a connection".into(), has_room);
}
