//! A client for callers that do one thing after another, and need not reconnect after a failure.

use std::sync::Arc;
use std::time::Instant;

use super::{Ack, ConnectOptions, Connection, Connector, Delivery, Event, Failure, Incoming, Socket, Token};
use crate::outputs::mqtt::{Broker, Message};

pub struct Client {
    socket: Socket,
    connection: Connection,
}

impl Client {
    pub async fn connect(broker: &Arc<Broker>, client_id: String) -> Result<Self, Failure> {
        Self::connect_with(&mut Connector::new(broker.clone()), &ConnectOptions { client_id, will: None }).await
    }

    pub async fn connect_with(connector: &mut Connector, options: &ConnectOptions) -> Result<Self, Failure> {
        let (socket, connection) = connector.connect(options).await?;
        Ok(Self { socket, connection })
    }

    pub fn connection(&mut self) -> &mut Connection {
        &mut self.connection
    }

    pub fn subscribe(&mut self, filters: &[String]) -> Token {
        self.connection.subscribe(filters, false, Instant::now())
    }

    /// Publishes at QoS 0, not retained.
    pub fn send(&mut self, topic: String, payload: &str) {
        self.connection.publish(Message::new(topic, payload), Delivery::NotRetained);
    }

    /// Safe to cancel.
    pub async fn next_message(&mut self) -> Result<Incoming, Failure> {
        loop {
            if let Event::Message(message) = self.socket.next_event(&mut self.connection).await? {
                return Ok(message);
            }
        }
    }

    /// Waits for the acknowledgement of `token`, and passes the messages that arrive meanwhile to `take`.
    pub async fn wait_for_ack(&mut self, token: Token, mut take: impl FnMut(Incoming)) -> Result<Ack, Failure> {
        loop {
            match self.socket.next_event(&mut self.connection).await? {
                Event::Ack(acked, ack) if acked == token => return Ok(ack),
                Event::Message(message) => take(message),
                _ => {}
            }
        }
    }

    pub async fn close(mut self) {
        self.socket.close(&mut self.connection).await;
    }
}
