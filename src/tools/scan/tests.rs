//! Tests of whole scans, against simulated UPSs on a fake port.

use std::collections::HashSet;
use std::sync::Arc;

use super::*;
use crate::config::RawConfig;
use crate::mapping::{Line, Mode, Parity, built_in_names};
use crate::modbus::{Exception, Framing, Request, Response};
use crate::testing::port::{Attached, FakePort, finish, simulated, without_exceptions};
use crate::testing::{self, Answering, built_in, ms, secs};
use crate::text::parse_yaml;
use crate::tools::simulator::{NORMAL, Options, SimulatedUps};
use crate::ups::{Device, UpsSettings};

struct Scanned {
    search: Search,
    findings: Findings,
}

impl Scanned {
    /// The printed configuration, as `check` sees it.
    #[track_caller]
    fn upss(&self) -> Vec<Arc<UpsSettings>> {
        let found = entries(&self.search, &self.findings, &self.search.device);
        assert!(!found.is_empty(), "nothing was found: {:?}", self.findings);
        let text = configuration(&found);
        let raw = RawConfig { spec: parse_yaml("scan", &text).unwrap(), ..RawConfig::empty() };
        raw.check().unwrap().upss
    }

    #[track_caller]
    fn ups(&self) -> (String, Line, u8) {
        let [ups] = self.upss().try_into().unwrap();
        (ups.mapping.name.clone(), ups.line, ups.unit)
    }

    /// The message that explains why no configuration was printed.
    fn diagnosis(&self) -> String {
        assert!(entries(&self.search, &self.findings, &self.search.device).is_empty());
        let reason = report::left_out_reasons(&self.search, &self.findings).pop();
        reason.unwrap_or_else(|| report::diagnose_no_reply(&self.search.device, &self.findings))
    }
}

fn families() -> Vec<Family> {
    built_in_names()
        .map(|name| Family { source: name.into(), settings: testing::config(&built_in(name), "") })
        .collect()
}

fn scan_for(families: Vec<Family>, port: &mut FakePort, limits: Limits) -> Scanned {
    let search = Search { families, limits, device: port.device.clone() };
    let mut findings = Findings::default();
    finish(search.run(&mut *port, &mut findings, |_| {})).unwrap();
    assert!(port.sent.iter().all(|sent| sent.unit != 0 && matches!(sent.request, Request::Read { .. })));
    Scanned { search, findings }
}

fn scan(port: &mut FakePort) -> Scanned {
    scan_for(families(), port, Limits::default())
}

fn healthy(name: &str) -> SimulatedUps {
    simulated(name, NORMAL, &Options::default())
}

fn at(baud: u32) -> Line {
    Line { baud, ..Line::default() }
}

#[test]
fn a_ups_on_its_defaults_is_found_in_5_s_in_every_scene() {
    for name in built_in_names() {
        let mapping = built_in(name);
        for (scene, &base) in
            healthy(name).scenes().flat_map(|scene| mapping.address_bases.iter().map(move |base| (scene, base)))
        {
            let ups = || simulated(name, scene, &Options { address_base: Some(base), ..Options::default() });
            let ports = [
                (FakePort::with(mapping.line, mapping.unit, ups()), 5),
                (FakePort::with(mapping.line, mapping.unit, without_exceptions(ups())), 10),
            ];
            for (mut port, limit) in ports {
                port.echoes = scene == "outage";
                let scanned = scan(&mut port);
                assert_eq!(scanned.ups(), (name.into(), mapping.line, mapping.unit), "{scene}");
                assert_eq!(scanned.upss()[0].address_bases(), [base]);
                assert!(port.elapsed < secs(limit), "{name}, {scene}: {:?}", port.elapsed);
            }
            let mut port = FakePort::with(mapping.line, mapping.unit, ups());
            port.device = "tcp://gateway".parse().unwrap();
            assert_eq!(scan(&mut port).ups().0, name);
            assert!(port.elapsed < secs(3), "{name}, {scene}, over TCP: {:?}", port.elapsed);
        }
    }
}

