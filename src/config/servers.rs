//! Validates the `servers` section, and makes the plan from it and from the NUT logins that have a rule of their own.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::scalars::check_nut_name;
use super::spec::{CommandSpec, ConfigSpec, ServerSpec, UserSpec, WakeSpec};
use crate::mapping::{Threshold, Thresholds, ThresholdsSpec};
use crate::servers::{FeedSettings, Kind, Plan, RUNTIME_MARGIN, ServerSettings, Wake, WakeOnLan};
use crate::text::{InputError, Located, Text, duration_in_words, excerpt, suggest};
use crate::ups::{OwnRule, Policy, UpsSettings};

const MAX_SERVERS: usize = 1000;
const DEFAULT_TAKES: Duration = Duration::from_secs(60);
/// The servers' topics are under `<base topic>/server/`, where a UPS of this id has its own.
const TOPIC_LEVEL: &str = "server";

/// `folder` is the base of a command's relative path.
pub fn plan(config: &ConfigSpec, upss: &[Arc<UpsSettings>], folder: &Path) -> Result<Plan, InputError> {
    let specs = config.servers();
    if let Some(extra) = specs.get(MAX_SERVERS) {
        return Err(extra
            .place
            .error(format!("there are over {MAX_SERVERS} servers; share them among several bridges")));
    }
    if let Some(first) = specs.first().filter(|_| config.mqtt.is_some() && upss.iter().any(|ups| ups.id == TOPIC_LEVEL))
    {
        let cause =
            format!("the UPS `{TOPIC_LEVEL}` would share its MQTT topics with the servers; give it another `id`");
        return Err(first.place.error(cause));
    }
    let logins = config.nut.as_ref().and_then(|nut| nut.users.as_deref()).unwrap_or_default();
    let mut entries = Vec::new();
    for (position, spec) in specs.iter().enumerate() {
        check_identity(spec, &specs[..position], upss)?;
        entries.push(server(spec, specs, upss, !logins.is_empty(), folder)?);
    }

    let order = |entries| Plan::new(entries).map_err(|circle| circle_error(&circle, specs));
    let chain_lengths = order(entries.clone())?.chain_lengths();
    for ((entry, spec), length) in entries.iter_mut().zip(specs).zip(chain_lengths) {
        let given = own_policy(spec.battery_low, spec.shutdown_after.and_then(|after| after.0));
        for feed in &mut entry.feeds {
            // A login's name has no space, so the two kinds of rule can't clash.
            let name = format!("server {}", entry.name.to_ascii_lowercase());
            feed.own_rule = own_rule(&name, with_time_to_stop(given, feed.ups_policy, length));
        }
    }
    entries.extend(logins.iter().flat_map(|user| login_entries(user, upss)));
    order(entries)
}

/// Gives each UPS the rules that it must run for the plan. Settings that equal those in `running` keep their `Arc`.
pub fn with_own_rules(upss: Vec<Arc<UpsSettings>>, plan: &Plan, running: &[Arc<UpsSettings>]) -> Vec<Arc<UpsSettings>> {
    let complete = |(position, mut ups): (usize, Arc<UpsSettings>)| {
        let own_rules = plan.own_rules(position);
        if ups.own_rules != own_rules {
            Arc::make_mut(&mut ups).own_rules = own_rules;
        }
        running.iter().find(|known| **known == ups).cloned().unwrap_or(ups)
    };
    upss.into_iter().enumerate().map(complete).collect()
}

/// An own rule has no default thresholds.
fn own_policy(battery_low: Option<ThresholdsSpec>, shutdown_after: Option<Duration>) -> Policy {
    Policy { battery_low: Thresholds::OFF.with(&battery_low.unwrap_or_default()), shutdown_after }
}

fn own_rule(name: &str, policy: Policy) -> Option<OwnRule> {
    if policy == own_policy(None, None) { None } else { Some(OwnRule { name: name.into(), policy }) }
}

/// Raises the UPS's default runtime threshold to what a chain of this length needs.
fn with_time_to_stop(mut own: Policy, of_ups: Policy, chain_length: Duration) -> Policy {
    let needed = chain_length + RUNTIME_MARGIN;
    if of_ups.battery_low.runtime.is_default() && needed > Thresholds::DEFAULT_RUNTIME {
        own.battery_low.runtime = match own.battery_low.runtime {
            Threshold::At(given) => Threshold::At(given.max(needed)),
            _ => Threshold::Raised(needed),
        };
    }
    own
}

fn login_entries(user: &UserSpec, upss: &[Arc<UpsSettings>]) -> Vec<ServerSettings> {
    let Some(rule) = rule_of_login(user) else { return Vec::new() };
    let entry = |position| ServerSettings {
        name: rule.name.clone(),
        kind: Kind::Login,
        feeds: vec![FeedSettings { own_rule: Some(rule.clone()), ..feed(position, upss) }],
        needs: 1,
        takes: Duration::ZERO,
        after: Vec::new(),
        address: None,
        wake: Wake::default(),
        stop_command: None,
        wake_command: None,
        expects_client: false,
    };
    (0..upss.len()).map(entry).collect()
}

