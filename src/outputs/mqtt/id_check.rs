//! Waits until no other bridge publishes under a UPS's id.
//!
//! The question goes over a connection with its own client id and no last will. With the usual client id, the CONNECT
//! alone would make the broker disconnect the other bridge.

use std::time::{Duration, Instant};

use tokio::time::timeout;
use tracing::{info, warn};

use super::Topics;
use super::claim::{Claim, Claimant};
use super::client::{Client, ConnectOptions, Connector, Failure};
use super::settings::BridgeId;

/// How long a live bridge gets for its answer, once the broker has the question.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(400);
const ASK_PERIOD: Duration = Duration::from_secs(4);
/// Another bridge must leave so many questions in a row unanswered, so that it keeps its id through a restart.
const QUESTIONS_BEFORE_TAKEOVER: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdCheck {
    /// This bridge has not published under the id yet.
    New,
    /// The broker has closed our connection, as it does when another bridge logs in with the same client id.
    Displaced,
    /// Another bridge has answered.
    Taken,
    /// The bridge may publish.
    Passed,
}

impl IdCheck {
    pub fn note_taken(&mut self, topics: &Topics) {
        if std::mem::replace(self, Self::Taken) != Self::Taken {
            warn!(
                "another running bridge already publishes under {}, so this one publishes nothing there while that one runs; NUT and the page are not affected; give each UPS its own `id`",
                topics.own("#")
            );
        }
    }

    /// Returns once the id is free, or the broker can't be reached. Safe to cancel.
    pub async fn run(&mut self, connector: &mut Connector, topics: &Topics, bridge: BridgeId) -> Result<(), Failure> {
        if *self == Self::Passed {
            return Ok(());
        }
        let outcome = self.ask_until_free(connector, topics, bridge).await;
        match (*self, &outcome) {
            (Self::Taken, Err(_)) | (Self::New, Err(Failure::Unreachable(_))) => return outcome,
            (Self::Taken, Ok(())) => {
                info!("the other bridge has gone, so this one publishes under {}", topics.own("#"))
            }
            _ => {}
        }
        // Any other error passes: if the broker is down, no bridge has displaced us, and some brokers accept only the
        // usual client id. The main connection then reports any real fault, and asks the same question.
        *self = Self::Passed;
        Ok(())
    }

    async fn ask_until_free(
        &mut self,
        connector: &mut Connector,
        topics: &Topics,
        bridge: BridgeId,
    ) -> Result<(), Failure> {
        let client_id = format!("{}_C{}", topics.client_id(), fastrand::u16(..));
        let mut client = Client::connect_with(connector, &ConnectOptions { client_id, will: None }).await?;
        client.subscribe(&[Claim::new(topics, bridge, Claimant::Asking).topic().into()]);
        let mut unanswered = 0;
        while unanswered < if *self == Self::Taken { QUESTIONS_BEFORE_TAKEOVER } else { 1 } {
            let wait = if *self == Self::Taken { ASK_PERIOD } else { ANSWER_TIMEOUT };
            // A displaced bridge still owns the id, and yields only to an older one.
            let claimant = if *self == Self::Displaced { Claimant::Publishing } else { Claimant::Asking };
            if is_answered(&mut client, &Claim::new(topics, bridge, claimant), wait).await? {
                self.note_taken(topics);
                unanswered = 0;
            } else {
                unanswered += 1;
            }
        }
        client.close().await;
        Ok(())
    }
}

/// Asks once, and listens for all of `wait`.
async fn is_answered(client: &mut Client, claim: &Claim, wait: Duration) -> Result<bool, Failure> {
    let (question, mut is_answered) = (claim.question(), false);
    client.send(question.topic, &question.payload);
    let ping = client.connection().ping(Instant::now());
    client.wait_for_ack(ping, |message| is_answered |= claim.react(&message.payload).must_yield).await?;
    let wait = wait + client.connection().slowest_ack();
    let listen = async {
        loop {
            match client.next_message().await {
                Ok(message) => is_answered |= claim.react(&message.payload).must_yield,
                Err(failure) => return failure,
            }
        }
    };
    match timeout(wait, listen).await {
        Ok(failure) => Err(failure),
        Err(_elapsed) => Ok(is_answered),
    }
}
