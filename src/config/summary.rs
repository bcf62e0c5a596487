//! The summary that `check` prints for each UPS: when its servers stop, which writes are allowed, and when it is
//! tested. Also a line for each target of messages, and who can ask by SNMP.

use std::time::Duration;

use humantime::format_duration;
use jiff::Timestamp;

use super::Config;
use super::warnings::obstacle_to_tests;
use crate::mapping::vocabulary::CommandEffect;
use crate::mapping::{Class, Command, Register, Severity, Threshold, Thresholds};
use crate::outputs::notify::{self, Target};
use crate::outputs::snmp::{self, Login};
use crate::schedule::MIN_CHARGE;
use crate::servers::{Kind, Plan};
use crate::text::list_in_words;
use crate::ups::{ShutdownCapabilities, UpsSettings};

/// The summary points out a `poll.status` that is longer than this.
const SLOW_STATUS_PERIOD: Duration = Duration::from_secs(5);

pub fn summary(ups: &UpsSettings, config: &Config, now: Timestamp) -> Vec<String> {
    [stops(ups, config), writes(ups, config), tests(ups, now)].concat()
}

pub fn describe_target(target: &Target) -> String {
    let what = match (target.kind, target.level) {
        (notify::Kind::Heartbeat, _) => {
            format!("a request every {} while every UPS is being read", format_duration(target.every))
        }
        (_, Severity::Critical) => "critical events, and their ends".into(),
        (_, Severity::Warning) => "warnings and critical events, and their ends".into(),
        (_, Severity::Info) => "every event".into(),
    };
    format!("The {} gets {what}.", target.label())
}

pub fn describe_snmp(settings: &snmp::Settings, config: &Config) -> Vec<String> {
    let listen = settings.listen;
    let mut sentences = vec![match &settings.allow {
        Some(allow) if allow.is_empty() => format!("It listens on {listen}, but is locked."),
        _ if listen.ip().is_loopback() => {
            format!("It listens on {listen}, so only this machine can ask. For others, set `listen` to 0.0.0.0:161.")
        }
        Some(allow) => {
            let networks: Vec<String> = allow.iter().map(ToString::to_string).collect();
            format!("It listens on {listen}, and gives data only to {}.", list_in_words(&networks))
        }
        None => format!("It listens on {listen}, for any address."),
    }];
    if settings.community.is_some() {
        sentences.push("v1 and v2c need the community.".into());
    }
    for user in &settings.users {
        sentences.push(format!("The v3 user `{}` needs authPriv, with {} and AES-128.", user.name, user.auth));
    }
    if let (Some(first), true) = (config.upss.first(), config.upss.len() + settings.servers.len() > 1) {
        sentences.push(format!(
            "It answers for `{}`. For another UPS or a server, add @NAME to the community, or give NAME as the v3 context.",
            first.id
        ));
    }
    let receivers = list_in_words(&settings.trap_receivers.iter().map(ToString::to_string).collect::<Vec<_>>());
    sentences.push(match &settings.trap_login {
        Some(Login::Community(_)) if !receivers.is_empty() => format!("Traps go to {receivers}, by v2c."),
        Some(Login::User(user)) if !receivers.is_empty() => {
            format!("Traps go to {receivers}, by v3 as `{}`.", user.name)
        }
        _ => "No traps are sent.".into(),
    });
    sentences
}

fn tests(ups: &UpsSettings, now: Timestamp) -> Vec<String> {
    let Some(schedule) = &ups.test_schedule else { return Vec::new() };
    if let Some(obstacle) = obstacle_to_tests(ups) {
        return vec![format!("No scheduled battery test will run: {obstacle}.")];
    }
    let zone = ups.local_zone();
    let times = schedule.times_after(now, &zone).take(3).map(|time| time.strftime("%a %Y-%m-%d %H:%M %Z").to_string());
    vec![
        format!("The next scheduled battery tests are on {}.", list_in_words(&times.collect::<Vec<_>>())),
        format!(
            "Each runs only on mains, with at least {MIN_CHARGE} % charge, and a day or more after a real discharge."
        ),
    ]
}

fn stops(ups: &UpsSettings, config: &Config) -> Vec<String> {
    let has_clients = config.mqtt.is_some() || config.nut.is_some() || config.snmp.is_some();
    if !has_clients && config.plan.servers().all(|it| it.stop_command.is_none()) {
        return vec!["Servers never stop: without `mqtt`, `nut` or `snmp`, nothing tells them to.".into()];
    }
    let mut sentences = Vec::new();
    for (capabilities, models) in ShutdownCapabilities::by_models(&ups.mapping) {
        let indent = if models.is_some() { "  " } else { "" };
        if let Some(models) = models {
            sentences.push(format!("On {models}:"));
        }
        sentences.extend(
            stops_on_battery(ups, capabilities, &config.plan).iter().map(|sentence| format!("{indent}{sentence}")),
        );
    }
    let period = ups.periods.of(Class::Status);
    if period > SLOW_STATUS_PERIOD {
        sentences
            .push(format!("An outage can go unnoticed for up to {} (see `poll.status`).", format_duration(period)));
    }
    let is_cut = |command: &Command| command.term.is_some_and(|term| term.does == Some(CommandEffect::Cut));
    if ups.mapping.common.rules.cut_imminent.is_some() || ups.enabled_commands().any(is_cut) {
        sentences.push(
            "If the UPS is about to switch its output off, servers stop up to 5m before that, even on mains.".into(),
        );
    }
    if config.nut.as_ref().is_some_and(|nut| nut.users.is_empty()) {
        sentences.push("NUT has no `users`, so upsmon can't log in.".into());
    }
    sentences
}

