//! `run`, `read`, `demo`, `health` and `forget`, end to end on a pty.

use rustix::process::Signal;
use serde_json::{Value as Json, json};

use crate::broker::Broker;
use crate::support::{Running, run, simulate, upsbridge, wait_for};

const DISCOVERY: &str = "homeassistant/device/upsbridge_hall/config";

fn bridge(device: &str, mapping: &str, url: &str, more: &[&str]) -> Running {
    Running::start(
        upsbridge(&["run", "--id", "hall", "--timeout", "5s", "--device", device, "--mapping", mapping, "--mqtt", url])
            .args(more),
    )
}

#[test]
fn values_and_an_outage_arrive_and_a_signal_ends_it_cleanly() {
    for signal in [Signal::TERM, Signal::INT] {
        let (broker, (mut ups, device)) = (Broker::start(), simulate("east-3phase", &[]));
        let watcher = broker.watch();
        let variables = [
            ("UPSBRIDGE_DEVICE", device),
            ("UPSBRIDGE_MAPPING", "east-3phase".into()),
            ("UPSBRIDGE_MQTT", broker.url()),
            ("UPSBRIDGE_BAUD", String::new()),
        ];
        let mut bridge = Running::start(upsbridge(&["run", "--timeout", "5s"]).envs(variables));
        watcher.wait("upsbridge/ups/availability", "online");
        watcher.wait("upsbridge/ups/state/input_voltage_l1", "230.1");
        ups.tell("outage");
        let event = watcher.wait_json("upsbridge/ups/event", |event| event["event_type"] == "status_changed");
        assert_eq!((&event["from"], &event["to"]), (&json!("online"), &json!("on_battery")));
        let alarms = watcher.wait_json("upsbridge/ups/alarms", |alarms| alarms[0].is_object());
        assert!(alarms[0].as_object().unwrap().keys().eq(["key", "name", "severity", "first_seen", "module"]));
        assert_eq!(bridge.stop(signal), Some(0));
        watcher.wait("upsbridge/ups/availability", "offline");
        watcher.wait("upsbridge/ups/state/status", "None");
    }
}

#[test]
fn everything_returns_when_home_assistant_or_the_broker_restarts() {
    let (broker, (ups, device)) = (Broker::start(), simulate("east-3phase", &[]));
    let watcher = broker.watch();
    let _bridge = bridge(&device, "east-3phase", &broker.url(), &[]);
    let expect_all = |watcher: &crate::broker::Watcher| {
        watcher.wait("upsbridge/hall/availability", "online");
        watcher.wait("upsbridge/hall/state/battery_charge", "100");
        watcher.wait_json(DISCOVERY, |payload| payload["components"]["status"].is_object());
    };
    expect_all(&watcher);
    watcher.forget();
    watcher.publish("homeassistant/status", "online", false);
    expect_all(&watcher);

    let port = broker.port;
    drop(broker);
    let broker = Broker::start_at(port);
    let watcher = broker.watch();
    expect_all(&watcher);
    watcher.publish("upsbridge/hall/command/battery_test", r#"{"id": "r1"}"#, false);
    assert_eq!(watcher.wait_json("upsbridge/hall/result", |result| result["id"] == "r1")["outcome"], "ok");
    ups.wait_for_line("got battery_test");
}

#[test]
fn a_retained_shutdown_is_never_run() {
    let (broker, (ups, device)) = (Broker::start(), simulate("east-3phase", &[]));
    let watcher = broker.watch();
    let shutdown = r#"{"value": 0, "confirm": "hall"}"#;
    watcher.publish("upsbridge/hall/command/shutdown", shutdown, true);
    watcher.wait("upsbridge/hall/command/shutdown", shutdown);
    let _bridge = bridge(&device, "east-3phase", &broker.url(), &["--commands", "routine,shutdown"]);
    let is_refusal =
        |result: &Json| result["outcome"] == "rejected" && result["reason"].as_str().unwrap().contains("retained");
    watcher.wait_json("upsbridge/hall/result", is_refusal);
    watcher.wait("upsbridge/hall/availability", "online");

    // Connecting with the bridge's client id makes it reconnect while the UPS is online.
    watcher.forget();
    let (_client, mut intruder) =
        rumqttc::Client::new(rumqttc::MqttOptions::new("upsbridge_hall", "127.0.0.1", broker.port), 1);
    intruder.iter().next().unwrap().unwrap();
    watcher.wait_json("upsbridge/hall/result", is_refusal);
    watcher.wait("upsbridge/hall/availability", "online");
    watcher.publish("upsbridge/hall/command/cancel_battery_test", "PRESS", false);
    ups.wait_for_line("got cancel_battery_test");
    assert!(!ups.log().contains("got shutdown"));
}

#[test]
fn a_missing_port_and_an_absent_broker_are_each_said_once_and_outlived() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("ups").to_string_lossy().into_owned();
    let (port, url) = {
        let broker = Broker::start();
        (broker.port, broker.url())
    };
    let bridge = bridge(&link, "invt", &url, &[]);
    bridge.wait_for_line("does not exist; plug the adapter in");
    bridge.wait_for_line("connection refused; check that the broker runs");
    // Retry, because `health` also asks the other tests' bridges, and one of those may be exiting.
    wait_for(|| "health with the cable unplugged".into(), || (run(&["health"]).code == 0).then_some(()));

    let broker = Broker::start_at(port);
    let watcher = broker.watch();
    watcher.wait_json("upsbridge/hall/link", |link| link["cause"] == "port" && link["port_errors"].as_u64() > Some(2));
    assert_eq!(
        (bridge.log().matches("does not exist").count(), bridge.log().matches("connection refused").count()),
        (1, 1)
    );
    for _ in 0..2 {
        let (mut ups, _) = simulate("invt", &["--link", &link]);
        watcher.wait("upsbridge/hall/availability", "online");
        watcher.wait("upsbridge/hall/module/4/availability", "online");
        ups.stop(Signal::TERM);
        watcher.wait("upsbridge/hall/availability", "offline");
    }
}

