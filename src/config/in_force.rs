//! What a configuration means for one UPS, in plain words.

use std::time::Duration;

use super::Config;
use crate::mapping::vocabulary::Deed;
use crate::mapping::{Command, Thresholds};
use crate::ups::{Policy, Reach, UpsSettings};

/// When its servers stop, and which writes are allowed.
pub fn in_force(ups: &UpsSettings, config: &Config) -> Vec<String> {
    [stops(ups, config), writes(ups, config)].concat()
}

fn stops(ups: &UpsSettings, config: &Config) -> Vec<String> {
    if config.mqtt.is_none() && config.nut.is_none() {
        return vec!["Servers never stop: without `mqtt` or `nut`, nothing tells them to.".into()];
    }
    let reach = Reach::of(&ups.mapping);
    let mut sentences = if reach.sees_drain {
        stops_on_battery(ups, reach)
    } else {
        vec!["Servers never stop in an outage: the mapping can't tell that there is one.".into()]
    };
    let is_cut = |command: &Command| command.term.is_some_and(|term| term.does == Some(Deed::Cut));
    if ups.mapping.common.rules.cut_imminent.is_some() || ups.enabled_commands().any(is_cut) {
        sentences.push("They stop up to 5m before the UPS cuts its output, also with the mains present.".into());
    }
    if config.nut.as_ref().is_some_and(|nut| nut.users.is_empty()) {
        sentences.push("NUT has no `users`, so upsmon can't log in.".into());
    }
    sentences
}

fn stops_on_battery(ups: &UpsSettings, reach: Reach) -> Vec<String> {
    let (policy, thresholds) = (&ups.shutdown, reach.thresholds(&ups.shutdown, true));
    let flag = reach.has_flag.then(|| "when the UPS warns of a low battery".into());
    let timer = if reach.is_blind(policy) {
        Some("after 30s, since nothing tells in time when the battery is low".into())
    } else {
        after(policy)
    };
    let reasons = flag.into_iter().chain(levels(thresholds)).chain(timer);
    let mut sentences = vec![format!("Servers stop on battery {}.", any_of(reasons))];
    let fallback = reach.thresholds(policy, false);
    if fallback != thresholds {
        sentences.push(format!("If that warning can't be read, they stop {}.", any_of(levels(fallback))));
    }
    for login in ups.login_policies.iter() {
        let Policy { battery_low: Thresholds { charge, runtime }, .. } = login.policy;
        let own =
            Thresholds { charge: charge.filter(|_| reach.has_charge), runtime: runtime.filter(|_| reach.has_runtime) };
        let reasons = any_of(levels(own).chain(after(&login.policy)));
        sentences.extend(
            (!reasons.is_empty()).then(|| format!("Hosts with the NUT login `{}` also stop {reasons}.", login.name)),
        );
    }
    sentences
}

fn levels(Thresholds { charge, runtime }: Thresholds) -> impl Iterator<Item = String> {
    let runtime = runtime.map(|runtime| format!("with {} of runtime left", time(runtime)));
    charge.map(|charge| format!("at {charge} % charge")).into_iter().chain(runtime)
}

fn after(policy: &Policy) -> Option<String> {
    policy.shutdown_after.map(|after| format!("after {}", time(after)))
}

fn time(duration: Duration) -> impl std::fmt::Display {
    humantime::format_duration(duration)
}

fn writes(ups: &UpsSettings, config: &Config) -> Vec<String> {
    let names = |commands: &mut dyn Iterator<Item = &Command>| listed(commands.map(|command| command.name.clone()));
    let logins = config.nut.iter().flat_map(|nut| &nut.users).filter(|user| user.may_command);
    let broker = config
        .mqtt
        .as_ref()
        .map(|mqtt| format!("whoever may publish to {}/{}/command/+", mqtt.broker.base_topic, ups.id));
    let senders = listed(broker.into_iter().chain(logins.map(|user| format!("the NUT login `{}`", user.name))));
    let (all, guarded) = (names(&mut ups.enabled_commands()), names(&mut ups.guarded_commands()));
    let has_selector = ups
        .mapping
        .registers()
        .any(|(register, ..)| register.window().is_some_and(|window| window.selector_and_echo.is_some()));
    let selects = has_selector && ups.may_select_modules();
    let mut sentences = match (all.is_empty(), senders.is_empty()) {
        (true, _) if selects => vec!["No commands are allowed.".into()],
        (true, _) => vec!["No writes are allowed.".into()],
        (false, true) => vec![
            format!("Writes that are allowed: {all}."),
            "Nothing can send them without `mqtt`, or a NUT login with `commands: true`.".into(),
        ],
        (false, false) => vec![format!("Writes that are allowed: {all}."), format!("They are taken from {senders}.")],
    };
    if !guarded.is_empty() {
        sentences.push(format!("Of these, {guarded} can drop the load, and must be confirmed."));
    }
    sentences.extend(
        selects.then(|| {
            "To read a module, the bridge may write its number to the UPS; `commands: []` forbids that.".into()
        }),
    );
    sentences
}

fn any_of(reasons: impl Iterator<Item = String>) -> String {
    reasons.collect::<Vec<_>>().join(", or ")
}

/// As in "a, b and c".
fn listed(items: impl Iterator<Item = String>) -> String {
    match items.collect::<Vec<_>>().as_slice() {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        few => few.concat(),
    }
}
