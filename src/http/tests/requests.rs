//! Settings, and what becomes of clients that are slow or many.

use std::path::Path;
use std::sync::Arc;

use axum::Router;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

use super::Source;
use crate::http::routes::{MAX_FEEDS, router};
use crate::http::{Settings, server};
use crate::moment::Moment;
use crate::rig::secs;
use crate::text::parse_yaml;

fn settings(yaml: &str) -> Result<Settings, String> {
    parse_yaml("test", yaml).and_then(|spec| Settings::new(spec, Path::new(""))).map_err(|error| error.to_string())
}

fn site(source: &Source) -> Router {
    router(vec![source.handle.clone()], Arc::new([source.recorder()]), None)
}

/// Over a pipe that holds less than any page.
async fn send(site: &Router, request: &str) -> (DuplexStream, JoinHandle<()>) {
    let (mut client, server) = duplex(1024);
    let connection = tokio::spawn(server::converse(server, site.clone()));
    client.write_all(request.as_bytes()).await.unwrap();
    (client, connection)
}

async fn get(site: &Router, path: &str) -> (u16, DuplexStream, JoinHandle<()>) {
    let (mut client, connection) = send(site, &format!("GET {path} HTTP/1.1\r\nhost: test\r\n\r\n")).await;
    let mut start = [0; 12];
    client.read_exact(&mut start).await.unwrap();
    (str::from_utf8(&start[9..]).unwrap().parse().unwrap(), client, connection)
}

#[test]
fn it_listens_on_loopback_unless_told_otherwise() {
    assert_eq!(settings("{}").unwrap().address.to_string(), "127.0.0.1:8080");
    assert_eq!(settings("listen: 9000").unwrap().address.to_string(), "127.0.0.1:9000");
}

#[test]
fn wrong_settings_are_refused_with_their_fix() {
    for (yaml, words) in [
        ("password: ''", "`password` is empty"),
        ("pasword: x", "`password`"),
        ("{password: x, password_file: y}", "not both"),
        ("allow: []", "lets nobody in"),
        ("allow: 10.0.0.0/33", "192.168.1.0/24"),
        ("allow: [office]", "not an address"),
    ] {
        let error = settings(yaml).err().unwrap();
        assert!(error.contains(words), "{yaml}: {error}");
    }
}

#[test]
fn a_network_holds_its_addresses_and_no_others() {
    for (network, client, is_inside) in [
        ("192.0.2.7", "192.0.2.7", true),
        ("192.0.2.7", "192.0.2.6", false),
        ("192.0.2.0/25", "::ffff:192.0.2.127", true),
        ("192.0.2.0/25", "192.0.2.128", false),
        ("0.0.0.0/0", "203.0.113.1", true),
        ("0.0.0.0/0", "::1", false),
        ("2001:db8::/32", "2001:db8:1::1", true),
    ] {
        let allow = settings(&format!("allow: '{network}'")).unwrap().allow.unwrap();
        assert_eq!(allow[0].contains(client.parse().unwrap()), is_inside, "{client} in {network}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_stalled_client_delays_nobody_and_is_dropped() {
    let site = site(&Source::new("east-3phase", "", None));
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
    let site = site(&Source::new("east-3phase", "", None));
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
    let site = site(&source);
    for (age, status) in [(0, 200), (25, 503)] {
        let taken = Moment { instant: std::time::Instant::now() - secs(age), ..Moment::now() };
        source.snapshots.send_modify(|snapshot| Arc::make_mut(snapshot).taken = taken);
        assert_eq!(get(&site, "/healthz").await.0, status);
    }
}
