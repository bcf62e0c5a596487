//! Clears all that is retained for one UPS.

use std::collections::BTreeSet;
use std::time::Duration;

use rumqttc::{AsyncClient, Event, EventLoop, Packet, QoS, SubscribeFilter};
use tokio::time::timeout;
use tracing::warn;

use super::explain::explain;
use super::{Broker, ONLINE, Topics, connect};

/// MQTT has no "that was all", so the retained messages have ended after this much quiet.
const QUIET: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(10);
/// A broker may hand over only part of many topics, so the search repeats until it finds none.
const MAX_ROUNDS: usize = 50;
/// All that the bridge has under a UPS's topic. Anything else there may be another bridge's base topic.
const OWN_FILTERS: [&str; 9] =
    ["availability", "state", "state/+", "alarms", "link", "held/+/+", "command/+", "module/+/+", "module/+/state/+"];

/// Gives the number of topics that it cleared.
pub async fn forget(broker: &Broker, id: &str) -> Result<usize, String> {
    let topics = Topics::new(broker, id);
    let (client, mut events) = connect(broker, &format!("{}_F{}", topics.node(0), std::process::id()), None).await?;
    let mut cleared = BTreeSet::new();
    for _ in 0..MAX_ROUNDS {
        let found = find(broker, &topics, &client, &mut events).await?;
        if found.is_subset(&cleared) {
            return match found.first() {
                None => Ok(cleared.len()),
                Some(topic) => Err(format!(
                    "{topic} is still retained; stop the bridge first, and check that this login may write there"
                )),
            };
        }
        clear(broker, &found, &client, &mut events).await?;
        cleared.extend(found);
    }
    Err("new retained topics keep coming; stop the bridge first".into())
}

async fn find(
    broker: &Broker,
    topics: &Topics,
    client: &AsyncClient,
    events: &mut EventLoop,
) -> Result<BTreeSet<String>, String> {
    let discovery = topics.all_discovery().map(|(_, topic)| topic);
    let filters = OWN_FILTERS.iter().map(|filter| topics.own(filter)).chain(discovery);
    client
        .subscribe_many(filters.map(|filter| SubscribeFilter::new(filter, QoS::AtMostOnce)))
        .await
        .map_err(|error| error.to_string())?;
    let (mut found, mut is_online, mut is_subscribed) = (BTreeSet::new(), false, false);
    let mut deadline = tokio::time::Instant::now() + PATIENCE;
    while let Ok(event) = tokio::time::timeout_at(deadline, events.poll()).await {
        match event.map_err(|error| lost(&error, broker))? {
            Event::Incoming(Packet::SubAck(_)) => is_subscribed = true,
            Event::Incoming(Packet::Publish(message)) if message.retain => {
                is_online |= message.topic == topics.availability(0) && message.payload == ONLINE;
                found.insert(message.topic);
            }
            _ => continue,
        }
        deadline = tokio::time::Instant::now() + QUIET;
    }
    if !is_subscribed {
        return Err(format!("the broker at {broker} does not answer; try again"));
    }
    // To a running bridge, the empty message that clears a command's topic is a press of its button.
    if is_online && found.iter().any(|topic| topic.starts_with(&topics.command(""))) {
        return Err(
            "a bridge has this UPS online, and clearing its retained commands would run them; stop the bridge first"
                .into(),
        );
    }
    if is_online {
        warn!("this UPS is marked online; if its bridge still runs, its topics will return");
    }
    Ok(found)
}

async fn clear(
    broker: &Broker,
    found: &BTreeSet<String>,
    client: &AsyncClient,
    events: &mut EventLoop,
) -> Result<(), String> {
    let send = async {
        for topic in found {
            client.publish(topic, QoS::AtLeastOnce, true, "").await.map_err(|error| error.to_string())?;
        }
        Ok(())
    };
    let receive = async {
        let mut left = found.len();
        while left > 0 {
            let event = timeout(PATIENCE, events.poll())
                .await
                .map_err(|_| format!("the broker at {broker} stopped answering; try again"))?;
            left -=
                usize::from(matches!(event.map_err(|error| lost(&error, broker))?, Event::Incoming(Packet::PubAck(_))));
        }
        Ok(())
    };
    tokio::try_join!(send, receive).map(|_| ())
}

fn lost(error: &rumqttc::ConnectionError, broker: &Broker) -> String {
    format!("lost the broker at {broker}: {}", explain(error, broker))
}
