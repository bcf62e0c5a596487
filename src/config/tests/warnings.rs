//! Warnings about valid settings, flags that override a file, and the summary that `check` prints.

use std::collections::BTreeSet;

use clap::Parser;

use super::*;
use crate::outputs::http::Access;

const OWN_MAPPING: &str = "ups: [{device: /dev/ups, mapping: other}]\n";

fn all(config: &Config) -> String {
    config.warnings.iter().map(|warning| format!("{warning}\n")).collect()
}

#[track_caller]
fn assert_one(config: &Config, words: &str) {
    assert!(config.warnings.len() == 1 && all(config).contains(words), "{words}: {}", all(config));
}

fn flags(flags: &str) -> flags::Bridge {
    #[derive(Parser)]
    struct Call {
        #[command(flatten)]
        bridge: flags::Bridge,
    }
    Call::parse_from(format!("run {flags}").split(' ')).bridge
}

pub fn with_flags(given: &str, default_file: &Path) -> Config {
    check(flags(given).raw_config(default_file).unwrap().unwrap())
}

fn check(raw: RawConfig) -> Config {
    let mut config = raw.check().unwrap();
    config.warnings.extend(raw.warnings);
    config
}

/// One configuration for each key that takes a password, with `password` in it.
fn configurations(password: &str) -> Vec<Config> {
    let sections = |keys: &str| {
        [
            format!("mqtt: {{url: a, username: u, {keys}}}"),
            format!("nut: {{users: [{{name: u, {keys}}}]}}"),
            format!("http: {{{keys}}}"),
        ]
    };
    let sections =
        [sections(&format!("password: {}", crate::text::yaml_text(password))), sections("password_file: other")];
    let load =
        |section: &String| load_beside(&format!("{UPS}{section}"), format!("{password}\r\n").as_bytes()).unwrap();
    sections.iter().flatten().map(load).collect()
}

#[test]
fn a_placeholder_is_no_password() {
    for placeholder in [
        "${NUT_SECRET}",
        "${PW:-fallback}",
        "$NUT_SECRET",
        "$(cat /run/pw)",
        "{{ vault_pw }}",
        "{{.Values.pw}}",
        "%NUT_SECRET%",
        "<your secret>",
        "!secret nut_pw",
        "/run/secrets/nut",
        "env:NUT_SECRET",
        "CHANGE_ME",
        "pre-${TAIL}",
        "YOUR_NUT_PASSWORD",
        "$nutpass",
        "$HOME/pw",
        "NUT_PASSWORD=abc",
        "password: abc",
        "CHANGE_ME!",
        "*****",
    ] {
        for config in configurations(placeholder) {
            assert_one(&config, "`password_file`");
            assert!(!all(&config).contains(placeholder));
        }
    }
    assert_one(&load(&format!("{UPS}mqtt: {{url: 'mqtt://u:${{PW}}@host'}}")).unwrap(), "`password_file`");
    assert_one(
        &load(&format!("{UPS}mqtt: {{url: a, username: $MQTT_USER}}")).unwrap(),
        "`username` is literally `$MQTT_USER`",
    );
}

#[test]
fn a_real_password_gets_no_warning() {
    for password in [
        "$ecret",
        "secret",
        "compass",
        "pa$$word",
        "100%",
        "$2b$10$abc",
        "correct horse",
        "a{b}c",
        "it's",
        "<3",
        "Küche",
    ] {
        configurations(password).iter().for_each(|config| assert_eq!(all(config), "", "{password}"));
    }
}

#[test]
fn what_an_editor_adds_to_a_password_is_pointed_out() {
    for (password, words) in
        [("abc ", "ends in a space"), ("abc\u{A0}", "ends in"), (" abc", "starts with"), ("\"abc\"", "in quotes")]
    {
        configurations(password).iter().for_each(|config| assert_one(config, words));
    }
}

#[test]
fn flags_without_their_output_are_named() {
    let (folder, ups) = (tempfile::tempdir().unwrap(), "--device /dev/ups --mapping invt");
    let file = folder.path().join("config.yaml");
    assert_eq!(all(&with_flags(&format!("{ups} --mqtt a --mqtt-username u --http 1 --http-allow ::1"), &file)), "");
    for flag in [
        "--mqtt-username",
        "--mqtt-password",
        "--mqtt-ca-file",
        "--base-topic",
        "--homeassistant-prefix",
        "--http-hosts",
    ] {
        assert_one(&with_flags(&format!("{ups} --nut 1 {flag} x"), &file), &format!("{flag} (UPSBRIDGE_"));
    }
    assert_one(&with_flags(&format!("{ups} --mqtt a --http-allow ::1"), &file), "the status page is off; add --http");
    assert_one(&with_flags(&format!("{ups} --mqtt mqtt://u:p@a --mqtt-username v"), &file), "override the login");
}

