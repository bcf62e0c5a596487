//! Restarts of the real program, and the commands and routes that read its store.

use std::path::Path;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value as Json, json};

use crate::http::{address_in, request};
use crate::nut::Client;
use crate::support::{Running, run, simulate, state_folder, upsbridge, wait_for};

const PASSWORD: &str = "correct-horse";

struct Site {
    simulator: Running,
    config: String,
    folder: tempfile::TempDir,
}

struct Bridge {
    process: Running,
    http: String,
    nut: String,
}

impl Site {
    fn new() -> Self {
        let (simulator, device) = simulate("east-3phase", &[]);
        let folder = tempfile::tempdir().unwrap();
        let config = folder.path().join("config.yaml").to_str().unwrap().to_owned();
        let text = format!(
            "ups: [{{id: hall, device: '{device}', mapping: east-3phase, timeout: 5s, commands: [routine, shutdown]}}]\n\
             nut: {{listen: 0, users: [{{name: admin, password: {PASSWORD}, role: primary, commands: true}}]}}\n\
             http: {{listen: 0}}\nstate_dir: kept\n"
        );
        std::fs::write(&config, text).unwrap();
        Self { simulator, config, folder }
    }

    fn start(&self) -> Bridge {
        let process = Running::start(&mut upsbridge(&["run", "--config", &self.config]));
        let nut = process.wait_for_line("serving NUT's clients on").rsplit(' ').next().unwrap().into();
        let http = address_in(&process.wait_for_line("serving the page"));
        process.wait_for_line("online: ");
        Bridge { process, http, nut }
    }

    /// Waits until the file has a line with `text`, and returns the whole timeline.
    fn wait_for_history(&self, text: &str) -> String {
        let look = || run(&["history", "--config", &self.config]);
        wait_for(|| format!("`{text}` in {:?}", look()), || Some(look().stdout).filter(|lines| lines.contains(text)))
    }
}

impl Bridge {
    fn get(&self, path: &str) -> Json {
        serde_json::from_str(&request(&self.http, &format!("GET /api/ups/hall{path}"), "").body).unwrap()
    }

    fn log_in(&self) -> Client {
        let mut client = Client::connect(&self.nut);
        for line in ["USERNAME admin", &format!("PASSWORD {PASSWORD}"), "LOGIN hall"] {
            assert_eq!(client.say(line), "OK");
        }
        client
    }
}

#[test]
fn a_countdown_outlasts_a_kill_and_the_history_names_who_sent_it_and_who_was_told() {
    let site = Site::new();
    let mut bridge = site.start();
    let mut client = bridge.log_in();
    assert_eq!(client.say("INSTCMD hall load.off.delay 240"), "OK");
    client.wait_for_status("FSD OL");
    let timeline = site.wait_for_history("NUT user `admin` at 127.0.0.1 was told to shut down.");
    assert!(timeline.contains("from NUT user `admin` at 127.0.0.1 succeeded"), "{timeline}");
    bridge.process.stop(Signal::KILL);

    let bridge = site.start();
    bridge.log_in().wait_for_status("FSD OL");
    let status = run(&["status", "--config", &site.config]).stdout;
    assert!(status.starts_with("hall: On mains") && status.contains("Servers must shut down"), "{status}");
    for file in std::fs::read_dir(site.folder.path().join("kept")).unwrap() {
        assert!(!String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap()).contains(PASSWORD));
    }
}

