//! Taking, decoding and serving dumps, and every dump in `tests/data/dumps/`.

use std::path::Path;

use serde_json::Value as Json;

use crate::support::{Ended, Running, run, simulate, upsbridge};

fn read(device: &str, mapping: &str, more: &[&str]) -> Ended {
    run(&[&["read", "--json", "--timeout", "5s", "--device", device, "--mapping", mapping], more].concat())
}

#[track_caller]
fn values(ended: &Ended) -> [Json; 2] {
    assert_eq!(ended.code, 0, "{ended:?}");
    let json: Json = serde_json::from_str(&ended.stdout).unwrap();
    [json["state"].clone(), json["modules"].clone()]
}

#[test]
fn every_dump_in_the_folder_agrees_with_its_panel() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/dumps");
    let files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let Ended { code, stderr, .. } = run(&["read", "--from", file.to_str().unwrap()]);
        let remarks = if stderr.is_empty() { "it has no values under `panel`" } else { &stderr };
        assert!(code == 0 && stderr.contains("agrees with the panel"), "{}: {remarks}", file.display());
    }
}

#[test]
fn a_dump_names_no_host_or_path_and_gives_the_same_values_decoded_and_served() {
    let folder = tempfile::tempdir().unwrap();
    let [mapping, dump] = ["mine.yaml", "dump.txt"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&mapping, "{format: 1, extends: invt}").unwrap();
    let (_simulator, device) = simulate("invt", &["--listen", "tcp://127.0.0.1:0", "--scene", "outage", "--unit", "3"]);
    let live = values(&read(&device, &mapping, &["--unit", "3", "--dump", &dump]));
    assert_eq!(live[0]["status"], "on_battery");
    let text = std::fs::read_to_string(&dump).unwrap();
    assert!(!text.contains("127.0.0.1") && !text.contains('/') && text.len() < 20_000, "{text}");

    assert!(run(&["read", "--from", &dump]).stderr.contains("give --mapping"));
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    std::fs::write(&dump, windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    assert_eq!(values(&run(&["read", "--json", "--from", &dump, "--mapping", "invt"])), live);

    let server =
        Running::start(&mut upsbridge(&["simulate", "--unpaced", "--from", &dump, "--listen", "raw://127.0.0.1:0"]));
    assert_eq!(values(&read(&server.wait_for_line("raw://"), "invt", &["--unit", "3"])), live);
}

#[test]
fn a_failed_identity_check_still_leaves_a_dump() {
    let folder = tempfile::tempdir().unwrap();
    let [mapping, dump] = ["strict.yaml", "dump.txt"].map(|name| folder.path().join(name).display().to_string());
    let strict = "{format: 1, extends: east-3phase, identity: [{check: battery_charge > 100, says: it is overfull}]}";
    std::fs::write(&mapping, strict).unwrap();
    let (_simulator, device) = simulate("east-3phase", &[]);
    let failed = read(&device, &mapping, &["--dump", &dump]);
    assert!(failed.code == 1 && failed.stderr.contains("overfull") && failed.stderr.contains("Saved"), "{failed:?}");

    let from = |more: &[&str]| run(&[&["read", "--json", "--from", &dump, "--mapping"], more].concat());
    let expected = values(&read(&device, "east-3phase", &[]));
    assert_eq!(values(&from(&["east-3phase"])), expected);
    assert_eq!(from(&[&mapping]).code, 1);
    assert_eq!(values(&from(&[&mapping, "--identity-check", "false"])), expected);
}

#[test]
fn a_reading_that_got_nothing_leaves_an_earlier_dump_alone() {
    let earlier = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&earlier, "earlier").unwrap();
    let path = earlier.path().to_str().unwrap();
    assert_eq!(read("/no/such/port", "invt", &["--dump", path]).code, 1);
    assert_eq!(std::fs::read_to_string(path).unwrap(), "earlier");
    assert_eq!(read("/no/such/port", "invt", &["--dump", "/no/such/folder/dump.txt"]).code, 2);
    let decoded = run(&["read", "--from", path]);
    assert!(decoded.code == 2 && decoded.stderr.contains("not a dump"), "{decoded:?}");
}
