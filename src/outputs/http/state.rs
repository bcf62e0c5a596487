//! The state that the request handlers share. A reload replaces it as a whole.

use std::sync::Arc;

use tokio::sync::watch;

use super::Settings;
use crate::handle::{BridgeHandle, UpsHandle};

pub struct ServerState {
    pub settings: Settings,
    pub upss: Vec<UpsHandle>,
    pub bridge: BridgeHandle,
}

/// Each request takes the latest state from here, even if its connection was opened before a reload.
pub type StateReceiver = watch::Receiver<Arc<ServerState>>;
