//! Home Assistant's device-based discovery: one device for the UPS, and one for each module.

mod controls;
mod device;
mod payload;
mod sensors;

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use serde::Deserialize;

use self::device::Device;
use super::Topics;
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

    pub fn resend_all(&mut self) {
        self.devices.values_mut().for_each(|device| device.payload_hash = None);
    }

    /// Takes a discovery message that an earlier run left.
    pub fn note_leftover(&mut self, topic: &str, payload: &[u8]) {
        let module = self.topics.all_discovery().find(|(_, known)| known == topic).map(|(module, _)| module);
        if let Some((module, components)) = module.zip(components_in(payload)) {
            let device = self.devices.entry(module).or_default();
            device.earlier.extend(components);
            device.basis = None;
        }
    }

    /// Gives, once, the topic of each device that is not wanted any more: all of them with discovery off,
    /// or else the modules that this model can't have.
    pub fn withdraw(&mut self, snapshot: &Snapshot) -> impl Iterator<Item = String> {
        let unwanted = match (self.is_enabled, snapshot.model_known) {
            (false, _) => std::mem::take(&mut self.devices),
            (true, true) => self.devices.split_off(&(snapshot.layout.module_count + 1)),
            (true, false) => BTreeMap::new(),
        };
        unwanted.into_keys().map(|module| self.topics.discovery(module))
    }

    /// The discovery payload, if it has to be sent.
    pub fn announce(&mut self, snapshot: &Snapshot, module: u8) -> Option<String> {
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
        let payload = device.payload(&announced.earlier);
        // A key that moves to another platform is removed by this message, and added by the next.
        if announced.earlier.keys().any(|key| present.contains_key(key)) {
            announced.earlier.retain(|key, _| !present.contains_key(key));
            announced.payload_hash = None;
            return Some(payload);
        }
        let mut hasher = DefaultHasher::new();
        payload.hash(&mut hasher);
        (announced.payload_hash.replace(hasher.finish()) != Some(hasher.finish())).then_some(payload)
    }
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
