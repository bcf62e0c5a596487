//! Plays the demo's script of commands and scenes, and prints the MQTT messages that result.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value as Json;
use tokio::sync::mpsc;
use tokio::time::sleep;

use crate::outputs::mqtt::client::Client;
use crate::outputs::mqtt::{Broker, Topics};
use crate::text::one_line;
use crate::tools::simulator::{NORMAL, SimulatedUps};
use crate::ups::UpsSettings;

enum Action {
    Command(&'static str),
    Scene(&'static str),
}

/// The steps, which repeat for ever: the seconds to wait first, the action, and the caption to print.
const SCRIPT: [(u64, Action, &str); 7] = [
    (5, Action::Command("battery_test"), "We ask for a battery test."),
    (4, Action::Command("cancel_battery_test"), "We call it off."),
    (3, Action::Scene("outage"), "The mains fails."),
    (10, Action::Scene("low_battery"), "The battery runs low, so the servers stop in order."),
    (20, Action::Scene(NORMAL), "The mains is back, so the servers are woken in reverse order."),
    (13, Action::Scene("bypass"), "The UPS goes to bypass."),
    (8, Action::Scene(NORMAL), "The inverter takes the load again."),
];
const PAUSE_AT_END: Duration = Duration::from_secs(15);

/// The keys to print. A UPS has some hundred, and these few show the effects of the script.
const PRINTED_KEYS: [&str; 10] = [
    "status",
    "mains_failure",
    "battery_low",
    "shutdown_reason",
    "shutdown_needed",
    "input_voltage_l1",
    "output_power",
    "output_load",
    "battery_charge",
    "battery_runtime",
];

struct Player<'a, E> {
    ups: &'a UpsSettings,
    topics: Topics,
    started: Instant,
    print: fn(&str) -> Result<(), E>,
}

/// Plays the script and prints the messages. Returns only if `print` fails.
pub async fn run<E>(
    broker: &Arc<Broker>,
    ups: &UpsSettings,
    simulated: &RefCell<SimulatedUps>,
    print: fn(&str) -> Result<(), E>,
) -> Result<(), E> {
    let player = Player { ups, topics: Topics::new(broker, &ups.id), started: Instant::now(), print };
    let client_id = format!("{}_W{}", player.topics.client_id(), std::process::id());
    // Sends a command's name to the current MQTT connection, if there is one.
    let commands = RefCell::new(None);
    let watch = async {
        loop {
            // The error is ignored, because the bridge already logs why the broker can't be reached.
            if let Ok(client) = Client::connect(broker, client_id.clone()).await {
                let (sender, names) = mpsc::channel(1);
                commands.replace(Some(sender));
                player.watch(client, names).await?;
            }
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::select! {
        ended = watch => ended,
        ended = player.play(&commands, simulated) => ended,
    }
}

impl<E> Player<'_, E> {
    fn print_line(&self, prefix: &str, text: &str) -> Result<(), E> {
        (self.print)(&format!("{prefix}{:5.1} s  {}", self.started.elapsed().as_secs_f64(), one_line(text)))
    }

    async fn play(
        &self,
        commands: &RefCell<Option<mpsc::Sender<&'static str>>>,
        simulated: &RefCell<SimulatedUps>,
    ) -> Result<(), E> {
        loop {
            for (seconds, action, caption) in &SCRIPT {
                sleep(Duration::from_secs(*seconds)).await;
                let has_happened = match action {
                    Action::Scene(scene) => simulated.borrow_mut().apply_directive(scene).is_ok(),
                    Action::Command(name) => {
                        let send = |sender: &mpsc::Sender<_>| sender.try_send(*name).is_ok();
                        self.ups.mapping.command(name).is_some() && commands.borrow().as_ref().is_some_and(send)
                    }
                };
                if has_happened {
                    self.print_line("\n", &format!(">> {caption}"))?;
                }
            }
            sleep(PAUSE_AT_END).await;
        }
    }

    /// Prints the UPS's messages and publishes `commands`, until the connection fails.
    async fn watch(&self, mut client: Client, mut commands: mpsc::Receiver<&str>) -> Result<(), E> {
        let topics = ["availability", "event", "result"].map(|topic| self.topics.own(topic));
        let topics = topics.into_iter().chain(PRINTED_KEYS.map(|key| self.topics.value(0, key)));
        client.subscribe(&topics.collect::<Vec<_>>());
        loop {
            tokio::select! {
                Some(name) = commands.recv() => client.send(self.topics.command(name), "PRESS"),
                message = client.next_message() => {
                    let Ok(message) = message else { return Ok(()) };
                    if message.payload != b"None" {
                        let shown = self.format_payload(&message.topic, &String::from_utf8_lossy(&message.payload));
                        self.print_line("", &format!("{:40} {shown}", message.topic))?;
                    }
                }
            }
        }
    }

    /// Shortens a JSON payload to its main fields, or adds the unit of measurement to a plain value.
    fn format_payload(&self, topic: &str, payload: &str) -> String {
        if let Ok(Json::Object(object)) = serde_json::from_str(payload) {
            let fields = ["event_type", "server", "from", "to", "name", "severity", "command", "outcome", "reason"];
            let module = object.get("module").and_then(Json::as_u64).map(|module| format!(", module {module}"));
            return fields.iter().filter_map(|field| object.get(*field)?.as_str()).collect::<Vec<_>>().join(", ")
                + &module.unwrap_or_default();
        }
        let point = topic.rsplit('/').next().and_then(|key| self.ups.mapping.common.ups.find(key));
        format!("{payload} {}", point.and_then(|(_, point)| point.unit).unwrap_or_default()).trim_end().into()
    }
}
