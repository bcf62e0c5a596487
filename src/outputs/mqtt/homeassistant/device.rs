//! The inputs from which a device's entities are built.

use serde_json::Value as Json;

use crate::mapping::vocabulary::{MODEL, SERIAL_NUMBER};
use crate::mapping::{Input, Layout};
use crate::outputs::mqtt::Topics;
use crate::text::Range;
use crate::ups::gate::present_range;
use crate::ups::{Snapshot, UpsSettings};

/// The UPS's values that appear in discovery. Each keeps its last known value while the UPS does not report it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Details {
    pub firmware: Option<String>,
    pub model: Option<String>,
    pub serial_number: Option<String>,
    /// For each enabled command in turn, the range that applies to this UPS.
    pub ranges: Vec<Option<Range>>,
}

impl Details {
    pub fn of(snapshot: &Snapshot, module: u8, settings: &UpsSettings, before: Option<&Self>) -> Self {
        let firmware = snapshot
            .layout
            .points_of(module)
            .find("firmware")
            .and_then(|(slot, _)| snapshot.value_at(module, slot).as_text());
        let ranges = settings.enabled_commands().enumerate().map(|(index, command)| {
            let Input::Number(ranges) = &command.input else { return None };
            present_range(command, ranges, snapshot).ok().or_else(|| *before?.ranges.get(index)?)
        });
        let text = |key| snapshot.common_text(module, key).map(String::from);
        Self {
            firmware: firmware.map(String::from).or_else(|| before?.firmware.clone()),
            model: text(MODEL).or_else(|| before?.model.clone()),
            serial_number: text(SERIAL_NUMBER).or_else(|| before?.serial_number.clone()),
            ranges: if module == 0 { ranges.collect() } else { Vec::new() },
        }
    }
}

/// One entity: its key within the device, its platform, and its options.
pub struct Entity {
    pub key: String,
    /// The last part of the entity id.
    pub object: String,
    pub platform: &'static str,
    pub options: Json,
}

impl Entity {
    /// An entity that is not a point. A point's key has no hyphen, so the keys can't collide.
    pub fn extra(group: &str, object: &str, platform: &'static str, options: Json) -> Self {
        Self { key: format!("{group}-{object}"), object: object.into(), platform, options }
    }
}

pub struct Device<'a> {
    pub settings: &'a UpsSettings,
    pub topics: &'a Topics,
    pub layout: &'a Layout,
    pub details: &'a Details,
    pub module: u8,
}
