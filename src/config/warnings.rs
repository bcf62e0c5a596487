//! Settings that are valid, but do nothing or not what they seem to. No warning repeats a password.

use std::path::Path;
use std::sync::Arc;

use super::mqtt::Url;
use super::password;
use super::spec::{ConfigSpec, UpsSpec};
use super::ups::command_words;
use crate::mapping::{Input, ThresholdsSpec};
use crate::outputs;
use crate::text::{InputError, Place, excerpt};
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
            let (nones, others): (Vec<_>, Vec<_>) = command_words(given).partition(|word| word == "none");
            let contradiction = (!nones.is_empty() && !others.is_empty()).then(|| {
                "`none` stands beside other words, so no writes are allowed; take it out to allow those".into()
            });
            let causes = contradiction.into_iter().chain(missing_restart_times(ups, spec));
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
        password::doubt(
            "the broker's password",
            &login.password,
            "that very text is sent",
            mqtt.password_file.as_ref(),
            &mqtt.place,
        )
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
