//! Changes the login at the broker after a reload, without losing a connection that works.
//!
//! [`NewLogin`] tests the new settings over a second connection. If they work, the driver reconnects, and
//! [`hold_will`] covers the moment in which it has no connection.

use std::future::pending;
use std::sync::Arc;
use std::time::Instant;

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use tracing::warn;

use super::client::{Ack, Client, ConnectOptions, Connector, Delivery, explain, reason_text};
use super::{Broker, Message, OFFLINE, Topics};

/// An empty message on this topic shows whether the login may publish. The message is not retained.
const CHECK_TOPIC: &str = "login-check";

pub enum NewLogin {
    /// The connection stays as it is.
    None,
    Testing(LocalBoxFuture<'static, Result<(), String>>),
    Passed {
        at: Instant,
    },
}

impl NewLogin {
    pub fn test(broker: Arc<Broker>, id: &str) -> Self {
        let topics = Topics::new(&broker, id);
        Self::Testing(log_in_and_publish(broker, topics).boxed_local())
    }

    /// Waits for a running test to end, or for ever if none is running. Safe to cancel.
    pub async fn finish_test(&mut self) {
        let Self::Testing(test) = self else { return pending().await };
        *self = match test.await {
            Ok(()) => Self::Passed { at: Instant::now() },
            Err(cause) => {
                warn!("the present connection stays, because the new settings fail: {cause}");
                Self::None
            }
        };
    }
}

async fn log_in_and_publish(broker: Arc<Broker>, topics: Topics) -> Result<(), String> {
    let describe = |failure| explain(&failure, &broker);
    let mut client = Client::connect(&broker, second_client_id(&topics)).await.map_err(describe)?;
    let topic = topics.own(CHECK_TOPIC);
    let token =
        client.connection().publish_tracked(Message::new(topic.clone(), ""), Delivery::NotRetained, Instant::now());
    let ack = client.wait_for_ack(token, drop).await.map_err(describe)?;
    client.close().await;
    match ack {
        Ack::Accepted => Ok(()),
        Ack::Refused(reason) => Err(format!("the broker refuses a message on {topic} ({})", reason_text(reason))),
        Ack::Lost => Err(format!("the broker ignores a message on {topic}")),
    }
}

/// Opens a connection that only carries the UPS's last will. Dropping it makes the broker publish `offline`; closing it
/// does not. Without it, `online` would stay retained if the new connection failed.
pub async fn hold_will(connector: &mut Connector, topics: &Topics) -> Option<Client> {
    let will = Some(Message::new(topics.availability(0), OFFLINE));
    Client::connect_with(connector, &ConnectOptions { client_id: second_client_id(topics), will }).await.ok()
}

/// A second connection with the usual client id would end the first.
fn second_client_id(topics: &Topics) -> String {
    format!("{}_R{}", topics.client_id(), fastrand::u16(..))
}
