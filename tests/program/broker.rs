//! A broker in this process, and a client that remembers what it sees.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, mpsc};

use mqtt5::broker::config::{StorageBackend, StorageConfig};
use mqtt5::broker::{BrokerConfig, MqttBroker};
use rumqttc::{Client, Event, MqttOptions, Packet, QoS};
use serde_json::Value as Json;
use tokio::sync::oneshot;

use crate::support::wait_for;

/// A broker that stops when dropped, and loses its retained messages.
pub struct Broker {
    pub port: u16,
    running: Option<(oneshot::Sender<()>, std::thread::JoinHandle<()>)>,
}

impl Broker {
    pub fn start() -> Self {
        Self::start_at(0)
    }

    pub fn start_at(port: u16) -> Self {
        let config = BrokerConfig::default()
            .with_bind_addresses(vec![SocketAddr::from((Ipv4Addr::LOCALHOST, port))])
            .with_storage(StorageConfig::default().with_backend(StorageBackend::Memory))
            .with_max_packet_size(4 << 20);
        let ((stop, stopped), (bound, port)) = (oneshot::channel(), mpsc::channel());
        let thread = std::thread::spawn(move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
                let mut broker = MqttBroker::with_config(config).await.unwrap();
                bound.send(broker.local_addr().unwrap().port()).unwrap();
                tokio::select! {
                    ended = broker.run() => ended.unwrap(),
                    _ = stopped => {}
                }
            });
        });
        Self { port: port.recv().unwrap(), running: Some((stop, thread)) }
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    /// A client that is subscribed to everything, and has all that was retained.
    pub fn watch(&self) -> Watcher {
        self.watch_only("#")
    }

    pub fn watch_only(&self, filter: &str) -> Watcher {
        let id = format!("watcher{}", fastrand::u32(..));
        let mut options = MqttOptions::new(&id, "127.0.0.1", self.port);
        options.set_max_packet_size(4 << 20, 4 << 20);
        let (client, mut connection) = Client::new(options, 64);
        let watcher = Watcher { client, seen: Arc::default() };
        let seen = watcher.seen.clone();
        std::thread::spawn(move || {
            for event in connection.iter().map_while(Result::ok) {
                if let Event::Incoming(Packet::Publish(message)) = event {
                    seen.lock().unwrap().push((message.topic, String::from_utf8_lossy(&message.payload).into()));
                }
            }
        });
        for filter in [filter, &id] {
            watcher.client.subscribe(filter, QoS::AtMostOnce).unwrap();
        }
        watcher.publish(&id, "ready", false);
        watcher.wait(&id, "ready");
        watcher
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        let (stop, thread) = self.running.take().unwrap();
        drop(stop);
        thread.join().unwrap();
    }
}

pub struct Watcher {
    client: Client,
    seen: Arc<Mutex<Vec<(String, String)>>>,
}

impl Watcher {
    pub fn publish(&self, topic: &str, payload: &str, retain: bool) {
        self.client.publish(topic, QoS::AtMostOnce, retain, payload).unwrap();
    }

    /// Each topic and payload so far, in order.
    pub fn seen(&self) -> Vec<(String, String)> {
        self.seen.lock().unwrap().clone()
    }

    pub fn all(&self, topic: &str) -> Vec<String> {
        self.seen.lock().unwrap().iter().filter(|(seen, _)| seen == topic).map(|(_, payload)| payload.clone()).collect()
    }

    pub fn forget(&self) {
        self.seen.lock().unwrap().clear();
    }

    /// Waits until the latest message on `topic` is `payload`.
    #[track_caller]
    pub fn wait(&self, topic: &str, payload: &str) {
        wait_for(
            || format!("`{payload}` on {topic}, only {:?}", self.all(topic)),
            || self.all(topic).pop().filter(|latest| latest == payload),
        );
    }

    /// Waits until any message on `topic` is JSON for which `holds` is true.
    #[track_caller]
    pub fn wait_json(&self, topic: &str, holds: impl Fn(&Json) -> bool) -> Json {
        let find =
            || self.all(topic).iter().rev().filter_map(|payload| serde_json::from_str(payload).ok()).find(&holds);
        wait_for(|| format!("the message on {topic}, only {:.2000}", self.all(topic).join("\n")), find)
    }
}
