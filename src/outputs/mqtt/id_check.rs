//! Waits until no other bridge publishes under a UPS's id.
//!
//! The question goes over a connection with a client id of its own and no will. Under the usual client id, the login
//! alone would throw the other bridge off the broker.

use std::time::{Duration, Instant};

use tokio::time::timeout;
use tracing::{info, warn};

use super::Topics;
use super::claim::Claim;
use super::client::{Client, Connector, Failure};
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
    /// Nothing speaks against publishing.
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

    /// Ends once the id is free, or the broker can't be reached. Nothing is lost if it is cancelled.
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
        // A broker that is away has displaced nobody, and another may let only the usual client id in.
        // The usual connection then shows what is wrong, and asks the same question.
        *self = Self::Passed;
        Ok(())
    }

    async fn ask_until_free(
        &mut self,
        connector: &mut Connector,
        topics: &Topics,
        bridge: BridgeId,
    ) -> Result<(), Failure> {
        let mut client = Client::dial(connector, format!("{}_C{}", topics.client_id(), fastrand::u16(..))).await?;
        client.subscribe(&[Claim::new(topics, bridge, false).topic().into()]);
        let mut unanswered = 0;
        while unanswered < if *self == Self::Taken { QUESTIONS_BEFORE_TAKEOVER } else { 1 } {
            let wait = if *self == Self::Taken { ASK_PERIOD } else { ANSWER_TIMEOUT };
            // A bridge that was thrown out still has the id, and gives way only to an older one.
            let claim = Claim::new(topics, bridge, *self == Self::Displaced);
            if is_answered(&mut client, &claim, wait).await? {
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
    client.answer_to(ping, |message| is_answered |= claim.react(&message.payload).must_yield).await?;
    let wait = wait + client.connection().slowest_answer();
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