#[test]
fn flags_override_the_default_file() {
    let annex = "{id: annex, device: /dev/annex, mapping: invt}";
    for (name, others) in [("config.yaml", ""), ("config.yml", ""), ("config.yaml", annex)] {
        let folder = tempfile::tempdir().unwrap();
        let text = format!("nut:\nups: [{{device: /dev/ups, mapping: invt, commands: []}}, {others}]");
        std::fs::write(folder.path().join(name), text).unwrap();
        let config = with_flags("--device /dev/ups --mapping kehua-mr --mqtt a", &folder.path().join("config.yaml"));
        let ups = &config.upss[0];
        assert!(
            config.nut.is_some() && config.mqtt.is_some() && ups.commands.is_empty() && ups.mapping.name == "kehua-mr"
        );
    }
}

#[test]
fn if_the_default_file_fails_only_flags_allow_writes_or_unlock_the_page() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("config.yaml");
    let alone = |more: &str| {
        let flags = flags(&format!("--device /dev/ups --mapping east-3phase --http 1{more}"));
        flags.without_default_file(&file, &"a fault").unwrap().map(check)
    };
    assert!(alone("").is_none());
    std::fs::write(&file, "ups: {").unwrap();
    let config = alone("").unwrap();
    assert!(all(&config).contains("config.yaml: this file is not used") && config.upss[0].commands.is_empty());
    assert_eq!(config.http.unwrap().access, Access::Locked);
    let config = alone(" --commands routine --http-password abc").unwrap();
    assert!(config.upss[0].commands == ["routine"] && matches!(config.http.unwrap().access, Access::Password(_)));
    assert!(alone(" --config other.yaml").is_none());
}

#[test]
fn read_only_holds_for_every_ups_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("config.yaml");
    std::fs::write(&file, format!("{START}  - {{id: annex, device: /dev/annex, mapping: kehua-mr}}")).unwrap();
    assert!(with_flags("--commands None", &file).upss.iter().all(|ups| ups.commands.is_empty()));
    assert!(ups_with("commands: [none, shutdown]").commands.is_empty());
}

