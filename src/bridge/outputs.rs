//! The running outputs. Starts, reconfigures and stops any [`Output`] in the same way.

use std::any::{Any, TypeId};
use std::collections::HashMap;

use tokio::task::JoinSet;

use crate::handle::{BridgeHandle, UpsHandle};
use crate::outputs::{Output, StopCause};

pub struct Outputs {
    /// At most one of each type.
    running: HashMap<TypeId, Box<dyn AnyOutput>>,
    stopping: JoinSet<()>,
    bridge: BridgeHandle,
}

impl Outputs {
    pub fn new(bridge: BridgeHandle) -> Self {
        Self { running: HashMap::new(), stopping: JoinSet::new(), bridge }
    }

    /// Starts or reconfigures the output of type `O`, or stops it if it has no `settings`.
    pub fn configure<O: Output>(&mut self, settings: Option<O::Settings>, upss: &[UpsHandle]) {
        while self.stopping.try_join_next().is_some() {}
        let id = TypeId::of::<O>();
        let Some(settings) = settings else {
            if let Some(output) = self.running.remove(&id) {
                output.spawn_stop(StopCause::Removed, &mut self.stopping);
            }
            return;
        };
        match self.running.get_mut(&id).and_then(|output| (&mut **output as &mut dyn Any).downcast_mut::<O>()) {
            Some(output) => output.reconfigure(settings, upss),
            None => drop(self.running.insert(id, Box::new(O::start(settings, upss, &self.bridge)))),
        }
    }

    /// Stops all outputs side by side, and waits for them.
    pub async fn stop(mut self) {
        for output in self.running.into_values() {
            output.spawn_stop(StopCause::Exit, &mut self.stopping);
        }
        self.stopping.join_all().await;
    }
}

/// The part of [`Output`] that can be called without knowing the output's type.
trait AnyOutput: Any {
    fn spawn_stop(self: Box<Self>, cause: StopCause, tasks: &mut JoinSet<()>);
}

impl<O: Output> AnyOutput for O {
    fn spawn_stop(self: Box<Self>, cause: StopCause, tasks: &mut JoinSet<()>) {
        tasks.spawn_local(self.stop(cause));
    }
}
