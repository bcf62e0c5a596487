//! The broker that the demo brings along.

use std::net::SocketAddr;

use crate::cli::Failure;

#[cfg(feature = "embedded-broker")]
pub async fn start(address: SocketAddr) -> Result<SocketAddr, Failure> {
    use mqtt5::broker::config::{StorageBackend, StorageConfig};
    use mqtt5::broker::{BrokerConfig, MqttBroker};

    // Its defaults are all interfaces, files on disk, and a packet size that Home Assistant refuses.
    let config = BrokerConfig::default()
        .with_bind_addresses(vec![address])
        .with_storage(StorageConfig::default().with_backend(StorageBackend::Memory))
        .with_max_packet_size(4 << 20);
    let mut broker = MqttBroker::with_config(config).await.map_err(|error| {
        Failure::Failed(format!("can't start a broker on {address}: {error}; give one as --mqtt URL"))
    })?;
    let address = broker.local_addr().unwrap_or(address);
    let mut is_ready = broker.ready_receiver();
    tokio::task::spawn_local(async move { broker.run().await });
    is_ready
        .wait_for(|&is_ready| is_ready)
        .await
        .map_err(|_| Failure::Failed("the broker stopped; give one as --mqtt URL".into()))?;
    Ok(address)
}

#[cfg(not(feature = "embedded-broker"))]
pub async fn start(_: SocketAddr) -> Result<SocketAddr, Failure> {
    Err(Failure::WrongCall("this build has no broker of its own; give one as --mqtt mqtt://host:1883".into()))
}