#[test]
fn read_works_for_every_family_and_every_way_to_it() {
    for (mapping, listen, mode, modules) in [
        ("east-3phase", None, "rtu", 0),
        ("invt", None, "ascii", 4),
        ("invt", Some("raw://127.0.0.1:0"), "ascii", 4),
        ("kehua-mr", Some("raw://127.0.0.1:0"), "rtu", 4),
        ("huawei-ups5000", Some("tcp://127.0.0.1:0"), "rtu", 0),
    ] {
        let listen: Vec<&str> = listen.into_iter().flat_map(|listen| ["--listen", listen]).collect();
        let (_ups, device) = simulate(mapping, &[&listen[..], &["--mode", mode, "--scene", "low_battery"]].concat());
        let ended =
            run(&["read", "--device", &device, "--mapping", mapping, "--mode", mode, "--timeout", "5s", "--json"]);
        assert_eq!((ended.code, ended.stderr.as_str()), (0, ""));
        let read: Json = serde_json::from_str(&ended.stdout).unwrap();
        assert_eq!(
            (&read["state"]["status"], &read["state"]["shutdown_needed"]),
            (&json!("on_battery"), &json!(true)),
            "{mapping}"
        );
        assert_eq!(read["modules"].as_object().unwrap().len(), modules);
        assert_eq!(read["state"][read["alarms"][0]["key"].as_str().unwrap()], true);
    }
}

#[test]
fn read_prints_a_table_or_says_why_it_cannot() {
    let (_ups, device) = simulate("east-3phase", &[]);
    let table = run(&["read", "--device", &device, "--mapping", "east-3phase", "--timeout", "5s", "--log", "trace"]);
    assert!(
        table.stdout.lines().any(|line| line.contains("Input voltage L1") && line.contains("230.1 V")),
        "{table:?}"
    );
    assert!(table.stderr.contains("sent     01 04 00"), "{table:?}");
    for (flags, code, words) in [
        (["--device", &device, "--mapping", "invt", "--timeout", "5s"], 1, "fails the identity check of `invt`"),
        (["--device", &device, "--mapping", "east-3phase", "--unit", "9"], 1, "no reply from unit 9"),
        (["--device", "/dev/no-such-port", "--mapping", "invt", "--unit", "1"], 1, "does not exist"),
        (["--device", &device, "--mapping", "eats", "--unit", "1"], 2, "delta (experimental), east-3phase, east-ea900"),
        (["--device", &device, "--mapping", "invt", "--unit", "0"], 2, "from 1 to 255"),
    ] {
        let ended = run(&[&["read"], &flags[..]].concat());
        assert!(ended.code == code && ended.stdout.is_empty() && ended.stderr.contains(words), "{ended:?}");
    }
}

