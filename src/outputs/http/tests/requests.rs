//! What becomes of clients that are slow or many.

use std::sync::Arc;

use axum::Router;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

use super::Source;
use crate::outputs::http::routes::{MAX_FEEDS, router};
use crate::outputs::http::server;
use crate::testing::secs;
use crate::ups::Moment;

fn site(source: &Source) -> Router {
    router(vec![source.handle.clone()], Arc::new([source.history()]), None)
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
        let taken = Moment { instant: std::time::Instant::now() - secs(age), ..source.rig.now };
        source.snapshots.send_modify(|snapshot| Arc::make_mut(snapshot).taken = taken);
        assert_eq!(get(&site, "/healthz").await.0, status);
    }
}
