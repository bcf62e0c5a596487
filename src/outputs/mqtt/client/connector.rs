//! Connects to the broker and logs in: TCP, then TLS, then MQTT in the best version that the broker accepts.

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
use super::{Connection, Event, Failure, Hello, Socket};
use crate::dialer::Dialer;
use crate::outputs::mqtt::{Broker, Credentials};

const TLS_PATIENCE: Duration = Duration::from_secs(10);
/// Some old brokers ignore a login of version 5. One that is known to gets this, and a few times its usual wait.
const LEAST_LOGIN_PATIENCE: Duration = Duration::from_millis(500);

pub struct Connector {
    broker: Arc<Broker>,
    dialer: Dialer,
    negotiation: Negotiation,
    /// How long the broker took over the last login that it accepted.
    login_time: Duration,
    /// The last that could be read.
    credentials: Credentials,
    last_complaint: Option<String>,
}

impl Connector {
    pub fn new(broker: Arc<Broker>) -> Self {
        Self {
            credentials: broker.credentials.clone(),
            dialer: Dialer::new(format!("{}:{}", broker.host, broker.port)),
            broker,
            negotiation: Negotiation::default(),
            login_time: Duration::ZERO,
            last_complaint: None,
        }
    }

    /// What has been learned of the broker stays if it is the same one. In an outage, its name may not resolve again.
    pub fn reconfigure(&mut self, broker: Arc<Broker>) {
        if !broker.has_address_of(&self.broker) {
            *self = Self::new(broker);
        } else if !Arc::ptr_eq(&broker, &self.broker) {
            (self.credentials, self.broker) = (broker.credentials.clone(), broker);
        }
    }

    /// Those of the last attempt.
    pub fn credentials(&self) -> &Credentials {
        &self.credentials
    }

    pub async fn connect(&mut self, hello: &Hello) -> Result<(Socket, Connection), Failure> {
        loop {
            match self.attempt(hello).await {
                Ok(connected) if self.negotiation.accepted() => return Ok(connected),
                Ok((socket, mut connection)) => socket.close(&mut connection).await,
                Err(failure) if self.negotiation.failed(&failure) => {
                    debug!("the broker turned us away ({failure:?}); trying {:?}", self.negotiation.terms());
                }
                Err(failure) => return Err(failure),
            }
        }
    }

    /// An IPv6 address goes without its brackets.
    fn host(&self) -> &str {
        self.broker.host.trim_matches(['[', ']'])
    }

    async fn attempt(&mut self, hello: &Hello) -> Result<(Socket, Connection), Failure> {
        let stream = self.dialer.connect().await.map_err(Failure::Unreachable)?;
        self.read_credentials().await;
        let outcome = self.log_in(stream, hello).await;
        if outcome.is_err() {
            self.dialer.demote_last_address();
        }
        outcome
    }

    /// Reads the credentials on another thread, so that a file which hangs doesn't stop the polling.
    async fn read_credentials(&mut self) {
        let Some(read) = self.broker.read_credentials.clone() else { return };
        match spawn_blocking(move || read()).await.unwrap_or_else(|error| Err(error.to_string())) {
            Ok(credentials) => (self.credentials, self.last_complaint) = (credentials, None),
            Err(cause) if self.last_complaint.as_ref() == Some(&cause) => {}
            Err(cause) => {
                warn!("the password and certificates that were read before stay in use: {cause}");
                self.last_complaint = Some(cause);
            }
        }
    }

    async fn log_in(&mut self, stream: TcpStream, hello: &Hello) -> Result<(Socket, Connection), Failure> {
        let mut socket = match &self.credentials.tls {
            None => Socket::new(stream),
            Some(tls) => {
                let name = ServerName::try_from(self.host().to_owned()).map_err(io::Error::other)?;
                let handshake = timeout(TLS_PATIENCE, TlsConnector::from(tls.clone()).connect(name, stream)).await;
                // MQTT has not begun, so other terms would not help.
                Socket::new(
                    handshake.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())).map_err(Failure::Unreachable)?,
                )
            }
        };
        let login = self.credentials.login.as_ref();
        let began = Instant::now();
        let mut connection = Connection::new(hello, login, self.negotiation.terms(), began);
        let is_hopeless = self.negotiation.expects_refusal();
        let patience = if is_hopeless { LEAST_LOGIN_PATIENCE + 4 * self.login_time } else { Duration::MAX };
        while timeout(patience, socket.next_event(&mut connection)).await.map_err(|_| Failure::Silent)??
            != Event::Accepted
        {}
        self.login_time = began.elapsed();
        Ok((socket, connection))
    }
}
