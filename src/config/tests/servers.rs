//! The `servers` section.

use super::*;
use crate::servers::describe;

const HEAD: &str = "nut: {users: [{name: host, password: long-enough}]}
ups:
  - {id: a, device: /dev/a, mapping: east-3phase}
  - {id: b, device: /dev/b, mapping: invt, battery_low: {charge: 85, runtime: 6m}}
servers:
";

/// The servers start on line 6.
fn with_servers(servers: &str) -> Result<Config, InputError> {
    RawConfig { spec: parse_yaml("c", &format!("{HEAD}{servers}"))?, ..RawConfig::empty() }.check()
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let first = "  - {name: pve, feeds: a, address: 10.0.0.1}\n";
    for (second, line, words) in [
        ("{name: nas}", 7, "`nas` has no `feeds`"),
        ("{name: nas, feeds: []}", 7, "`nas` has no `feeds`"),
        ("{feeds: a}", 7, "name"),
        ("name: nas\n    feeds:\n      - a\n      - hall", 10, "no UPS has the id `hall`"),
        ("name: nas\n    takes: 1m\n    feeds: c", 9, "no UPS has the id `c`"),
        ("name: nas\n    feeds: a, b", 8, "write several as a list"),
        ("{name: nas, feeds: [a, A]}", 7, "`a` is listed twice"),
        ("{name: nas, feeds: [a, b], needs: 3}", 7, "`needs` is 3, but `feeds` has only 2"),
        ("{name: nas, feeds: a, needs: 0}", 7, "from 1 to"),
        ("{name: nas, feeds: a, after: [pv]}", 7, "did you mean `pve`?"),
        (
            "name: nas\n    feeds: a\n    after: nas",
            9,
            "circle, so no server could stop first: `nas` stops after `nas`",
        ),
        (
            "{name: x, feeds: a, after: y}\n  - {name: y, feeds: a, after: [pve, z]}\n  - {name: z, feeds: a, after: y}",
            9,
            ": `y` stops after `z` stops after `y`;",
        ),
        ("{name: PVE, feeds: a}", 7, "duplicate server `PVE`, also at c:6"),
        ("{name: B, feeds: a}", 7, "is the id of a UPS"),
        ("{name: my nas, feeds: a}", 7, "must be 1 to 64 characters"),
        ("{name: nas, feeds: a, address: '::ffff:10.0.0.1'}", 7, "`pve` has the same `address`"),
        ("{name: nas, feeds: a, address: nas.lan}", 7, "is not an IP address"),
        ("{name: nas, feeds: a, takes: 90}", 7, "90"),
        ("name: nas\n    feeds: a\n    wake:\n      mac: 02:00:00:00:01", 10, "is not the MAC address"),
        ("{name: nas, feeds: a, wake: {mac: '02:00:00:00:00:+1'}}", 7, "is not the MAC address"),
        ("{name: nas, feeds: a, wake: {mac: 00-00-00-00-00-00}}", 7, "is not the MAC address"),
        ("{name: nas, feeds: a, wake: {after: 1m}}", 7, "`wake` has no `mac`"),
        ("name: nas\n    feeds: a\n    wake:", 9, "`wake` has no `mac`"),
        ("{name: nas, feeds: a, wake: {mac: 02-00-00-00-00-01, address: lan}}", 7, "is not an IP address"),
        ("{name: nas, feeds: a, stop_command: []}", 7, "the command is empty"),
        ("name: nas\n    feeds: a\n    stop_command:", 9, "the command is empty"),
        ("{name: nas, feeds: a, stop_command: ipmitool -P hunter2 power soft}", 7, "one item for each word"),
    ] {
        let error = with_servers(&format!("{first}  - {second}\n")).err().unwrap();
        assert!(error.place.line == line && error.message.contains(words), "{second}: {error}");
        assert!(!error.message.contains("hunter2"));
    }
}

