//! The `nut` section, which this build refuses.

use crate::config::UpsConfig;
use crate::config::spec::Listen;
use crate::text::{InputError, Located};
use crate::ups::UpsHandle;
use std::path::Path;
use std::sync::Arc;

#[derive(Debug, Default, serde::Deserialize, schemars::JsonSchema)]
#[schemars(rename = "nut")]
pub struct Spec {
    pub listen: Option<Listen>,
}

pub enum Settings {}

impl Settings {
    pub fn new(spec: Located<Spec>, _folder: &Path, _upss: &[Arc<UpsConfig>]) -> Result<Self, InputError> {
        Err(spec.place.error("this build has no `nut` server"))
    }
}

/// Binds, and gives the server to run.
pub async fn listen(settings: Settings, _upss: Vec<UpsHandle>) -> Result<std::future::Pending<()>, String> {
    match settings {}
}
