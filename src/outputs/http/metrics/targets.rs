//! The metrics of the targets under `notify`.

use std::fmt;
use std::sync::Arc;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge};

use crate::handle::TargetHealth;

/// A name, a help text, a type and the value.
type Metric = (&'static str, &'static str, MetricType, fn(&TargetHealth) -> u64);

const METRICS: [Metric; 4] = [
    ("notify_up", "0 if the last try to reach the target has failed", Gauge, |it| it.problem.is_none().into()),
    ("notify_waiting_events", "Events that have yet to be delivered to the target", Gauge, |it| it.waiting as u64),
    ("notify_sent_messages", "Messages and heartbeats that the target has accepted", Counter, |it| it.sent),
    ("notify_dropped_events", "Events that were given up before the target got them", Counter, |it| it.dropped),
];

#[derive(Debug)]
pub struct Metrics(pub Arc<[TargetHealth]>);

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return Ok(());
        }
        for (name, help, kind, value_of) in METRICS {
            let mut metric = encoder.encode_descriptor(name, help, None, kind)?;
            for target in self.0.iter() {
                let labels = [("target", target.number.to_string()), ("type", target.kind.clone())];
                let mut series = metric.encode_family(&labels)?;
                match kind {
                    Counter => series.encode_counter::<NoLabelSet, _, u64>(&value_of(target), None)?,
                    _ => series.encode_gauge(&(value_of(target) as f64))?,
                }
            }
        }
        Ok(())
    }
}
