//! Reloading by SIGHUP, as seen by a broker, NUT clients and the status page.

use std::net::TcpListener;

use rustix::process::Signal;

use crate::broker::{Broker, Watcher};
use crate::http::{address_in, request};
use crate::nut::Client;
use crate::support::{Running, simulate, upsbridge, wait_for};

const AVAILABILITY: &str = "upsbridge/hall/availability";
const DISCOVERY: &str = "homeassistant/device/upsbridge_hall/config";

struct Site {
    simulator: Running,
    device: String,
    broker: Broker,
    watcher: Watcher,
    bridge: Running,
    folder: tempfile::TempDir,
    text: String,
}

impl Site {
    fn start() -> Self {
        let (broker, (simulator, device)) = (Broker::start(), simulate("east-3phase", &[]));
        let text = format!(
            "mqtt: {{url: '{}'}}\n\
             nut: {{listen: 0, users: [{{name: main, password_file: secret, role: primary}}]}}\n\
             http: {{listen: 0}}\n\
             ups:\n- {{id: hall, device: '{device}', mapping: own.yaml, timeout: 5s, commands: [routine, shutdown]}}\n",
            broker.url()
        );
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in
            [("config.yaml", &*text), ("secret", "old"), ("own.yaml", "{format: 1, extends: east-3phase}")]
        {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let watcher = broker.watch();
        let bridge = Running::start(upsbridge(&["run", "--config"]).arg(folder.path().join("config.yaml")));
        watcher.wait(AVAILABILITY, "online");
        watcher.wait_json(DISCOVERY, |_| true);
        watcher.forget();
        Self { simulator, device, broker, watcher, bridge, folder, text }
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    /// Edits the configuration, reloads, and returns the log line with the result.
    fn reload(&mut self, from: &str, to: &str) -> String {
        assert!(self.text.contains(from), "{from}");
        self.text = self.text.replacen(from, to, 1);
        self.write("config.yaml", &self.text);
        let verdicts = || -> Vec<String> {
            self.bridge.log().lines().filter(|line| line.contains("reloaded")).map(String::from).collect()
        };
        let before = verdicts().len();
        self.bridge.signal(Signal::HUP);
        wait_for(|| format!("a reload in {}", self.bridge.log()), || verdicts().get(before).cloned())
    }

    fn log_in(&self, password: &str) -> (Client, String) {
        let mut client = Client::connect(self.bridge.wait_for_line("serving NUT's").rsplit(' ').next().unwrap());
        let mut replies = ["USERNAME main", &format!("PASSWORD {password}"), "LOGIN hall"].map(|line| client.say(line));
        (client, std::mem::take(&mut replies[2]))
    }

    fn page(&self, path: &str) -> crate::http::Answer {
        request(&address_in(&self.bridge.wait_for_line("serving the page")), &format!("GET {path}"), "")
    }

    /// First waits for a new status, which is published after anything that a reload can have caused.
    fn assert_it_stayed_online(&mut self) {
        self.simulator.tell("bypass");
        self.watcher.wait("upsbridge/hall/state/status", "bypass");
        assert!(!self.watcher.all(AVAILABILITY).contains(&"offline".into()), "{}", self.bridge.log());
    }
}

#[test]
fn in_an_outage_the_ups_and_its_clients_stay_while_the_rest_changes() {
    let mut site = Site::start();
    let (mut upsmon, _) = site.log_in("old");
    site.simulator.tell("outage");
    upsmon.wait_for_status("OB");

    let (_annex, annex) = simulate("invt", &[]);
    site.write("secret", "new");
    site.write("own.yaml", "\u{FEFF}# Saved again.\r\nformat: 1\r\nextends: east-3phase\r\n");
    site.reload("ups:\n", &format!("ups:\n- {{id: annex, device: '{annex}', mapping: invt, timeout: 5s}}\n"));
    site.watcher.wait("upsbridge/annex/availability", "online");
    assert_eq!(["old", "new"].map(|password| site.log_in(password).1), ["ERR ACCESS-DENIED", "OK"]);
    assert_eq!(site.page("/api/ups/annex").status, 200);

    site.reload("commands: [routine, shutdown]", "name: Great hall, shutdown_after: 1s");
    upsmon.wait_for_status("OB LB");
    let discovery = site.watcher.wait_json(DISCOVERY, |payload| payload["device"]["name"] == "Great hall");
    let controls = discovery["components"].as_object().unwrap().iter().filter(|(key, _)| key.ends_with("-shutdown"));
    assert_eq!(
        controls.map(|(_, control)| control.as_object().unwrap().len()).max(),
        Some(1),
        "only a stub removes one"
    );
    site.watcher.wait("upsbridge/hall/state/armed", "");
    site.watcher.publish("upsbridge/hall/command/shutdown", &shutdown_in(9), false);
    site.watcher.wait_json("upsbridge/hall/result", |result| result["outcome"] == "rejected");

    site.reload("- {id: annex", "# {id: annex");
    site.watcher.wait("upsbridge/annex/availability", "offline");
    assert_eq!(site.page("/api/ups/annex").status, 404);
    wait_for(|| "one login".into(), || (upsmon.say("GET NUMLOGINS hall") == "NUMLOGINS hall 1").then_some(()));
    site.simulator.tell("normal");
    site.assert_it_stayed_online();
    assert_eq!(site.bridge.stop(Signal::TERM), Some(0));
}

#[test]
fn a_file_with_an_error_changes_nothing() {
    let mut site = Site::start();
    site.write("secret", "new");
    let verdict = site.reload("timeout", "timeuot");
    assert!(verdict.contains("not reloaded") && verdict.contains("config.yaml:5: unknown key `timeuot`"), "{verdict}");
    site.write("own.yaml", "{format: 1, extends: west}");
    assert!(site.reload("timeuot", "timeout").contains("own.yaml:1"));
    assert_eq!(site.log_in("old").1, "OK");
    site.assert_it_stayed_online();
}

#[test]
fn a_new_client_id_and_another_name_for_the_port_go_unnoticed() {
    let mut site = Site::start();
    let link = site.folder.path().join("by-id");
    std::os::unix::fs::symlink(&site.device, &link).unwrap();
    site.reload(&site.device.clone(), link.to_str().unwrap());
    site.reload("mqtt: {", "mqtt: {client_id: other, ");
    site.bridge.wait_for_line("the connection is made anew");
    site.watcher.wait(AVAILABILITY, "online");
    site.assert_it_stayed_online();
}

#[test]
fn a_new_mapping_or_line_is_taken_up_and_no_event_comes_twice() {
    let mut site = Site::start();
    site.simulator.tell("outage");
    site.watcher.wait_json("upsbridge/hall/event", |event| event["to"] == "on_battery");
    site.write("own.yaml", "{format: 1, extends: east-3phase, points: {answer: {value: 42}}}");
    site.reload("", "");
    site.watcher.wait("upsbridge/hall/state/answer", "42");
    site.watcher.wait_json("upsbridge/hall/event", |event| event["event_type"] == "link_restored");
    assert_eq!(
        site.watcher.all("upsbridge/hall/event").iter().filter(|event| event.contains("status_changed")).count(),
        1
    );

    site.watcher.forget();
    site.reload("timeout", "baud: 19200, timeout");
    site.watcher.wait_json("upsbridge/hall/event", |event| event["event_type"] == "link_restored");
    assert!(!site.bridge.log().contains("busy"), "{}", site.bridge.log());
}

#[test]
fn a_verdict_goes_along_to_another_port_only_if_the_old_one_is_dead() {
    const REASON: &str = "upsbridge/hall/state/shutdown_reason";
    for (is_dead, verdict) in [(true, "output_cut"), (false, "not_needed")] {
        let (mut site, (mut other, device)) = (Site::start(), simulate("east-3phase", &[]));
        other.tell("bypass");
        site.watcher.publish("upsbridge/hall/command/shutdown", &shutdown_in(4), false);
        site.watcher.wait(REASON, "output_cut");
        if is_dead {
            site.simulator.stop(Signal::TERM);
            site.watcher.wait(AVAILABILITY, "offline");
            other.tell("set shutdown_pending true");
        }
        site.reload(&site.device.clone(), &device);
        site.watcher.wait("upsbridge/hall/state/status", "bypass");
        site.watcher.wait(REASON, verdict);
        assert_eq!(site.bridge.log().contains("no server will be told"), !is_dead);
    }
}

#[test]
fn topics_that_are_left_say_offline() {
    let mut site = Site::start();
    site.reload("id: hall", "id: room");
    site.watcher.wait("upsbridge/room/availability", "online");
    site.watcher.wait(AVAILABILITY, "offline");
    site.watcher.wait("upsbridge/hall/state/status", "None");

    let other = Broker::start();
    site.reload(&site.broker.url(), &other.url());
    let watcher = other.watch();
    watcher.wait("upsbridge/room/availability", "online");
    site.watcher.wait("upsbridge/room/availability", "offline");

    site.reload("mqtt:", "#mqtt:");
    watcher.wait("upsbridge/room/availability", "offline");
    site.simulator.tell("outage");
    site.bridge.wait_for_line("online to on_battery");
    site.reload("#mqtt:", "mqtt:");
    watcher.wait("upsbridge/room/availability", "online");
    watcher.publish("upsbridge/room/command/cancel_battery_test", "PRESS", false);
    watcher.wait_json("upsbridge/room/result", |_| true);
    assert!(!watcher.all("upsbridge/room/event").concat().contains("status_changed"));
    assert!(!site.bridge.log().contains("offline"), "{}", site.bridge.log());
}

#[test]
fn a_server_whose_port_is_taken_waits_for_it_while_the_rest_runs() {
    let mut site = Site::start();
    let (mut upsmon, _) = site.log_in("old");
    for (section, what) in [("http", "the page at http://"), ("nut", "NUT's clients on ")] {
        let taken = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = taken.local_addr().unwrap();
        site.reload(&format!("{section}: {{listen: 0"), &format!("{section}: {{listen: '{address}'"));
        assert!(
            site.bridge.wait_for_line(&format!("can't serve {what}{address}")).contains(&format!("`{section}.listen`"))
        );
        upsmon.wait_for_status("OL");
        drop(taken);
        site.bridge.wait_for_line(&format!("serving {what}{address}"));
    }
    site.assert_it_stayed_online();
}

fn shutdown_in(minutes: u8) -> String {
    format!(r#"{{"value": {minutes}, "confirm": "hall", "time": "{}"}}"#, jiff::Timestamp::now())
}
