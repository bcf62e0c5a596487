//! Opens one connection to the broker.

use std::time::Duration;

use rumqttc::{
    AsyncClient, ConnectionError, EventLoop, LastWill, MqttOptions, NetworkOptions, TlsConfiguration, Transport,
};

use super::Broker;
use super::explain::explain;

const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// A larger message costs the connection, so this is well above what is refused more gently.
const MAX_INCOMING_BYTES: usize = 16 << 20;
const MAX_OUTGOING_BYTES: usize = 64 << 20;
/// With a stalled broker, no more than this is ever waiting.
const MAX_QUEUED_REQUESTS: usize = 32;

/// A client serves one connection, so nothing that was queued for an old one goes out stale.
/// The error says what to try.
pub async fn connect(
    broker: &Broker,
    client_id: &str,
    will: Option<LastWill>,
) -> Result<(AsyncClient, EventLoop), String> {
    // The TLS library takes an IPv6 address without its brackets, and the resolver copes with that.
    let mut options = MqttOptions::new(client_id, broker.host.trim_matches(['[', ']']), broker.port);
    options
        .set_keep_alive(KEEP_ALIVE)
        .set_clean_session(true)
        .set_max_packet_size(MAX_INCOMING_BYTES, MAX_OUTGOING_BYTES);
    if let Some((username, password)) = &broker.login {
        options.set_credentials(username, password.expose());
    }
    if let Some(tls) = &broker.tls {
        options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(tls.clone())));
    }
    if let Some(will) = will {
        options.set_last_will(will);
    }
    let (client, mut events) = AsyncClient::new(options, MAX_QUEUED_REQUESTS);
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    events.set_network_options(network);
    // The first event is the broker's acceptance.
    let refused =
        |error: ConnectionError| format!("can't connect to the broker at {broker}: {}", explain(&error, broker));
    events.poll().await.map_err(refused)?;
    Ok((client, events))
}
