//! What happens in the demo, and what a subscriber sees of it.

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

enum Act {
    Command(&'static str),
    Scene(&'static str),
}

/// Each after so many seconds. It starts again at the end.
const STORY: [(u64, Act, &str); 7] = [
    (5, Act::Command("battery_test"), "We ask for a battery test."),
    (4, Act::Command("cancel_battery_test"), "We call it off."),
    (3, Act::Scene("outage"), "The mains fails."),
    (10, Act::Scene("low_battery"), "The battery runs low."),
    (14, Act::Scene(NORMAL), "The mains is back."),
    (10, Act::Scene("bypass"), "The UPS goes to bypass."),
    (8, Act::Scene(NORMAL), "The inverter takes the load again."),
];
const PAUSE_AT_END: Duration = Duration::from_secs(15);

/// Of some hundred keys, those that tell the story.
const KEYS: [&str; 10] = [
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

struct Narrator<'a, E> {
    ups: &'a UpsSettings,
    topics: Topics,
    started: Instant,
    print: fn(&str) -> Result<(), E>,
}

/// Ends only if `print` fails.
pub async fn tell<E>(
    broker: &Arc<Broker>,
    ups: &UpsSettings,
    simulated: &RefCell<SimulatedUps>,
    print: fn(&str) -> Result<(), E>,
) -> Result<(), E> {
    let narrator = Narrator { ups, topics: Topics::new(broker, &ups.id), started: Instant::now(), print };
    let client_id = format!("{}_W{}", narrator.topics.client_id(), std::process::id());
    // Takes a command's name to the connection, while there is one.
    let commands = RefCell::new(None);
    let watch = async {
        loop {
            // The bridge already says in the log why the broker can't be reached.
            if let Ok(client) = Client::connect(broker, client_id.clone()).await {
                let (sender, names) = mpsc::channel(1);
                commands.replace(Some(sender));
                narrator.watch(client, names).await?;
            }
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::select! {
        ended = watch => ended,
        ended = narrator.act(&commands, simulated) => ended,
    }
}

impl<E> Narrator<'_, E> {
    fn say(&self, lead: &str, text: &str) -> Result<(), E> {
        (self.print)(&format!("{lead}{:5.1} s  {}", self.started.elapsed().as_secs_f64(), one_line(text)))
    }

    async fn act(
        &self,
        commands: &RefCell<Option<mpsc::Sender<&'static str>>>,
        simulated: &RefCell<SimulatedUps>,
    ) -> Result<(), E> {
        loop {
            for (seconds, act, words) in &STORY {
                sleep(Duration::from_secs(*seconds)).await;
                let has_happened = match act {
                    Act::Scene(scene) => simulated.borrow_mut().direct(scene).is_ok(),
                    Act::Command(name) => {
                        let send = |sender: &mpsc::Sender<_>| sender.try_send(*name).is_ok();
                        self.ups.mapping.command(name).is_some() && commands.borrow().as_ref().is_some_and(send)
                    }
                };
                if has_happened {
                    self.say("\n", &format!(">> {words}"))?;
                }
            }
            sleep(PAUSE_AT_END).await;
        }
    }

    /// Until the connection fails.
    async fn watch(&self, mut client: Client, mut commands: mpsc::Receiver<&str>) -> Result<(), E> {
        let topics = ["availability", "event", "result"].map(|topic| self.topics.own(topic));
        let topics = topics.into_iter().chain(KEYS.map(|key| self.topics.value(0, key)));
        client.subscribe(&topics.collect::<Vec<_>>());
        loop {
            tokio::select! {
                Some(name) = commands.recv() => client.send(self.topics.command(name), ""),
                message = client.next_message() => {
                    let Ok(message) = message else { return Ok(()) };
                    if message.payload != b"None" {
                        let shown = self.in_words(&message.topic, &String::from_utf8_lossy(&message.payload));
                        self.say("", &format!("{:40} {shown}", message.topic))?;
                    }
                }
            }
        }
    }

    fn in_words(&self, topic: &str, payload: &str) -> String {
        if let Ok(Json::Object(object)) = serde_json::from_str(payload) {
            let fields = ["event_type", "from", "to", "name", "severity", "command", "outcome", "reason"];
            let module = object.get("module").and_then(Json::as_u64).map(|module| format!(", module {module}"));
            return fields.iter().filter_map(|field| object.get(*field)?.as_str()).collect::<Vec<_>>().join(", ")
                + &module.unwrap_or_default();
        }
        let point = topic.rsplit('/').next().and_then(|key| self.ups.mapping.common.ups.find(key));
        format!("{payload} {}", point.and_then(|(_, point)| point.unit).unwrap_or_default()).trim_end().into()
    }
}
