//! Shares out the files that the process may have open, so that clients can never take those that a UPS needs.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tracing::warn;

/// Enough for 1,000 UPSs and all clients. The unit asks for as many.
const WANTED: u64 = 8192;
/// Its line, and its connection to the broker.
const PER_UPS: usize = 2;
/// For the store, listeners, messages, servers' commands, and connections that are being refused.
const FOR_THE_REST: usize = 96;
/// So many clients are let in whatever the limit, out of [`FOR_THE_REST`].
const MIN_CLIENTS: usize = 16;

/// Raises the soft limit, which is often 1,024, as far as the hard limit allows.
pub fn raise_limit(upss: usize) {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let allowed = maximum.unwrap_or(WANTED).min(WANTED);
    if current.is_some_and(|current| current < allowed) {
        let _checked_below = setrlimit(Resource::Nofile, Rlimit { current: Some(allowed), maximum });
    }
    if limit() < reserved(upss) {
        warn!(
            "the bridge may open only {} files, and may need {}; raise the limit to {WANTED} (`LimitNOFILE` in systemd, `ulimits` in Compose, or `ulimit -n`)",
            limit(),
            reserved(upss)
        );
    }
}

/// How many connections NUT may have open.
pub fn for_nut(upss: usize) -> usize {
    for_clients(upss) - for_http(upss)
}

/// How many connections the page may have open.
pub fn for_http(upss: usize) -> usize {
    for_clients(upss) / 4
}

fn for_clients(upss: usize) -> usize {
    limit().saturating_sub(reserved(upss)).max(MIN_CLIENTS)
}

fn reserved(upss: usize) -> usize {
    FOR_THE_REST + PER_UPS * upss
}

fn limit() -> usize {
    getrlimit(Resource::Nofile).current.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}
