//! Opens a TCP connection to a host name, for the MQTT broker and for Modbus gateways alike. Also finds the addresses of
//! SNMP's trap receivers.
//!
//! In a power cut, the name server may be down while the broker and the gateway still run. A [`Dialer`] therefore
//! keeps the addresses of its last lookup. It tries all of them in parallel, so a dead one costs only 250 ms.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::net::{TcpStream, lookup_host};
use tokio::task::JoinHandle;
use tokio::time::timeout;

/// The wait for a name when no address is known. A resolver tries each name server twice, for 5 s each time.
const FIRST_LOOKUP_TIMEOUT: Duration = Duration::from_secs(40);
/// The wait for a name when its addresses are known from an earlier lookup.
const REFRESH_TIMEOUT: Duration = Duration::from_millis(250);
/// The time between starting one address and the next: RFC 8305's "connection attempt delay".
const ATTEMPT_DELAY: Duration = Duration::from_millis(250);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ADDRESSES: usize = 16;

type Addresses = io::Result<Vec<SocketAddr>>;

pub struct Dialer {
    /// Starts a lookup of the host's name. Tests replace it.
    resolve: Box<dyn Fn() -> BoxFuture<'static, Addresses> + Send>,
    /// In the order in which they are tried.
    addresses: Vec<SocketAddr>,
    /// A lookup that has outlasted its timeout. A later connection or [`has_moved`](Self::has_moved) takes its result.
    slow_lookup: Option<JoinHandle<Addresses>>,
}

impl Dialer {
    /// `address` is `host:port`, with an IPv6 address in brackets.
    pub fn new(address: String) -> Self {
        let resolve = move || {
            let address = address.clone();
            async move { Ok(lookup_host(address).await?.take(MAX_ADDRESSES).collect()) }.boxed()
        };
        Self { resolve: Box::new(resolve), addresses: Vec::new(), slow_lookup: None }
    }

    /// Connects to whichever address accepts first. The next call starts with that address.
    ///
    /// The error's kind is `NotFound` if the name can't be resolved.
    pub async fn connect(&mut self) -> io::Result<TcpStream> {
        let stream = self.connect_with(TcpStream::connect).await?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }

    /// Tries the last connection's address last next time. Call this when a host has accepted the connection
    /// but has not answered on it.
    pub fn demote_last_address(&mut self) {
        if !self.addresses.is_empty() {
            self.addresses.rotate_left(1);
        }
    }

    /// Whether a slow lookup has just shown that the name no longer has the last connection's address. Another
    /// device may have that address now, so the caller should connect again.
    pub fn has_moved(&mut self) -> bool {
        let Some(result) = self.slow_lookup.as_mut().and_then(FutureExt::now_or_never) else { return false };
        self.slow_lookup = None;
        let Ok(Ok(found)) = result else { return false };
        let has_moved = self.addresses.first().is_some_and(|connected| !found.contains(connected));
        self.set_addresses(found);
        has_moved
    }

    /// The host's present addresses, or else those of the last lookup that worked.
    pub async fn addresses(&mut self) -> io::Result<&[SocketAddr]> {
        match self.look_up().await {
            Err(error) if self.addresses.is_empty() => Err(io::Error::new(ErrorKind::NotFound, error)),
            _ => Ok(&self.addresses),
        }
    }

    async fn connect_with<T, F>(&mut self, connect: impl Fn(SocketAddr) -> F) -> io::Result<T>
    where
        F: Future<Output = io::Result<T>>,
    {
        let (address, stream) = first_to_accept(self.addresses().await?, connect).await?;
        self.addresses.sort_by_key(|other| *other != address);
        Ok(stream)
    }

    /// Updates the addresses. They stay as they are if the lookup fails.
    async fn look_up(&mut self) -> io::Result<()> {
        let wait = match (self.addresses.is_empty(), &self.slow_lookup) {
            (true, _) => FIRST_LOOKUP_TIMEOUT,
            (false, None) => REFRESH_TIMEOUT,
            // Some gateways need a new connection for every request, and must not wait for a dead name server each time.
            (false, Some(_)) => Duration::ZERO,
        };
        let lookup = self.slow_lookup.get_or_insert_with(|| tokio::spawn((self.resolve)()));
        let result = timeout(wait, lookup).await.map_err(|_| io::Error::other("the name server does not answer"))?;
        self.slow_lookup = None;
        self.set_addresses(result??);
        Ok(())
    }

    fn set_addresses(&mut self, mut found: Vec<SocketAddr>) {
        // New addresses sort first, and the known ones keep their order.
        found.sort_by_key(|address| self.addresses.iter().position(|known| known == address));
        self.addresses = found;
    }
}

