//! The HTTP server of a running bridge, over real sockets.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value as Json;

use crate::nut::Client;
use crate::support::{Running, simulate, upsbridge, wait_for};

struct Site {
    simulator: Running,
    bridge: Running,
    address: String,
    _folder: tempfile::TempDir,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub head: String,
    pub body: String,
}

pub fn address_in(line: &str) -> String {
    line.split_once("http://").unwrap().1.trim_end_matches('/').into()
}

/// HTTP/1.0 keeps the body in one piece.
pub fn request(address: &str, start: &str, rest: &str) -> Answer {
    let mut stream = TcpStream::connect(address).unwrap();
    let mut text = Vec::new();
    // After a refusal, the server may reset the connection once it has replied.
    let _reset = stream.write_all(format!("{start} HTTP/1.0\r\n{rest}\r\n").as_bytes());
    let _reset = stream.read_to_end(&mut text);
    let text = String::from_utf8(text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    Answer { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
}

impl Site {
    fn start(http_keys: &str) -> Self {
        let (simulator, device) = simulate("east-3phase", &[]);
        let folder = tempfile::tempdir().unwrap();
        let config = folder.path().join("config.yaml");
        let ups = format!("{{id: hall, device: {device}, mapping: east-3phase, timeout: 2s}}");
        std::fs::write(&config, format!("http: {{listen: 0, {http_keys}}}\nups: [{ups}]\n")).unwrap();
        let bridge = Running::start(upsbridge(&["run", "--log", "debug", "--config"]).arg(config));
        let address = address_in(&bridge.wait_for_line("serving the page"));
        Self { simulator, bridge, address, _folder: folder }
    }

    fn get(&self, path: &str) -> Answer {
        request(&self.address, &format!("GET {path}"), "")
    }

    fn wait_for_ups(&self, pointer: &str, value: &str) -> Json {
        let look = || serde_json::from_str::<Json>(&self.get("/api/ups/hall").body).unwrap();
        wait_for(
            || format!("{value} in {}", look()),
            || Some(look()).filter(|ups| ups.pointer(pointer).unwrap() == value),
        )
    }
}

#[test]
fn the_api_and_the_metrics_follow_the_ups() {
    let mut site = Site::start("");
    site.wait_for_ups("/state/status", "online");
    site.simulator.tell("outage");
    site.wait_for_ups("/state/status", "on_battery");
    let all: Json = serde_json::from_str(&site.get("/api/ups").body).unwrap();
    assert_eq!((all.as_array().unwrap().len(), &all[0]["state"]["mains_failure"]), (1, &Json::Bool(true)));
    assert!(site.get("/metrics").body.contains("upsbridge_on_battery{ups=\"hall\"} 1"));

    let metrics = site.get("/metrics").body;
    assert!(
        metrics.contains("# TYPE upsbridge_output_energy_joules_total counter") && !metrics.contains("On battery"),
        "{metrics}"
    );

    site.simulator.tell("silent");
    let offline = site.wait_for_ups("/availability", "offline");
    assert!(
        offline["state"]
            .as_object()
            .unwrap()
            .values()
            .all(|value| value.is_null() || value == "No contact with the UPS, last seen on battery")
    );
    assert!(offline["outage"]["start"].is_string() && offline["outage"]["end"].is_null());
    assert!(offline["link"]["reason"].as_str().unwrap().contains("check the wiring"));
    assert!(!site.get("/metrics").body.contains("upsbridge_battery_"));
    // As for `upsbridge health`, a silent UPS is no reason to restart the bridge.
    assert_eq!(site.get("/healthz").body, "ok\n");
}

#[test]
fn wrong_requests_get_a_clear_refusal() {
    let site = Site::start("");
    let long = format!("cookie: {}\r\n", "x".repeat(40_000));
    for (start, rest, status, words) in [
        ("POST /api/ups/hall", "", 405, "only reads"),
        ("DELETE /", "", 405, "only reads"),
        ("GET /api/ups", "content-length: 2\r\n\r\n", 413, "without one"),
        ("GET /api/ups/attic", "", 404, "`attic`"),
        ("GET /page/types.d.ts", "", 404, "no such page"),
        ("GET /", &long, 431, ""),
    ] {
        let answer = request(&site.address, start, rest);
        assert!(answer.status == status && answer.body.contains(words), "{start}: {answer:?}");
    }
    let page = request(&site.address, "HEAD /", "");
    assert!(page.head.contains("content-security-policy: default-src 'none'") && page.body.is_empty(), "{page:?}");
}

#[test]
fn a_password_guards_all_but_healthz() {
    let site = Site::start("password: 'pä:ss word'");
    let login =
        |password: &str| format!("authorization: Basic {}\r\n", BASE64_STANDARD.encode(format!("me:{password}")));
    for path in ["/", "/page/main.js", "/page/feed", "/api/ups", "/api/ups/hall", "/metrics"] {
        let refused = site.get(path);
        assert!(refused.status == 401 && refused.head.contains("www-authenticate: Basic"), "{path}: {refused:?}");
        assert_eq!(request(&site.address, &format!("HEAD {path}"), &login("pä:ss word")).status, 200, "{path}");
    }
    assert_eq!(request(&site.address, "GET /", &login("pä:ss")).status, 401);
    assert_eq!(site.get("/healthz").status, 200);
    assert!(!site.bridge.log().contains("pä:ss"));
}

#[test]
fn only_allowed_clients_are_answered() {
    assert_eq!(Site::start("allow: [192.0.2.1, 127.0.0.0/8]").get("/").status, 200);
    let refused = Site::start("allow: 192.0.2.1").get("/");
    assert!(refused.status == 403 && refused.body.contains("127.0.0.1 is not allowed"), "{refused:?}");
}

#[test]
fn connections_are_bounded() {
    let site = Site::start("");
    let idle: Vec<_> = (0..64).map(|_| TcpStream::connect(&site.address).unwrap()).collect();
    let refused = site.get("/healthz");
    assert!(refused.status == 503 && refused.body.contains("64 connections"), "{refused:?}");
    drop(idle);
    wait_for(|| "room again".into(), || (site.get("/healthz").status == 200).then_some(()));
}

#[test]
fn a_page_that_can_not_listen_at_the_start_takes_nothing_else_down() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    for (page, advice) in [(&*taken, "stop the program that has the port"), ("192.0.2.1:8080", "has that address")] {
        let (_simulator, device) = simulate("invt", &[]);
        let flags = ["--id", "hall", "--timeout", "5s", "--mapping", "invt", "--nut", "0", "--device", &device];
        let bridge = Running::start(upsbridge(&["run", "--http", page]).args(flags));
        bridge.wait_for_line(advice);
        Client::connect(bridge.wait_for_line("serving NUT's").rsplit(' ').next().unwrap()).wait_for_status("OL");
    }
}

#[test]
fn with_hosts_it_answers_to_no_other_name() {
    let site = Site::start("hosts: [ups.lan]");
    let status = |start: &str, head: &str| request(&site.address, &format!("GET {start}"), head).status;
    for path in ["/", "/api/ups", "/metrics", "/healthz"] {
        let hosts = ["UPS.lan:8080", "localhost", &site.address, "evil.example:8080"];
        assert_eq!(hosts.map(|host| status(path, &format!("host: {host}\r\n"))), [200, 200, 200, 403], "{path}");
    }
    for (start, head) in [
        ("/page/feed", "host: evil.example\r\nx-forwarded-host: ups.lan\r\n"),
        ("http://evil.example/", "host: ups.lan\r\n"),
        ("/", "host: ups.lan\r\nhost: evil.example\r\n"),
        ("/", ""),
    ] {
        assert_eq!(status(start, head), 403, "{start} {head}");
    }
}

#[test]
fn with_no_password_it_answers_only_to_addresses_and_the_machines_own_names() {
    let site = Site::start("");
    let own = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let status =
        |host: &str| request(&site.address, "GET /api/ups", &format!("host: {host}\r\nx-ingress-path: /a\r\n")).status;
    assert_eq!(["localhost:80", "192.0.2.7", "[2001:db8::1]:8080", &own].map(status), [200; 4]);
    assert_eq!(["evil.example", &format!("{own}.evil.example")].map(status), [403; 2]);

    let login = format!("host: proxy.example\r\nauthorization: Basic {}\r\n", BASE64_STANDARD.encode("me:abc"));
    assert_eq!(request(&Site::start("password: abc").address, "GET /", &login).status, 200);
}

#[test]
fn the_demo_serves_the_page_where_it_says() {
    let demo = Running::start(&mut upsbridge(&["demo", "--http", "0"]));
    let address = address_in(&demo.wait_for_line("Page "));
    wait_for(|| format!("a server at {address}"), || TcpStream::connect(&address).ok());
    assert!(request(&address, "GET /", "").body.contains("<title>upsbridge</title>"));
}
