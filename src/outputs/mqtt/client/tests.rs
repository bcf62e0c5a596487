//! Tests the parts of the client that the model broker does not reach. The bytes follow the standard, not the crate.

use std::time::Instant;

use mqtt5_protocol::ReasonCode::*;

use super::inbound::{Inbound, Packet};
use super::{ConnectOptions, Connection, Failure, Negotiation, Version, reason_text};

fn connection() -> Connection {
    let options = ConnectOptions { client_id: "a".into(), will: None };
    Connection::new(&options, None, Negotiation::default().features(), Instant::now())
}

/// Returns the version that is kept, and the number of attempts. `broker` gets each attempt's number and version.
fn negotiate(
    negotiation: &mut Negotiation,
    broker: impl Fn(u32, Version) -> Option<Failure>,
) -> (Option<Version>, u32) {
    for attempt in 1..40 {
        let version = negotiation.features().version;
        match broker(attempt, version) {
            None if negotiation.accepted() => return (Some(version), attempt),
            Some(failure) if !negotiation.failed(&failure) => return (None, attempt),
            _ => {}
        }
    }
    panic!("it never ends")
}

#[test]
fn version_3_is_used_only_where_5_is_really_refused() {
    let old = |failure: fn() -> Failure| move |_, version| (version == Version::V5).then(failure);
    let fresh = Negotiation::default;
    assert_eq!(negotiate(&mut fresh(), old(|| Failure::Refused(UnsupportedProtocolVersion))), (Some(Version::V311), 2));
    assert_eq!(negotiate(&mut fresh(), old(|| Failure::Timeout)), (Some(Version::V311), 7));
    assert_eq!(negotiate(&mut fresh(), |_, _| Some(Failure::Closed)), (None, 3));
    assert_eq!(negotiate(&mut fresh(), |_, _| Some(Failure::Refused(NotAuthorized))), (None, 1));
    for reason in [Banned, ServerBusy, ConnectionRateExceeded, ServerMoved] {
        assert_eq!(negotiate(&mut fresh(), |_, _| Some(Failure::Refused(reason))), (None, 1));
    }
    for dropped in 1..=2 {
        let starting = |attempt, _| (attempt <= dropped).then_some(Failure::Closed);
        assert_eq!(negotiate(&mut fresh(), starting), (Some(Version::V5), dropped + 2));
    }

    let (negotiation, refuses) = (&mut fresh(), old(|| Failure::Refused(UnsupportedProtocolVersion)));
    let every_second_is_dead =
        |attempt, version| if attempt % 2 == 0 { Some(Failure::Timeout) } else { refuses(attempt, version) };
    assert_eq!(negotiate(negotiation, every_second_is_dead), (Some(Version::V311), 3));
    let upgraded = |attempt, _| (attempt == 1).then_some(Failure::Closed);
    assert_eq!(negotiate(negotiation, upgraded), (Some(Version::V5), 3));

    let limited = |attempt, version| (attempt > 10 || version == Version::V5).then_some(Failure::Closed);
    assert_eq!(negotiate(negotiation, limited).0, None);
    assert_eq!(negotiate(negotiation, limited), (Some(Version::V311), 2));

    let negotiation = &mut fresh();
    assert_eq!(negotiate(negotiation, old(|| Failure::Closed)), (Some(Version::V311), 11));
    assert_eq!(negotiate(negotiation, old(|| Failure::Closed)), (Some(Version::V311), 2));
    assert_eq!(negotiate(negotiation, |_, _| None), (Some(Version::V5), 1), "it was upgraded");
}

#[test]
fn a_balancer_with_dead_hosts_behind_it_costs_neither_version_5_nor_retain() {
    const HOSTS: u32 = 6;
    for (alive, is_old) in (1..1 << HOSTS).flat_map(|alive| [(alive, false), (alive, true)]) {
        let (mut negotiation, mut kept) = (Negotiation::default(), 0);
        for turn in 0..200 {
            let features = negotiation.features();
            if alive >> (turn % HOSTS) & 1 == 0 || (is_old && features.version == Version::V5) {
                negotiation.failed(&Failure::Closed);
            } else if negotiation.accepted() {
                assert!(
                    features.may_retain && (features.version == Version::V311) == is_old,
                    "{alive:06b}: {features:?}"
                );
                kept += 1;
            }
        }
        assert!(kept > 0 || is_old, "{alive:06b}");
    }
}

#[test]
fn a_version_3_connack_to_a_version_5_connect_means_version_3() {
    for code in [0, 1, 4, 5] {
        let mut connection = connection();
        connection.receive(&[0x20, 2, 0, code], Instant::now());
        assert!(matches!(connection.next_event(Instant::now()), Err(Failure::Refused(UnsupportedProtocolVersion))));
    }
    let mut connection = connection();
    connection.receive(b"HTTP/1.1 400", Instant::now());
    assert!(matches!(connection.next_event(Instant::now()), Err(Failure::Malformed(_))));
}

#[test]
fn packets_are_found_in_any_pieces_and_a_long_one_is_cut_short() {
    // A retained message of 3 MiB, one with an unknown property and a topic that is no UTF-8, and a refusal.
    let long = [&[0x31, 0x84, 0x80, 0xC0, 0x01, 0, 1, b'a', 0][..], &vec![b'x'; 3 << 20]].concat();
    let bytes = [&long[..], &[0x30, 7, 0, 1, 0xFF, 2, 0x7E, 0, b'5'], &[0x40, 3, 0, 9, 0x95]].concat();
    for size in [3, 4096, 100_001, bytes.len()] {
        let (mut inbound, mut packets) = (Inbound::default(), Vec::new());
        for piece in bytes.chunks(size) {
            inbound.push(piece);
            packets.extend(std::iter::from_fn(|| inbound.next(Version::V5).unwrap()));
        }
        let [Packet::Publish(long, None), Packet::Publish(odd, None), Packet::Ack(9, Some(PacketTooLarge))] =
            &packets[..]
        else {
            panic!("{} packets", packets.len())
        };
        assert!(
            long.is_retained && long.topic == "a" && long.full_size == Some(3 << 20) && long.payload.len() < 80_000
        );
        assert_eq!((odd.payload.as_slice(), odd.full_size), (&b"5"[..], None));
    }
}

#[test]
fn no_bytes_make_it_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let (mut connection, length) = (connection(), rng.u8(..12));
        let body: Vec<u8> = (0..length).map(|_| if rng.bool() { rng.u8(..4) } else { rng.u8(..) }).collect();
        let first: &[u8] = if rng.bool() { &[0x20, 3, 0, 0, 0, rng.u8(..)] } else { &[0x20] };
        connection.receive(&[first, &[length], &body].concat(), Instant::now());
        accepted += std::iter::from_fn(|| connection.next_event(Instant::now()).ok().flatten()).count().min(1);
    }
    assert!(accepted > 9000);
}

#[test]
fn a_reason_is_said_in_words() {
    assert_eq!([NotAuthorized, QoSNotSupported].map(reason_text), ["not authorized", "qos not supported"]);
    assert!(super::explain(&Failure::Refused(Banned), &crate::testing::broker("", "")).contains("has banned"));
}
