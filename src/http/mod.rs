//! The `http` section, which this build refuses.

use std::path::Path;

use crate::config::spec::Listen;
use crate::text::{InputError, Located};
use crate::ups::UpsHandle;

#[derive(Debug, Default, serde::Deserialize, schemars::JsonSchema)]
#[schemars(rename = "http")]
pub struct Spec {
    pub listen: Option<Listen>,
}

pub enum Settings {}

impl Settings {
    pub fn new(spec: Located<Spec>, _folder: &Path) -> Result<Self, InputError> {
        Err(spec.place.error("this build has no `http` server"))
    }
}

/// Binds, and gives the server to run.
pub async fn listen(settings: Settings, _upss: Vec<UpsHandle>) -> Result<std::future::Pending<()>, String> {
    match settings {}
}
