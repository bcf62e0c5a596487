//! The configuration: its file, its checks and its defaults.

mod deadband;
mod mqtt;
#[cfg(test)]
mod schemas;
mod secret;
pub mod spec;
#[cfg(test)]
mod tests;
mod ups;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use deadband::Deadbands;
pub use mqtt::MqttConfig;
pub use secret::Secret;
pub use ups::UpsConfig;

use self::spec::{ConfigSpec, UpsSpec};
use crate::line::Device;
use crate::mapping::{self, Mapping};
use crate::text::{InputError, Located, Place, parse_yaml, read_text};
use crate::{http, nut};

const MAX_FILE_BYTES: usize = 1 << 20;
const MAX_UPSS: usize = 1000;

pub struct Config {
    pub mqtt: Option<Arc<MqttConfig>>,
    pub nut: Option<nut::Settings>,
    pub http: Option<http::Settings>,
    pub upss: Vec<Arc<UpsConfig>>,
}

/// A configuration before its checks, so that flags can be laid over it.
pub struct Draft {
    pub spec: ConfigSpec,
    pub place: Place,
    /// What relative paths start from.
    pub folder: PathBuf,
}

impl Draft {
    pub fn from_file(path: &Path) -> Result<Self, InputError> {
        let file = path.to_string_lossy();
        let spec = parse_yaml(&file, &read_text(path, MAX_FILE_BYTES)?)?;
        Ok(Self { spec, place: Place::whole(&file), folder: path.parent().unwrap_or(path).into() })
    }

    pub fn check(self) -> Result<Config, InputError> {
        let Self { spec, place, folder } = self;
        let upss = check_upss(&spec.ups, &place, &folder)?;
        if spec.mqtt.is_none() && spec.nut.is_none() && spec.http.is_none() {
            return Err(place.error(
                "there is nowhere to send the values; add `mqtt`, `nut` or `http` (as a flag: --mqtt mqtt://localhost)",
            ));
        }
        Ok(Config {
            mqtt: spec
                .mqtt
                .map(|mqtt| MqttConfig::new(&mqtt, &spec.homeassistant.unwrap_or_default(), &folder).map(Arc::new))
                .transpose()?,
            nut: spec.nut.map(|nut| nut::Settings::new(nut, &folder, &upss)).transpose()?,
            http: spec.http.map(|http| http::Settings::new(http, &folder)).transpose()?,
            upss,
        })
    }
}

fn check_upss(specs: &[Located<UpsSpec>], file: &Place, folder: &Path) -> Result<Vec<Arc<UpsConfig>>, InputError> {
    if !(1..=MAX_UPSS).contains(&specs.len()) {
        return Err(file.error(format!("list 1 to {MAX_UPSS} UPSs under `ups`, each with its `device` and `mapping`")));
    }
    let mut mappings: HashMap<&str, Arc<Mapping>> = HashMap::new();
    let mut upss: Vec<Arc<UpsConfig>> = Vec::new();
    for spec in specs {
        let name = spec.mapping.as_ref().ok_or_else(|| {
            spec.place.error("`mapping` is missing; `upsbridge mapping list` shows the built-in ones")
        })?;
        let mapping = match mappings.get(name.0.as_str()) {
            Some(loaded) => loaded.clone(),
            None => Arc::new(mapping::load(name, folder, &name.place)?),
        };
        mappings.insert(name, mapping.clone());
        let mut ups = UpsConfig::new(spec, mapping)?;
        if let Some(neighbour) = upss.iter().find(|other| is_same_device(&other.device, &ups.device)) {
            ups.device = neighbour.device.clone();
        }
        for (other, other_spec) in upss.iter().zip(specs) {
            check_pair(&ups, other, &other_spec.place)
                .map_err(|cause| spec.id.as_ref().map_or(&spec.place, |id| &id.place).error(cause))?;
        }
        upss.push(Arc::new(ups));
    }
    Ok(upss)
}

/// A port has several names, such as its own and one under `/dev/serial/by-id`.
fn is_same_device(a: &Device, b: &Device) -> bool {
    let real = |path| std::fs::canonicalize(path).ok();
    a == b || matches!((a, b), (Device::Serial(a), Device::Serial(b)) if real(a).is_some_and(|a| Some(a) == real(b)))
}

fn check_pair(ups: &UpsConfig, other: &UpsConfig, other_place: &Place) -> Result<(), String> {
    let shares_line = ups.device == other.device;
    if ups.id == other.id {
        Err(format!("duplicate id `{}`, also at {other_place}; give each UPS its own `id`", ups.id))
    } else if shares_line && ups.unit == other.unit {
        Err(format!(
            "unit {} on {} is already `{}`; give each UPS on a bus its own `unit`",
            ups.unit, ups.device, other.id
        ))
    } else if shares_line && ups.line != other.line && !matches!(ups.device, Device::Tcp(_)) {
        Err(format!(
            "this UPS is at {}, but `{}` on the same device is at {}; set the same for both",
            ups.line, other.id, other.line
        ))
    } else {
        Ok(())
    }
}

impl Config {
    /// The UPSs of each device.
    pub fn buses(&self) -> Vec<Vec<Arc<UpsConfig>>> {
        let mut buses: indexmap::IndexMap<&Device, Vec<_>> = indexmap::IndexMap::new();
        for ups in &self.upss {
            buses.entry(&ups.device).or_default().push(ups.clone());
        }
        buses.into_values().collect()
    }
}
