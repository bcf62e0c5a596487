//! Passes snapshots through the planner to a NUT server, as the bridge's tasks do.

use std::sync::Arc;
use std::time::Instant;

use crate::handle::UpsKey;
use crate::outputs::nut::Server;
use crate::servers::{Action, Plan, Planner, Presences};
use crate::ups::{PowerStatus, Snapshot, UpsSettings};

pub struct NutFeeder {
    pub planner: Planner,
    /// The key of each UPS is its position plus 1.
    upss: Vec<(Arc<UpsSettings>, PowerStatus)>,
    presences: Presences,
}

impl NutFeeder {
    pub fn new(plan: Arc<Plan>, upss: &[Arc<UpsSettings>], now: Instant) -> Self {
        let mut planner = Planner::new(now);
        planner.configure(plan, upss.iter().map(|ups| ups.id.as_str()), now);
        let upss = upss.iter().map(|ups| (ups.clone(), PowerStatus::default())).collect();
        Self { planner, upss, presences: Presences::new() }
    }

    pub fn power(&self, position: usize) -> PowerStatus {
        self.upss[position].1.clone()
    }

    pub fn observe(&mut self, position: usize, snapshot: &Snapshot, nut: &mut Server, now: Instant) {
        let ((settings, power), snapshot) = (&mut self.upss[position], Arc::new(snapshot.clone()));
        power.observe(snapshot.clone(), settings);
        nut.observe(UpsKey(position as u64 + 1), power.clone(), now);
        self.planner.observe(position, snapshot, power.clone(), now);
    }

    pub fn update(&mut self, nut: &mut Server, now: Instant) -> Vec<Action> {
        for change in nut.take_client_changes() {
            self.presences.entry(change.server).or_default().update(change.addresses, change.is_login);
        }
        let actions = self.planner.update(&self.presences, now);
        nut.observe_room(Arc::new(self.planner.room(now)), now);
        actions
    }
}
