//! One UPS's current state, and a cache of it as NUT variables.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use super::status::{self, ExtraFlag};
use super::variables::Variables;
use crate::ups::{PowerStatus, Snapshot, UpsSettings};

pub struct View {
    pub settings: Arc<UpsSettings>,
    pub power: PowerStatus,
    extra_flags: Vec<ExtraFlag>,
    /// The variables with the snapshot that they were made from. The key is the position of a login's own rule in
    /// `login_policies`, or `None` for all other clients.
    cache: HashMap<Option<usize>, (Arc<Snapshot>, Variables)>,
}

impl View {
    pub fn new(settings: Arc<UpsSettings>, extra_flags: &[ExtraFlag]) -> Self {
        Self { settings, power: PowerStatus::default(), extra_flags: extra_flags.into(), cache: HashMap::new() }
    }

    /// The variables as `login` sees them. `None` if the data is stale.
    pub fn variables(&mut self, login: Option<&str>, now: Instant) -> Option<&Variables> {
        let report = self.power.report(login, now)?;
        self.cache.retain(|_, (snapshot, _)| Arc::ptr_eq(snapshot, report.snapshot));
        let UpsSettings { login_policies, shutdown, .. } = &*self.settings;
        let own_rule = login_policies.iter().position(|rule| Some(&*rule.name) == login);
        let (_, variables) = self.cache.entry(own_rule).or_insert_with(|| {
            let policy = own_rule.map_or(*shutdown, |position| login_policies[position].policy.or_earlier(*shutdown));
            let flags = status::flags(report, &self.extra_flags);
            (report.snapshot.clone(), Variables::new(&self.settings, report.snapshot, &flags, policy.battery_low))
        });
        Some(variables)
    }
}
