//! What a configuration means for one UPS, in plain words.

use std::time::Duration;

use super::Config;
use crate::mapping::vocabulary::CommandEffect;
use crate::mapping::{Class, Command, Register, Threshold, Thresholds};
use crate::ups::{Policy, Reach, UpsSettings};

const NOTABLE_PERIOD: Duration = Duration::from_secs(5);

/// When its servers stop, and which writes are allowed.
pub fn in_force(ups: &UpsSettings, config: &Config) -> Vec<String> {
    [stops(ups, config), writes(ups, config)].concat()
}

fn stops(ups: &UpsSettings, config: &Config) -> Vec<String> {
    if config.mqtt.is_none() && config.nut.is_none() {
        return vec!["Servers never stop: without `mqtt` or `nut`, nothing tells them to.".into()];
    }
    let mut sentences = Vec::new();
    for (reach, models) in Reach::by_models(&ups.mapping) {
        let indent = if models.is_some() { "  " } else { "" };
        sentences.extend(models.map(|models| format!("On {models}:")));
        sentences.extend(stops_on_battery(ups, reach).iter().map(|sentence| format!("{indent}{sentence}")));
    }
    let period = Some(ups.periods.of(Class::Status)).filter(|period| *period > NOTABLE_PERIOD);
    sentences.extend(
        period.map(|period| format!("An outage can go unnoticed for {}, which is `poll.status`.", time(period))),
    );
    let is_cut = |command: &Command| command.term.is_some_and(|term| term.does == Some(CommandEffect::Cut));
    if ups.mapping.common.rules.cut_imminent.is_some() || ups.enabled_commands().any(is_cut) {
        sentences.push("Servers stop up to 5m before the UPS cuts its output, also with the mains present.".into());
    }
    if config.nut.as_ref().is_some_and(|nut| nut.users.is_empty()) {
        sentences.push("NUT has no `users`, so upsmon can't log in.".into());
    }
    sentences
}

fn stops_on_battery(ups: &UpsSettings, reach: Reach) -> Vec<String> {
    if !reach.sees_drain {
        return vec!["Servers never stop in an outage: the mapping can't tell that there is one.".into()];
    }
    let (policy, thresholds) = (&ups.shutdown, reach.thresholds(&ups.shutdown));
    let flag = reach.has_flag.then(|| "when the UPS warns of a low battery".into());
    let timer = if reach.is_blind(policy) {
        Some("after 30s, since nothing tells in time when the battery is low".into())
    } else {
        after(policy)
    };
    let reasons = flag.into_iter().chain(levels(thresholds)).chain(timer);
    let mut sentences = vec![format!("Servers stop on battery {}.", any_of(reasons))];
    if let Some(charge) = ups.mapping.common.rules.doubt_runtime_above.filter(|charge| *charge < 100.0)
        && thresholds.runtime == Threshold::Default
    {
        sentences.push(format!(
            "This UPS's runtime may read too low, so it counts only at or below {charge} % charge until you set `battery_low.runtime`."
        ));
    }
    for login in ups.login_policies.iter() {
        // Only what is earlier than the UPS's own rule changes anything.
        let joined = login.policy.or_earlier(*policy);
        let own = reach.thresholds(&joined);
        let earlier = Thresholds {
            charge: if own.charge() > thresholds.charge() { own.charge } else { Threshold::Off },
            runtime: if own.runtime() > thresholds.runtime() { own.runtime } else { Threshold::Off },
        };
        let reasons =
            any_of(levels(earlier).chain(after(&joined).filter(|_| joined.shutdown_after != policy.shutdown_after)));
        let when =
            if reasons.is_empty() { "stop no sooner than the others".into() } else { format!("also stop {reasons}") };
        sentences.push(format!("Hosts with the NUT login `{}` {when}.", login.name));
    }
    sentences
}

fn levels(thresholds: Thresholds) -> impl Iterator<Item = String> {
    let runtime = thresholds.runtime().map(|runtime| format!("with {} of runtime left", time(runtime)));
    thresholds.charge().map(|charge| format!("at {charge} % charge")).into_iter().chain(runtime)
}

fn after(policy: &Policy) -> Option<String> {
    policy.shutdown_after.map(|after| format!("after {}", time(after)))
}

fn time(duration: Duration) -> impl std::fmt::Display {
    humantime::format_duration(duration)
}

fn writes(ups: &UpsSettings, config: &Config) -> Vec<String> {
    let has_selector = |register: &Register| register.window().is_some_and(|window| window.selector_and_echo.is_some());
    let selects = ups.may_select_modules() && ups.mapping.registers().any(|(register, ..)| has_selector(register));
    let mut sentences = match names(ups.enabled_commands()) {
        all if all.is_empty() => vec![format!("No {} are allowed.", if selects { "commands" } else { "writes" })],
        all => [vec![format!("Writes that are allowed: {all}.")], senders(ups, config)].concat(),
    };
    let guarded = names(ups.guarded_commands());
    sentences.extend((!guarded.is_empty()).then(|| format!("Of these, {guarded} can drop the load.")));
    sentences.extend(
        selects.then(|| {
            "To read a module, the bridge may write its number to the UPS; `commands: []` forbids that.".into()
        }),
    );
    sentences
}

fn senders(ups: &UpsSettings, config: &Config) -> Vec<String> {
    let topic = config.mqtt.as_ref().map(|mqtt| format!("{}/{}/command/+", mqtt.broker.base_topic, ups.id));
    let mut sentences = Vec::from_iter(topic.map(|topic| format!("Whoever may publish to {topic} can send them.")));
    if let Some(nut) = &config.nut {
        let offers = || nut.upss.iter().filter(|(other, _)| other.id == ups.id).flat_map(|(_, offers)| offers);
        let offered =
            names(ups.enabled_commands().filter(|command| offers().any(|offer| offer.command == command.name)));
        let offered = if offered.is_empty() { "none of them" } else { &offered };
        let logins = nut.users.iter().filter(|user| user.may_command && user.password.is_some());
        sentences.extend(logins.map(|user| format!("The NUT login `{}` can send {offered}.", user.name)));
    }
    if sentences.is_empty() {
        sentences.push("Nothing can send them without `mqtt`, or a NUT login with `commands: true`.".into());
    }
    sentences
}

fn any_of(reasons: impl Iterator<Item = String>) -> String {
    reasons.collect::<Vec<_>>().join(", or ")
}

/// As in "a, b and c".
fn names<'a>(commands: impl Iterator<Item = &'a Command>) -> String {
    match commands.map(|command| command.name.as_str()).collect::<Vec<_>>().as_slice() {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        few => few.concat(),
    }
}
