//! Warnings about settings that are valid, but have no effect or an unexpected one. No warning quotes a password.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::mqtt::Url;
use super::password;
use super::spec::{ConfigSpec, ServerSpec, UpsSpec};
use super::ups::command_words;
use crate::mapping::{Input, ThresholdsSpec};
use crate::outputs;
use crate::text::{InputError, Located, Place, excerpt};
use crate::ups::{ShutdownCapabilities, UpsSettings};

pub fn of_ups_entries(spec: &ConfigSpec, upss: &[Arc<UpsSettings>]) -> Vec<InputError> {
    let mut warnings = Vec::new();
    for (entry, ups) in spec.ups.iter().zip(upss) {
        let device = ups.device.to_string();
        if let Some(advice) = ups.device.advice_if_address()
            && !Path::new(&device).exists()
        {
            warnings.push(entry.place.error(advice));
        }
        warnings.extend(placeholders(&entry.place, [("device", Some(&device)), ("name", Some(&ups.name))]));
        let named_at = entry.mapping.as_ref().map_or(&entry.place, |name| &name.place);
        for (capabilities, models) in ShutdownCapabilities::by_models(&ups.mapping) {
            let models = models.map(|models| format!(", on {models},")).unwrap_or_default();
            for cause in of_shutdown(entry, ups, capabilities, spec) {
                warnings.push(named_at.error(format!("the mapping `{}`{models} {cause}", ups.mapping.name)));
            }
        }
        if let Some(given) = &entry.battery_test_schedule {
            warnings.extend(of_schedule(ups).map(|cause| given.place.error(cause)));
        }
        if let Some(given) = &entry.commands {
            if command_words(given).any(|word| word == "none") && command_words(given).any(|word| word != "none") {
                let cause = "`commands` includes `none`, so no writes are allowed; remove `none` to allow the others";
                warnings.push(given.place.error(cause));
            }
            warnings.extend(missing_restart_times(ups, spec).map(|cause| given.place.error(cause)));
        }
    }
    warnings
}

fn of_schedule(ups: &UpsSettings) -> Option<String> {
    let schedule = ups.test_schedule.as_ref()?;
    if let Some(obstacle) = obstacle_to_tests(ups) {
        return Some(format!("`battery_test_schedule` has no effect: {obstacle}"));
    }
    let times: Vec<_> = schedule.times_after(Timestamp::UNIX_EPOCH, &TimeZone::UTC).take(2).collect();
    matches!(&times[..], [first, second] if first.date() == second.date()).then(|| {
        "`battery_test_schedule` tests the battery more than once a day, which wears it; its first two fields are \
         the minute and the hour, as in \"0 9 1 * *\""
            .into()
    })
}

/// Why no scheduled test can ever run on this UPS.
pub fn obstacle_to_tests(ups: &UpsSettings) -> Option<String> {
    let has_charge = ShutdownCapabilities::by_models(&ups.mapping).iter().any(|(model, _)| model.has_charge);
    let mapping = &ups.mapping.name;
    Some(match ups.routine_test() {
        None => format!(
            "the family `{mapping}` has no battery test that the bridge can start; schedule one at the UPS's panel"
        ),
        Some(test) if !ups.is_enabled(test) => "`commands` does not allow battery_test; add it, or `routine`".into(),
        Some(_) if !has_charge => {
            format!("the mapping `{mapping}` has no battery_charge, so it is unknown whether a test is safe")
        }
        Some(_) => return None,
    })
}

fn missing_restart_times(ups: &UpsSettings, spec: &ConfigSpec) -> Option<String> {
    let nut = spec.nut.as_ref().filter(|nut| nut.shutdown_restart.is_none())?;
    nut.users.iter().flatten().find(|user| user.commands.is_some_and(|flag| flag.0))?;
    let command = ups.enabled_commands().find(|command| matches!(command.input, Input::Restart { .. }))?;
    Some(format!("NUT clients can't send `{}` until you set its delays in `nut.shutdown_restart`", command.name))
}

