//! From the broker's name to a connection that it has accepted.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::stream::{FuturesUnordered, StreamExt};
use rustls::pki_types::ServerName;
use tokio::net::{TcpStream, lookup_host};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tracing::{debug, warn};

use super::negotiation::Negotiation;
use super::{Connection, Event, Failure, Hello, Socket};
use crate::outputs::mqtt::{Broker, Credentials};

/// A resolver takes 5 s for each server that is down, twice over.
const LOOKUP_PATIENCE: Duration = Duration::from_secs(40);
/// If there are addresses from last time. In an outage, the name server may be among what is dark.
const SHORT_LOOKUP_PATIENCE: Duration = Duration::from_millis(250);
/// Until the next address is tried as well.
const HEAD_START: Duration = Duration::from_millis(250);
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
const TLS_PATIENCE: Duration = Duration::from_secs(10);
/// Some old brokers ignore a login of version 5. One that is known to gets this, and a few times its usual wait.
const LEAST_LOGIN_PATIENCE: Duration = Duration::from_millis(500);
const MAX_ADDRESSES: usize = 16;

pub struct Dialer {
    broker: Arc<Broker>,
    negotiation: Negotiation,
    /// The most promising first.
    addresses: Vec<SocketAddr>,
    /// It goes on while the addresses of last time are tried.
    lookup: Option<JoinHandle<io::Result<Vec<SocketAddr>>>>,
    /// How long the broker took over the last login that it accepted.
    login_time: Duration,
    /// The last that could be read.
    credentials: Credentials,
    last_complaint: Option<String>,
}

impl Dialer {
    pub fn new(broker: Arc<Broker>) -> Self {
        Self {
            credentials: broker.credentials.clone(),
            broker,
            negotiation: Negotiation::default(),
            addresses: Vec::new(),
            lookup: None,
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
        self.look_up().await.map_err(Failure::Unreachable)?;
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

    /// Keeps the addresses of last time if it fails.
    async fn look_up(&mut self) -> io::Result<()> {
        let patience = if self.addresses.is_empty() { LOOKUP_PATIENCE } else { SHORT_LOOKUP_PATIENCE };
        let name = (self.host().to_owned(), self.broker.port);
        let lookup = self.lookup.get_or_insert_with(|| {
            tokio::spawn(async move { Ok(lookup_host(name).await?.take(MAX_ADDRESSES).collect()) })
        });
        let found = timeout(patience, lookup).await.inspect(|_| self.lookup = None).ok().and_then(Result::ok);
        match found.unwrap_or_else(|| Err(io::Error::other("the name server does not answer"))) {
            Ok(mut found) => {
                found.sort_by_key(|address| self.addresses.iter().position(|known| known == address));
                self.addresses = found;
                Ok(())
            }
            Err(error) if self.addresses.is_empty() => Err(error),
            Err(_) => Ok(()),
        }
    }

    async fn attempt(&mut self, hello: &Hello) -> Result<(Socket, Connection), Failure> {
        let (address, stream) = first_to_answer(&self.addresses).await.map_err(Failure::Unreachable)?;
        self.read_credentials().await;
        let outcome = self.log_in(stream, hello).await;
        // A host that takes the connection may still have nothing behind it.
        self.addresses.sort_by_key(|other| (*other == address) != outcome.is_ok());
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
        stream.set_nodelay(true)?;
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

/// Tries each address a moment after the one before, so that a silent one holds nothing up.
async fn first_to_answer(addresses: &[SocketAddr]) -> io::Result<(SocketAddr, TcpStream)> {
    let connect = |address: SocketAddr| async move {
        let stream = timeout(CONNECT_PATIENCE, TcpStream::connect(address)).await.map_err(|_| ErrorKind::TimedOut)?;
        io::Result::Ok((address, stream?))
    };
    let (mut untried, mut attempts) = (addresses.iter().copied(), FuturesUnordered::new());
    let mut error = io::Error::other("the name has no address");
    loop {
        attempts.extend(untried.next().map(connect));
        match timeout(HEAD_START, attempts.next()).await {
            Ok(Some(Ok(connected))) => return Ok(connected),
            // A refusal shows that the host is there, so it says the most.
            Ok(Some(Err(later))) if error.kind() != ErrorKind::ConnectionRefused => error = later,
            Ok(None) => return Err(error),
            Ok(Some(Err(_))) | Err(_) => {}
        }
    }
}
