//! The limits of one connection, over a pipe and with the clock paused.

use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};
use tokio::time::{Instant, sleep};

use super::*;
use crate::outputs::nut::listener::{Shared, serve_connection};

const LOGIN: &str = "USERNAME first\nPASSWORD one\nLOGIN hall\n";

/// Sends `pieces`, 20 s apart, and reads nothing. Gives the seconds until the server closed the connection.
async fn seconds_until_dropped(pieces: &[&str]) -> u64 {
    let config = testing::config(&testing::built_in(EAST), "id: hall");
    let server = RefCell::new(Server::new(settings(USERS, &[config]).unwrap(), &[HALL]));
    let bridge = crate::handle::BridgeHandle::new(crate::handle::ServersHandle::new().0);
    let shared = Rc::new(Shared { server, upss: RefCell::default(), bridge });
    let (mut client, stream) = duplex(1024);
    let start = Instant::now();
    let send = async {
        for piece in pieces {
            let _dropped_already = client.write_all(piece.as_bytes()).await;
            sleep(secs(20)).await;
        }
    };
    let serve = async {
        serve_connection(stream, Ipv4Addr::LOCALHOST.into(), &shared).await;
        start.elapsed().as_secs()
    };
    let ((), seconds) = tokio::join!(send, serve);

    let mut replies = String::new();
    client.read_to_string(&mut replies).await.unwrap();
    assert!(replies.starts_with("OK\nOK\nOK\n"), "{replies}");
    let mut server = shared.server.borrow_mut();
    let mut observer = server.connect(Ipv4Addr::LOCALHOST.into());
    let clients = server.answer(&mut observer, b"LIST CLIENT hall", start.into_std());
    assert!(matches!(clients, Answer::Text(text) if text.lines().count() == 2), "the login outlived its connection");
    seconds
}

#[tokio::test(start_paused = true)]
async fn a_client_that_is_idle_trickles_or_stops_reading_is_dropped_and_logged_out() {
    assert_eq!(seconds_until_dropped(&[LOGIN]).await, 70);
    assert_eq!(seconds_until_dropped(&[LOGIN, "VER\n", "VER\n"]).await, 110);
    assert_eq!(seconds_until_dropped(&[LOGIN, "V", "E", "R", " "]).await, 70);
    assert_eq!(seconds_until_dropped(&[LOGIN, &"HELP\n".repeat(100)]).await, 90);
}
