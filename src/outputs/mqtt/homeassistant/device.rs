//! What a device's entities are made from.

use serde_json::Value as Json;

use crate::mapping::vocabulary::{MODEL, SERIAL_NUMBER};
use crate::mapping::{Input, Layout};
use crate::outputs::mqtt::Topics;
use crate::text::Range;
use crate::ups::gate::present_range;
use crate::ups::{Snapshot, UpsSettings};

/// What discovery takes from the UPS's values. It outlasts their being unknown.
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
        let ranges = settings.enabled_commands().filter(|_| module == 0).enumerate().map(|(index, command)| {
            let Input::Number(ranges) = &command.input else { return None };
            present_range(command, ranges, snapshot).ok().or_else(|| *before?.ranges.get(index)?)
        });
        let text = |key| snapshot.common_text(module, key).map(String::from);
        Self {
            firmware: firmware.map(String::from).or_else(|| before?.firmware.clone()),
            model: text(MODEL).or_else(|| before?.model.clone()),
            serial_number: text(SERIAL_NUMBER).or_else(|| before?.serial_number.clone()),
            ranges: ranges.collect(),
        }
    }
}

/// One entity: its key within the device, its platform, and its options.
pub struct Entity {
    pub key: String,
    /// The end of its entity id.
    pub object: String,
    pub platform: &'static str,
    pub options: Json,
}

impl Entity {
    /// For what is not a point. A point's key has no hyphen, so these can't collide with one.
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
