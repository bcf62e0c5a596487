//! Settings that are valid, but do nothing or not what they seem to. No warning repeats a password.

use std::path::Path;
use std::sync::Arc;

use super::mqtt::Url;
use super::spec::{ConfigSpec, UpsSpec};
use super::ups::command_words;
use super::{nut, password};
use crate::mapping::{Input, ThresholdsSpec};
use crate::outputs;
use crate::text::{InputError, Located, Place, excerpt};
use crate::ups::{Reach, UpsSettings};

pub fn of_ups_entries(spec: &ConfigSpec, upss: &[Arc<UpsSettings>]) -> Vec<InputError> {
    let mut warnings = Vec::new();
    for (entry, ups) in spec.ups.iter().zip(upss) {
        let device = ups.device.to_string();
        let advice = ups.device.advice_if_address().filter(|_| !Path::new(&device).exists());
        warnings.extend(advice.map(|advice| entry.place.error(advice)));
        warnings.extend(placeholders(&entry.place, [("device", Some(&device)), ("name", Some(&ups.name))]));
        let named_at = entry.mapping.as_ref().map_or(&entry.place, |name| &name.place);
        for (reach, models) in Reach::by_models(&ups.mapping) {
            let models = models.map(|models| format!(", on {models},")).unwrap_or_default();
            let causes = of_shutdown(entry, ups, reach, spec).into_iter();
            warnings.extend(causes.map(|cause| named_at.error(format!("`{}`{models} {cause}", ups.mapping.name))));
        }
        if let Some(given) = &entry.commands {
            let has_none = command_words(given).any(|word| word == "none") && !ups.commands.is_empty();
            let contradiction =
                has_none.then(|| "`none` beside other words forbids nothing; give it alone for no writes".into());
            let causes = contradiction.into_iter().chain(missing_cancels(ups)).chain(missing_restart_times(ups, spec));
            warnings.extend(causes.map(|cause| given.place.error(cause)));
        }
    }
    warnings
}

fn missing_restart_times(ups: &UpsSettings, spec: &ConfigSpec) -> Option<String> {
    let nut = spec.nut.as_ref().filter(|nut| nut.shutdown_restart.is_none())?;
    nut.users.iter().flatten().find(|user| user.commands.is_some_and(|flag| flag.0))?;
    let command = ups.enabled_commands().find(|command| matches!(command.input, Input::Restart { .. }))?;
    Some(format!("NUT's clients can't send `{}` until `nut.shutdown_restart` gives its times", command.name))
}

/// Each is said of the mapping.
fn of_shutdown(entry: &UpsSpec, ups: &UpsSettings, reach: Reach, spec: &ConfigSpec) -> Vec<String> {
    let logins = spec.nut.iter().flat_map(|nut| nut.users.iter().flatten());
    let given: Vec<ThresholdsSpec> = logins.filter_map(|user| user.battery_low).chain(entry.battery_low).collect();
    let has_charge = given.iter().filter_map(|low| low.charge).any(|charge| charge.0.is_set());
    let has_runtime = given.iter().filter_map(|low| low.runtime).any(|runtime| runtime.0.is_set());
    let has_policy = has_charge || has_runtime || ups.shutdown.shutdown_after.is_some();
    let is_to_stop_servers = spec.nut.is_some() || has_policy;
    let causes = [
        (
            !reach.sees_drain && is_to_stop_servers,
            "has no `status` rule for `on_battery` and no `mains_failure`, so it can never stop a server in an outage; add them to the mapping",
        ),
        (
            reach.sees_drain && spec.nut.is_some() && ups.mapping.common.rules.status.is_empty(),
            "has no `status` rules, so NUT's clients get no data until the mains fails; add them to the mapping",
        ),
        (
            reach.is_blind(&ups.shutdown),
            "has no low-battery flag to go by, and no charge or runtime with a threshold, so servers stop 30 s into an outage; set `shutdown_after`",
        ),
        (
            reach.sees_drain && has_charge && !reach.has_charge,
            "has no `battery_charge`, so a threshold for the `charge` stops no server; use another, or `shutdown_after`",
        ),
        (
            reach.sees_drain && has_runtime && !reach.has_runtime,
            "has no `battery_runtime`, so a threshold for the `runtime` stops no server; use another, or `shutdown_after`",
        ),
    ];
    causes.into_iter().filter(|(holds, _)| *holds).map(|(_, cause)| cause.into()).collect()
}

