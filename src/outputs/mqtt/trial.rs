//! Tries a reload's new login beside the connection that stands, which is given up only for one that works.

use std::sync::Arc;
use std::time::Instant;

use tracing::{info, warn};

use super::client::{Answer, Delivery, Dialer, Event, Hello, explain, reason_in_words};
use super::{Broker, Message, Topics};

/// An empty message on it shows whether the login may publish. It is not retained.
const CHECK_TOPIC: &str = "login-check";

/// `present` is the client id that is in use, which a second connection must not take.
pub async fn try_login(broker: Arc<Broker>, id: String, present: String) -> bool {
    let topics = Topics::new(&broker, &id);
    let is_taken = topics.client_id() == present;
    let client_id = if is_taken { format!("{present}_R{}", std::process::id()) } else { topics.client_id().into() };
    let outcome = publish_once(&broker, client_id, topics.own(CHECK_TOPIC)).await;
    match &outcome {
        Ok(()) => info!("the broker takes the new settings, so the connection is made anew"),
        Err(cause) => warn!(
            "the new settings wait for the next connection, and the present one stays, since their trial has failed: {cause}"
        ),
    }
    outcome.is_ok()
}

async fn publish_once(broker: &Arc<Broker>, client_id: String, topic: String) -> Result<(), String> {
    let (mut dialer, explain) = (Dialer::new(broker.clone()), |failure| explain(&failure, broker));
    let (mut socket, mut connection) = dialer.connect(&Hello { client_id, will: None }).await.map_err(explain)?;
    connection.publish_tracked(Message::new(topic.clone(), ""), Delivery::Passing, Instant::now());
    let answer = loop {
        if let Event::Answered(_, answer) = socket.next_event(&mut connection).await.map_err(explain)? {
            break answer;
        }
    };
    socket.close(&mut connection).await;
    match answer {
        Answer::Taken => Ok(()),
        Answer::Refused(reason) => {
            Err(format!("the broker refuses a message on {topic} ({})", reason_in_words(reason)))
        }
        Answer::Lost => Err(format!("the broker ignores a message on {topic}")),
    }
}