fn stops_on_battery(ups: &UpsSettings, capabilities: ShutdownCapabilities, plan: &Plan) -> Vec<String> {
    if !capabilities.sees_drain {
        return vec!["Servers never stop in an outage: the mapping can't detect one.".into()];
    }
    let (policy, thresholds) = (&ups.shutdown, capabilities.thresholds(&ups.shutdown));
    let mut reasons = threshold_reasons(thresholds);
    if capabilities.has_flag {
        reasons.insert(0, "when the UPS warns of a low battery".into());
    }
    if capabilities.lacks_battery_data(policy) {
        reasons.push("after 30s, since no flag or threshold can detect a low battery in time".into());
    } else if let Some(after) = policy.shutdown_after {
        reasons.push(format!("after {}", format_duration(after)));
    }
    let mut sentences = vec![format!("Servers stop on battery {}.", reasons.join(", or "))];
    if let Some(charge) = ups.mapping.common.rules.doubt_runtime_above.filter(|charge| *charge < 100.0)
        && thresholds.runtime == Threshold::Default
    {
        sentences.push(format!(
            "This UPS may report too short a runtime, so the runtime is ignored above {charge} % charge \
             unless you set `battery_low.runtime`."
        ));
    }
    let feeds = plan.entries.iter().filter(|entry| entry.kind == Kind::Login).flat_map(|entry| &entry.feeds);
    for login in feeds.filter(|feed| *feed.ups == ups.id).filter_map(|feed| feed.own_rule.as_ref()) {
        // A login's setting matters only where it triggers earlier than the UPS's own.
        let joined = login.policy.or_earlier(*policy);
        let own = capabilities.thresholds(&joined);
        let earlier = Thresholds {
            charge: if own.charge() > thresholds.charge() { own.charge } else { Threshold::Off },
            runtime: if own.runtime() > thresholds.runtime() { own.runtime } else { Threshold::Off },
        };
        let mut reasons = threshold_reasons(earlier);
        if let Some(after) = joined.shutdown_after
            && joined.shutdown_after != policy.shutdown_after
        {
            reasons.push(format!("after {}", format_duration(after)));
        }
        let when = match reasons.join(", or ").as_str() {
            "" => "stop no sooner than the others".into(),
            reasons => format!("stop earlier on battery: {reasons}"),
        };
        sentences.push(format!("Hosts with the NUT login `{}` {when}.", login.name));
    }
    sentences
}

fn threshold_reasons(thresholds: Thresholds) -> Vec<String> {
    let charge = thresholds.charge().map(|charge| format!("at {charge} % charge"));
    let runtime = thresholds.runtime().map(|runtime| format!("with {} of runtime left", format_duration(runtime)));
    charge.into_iter().chain(runtime).collect()
}

fn writes(ups: &UpsSettings, config: &Config) -> Vec<String> {
    let has_selector = |register: &Register| register.window().is_some_and(|window| window.selector_and_echo.is_some());
    let selects = ups.may_select_modules() && ups.mapping.registers().any(|(register, ..)| has_selector(register));
    let mut sentences = match names(ups.enabled_commands()) {
        all if all.is_empty() => vec![format!("No {} are allowed.", if selects { "commands" } else { "writes" })],
        all => [vec![format!("Writes that are allowed: {all}.")], senders(ups, config)].concat(),
    };
    let guarded = names(ups.guarded_commands());
    if !guarded.is_empty() {
        sentences.push(format!("Of these, {guarded} can drop the load."));
    }
    if selects {
        sentences
            .push("To read a module, the bridge may write its number to the UPS; `commands: []` forbids that.".into());
    }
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
    if ups.test_schedule.is_some() && obstacle_to_tests(ups).is_none() {
        sentences.push("The schedule sends battery_test.".into());
    }
    if sentences.is_empty() {
        sentences.push("Nothing can send them without `mqtt`, or a NUT login with `commands: true`.".into());
    }
    sentences
}

fn names<'a>(commands: impl Iterator<Item = &'a Command>) -> String {
    list_in_words(&commands.map(|command| command.name.as_str()).collect::<Vec<_>>())
}
