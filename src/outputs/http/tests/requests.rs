//! Timeouts, limits and access checks, over a pipe.

use std::sync::Arc;

use axum::Router;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

use super::Source;
use crate::config;
use crate::outputs::http::routes::router;
use crate::outputs::http::server;
use crate::outputs::http::state::ServerState;
use crate::testing::secs;
use crate::text::parse_yaml;
use crate::ups::Moment;

fn configured(source: &Source, keys: &str) -> Arc<ServerState> {
    let settings = config::http::settings(
        &parse_yaml("test", &format!("{{{keys}}}")).unwrap(),
        &Default::default(),
        &mut Vec::new(),
    )
    .unwrap();
    Arc::new(ServerState {
        settings,
        upss: vec![source.handle.clone()],
        bridge: crate::handle::BridgeHandle::new(crate::handle::ServersHandle::new().0),
    })
}

fn new_app(source: &Source) -> (watch::Sender<Arc<ServerState>>, Router) {
    let (sender, states) = watch::channel(configured(source, "hosts: test"));
    (sender, router(states))
}

/// Sends `request` over a pipe whose buffer is smaller than any page.
async fn send(app: &Router, request: &str) -> (DuplexStream, JoinHandle<()>) {
    let (mut client, server) = duplex(1024);
    let connection = tokio::spawn(server::serve_connection(server, [192, 0, 2, 1].into(), app.clone()));
    client.write_all(request.as_bytes()).await.unwrap();
    (client, connection)
}

async fn get(app: &Router, path: &str) -> (u16, DuplexStream, JoinHandle<()>) {
    let (mut client, connection) = send(app, &format!("GET {path} HTTP/1.1\r\nhost: test\r\n\r\n")).await;
    let mut start = [0; 12];
    client.read_exact(&mut start).await.unwrap();
    (str::from_utf8(&start[9..]).unwrap().parse().unwrap(), client, connection)
}

#[tokio::test(start_paused = true)]
async fn a_stalled_client_delays_nobody_and_is_dropped() {
    let (_states, app) = new_app(&Source::new("east-3phase", "", None));
    let started = Instant::now();
    let (_, _not_reading, not_reading) = get(&app, "/page/feed").await;
    let (_not_sending, not_sending) = send(&app, "GET / HT").await;
    assert_eq!(get(&app, "/api/ups").await.0, 200);
    assert_eq!(started.elapsed(), secs(0));

    timeout(secs(11), not_sending).await.unwrap().unwrap();
    assert!(!not_reading.is_finished());
    timeout(secs(11), not_reading).await.unwrap().unwrap();
}

#[tokio::test]
async fn healthz_fails_when_the_polling_has_stalled() {
    let source = Source::new("east-3phase", "", None);
    let (_states, app) = new_app(&source);
    for (age, status) in [(0, 200), (25, 503)] {
        let taken = Moment { instant: std::time::Instant::now() - secs(age), ..source.rig.now };
        let snapshot = crate::ups::Snapshot { taken, ..(*source.handle.snapshot()).clone() };
        source.bus.publish(snapshot, &source.handle.settings);
        assert_eq!(get(&app, "/healthz").await.0, status);
    }
}

#[tokio::test(start_paused = true)]
async fn new_settings_hold_for_connections_from_before() {
    let source = Source::new("east-3phase", "", None);
    for (keys, status) in [("password: new", "401"), ("allow: 192.0.2.2", "403"), ("hosts: ups.lan", "403")] {
        let (states, app) = new_app(&source);
        let (mut client, _) = send(&app, "HEAD / HTTP/1.1\r\nhost: test\r\n\r\n").await;
        let mut head = [0; 1024];
        assert!(client.read(&mut head).await.unwrap() > 0 && head.starts_with(b"HTTP/1.1 200"));

        states.send_replace(configured(&source, keys));
        client.write_all(b"HEAD / HTTP/1.1\r\nhost: test\r\n\r\n").await.unwrap();
        assert!(client.read(&mut head).await.unwrap() > 0 && &head[9..12] == status.as_bytes(), "{keys}");
    }
}

#[tokio::test]
async fn an_unusable_password_opens_nothing_but_the_health_check() {
    let source = Source::new("east-3phase", "", None);
    let (states, app) = new_app(&source);
    // `me:${PW}` in Base64.
    let request = "GET /api/ups HTTP/1.1\r\nhost: localhost\r\nauthorization: Basic bWU6JHtQV30=\r\n\r\n";
    for (keys, status) in [
        ("password: ", "403"),
        ("password_file: ", "403"),
        ("password: '${PW}'", "403"),
        ("password_file: /no/such/file", "503"),
    ] {
        states.send_replace(configured(&source, keys));
        let (mut client, _) = send(&app, request).await;
        let mut start = [0; 12];
        client.read_exact(&mut start).await.unwrap();
        assert_eq!(&start[9..], status.as_bytes(), "{keys}");
        assert_eq!(get(&app, "/healthz").await.0, 200);
    }
}
