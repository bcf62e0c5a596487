//! Home Assistant's device-based discovery: one device for the UPS, and one for each module.

mod controls;
mod device;
mod parts;
mod payload;
mod sensors;

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use serde::Deserialize;

use self::device::Device;
use self::parts::Parts;
use super::topics::MAX_PARTS;
use super::{Message, Topics};
use crate::mapping::Layout;
use crate::ups::{Snapshot, UpsSettings};

/// Each component's key and platform.
type Components = BTreeMap<String, String>;

/// What a payload was made from, so that it is only made again if that changes.
struct Basis {
    layout: Arc<Layout>,
    details: device::Details,
}

#[derive(Default)]
struct Announced {
    basis: Option<Basis>,
    payload_hash: Option<u64>,
    /// Components that Home Assistant may still have. Only a stub removes one there.
    earlier: Components,
    parts: Parts,
}

/// Knows what Home Assistant has been told. `module` is 0 for the UPS itself.
pub struct Announcer {
    settings: Arc<UpsSettings>,
    topics: Topics,
    is_enabled: bool,
    devices: BTreeMap<u8, Announced>,
}

impl Announcer {
    pub fn new(settings: Arc<UpsSettings>, topics: Topics, is_enabled: bool) -> Self {
        Self { settings, topics, is_enabled, devices: BTreeMap::new() }
    }

    /// The mapping stays the same. Controls come and go with the commands that are enabled.
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>, is_enabled: bool) {
        self.is_enabled = is_enabled;
        if Arc::ptr_eq(&settings, &self.settings) {
            return;
        }
        for (&module, Announced { basis, earlier, payload_hash, .. }) in &mut self.devices {
            let Some(Basis { layout, details }) = basis else { continue };
            earlier.extend(
                Device { settings: &self.settings, topics: &self.topics, layout, details, module }.components(),
            );
            (*payload_hash, details.ranges) = Default::default();
        }
        self.settings = settings;
    }

    pub fn resend_all(&mut self) {
        self.devices.values_mut().for_each(|device| device.payload_hash = None);
    }

    /// Takes a discovery message that an earlier run left.
    pub fn note_leftover(&mut self, topic: &str, payload: &[u8]) {
        if let Some((module, part)) = self.topics.parse_discovery(topic)
            && let Some(components) = components_in(payload)
        {
            let device = self.devices.entry(module).or_default();
            device.parts.note_leftover(part, components.keys());
            device.earlier.extend(components);
            device.basis = None;
        }
    }

    /// Clears, once, each device that is not wanted any more: all of them with discovery off,
    /// or else the modules that this model can't have.
    pub fn withdraw(&mut self, snapshot: &Snapshot) -> Vec<Message> {
        let unwanted = match (self.is_enabled, snapshot.model_known) {
            (false, _) => std::mem::take(&mut self.devices),
            (true, true) => self.devices.split_off(&(snapshot.layout.module_count + 1)),
            (true, false) => BTreeMap::new(),
        };
        // A later part is found by the one before it, so it must go first.
        let parts =
            unwanted.iter().flat_map(|(module, device)| (0..device.parts.count()).rev().map(|part| (*module, part)));
        parts.map(|(module, part)| Message::new(self.topics.discovery_part(module, part), "")).collect()
    }

    /// The device's messages, if they have to be sent. Each has at most `room` bytes with its topic.
    pub fn announce(&mut self, snapshot: &Snapshot, module: u8, room: usize) -> Vec<Message> {
        let room = room.saturating_sub(self.topics.discovery_part(module, MAX_PARTS).len());
        let payloads = self.payloads(snapshot, module, room).into_iter().flatten().enumerate();
        payloads.map(|(part, payload)| Message::new(self.topics.discovery_part(module, part), payload)).collect()
    }

    fn payloads(&mut self, snapshot: &Snapshot, module: u8, room: usize) -> Option<Vec<String>> {
        let exists = module == 0 || snapshot.modules.contains_key(&module);
        if !self.is_enabled || !snapshot.model_known || !exists {
            return None;
        }
        let announced = self.devices.entry(module).or_default();
        let before = announced.basis.take();
        let details =
            device::Details::of(snapshot, module, &self.settings, before.as_ref().map(|basis| &basis.details));
        let is_same_model = before.as_ref().is_some_and(|before| Arc::ptr_eq(&before.layout, &snapshot.layout));
        let is_unchanged = is_same_model && before.as_ref().is_some_and(|before| before.details == details);
        let basis = announced.basis.insert(Basis { layout: snapshot.layout.clone(), details });
        if is_unchanged && announced.payload_hash.is_some() {
            return None;
        }

        let (settings, topics) = (&*self.settings, &self.topics);
        let device = Device { settings, topics, layout: &basis.layout, details: &basis.details, module };
        if let Some(before) = before.filter(|_| !is_same_model) {
            announced
                .earlier
                .extend(Device { layout: &before.layout, details: &before.details, ..device }.components());
        }
        let present = device.components();
        announced.earlier.retain(|key, platform| present.get(key) != Some(platform));
        let payloads = device.payloads(&announced.earlier, &mut announced.parts, room);
        // A key that moves to another platform is removed by this message, and added by the next.
        if announced.earlier.keys().any(|key| present.contains_key(key)) {
            announced.earlier.retain(|key, _| !present.contains_key(key));
            announced.payload_hash = None;
            return Some(payloads);
        }
        let mut hasher = DefaultHasher::new();
        payloads.hash(&mut hasher);
        (announced.payload_hash.replace(hasher.finish()) != Some(hasher.finish())).then_some(payloads)
    }
}

/// Whether any bridge like this one has sent it.
pub fn is_our_discovery(payload: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Payload {
        origin: Origin,
    }
    #[derive(Deserialize)]
    struct Origin {
        name: String,
    }
    serde_json::from_slice(payload).is_ok_and(|Payload { origin }| origin.name == env!("CARGO_PKG_NAME"))
}

fn components_in(payload: &[u8]) -> Option<Components> {
    #[derive(Deserialize)]
    struct Payload {
        #[serde(default)]
        components: BTreeMap<String, Component>,
    }
    #[derive(Deserialize)]
    struct Component {
        platform: String,
    }
    let payload: Payload = serde_json::from_slice(payload).ok()?;
    Some(payload.components.into_iter().map(|(key, component)| (key, component.platform)).collect())
}
