//! Tries a reload's new login beside the connection that stands, which is given up only for one that works.
//!
//! The trial's connection has the same will. So it can stand in while the real one is made anew, and the broker says
//! `offline` if that fails.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::oneshot;
use tokio::task::spawn_local;
use tracing::{Instrument, warn};

use super::client::{Answer, Connection, Connector, Delivery, Event, Hello, Socket, explain, reason_in_words};
use super::{Broker, Message, OFFLINE, Topics};

/// An empty message on it shows whether the login may publish. It is not retained.
const CHECK_TOPIC: &str = "login-check";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Trying,
    Passed(Instant),
    Over,
}

/// Dropping it ends its connection.
pub struct Trial {
    broker: Arc<Broker>,
    topics: Topics,
    stage: Rc<Cell<Stage>>,
    leaves_will: Rc<Cell<bool>>,
    _is_wanted: oneshot::Sender<()>,
}

impl Trial {
    /// It is a task of its own, since a login that was cut short would set the will off.
    pub fn start(broker: Arc<Broker>, id: &str) -> Self {
        let ((is_wanted, dropped), topics) = (oneshot::channel(), Topics::new(&broker, id));
        let (stage, leaves_will) = (Rc::new(Cell::new(Stage::Trying)), Rc::new(Cell::new(false)));
        let task = Task {
            broker: broker.clone(),
            topics: topics.clone(),
            stage: stage.clone(),
            leaves_will: leaves_will.clone(),
        };
        spawn_local(task.run(dropped).in_current_span());
        Self { broker, topics, stage, leaves_will, _is_wanted: is_wanted }
    }

    pub fn stage(&self) -> Stage {
        self.stage.get()
    }

    /// Whether it is, or can still be, the proof for these settings.
    pub fn is_for(&self, broker: &Broker, id: &str) -> bool {
        self.stage() != Stage::Over
            && broker.credentials == self.broker.credentials
            && Topics::new(broker, id) == self.topics
    }

    /// While it stands in for the real connection, dropping it has the broker say `offline`.
    pub fn stand_in(&self, is_standing_in: bool) {
        self.leaves_will.set(is_standing_in);
    }
}

struct Task {
    broker: Arc<Broker>,
    topics: Topics,
    stage: Rc<Cell<Stage>>,
    leaves_will: Rc<Cell<bool>>,
}

impl Task {
    async fn run(self, dropped: oneshot::Receiver<()>) {
        let outcome = self.connect_and_hold(dropped).await;
        if let (Err(cause), Stage::Trying) = (outcome, self.stage.replace(Stage::Over)) {
            warn!(
                "the new settings wait for the next connection, and the present one stays, since their trial has failed: {cause}"
            );
        }
    }

    async fn connect_and_hold(&self, dropped: oneshot::Receiver<()>) -> Result<(), String> {
        // A second connection with the same id would end the first.
        let client_id = format!("{}_R{}", self.topics.client_id(), fastrand::u16(..));
        let hello = Hello { client_id, will: Some(Message::new(self.topics.availability(0), OFFLINE)) };
        let dialled = Connector::new(self.broker.clone()).connect(&hello).await;
        let (mut socket, mut connection) = dialled.map_err(|failure| explain(&failure, &self.broker))?;
        let outcome = tokio::select! {
            _ = dropped => Ok(()),
            failed = self.publish_and_hold(&mut socket, &mut connection) => failed,
        };
        if !self.leaves_will.get() {
            socket.close(&mut connection).await;
        }
        outcome
    }

    /// Ends only with an error.
    async fn publish_and_hold(&self, socket: &mut Socket, connection: &mut Connection) -> Result<(), String> {
        let topic = self.topics.own(CHECK_TOPIC);
        connection.publish_tracked(Message::new(topic.clone(), ""), Delivery::Passing, Instant::now());
        loop {
            match socket.next_event(connection).await.map_err(|failure| explain(&failure, &self.broker))? {
                Event::Answered(_, Answer::Taken) if self.stage.get() == Stage::Trying => {
                    self.stage.set(Stage::Passed(Instant::now()))
                }
                Event::Answered(_, Answer::Refused(reason)) => {
                    return Err(format!("the broker refuses a message on {topic} ({})", reason_in_words(reason)));
                }
                Event::Answered(_, Answer::Lost) => return Err(format!("the broker ignores a message on {topic}")),
                _ => {}
            }
        }
    }
}