#[test]
fn an_offered_broker_fills_in_only_what_the_file_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let (file, offered) = (folder.path().join("config.yaml"), folder.path().join("offered"));
    let broker = |own: &str, offer: &str| {
        std::fs::write(&file, format!("{UPS}nut:\n{own}")).unwrap();
        std::fs::write(&offered, offer).unwrap();
        let broker = with_flags(&format!("--offered-broker {}", offered.display()), &file).mqtt?.broker;
        Some(format!(
            "{} {:?} {}",
            broker.host,
            broker.credentials.login.as_ref().map(|login| &login.username),
            broker.base_topic
        ))
    };
    let offer = r#"{"mqtt": {"url": "mqtt://core:1883", "username": "addons", "password": "x"}}"#;
    assert_eq!(broker("", offer).unwrap(), r#"core Some("addons") upsbridge"#);
    assert_eq!(broker("mqtt: {base_topic: b, username: me}", offer).unwrap(), r#"core Some("me") b"#);
    assert_eq!(broker("mqtt: {url: own}", offer).unwrap(), "own None upsbridge");
    assert_eq!(broker("mqtt: {base_topic: b}", "{}"), None);
}

#[test]
fn a_rule_that_the_mapping_can_not_follow_is_named() {
    let warned = |text: &str, mapping: &str| load_beside(text, format!("{{format: 1, {mapping}}}").as_bytes()).unwrap();
    let (meter, nut) = ("points: {a: {input: 0}}", format!("{OWN_MAPPING}nut:"));
    assert_eq!(all(&warned(&format!("{OWN_MAPPING}mqtt: {{url: a}}"), meter)), "");
    assert_one(&warned(&nut, meter), "can never stop a server");
    assert_one(&warned(&nut, &format!("{meter}, status: {{online: a == 1}}")), "can never stop a server");
    assert_one(
        &warned(&nut, "points: {mains_failure: {coil: 0}, battery_low: {coil: 1}}"),
        "no data until the mains fails",
    );
    assert_one(&warned(&nut, &format!("{meter}, status: {{on_battery: a == 1}}")), "30 s into an outage");
    let flagged = "points: {a: {input: 0}, battery_low: {coil: 1}}, status: {on_battery: a == 1}";
    assert_one(&warned(&nut.replace("other", "other, battery_low: {charge: 50}"), flagged), "no `battery_charge`");
}

#[test]
fn a_command_brings_its_cancel_and_nothing_else() {
    for (command, cancel) in [
        ("shutdown", "cancel_shutdown"),
        ("shutdown_restart", "cancel_shutdown"),
        ("battery_test", "cancel_battery_test"),
        ("deep_battery_test", "cancel_battery_test"),
    ] {
        let ups = ups_with(&format!("commands: [{command}]"));
        let enabled: BTreeSet<&str> = ups.enabled_commands().map(|command| command.name.as_str()).collect();
        assert_eq!(enabled, BTreeSet::from([command, cancel]));
    }
}

#[test]
fn the_summary_says_when_servers_stop_and_who_may_write() {
    let words = |text: &str| {
        load(text).map(|config| summary(&config.upss[0], &config, jiff::Timestamp::UNIX_EPOCH).join("\n")).unwrap()
    };
    let keys = "battery_low: {charge: 30, runtime: 10m}\nshutdown_after: 20m\ncommands: [shutdown, cancel_shutdown, set_clock]";
    let nut =
        "nut: {users: [{name: nas, password: a, shutdown_after: 2m}, {name: admin, password: a, commands: true}]}";
    assert_eq!(
        words(&format!("{}{nut}", with_keys(keys))),
        "Servers stop on battery when the UPS warns of a low battery, or at 30 % charge, or with 10m of runtime left, or after 20m.\n\
         Hosts with the NUT login `nas` stop earlier on battery: after 2m.\n\
         If the UPS is about to switch its output off, servers stop up to 5m before that, even on mains.\n\
         Writes that are allowed: cancel_shutdown, shutdown and set_clock.\n\
         Whoever may publish to upsbridge/hall/command/+ can send them.\n\
         The NUT login `admin` can send cancel_shutdown and shutdown.\n\
         Of these, shutdown can drop the load."
    );
    let read_only = words(&with_keys("commands: []"));
    assert!(
        read_only.contains("warns of a low battery, or at 20 % charge, or with 5m of runtime left.")
            && read_only.ends_with("No writes are allowed.")
    );
    let turned_off = words(&with_keys("battery_low: {charge: off, runtime: Off}"));
    assert!(turned_off.starts_with("Servers stop on battery when the UPS warns of a low battery.\n"), "{turned_off}");
    let page_alone = words(&format!("{UPS}http:"));
    assert!(page_alone.contains("Servers never stop") && page_alone.contains("Nothing can send them"), "{page_alone}");
}

#[test]
fn a_reload_reuses_the_arc_of_equal_settings() {
    let two = format!("{START}  - {{id: annex, device: /dev/ttyUSB1, mapping: east-3phase}}\n");
    let running = load(&two).unwrap().upss;
    let spec = parse_yaml("test", &two.replace("id: annex", "id: annex, name: Annex")).unwrap();
    let new = RawConfig { spec, running: running.clone(), ..RawConfig::empty() }.check().unwrap().upss;
    assert!(
        Arc::ptr_eq(&new[0], &running[0]) && !Arc::ptr_eq(&new[1], &running[1]) && new[1].has_mapping_of(&running[1])
    );
}

#[test]
fn other_likely_mistakes_get_a_warning() {
    let operator = "nut: {users: [{name: a, password: b, commands: true}]}";
    for (text, words) in [
        (format!("{UPS}http:\n  password: #Zq81\n"), "config.yaml:3: this key has no value, so the page is locked"),
        (format!("{UPS}http: {{password_file: }}"), "is locked"),
        (with_keys("commands: [none, routine]"), "no writes are allowed"),
        (with_keys("commands: [routine, shutdown_restart]") + operator, "`nut.shutdown_restart`"),
        (format!("{UPS}mqtt: {{url: a, base_topic: '\"ups\"'}}"), "is literally"),
    ] {
        assert_one(&load(&text).unwrap(), words);
    }
}

#[test]
fn models_that_differ_are_told_apart() {
    let mapping = "{format: 1, models: {from: kind, names: {a: A, b: B}}, status: {on_battery: kind == 'a'}, \
                   points: {kind: {input: 0, enum: {0: a, 1: b}}, battery_low: {coil: 1, models: b}}}";
    let config = load_beside(&format!("{OWN_MAPPING}nut:"), mapping.as_bytes()).unwrap();
    assert_one(&config, "`other`, on the model a, has no low-battery flag");
    let words = summary(&config.upss[0], &config, jiff::Timestamp::UNIX_EPOCH).join("\n");
    assert!(words.contains("On the model a:\n  Servers stop on battery after 30s"), "{words}");
    assert!(words.contains("On the model b:\n  Servers stop on battery when the UPS warns"), "{words}");
}