pub fn rule_of_login(user: &UserSpec) -> Option<OwnRule> {
    own_rule(&user.name, own_policy(user.battery_low, user.shutdown_after.and_then(|after| after.0)))
}

/// NUT finds a server by its name or its address, so each must lead to only one.
fn check_identity(
    spec: &ServerSpec,
    earlier: &[Located<ServerSpec>],
    upss: &[Arc<UpsSettings>],
) -> Result<(), InputError> {
    let (name, place) = (&*spec.name.0, &spec.name.place);
    check_nut_name(name, &format!("the server's name `{}`", excerpt(name))).map_err(|cause| place.error(cause))?;
    if let Some(other) = earlier.iter().find(|other| other.name.eq_ignore_ascii_case(name)) {
        let cause = format!("duplicate server `{name}`, also at {}; give each server its own `name`", other.name.place);
        return Err(place.error(cause));
    }
    if upss.iter().any(|ups| ups.id.eq_ignore_ascii_case(name)) {
        return Err(
            place.error(format!("`{name}` is the id of a UPS, and NUT needs a name for each; rename the server"))
        );
    }
    if let Some(address) = &spec.address
        && let Some(other) = earlier.iter().find(|other| other.address.as_deref() == Some(address))
    {
        let cause = format!("`{}` has the same `address`; give each server its own", &*other.name.0);
        return Err(address.place.error(cause));
    }
    Ok(())
}

fn server(
    spec: &Located<ServerSpec>,
    all: &[Located<ServerSpec>],
    upss: &[Arc<UpsSettings>],
    has_logins: bool,
    folder: &Path,
) -> Result<ServerSettings, InputError> {
    let ids: Vec<&str> = upss.iter().map(|ups| ups.id.as_str()).collect();
    let feeds = match &spec.feeds {
        Some(given) => positions(&given.0, &ids, "no UPS has the id")?,
        None if upss.len() == 1 => vec![0],
        None => Vec::new(),
    };
    if feeds.is_empty() {
        let cause =
            format!("`{}` has no `feeds`; list the ids of the UPSs that power it, as in [{}]", &*spec.name.0, ids[0]);
        return Err(spec.place.error(cause));
    }
    if let Some(needs) = spec.needs.as_ref().filter(|needs| needs.0 as usize > feeds.len()) {
        let cause =
            format!("`needs` is {}, but `feeds` has only {}; lower it, or list more UPSs", needs.0, feeds.len());
        return Err(needs.place.error(cause));
    }
    let names: Vec<&str> = all.iter().map(|server| &*server.name.0).collect();
    let after = spec.after.as_ref().map(|given| positions(&given.0, &names, "no server is named"));
    let command = |given: &Option<CommandSpec>| given.as_ref().map(|given| command(given, folder)).transpose();
    Ok(ServerSettings {
        name: spec.name.0.as_str().into(),
        kind: Kind::Server,
        feeds: feeds.into_iter().map(|position| feed(position, upss)).collect(),
        needs: spec.needs.as_ref().map_or(1, |needs| needs.0 as usize),
        takes: spec.takes.map_or(DEFAULT_TAKES, |takes| takes.0),
        after: after.transpose()?.unwrap_or_default(),
        address: spec.address.as_ref().map(|address| address.0),
        wake: spec.wake.as_ref().map_or(Ok(Wake::default()), |given| wake(given, spec.wake_command.is_some()))?,
        stop_command: command(&spec.stop_command)?,
        wake_command: command(&spec.wake_command)?,
        expects_client: has_logins && spec.stop_command.is_none(),
    })
}

fn feed(position: usize, upss: &[Arc<UpsSettings>]) -> FeedSettings {
    let ups = &upss[position];
    FeedSettings { ups: ups.id.as_str().into(), position, ups_policy: ups.shutdown, own_rule: None }
}

/// The position in `known` of each name that is `given`, in any letter case. `unknown` starts the error for another.
fn positions(given: &[Located<Text>], known: &[&str], unknown: &str) -> Result<Vec<usize>, InputError> {
    let mut positions = Vec::new();
    for name in given {
        let place = &name.place;
        let position = known.iter().position(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let advice = if name.contains([',', ' ']) {
                "write several as a list, as in [a, b]".into()
            } else {
                suggest(name, known.iter().copied())
            };
            place.error(format!("{unknown} `{}`; {advice}", excerpt(name)))
        })?;
        if positions.contains(&position) {
            return Err(place.error(format!("`{}` is listed twice; list it once", known[position])));
        }
        positions.push(position);
    }
    Ok(positions)
}