#[test]
fn a_fragile_ups_gets_only_the_reads_of_its_own_mapping() {
    let (name, requests) =
        ("huawei-ups2000", |port: &FakePort| port.sent.iter().map(|sent| sent.request.clone()).collect::<Vec<_>>());
    for scene in healthy(name).scenes() {
        let [mut plain, mut named] =
            [(); 2].map(|()| FakePort::with(at(9600), 1, simulated(name, scene, &Options::default())));
        assert_eq!(scan(&mut plain).ups().0, name);
        scan_for(
            families().into_iter().filter(|family| family.source == name).collect(),
            &mut named,
            Limits::default(),
        );
        assert_eq!(requests(&plain), requests(&named), "{scene}");
    }
}

#[test]
fn every_line_that_a_family_supports_is_found() {
    for name in built_in_names() {
        let mapping = built_in(name);
        let supported = &mapping.supported;
        for (&mode, data_bits) in supported.modes.iter().flat_map(|mode| [(mode, 8), (mode, 7)]) {
            for (&baud, &parity) in
                supported.bauds.iter().flat_map(|baud| supported.parities.iter().map(move |parity| (baud, parity)))
            {
                let line = Line { baud, mode, parity, data_bits, stop_bits: 1 };
                if mode == Mode::Ascii || data_bits == 8 {
                    let mut port = FakePort::with(line, 1, healthy(name));
                    assert_eq!(scan(&mut port).ups(), (name.into(), line, 1));
                    assert!(port.elapsed < secs(if line == at(baud) { 20 } else { 60 }), "{line}: {:?}", port.elapsed);
                }
            }
        }
    }
}

#[test]
fn other_units_are_found_and_flags_get_there_at_once() {
    for (name, line, unit) in [("kehua-mr", at(9600), 2), ("invt", at(19200), 7), ("east-3phase", at(2400), 247)] {
        let mut port = FakePort::with(line, unit, healthy(name));
        assert_eq!(scan(&mut port).ups(), (name.into(), line, unit));
        assert_eq!(
            scan(&mut FakePort::with(line, unit, without_exceptions(healthy(name)))).ups(),
            (name.into(), line, unit)
        );
    }
    let line = Line { parity: Parity::Odd, stop_bits: 2, ..at(38400) };
    let mut port = FakePort::with(line, 200, healthy("huawei-ups5000"));
    let limits = Limits {
        units: vec![199, 200],
        bauds: vec![38400],
        parities: vec![Parity::Odd],
        stop_bits: Some(2),
        ..Limits::default()
    };
    assert_eq!(scan_for(families(), &mut port, limits).ups(), ("huawei-ups5000".into(), line, 200));
    assert!(port.elapsed < secs(10) && port.sent.iter().all(|sent| sent.unit >= 199 && sent.line.baud == 38400));
}

#[test]
fn a_family_gets_its_inter_frame_delay_before_every_request_to_it() {
    for baud in built_in("kehua-mr").supported.bauds.clone() {
        for (unit, ignores_bad_reads) in [(1, false), (1, true), (3, true)] {
            let ups = healthy("kehua-mr");
            let mut port = if ignores_bad_reads {
                FakePort::with(at(baud), unit, without_exceptions(ups))
            } else {
                FakePort::with(at(baud), unit, ups)
            };
            assert_eq!(scan(&mut port).ups().0, "kehua-mr");
            let received = port.sent.iter().filter(|sent| sent.line == at(baud) && sent.unit == unit);
            let shortest = received.map(|sent| sent.after_quiet).min().unwrap();
            assert!(shortest >= at(baud).wire_time(200), "{baud}: {shortest:?}");
        }
    }
}