#[test]
fn values_are_taken_as_people_write_them() {
    let config = with_servers(
        "  - {name: 7, feeds: A, wake: {mac: 0A-1b-2C-3d-4E-5f, address: 10.0.0.255}, stop_command: [./stop, 007, '', no]}
  - name: NAS.lan
    feeds: [a, b]
    after: 7
    wake: {mac: 10:20:30:40:50:59}",
    )
    .unwrap();
    let [first, second] = &config.plan.entries[..] else { panic!() };
    let targets =
        [first, second].map(|server| server.wake.on_lan.map(|it| format!("{} {}", it.mac, it.address)).unwrap());
    assert_eq!(targets, ["0a:1b:2c:3d:4e:5f 10.0.0.255:9", "10:20:30:40:50:59 255.255.255.255:9"]);
    let words = first.stop_command.as_deref().unwrap();
    assert!(words[0].starts_with('/') && words[0].ends_with("/stop") && words[1..] == ["007", "", "no"], "{words:?}");
    assert_eq!((second.after.as_slice(), config.nut.unwrap().names["nas.lan"]), (&[0][..], 3));
}

#[test]
fn the_plan_is_printed_in_the_order_of_stopping() {
    let config = with_servers(
        "  - {name: nas, feeds: a, after: [pve, esxi], takes: 2m, wake: {mac: '02:00:00:00:00:02'}}
  - {name: pve, feeds: [a, b], takes: 4m, wake: {mac: '02:00:00:00:00:01', after: 5m}}
  - {name: esxi, feeds: a, shutdown_after: 90s, stop_command: [no-such-program, hunter2]}",
    )
    .unwrap();
    assert_eq!(
        describe(&config.plan).join("\n"),
        "The servers stop in this order, if all must stop at once:
  pve: at once. It takes 4m.
    It stops when one of the UPSs `a` and `b` calls for a shutdown, and no other carries it.
    For this server, `a` calls for it earlier: with 7m of runtime left.
    It also stops whenever nas must.
    NUT tells it as the UPS `pve`.
    It is woken by Wake-on-LAN (02:00:00:00:00:01 at 255.255.255.255:9): after 5m of steady mains, at 30 % or 90 % charge, once nas is up.
  esxi: at once. It takes 1m.
    It stops when the UPS `a` calls for a shutdown.
    For this server, `a` calls for it earlier: after 1m 30s on battery.
    It also stops whenever nas must.
    The bridge stops it by running no-such-program.
    The bridge can't wake it, since it has no `wake` and no `wake_command`.
  nas: 4m later, after pve and esxi. It takes 2m.
    It stops when the UPS `a` calls for a shutdown.
    For this server, `a` calls for it earlier: with 7m of runtime left.
    NUT tells it as the UPS `nas`.
    It is woken by Wake-on-LAN (02:00:00:00:00:02 at 255.255.255.255:9): after 2m of steady mains, at 30 % charge.
Stopping them all takes 6m. With a minute to spare, that needs 7m of runtime."
    );
    let [too_late, no_program] = &config.warnings[..] else { panic!("{:?}", config.warnings) };
    assert!(too_late.to_string().starts_with("c:7: `pve` and the servers of its chain need 7m of runtime, but `b`"));
    assert!(no_program.to_string().starts_with("c:8: `no-such-program` is not a program that can be run here"));
}

#[test]
fn a_copied_mac_address_and_a_low_waking_charge_get_a_warning() {
    let config = with_servers(
        "  - {name: one, feeds: a, wake: {mac: '02:00:00:00:00:01'}}
  - {name: two, feeds: a, wake: {mac: 02-00-00-00-00-01, charge: 5}}",
    )
    .unwrap();
    let [same_mac, too_low] = &config.warnings[..] else { panic!("{:?}", config.warnings) };
    assert!(same_mac.message.starts_with("`two` has the same `wake.mac` as `one`"));
    assert!(too_low.message.starts_with("`two` is woken below the charge at which it stops"));
}
