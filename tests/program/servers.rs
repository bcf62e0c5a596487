//! The servers' commands, wake packets and drills, with real processes and sockets.

use std::net::UdpSocket;
use std::path::PathBuf;

use rustix::process::Signal;

use crate::support::{Running, WAIT_LIMIT, run, simulate, upsbridge, wait_for};

struct Site {
    ups: Running,
    config: PathBuf,
    folder: tempfile::TempDir,
}

impl Site {
    /// `FOLDER` in `servers` stands for the test's own folder.
    fn new(servers: &str) -> Self {
        let ((ups, device), folder) = (simulate("east-3phase", &[]), tempfile::tempdir().unwrap());
        let (config, servers) =
            (folder.path().join("config.yaml"), servers.replace("FOLDER", folder.path().to_str().unwrap()));
        let head =
            format!("ups: [{{id: hall, device: '{device}', mapping: east-3phase, timeout: 5s}}]\nhttp: {{listen: 0}}");
        std::fs::write(&config, format!("{head}\nservers:\n{servers}")).unwrap();
        Self { ups, config, folder }
    }

    fn start(&self) -> Running {
        let bridge =
            Running::start(upsbridge(&["run", "--config"]).arg(&self.config).env("UPSBRIDGE_MQTT_PASSWORD", "hunter2"));
        bridge.wait_for_line("online: EAST");
        bridge
    }

    fn drill(&self, more: &[&str]) -> Running {
        Running::start(upsbridge(&["drill", "--config"]).arg(&self.config).args(more))
    }

    #[track_caller]
    fn wait_for_file(&self, name: &str) -> String {
        let read = || std::fs::read_to_string(self.folder.path().join(name)).ok().filter(|text| text.ends_with('\n'));
        wait_for(|| format!("the file {name}"), read)
    }
}

#[test]
fn commands_run_with_no_shell_and_one_that_hangs_or_fails_holds_nothing_up() {
    let mut site = Site::new(
        r#"
  - {name: hangs, takes: 1s, stop_command: [sh, -c, 'sleep 600 & echo $! > FOLDER/child; wait']}
  - {name: fails, takes: 1s, stop_command: [sh, -c, 'exit 3']}
  - {name: absent, takes: 1s, stop_command: [./absent, hunter2]}
  - name: last
    after: [hangs, fails, absent]
    stop_command: [sh, -c, 'echo "$1|$(env | grep ^UPSBRIDGE_ | sort | xargs)" > FOLDER/last', sh, '$HOME; *']
"#,
    );
    let mut bridge = site.start();
    site.ups.tell("low_battery");
    assert_eq!(site.wait_for_file("last"), "$HOME; *|UPSBRIDGE_REASON=battery_low UPSBRIDGE_SERVER=last\n");
    bridge.wait_for_line("The stop command of the server fails failed with exit status 3. [server_command: fails]");
    bridge.wait_for_line("/absent can't be started: No such file");
    bridge.wait_for_line("The stop command of the server last succeeded.");

    bridge.wait_for_line("The stop command of the server hangs failed: it timed out after 30s, and was killed.");
    let child = format!("/proc/{}/stat", site.wait_for_file("child").trim());
    assert_eq!(bridge.stop(Signal::TERM), Some(0));
    let has_ended = || std::fs::read_to_string(&child).map_or(true, |stat| stat.contains(") Z "));
    wait_for(|| "the end of the command's child".into(), || has_ended().then_some(()));
    assert!(!bridge.log().contains("hunter2"));
}

#[test]
fn a_server_that_was_told_is_woken_by_the_next_run() {
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    receiver.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
    let wake = format!("{{mac: 02-AB-00-00-00-01, address: '{}', after: 1s}}", receiver.local_addr().unwrap());
    let mut site = Site::new(&format!(
        "  - {{name: pve, takes: 1s, wake: {wake}, wake_command: [sh, -c, 'echo > FOLDER/woken']}}"
    ));
    let mut bridge = site.start();
    site.ups.tell("low_battery");
    let history = || run(&["history", "--config", site.config.to_str().unwrap()]).stdout;
    wait_for(history, || history().contains("The server pve is told to shut down").then_some(()));
    bridge.stop(Signal::KILL);

    site.ups.tell("normal");
    let bridge = site.start();
    let mut packet = [0; 200];
    let length = receiver.recv(&mut packet).unwrap();
    assert_eq!(packet[..length], [&[0xFF; 6][..], &[2, 0xAB, 0, 0, 0, 1].repeat(16)].concat());
    site.wait_for_file("woken");
    bridge.wait_for_line("[server_waking: pve]");
}

#[test]
fn a_drill_asks_first_and_names_the_servers_that_will_stay_off() {
    let mut site = Site::new(
        "
  - {name: pve, takes: 1s, stop_command: [sh, -c, 'echo $UPSBRIDGE_REASON >> FOLDER/stops']}
  - {name: nas, takes: 1s, after: pve, stop_command: [sh, -c, 'echo > FOLDER/nas'], wake_command: 'true'}",
    );
    site.drill(&[]).wait_for_line("no bridge is running here");
    let bridge = site.start();
    let plan = site.drill(&[]);
    plan.wait_for_line("nas: 1s later, after pve.");
    plan.wait_for_line("nas  protected  no client");
    site.drill(&["--stop", "nass", "--yes"]).wait_for_line("no server is named `nass`; did you mean `nas`?");

    let mut refused = site.drill(&["--stop", "nas"]);
    refused.wait_for_line("This really shuts down pve and nas, in that order.");
    refused.wait_for_line("pve can't be woken, and will stay off until you switch it on.");
    refused.tell("");
    refused.wait_for_line("nothing was stopped");
    assert_eq!(run(&["drill", "--config", site.config.to_str().unwrap(), "--stop", "nas"]).code, 1);
    assert!(!bridge.log().contains("server_stopping"));

    let mut agreed = site.drill(&["--stop", "nas"]);
    agreed.tell("yes");
    agreed.wait_for_line("The drill has begun.");
    site.wait_for_file("nas");
    assert_eq!(site.wait_for_file("stops"), "drill\n");

    site.ups.tell("outage");
    bridge.wait_for_line("The UPS is running on battery.");
    site.drill(&["--stop", "pve", "--yes"]).wait_for_line("no drill can start during an outage");
}

#[test]
fn a_told_server_follows_the_store_to_a_new_folder() {
    let mut site =
        Site::new("  - {name: pve, takes: 1s, wake_command: [sh, -c, 'echo > FOLDER/woken'], wake: {after: 1s}}");
    let mut bridge = site.start();
    site.ups.tell("low_battery");
    bridge.wait_for_line("[server_stopping: pve]");
    let moved = format!("state_dir: moved\n{}", std::fs::read_to_string(&site.config).unwrap());
    std::fs::write(&site.config, moved).unwrap();
    bridge.signal(Signal::HUP);
    bridge.wait_for_line("moved/upsbridge.db");
    assert_eq!(bridge.stop(Signal::TERM), Some(0));

    site.ups.tell("normal");
    let _bridge = site.start();
    site.wait_for_file("woken");
}
