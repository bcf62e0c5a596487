//! The MQTT broker that is embedded for the demo.

use std::net::SocketAddr;

use mqtt5::broker::config::{StorageBackend, StorageConfig};
use mqtt5::broker::{BrokerConfig, MqttBroker};

#[derive(Debug, thiserror::Error)]
#[error("can't start a broker on {0}: {1}; give one as --mqtt URL")]
pub struct BrokerStartError(SocketAddr, String);

pub async fn start(address: SocketAddr) -> Result<SocketAddr, BrokerStartError> {
    // By default the broker listens on all interfaces, stores files on disk, and announces a maximum packet size that
    // Home Assistant refuses.
    let config = BrokerConfig::default()
        .with_bind_addresses(vec![address])
        .with_storage(StorageConfig::default().with_backend(StorageBackend::Memory))
        .with_max_packet_size(4 << 20);
    let mut broker =
        MqttBroker::with_config(config).await.map_err(|error| BrokerStartError(address, error.to_string()))?;
    let (address, mut is_ready) = (broker.local_addr().unwrap_or(address), broker.ready_receiver());
    tokio::task::spawn_local(async move { broker.run().await });
    is_ready.wait_for(|&is_ready| is_ready).await.map_err(|_| BrokerStartError(address, "it stopped".into()))?;
    Ok(address)
}
