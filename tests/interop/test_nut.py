"""Debian's upsc, upscmd and upsmon, and Home Assistant's aionut, against the NUT server."""

import asyncio
import signal
import socket
import time

import pytest
import yaml
from aionut import AIONUTClient, NUTCommandError, NUTLoginError
from harness import FAMILIES, SINGLE_PHASE, THREE_PHASE, WAIT_LIMIT, wait_for
from nut_clients import DANGEROUS, Markers, Upsmon, quick_timers, run_client
from PyNUTClient.PyNUT import PyNUTClient

USERS = {
    "first": {"password": "one", "role": "primary"},
    "monuser": {"password": "secret"},
    "admin": {"password": "123456"},
    "nas": {"password": "four", "shutdown_after": "3s"},
    "host": {"password": "five", "battery_low": {"charge": 50}},
    "accents": {"password": "Grün7café", "role": "primary"},
    "operator": {"password": "three", "commands": True},
}
ROUTINE_TESTS = {"test.battery.start", "test.battery.start.quick", "test.battery.stop"}
OFFERED = {"east-3phase": ROUTINE_TESTS | {"shutdown.stop"}, "kehua-mr": ROUTINE_TESTS}
MAKERS = {"east-3phase": "EAST", "huawei-ups5000": "Huawei", "invt": "INVT", "kehua-mr": "Kehua"}


