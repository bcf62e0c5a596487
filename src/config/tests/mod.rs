//! Tests of configuration files, and the settings or errors that they produce.

mod http;
mod notify;
mod nut;
mod schemas;
mod servers;
mod snmp;
mod warnings;

use std::time::Duration;

use super::*;
use crate::mapping::{Class, Mode, Parity};
use crate::outputs::mqtt::Topics;

/// Six lines, to which a test adds the UPS's keys from line 7 on.
const START: &str = "\
mqtt:
  url: mqtt://localhost
ups:
  - id: hall
    device: /dev/ttyUSB0
    mapping: east-3phase
";
const UPS: &str = "ups: [{device: /dev/ttyUSB0, mapping: east-3phase}]\n";

fn load_beside(text: &str, other_file: &[u8]) -> Result<Config, InputError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("other"), other_file).unwrap();
    std::fs::write(folder.path().join("config.yaml"), text).unwrap();
    RawConfig::from_file(&folder.path().join("config.yaml"))?.check()
}

fn load(text: &str) -> Result<Config, InputError> {
    load_beside(text, b"")
}

fn with_keys(keys: &str) -> String {
    keys.lines().fold(START.into(), |text: String, line| format!("{text}    {line}\n"))
}

fn ups_with(keys: &str) -> Arc<UpsSettings> {
    load(&with_keys(keys)).unwrap().upss[0].clone()
}

fn password(config: &Config) -> String {
    config.mqtt.as_ref().unwrap().broker.credentials.login.as_ref().unwrap().password.expose().into()
}

