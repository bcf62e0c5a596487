//! Builds one device's discovery payloads.

use serde_json::{Value as Json, json};

use super::device::{Device, Entity};
use super::parts::Parts;
use super::{Components, controls, sensors};
use crate::ups::UpsSettings;

impl Device<'_> {
    fn entities(&self) -> impl Iterator<Item = Entity> {
        sensors::entities(self).chain(if self.module == 0 { controls::entities(self) } else { Vec::new() })
    }

    pub fn components(&self) -> Components {
        self.entities().map(|entity| (entity.key, entity.platform.into())).collect()
    }

    /// The components in `removed` go in as stubs, and replace any entity with the same key.
    pub fn payloads(&self, removed: &Components, parts: &mut Parts, max_size: usize) -> Vec<String> {
        let (settings, module) = (self.settings, self.module);
        let kept = self.entities().filter(|entity| !removed.contains_key(&entity.key));
        let stubs = removed.iter().map(|(key, platform)| (key.clone(), json!({"platform": platform})));
        let components = kept.map(|entity| (entity.key.clone(), self.component(entity))).chain(stubs);
        let model =
            self.details.model.as_deref().unwrap_or(if module == 0 { &self.layout.model } else { "Power module" });
        let device = json!({
            "identifiers": [self.topics.node(module)],
            "name": if module == 0 { settings.name.clone() } else { format!("{} module {module}", settings.name) },
            "manufacturer": settings.mapping.manufacturer,
            "model": format!("{model}{}", simulated_suffix(settings)),
            "serial_number": self.details.serial_number,
            "sw_version": self.details.firmware,
            "via_device": (module > 0).then(|| self.topics.node(0)),
        });
        let mut availability = vec![json!({"topic": self.topics.availability(0)})];
        if module > 0 {
            availability.push(json!({"topic": self.topics.availability(module)}));
        }
        let head = json!({
            "device": without_nulls(device),
            "origin": origin(),
            "availability": availability,
            "availability_mode": "all",
        });
        parts.pack(&head, components, max_size)
    }

    fn component(&self, entity: Entity) -> Json {
        let module = if self.module == 0 { String::new() } else { format!("module_{}_", self.module) };
        let object = words_of(&format!("{}_{module}{}", self.settings.id, entity.object));
        // `name` keeps its null, which means "use the device's name". A missing name would become "MQTT Sensor".
        let name = entity.options["name"].clone();
        let mut component = without_nulls(entity.options);
        component["name"] = name;
        component["platform"] = entity.platform.into();
        component["unique_id"] = format!("{}.{}", self.topics.node(self.module), entity.key).into();
        // Home Assistant before 2025.10 knows only `object_id`, and from 2026.4 only `default_entity_id`.
        component["default_entity_id"] = format!("{}.{object}", entity.platform).into();
        component["object_id"] = object.into();
        component
    }
}

pub fn origin() -> Json {
    json!({"name": env!("CARGO_PKG_NAME"), "sw_version": env!("CARGO_PKG_VERSION")})
}

/// The end of a device's model. The blueprint that stops servers looks for it.
pub fn simulated_suffix(ups: &UpsSettings) -> &'static str {
    if ups.is_simulated { " (simulated)" } else { "" }
}

/// Joins the words of `text` with single underscores, as an entity id must have them.
pub fn words_of(text: &str) -> String {
    text.split(['_', '-', '.']).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// Home Assistant refuses a null where it accepts a missing key.
fn without_nulls(mut object: Json) -> Json {
    if let Some(object) = object.as_object_mut() {
        object.retain(|_, value| !value.is_null());
    }
    object
}
