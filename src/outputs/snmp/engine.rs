//! SNMPv3's engine id and boot counter.
//!
//! Clients and trap receivers remember the id, and the counter keeps a recorded packet from being replayed after a
//! restart. Both are therefore kept in the store.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Instant;

use async_snmp::{AuthoritativeEngine, PersistedAuthoritativeEngine, Value, VarBind, generate_engine_id};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tracing::warn;

use super::mib;
use crate::store::{List, Store, until_read};

/// The owner of the engine's list in the store. The list has one entry.
const OWNER: &str = "snmp/engine";
/// RFC 3411's head of an id that has no enterprise number, and goes on with arbitrary bytes.
const ID_PREFIX: &[u8] = &[0x80, 0, 0, 0, 5];

#[derive(Clone)]
pub struct Engine {
    pub inner: AuthoritativeEngine,
    started: Instant,
    /// The store could not be read, so the next run will have another id.
    pub is_temporary: bool,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    id: Vec<u8>,
    boots: u32,
}

impl Engine {
    /// Continues `previous` with the next boot, or else makes a new id.
    fn start(previous: Option<PersistedAuthoritativeEngine>, is_temporary: bool) -> async_snmp::Result<Self> {
        // The crate also calls this when the engine's clock runs over, after 68 years. `save` covers the start.
        let persist = |_: &PersistedAuthoritativeEngine| Ok::<(), Infallible>(());
        let inner = match previous {
            Some(previous) => AuthoritativeEngine::restart(previous, persist)?,
            None => AuthoritativeEngine::install([ID_PREFIX, &generate_engine_id()?[..]].concat(), persist)?,
        };
        Ok(Self { inner, started: Instant::now(), is_temporary })
    }

    fn save(&self, store: &Store) {
        let saved = Saved { id: self.inner.engine_id().into(), boots: self.inner.engine_boots() };
        store.set_list(OWNER.into(), [(0, serde_json::to_string(&saved).unwrap_or_default().into())].into());
    }

    /// As net-snmp's programs take it.
    pub fn id_in_hex(&self) -> String {
        self.inner.engine_id().iter().fold("0x".into(), |text, byte| format!("{text}{byte:02x}"))
    }

    pub fn objects(&self, now: Instant) -> [VarBind; 3] {
        [
            mib::ENGINE_ID.with(Value::OctetString(self.inner.engine_id().to_vec().into())),
            mib::ENGINE_BOOTS.with(mib::integer(self.inner.engine_boots())),
            mib::ENGINE_TIME.with(mib::integer(now.saturating_duration_since(self.started).as_secs())),
        ]
    }
}

impl PartialEq for Engine {
    fn eq(&self, other: &Self) -> bool {
        self.inner.persisted_state() == other.inner.persisted_state()
    }
}

/// Publishes the engine. While the store can't be read, that is a temporary one, so that SNMPv3 works meanwhile.
pub async fn recall(store: Store, engine: watch::Sender<Option<Engine>>) {
    let start = |previous, is_temporary| {
        Engine::start(previous, is_temporary).inspect_err(|error| warn!("SNMPv3 can't start: {error}")).ok()
    };
    let read = || store.lists(OWNER.into());
    let lists = match read().await {
        Ok(lists) => lists,
        Err(_) => {
            engine.send_replace(start(None, true));
            until_read(read).await
        }
    };
    let temporary = engine.borrow().clone();
    let lasting = match (stored_engine(&lists), temporary) {
        (None, Some(temporary)) => Some(Engine { is_temporary: false, ..temporary }),
        (previous, _) => start(previous, false),
    };
    if let Some(lasting) = &lasting {
        lasting.save(&store);
    }
    engine.send_replace(lasting);
}

fn stored_engine(lists: &HashMap<String, List>) -> Option<PersistedAuthoritativeEngine> {
    let Saved { id, boots } = serde_json::from_str(lists.get(OWNER)?.values().next()?).ok()?;
    PersistedAuthoritativeEngine::new(id, boots).ok()
}
