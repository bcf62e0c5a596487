//! A server that runs upsmon as a secondary, with one `MONITOR` line.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Instant;

use super::super::site::{ask, has};
use crate::outputs::nut::{Connection, Server};
use crate::servers::ServerSettings;

/// upsmon's DEADTIME.
const DEAD_TIME: f64 = 15.0;
pub const BOOT_TIME: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Power {
    Running,
    Halting { until: f64 },
    Off,
    Booting { until: f64 },
}

/// Something that went wrong for a host.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    LostPower,
    /// The host's NUT data went stale on battery, so upsmon stopped it with no order from the bridge.
    StoppedByItself,
}

pub struct Host {
    pub settings: Arc<ServerSettings>,
    pub power: Power,
    /// The last `ups.status`, or the error.
    pub status: String,
    pub ignores_packets: bool,
    pub booted_at: f64,
    /// Set during the step in which it happens.
    pub mishap: Option<Mishap>,
    connection: Option<Connection>,
    /// When the last status was read, if that was `OB`.
    on_battery_at: Option<f64>,
}

impl Host {
    pub fn new(settings: Arc<ServerSettings>) -> Self {
        let (status, ignores_packets, booted_at, mishap, connection, on_battery_at) = Default::default();
        Self { settings, power: Power::Running, status, ignores_packets, booted_at, mishap, connection, on_battery_at }
    }

    pub fn lose_connection(&mut self) {
        self.connection = None;
    }

    pub fn receive_packet(&mut self, now: f64) {
        if self.power == Power::Off && !self.ignores_packets {
            self.power = Power::Booting { until: now + BOOT_TIME };
        }
    }

    /// `outputs` tells for each UPS whether it gives power. `nut` is `None` while the bridge is down.
    pub fn step(&mut self, mut nut: Option<&mut Server>, outputs: &[bool], now: f64, instant: Instant) {
        self.mishap = None;
        let is_fed = self.settings.feeds.iter().filter(|feed| outputs[feed.position]).count() >= self.settings.needs;
        match self.power {
            Power::Off => {}
            _ if !is_fed => (self.power, self.mishap) = (Power::Off, Some(Mishap::LostPower)),
            Power::Halting { until } if now >= until => self.power = Power::Off,
            Power::Booting { until } if now >= until => (self.power, self.booted_at) = (Power::Running, now),
            Power::Running => self.poll(nut.as_deref_mut(), now, instant),
            Power::Halting { .. } | Power::Booting { .. } => {}
        }
        if self.power != Power::Running {
            self.on_battery_at = None;
            if let Some((mut connection, nut)) = self.connection.take().zip(nut) {
                nut.disconnect(&mut connection, instant);
            }
        }
    }

    fn poll(&mut self, nut: Option<&mut Server>, now: f64, instant: Instant) {
        let name = &self.settings.name;
        self.status = nut.map_or("ERR".into(), |nut| {
            let connection = self.connection.get_or_insert_with(|| {
                let mut connection = nut.connect(Ipv4Addr::LOCALHOST.into());
                for line in ["USERNAME host", "PASSWORD a", &format!("LOGIN {name}")] {
                    assert_eq!(ask(nut, &mut connection, line, instant), "OK");
                }
                connection
            });
            ask(nut, connection, &format!("GET VAR {name} ups.status"), instant)
        });
        if !self.status.starts_with("ERR") {
            self.on_battery_at = if has(&self.status, "OB") { Some(now) } else { None };
        }
        assert_eq!(has(&self.status, "LB"), has(&self.status, "FSD"), "{name} would stop out of order");
        if self.on_battery_at.is_some_and(|time| now >= time + DEAD_TIME) {
            self.mishap = Some(Mishap::StoppedByItself);
        }
        if has(&self.status, "FSD") || self.mishap.is_some() {
            self.power = Power::Halting { until: now + self.settings.takes.as_secs_f64() };
        }
    }
}
