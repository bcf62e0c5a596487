//! The metrics that are not points: who is up, the alarms, and the line's counters.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, MetricEncoder};
use prometheus_client::metrics::MetricType;

use super::{Upss, counter, gauge};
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
pub struct Metrics(pub Upss);

impl Metrics {
    fn gauges(
        &self,
        encoder: &mut DescriptorEncoder<'_>,
        name: &str,
        help: &str,
        write: impl Fn(&mut MetricEncoder<'_>, &UpsSettings, &Snapshot) -> fmt::Result,
    ) -> fmt::Result {
        let mut metric = encoder.encode_descriptor(name, help, None, MetricType::Gauge)?;
        self.0.iter().try_for_each(|(settings, snapshot)| write(&mut metric, settings, snapshot))
    }
}

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let encoder = &mut encoder;
        let mut build = encoder.encode_descriptor("build_info", "The bridge's version", None, MetricType::Gauge)?;
        gauge(&mut build, &[("version", env!("CARGO_PKG_VERSION"))], 1.0)?;

        self.gauges(encoder, "ups_info", "What each UPS is", |metric, settings, snapshot| {
            let Identity { id, name, mapping, manufacturer, model } = Identity::new(settings, snapshot);
            let model = ("model", model.unwrap_or_default());
            gauge(
                metric,
                &[("ups", id), ("name", name), ("mapping", mapping), ("manufacturer", manufacturer), model],
                1.0,
            )
        })?;
        self.gauges(encoder, "up", "1 if the UPS answers, 0 if it is offline", |metric, settings, snapshot| {
            gauge(metric, &[("ups", &settings.id)], snapshot.is_online().into())
        })?;
        self.gauges(encoder, "offline_info", "Why a UPS is offline", |metric, settings, snapshot| {
            let mut causes = snapshot.link.trouble.iter().map(|trouble| trouble.cause.word());
            causes.try_for_each(|cause| gauge(metric, &[("ups", &settings.id), ("cause", cause)], 1.0))
        })?;
        self.gauges(
            encoder,
            "on_battery",
            "1 if the battery feeds the load outside a test",
            |metric, settings, snapshot| {
                snapshot
                    .on_battery
                    .map_or(Ok(()), |on_battery| gauge(metric, &[("ups", &settings.id)], on_battery.into()))
            },
        )?;
        self.gauges(encoder, "module_up", "1 if a fitted module's values are known", |metric, settings, snapshot| {
            snapshot.modules.iter().filter(|(_, module)| module.fitted).try_for_each(|(number, module)| {
                gauge(metric, &[("ups", &settings.id), ("module", &number.to_string())], module.online.into())
            })
        })?;
        self.gauges(encoder, "alarm_active", "1 for each alarm that is active", |metric, settings, snapshot| {
            snapshot.alarms.iter().try_for_each(|alarm| {
                let module = alarm.module.map(|module| module.to_string());
                let mut labels = vec![("ups", settings.id.as_str())];
                labels.extend(module.as_deref().map(|module| ("module", module)));
                labels.extend([("key", &*alarm.key), ("name", &*alarm.name), ("severity", alarm.severity.word())]);
                gauge(metric, &labels, 1.0)
            })
        })?;

        for (name, help, count) in COUNTERS {
            let mut metric = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
            for (settings, snapshot) in self.0.iter() {
                counter(&mut metric, &[("ups", &settings.id)], count(&snapshot.link.counters))?;
            }
        }
        Ok(())
    }
}
