//! The metrics of the servers.

use std::fmt;
use std::sync::Arc;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::DescriptorEncoder;
use prometheus_client::metrics::MetricType;

use crate::servers::Room;

#[derive(Debug)]
pub struct Metrics(pub Arc<Room>);

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        if self.0.servers.is_empty() {
            return Ok(());
        }
        let help = "1 for the state that each server is in, such as protected or not_connected";
        let mut metric = encoder.encode_descriptor("server_state", help, None, MetricType::Gauge)?;
        for server in &self.0.servers {
            let labels = [("server", &*server.settings.name), ("state", server.state_name())];
            metric.encode_family(&labels)?.encode_gauge(&1.0)?;
        }
        Ok(())
    }
}
