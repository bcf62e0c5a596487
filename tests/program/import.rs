//! `mapping import`, on the invented tables in `tests/data/tables/`.

use serde_json::{Value, json};

use crate::support::{run, simulate};

pub const TOWER_FLAGS: [&str; 4] = ["--address-base", "40001", "--gain", "divide"];

pub fn table(name: &str) -> String {
    format!("{}/tests/data/tables/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn each_form_of_table_gives_its_draft() {
    let tables: [(_, &[&str]); 4] =
        [("tower.csv", &TOWER_FLAGS), ("frame.tsv", &[]), ("rack.txt", &[]), ("cabinet.xlsx", &[])];
    for (name, flags) in tables {
        let ended = run(&[&["mapping", "import", &table(name)], flags].concat());
        let draft = std::path::Path::new(&table(name)).with_extension("yaml");
        assert_eq!(ended.stdout, std::fs::read_to_string(draft).unwrap(), "{name}: {}", ended.stderr);
        assert!(ended.code == 0 && ended.stderr.starts_with("Points: "), "{ended:?}");
    }
}

#[test]
fn an_ambiguous_table_asks_for_all_its_flags_at_once() {
    let ended = run(&["mapping", "import", &table("tower.csv")]);
    assert_eq!((ended.code, ended.stdout.as_str()), (2, ""));
    assert!(ended.stderr.contains("--address-base 40001") && ended.stderr.contains("--gain divide"), "{ended:?}");
}

#[test]
fn a_missing_sheet_names_the_nearest() {
    let ended = run(&["mapping", "import", &table("cabinet.xlsx"), "--sheet", "Input regs"]);
    assert!(ended.code == 2 && ended.stderr.contains("did you mean `Input registers`?"), "{ended:?}");
}

#[test]
fn read_takes_a_draft_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let device_file = folder.path().join("device.yaml");
    // The simulator serves raw numbers at wire addresses, so it can't share a mistake with the imported mapping.
    let raw = [2301, 5002, 2299, 125, 42, 0, 2180, 0xFFCE, 87, 35, 0x7FFF, 2, 0b1001, 1, 2];
    let points: String = (0..raw.len()).map(|at| format!("r{at}: {{holding: {at}}}, ")).collect();
    let values: String = raw.iter().enumerate().map(|(at, word)| format!("r{at}: {word}, ")).collect();
    std::fs::write(&device_file, format!("format: 1\npoints: {{{points}}}\nsimulator: {{values: {{{values}}}}}"))
        .unwrap();
    let (_simulator, device) = simulate(device_file.to_str().unwrap(), &[]);

    let ended = run(&["read", "--json", "--timeout", "5s", "--device", &device, "--mapping", &table("tower.yaml")]);
    let read: Value = serde_json::from_str(&ended.stdout).unwrap_or_else(|_| panic!("{ended:?}"));
    let expected = json!({
        "input_voltage_l1": 230.1, "output_power": 1250, "battery_current": -5.0, "battery_runtime": 2100,
        "battery_temperature": null, "working_mode": "battery", "mains_failure": true, "fan": false,
        "output_energy": 6_553_800, "status": null,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&read["state"][key], value, "{key}");
    }
}