#[test]
fn forget_clears_one_ups_and_no_other() {
    let (broker, (_ups, device)) = (Broker::start(), simulate("kehua-mr", &[]));
    let watcher = broker.watch();
    watcher.publish("upsbridge/hall_2/availability", "online", true);
    let mut bridge = bridge(&device, "kehua-mr", &broker.url(), &[]);
    watcher.wait("upsbridge/hall/module/1/availability", "online");
    bridge.stop(Signal::TERM);
    assert_eq!(run(&["forget", "hall", "--mqtt", &broker.url()]).code, 0);
    let left: Vec<String> =
        broker.watch().seen().into_iter().map(|(topic, _)| topic).filter(|topic| topic.contains('/')).collect();
    assert_eq!(left, ["upsbridge/hall_2/availability"]);
}

#[test]
fn the_demo_says_where_to_connect_loses_the_mains_and_stops_and_wakes_its_servers() {
    let mut demo = Running::start(&mut upsbridge(&["demo"]));
    demo.wait_for_line("mosquitto_sub -h 127.0.0.1");
    wait_for(
        || demo.stdout(),
        || {
            demo.stdout()
                .lines()
                .any(|line| line.contains("state/status") && line.ends_with("on_battery"))
                .then_some(())
        },
    );
    assert!(demo.stdout().contains(" battery_test, ok, ") && !demo.stdout().contains("rejected"), "{}", demo.stdout());
    demo.wait_for_line("server_back, demo-web");
    let printed = demo.stdout();
    let events = printed.lines().filter_map(|line| Some(line.split_once(" server_")?.1));
    let events: Vec<String> = events.map(|event| event.split(", ").take(2).collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(
        events.join(", ").replace("demo-", ""),
        "stopping web, stopping db, stopping nas, waking nas, back nas, waking db, back db, waking web, back web"
    );
    assert_eq!(demo.stop(Signal::INT), Some(0));
}

#[test]
fn the_catalogue_is_listed_and_shown() {
    let list = run(&["mapping", "list"]).stdout;
    assert!(list.lines().any(|line| line.starts_with("invt ") && !line.contains("experimental")), "{list}");
    assert!(list.lines().any(|line| line.starts_with("delta ") && line.contains("(experimental)")), "{list}");
    // The folder also holds the vocabulary, which makes up for the list's heading.
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/mappings")).unwrap();
    assert_eq!(list.lines().count(), files.filter(|file| file.as_ref().unwrap().path().is_file()).count());
    let shown = run(&["mapping", "show", "east-3phase"]).stdout;
    let row = shown.lines().find(|line| line.contains("output_power_l1")).unwrap();
    assert!(row.split_whitespace().eq("output_power_l1 input 35 x100 W Output power L1".split(' ')), "{row}");
}

#[test]
fn the_last_outage_outlasts_a_restart_and_forget_clears_it() {
    const OUTAGE: &str = "upsbridge/hall/outage";
    let (broker, (mut ups, device)) = (Broker::start(), simulate("east-3phase", &[]));
    let (watcher, start) = (broker.watch(), || bridge(&device, "east-3phase", &broker.url(), &["--http", "0"]));
    let mut running = start();
    watcher.wait("upsbridge/hall/availability", "online");
    ups.tell("outage");
    let begun = watcher.wait_json(OUTAGE, |outage| outage["end"].is_null() && outage["start_charge"].is_number());
    running.stop(Signal::KILL);

    ups.tell("low_battery");
    let mut running = start();
    watcher.wait_json(OUTAGE, |outage| outage["lowest_charge"].as_f64().is_some_and(|charge| charge < 20.0));
    ups.tell("normal");
    let ended = watcher.wait_json(OUTAGE, |outage| outage["end"].is_string());
    assert_eq!((&ended["start"], &ended["start_charge"]), (&begun["start"], &begun["start_charge"]));
    running.stop(Signal::TERM);

    let mut running = start();
    let page = crate::http::address_in(&running.wait_for_line("serving the page"));
    let shown = || serde_json::from_str::<Json>(&crate::http::request(&page, "GET /api/ups/hall", "").body).unwrap();
    wait_for(|| format!("{ended} in {}", shown()), || (shown()["outage"] == ended).then_some(()));
    running.stop(Signal::TERM);
    assert_eq!(run(&["forget", "hall", "--mqtt", &broker.url()]).code, 0);
    watcher.wait(OUTAGE, "");
}
