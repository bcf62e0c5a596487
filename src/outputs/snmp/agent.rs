//! Runs the crate's agent, which owns the socket, parses the packets and checks the login.
//!
//! The crate fixes its address and its logins when it is built. A change of either therefore builds a new agent.

use std::error::Error;
use std::future::pending;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use async_snmp::SecurityModel::{Usm, V1, V2c};
use async_snmp::{Agent, Oid, PrivProtocol, SecurityLevel, VacmBuilder};
use tokio::sync::watch;
use tokio::time::sleep;
use tracing::{info, warn};

use super::User;
use super::engine::Engine;
use super::handler::Handler;
use super::site::Site;
use crate::outputs::listen::{BIND_RETRY_DELAY, warn_of_bind_error};
use crate::text::Secret;

/// The most that fits in one Ethernet frame. A bulk reply is cut short there, and a longer GET gets `tooBig`.
pub const MAX_REPLY_BYTES: usize = 1472;
/// The kernel drops the requests that don't fit. A longer queue would only give late answers.
const RECEIVE_BUFFER_BYTES: usize = 256 << 10;
const HANDOVER_DELAY: Duration = Duration::from_millis(1);
/// The subtree that holds all objects.
const ROOT: [u32; 2] = [1, 3];

/// All that an agent is built from.
#[derive(Clone, PartialEq)]
pub struct AgentSettings {
    listen: SocketAddr,
    communities: Vec<Secret>,
    users: Vec<User>,
    /// Only set if there are users.
    engine: Option<Engine>,
}

impl AgentSettings {
    /// Gives `None` while there are users and the engine is not yet known.
    pub fn new(site: &Site, engine: Option<&Engine>) -> Option<Self> {
        let settings = &site.settings;
        let engine = if settings.users.is_empty() { None } else { Some(engine?.clone()) };
        let mut communities = Vec::from_iter(settings.community.clone());
        if let Some(community) = &settings.community {
            for id in site.all().map(|position| &site.device(position).id) {
                let mut spellings = vec![id.to_string(), id.to_ascii_lowercase()];
                spellings.dedup();
                communities.extend(spellings.iter().map(|id| Secret::new(format!("{}@{id}", community.expose()))));
            }
        }
        Some(Self { listen: settings.listen, communities, users: settings.users.clone(), engine })
    }

    async fn build(&self, handler: &Arc<Handler>) -> Result<Agent, Box<dyn Error>> {
        let mut builder = Agent::builder()
            .bind(self.listen.to_string())
            .communities(self.communities.iter().map(Secret::expose))
            .vacm(|rules| self.access_rules(rules))
            .handler(Oid::from(ROOT), handler.clone())
            // The crate's own handlers would answer an address outside `allow`.
            .without_builtin_handlers()
            .max_message_size(MAX_REPLY_BYTES)
            .recv_buffer_size(Some(RECEIVE_BUFFER_BYTES))
            // The handler never waits, so further requests at once would only take memory.
            .max_concurrent_requests(Some(1));
        for User { name, auth, auth_password, privacy_password } in &self.users {
            builder = builder.usm_user(name.clone(), |user| {
                user.auth_priv(auth.protocol(), auth_password.expose(), PrivProtocol::Aes128, privacy_password.expose())
            })?;
        }
        if let Some(engine) = &self.engine {
            builder = builder.authoritative_engine(engine.inner.clone());
        }
        builder.build().await.map_err(|error| match *error {
            async_snmp::Error::Network { source, .. } => source.into(),
            other => other.into(),
        })
    }

    /// Everyone may read, and nobody may write. Without these rules, the crate would let a user in with no password.
    fn access_rules(&self, mut rules: VacmBuilder) -> VacmBuilder {
        const READERS: &str = "readers";
        const VIEW: &str = "all";
        for model in [V1, V2c] {
            for community in &self.communities {
                rules = rules.group(community.expose().to_owned(), model, READERS);
            }
            rules = rules.access(READERS, model, SecurityLevel::NoAuthNoPriv, |access| access.read_view(VIEW));
        }
        for user in &self.users {
            rules = rules.group(user.name.clone(), Usm, READERS);
        }
        // The handler checks the context.
        rules
            .access(READERS, Usm, SecurityLevel::AuthPriv, |access| access.context_match_prefix().read_view(VIEW))
            .view(VIEW, |view| view.include(Oid::from(ROOT)))
    }
}

/// Serves with the latest of `settings`, until that channel closes.
pub async fn serve(mut settings: watch::Receiver<Option<AgentSettings>>, handler: Arc<Handler>) {
    loop {
        let current = settings.borrow_and_update().clone();
        let serving = async {
            match &current {
                Some(current) => keep_serving(current, &handler).await,
                None => pending().await,
            }
        };
        tokio::select! {
            () = serving => {}
            changed = settings.changed() => if changed.is_err() { return },
        }
        // A request that is under way holds the old socket open, and the new agent may need the same port.
        sleep(HANDOVER_DELAY).await;
    }
}

async fn keep_serving(settings: &AgentSettings, handler: &Arc<Handler>) {
    let mut logged_error = None;
    loop {
        let error: Box<dyn Error> = match settings.build(handler).await {
            Ok(agent) => {
                logged_error = None;
                log_start(&agent, settings.engine.as_ref());
                let Err(error) = agent.run().await else { return };
                error
            }
            Err(error) => error,
        };
        if logged_error.replace(error.to_string()) != Some(error.to_string()) {
            let error = error.downcast().map_or_else(|other| io::Error::other(other.to_string()), |error| *error);
            let hint = "stop snmpd if it runs here";
            warn_of_bind_error(&format!("SNMP on {}", settings.listen), &error, hint, "snmp.listen");
        }
        sleep(BIND_RETRY_DELAY).await;
    }
}

fn log_start(agent: &Agent, engine: Option<&Engine>) {
    match engine {
        Some(engine) if engine.is_temporary => warn!(
            "SNMPv3 has the temporary engine id {} until the history can be read; trap receivers won't know it",
            engine.id_in_hex()
        ),
        Some(engine) => info!("SNMPv3's engine id is {}", engine.id_in_hex()),
        None => {}
    }
    info!("serving SNMP on {}", agent.local_addr());
}
