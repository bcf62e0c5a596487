//! `/metrics`: snapshots in Prometheus's text format.
//!
//! [`render`] first encodes the fixed metrics in `bridge`. It then groups the mappings' points by the metric that
//! `names` gives them, and encodes each group as one `Family` of gauges.

mod bridge;
pub mod names;
mod servers;
mod store;
mod targets;

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, MetricEncoder, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use crate::handle::TargetHealth;
use crate::mapping::value::MAX_DECIMALS;
use crate::mapping::{Kind, Point, Slot, Value};
use crate::servers::Room;
use crate::store::Health;
use crate::ups::{Snapshot, UpsSettings};

pub use prometheus_client::encoding::prometheus_text::CONTENT_TYPE;

pub type Snapshots = Arc<[(Arc<UpsSettings>, Arc<Snapshot>)]>;

/// Encodes one metric family at a time, because a UPS with 30 modules gives some 300 kB in all.
pub fn render(upss: Snapshots) -> impl Iterator<Item = String> {
    let mut families: IndexMap<String, Family> = IndexMap::new();
    for (position, (_, snapshot)) in upss.iter().enumerate() {
        for (module, in_module) in [(0, false), (1, true)] {
            for (slot, point) in snapshot.layout.published(module).filter(|(_, point)| is_gauge(point)) {
                let names::MetricName { name, help, label, factor } = names::name(point, in_module);
                let new = || Family { name: name.clone(), help, in_module, members: Vec::new(), upss: upss.clone() };
                families.entry(name.clone()).or_insert_with(new).members.push(Member { position, slot, label, factor });
            }
        }
    }
    std::iter::once(encode(bridge::Metrics(upss))).chain(families.into_values().filter(Family::has_samples).map(encode))
}

pub fn render_store(health: Health) -> String {
    encode(store::Metrics(health))
}

pub fn render_servers(room: Arc<Room>) -> String {
    encode(servers::Metrics(room))
}

pub fn render_targets(targets: Arc<[TargetHealth]>) -> String {
    encode(targets::Metrics(targets))
}

/// Alarm-only points have their own metric. Derived values are left out too: each summary text would be a new series,
/// and the energy is a counter. A mapping's own point with the key of a derived value is still a gauge.
fn is_gauge(point: &Point) -> bool {
    !point.is_derived_value() && !point.is_alarm_only()
}

fn encode(collector: impl Collector) -> String {
    let mut registry = Registry::with_prefix("upsbridge");
    registry.register_collector(Box::new(collector));
    let mut text = String::new();
    let _cannot_fail = prometheus_text::encode(&mut text, &registry);
    text
}

fn gauge(metric: &mut MetricEncoder<'_>, labels: &[(&str, &str)], value: f64) -> fmt::Result {
    metric.encode_family(&labels)?.encode_gauge(&value)
}

/// A metric family: the points that share one metric name.
#[derive(Debug)]
struct Family {
    name: String,
    help: String,
    in_module: bool,
    members: Vec<Member>,
    upss: Snapshots,
}

/// A point of one UPS, or of each of its modules.
#[derive(Debug)]
struct Member {
    /// The position of the UPS in `Family::upss`.
    position: usize,
    slot: Slot,
    label: Option<(&'static str, String)>,
    factor: f64,
}

impl Family {
    /// Each known value, with its member, its module (0 is the UPS) and its point.
    fn samples(&self) -> impl Iterator<Item = (&Member, u8, &Point, &Value)> {
        self.members.iter().flat_map(|member| {
            let snapshot = &self.upss[member.position].1;
            let owners = std::iter::once(0).chain(snapshot.fitted_modules());
            owners.filter(|&module| (module > 0) == self.in_module).filter_map(move |module| {
                let point = snapshot.layout.points_of(module).get(member.slot)?;
                let value = snapshot.value_at(module, member.slot);
                value.is_known().then_some((member, module, point, value))
            })
        })
    }

    fn has_samples(&self) -> bool {
        self.samples().next().is_some()
    }
}

impl Collector for Family {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let mut metric = encoder.encode_descriptor(&self.name, &self.help, None, MetricType::Gauge)?;
        for (member, module, point, value) in self.samples() {
            let module = module.to_string();
            let mut labels = vec![("ups", self.upss[member.position].0.id.as_str())];
            if self.in_module {
                labels.push(("module", module.as_str()));
            }
            labels.extend(member.label.as_ref().map(|(name, value)| (*name, value.as_str())));
            match (value, &point.kind) {
                (Value::Text(current), Kind::Label(all)) if point.metric().is_some() => {
                    for label in all {
                        let labels = [&labels[..], &[(&*point.key, &**label)]].concat();
                        gauge(&mut metric, &labels, f64::from(label == current))?;
                    }
                }
                (Value::Text(text), _) => gauge(&mut metric, &[&labels[..], &[("value", &**text)]].concat(), 1.0)?,
                (Value::Flag(flag), _) => gauge(&mut metric, &labels, f64::from(*flag))?,
                (Value::Number { value, .. }, _) => {
                    let rounded = Value::number(value * member.factor, MAX_DECIMALS).as_number();
                    rounded.map_or(Ok(()), |number| gauge(&mut metric, &labels, number))?;
                }
                (Value::Unknown, _) => {}
            }
        }
        Ok(())
    }
}
