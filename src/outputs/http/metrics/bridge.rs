//! The metrics that every mapping has: availability, alarms, energy and the line's counters.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType;

use super::{Snapshots, gauge};
use crate::mapping::vocabulary::OUTPUT_ENERGY;
use crate::outputs::http::api::Identity;
use crate::ups::{Counters, Snapshot, UpsSettings};

type Count = fn(&Counters) -> u64;

const COUNTERS: [(&str, &str, Count); 9] = [
    ("link_requests", "Requests sent", |counters| counters.requests),
    ("link_timeouts", "Requests that got no reply of their own", |counters| counters.timeouts),
    ("link_bad_checksums", "Requests that got bytes but no whole frame", |counters| counters.bad_checksums),
    ("link_exceptions", "Requests that got a Modbus exception", |counters| counters.exceptions),
    ("link_late_replies", "Replies to requests that had been given up", |counters| counters.late_replies),
    ("link_foreign_frames", "Frames that nobody asked for", |counters| counters.foreign_frames),
    ("link_junk_bytes", "Bytes skipped around good frames", |counters| counters.junk_bytes),
    ("link_echoes", "Requests that the adapter echoed", |counters| counters.echoes),
    ("link_port_errors", "Failures of the port or the connection", |counters| counters.port_errors),
];

#[derive(Debug)]
pub struct Metrics(pub Snapshots);

/// Writes one sample of a UPS, with the labels that follow `ups`.
type Sample<'a> = &'a mut dyn FnMut(&[(&str, &str)], bool) -> fmt::Result;
type Samples = fn(&UpsSettings, &Snapshot, Sample<'_>) -> fmt::Result;

const GAUGES: [(&str, &str, Samples); 6] = [
    ("ups_info", "What each UPS is", |settings, snapshot, sample| {
        let Identity { name, mapping, manufacturer, model, .. } = Identity::new(settings, snapshot);
        let model = model.unwrap_or_default();
        sample(&[("name", name), ("mapping", mapping), ("manufacturer", manufacturer), ("model", model)], true)
    }),
    ("up", "1 if the UPS answers, 0 if it is offline", |_, snapshot, sample| sample(&[], snapshot.is_online())),
    ("offline_info", "Why a UPS is offline", |_, snapshot, sample| {
        snapshot.link.offline.iter().try_for_each(|offline| sample(&[("cause", offline.cause.as_str())], true))
    }),
    ("on_battery", "1 if the battery feeds the load outside a test", |_, snapshot, sample| {
        snapshot.on_battery.map_or(Ok(()), |on_battery| sample(&[], on_battery))
    }),
    ("module_up", "1 if a fitted module's values are known", |_, snapshot, sample| {
        let mut fitted = snapshot.modules.iter().filter(|(_, module)| module.fitted);
        fitted.try_for_each(|(number, module)| sample(&[("module", &number.to_string())], module.online))
    }),
    ("alarm_active", "1 for each alarm that is active", |_, snapshot, sample| {
        snapshot.alarms.iter().try_for_each(|alarm| {
            let number = alarm.module.map(|module| module.to_string());
            let module = number.as_deref().map(|number| ("module", number));
            let labels = [("key", &*alarm.key), ("name", &*alarm.name), ("severity", alarm.severity.as_str())];
            sample(&[module.as_slice(), &labels].concat(), true)
        })
    }),
];

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let mut build = encoder.encode_descriptor("build_info", "The bridge's version", None, MetricType::Gauge)?;
        gauge(&mut build, &[("version", env!("CARGO_PKG_VERSION"))], 1.0)?;
        for (name, help, samples) in GAUGES {
            let mut metric = encoder.encode_descriptor(name, help, None, MetricType::Gauge)?;
            for (settings, snapshot) in self.0.iter() {
                let ups = [("ups", settings.id.as_str())];
                samples(settings, snapshot, &mut |labels, on| gauge(&mut metric, &[&ups, labels].concat(), on.into()))?;
            }
        }
        let mut energy =
            encoder.encode_descriptor("output_energy_joules", "Energy given to the load", None, MetricType::Counter)?;
        for (settings, snapshot) in self.0.iter() {
            let known =
                snapshot.points(0).find(|(point, _)| point.is(OUTPUT_ENERGY)).and_then(|(_, value)| value.as_number());
            if let Some(joules) = known.map(|watt_hours| watt_hours * 3600.0) {
                energy
                    .encode_family(&[("ups", settings.id.as_str())])?
                    .encode_counter::<NoLabelSet, _, f64>(&joules, None)?;
            }
        }
        for (name, help, count) in COUNTERS {
            let mut metric = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
            for (settings, snapshot) in self.0.iter() {
                let (ups, count) = ([("ups", settings.id.as_str())], count(&snapshot.link.counters));
                metric.encode_family(&ups)?.encode_counter::<NoLabelSet, _, u64>(&count, None)?;
            }
        }
        Ok(())
    }
}
