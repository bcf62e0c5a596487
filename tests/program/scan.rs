//! `scan` against the simulator. The order of the search is tested beside its code, since a pty has no baud rate.

use std::net::TcpListener;

use rustix::process::Signal;

use crate::support::{Running, run, simulate, upsbridge};

fn scan(device: &str, more: &[&str]) -> crate::support::Ended {
    run(&[&["scan", "--device", device, "--timeout", "5s"], more].concat())
}

#[test]
fn what_scan_prints_passes_check_on_every_kind_of_device() {
    let folder = tempfile::tempdir().unwrap();
    let (link, file) = (folder.path().join("port: #1 \"left\""), folder.path().join("upsbridge.yaml"));
    for (mapping, place) in [
        ("invt", ["--link", link.to_str().unwrap()]),
        ("east-3phase", ["--listen", "raw://127.0.0.1:0"]),
        ("kehua-mr", ["--listen", "tcp://127.0.0.1:0"]),
        ("huawei-ups5000", ["--address-base", "0"]),
    ] {
        let (_simulator, device) = simulate(mapping, &[&place[..], &["--scene", "outage"]].concat());
        let device = if place[0] == "--link" { place[1] } else { &device };
        let scanned = scan(device, &[]);
        assert_eq!(scanned.code, 0, "{scanned:?}");
        std::fs::write(&file, &scanned.stdout).unwrap();
        let checked = run(&["check", "--config", file.to_str().unwrap()]);
        assert!(checked.stdout.contains(mapping) && checked.stdout.contains(device), "{scanned:?} {checked:?}");
    }
}

#[test]
fn scan_and_then_run_is_all_that_it_takes() {
    let (_simulator, device) = simulate("invt", &["--unit", "9", "--mode", "ascii"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, scan(&device, &["--unit", "9", "--mode", "ASCII"]).stdout).unwrap();
    let broker = crate::broker::Broker::start();
    let _bridge = Running::start(upsbridge(&["run", "--mqtt", &broker.url(), "--config"]).arg(file.path()));
    broker.watch().wait("upsbridge/ups/state/status", "online");
}

#[test]
fn several_devices_give_one_configuration_with_distinct_ids() {
    let simulators = ["invt", "riello", "invt"].map(|mapping| simulate(mapping, &[]));
    let [first, second, third] = simulators.each_ref().map(|(_, device)| device.as_str());
    let scanned = scan(first, &["--device", second, "--device", third, "--device", first]);
    assert_eq!(scanned.code, 0, "{scanned:?}");
    let ids: Vec<&str> = scanned.stdout.lines().filter_map(|line| line.strip_prefix("  - id: ")).collect();
    assert_eq!(ids, ["ups1", "ups2", "ups3"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &scanned.stdout).unwrap();
    assert_eq!(run(&["check", "--config", file.path().to_str().unwrap()]).code, 0);
}

#[test]
fn setup_without_a_terminal_points_to_scan() {
    let ended = run(&["setup"]);
    assert!(ended.code == 2 && ended.stderr.contains("needs a terminal"), "{ended:?}");
    assert!(ended.stderr.contains("upsbridge scan --device"), "{ended:?}");
}

#[test]
fn a_doubt_prints_no_configuration() {
    let (_simulator, device) = simulate("invt", &[]);
    let twin = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&twin, "{format: 1, extends: invt, name: twin}").unwrap();
    let both = format!("invt,{}", twin.path().display());
    for (mappings, expected) in [(both.as_str(), "`invt` and `twin`"), ("huawei-ups5000", "matches no mapping")] {
        let scanned = scan(&device, &["--unit", "1", "--mapping", mappings]);
        assert!(scanned.code == 1 && scanned.stdout.is_empty() && scanned.stderr.contains(expected), "{scanned:?}");
    }
}

#[test]
fn ctrl_c_stops_with_what_it_has() {
    let (_simulator, device) = simulate("invt", &[]);
    let mut scan = Running::start(&mut upsbridge(&["scan", "--all", "--timeout", "5s", "--device", &device]));
    scan.wait_for_line("Searching wider");
    assert_eq!(scan.stop(Signal::INT), Some(0));
    scan.wait_for_line("mapping: invt");

    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let device = format!("raw://{}", mute.local_addr().unwrap());
    let mut scan = Running::start(&mut upsbridge(&["scan", "--device", &device]));
    scan.wait_for_line("Searching wider");
    assert_eq!(scan.stop(Signal::INT), Some(1));
    assert!(scan.wait_for_line("error: found no UPS").contains("silence"));
}

#[test]
fn a_wrong_call_names_its_fix() {
    for (args, code, expected) in [
        (&["scan"][..], 2, "--device"),
        (&["scan", "--device", "/no/such/port"], 1, "does not exist"),
        (&["scan", "--device", "/no/such/port", "--unit", "0-3"], 2, "from 1 to 255"),
        (&["scan", "--device", "/no/such/port", "--mode", "rtu", "--data-bits", "7"], 2, "RTU needs 8"),
    ] {
        let ended = run(args);
        assert!(ended.code == code && ended.stdout.is_empty() && ended.stderr.contains(expected), "{ended:?}");
    }
}
