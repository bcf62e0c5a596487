//! The real SNMP service on loopback. The crate takes packets only from its own socket.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::config;
use crate::handle::{self, BridgeHandle, BusEnd, ServersHandle, UpsKey};
use crate::outputs::Output;
use crate::outputs::snmp::Service;
use crate::store::{self, Store};
use crate::text::parse_yaml;
use crate::ups::{PowerStatus, Snapshot, UpsSettings};

pub const COMMUNITY: &str = "sesame";
pub const LOCATION: &str = "behind the door";
/// The request id of `PROBE`.
const PROBE_ID: &[u8] = b"\x02\x04\x7a\x5b\x3c\x1d";
/// A v2c GET of no objects.
const PROBE: &[u8] =
    b"\x30\x1b\x02\x01\x01\x04\x06sesame\xa0\x0e\x02\x04\x7a\x5b\x3c\x1d\x02\x01\x00\x02\x01\x00\x30\x00";
const MAX_UDP_PAYLOAD: usize = 65_507;
const WAIT_LIMIT: Duration = Duration::from_secs(60);

pub struct RunningAgent {
    client: UdpSocket,
    ups: (Arc<UpsSettings>, Snapshot),
    bus: BusEnd,
    _service: Service,
}

impl RunningAgent {
    pub fn start((settings, snapshot): (Arc<UpsSettings>, Snapshot)) -> Self {
        let bind = || UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let (client, address) = (bind(), bind().local_addr().unwrap());
        let user = "{name: mon, auth_password: first-secret, privacy_password: other-secret}";
        let yaml = format!("{{listen: '{address}', community: {COMMUNITY}, location: {LOCATION}, users: [{user}]}}");
        let spec = parse_yaml("fuzz", &yaml).unwrap();
        let snmp = config::snmp::settings(&spec, &Default::default(), &Default::default(), &mut Vec::new()).unwrap();
        let store = Store::start();
        store.configure(&store::Settings { location: store::Location::Memory, config_file: None }, &[]);
        let (ups, bus) = handle::channels(UpsKey(1), settings.clone(), snapshot.clone(), PowerStatus::default(), store);
        let service = Service::start(snmp, &[ups], &BridgeHandle::new(ServersHandle::new().0));

        client.connect(address).unwrap();
        client.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        let deadline = Instant::now() + WAIT_LIMIT;
        // Until the agent has bound its port, the system refuses each probe at once.
        while client.send(PROBE).and_then(|_| client.recv(&mut [0; 100])).is_err() {
            assert!(Instant::now() < deadline, "the agent has not started");
            std::thread::yield_now();
        }
        Self { client, ups: (settings, snapshot), bus, _service: service }
    }

    /// The agent answers in order, so the reply to a probe shows that it has dealt with `packet`.
    pub fn replies_to(&self, packet: &[u8]) -> Vec<Vec<u8>> {
        let is_probe = |bytes: &[u8]| bytes.windows(PROBE_ID.len()).any(|window| window == PROBE_ID);
        if packet.len() > MAX_UDP_PAYLOAD || is_probe(packet) {
            return Vec::new();
        }
        let (settings, snapshot) = &self.ups;
        self.bus.publish(Snapshot { read_at: Some(Instant::now()), ..snapshot.clone() }, settings);
        self.client.send(packet).unwrap();
        self.client.send(PROBE).unwrap();
        let mut buffer = vec![0; MAX_UDP_PAYLOAD];
        let replies = std::iter::repeat_with(|| match self.client.recv(&mut buffer) {
            // libFuzzer's timer sends a signal.
            Err(error) if error.kind() == ErrorKind::Interrupted => None,
            received => Some(buffer[..received.unwrap()].to_vec()),
        });
        replies.flatten().take_while(|reply| !is_probe(reply)).collect()
    }
}
