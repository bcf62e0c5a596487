//! Sends the traps to one receiver. Each receiver has its own task, so a name that can't be resolved delays no other.

use std::error::Error;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use async_snmp::{Agent, Auth, NotificationSinkId, PrivProtocol, SinkStatus, UsmConfig};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::sleep;
use tracing::{info, warn};

use super::engine::Engine;
use super::mib::Uptime;
use super::traps::Trap;
use super::{Login, TrapReceiver, User};
use crate::dialer::Dialer;

/// Enough for several alarms on each of 1,000 UPSs at once. Further traps are dropped.
const MAX_WAITING: usize = 4096;
/// An older trap is dropped, because its receiver might stop a host for an outage that is long over.
const MAX_AGE: Duration = Duration::from_secs(60);
const RETRY_DELAY: Duration = Duration::from_secs(2);

/// All that decides how traps reach a receiver.
#[derive(Clone, PartialEq)]
pub struct Route {
    pub receiver: TrapReceiver,
    pub login: Login,
    /// The address that the agent listens on.
    pub own_address: IpAddr,
}

/// Dropping it stops its task.
pub struct TrapSender {
    pub route: Route,
    queue: mpsc::Sender<Trap>,
    is_overflowing: bool,
    _task: JoinSet<()>,
}

impl TrapSender {
    pub fn start(route: Route, uptime: Uptime, engine: watch::Receiver<Option<Engine>>) -> Self {
        let (queue, traps) = mpsc::channel(MAX_WAITING);
        let dialer = Dialer::new(route.receiver.to_string());
        let mut task = JoinSet::new();
        task.spawn_local(Delivery { route: route.clone(), uptime, engine, dialer, agent: None }.run(traps));
        Self { route, queue, is_overflowing: false, _task: task }
    }

    pub fn send(&mut self, trap: Trap) {
        let is_full = self.queue.try_send(trap).is_err();
        if is_full && !self.is_overflowing {
            warn!("SNMP: {MAX_WAITING} traps are waiting for {}, so further ones are dropped", self.route.receiver);
        }
        self.is_overflowing = is_full;
    }
}

struct Delivery {
    route: Route,
    uptime: Uptime,
    engine: watch::Receiver<Option<Engine>>,
    dialer: Dialer,
    /// An agent that only sends. The one that serves may listen on loopback, or may be unable to bind its port.
    agent: Option<Agent>,
}

impl Delivery {
    async fn run(mut self, mut traps: mpsc::Receiver<Trap>) {
        while let Some(trap) = traps.recv().await {
            let mut has_failed = false;
            while let Err(error) = self.send(&trap).await {
                if !std::mem::replace(&mut has_failed, true) {
                    let receiver = &self.route.receiver;
                    warn!("SNMP: can't send traps to {receiver}: {error}; check `snmp.traps`. The bridge keeps trying");
                }
                sleep(RETRY_DELAY).await;
            }
            if has_failed && trap.made.elapsed() <= MAX_AGE {
                info!("SNMP: traps go to {} again", self.route.receiver);
            }
            // The next trap looks the name up again.
            if traps.is_empty() {
                self.agent = None;
            }
        }
    }

    /// Resolves the name even for a trap that is too old. The address is then known in an outage of the name server.
    async fn send(&mut self, trap: &Trap) -> Result<(), Box<dyn Error>> {
        let agent = match self.agent.take() {
            Some(agent) => agent,
            None => self.build_agent().await?,
        };
        if trap.made.elapsed() <= MAX_AGE {
            let outcome =
                agent.send_trap(&trap.kind.oid(), self.uptime.ticks_at(trap.made), trap.objects.clone()).await;
            if let Some(SinkStatus::Failed(error)) = outcome.into_sinks().pop().map(|sink| sink.status) {
                return Err(error);
            }
        }
        self.agent = Some(agent);
        Ok(())
    }

    async fn build_agent(&mut self) -> Result<Agent, Box<dyn Error>> {
        // UDP can't show which address works, and most receivers listen only on IPv4.
        let addresses = self.dialer.addresses().await?;
        let target = *addresses.iter().min_by_key(|address| address.is_ipv6()).ok_or("its name has no address")?;
        let source = SocketAddr::new(source_address(self.route.own_address, target.ip()), 0);
        let mut builder = Agent::builder().bind(source.to_string()).recv_buffer_size(Some(0));
        let auth = match &self.route.login {
            Login::Community(community) => Auth::v2c(community.expose()),
            Login::User(User { name, auth, auth_password, privacy_password }) => {
                let engine = self.engine.wait_for(Option::is_some).await?.clone().ok_or("SNMPv3 has not started")?;
                builder = builder.authoritative_engine(engine.inner);
                let (auth_password, privacy_password) = (auth_password.expose(), privacy_password.expose());
                let user = UsmConfig::new(name.clone());
                user.auth_priv(auth.protocol(), auth_password, PrivProtocol::Aes128, privacy_password)?.into()
            }
        };
        Ok(builder.trap_sink(NotificationSinkId::new("receiver")?, target.to_string(), auth).build().await?)
    }
}

/// A monitoring system knows a trap's sender by the address that it polls, so that is used if it can reach `target`.
fn source_address(own: IpAddr, target: IpAddr) -> IpAddr {
    match target {
        _ if own.is_ipv4() == target.is_ipv4() && own.is_loopback() == target.is_loopback() => own,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    }
}