fn missing_cancels(ups: &UpsSettings) -> impl Iterator<Item = String> {
    ups.mapping.commands.iter().filter(|cancel| !ups.is_enabled(cancel)).filter_map(|cancel| {
        let is_at_stake = |name| ups.guarded_commands().any(|command| command.name == name);
        let name = cancel.cancels().iter().find(|name| is_at_stake(name.as_str()))?;
        Some(format!("`{name}` is enabled, but can't be called off; add `{}` to `commands`", cancel.name))
    })
}

pub fn of_broker(spec: &ConfigSpec, settings: Option<&outputs::mqtt::Settings>) -> Vec<InputError> {
    let Some((mqtt, broker)) = spec.mqtt.as_ref().zip(settings.map(|settings| &settings.broker)) else {
        return Vec::new();
    };
    let login = broker.credentials.login.as_ref();
    let texts = [
        ("username", login.map(|login| &login.username)),
        ("base_topic", Some(&broker.base_topic)),
        ("client_id", mqtt.client_id.as_ref().map(|name| &name.0)),
    ];
    let mut warnings: Vec<InputError> = placeholders(&mqtt.place, texts).collect();
    warnings.extend(login.and_then(|login| {
        password::doubt("the broker's password", &login.password, mqtt.password_file.as_ref(), &mqtt.place)
    }));
    let (Some(login), Some(written)) = (login, &mqtt.url) else { return warnings };
    let is_passed_over = |url: Url| {
        url.username.is_some_and(|name| name != login.username)
            || url.password.is_some_and(|password| password != login.password)
    };
    if Url::parse(written.expose().trim()).is_some_and(is_passed_over) {
        warnings.push(
            written
                .place
                .error("the login in the broker's URL gives way to `username` and `password`; keep one of the two"),
        );
    }
    warnings
}

pub fn of_logins(
    spec: &ConfigSpec,
    nut: Option<&outputs::nut::Settings>,
    http: Option<&outputs::http::Settings>,
) -> Vec<InputError> {
    let mut warnings = Vec::new();
    let entries = spec.nut.iter().flat_map(|nut| nut.users.iter().flatten());
    for (Located { value: entry, place }, user) in entries.zip(nut.iter().flat_map(|nut| &nut.users)) {
        let whose = format!("the password of `{}`", user.name);
        warnings.extend(password::doubt(&whose, &user.password, entry.password_file.as_ref(), place));
        if user.role == outputs::nut::Role::Primary && nut::policy(entry).is_some() {
            let cause = "is a primary, so its own rule stops every client; give the rule to a secondary, or to the UPS";
            warnings.push(place.error(format!("`{}` {cause}", user.name)));
        }
    }
    if let Some((entry, settings)) = spec.http.as_ref().zip(http) {
        let keys = entry.password.iter().map(|key| &key.place).chain(entry.password_file.iter().map(|key| &key.place));
        match &settings.password {
            Some(password) => warnings.extend(password::doubt("the page's password", password, entry.password_and_file().1, &entry.place)),
            None => warnings.extend(keys.map(|key| {
                key.error("this key has no value, so the page asks for no password; give one, in quotes if it starts with # or &")
            })),
        }
    }
    warnings
}

fn placeholders<const N: usize>(
    place: &Place,
    texts: [(&str, Option<&String>); N],
) -> impl Iterator<Item = InputError> {
    texts.into_iter().filter_map(|(key, text)| {
        let text = excerpt(text.filter(|text| password::is_variable(text) || password::is_quoted(text))?);
        Some(place.error(format!(
            "`{key}` is `{text}` letter for letter, since nothing is filled in or taken off; write the value itself"
        )))
    })
}
