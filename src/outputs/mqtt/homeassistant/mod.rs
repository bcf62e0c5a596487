//! Home Assistant's device-based discovery: one device for the UPS, and one for each module.
//!
//! [`Announcer::announce`] returns a device's messages if they have changed. It describes the device as a `Device`,
//! gets its entities from `sensors` and `controls`, and has `payload` turn them into JSON, which `parts` splits if the
//! broker limits a message's size. [`Announcer::withdraw`] clears the devices that are no longer wanted.
//!
//! Each `server` has a message of its own.

mod controls;
mod device;
mod parts;
mod payload;
mod sensors;
mod server;

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use serde::Deserialize;

use self::device::Device;
use self::parts::Parts;
pub use self::server::server_discovery;
use super::topics::MAX_PARTS;
use super::{Message, Topics};
use crate::mapping::Layout;
use crate::ups::{Snapshot, UpsSettings};

/// Each component's key and platform.
pub type Components = BTreeMap<String, String>;

/// The inputs of a payload, kept so that it is rebuilt only when they change.
struct Inputs {
    layout: Arc<Layout>,
    details: device::Details,
}

#[derive(Default)]
struct Announced {
    inputs: Option<Inputs>,
    payload_hash: Option<u64>,
    /// Former components that Home Assistant may still have. Only a stub, with just the platform, removes one there.
    former: Components,
    parts: Parts,
}

/// Tracks the discovery that has been sent. `module` is 0 for the UPS itself.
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

    /// Applies a reload that keeps the mapping. Controls come and go with the commands that are enabled.
    pub fn reconfigure(&mut self, settings: Arc<UpsSettings>, is_enabled: bool) {
        self.is_enabled = is_enabled;
        if Arc::ptr_eq(&settings, &self.settings) {
            return;
        }
        for (&module, Announced { inputs, former, payload_hash, .. }) in &mut self.devices {
            let Some(Inputs { layout, details }) = inputs else { continue };
            former.extend(
                Device { settings: &self.settings, topics: &self.topics, layout, details, module }.components(),
            );
            (*payload_hash, details.ranges) = Default::default();
        }
        self.settings = settings;
    }

    pub fn resend_all(&mut self) {
        self.devices.values_mut().for_each(|device| device.payload_hash = None);
    }

    /// Records a discovery message that an earlier run left.
    pub fn note_leftover(&mut self, topic: &str, components: Components) {
        if let Some((module, part)) = self.topics.parse_discovery(topic) {
            let device = self.devices.entry(module).or_default();
            device.parts.note_leftover(part, components.keys());
            device.former.extend(components);
            device.inputs = None;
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
        // Clear later parts first, because each is found only through the one before it.
        let parts =
            unwanted.iter().flat_map(|(module, device)| (0..device.parts.count()).rev().map(|part| (*module, part)));
        parts.map(|(module, part)| Message::new(self.topics.discovery_part(module, part), "")).collect()
    }

    /// The device's messages, if they have to be sent. Each has at most `max_size` bytes with its topic.
    pub fn announce(&mut self, snapshot: &Snapshot, module: u8, max_size: usize) -> Vec<Message> {
        let max_size = max_size.saturating_sub(self.topics.discovery_part(module, MAX_PARTS).len());
        let payloads = self.payloads(snapshot, module, max_size).into_iter().flatten().enumerate();
        payloads.map(|(part, payload)| Message::new(self.topics.discovery_part(module, part), payload)).collect()
    }

    fn payloads(&mut self, snapshot: &Snapshot, module: u8, max_size: usize) -> Option<Vec<String>> {
        let exists = module == 0 || snapshot.modules.contains_key(&module);
        if !self.is_enabled || !snapshot.model_known || !exists {
            return None;
        }
        let announced = self.devices.entry(module).or_default();
        let before = announced.inputs.take();
        let details =
            device::Details::of(snapshot, module, &self.settings, before.as_ref().map(|inputs| &inputs.details));
        let is_same_model = before.as_ref().is_some_and(|before| Arc::ptr_eq(&before.layout, &snapshot.layout));
        let is_unchanged = is_same_model && before.as_ref().is_some_and(|before| before.details == details);
        let inputs = announced.inputs.insert(Inputs { layout: snapshot.layout.clone(), details });
        if is_unchanged && announced.payload_hash.is_some() {
            return None;
        }

        let (settings, topics) = (&*self.settings, &self.topics);
        let device = Device { settings, topics, layout: &inputs.layout, details: &inputs.details, module };
        if !is_same_model && let Some(before) = before {
            announced.former.extend(Device { layout: &before.layout, details: &before.details, ..device }.components());
        }
        let present = device.components();
        announced.former.retain(|key, platform| present.get(key) != Some(platform));
        let payloads = device.payloads(&announced.former, &mut announced.parts, max_size);
        // A key that moves to another platform is removed by this message, and added by the next.
        if announced.former.keys().any(|key| present.contains_key(key)) {
            announced.former.retain(|key, _| !present.contains_key(key));
            announced.payload_hash = None;
            return Some(payloads);
        }
        let mut hasher = DefaultHasher::new();
        payloads.hash(&mut hasher);
        (announced.payload_hash.replace(hasher.finish()) != Some(hasher.finish())).then_some(payloads)
    }
}

/// Whether a discovery payload comes from upsbridge, whichever instance.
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

pub fn components_in(payload: &[u8]) -> Option<Components> {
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