#[test]
fn a_slow_ups_is_found_and_gets_a_longer_timeout() {
    for name in built_in_names() {
        for (delay, unit) in [(450, 1), (700, 1), (1300, 1), (900, 40)] {
            let line = built_in(name).line;
            let mut port = FakePort::with(line, unit, healthy(name));
            port.delay = ms(delay);
            let scanned = scan(&mut port);
            assert_eq!(scanned.ups(), (name.into(), line, unit), "{delay}");
            assert!(scanned.upss()[0].timeout > ms(delay + 50), "{name}, {delay}");
        }
    }
}

#[test]
fn a_family_that_is_named_alone_gets_its_own_timeout() {
    let mut port = FakePort::with(at(9600), 1, healthy("huawei-ups2000"));
    port.delay = ms(1200);
    let only = families().into_iter().filter(|family| family.source == "huawei-ups2000").collect();
    let limits = Limits { units: vec![1], bauds: vec![9600], ..Limits::default() };
    assert_eq!(scan_for(only, &mut port, limits).ups().0, "huawei-ups2000");
}

#[test]
fn one_lost_or_damaged_reply_changes_nothing() {
    for name in built_in_names() {
        for (damaged, kept) in (0..16).flat_map(|damaged| [(damaged, 0), (damaged, 4)]) {
            let line = built_in(name).line;
            let mut port = FakePort::with(line, 1, healthy(name));
            let mut replies = 0;
            port.distort = Box::new(move |mut reply| {
                replies += usize::from(!reply.is_empty());
                reply.truncate(if replies == damaged + 1 { kept } else { usize::MAX });
                reply
            });
            assert_eq!(scan(&mut port).ups(), (name.into(), line, 1), "reply {damaged} cut to {kept}");
        }
    }
}

#[test]
fn a_family_that_drops_one_request_in_ten_is_found_all_the_same() {
    for seed in 0..200 {
        let (mut port, mut rng) =
            (FakePort::with(at(9600), 1, healthy("east-ea900-small")), fastrand::Rng::with_seed(seed));
        port.distort = Box::new(move |reply| if rng.u8(..10) == 0 { Vec::new() } else { reply });
        assert_eq!(scan(&mut port).ups().0, "east-ea900-small", "seed {seed}");
    }
}

#[test]
fn silence_echo_noise_and_another_master_are_told_apart() {
    let diagnosis = |echoes, bytes: Vec<u8>| {
        let mut port = FakePort::empty();
        (port.echoes, port.distort) = (echoes, Box::new(move |_| bytes.clone()));
        let diagnosis = scan(&mut port).diagnosis();
        assert!(port.elapsed < secs(15 * 60), "{diagnosis}: {:?}", port.elapsed);
        diagnosis
    };
    let silence = diagnosis(false, vec![]);
    assert!(silence.starts_with("silence") && silence.contains("swap A and B"), "{silence}");
    assert!(diagnosis(false, vec![0]).starts_with("silence"));
    assert!(diagnosis(true, vec![]).starts_with("only an echo"));
    assert!(diagnosis(true, b"(230.0 230.0 229.8\r".to_vec()).starts_with("noise"));
    let foreign = Framing::Rtu.encode(&crate::modbus::Frame::new(250, vec![3, 2, 0, 7]));
    assert!(diagnosis(false, foreign).contains("other master"));
}

#[test]
fn an_unknown_device_is_reported_with_its_settings_and_a_ups_on_the_same_bus_is_found() {
    let zeros = |request: &Request| match request {
        Request::Read { count, .. } => Some(Response::Values(vec![0; usize::from(*count)])),
        _ => None,
    };
    let refusals = |_: &Request| Some(Response::Exception(Exception::ILLEGAL_FUNCTION));
    for mut port in [FakePort::with(at(38400), 1, Answering(zeros)), FakePort::with(at(38400), 1, Answering(refusals))]
    {
        let diagnosis = scan(&mut port).diagnosis();
        assert!(diagnosis.contains("matches no mapping") && diagnosis.contains("--unit 1 --baud 38400"), "{diagnosis}");
        assert!(built_in_names().all(|name| diagnosis.contains(name)), "{diagnosis}");
    }
    let mut port = FakePort::with(at(9600), 1, Answering(zeros));
    port.attached.push(Attached { line: at(9600), unit: 4, slave: Box::new(healthy("east-3phase")) });
    assert_eq!(scan(&mut port).ups(), ("east-3phase".into(), at(9600), 4));
}

