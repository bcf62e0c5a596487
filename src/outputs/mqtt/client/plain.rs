//! A connection for tools, which do one thing after another and need not come back after a failure.

use std::sync::Arc;
use std::time::Instant;

use super::{Answer, Connection, Connector, Delivery, Event, Failure, Hello, Incoming, Socket, Ticket};
use crate::outputs::mqtt::{Broker, Message};

pub struct Client {
    socket: Socket,
    connection: Connection,
}

impl Client {
    pub async fn connect(broker: &Arc<Broker>, client_id: String) -> Result<Self, Failure> {
        Self::dial(&mut Connector::new(broker.clone()), client_id).await
    }

    pub async fn dial(connector: &mut Connector, client_id: String) -> Result<Self, Failure> {
        Self::with_hello(connector, &Hello { client_id, will: None }).await
    }

    pub async fn with_hello(connector: &mut Connector, hello: &Hello) -> Result<Self, Failure> {
        let (socket, connection) = connector.connect(hello).await?;
        Ok(Self { socket, connection })
    }

    pub fn connection(&mut self) -> &mut Connection {
        &mut self.connection
    }

    pub fn subscribe(&mut self, filters: &[String]) -> Ticket {
        self.connection.subscribe(filters, false, Instant::now())
    }

    /// Not retained.
    pub fn send(&mut self, topic: String, payload: &str) {
        self.connection.publish(Message::new(topic, payload), Delivery::Passing);
    }

    /// Nothing is lost if it is cancelled.
    pub async fn next_event(&mut self) -> Result<Event, Failure> {
        self.socket.next_event(&mut self.connection).await
    }

    /// Nothing is lost if it is cancelled.
    pub async fn next_message(&mut self) -> Result<Incoming, Failure> {
        loop {
            if let Event::Message(message) = self.next_event().await? {
                return Ok(message);
            }
        }
    }

    /// Hands over the messages that come meanwhile.
    pub async fn answer_to(&mut self, ticket: Ticket, mut take: impl FnMut(Incoming)) -> Result<Answer, Failure> {
        loop {
            match self.next_event().await? {
                Event::Answered(answered, answer) if answered == ticket => return Ok(answer),
                Event::Message(message) => take(message),
                _ => {}
            }
        }
    }

    pub async fn close(mut self) {
        self.socket.close(&mut self.connection).await;
    }
}
