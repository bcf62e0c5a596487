//! Answers the requests whose login the agent has accepted. It checks the address, and finds the UPS and the values.

use std::future::ready;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use async_snmp::{
    BoxFuture, GetNextResult, GetResult, HandlerResult, MibHandler, Oid, OidTable, RequestContext, Value, VarBind,
    Version,
};
use tokio::sync::watch;
use tracing::warn;

use super::engine::Engine;
use super::site::{Position, SharedSite, Site};
use super::{mib, objects};
use crate::text::excerpt;

const WARNING_INTERVAL: Duration = Duration::from_secs(60);

pub struct Handler {
    site: SharedSite,
    engine: watch::Receiver<Option<Engine>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The tree of the last request, with the time when that arrived. All values in one reply are of one moment.
    tree: Option<((Instant, Position), OidTable<Value>)>,
    last_warning: Option<Instant>,
}

impl Handler {
    pub fn new(site: SharedSite, engine: watch::Receiver<Option<Engine>>) -> Self {
        Self { site, engine, state: Mutex::default() }
    }

    /// Passes the request's tree to `look`. A refused request has an empty tree: the crate can't stay silent here, and
    /// `genErr` sends Zabbix 6 into a loop of requests that starves all its other hosts.
    fn with_tree<T>(&self, request: &RequestContext, look: impl FnOnce(&OidTable<Value>) -> T) -> HandlerResult<T> {
        let (mut site, mut state) = (self.site.lock(), self.state.lock().unwrap_or_else(PoisonError::into_inner));
        let arrival = request.received_at().into_std();
        let position = match find_device(&site, request) {
            Ok(position) => position,
            Err(cause) => {
                if state.last_warning.is_none_or(|last| arrival >= last + WARNING_INTERVAL) {
                    state.last_warning = Some(arrival);
                    warn!("SNMP: refused {}, since {cause}", request.source().ip().to_canonical());
                }
                return Ok(look(&OidTable::new()));
            }
        };
        state.tree.take_if(|(made_for, _)| *made_for != (arrival, position));
        let (_, tree) = state.tree.get_or_insert_with(|| ((arrival, position), self.tree(&mut site, position)));
        Ok(look(tree))
    }

    fn tree(&self, site: &mut Site, position: Position) -> OidTable<Value> {
        let now = Instant::now();
        site.update(position, now);
        let device = site.device(position);
        let mut all = objects::system_group(device, &site.settings, now);
        all.extend(objects::ups_mib(device, now));
        all.extend(self.engine.borrow().iter().flat_map(|engine| engine.objects(now)));
        let mut tree = OidTable::with_capacity(all.len());
        all.into_iter().for_each(|object| tree.insert(object.oid, object.value));
        tree
    }
}

/// The error continues "refused ADDRESS, since".
fn find_device(site: &Site, request: &RequestContext) -> Result<Position, String> {
    let (settings, client) = (&site.settings, request.source().ip());
    if settings.allow.as_ref().is_some_and(|allow| !allow.iter().any(|network| network.contains(client))) {
        return Err("it is not under `snmp.allow`; add it there if it may ask".into());
    }
    let name = if request.version() == Version::V3 {
        request.context_name()
    } else {
        let community = settings.community.as_ref().ok_or("there is no community any more")?;
        let suffix = request.security_name().as_bytes().strip_prefix(community.expose().as_bytes());
        let suffix = suffix.ok_or("the community has changed")?;
        suffix.strip_prefix(b"@").unwrap_or(suffix)
    };
    site.find(name).ok_or_else(|| {
        let name = excerpt(&String::from_utf8_lossy(name));
        format!("no UPS or server is called `{name}`; give an id as the context, or none")
    })
}

/// The trait refuses every SET by default.
impl MibHandler for Handler {
    fn get<'a>(&'a self, request: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, HandlerResult<GetResult>> {
        Box::pin(ready(self.with_tree(request, |tree| match tree.get(oid) {
            Some(value) => GetResult::Value(value.clone()),
            None if mib::is_implemented(oid) => GetResult::NoSuchInstance,
            None => GetResult::NoSuchObject,
        })))
    }

    fn get_next<'a>(
        &'a self,
        request: &'a RequestContext,
        oid: &'a Oid,
    ) -> BoxFuture<'a, HandlerResult<GetNextResult>> {
        Box::pin(ready(self.with_tree(request, |tree| match tree.get_next(oid) {
            Some((next, value)) => GetNextResult::Value(VarBind::new(next.clone(), value.clone())),
            None => GetNextResult::EndOfMibView,
        })))
    }
}
