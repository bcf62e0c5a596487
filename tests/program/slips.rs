//! Mistakes in variables, and password files that are missing or hang: the bridge fails safe and keeps running.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::broker::Broker;
use crate::http::{address_in, request};
use crate::nut::Client;
use crate::support::{Running, run, simulate, upsbridge, wait_for};

fn login(password: &str) -> String {
    format!("authorization: Basic {}\r\n", BASE64_STANDARD.encode(format!("me:{password}")))
}

#[test]
fn a_misspelt_variable_for_the_commands_means_read_only() {
    for (name, is_read_only) in [
        ("UPSBRIDGE_COMMAND", true),
        ("UPSBRIDGE_COMANDS", true),
        ("UPSBRIGDE_COMMANDS", true),
        ("upsbridge_commands", true),
        ("UPSBRIDGE_UPS_COMMANDS", true),
        ("UPSBRIDGE_READ_ONLY", true),
        ("UPSBRIDGE_SERVICE_HOST", false),
        ("UPSBRIDGE_PORT", false),
    ] {
        let mut check = upsbridge(&[
            "check",
            "--config",
            "/dev/null",
            "--device",
            "/dev/ups",
            "--mapping",
            "east-3phase",
            "--nut",
            "0",
        ]);
        let said = String::from_utf8(check.env(name, "none").output().unwrap().stdout).unwrap();
        assert!(said.contains("is valid") && said.contains("No writes are allowed") == is_read_only, "{name}: {said}");
    }
}

#[test]
fn the_pages_password_can_be_a_variable_and_a_slip_in_it_locks_the_page() {
    for (name, value, statuses) in [
        ("UPSBRIDGE_HTTP_PASSWORD", "abc", [401, 200]),
        ("UPSBRIDGE_HTTP_PASSWORD", "", [403, 403]),
        ("UPSBRIDGE_HTTP_PASSWD", "abc", [403, 403]),
        ("UPSBRIDGE_PAGE_PASSWORD", "abc", [403, 403]),
        ("UPSBRIDGE_MQTT_PASSWD", "abc", [200, 200]),
        ("UPSBRIDGE_HTTP_ALOW", "192.0.2.1", [403, 403]),
        ("UPSBRIDGE_HTTP_PORT", "tcp://192.0.2.1:8080", [200, 200]),
    ] {
        let mut command =
            upsbridge(&["run", "--config", "/dev/null", "--device", "/no/port", "--mapping", "invt", "--http", "0"]);
        let bridge = Running::start(command.env(name, value));
        let address = address_in(&bridge.wait_for_line("serving the page"));
        assert_eq!(
            [String::new(), login("abc")].map(|head| request(&address, "GET /", &head).status),
            statuses,
            "{name}"
        );
        assert_eq!(bridge.log().contains("locked"), statuses[0] == 403, "{}", bridge.log());
    }
}

/// Makes a FIFO, since reading one hangs like a file on an unreachable network share.
fn make_pipe(path: &Path) {
    rustix::fs::mkfifoat(rustix::fs::CWD, path, rustix::fs::Mode::RWXU).unwrap();
}

#[test]
fn only_what_lacks_its_password_file_waits_for_it() {
    for hangs in [false, true] {
        let (broker, (_ups, device), folder) = (Broker::start(), simulate("invt", &[]), tempfile::tempdir().unwrap());
        let (config, password) = (folder.path().join("config.yaml"), folder.path().join("password"));
        let text = format!(
            "ups: [{{id: hall, device: {device}, mapping: invt, timeout: 5s}}]
mqtt: {{url: '{}', username: ups, password_file: password}}
http: {{listen: 0, password_file: password}}
nut: {{listen: 0, users: [{{name: first, password_file: password}}]}}",
            broker.url()
        );
        std::fs::write(&config, text).unwrap();
        if hangs {
            make_pipe(&password);
        }
        assert_eq!(run(&["check", "--config", config.to_str().unwrap()]).code, 2);

        let bridge = Running::start(upsbridge(&["run", "--config"]).arg(&config));
        let page = address_in(&bridge.wait_for_line("serving the page"));
        let nut = bridge.wait_for_line("serving NUT's").rsplit(' ').next().unwrap().to_owned();
        let log_in = || {
            let mut client = Client::connect(&nut);
            ["USERNAME first", "PASSWORD abc", "LOGIN hall"].map(|line| client.say(line))[2].clone()
        };
        Client::connect(&nut).wait_for_status("OL");
        assert_eq!((request(&page, "GET /", &login("abc")).status, &*log_in()), (503, "ERR ACCESS-DENIED"));
        assert!(bridge.log().contains("MQTT is disabled until") && !bridge.log().contains("connected to the broker"));

        std::fs::write(folder.path().join("new"), "abc\n").unwrap();
        std::fs::rename(folder.path().join("new"), &password).unwrap();
        broker.watch().wait("upsbridge/hall/availability", "online");
        wait_for(|| bridge.log(), || (request(&page, "GET /", &login("abc")).status == 200).then_some(()));
        assert_eq!((request(&page, "GET /", "").status, &*log_in()), (401, "OK"));
    }
}

#[test]
fn a_password_file_that_hangs_at_a_reconnect_stops_nothing() {
    let (broker, (mut ups, device), folder) = (Broker::start(), simulate("invt", &[]), tempfile::tempdir().unwrap());
    let (password, watcher) = (folder.path().join("password"), broker.watch());
    std::fs::write(&password, "abc").unwrap();
    let flags =
        ["--config", "/dev/null", "--device", &device, "--mapping", "invt", "--timeout", "5s", "--mqtt", &broker.url()];
    let bridge = Running::start(
        upsbridge(&["run", "--mqtt-username", "ups", "--mqtt-password-file"]).arg(&password).args(flags),
    );
    watcher.wait("upsbridge/ups/availability", "online");
    std::fs::remove_file(&password).unwrap();
    make_pipe(&password);

    // Connecting with the bridge's client id makes it reconnect.
    let (_client, mut intruder) =
        rumqttc::Client::new(rumqttc::MqttOptions::new("upsbridge_ups", "127.0.0.1", broker.port), 1);
    intruder.iter().next().unwrap().unwrap();
    bridge.wait_for_line("read before stay in use");
    ups.tell("outage");
    watcher.wait("upsbridge/ups/state/status", "on_battery");
}