#[test]
fn the_morning_after_can_be_read_with_no_broker_and_with_no_bridge() {
    let mut site = Site::new();
    let mut bridge = site.start();
    site.simulator.tell("outage");
    site.simulator.tell("set battery_charge 30");
    site.wait_for_history("% to 30 %");
    bridge.process.stop(Signal::KILL);
    assert_eq!(run(&["status", "--config", &site.config]).code, 1);
    site.simulator.tell("set battery_charge 4");
    site.simulator.tell("normal");

    let mut bridge = site.start();
    site.wait_for_history("% to 4 % or lower; last contact at ");
    let (ups, outages) = (bridge.get(""), bridge.get("/outages?since=1h"));
    assert_eq!((json!([ups["outage"]]), &ups["outage"]["estimated"]), (outages, &json!(true)));
    assert!(ups["events"].as_array().unwrap().iter().any(|event| event["to"] == "on_battery"), "{ups}");
    assert!(!bridge.get("/samples")["samples"].as_array().unwrap().is_empty());
    assert_eq!(bridge.process.stop(Signal::TERM), Some(0));

    let history = |flags: &[&str]| {
        let output = upsbridge(&["history", "--config", &site.config]).args(flags).env("TZ", "Asia/Kolkata").output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let rows: Vec<Json> = serde_json::from_str(&history(&["--json", "--since", "1h"])).unwrap();
    let last = rows.last().unwrap();
    assert!(last.as_object().unwrap().keys().eq(["time", "ups", "event_type", "severity", "text"]));
    assert!(last["event_type"] == "bridge_stopped" && last["time"].as_str().unwrap().ends_with("+05:30"), "{last}");
    let csv = history(&["--csv"]);
    assert!(csv.starts_with("time,ups,event_type,severity,text\n") && csv.lines().count() == rows.len() + 1, "{csv}");
    assert_eq!(history(&["--json", "--since", "9000-01-01"]), "[]\n");
    assert_eq!(run(&["history", "--config", &site.config, "--since", "7"]).code, 2);
}

#[test]
fn a_disk_that_hangs_holds_up_neither_a_verdict_nor_the_exit() {
    let mut site = Site::new();
    let kept = site.folder.path().join("kept");
    std::fs::create_dir(&kept).unwrap();
    // Opening a named pipe blocks until someone writes to it.
    rustix::fs::mkfifoat(rustix::fs::CWD, kept.join("upsbridge.lock"), 0o600.into()).unwrap();
    let mut bridge = site.start();
    site.simulator.tell("low_battery");
    bridge.log_in().wait_for_status("OB LB");
    let metrics = || request(&bridge.http, "GET /metrics", "").body;
    wait_for(metrics, || metrics().contains("upsbridge_store_up 0").then_some(()));
    assert!(request(&bridge.http, "GET /page/feed", "").body.contains("its disk does not answer"));
    assert_eq!(bridge.process.stop(Signal::TERM), Some(0));
}

#[test]
fn only_run_leaves_anything_in_the_state_folder() {
    let (_simulator, device) = simulate("east-3phase", &[]);
    let target = ["--device", &device, "--mapping", "east-3phase", "--timeout", "5s"];
    assert_eq!(run(&[&["read"], &target[..]].concat()).code, 0);
    assert_eq!(run(&[&["check", "--http", "0"], &target[..]].concat()).code, 0);
    let mut demo = Running::start(&mut upsbridge(&["demo", "--http", "0"]));
    demo.wait_for_line("availability");
    demo.stop(Signal::TERM);
    assert!(!state_folder().exists());

    let home = tempfile::tempdir().unwrap();
    for (variable, folder) in
        [("HOME", ".local/state/upsbridge"), ("XDG_STATE_HOME", "upsbridge"), ("STATE_DIRECTORY", "")]
    {
        let mut command = upsbridge(&[&["run", "--http", "0"], &target[..]].concat());
        command.env_remove("STATE_DIRECTORY").env_remove("XDG_STATE_HOME").env(variable, home.path());
        let mut bridge = Running::start(&mut command);
        let line = bridge.wait_for_line("keeping the history in");
        assert!(line.ends_with(home.path().join(folder).join("upsbridge.db").to_str().unwrap()), "{line}");
        bridge.stop(Signal::TERM);
    }
}

/// The number of entries in a file that has passed SQLite's own check. A bridge may have died before it had any.
fn count_checked(file: &Path) -> i64 {
    let Ok(file) = rusqlite::Connection::open_with_flags(file, rusqlite::OpenFlags::SQLITE_OPEN_READ_WRITE) else {
        return 0;
    };
    // The next bridge must find the log as the last one left it.
    file.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).unwrap();
    assert_eq!(file.query_row("PRAGMA integrity_check", [], |row| row.get(0)), Ok("ok".to_string()));
    file.query_row("SELECT count(*) FROM entries", [], |row| row.get(0)).unwrap_or(0)
}