async fn first_to_accept<T, F>(
    addresses: &[SocketAddr],
    connect: impl Fn(SocketAddr) -> F,
) -> io::Result<(SocketAddr, T)>
where
    F: Future<Output = io::Result<T>>,
{
    let attempt = async |address: SocketAddr| {
        let stream = timeout(CONNECT_TIMEOUT, connect(address)).await.map_err(|_| ErrorKind::TimedOut)?;
        io::Result::Ok((address, stream?))
    };
    let mut untried = addresses.iter();
    let mut attempts = FuturesUnordered::new();
    let mut error = io::Error::other("the name has no address");
    loop {
        if let Some(address) = untried.next() {
            attempts.push(attempt(*address));
        }
        match timeout(ATTEMPT_DELAY, attempts.next()).await {
            Ok(Some(Ok(connected))) => return Ok(connected),
            // "Connection refused" shows that the host is up, so no later error replaces it.
            Ok(Some(Err(later))) if error.kind() != ErrorKind::ConnectionRefused => error = later,
            Ok(None) => return Err(error),
            Ok(Some(Err(_))) | Err(_) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use tokio::time::{Instant, sleep};

    use super::*;

    const DEAD: &str = "[2001:db8::1]:502";
    const LIVE: &str = "192.0.2.1:502";
    const OTHER: &str = "192.0.2.2:502";

    /// Each lookup takes the next of `answers`: its duration in seconds, and its addresses. None is a failure.
    fn dialer(answers: &'static [(u64, &[&str])]) -> Dialer {
        let answers = Mutex::new(answers.iter());
        let resolve = move || {
            let (seconds, addresses) = answers.lock().unwrap().next().unwrap();
            async move {
                sleep(Duration::from_secs(*seconds)).await;
                if addresses.is_empty() {
                    return Err(io::Error::other("no such name"));
                }
                Ok(addresses.iter().map(|address| address.parse().unwrap()).collect())
            }
            .boxed()
        };
        Dialer { resolve: Box::new(resolve), addresses: Vec::new(), slow_lookup: None }
    }

    /// The address that was reached or the error, and the milliseconds that it took.
    async fn dial(dialer: &mut Dialer) -> (String, u128) {
        let start = Instant::now();
        let connect = async |address: SocketAddr| {
            if address.to_string() == DEAD {
                std::future::pending::<()>().await;
            }
            Ok(address.to_string())
        };
        (dialer.connect_with(connect).await.unwrap_or_else(|error| error.to_string()), start.elapsed().as_millis())
    }

    #[tokio::test(start_paused = true)]
    async fn a_dead_first_address_delays_only_the_first_connection() {
        let mut dialer = dialer(&[(0, &[DEAD, LIVE]), (0, &[DEAD, LIVE])]);
        assert_eq!(dial(&mut dialer).await, (LIVE.into(), 250));
        assert_eq!(dial(&mut dialer).await, (LIVE.into(), 0));
    }

    #[tokio::test(start_paused = true)]
    async fn a_slow_name_server_is_waited_for_once_and_its_late_answer_is_used() {
        let mut dialer = dialer(&[(5, &[LIVE]), (5, &[OTHER])]);
        assert_eq!(dial(&mut dialer).await, (LIVE.into(), 5000));
        assert_eq!(dial(&mut dialer).await, (LIVE.into(), 250));
        assert_eq!(dial(&mut dialer).await, (LIVE.into(), 0));
        sleep(Duration::from_secs(5)).await;
        assert_eq!(dial(&mut dialer).await, (OTHER.into(), 0));
    }

    #[tokio::test(start_paused = true)]
    async fn only_a_late_answer_without_the_connected_address_is_a_move() {
        let mut dialer = dialer(&[(0, &[LIVE]), (1, &[]), (1, &[DEAD, LIVE]), (1, &[OTHER]), (1, &[OTHER])]);
        dial(&mut dialer).await;
        for is_a_move in [false, false, true] {
            assert_eq!(dial(&mut dialer).await.0, LIVE);
            assert!(!dialer.has_moved());
            sleep(Duration::from_secs(2)).await;
            assert_eq!([dialer.has_moved(), dialer.has_moved()], [is_a_move, false]);
        }
        assert_eq!(dial(&mut dialer).await.0, OTHER);
    }

    #[tokio::test(start_paused = true)]
    async fn known_addresses_outlast_the_name_server() {
        let mut dialer = dialer(&[(0, &[]), (0, &[LIVE]), (0, &[]), (3600, &[])]);
        assert_eq!(dial(&mut dialer).await, ("no such name".into(), 0));
        for milliseconds in [0, 0, 250] {
            assert_eq!(dial(&mut dialer).await, (LIVE.into(), milliseconds));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_host_that_accepts_but_never_answers_gives_way_to_the_next() {
        let mut dialer = dialer(&[(0, &[OTHER, LIVE]), (0, &[OTHER, LIVE])]);
        assert_eq!(dial(&mut dialer).await.0, OTHER);
        dialer.demote_last_address();
        assert_eq!(dial(&mut dialer).await.0, LIVE);
    }
}