#[test]
fn two_mappings_that_match_are_both_named_and_neither_is_chosen() {
    let mut families = families();
    let twin = testing::mapping("{format: 1, extends: invt, name: twin}");
    families.push(Family { source: "twin.yaml".into(), settings: testing::config(&twin, "") });
    let diagnosis =
        scan_for(families, &mut FakePort::with(at(9600), 1, healthy("invt")), Limits::default()).diagnosis();
    assert!(diagnosis.contains("several mappings: `invt` and `twin`"), "{diagnosis}");
}

#[test]
fn a_draft_with_no_identity_check_finds_the_line_but_only_with_a_reply() {
    let draft = || {
        let mapping = testing::mapping("{format: 1, points: {input_voltage_l1: {holding: 13, scale: 0.1}}}");
        vec![Family { source: "draft.yaml".into(), settings: testing::config(&mapping, "") }]
    };
    let scanned = scan_for(draft(), &mut FakePort::with(at(4800), 1, healthy("invt")), Limits::default());
    let headline = report::headline(&scanned.search, &scanned.findings.devices[0]);
    assert!(headline.contains("4800") && headline.contains("no identity check"), "{headline}");
    assert!(scan_for(draft(), &mut FakePort::empty(), Limits::default()).diagnosis().starts_with("silence"));
}

#[test]
fn all_the_upss_of_a_bus_share_one_configuration() {
    for device in ["/dev/test", "raw://server:4001", "tcp://server"] {
        let mut port = FakePort::with(at(9600), 1, healthy("invt"));
        port.device = device.parse().unwrap();
        port.attached.push(Attached { line: at(9600), unit: 30, slave: Box::new(healthy("east-3phase")) });
        let upss = scan_for(families(), &mut port, Limits { finds_all: true, ..Limits::default() }).upss();
        let found: Vec<_> = upss.iter().map(|ups| (ups.id.as_str(), ups.mapping.name.as_str())).collect();
        assert_eq!(found, [("ups1", "invt"), ("ups30", "east-3phase")]);
    }
}

#[test]
fn behind_a_server_only_the_mode_and_the_unit_are_searched() {
    let ascii = Line { mode: Mode::Ascii, ..at(9600) };
    for (device, line, unit) in
        [(Device::Raw("server:1".into()), ascii, 2), (Device::Tcp("ups:502".into()), at(9600), 255)]
    {
        let mut port = FakePort::with(line, unit, healthy("invt"));
        port.device = device;
        assert_eq!(scan(&mut port).ups(), ("invt".into(), line, unit));
        assert_eq!(port.sent.iter().map(|sent| (sent.line.baud, sent.line.parity)).collect::<HashSet<_>>().len(), 1);
    }
}

#[test]
fn a_quick_scan_finds_the_likely_settings_and_gives_up_within_25_s() {
    let quick = || Limits { is_quick: true, ..Limits::default() };
    for (line, unit) in [(at(19200), 1), (at(9600), 7)] {
        let mut port = FakePort::with(line, unit, healthy("invt"));
        assert_eq!(scan_for(families(), &mut port, quick()).ups(), ("invt".into(), line, unit));
    }
    let mut port = FakePort::empty();
    assert!(scan_for(families(), &mut port, quick()).diagnosis().starts_with("silence"));
    assert!(port.elapsed < secs(25), "{:?}", port.elapsed);
}

#[test]
fn a_baud_rate_that_the_adapter_lacks_is_left_out() {
    let mut port = FakePort::with(at(1200), 1, healthy("invt"));
    port.refused_baud = Some(19200);
    assert_eq!(scan(&mut port).ups(), ("invt".into(), at(1200), 1));
}
