//! `/metrics`: snapshots in Prometheus's text format.

mod bridge;
pub mod names;

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, MetricEncoder, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use crate::mapping::value::MAX_DECIMALS;
use crate::mapping::{Kind, Point, Slot, Value};
use crate::ups::{Snapshot, UpsSettings};

pub use prometheus_client::encoding::prometheus_text::CONTENT_TYPE;

pub type Upss = Arc<[(Arc<UpsSettings>, Arc<Snapshot>)]>;

/// One metric at a time, since 30 modules make some 300 kB.
pub fn render(upss: Upss) -> impl Iterator<Item = String> {
    let mut families: IndexMap<String, Family> = IndexMap::new();
    for (position, (_, snapshot)) in upss.iter().enumerate() {
        for (module, in_module) in [(0, false), (1, true)] {
            for (slot, point) in snapshot.layout.published(module).filter(|(_, point)| is_a_gauge(point)) {
                let names::Naming { name, help, label, factor } = names::name(point, in_module);
                let new = || Family { name: name.clone(), help, in_module, columns: Vec::new(), upss: upss.clone() };
                families.entry(name.clone()).or_insert_with(new).columns.push(Column { position, slot, label, factor });
            }
        }
    }
    std::iter::once(encode(bridge::Metrics(upss))).chain(families.into_values().filter(Family::is_known).map(encode))
}

/// Each summary would be a series of its own, and the energy is a counter. A file's own points of those names stay.
fn is_a_gauge(point: &Point) -> bool {
    !point.is_derived_value() && !point.is_alarm_only()
}

fn encode(collector: impl Collector) -> String {
    let mut registry = Registry::with_prefix("upsbridge");
    registry.register_collector(Box::new(collector));
    let mut text = String::new();
    let _a_string_takes_anything = prometheus_text::encode(&mut text, &registry);
    text
}

fn gauge(metric: &mut MetricEncoder<'_>, labels: &[(&str, &str)], value: f64) -> fmt::Result {
    metric.encode_family(&labels)?.encode_gauge(&value)
}

/// The points that share a metric.
#[derive(Debug)]
struct Family {
    name: String,
    help: String,
    in_module: bool,
    columns: Vec<Column>,
    upss: Upss,
}

/// A point of one UPS, or of each of its modules.
#[derive(Debug)]
struct Column {
    position: usize,
    slot: Slot,
    label: Option<(&'static str, String)>,
    factor: f64,
}

impl Family {
    /// Each known value, with its column, its module (0 is the UPS) and its point.
    fn samples(&self) -> impl Iterator<Item = (&Column, u8, &Point, &Value)> {
        self.columns.iter().flat_map(|column| {
            let snapshot = &self.upss[column.position].1;
            let owners = std::iter::once(0).chain(snapshot.fitted_modules());
            owners.filter(|&module| (module > 0) == self.in_module).filter_map(move |module| {
                let point = snapshot.layout.points_of(module).get(column.slot)?;
                let value = snapshot.value_at(module, column.slot);
                value.is_known().then_some((column, module, point, value))
            })
        })
    }

    fn is_known(&self) -> bool {
        self.samples().next().is_some()
    }
}

impl Collector for Family {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let mut metric = encoder.encode_descriptor(&self.name, &self.help, None, MetricType::Gauge)?;
        for (column, module, point, value) in self.samples() {
            let module = module.to_string();
            let mut labels = vec![("ups", self.upss[column.position].0.id.as_str())];
            labels.extend(self.in_module.then_some(("module", module.as_str())));
            labels.extend(column.label.as_ref().map(|(name, value)| (*name, value.as_str())));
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
                    let rounded = Value::number(value * column.factor, MAX_DECIMALS).as_number();
                    rounded.map_or(Ok(()), |number| gauge(&mut metric, &labels, number))?;
                }
                (Value::Unknown, _) => {}
            }
        }
        Ok(())
    }
}
