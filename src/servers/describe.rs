//! The plan in plain words, for `check` and `drill`.

use std::time::Duration;

use super::plan::{Kind, Plan, RUNTIME_MARGIN, ServerSettings};
use crate::text::{duration_in_words, list_in_words};

/// Lines of text, with the servers in the order in which they stop. Empty without servers.
pub fn describe(plan: &Plan) -> Vec<String> {
    let (waits, lengths) = (plan.waits(), plan.chain_lengths());
    let mut positions: Vec<usize> = plan.stopping_order().into();
    positions.retain(|&position| plan.entries[position].kind == Kind::Server);
    positions.sort_by_key(|&position| waits[position]);
    let Some(longest) = positions.iter().map(|&position| lengths[position]).max() else { return Vec::new() };

    let mut lines = vec!["The servers stop in this order, if all must stop at once:".into()];
    for position in positions {
        let (server, wait) = (&plan.entries[position], waits[position]);
        let earlier: Vec<&str> = server.after.iter().map(|&other| &*plan.entries[other].name).collect();
        let start = match earlier.as_slice() {
            [] => "at once".into(),
            earlier => format!("{} later, after {}", duration_in_words(wait), list_in_words(earlier)),
        };
        lines.push(format!("  {}: {start}. It takes {}.", server.name, duration_in_words(server.takes)));
        let later: Vec<&str> = plan.servers().filter(|it| it.after.contains(&position)).map(|it| &*it.name).collect();
        let mut sentences = vec![when_due(server)];
        sentences.extend(own_rules(server));
        if !later.is_empty() {
            sentences.push(format!("It also stops whenever {} must.", later.join(" or ")));
        }
        sentences.extend([how_told(server), how_woken(server, &later)]);
        lines.extend(sentences.iter().map(|sentence| format!("    {sentence}")));
    }
    lines.push(format!(
        "Stopping them all takes {}. With a minute to spare, that needs {} of runtime.",
        duration_in_words(longest),
        duration_in_words(longest + RUNTIME_MARGIN)
    ));
    lines
}

fn when_due(server: &ServerSettings) -> String {
    let ids: Vec<String> = server.feeds.iter().map(|feed| format!("`{}`", feed.ups)).collect();
    let (all, needs) = (list_in_words(&ids), server.needs);
    match ids.len() {
        1 => format!("It stops when the UPS {all} calls for a shutdown."),
        count if needs == count => format!("It stops when any of the UPSs {all} calls for a shutdown."),
        _ if needs == 1 => {
            format!("It stops when one of the UPSs {all} calls for a shutdown, and no other carries it.")
        }
        _ => format!("It stops when one of the UPSs {all} calls for a shutdown, and fewer than {needs} carry it."),
    }
}

/// The limits that come earlier than those of the UPS.
fn own_rules(server: &ServerSettings) -> impl Iterator<Item = String> {
    server.feeds.iter().filter_map(|feed| {
        let (own, of_ups) = (feed.policy(), feed.ups_policy);
        let mut limits = Vec::new();
        if let Some(charge) = own.battery_low.charge().filter(|&it| Some(it) > of_ups.battery_low.charge()) {
            limits.push(format!("at {charge} % charge"));
        }
        if let Some(runtime) = own.battery_low.runtime().filter(|&it| Some(it) > of_ups.battery_low.runtime()) {
            limits.push(format!("with {} of runtime left", duration_in_words(runtime)));
        }
        if let Some(after) = own.shutdown_after.filter(|&it| Some(it) != of_ups.shutdown_after) {
            limits.push(format!("after {} on battery", duration_in_words(after)));
        }
        let limits = if limits.is_empty() { return None } else { limits.join(", or ") };
        Some(format!("For this server, `{}` calls for it earlier: {limits}.", feed.ups))
    })
}

fn how_told(server: &ServerSettings) -> String {
    match (server.stop_command.as_deref(), server.address) {
        // The arguments may hold a password.
        (Some([program, ..]), _) => format!("The bridge stops it by running {program}."),
        _ if !server.expects_client => {
            "It has no NUT login and no `stop_command`, so only MQTT or SNMP can tell it.".into()
        }
        (_, Some(address)) => format!("NUT tells it as the UPS `{}`, and under any alias at {address}.", server.name),
        (_, None) => format!("NUT tells it as the UPS `{}`.", server.name),
    }
}

fn how_woken(server: &ServerSettings, later: &[&str]) -> String {
    let on_lan = server.wake.on_lan.map(|target| format!("by Wake-on-LAN ({} at {})", target.mac, target.address));
    let command = server.wake_command.as_deref().and_then(<[_]>::first).map(|program| format!("by running {program}"));
    let means: Vec<String> = on_lan.into_iter().chain(command).collect();
    if means.is_empty() {
        return "The bridge can't wake it, since it has no `wake` and no `wake_command`.".into();
    }
    let mut conditions = vec![match server.wake.after {
        Duration::ZERO => "when the mains is back".into(),
        after => format!("after {} of steady mains", duration_in_words(after)),
    }];
    let mut charges: Vec<String> =
        server.feeds.iter().filter_map(|feed| Some(format!("{} %", server.wake.charge_on(feed)?))).collect();
    charges.dedup();
    if !charges.is_empty() {
        conditions.push(format!("at {} charge", charges.join(" or ")));
    }
    if !later.is_empty() {
        conditions.push(format!("once {} {} up", list_in_words(later), if later.len() == 1 { "is" } else { "are" }));
    }
    format!("It is woken {}: {}.", list_in_words(&means), conditions.join(", "))
}