fn circle_error(circle: &[usize], specs: &[Located<ServerSpec>]) -> InputError {
    let names: Vec<String> =
        circle.iter().chain(circle.first()).map(|&it| format!("`{}`", &*specs[it].name.0)).collect();
    let last = &specs[circle.iter().copied().max().unwrap_or_default()];
    last.after.as_ref().map_or(&last.place, |after| &after.place).error(format!(
        "`after` goes in a circle, so no server could stop first: {}; take one of them out of an `after`",
        names.join(" stops after ")
    ))
}

fn wake(spec: &Located<WakeSpec>, has_command: bool) -> Result<Wake, InputError> {
    if spec.mac.is_none() && (spec.address.is_some() || !has_command) {
        let cause = "`wake` has no `mac`; give the MAC address of the server's network card, or a `wake_command` and no `address`";
        return Err(spec.place.error(cause));
    }
    let default = Wake::default();
    Ok(Wake {
        on_lan: spec.mac.map(|mac| WakeOnLan { mac, address: spec.address.unwrap_or_default().0 }),
        after: spec.after.map_or(default.after, |after| after.0),
        charge: spec.charge.map_or(default.charge, |charge| charge.0),
    })
}

/// An error never quotes the words, since they may hold a password.
fn command(spec: &CommandSpec, folder: &Path) -> Result<Arc<[String]>, InputError> {
    let mut words = spec.0.clone();
    let Some(program) = words.first().filter(|program| !program.trim().is_empty()) else {
        return Err(spec.place.error("the command is empty; write the program and its arguments as a list"));
    };
    let path = std::path::absolute(folder.join(program)).unwrap_or_else(|_| program.into());
    if program.contains(char::is_whitespace) && !path.exists() {
        let cause = "the command runs with no shell, so it must be a list with one item for each word, as in \
                     [ssh, root@host, poweroff]";
        return Err(spec.place.error(cause));
    }
    if words.iter().any(|word| word.contains('\0')) {
        return Err(spec.place.error("the command has a zero byte, which no program can take; remove it"));
    }
    if program.contains('/') {
        words[0] = path.to_string_lossy().into();
    }
    Ok(words.into())
}

/// Settings that are valid, but may leave a server without its stop.
pub fn warnings(config: &ConfigSpec, plan: &Plan) -> Vec<InputError> {
    let mut warnings = Vec::new();
    for ((spec, server), length) in config.servers().iter().zip(plan.servers()).zip(plan.chain_lengths()) {
        let name = &server.name;
        if !server.expects_client && server.stop_command.is_none() && config.mqtt.is_none() && config.snmp.is_none() {
            warnings.push(spec.place.error(format!(
                "nothing can tell `{name}` to stop; add a login under `nut.users` for its upsmon, or a `stop_command`"
            )));
        }
        let mac_of = |server: &ServerSettings| server.wake.on_lan.map(|target| target.mac);
        let mut earlier = plan.servers().take_while(|other| other.name != *name);
        if let Some(twin) = earlier.find(|other| mac_of(other).is_some() && mac_of(other) == mac_of(server)) {
            warnings.push(spec.place.error(format!(
                "`{name}` has the same `wake.mac` as `{}`; give each its own card's address",
                twin.name
            )));
        }
        let is_too_low = |feed: &FeedSettings| {
            server.wake.charge_on(feed).zip(feed.policy().battery_low.charge()).is_some_and(|(wake, stop)| wake < stop)
        };
        if server.wake.charge.is_set() && server.feeds.iter().any(is_too_low) {
            warnings.push(spec.place.error(format!("`{name}` is woken below the charge at which it stops, so a second outage stops it while it boots; raise `wake.charge`")));
        }
        let needed = length + RUNTIME_MARGIN;
        for feed in &server.feeds {
            if let Some(runtime) = feed.policy().battery_low.runtime().filter(|runtime| *runtime < needed) {
                warnings.push(spec.place.error(format!(
                    "`{name}` and the servers of its chain need {} of runtime, but `{}` calls for a shutdown with \
                     only {} left; raise its `battery_low.runtime`",
                    duration_in_words(needed),
                    feed.ups,
                    duration_in_words(runtime)
                )));
            }
        }
        for (given, words) in [(&spec.stop_command, &server.stop_command), (&spec.wake_command, &server.wake_command)] {
            if let (Some(given), Some([program, ..])) = (given, words.as_deref())
                && !can_run(program)
            {
                warnings.push(given.place.error(format!(
                    "`{}` is not a program that can be run here; give its whole path, and make it executable",
                    excerpt(program)
                )));
            }
        }
    }
    warnings
}

fn can_run(program: &str) -> bool {
    let is_executable = |file: &Path| file.is_file() && rustix::fs::access(file, rustix::fs::Access::EXEC_OK).is_ok();
    if program.contains('/') {
        return is_executable(Path::new(program));
    }
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|folder| is_executable(&folder.join(program)))
}