/// Shutdown settings that the mapping can't support. Each text continues "the mapping `name` ...".
fn of_shutdown(
    entry: &UpsSpec,
    ups: &UpsSettings,
    capabilities: ShutdownCapabilities,
    spec: &ConfigSpec,
) -> Vec<&'static str> {
    let logins = spec.nut.iter().flat_map(|nut| nut.users.iter().flatten());
    let is_fed = |server: &&Located<ServerSpec>| {
        server.feeds.as_ref().is_none_or(|feeds| feeds.0.iter().any(|id| id.eq_ignore_ascii_case(&ups.id)))
    };
    let servers = || spec.servers().iter().filter(is_fed);
    let of_hosts = logins.filter_map(|user| user.battery_low).chain(servers().filter_map(|server| server.battery_low));
    let given: Vec<ThresholdsSpec> = of_hosts.chain(entry.battery_low).collect();
    let has_charge = given.iter().filter_map(|low| low.charge).any(|charge| charge.0.is_set());
    let has_runtime = given.iter().filter_map(|low| low.runtime).any(|runtime| runtime.0.is_set());
    let has_policy = has_charge || has_runtime || ups.shutdown.shutdown_after.is_some();
    let is_to_stop_servers = spec.nut.is_some() || has_policy || servers().next().is_some();
    let mut causes = Vec::new();
    if !capabilities.sees_drain && is_to_stop_servers {
        causes.push(
            "has no `status` rule for `on_battery` and no `mains_failure`, so it can never stop a server in an \
             outage; add them to the mapping",
        );
    }
    if capabilities.sees_drain && spec.nut.is_some() && ups.mapping.common.rules.status.is_empty() {
        causes.push("has no `status` rules, so NUT clients get no data until the mains fails; add them to the mapping");
    }
    if capabilities.lacks_battery_data(&ups.shutdown) {
        causes.push(
            "has no low-battery flag that warns in time, and no charge or runtime threshold applies, \
             so servers stop 30 s into an outage; set `shutdown_after`",
        );
    }
    if capabilities.sees_drain && has_charge && !capabilities.has_charge {
        causes.push("has no `battery_charge`, so `battery_low.charge` is ignored; use `runtime` or `shutdown_after`");
    }
    if capabilities.sees_drain && has_runtime && !capabilities.has_runtime {
        causes.push("has no `battery_runtime`, so `battery_low.runtime` is ignored; use `charge` or `shutdown_after`");
    }
    causes
}

pub fn of_broker(spec: &ConfigSpec, settings: Option<&outputs::mqtt::Settings>) -> Vec<InputError> {
    let (Some(mqtt), Some(outputs::mqtt::Settings { broker, .. })) = (&spec.mqtt, settings) else { return Vec::new() };
    let login = broker.credentials.login.as_ref();
    let texts = [
        ("username", login.map(|login| &login.username)),
        ("base_topic", Some(&broker.base_topic)),
        ("client_id", mqtt.client_id.as_ref().map(|name| &name.0)),
    ];
    let mut warnings: Vec<InputError> = placeholders(&mqtt.place, texts).collect();
    let (Some(login), Some(written)) = (login, &mqtt.url) else { return warnings };
    let (subject, file) = ("the broker's password", mqtt.password_file.as_ref());
    warnings.extend(password::warning(subject, &login.password, "it is sent literally", file, &mqtt.place));
    let is_overridden = |url: Url| {
        url.username.is_some_and(|name| name != login.username)
            || url.password.is_some_and(|password| password != login.password)
    };
    if Url::parse(written.expose().trim()).is_some_and(is_overridden) {
        let cause = "`username` and `password` override the login in the broker's URL; keep only one of the two";
        warnings.push(written.place.error(cause));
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
            "`{key}` is literally `{text}`, since variables are not expanded and quotes are kept; write the plain value"
        )))
    })
}