#[test]
fn a_client_id_is_whole_for_one_ups_and_a_prefix_for_several() {
    let client_id = |text: &str| Topics::new(&load(text).unwrap().mqtt.unwrap().broker, "hall").client_id().to_owned();
    let one = START.replace("mqtt:\n", "mqtt:\n  client_id: Site 7\n");
    let two = format!("{one}  - {{id: annex, device: /dev/ttyUSB1, mapping: invt}}\n");
    assert_eq!([START, &one, &two].map(client_id), ["upsbridge_hall", "Site 7", "Site 7_hall"]);
    let with = |key: &str| START.replace("mqtt:\n", &format!("mqtt:\n  {key}\n"));
    assert_refused([
        (with(r#"client_id: "a\nb""#), 2, "client id"),
        (with("republish: 0s"), 2, "or `off`"),
        (with(r#"username: "a\0b""#), 2, "can't carry"),
    ]);
}

/// Each case is a file, the line to blame, and some words of the message.
#[track_caller]
fn assert_refused(cases: impl IntoIterator<Item = (String, u32, &'static str)>) {
    let misses = cases.into_iter().filter_map(|(text, line, cause)| match load(&text) {
        Err(error) if error.place.line == line && error.message.contains(cause) => {
            assert!(error.place.file.ends_with("config.yaml"), "{error}");
            None
        }
        other => Some(format!("wanted line {line}, `{cause}`; got {:?}", other.err().map(|error| error.to_string()))),
    });
    assert_eq!(misses.collect::<Vec<_>>().join("\n"), "");
}

#[test]
fn omitted_keys_take_the_built_in_and_the_mappings_defaults() {
    let config = load(&format!("mqtt: {{url: broker}}\n{UPS}")).unwrap();
    let (mqtt, ups) = (config.mqtt.unwrap().broker, &config.upss[0]);
    assert_eq!(
        (mqtt.to_string().as_str(), &*mqtt.base_topic, mqtt.discovery),
        ("mqtt://broker:1883", "upsbridge", true)
    );
    assert_eq!((&*ups.id, ups.line, ups.identity_check), ("ups", ups.mapping.line, true));
    assert_eq!(ups.commands, ["routine"]);
}

#[test]
fn a_bad_key_of_a_ups_gives_its_line_and_cause() {
    let cases = [
        ("buad: 9600", 7, "unknown key `buad`; did you mean `baud`?"),
        ("Baud: 9600", 7, "did you mean `baud`?"),
        ("poll:\n  staus: 1s", 8, "did you mean `status`?"),
        ("baud: 9600\nbaud: 4800", 8, "duplicate key `baud`"),
        ("baud: fast", 7, "not a whole number from 300"),
        ("unit: 0", 7, "from 1 to 255"),
        ("mode: tcp", 7, "not one of rtu, ascii"),
        ("data_bits: 7", 4, "RTU needs 8 data bits"),
        ("timeout: 500", 7, "give a unit"),
        ("timeout: 1ms", 7, "out of range; use 10ms to 30s"),
        ("poll: {status: 0s}", 7, "out of range"),
        ("battery_low: {runtime: 5M}", 7, "m is minutes"),
        ("battery_low: {charge: 101}", 7, "from 0 to 100"),
        ("battery_low: {charge: on}", 7, "or `off`"),
        ("shutdown_after: 0s", 7, "use 1s to 1day"),
        ("shutdown_after: 120", 7, "give a unit"),
        ("identity_check: maybe", 7, "neither true nor false"),
        ("timezone: Europe/Atlantis", 7, "not a time zone"),
        ("address_base: 40001", 7, "has no address base 40001"),
        ("commands: [shutdwon]", 7, "did you mean `shutdown`?"),
        ("commands: [guarded]", 7, "name each one"),
        ("deadband: {voltage: -1}", 7, "not a deadband"),
        ("deadband: {voltage: 0,5}", 7, "not one of"),
        ("battery_low: {charge: 20,5}", 7, "a comma ends a value"),
    ];
    assert_refused(cases.map(|(keys, line, cause)| (with_keys(keys), line, cause)));
}

#[test]
fn a_bad_file_gives_its_line_and_cause() {
    let second = |keys: &str| format!("{START}  - {{mapping: east-3phase, {keys}}}\n");
    assert_refused([
        (second("id: hall, device: /dev/ttyUSB1"), 7, "duplicate id `hall`, also at"),
        (second("id: b, device: /dev/ttyUSB0"), 7, "its own `unit`"),
        (second("id: b, device: /dev/ttyUSB0, unit: 2, baud: 19200"), 7, "set the same for both"),
        (second("id: Hall UPS, device: /dev/ttyUSB1"), 7, "can't be an id"),
        (second("id: b"), 7, "`device` is missing"),
        (second("id: b, device: udp://host:1"), 7, "not a device"),
        (second("device: /dev/ttyUSB1, commands: shutdown"), 7, "needs an explicit `id`"),
        (START.replace("east-3phase", "eest"), 6, "east-3phase, east-ea900"),
        (START.replace("mqtt:\n", "mqqt:\n"), 1, "did you mean `mqtt`?"),
        (START.replace("mqtt://", "http://"), 2, "URL is invalid; use mqtt://host:1883"),
        (START.replace("  url", "\turl"), 2, "tabs"),
        (START.replace("  url", "\u{A0}\u{A0}url"), 2, "no-break spaces"),
        (format!("mqtt: {{url: a, base_topic: 'a/#'}}\n{UPS}"), 1, "can't start a topic"),
        (format!("mqtt: {{url: a, password: b}}\n{UPS}"), 1, "needs a `username`"),
        (format!("mqtt: {{url: a, ca_file: b}}\n{UPS}"), 1, "mqtts://"),
        (START.replace("mapping: ", "mapping:\u{A0}"), 6, "no-break spaces"),
        (format!("```yaml\n{START}```"), 1, "code fence"),
        (UPS.into(), 0, "no output is configured"),
        ("mqtt: {url: a}\n".into(), 0, "list 1 to 1000 UPSs"),
        ("# nothing yet\n".into(), 0, "list 1 to 1000 UPSs"),
    ]);
}

#[test]
fn each_limit_is_stated_when_it_is_passed() {
    let aliases: String =
        (1..10).map(|level| format!("&a{level} {{<<: [{}]}}, ", format!("*a{}, ", level - 1).repeat(9))).collect();
    let many = format!("ups: [{}]", "{}, ".repeat(1001));
    assert_refused([
        (format!("{START}#{}", "-".repeat(MAX_FILE_BYTES)), 0, "over the limit of 1 MiB"),
        (format!("mqtt: {}{{}}{}", "{<<: ".repeat(100), "}".repeat(100)), 1, "limit of 24 levels"),
        (format!("ups: [&a0 {{unit: 1}}, {aliases}]"), 1, "aliases included"),
        (many, 0, "1 to 1000 UPSs"),
        (with_keys(&format!("name: {}", "n".repeat(201))), 4, "over 200 characters"),
    ]);
}

#[test]
fn no_typo_puts_a_secret_in_an_error() {
    let typos = [
        "mqtt: mqtt://me:hunter2@host",
        "mqtt: {url: 'ws://me:hunter2@host'}",
        "mqtt: {url: a, password:hunter2}",
        "mqtt: {url: a, pasword:hunter2}",
        "mqtt: {url: a, Password: x,hunter2}",
        "mqtt: {url: a, password: x,hunter2,hunter2}",
        "mqtt: {url: a, password: [hunter2]}",
        "mqtt: {url: a, password: hunter2, password: hunter2}",
        "mqtt: {url: a, password: hunter2, password_file: other}",
        "mqtt:\n  url: a\n  password: *hunter2",
        "mqtt:\n  url: a\n  password: !hunter2",
        "mqtt:\n  url: a\n  password: &hunter2",
        "mqtt:\n  url: a\n  password: #hunter2",
        "mqtt:\n  url: a\n  password: \"hunter2",
        "mqtt:\n  url: a\n  password: \"\\hunter2\"",
        "mqtt:\n  url: a\n  password: hunter2: x",
        "mqtt:\n  url: a\n  password hunter2",
        "mqtt:\n  url: a\n  password: hunter2\n   username: me",
        "mqtt:\n  url: a\n  base_topic: a+\n    password hunter2",
        "mqtt: {url: a}\nhomeassistant: mqtt://me:hunter2@host",
    ];
    let errors = typos.map(|typo| load(&format!("{typo}\n{UPS}")).err().map(|error| error.to_string()));
    let wrong =
        typos.iter().zip(errors).filter(|(_, error)| error.as_ref().is_none_or(|text| text.contains("hunter2")));
    assert_eq!(wrong.collect::<Vec<_>>(), []);
    let spec: ConfigSpec = parse_yaml("", "mqtt: {url: 'mqtt://me:hunter2@host', password: hunter2}").unwrap();
    assert!(!format!("{spec:?}").contains("hunter2"));
}

#[test]
fn text_stays_text() {
    for text in ["007", "1e3", "0x1F", "1.10", "1_000", "12:30", "true", "No", "OFF", ".inf", "2026-01-02"] {
        let file = with_keys(&format!("name: {text}"))
            .replace("ups:\n", &format!("  username: {text}\n  password: {text}\n  base_topic: {text}\nups:\n"));
        let config = load(&file).unwrap();
        let mqtt = &config.mqtt.as_ref().unwrap().broker;
        let username = &mqtt.credentials.login.as_ref().unwrap().username;
        assert_eq!([&config.upss[0].name, username, &password(&config), &mqtt.base_topic], [text; 4]);
    }
    assert_eq!(load(&START.replace("hall", "010")).unwrap().upss[0].id, "010");
}

#[test]
fn quotes_and_letter_case_do_not_matter() {
    let ups =
        ups_with("baud: '19200'\nunit: 010\nmode: ASCII\nparity: Even\nidentity_check: \"No\"\npoll: {status: 1S}");
    assert_eq!((ups.line.baud, ups.unit, ups.line.mode, ups.line.parity), (19200, 10, Mode::Ascii, Parity::Even));
    assert_eq!((ups.identity_check, ups.periods.of(Class::Status)), (false, Duration::from_secs(1)));
    assert_eq!(ups_with("commands: [Routine, SHUTDOWN]").commands, ["routine", "shutdown"]);
    assert_eq!(ups_with("timezone: europe/berlin").timezone.as_ref().unwrap().iana_name(), Some("Europe/Berlin"));
}

#[test]
fn every_way_to_name_no_commands_is_read_only() {
    for keys in ["commands: []", "commands:", "commands: none", "commands: ''", "identity_check: false"] {
        assert_eq!(ups_with(keys).enabled_commands().count(), 0, "{keys}");
    }
}

#[test]
fn a_password_file_is_the_same_however_it_was_saved() {
    let file = format!("mqtt: {{url: a, username: me, password_file: other}}\n{UPS}");
    let utf16: Vec<u8> = "\u{FEFF}pä ss#1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in ["pä ss#1".as_bytes(), "pä ss#1\n\n".as_bytes(), "\u{FEFF}pä ss#1\r\n".as_bytes(), &utf16] {
        assert_eq!(password(&load_beside(&file, saved).unwrap()), "pä ss#1");
    }
    let refused: [(&[u8], _); 4] = [
        (b"\n", "is empty"),
        (b"hunter2\nb", "several lines"),
        (b"hunter2\xE4", "as UTF-8"),
        (&[b'a'; 20_000], "16 KiB"),
    ];
    for (saved, cause) in refused {
        let error = load_beside(&file, saved).err().unwrap().to_string();
        assert!(error.contains(cause) && !error.contains("hunter2"), "{error}");
    }
}

#[test]
fn a_login_may_be_in_the_url() {
    for (url, expected) in [("mqtt://me:a%40b@host", "a@b"), ("mqtt://me:a@b/#c@host:1884/", "a@b/#c")] {
        let config = load(&format!("mqtt: {{url: '{url}'}}\n{UPS}")).unwrap();
        assert_eq!(
            (password(&config).as_str(), config.mqtt.as_ref().unwrap().broker.host.as_str()),
            (expected, "host")
        );
    }
}

#[test]
fn a_mapping_is_found_beside_the_file_and_blamed_by_its_own_line() {
    let file = START.replace("east-3phase", "other");
    let config = load_beside(&file, b"format: 1\nline: {baud: 1200}\npoints: {a: {input: 0}}").unwrap();
    assert_eq!(config.upss[0].line.baud, 1200);
    let error = load_beside(&file, b"format: 1\npoints:\n  a: {inptu: 0}").err().unwrap();
    assert!(error.to_string().contains("other:3: unknown key `inptu`"), "{error}");
}

#[test]
fn entries_with_one_device_share_a_bus() {
    let more = "  - {id: b, device: /dev/ttyUSB1, mapping: invt}\n  - {id: c, device: /dev/ttyUSB0, mapping: east-3phase, unit: 2}";
    let buses = crate::bus::Settings::by_device(&load(&format!("{START}{more}")).unwrap().upss);
    let ids: Vec<Vec<&str>> = buses.iter().map(|bus| bus.upss.iter().map(|ups| &*ups.id).collect()).collect();
    assert_eq!(ids, [vec!["hall", "c"], vec!["b"]]);
}