/// The benchmark's version also times how soon each event is on the disk.
#[test]
fn two_hundred_kills_damage_nothing_and_lose_nothing_that_was_written() {
    let kill_repeatedly = |seed| {
        let (mut random, mut site) = (fastrand::Rng::with_seed(seed), Site::new());
        let (kept, mut count) = (site.folder.path().join("kept"), 0);
        for _ in 0..50 {
            let mut bridge =
                Running::start(&mut upsbridge(&["run", "--poll-status", "20ms", "--config", &site.config]));
            for _ in 0..random.u32(1..12) {
                site.simulator.tell(["outage", "normal", "bypass"][random.usize(..3)]);
                std::thread::sleep(Duration::from_millis(random.u64(..80)));
            }
            bridge.stop(Signal::KILL);
            let before = std::mem::replace(&mut count, count_checked(&kept.join("upsbridge.db")));
            assert!(
                count >= before && !bridge.log().contains("history can't") && !bridge.log().contains("damaged"),
                "{}",
                bridge.log()
            );
        }
        let _running = site.start();
        site.wait_for_history("bridge_started");
    };
    std::thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || kill_repeatedly(seed)))));
}

#[test]
fn a_released_store_opens_whole() {
    let site = Site::new();
    let kept = site.folder.path().join("kept");
    std::fs::create_dir(&kept).unwrap();
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/released/store-1.db"), kept.join("upsbridge.db"))
        .unwrap();
    let timeline = site.wait_for_history("The battery went from 100 % to 4 % or lower");
    assert_eq!(timeline.lines().count(), 26, "{timeline}");

    let bridge = site.start();
    let energy = wait_for(|| "the energy".into(), || bridge.get("")["state"]["output_energy"].as_f64());
    assert!(energy >= 518.0, "{energy}");
    let mut client = bridge.log_in();
    assert_eq!(client.say("GET VAR hall ups.test.result"), "VAR hall ups.test.result \"Done and passed\"");
    // The file has a verdict, a countdown and a primary's FSD, all from another host and long ago.
    client.wait_for_status("OL");
    let (outages, tests) = (bridge.get("/outages"), bridge.get("/tests"));
    assert_eq!((&outages[0]["lowest_charge"], &outages[1]["start_charge"]), (&json!(4), &json!(90)));
    assert_eq!((&tests[0]["energy"], &tests[0]["lowest_voltage"]), (&json!(55.9), &json!(396.5)));
    let samples = bridge.get("/samples?since=2027-01-02T10:10:45Z&until=2027-01-02T10:10:50Z");
    assert_eq!(samples["samples"][1]["battery_charge"][0], 30.0, "{samples}");
}

#[test]
fn a_state_dir_that_is_no_path_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("config.yaml");
    let check = |in_file: &str, flags: &[&str]| {
        let text = format!("{{http: {{listen: 0}}, ups: [{{device: /dev/ups, mapping: invt}}], state_dir: {in_file}}}");
        std::fs::write(&config, text).unwrap();
        run(&[&["check", "--config", config.to_str().unwrap()], flags].concat())
    };
    for ended in [check("$HOME/state", &[]), check("off", &[]), check("kept", &["--state-dir=~/state"])] {
        assert!(ended.code == 2 && ended.stderr.contains("must be a folder's path"), "{ended:?}");
    }
}