class Site:
    """A simulated UPS called `hall`, and a bridge that serves nothing but NUT."""

    def __init__(self, family, ups, nut, folder, keep, simulate, upsbridge):
        self.folder, self.keep, self.markers = folder, keep, Markers(folder)
        self.ups = simulate(family)
        users = [{"name": name, **keys} for name, keys in USERS.items()]
        config = {
            "ups": [{"id": "hall", "device": self.ups.device, "mapping": family, "timeout": "2s", **ups}],
            "nut": {"listen": 0, "users": users, "aliases": {"ups": "hall", "qnapups": "hall"}, **nut},
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        self.bridge = upsbridge("run", "--config", folder / "config.yaml")
        self.address = self.bridge.wait_line("serving NUT's clients on").split()[-1]
        self.port = int(self.address.split(":")[1])
        self.wait_for_flags("OL")

    def run(self, program, *arguments):
        return run_client(self.folder, program, *arguments)

    def variables(self, ups="hall"):
        return dict(line.split(": ", 1) for line in self.run("upsc", f"{ups}@{self.address}").stdout.splitlines())

    def flags(self):
        return set(self.run("upsc", f"hall@{self.address}", "ups.status").stdout.split())

    def wait_for_flags(self, *wanted):
        return wait_for(lambda: flags if (flags := self.flags()) >= set(wanted) else None, f"the flags {wanted}")

    def wait_for_variable(self, name, holds):
        wait_for(lambda: holds(self.variables().get(name, "")), lambda: f"the right {name} in {self.variables()}")

    def clients(self):
        return self.run("upsc", "-c", f"hall@{self.address}").stdout.split()

    def upscmd(self, user, *command, wait=False):
        login = ["-u", user, "-p", USERS[user]["password"]]
        ended = self.run("upscmd", *(["-w", "-t", "60"] if wait else []), *login, f"hall@{self.address}", *command)
        return (ended.stdout + ended.stderr).strip()

    def upsmon(self, name, user="first", ups="hall", role="primary", shutdown="", **timers):
        monitor = f"MONITOR {ups}@{self.address} 1 {user} {USERS[user]['password']} {role}"
        # The primary halts this long after the secondaries have gone, which orders the markers.
        settings = [monitor, *quick_timers(final_delay=5 if role == "primary" else 0, **timers)]
        upsmon = self.keep(Upsmon(self.markers, name, settings, shutdown))
        upsmon.wait_for_login(ups)
        return upsmon


@pytest.fixture
def site(tmp_path, keep, simulate, upsbridge):
    def start(family="east-3phase", nut=None, **ups):
        return Site(family, ups, nut or {}, tmp_path, keep, simulate, upsbridge)

    return start


# This is the longest test. It comes first, so that the others run beside it.
def test_a_minute_of_battery_test_is_on_line_and_an_outage_in_it_is_not(site):
    site = site()
    upsmon = site.upsmon("primary")
    site.ups.tell("battery_test")
    site.wait_for_variable("ups.test.result", lambda result: result == "In progress")
    end = time.monotonic() + 60
    while time.monotonic() < end:
        upsmon.assert_spared()

    site.ups.tell("outage")
    assert not site.wait_for_flags("OB") & {"OL", "LB", *DANGEROUS}
    site.wait_for_variable("ups.test.result", lambda result: result == "Aborted")
    site.ups.tell("low_battery")
    assert site.markers.wait(1) == ["primary"]


@pytest.mark.parametrize("family", THREE_PHASE)
def test_upsc_and_upscmd(site, family):
    site = site(family, name='Hall "#1"')
    assert site.run("upsc", "-l", site.address).stdout.split() == ["hall", "ups", "qnapups"]
    variables = site.variables()
    assert variables["ups.mfr"] == MAKERS[family] and variables["ups.model"]
    assert variables["device.description"] == "Hall ''#1''"
    assert variables["output.phases"] == "3"
    for name in ("input.L1-N.voltage", "output.L2-N.voltage", "input.bypass.L3-N.voltage"):
        assert 210 < float(variables[name]) < 240
    assert 1000 < float(variables["ups.realpower"]) <= float(variables["ups.power"])
    assert "Variable not supported" in site.run("upsc", f"hall@{site.address}", "ups.nothing").stderr
    assert "Unknown UPS" in site.run("upsc", f"cellar@{site.address}").stderr

    listed = site.run("upscmd", "-l", f"hall@{site.address}")
    assert listed.returncode == 0
    assert {line.split(" - ")[0] for line in listed.stdout.splitlines() if " - " in line} == OFFERED.get(family, set())
    assert "ACCESS-DENIED" in site.upscmd("first", "test.battery.start")
    assert "CMD-NOT-SUPPORTED" in site.upscmd("operator", "load.off")
    if family in OFFERED:
        assert site.upscmd("operator", "test.battery.start", wait=True).endswith("SUCCESS")
        site.wait_for_variable("ups.test.result", lambda result: result == "In progress")
        assert site.upscmd("operator", "test.battery.stop").endswith("OK")
        site.ups.wait_line("got cancel_battery_test")
        site.wait_for_variable("ups.test.result", lambda result: result == "Aborted")

    site.ups.tell("low_battery")
    assert not site.wait_for_flags("OB", "LB", "DISCHRG") & {"OL", *DANGEROUS}
    site.wait_for_variable("battery.runtime", lambda seconds: 60 <= int(seconds) <= 300)


@pytest.mark.parametrize("family", THREE_PHASE)
def test_aionut(site, family):
    site = site(family, name="Küche")

    def ask(method, *arguments, password="three"):
        client = AIONUTClient("127.0.0.1", site.port, "operator", password, timeout=WAIT_LIMIT, persistent=False)
        return asyncio.run(getattr(client, method)(*arguments))

    assert ask("list_ups")["hall"] == ask("description", "hall") == "K?che"
    first = ask("list_vars", "Hall")
    assert first["device.mfr"] == MAKERS[family] and first["ups.status"].startswith("OL")
    assert {"battery.charge", "battery.runtime", "ups.load", "ups.alarm", "output.L1.current"} <= first.keys()
    assert ask("list_commands", "hall") == OFFERED.get(family, set())
    with pytest.raises(NUTLoginError):
        ask("run_command", "hall", "test.battery.stop", password="wrong")
    with pytest.raises(NUTCommandError):
        ask("run_command", "hall", "load.off")
    if family in OFFERED:
        assert ask("run_command", "hall", "test.battery.stop") == "OK"
        site.ups.wait_line("got cancel_battery_test")

    # Home Assistant makes its sensors once, from the first list.
    site.ups.tell("outage")
    site.wait_for_flags("OB")
    assert {"ups.alarm", "battery.runtime"} <= ask("list_vars", "hall").keys() <= first.keys()


@pytest.mark.parametrize("family", SINGLE_PHASE)
def test_a_single_phase_has_the_plain_names_and_the_beeper_and_a_test(site, family):
    site = site(family, commands=["routine", "settings"])
    variables = site.variables()
    assert variables["output.phases"] == "1" and not [name for name in variables if "L1" in name]
    assert 210 < float(variables["input.voltage"]) < 240 and float(variables["ups.load"]) > 0
    assert variables.get("ups.serial") == ("EA900600123456" if family == "east-ea900" else None)
    assert site.upscmd("operator", "beeper.disable", wait=True).endswith("SUCCESS")
    site.ups.wait_line("got buzzer [1]")
    assert site.upscmd("operator", "test.battery.start", wait=True).endswith("SUCCESS")
    site.wait_for_variable("ups.test.result", lambda result: result == "In progress")


@pytest.mark.parametrize("family", FAMILIES)
def test_an_outage_stops_the_secondary_then_the_primary_and_both_stay_up_after_it(site, family):
    site = site(family)
    primary = site.upsmon("primary")
    site.upsmon("secondary", "monuser", "ups", "secondary")
    assert site.clients() == ["127.0.0.1"] * 2

    site.ups.tell("outage")
    site.wait_for_flags("OB")
    assert all("OB" in flags and "LB" not in flags for flags in primary.wait_for_polls(3)[1:])
    assert site.markers.names() == []

    site.ups.tell("low_battery")
    assert site.markers.wait(2) == ["secondary", "primary"]
    assert site.flags() >= {"FSD", "OB", "LB"}

    wait_for(lambda: not site.clients(), "the clients leave")
    site.ups.tell("normal")
    assert "FSD" not in site.wait_for_flags("OL")
    site.upsmon("primary-again").assert_spared()
    site.upsmon("secondary-again", "monuser", "ups", "secondary").assert_spared()
    assert len(site.markers.names()) == 2


def test_a_low_battery_with_the_mains_present_stops_nothing(site):
    site = site(nut={"extra_flags": ["LB"]})
    upsmon = site.upsmon("primary")
    site.ups.tell("set battery_low_warning true")
    site.wait_for_flags("OL", "LB")
    assert "LB" in upsmon.wait_for_polls(3)[-1]
    site.ups.tell("set battery_low_warning false")
    upsmon.assert_spared()


@pytest.mark.parametrize("scene", ["overload", "battery_test", "bypass"])
def test_an_alarm_or_a_test_and_then_a_silent_line_stops_nothing(site, scene):
    site = site(timeout="500ms")
    upsmon = site.upsmon("primary")
    site.ups.tell(scene)
    if scene == "overload":
        site.wait_for_variable("ups.alarm", bool)
    else:
        site.bridge.wait_line(f"status: online to {scene}")
    site.ups.tell("silent")
    upsmon.wait_for_polls(5)
    site.bridge.wait_line("offline")
    site.ups.tell("answer")
    wait_for(lambda: site.bridge.log.count("online: ") > 1, "the UPS come back")
    upsmon.assert_spared()


def test_a_line_that_stays_silent_in_an_outage_is_stale_and_stops_the_host(site):
    site = site()
    upsmon = site.upsmon("primary")
    site.ups.tell("outage")
    wait_for(lambda: "OB" in upsmon.polls()[-1], "upsmon see the outage")
    site.ups.tell("silent")
    wait_for(lambda: "Data stale" in site.run("upsc", f"hall@{site.address}").stderr, "stale data")
    assert site.markers.wait(1) == ["primary"]


@pytest.mark.parametrize(("ups", "user"), [("ups", "monuser"), ("qnapups", "admin")])
def test_a_nas_finds_its_name_and_its_login_can_only_follow(site, ups, user):
    site = site()
    assert site.variables(ups).items() >= {"ups.mfr": "EAST", "ups.model": "Three-phase UPS"}.items()
    upsmon = site.upsmon("nas", user, ups, "secondary")
    assert "ACCESS-DENIED" in site.upscmd(user, "test.battery.start")
    with socket.create_connection(("127.0.0.1", site.port), WAIT_LIMIT) as nas:
        nas.sendall(f"USERNAME {user}\nPASSWORD {USERS[user]['password']}\nMASTER {ups}\nFSD {ups}\nLOGOUT\n".encode())
        assert nas.makefile().read().splitlines() == ["OK", "OK", *["ERR ACCESS-DENIED"] * 2, "OK Goodbye"]
    upsmon.assert_spared()
    assert "simulator: got" not in site.ups.log


def test_a_primary_has_the_ups_cut_and_restore_its_output(site):
    site = site(commands=["shutdown_restart"], nut={"shutdown_restart": {"delay": "3m", "restart_after": "10m"}})
    site.upsmon("primary", shutdown=f"upscmd -u operator -p three hall@{site.address} shutdown.reboot.graceful; ")
    site.ups.tell("low_battery")
    assert site.markers.wait(1) == ["primary"]
    site.ups.wait_line("got shutdown_restart [3, 10]")

    # A host that booted now would be cut off.
    site.ups.tell("normal")
    assert "FSD" in site.wait_for_flags("OL")


@pytest.mark.parametrize(
    ("nut", "argument", "tenths"), [({}, "", 20), ({}, "30", 5), ({"shutdown_return": {"delay": "3m"}}, "", 30)]
)
def test_a_primary_has_the_ups_stay_off_until_the_mains_returns(site, nut, argument, tenths):
    site = site("huawei-ups2000", commands=["shutdown_return"], nut=nut)
    assert "ERR" in site.upscmd("operator", "shutdown.return", "45")
    # With the mains present, as in a rehearsal, nothing is known to turn the output back on.
    assert "ERR" in site.upscmd("operator", "shutdown.return")
    site.bridge.wait_line("the mains must have failed")
    site.upsmon("primary", shutdown=f"upscmd -u operator -p three hall@{site.address} shutdown.return {argument}; ")
    site.ups.tell("low_battery")
    assert site.markers.wait(1) == ["primary"]
    site.ups.wait_line(f"got shutdown_return [{tenths}]")
    site.bridge.wait_line("output_cut")

    # A dead UPS must not count as a good one.
    site.ups.tell("output_off")
    site.bridge.wait_line("to off")
    assert {"OB", "LB"} <= site.flags()

    # Until its countdown ends, the UPS may still cut a booting host. The test waits out only the shortest one.
    site.ups.tell("normal")
    site.bridge.wait_line("off to online")
    if tenths == 5:
        site.wait_for_variable("ups.status", lambda status: status == "OL")
    else:
        assert {"FSD", "OL"} <= site.flags()


def test_a_cut_stops_the_hosts_and_its_cancel_spares_those_that_boot(site):
    site = site(commands=["routine", "shutdown"])
    running = site.upsmon("running", "monuser", role="secondary")
    assert site.upscmd("operator", "load.off.delay", "1200").endswith("OK")
    site.ups.wait_line("got shutdown [20]")
    running.assert_spared()

    assert site.upscmd("operator", "load.off.delay", "240").endswith("OK")
    assert site.markers.wait(1) == ["running"]
    assert {"FSD", "OL"} <= site.flags()
    assert "(not on battery, mains present" in site.bridge.wait_line("shutdown needed: output_cut")

    assert site.upscmd("operator", "shutdown.stop").endswith("OK")
    site.ups.wait_line("got cancel_shutdown")
    site.upsmon("booted", "monuser", role="secondary").assert_spared()
    assert site.markers.names() == ["running"]


def test_logins_with_rules_of_their_own_stop_in_stages(site):
    site = site("invt")
    primary = site.upsmon("primary")
    site.upsmon("nas", "nas", role="secondary", host_sync=2)
    host = site.upsmon("host", "host", role="secondary", host_sync=2)

    site.ups.tell("outage")
    assert site.markers.wait(1) == ["nas"]
    assert all("OB" in flags and "LB" not in flags for flags in host.wait_for_polls(2))

    site.ups.tell("set battery_charge 45")
    assert site.markers.wait(2) == ["nas", "host"]
    assert all("OB" in flags and not {"LB", "FSD"} & set(flags) for flags in primary.wait_for_polls(2))

    site.ups.tell("low_battery")
    assert site.markers.wait(3) == ["nas", "host", "primary"]


def test_a_reload_in_an_outage_stops_no_host_until_its_new_timer_does(site):
    site = site("invt")
    upsmon = site.upsmon("primary")
    site.ups.tell("outage")
    site.wait_for_flags("OB")
    file = site.folder / "config.yaml"
    for change in ("", "  name: Great hall\n", "  baud: 19200\n"):
        file.write_text(file.read_text().replace("  mapping:", f"{change}  mapping:"))
        site.bridge.popen.send_signal(signal.SIGHUP)
        assert all("OB" in flags for flags in upsmon.wait_for_polls(3))
    assert (site.markers.names(), site.clients(), upsmon.log.count("Logged into")) == ([], ["127.0.0.1"], 1)

    file.write_text(file.read_text().replace("  mapping:", "  shutdown_after: 5s\n  mapping:"))
    site.bridge.popen.send_signal(signal.SIGHUP)
    assert site.markers.wait(1) == ["primary"]


def test_upsmon_logs_in_with_a_password_that_is_not_ascii(site):
    site = site()
    site.upsmon("primary", user="accents")
    assert site.clients() == ["127.0.0.1"]


def test_nut_s_python_client_reads_a_name_with_a_quote(site):
    client = PyNUTClient("127.0.0.1", site(name='19" rack').port)
    assert client.GetUPSList()[b"hall"] == b"19'' rack"
    assert client.GetUPSVars("hall")[b"device.description"] == b"19'' rack"
