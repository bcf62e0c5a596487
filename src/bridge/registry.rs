//! One record for each UPS. This is the only place that decides which UPS is which after a reload.
//!
//! Everything else goes by the record's [`UpsKey`].

use std::sync::Arc;

use crate::bus::real_device;
use crate::handle::{self, BusEnd, UpsHandle, UpsKey};
use crate::store::Store;
use crate::ups::{Moment, PowerStatus, Tracker, UpsSettings};

#[derive(Default)]
pub struct Registry {
    /// In the order of the configuration.
    records: Vec<UpsHandle>,
    keys_issued: u64,
}

impl Registry {
    pub fn upss(&self) -> &[UpsHandle] {
        &self.records
    }

    /// Takes the UPSs of a new configuration. Returns the channels of those that are new, for their buses.
    ///
    /// A UPS keeps its record if it keeps its port and unit, or if it was offline there and keeps its id. If it was
    /// online, the device at the new address is probably another one, which must not inherit a shutdown verdict.
    pub fn update(&mut self, configured: &[Arc<UpsSettings>], store: &Store, now: Moment) -> Vec<BusEnd> {
        let address = |ups: &UpsSettings| (real_device(&ups.device), ups.unit);
        let mut old = std::mem::take(&mut self.records);
        // All addresses are matched before any id, because an address outranks an id.
        let at_same_address: Vec<Option<UpsHandle>> =
            configured.iter().map(|ups| take(&mut old, |record| address(&record.settings) == address(ups))).collect();

        let mut added = Vec::new();
        for (settings, at_same_address) in configured.iter().cloned().zip(at_same_address) {
            let has_same_id = |record: &UpsHandle| record.settings.id == settings.id;
            let has_moved = |record: &UpsHandle| has_same_id(record) && !record.snapshot().is_online();
            if let Some(record) = at_same_address.or_else(|| take(&mut old, has_moved)) {
                self.records.push(record.with_settings(settings));
                continue;
            }
            // Hosts know the UPS by its id. They get its last values while the new device is being identified.
            let power = take(&mut old, has_same_id).map_or_else(PowerStatus::default, |old| old.power.borrow().clone());
            let first = Tracker::new(settings.clone(), now).snapshot().clone();
            self.keys_issued += 1;
            let (record, bus_end) = handle::channels(UpsKey(self.keys_issued), settings, first, power, store.clone());
            self.records.push(record);
            added.push(bus_end);
        }
        added
    }
}

fn take(records: &mut Vec<UpsHandle>, matches: impl Fn(&UpsHandle) -> bool) -> Option<UpsHandle> {
    Some(records.remove(records.iter().position(matches)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Rig, built_in, config};
    use crate::ups::Device;

    const EAST: &str = "east-3phase";

    /// Each UPS is an id, a device and a unit.
    fn settings(upss: &[(&str, &str, u8)]) -> Vec<Arc<UpsSettings>> {
        let template = config(&built_in(EAST), "");
        let entry = |&(id, device, unit): &(&str, &str, u8)| {
            Arc::new(UpsSettings { id: id.into(), device: Device::Serial(device.into()), unit, ..(*template).clone() })
        };
        upss.iter().map(entry).collect()
    }

    /// Reloads a bridge whose UPS `live` (key 1) is online, and whose UPS `dead` (key 2) has never answered.
    /// Gives each UPS's key afterwards, and whether it has values to serve.
    fn reload(upss: &[(&str, &str, u8)]) -> Vec<(u64, bool)> {
        let (mut rig, mut registry) = (Rig::online(EAST, ""), Registry::default());
        let before = settings(&[("live", "/a", 1), ("dead", "/b", 1)]);
        let buses = registry.update(&before, &Store::default(), rig.now);
        buses[0].publish(rig.snapshot(), &before[0]);

        let added = registry.update(&settings(upss), &Store::default(), rig.now);
        let new_keys = registry.upss().iter().map(|ups| ups.key).filter(|key| key.0 > 2);
        assert!(new_keys.eq(added.iter().map(|channels| channels.key)));
        assert!(registry.upss().iter().map(|ups| &*ups.settings.id).eq(upss.iter().map(|ups| ups.0)));
        let has_values = |ups: &UpsHandle| ups.power.borrow().report(rig.now.instant).is_some();
        registry.upss().iter().map(|ups| (ups.key.0, has_values(ups))).collect()
    }

    #[test]
    fn a_ups_is_known_by_its_address_whatever_its_id_and_position() {
        assert_eq!(reload(&[("dead", "/b", 1), ("renamed", "/a", 1)]), [(2, false), (1, true)]);
        assert_eq!(reload(&[("dead", "/a", 1), ("live", "/b", 1)]), [(1, true), (2, false)]);
        assert_eq!(reload(&[("dead", "/c", 1), ("other", "/b", 1)]), [(3, false), (2, false)]);
    }

    #[test]
    fn only_a_ups_that_was_offline_keeps_its_record_at_a_new_address() {
        assert_eq!(reload(&[("live", "/c", 1), ("dead", "/d", 1)]), [(3, true), (2, false)]);
        assert_eq!(reload(&[("live", "/a", 2), ("dead", "/b", 2)]), [(3, true), (2, false)]);
        assert_eq!(reload(&[("other", "/c", 1)]), [(3, false)]);
    }
}
