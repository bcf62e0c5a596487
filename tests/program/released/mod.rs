//! Checks that everything released keeps working. `tests/data/released/README.md` lists the evidence.

mod contract;
mod facts;
#[path = "../../data/released/modbus.rs"]
mod modbus;
mod site;

use serde_json::Value as Json;

use self::facts::Facts;
use crate::support::{run, simulate};

fn file(name: &str) -> String {
    format!("{}/tests/data/released/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// With `RECORD_RELEASE=FILE`, the test also writes all facts to that file, to replace the golden file.
#[test]
fn the_program_shows_all_that_the_release_did() {
    let released = contract::read(&file("contract.yaml"));
    let site = site::Site::start();
    let mut seen = Facts::default();
    site::observe_flags(&mut seen);
    // Modules are read last, so some facts take a while to show.
    let patience = std::time::Instant::now() + crate::support::WAIT_LIMIT;
    let record = std::env::var("RECORD_RELEASE");
    while std::time::Instant::now() < patience && (record.is_ok() || !released.missing_from(&seen).is_empty()) {
        site.observe(&mut seen);
    }
    if let Ok(path) = record {
        contract::write(&path, &seen);
    }
    let missing = released.missing_from(&seen);
    assert!(missing.is_empty(), "{} released facts are gone:\n{:.4000}", missing.len(), missing.join("\n"));
}

#[test]
fn its_configurations_mean_what_they_did() {
    for (name, meanings) in [
        ("configuration.yaml", &["unit 7 on /dev/ttyUSB0 at 4800 7E2 ASCII", "shutdown_restart", "19200 8E1 RTU"][..]),
        ("config-passwords.yaml", &["kehua-mr", "no commands"]),
    ] {
        let ended = run(&["check", "--config", &file(name)]);
        assert!(ended.code == 0 && meanings.iter().all(|words| ended.stdout.contains(words)), "{ended:?}");
    }
}

#[test]
fn its_corrections_find_the_hidden_points_enums_and_models_that_they_name() {
    for family in site::FAMILIES {
        let ended = run(&["mapping", "show", &file(&format!("names/{family}.yaml"))]);
        assert!(ended.code == 0 && ended.stdout.contains("hidden_flags"), "{ended:?}");
    }
}

#[test]
fn its_full_mapping_gives_the_same_values() {
    let (_ups, device) = simulate(&file("full.yaml"), &[]);
    let ended = run(&["read", "--json", "--timeout", "5s", "--device", &device, "--mapping", &file("full.yaml")]);
    let read: Json = serde_json::from_str(&ended.stdout).unwrap_or_else(|_| panic!("{ended:?}"));
    let released: Json = serde_json::from_str(&std::fs::read_to_string(file("full.json")).unwrap()).unwrap();
    for owner in ["/state", "/modules/1", "/modules/2"] {
        for (key, value) in released.pointer(owner).unwrap().as_object().unwrap() {
            assert_eq!(&read.pointer(owner).unwrap()[key], value, "{owner}/{key}");
        }
    }
}

#[test]
fn its_dump_gives_the_same_values_also_with_its_correction() {
    let ended = run(&["read", "--from", &file("dump.yaml")]);
    assert!(ended.code == 0 && ended.stderr.contains("agrees with the panel on 9 of 9"), "{ended:?}");

    let ended = run(&["read", "--json", "--from", &file("dump.yaml"), "--mapping", &file("extends.yaml")]);
    let read: Json = serde_json::from_str(&ended.stdout).unwrap_or_else(|_| panic!("{ended:?}"));
    let keys = ["battery_runtime", "summary", "shutdown_reason", "output_energy", "outage", "lit_modules"];
    assert_eq!(keys.map(|key| read["state"][key].to_string()), ["21600", "\"shut\"", "0", "0", "false", "2"]);
    assert_eq!(read["modules"]["2"]["inlet_temperature"], 23.2);
    assert_eq!(read["state"].get("ambient_temperature"), None);
}

#[test]
fn its_exit_codes_stand() {
    let nowhere = "--device /no/such/port --mapping invt";
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    for (code, call) in [
        (0, "--version".into()),
        (0, "mapping list".into()),
        (0, "completions bash".into()),
        (0, "man-pages --help".into()),
        (0, format!("check {nowhere} --mqtt host --mqtt-username a --mqtt-password b")),
        (0, format!("check {nowhere} --mqtt host --mqtt-username a --mqtt-password-file password.txt")),
        (
            0,
            format!(
                "check {nowhere} --mqtt mqtts://host --mqtt-ca-file ca.pem --mqtt-cert-file client.pem --mqtt-key-file client-key.pem"
            ),
        ),
        (1, format!("read {nowhere}")),
        (1, format!("scan {nowhere}")),
        (1, format!("forget ups --mqtt {closed}")),
        (2, "no-such-command".into()),
        (2, format!("run {nowhere}")),
        (2, format!("check {nowhere} --mqtt host --baud fast")),
        (2, "run --config full.yaml".into()),
        (2, "check --config no-such-file".into()),
        (2, "read --from configuration.yaml".into()),
        (2, "simulate --mapping invt --model no-such-model".into()),
        (2, "mapping show configuration.yaml".into()),
        (2, "mapping import password.txt".into()),
    ] {
        let args: Vec<&str> = call.split(' ').collect();
        let ended = crate::support::upsbridge(&args).current_dir(file("")).output().unwrap();
        assert_eq!(ended.status.code(), Some(code), "{call}: {}", String::from_utf8_lossy(&ended.stderr));
    }
}
