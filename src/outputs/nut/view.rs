//! One UPS's current state as NUT variables: for its own clients, for a login with its own rule, and for a server.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use super::status::{self, ExtraFlag};
use super::ups::Reading;
use super::variables::Variables;
use crate::handle::UpsKey;
use crate::mapping::Thresholds;
use crate::servers::ServerStatus;
use crate::ups::{PowerStatus, Snapshot, UpsSettings};

pub struct View {
    pub key: UpsKey,
    pub settings: Arc<UpsSettings>,
    pub power: PowerStatus,
    extra_flags: Vec<ExtraFlag>,
    /// The variables for a client with no rule of its own, with the snapshot that they were made from.
    cache: Option<(Arc<Snapshot>, Rc<Variables>)>,
}

impl View {
    pub fn new(key: UpsKey, settings: Arc<UpsSettings>, extra_flags: &[ExtraFlag]) -> Self {
        Self { key, settings, power: PowerStatus::default(), extra_flags: extra_flags.into(), cache: None }
    }

    pub fn read(&mut self, now: Instant) -> Reading {
        let is_forced = self.power.is_cut_near();
        let Some(report) = self.power.report(now) else {
            return Reading { variables: None, is_forced, must_stop: false };
        };
        self.cache.take_if(|(snapshot, _)| !Arc::ptr_eq(snapshot, report.snapshot));
        let (_, variables) = self.cache.get_or_insert_with(|| {
            let flags = status::flags(Some(report.snapshot), report.is_on_battery, report.must_stop, &self.extra_flags);
            let variables =
                Variables::new(&self.settings, Some(report.snapshot), &flags, self.settings.shutdown.battery_low);
            (report.snapshot.clone(), Rc::new(variables))
        });
        Reading { variables: Some(variables.clone()), is_forced, must_stop: report.must_stop }
    }

    /// For a login with a rule of its own. A login that `is_told` gets `OB LB` even while the values are stale.
    pub fn read_as_login(&self, low: Thresholds, is_told: bool, now: Instant) -> Reading {
        let report = self.power.report(now);
        let must_stop = is_told || report.is_some_and(|report| report.must_stop);
        let is_on_battery = must_stop || report.is_some_and(|report| report.is_on_battery);
        let values = report.map(|report| &**report.snapshot);
        let flags = status::flags(values, is_on_battery, must_stop, &self.extra_flags);
        let mut reading = Reading { variables: None, is_forced: self.power.is_cut_near(), must_stop };
        if is_told || values.is_some() {
            reading.variables = Some(Rc::new(Variables::new(&self.settings, values, &flags, low)));
        }
        reading
    }

    /// For a server that this UPS feeds. It gets no extra flags, since those could stop it out of order.
    pub fn read_as_server(&self, server: &ServerStatus, low: Thresholds, now: Instant) -> Reading {
        let (is_told, values) = (server.is_told(), self.power.fresh_values(now).map(Arc::as_ref));
        let Some(is_on_battery) = server.is_on_battery() else {
            return Reading { variables: None, is_forced: false, must_stop: false };
        };
        let flags = status::flags(if is_told { None } else { values }, is_on_battery, is_told, &[]);
        let variables = Variables::new(&self.settings, values, &flags, low);
        Reading { variables: Some(Rc::new(variables)), is_forced: is_told, must_stop: is_told }
    }
}
