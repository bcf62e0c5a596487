//! What becomes of clients that are slow or many.

use std::sync::Arc;

use axum::Router;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

use super::Source;
use crate::config;
use crate::outputs::http::routes::{MAX_FEEDS, router};
use crate::outputs::http::server;
use crate::outputs::http::site::Site;
use crate::testing::secs;
use crate::text::parse_yaml;
use crate::ups::Moment;

fn configured(source: &Source, keys: &str) -> Arc<Site> {
    let settings = config::http::settings(
        &parse_yaml("test", &format!("{{{keys}}}")).unwrap(),
        &Default::default(),
        &mut Vec::new(),
    )
    .unwrap();
    Arc::new(Site::new(settings, std::slice::from_ref(&source.handle), None))
}

fn site(source: &Source) -> (watch::Sender<Arc<Site>>, Router) {
    let (sender, sites) = watch::channel(configured(source, "hosts: test"));
    (sender, router(sites))
}

/// Over a pipe that holds less than any page.
async fn send(site: &Router, request: &str) -> (DuplexStream, JoinHandle<()>) {
    let (mut client, server) = duplex(1024);
    let connection = tokio::spawn(server::converse(server, [192, 0, 2, 1].into(), site.clone()));
    client.write_all(request.as_bytes()).await.unwrap();
    (client, connection)
}

async fn get(site: &Router, path: &str) -> (u16, DuplexStream, JoinHandle<()>) {
    let (mut client, connection) = send(site, &format!("GET {path} HTTP/1.1\r\nhost: test\r\n\r\n")).await;
    let mut start = [0; 12];
    client.read_exact(&mut start).await.unwrap();
    (str::from_utf8(&start[9..]).unwrap().parse().unwrap(), client, connection)
}

#[tokio::test(start_paused = true)]
async fn a_stalled_client_delays_nobody_and_is_dropped() {
    let (_sites, site) = site(&Source::new("east-3phase", "", None));
    let started = Instant::now();
    let (_, _deaf, deaf) = get(&site, "/page/feed").await;
    let (_mute, mute) = send(&site, "GET / HT").await;
    assert_eq!(get(&site, "/api/ups").await.0, 200);
    assert_eq!(started.elapsed(), secs(0));

    timeout(secs(11), mute).await.unwrap().unwrap();
    assert!(!deaf.is_finished());
    timeout(secs(11), deaf).await.unwrap().unwrap();
}

#[tokio::test(start_paused = true)]
async fn open_pages_are_bounded_and_leave_room_for_a_scraper() {
    let (_sites, site) = site(&Source::new("east-3phase", "", None));
    let mut pages = Vec::new();
    for _ in 0..MAX_FEEDS {
        pages.push(get(&site, "/page/feed").await);
    }
    assert!(pages.iter().all(|(status, ..)| *status == 200));
    assert_eq!(get(&site, "/page/feed").await.0, 503);
    assert_eq!(get(&site, "/metrics").await.0, 200);

    let (_, client, connection) = pages.pop().unwrap();
    drop(client);
    connection.await.unwrap();
    assert_eq!(get(&site, "/page/feed").await.0, 200);
}

#[tokio::test]
async fn healthz_fails_when_the_polling_has_stalled() {
    let source = Source::new("east-3phase", "", None);
    let (_sites, site) = site(&source);
    for (age, status) in [(0, 200), (25, 503)] {
        let taken = Moment { instant: std::time::Instant::now() - secs(age), ..source.rig.now };
        let snapshot = crate::ups::Snapshot { taken, ..(*source.handle.snapshot()).clone() };
        source.bus.publish(snapshot, &source.handle.settings);
        assert_eq!(get(&site, "/healthz").await.0, status);
    }
}

#[tokio::test(start_paused = true)]
async fn new_settings_hold_for_connections_from_before_and_end_open_pages() {
    let source = Source::new("east-3phase", "", None);
    for (keys, status) in [("password: new", "401"), ("allow: 192.0.2.2", "403"), ("hosts: ups.lan", "403")] {
        let (sites, site) = site(&source);
        let (_, mut page, _) = get(&site, "/page/feed").await;
        let (mut client, _) = send(&site, "HEAD / HTTP/1.1\r\nhost: test\r\n\r\n").await;
        let mut head = [0; 1024];
        assert!(client.read(&mut head).await.unwrap() > 0 && head.starts_with(b"HTTP/1.1 200"));

        sites.send_replace(configured(&source, keys));
        client.write_all(b"HEAD / HTTP/1.1\r\nhost: test\r\n\r\n").await.unwrap();
        assert!(client.read(&mut head).await.unwrap() > 0 && &head[9..12] == status.as_bytes(), "{keys}");
        timeout(secs(60), page.read_to_end(&mut Vec::new())).await.unwrap().unwrap();
    }
}

#[tokio::test]
async fn a_slip_in_the_password_opens_nothing_but_the_health_check() {
    let source = Source::new("east-3phase", "", None);
    let (sites, site) = site(&source);
    // `me:${PW}` in Base64.
    let request = "GET /api/ups HTTP/1.1\r\nhost: localhost\r\nauthorization: Basic bWU6JHtQV30=\r\n\r\n";
    for (keys, status) in [
        ("password: ", "403"),
        ("password_file: ", "403"),
        ("password: '${PW}'", "403"),
        ("password_file: /no/such/file", "503"),
    ] {
        sites.send_replace(configured(&source, keys));
        let (mut client, _) = send(&site, request).await;
        let mut start = [0; 12];
        client.read_exact(&mut start).await.unwrap();
        assert_eq!(&start[9..], status.as_bytes(), "{keys}");
        assert_eq!(get(&site, "/healthz").await.0, 200);
    }
}
