//! Connects to the broker: TCP, then TLS, then CONNECT in the best MQTT version that the broker accepts.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tracing::{debug, warn};

use super::negotiation::Negotiation;
use super::{ConnectOptions, Connection, Event, Failure, Socket};
use crate::dialer::Dialer;
use crate::outputs::mqtt::{Broker, Credentials};

const TLS_TIMEOUT: Duration = Duration::from_secs(10);
/// Some old brokers never reply to an MQTT 5 CONNECT. One that is known to refuse version 5 gets only this long, plus a
/// few times its usual delay.
const SHORT_CONNACK_TIMEOUT: Duration = Duration::from_millis(500);

pub struct Connector {
    broker: Arc<Broker>,
    dialer: Dialer,
    negotiation: Negotiation,
    /// How long the last successful CONNACK took.
    connack_time: Duration,
    /// The last credentials that could be read.
    credentials: Credentials,
    last_warning: Option<String>,
}

impl Connector {
    pub fn new(broker: Arc<Broker>) -> Self {
        Self {
            credentials: broker.credentials.clone(),
            dialer: Dialer::new(format!("{}:{}", broker.host, broker.port)),
            broker,
            negotiation: Negotiation::default(),
            connack_time: Duration::ZERO,
            last_warning: None,
        }
    }

    /// Keeps the negotiation and the resolved addresses if the address is the same. In an outage, DNS may be down.
    pub fn reconfigure(&mut self, broker: Arc<Broker>) {
        if !broker.has_address_of(&self.broker) {
            *self = Self::new(broker);
        } else if !Arc::ptr_eq(&broker, &self.broker) {
            (self.credentials, self.broker) = (broker.credentials.clone(), broker);
        }
    }

    /// The credentials of the last attempt.
    pub fn credentials(&self) -> &Credentials {
        &self.credentials
    }

    pub async fn connect(&mut self, options: &ConnectOptions) -> Result<(Socket, Connection), Failure> {
        loop {
            match self.attempt(options).await {
                Ok(connected) if self.negotiation.accepted() => return Ok(connected),
                Ok((socket, mut connection)) => socket.close(&mut connection).await,
                Err(failure) if self.negotiation.failed(&failure) => {
                    debug!("CONNECT failed ({failure:?}); trying {:?}", self.negotiation.features());
                }
                Err(failure) => return Err(failure),
            }
        }
    }

    async fn attempt(&mut self, options: &ConnectOptions) -> Result<(Socket, Connection), Failure> {
        let stream = self.dialer.connect().await.map_err(Failure::Unreachable)?;
        self.read_credentials().await;
        let outcome = self.log_in(stream, options).await;
        if outcome.is_err() {
            self.dialer.demote_last_address();
        }
        outcome
    }

    /// Reads the credentials on another thread, so that a file which hangs doesn't stop the polling.
    async fn read_credentials(&mut self) {
        let Some(read) = self.broker.read_credentials.clone() else { return };
        match spawn_blocking(move || read()).await.unwrap_or_else(|error| Err(error.to_string())) {
            Ok(credentials) => (self.credentials, self.last_warning) = (credentials, None),
            Err(cause) if self.last_warning.as_ref() == Some(&cause) => {}
            Err(cause) => {
                warn!("the password and certificates that were read before stay in use: {cause}");
                self.last_warning = Some(cause);
            }
        }
    }

    async fn log_in(&mut self, stream: TcpStream, options: &ConnectOptions) -> Result<(Socket, Connection), Failure> {
        let mut socket = match &self.credentials.tls {
            None => Socket::new(stream),
            Some(tls) => {
                let host = self.broker.host.trim_matches(['[', ']']);
                let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
                let handshake = timeout(TLS_TIMEOUT, TlsConnector::from(tls.clone()).connect(name, stream)).await;
                // MQTT has not begun, so report this in a way that does not start a fallback to 3.1.1.
                Socket::new(
                    handshake.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())).map_err(Failure::Unreachable)?,
                )
            }
        };
        let login = self.credentials.login.as_ref();
        let began = Instant::now();
        let mut connection = Connection::new(options, login, self.negotiation.features(), began);
        let is_brief = self.negotiation.expects_refusal();
        let limit = if is_brief { SHORT_CONNACK_TIMEOUT + 4 * self.connack_time } else { Duration::MAX };
        while timeout(limit, socket.next_event(&mut connection)).await.map_err(|_| Failure::Timeout)??
            != Event::Connected
        {}
        self.connack_time = began.elapsed();
        Ok((socket, connection))
    }
}
