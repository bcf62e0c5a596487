"""The template of deploy/zabbix, in a real Zabbix, against the bridge. CI does not run this.

It needs Debian's zabbix-server-pgsql, zabbix-frontend-php, php-cli, php-pgsql and postgresql, and takes ten minutes:

    cd tests/interop && PATH=~/.cache/upsbridge-ci/venv/bin:$PATH:/usr/sbin pytest -q test_zabbix.py
"""

import contextlib
import socket
import time

import pytest
import yaml
from harness import BINARY, ROOT, SINGLE_PHASE, THREE_PHASE, Process, Simulator, wait_for
from zabbix import Host, Zabbix, free_port

TEMPLATE = "upsbridge by SNMP"
USER = {"name": "mon", "auth_password": "auth-secret", "privacy_password": "privacy-secret"}
SNMP_V3 = {
    "version": 3,
    "securityname": USER["name"],
    "securitylevel": 2,  # authPriv
    "authprotocol": 3,  # SHA-256
    "authpassphrase": USER["auth_password"],
    "privprotocol": 1,  # AES-128
    "privpassphrase": USER["privacy_password"],
}
QUICK = {
    "{$UPS.STATUS.INTERVAL}": "2s",
    "{$UPS.VALUES.INTERVAL}": "2s",
    "{$UPS.IDENTITY.INTERVAL}": "5s",
    "{$UPS.NODATA.TIME}": "30s",
    "{$UPS.BYPASS.TIME}": "5s",
    "{$UPS.LOAD.TIME}": "5s",
    "{$UPS.BATTERY.TEMP.TIME}": "5s",
}
FIRST_VALUES = {"ups.output.voltage[1]", "ups.alarms", "ups.name", "ups.location"}
# A three-phase and a single-phase family that both report a fan fault.
PAIR = ("east-3phase", "east-ea900")
# This family measures no currents. It has no test flag, so a test that the bridge did not start counts as an outage.
FAMILIES = sorted(THREE_PHASE + SINGLE_PHASE)
SMALL = "east-ea900-small"

ON_BATTERY = "UPS is on battery"
SHUT_DOWN = "UPS load must shut down now"
OUTPUT_OFF = "UPS output is off"
NO_CONTACT = "UPS does not answer the bridge"
NO_DATA = "No SNMP data from the bridge"
FAN = "UPS fan has failed"


def wait_slowly(look, what):
    """Each look is several API calls, so this leaves Zabbix some time between them."""
    return wait_for(lambda: look() or time.sleep(0.5), what)


class Site:
    """A bridge with a simulated UPS of each family, whose id is the family's name.

    Zabbix has a host for each over SNMPv2, and the last one also over SNMPv3.
    """

    def __init__(self, zabbix, name, families, macros, has_bulk, folder, cleanup):
        self.cleanup, self.config = cleanup, folder / "config.yaml"
        self.simulators = {family: self.keep(Simulator(family, "--unpaced")) for family in families}
        self.port = port = free_port(socket.SOCK_DGRAM)
        upss = [
            {"id": family, "name": f"Küche {family}", "device": simulator.device, "mapping": family, "timeout": "1s"}
            for family, simulator in self.simulators.items()
        ]
        snmp = {"listen": f"127.0.0.1:{port}", "community": "secret", "users": [USER], "location": "地下室"}
        self.config.write_text(yaml.safe_dump({"ups": upss, "snmp": snmp}))
        self.start_bridge()

        logins = {family: {"version": 2, "community": f"secret@{family}"} for family in families}
        logins["v3"] = {**SNMP_V3, "contextname": families[-1]}
        self.hosts = {}
        for key, login in logins.items():
            self.hosts[key] = Host(
                zabbix, f"{name} {key}", TEMPLATE, port, login | {"bulk": int(has_bulk)}, QUICK | macros
            )
            cleanup.callback(zabbix.call, "host.delete", self.hosts[key].id)
        self.wait_for_values(lambda values: FIRST_VALUES <= values.keys())

    def keep(self, process):
        self.cleanup.callback(process.stop)
        return process

    def start_bridge(self):
        self.bridge = self.keep(Process(BINARY, "run", "--config", self.config))
        self.bridge.wait_line("serving SNMP on")

    def tell(self, *lines):
        for simulator in self.simulators.values():
            for line in lines:
                simulator.tell(line)

    def wait_for_values(self, hold):
        for host in self.hosts.values():
            wait_slowly(
                lambda host=host: hold(host.values()),
                lambda host=host: f"the right values on {host.name}: {host.values()}, with {host.errors()}",
            )

    def wait_for_problems(self, *wanted):
        for host in self.hosts.values():
            wait_slowly(
                lambda host=host: host.problems() == set(wanted),
                lambda host=host: f"{wanted} on {host.name}, only {host.problems()}, with {host.values()}",
            )

    def wait_polls(self, count=4):
        """Four polls are more than any trigger counts."""
        for host, before in [(host, len(host.history("ups.contact"))) for host in self.hosts.values()]:
            wait_slowly(lambda host=host, end=before + count: len(host.history("ups.contact")) >= end, "more polls")

    def assert_raised(self, *wanted):
        """Each of these problems was raised once, and no other. Zabbix can evaluate every item and trigger."""
        self.wait_polls()
        for host in self.hosts.values():
            assert sorted(host.events()) == sorted(wanted), (host.name, set(host.history("ups.alarms")))
            assert host.errors() == {}, host.name


@pytest.fixture(scope="module")
def zabbix():
    with contextlib.ExitStack() as cleanup:
        zabbix = Zabbix(cleanup)
        zabbix.import_template(ROOT / "deploy/zabbix/upsbridge.yaml")
        yield zabbix
        # An item that was unsupported for only a moment shows nowhere but in the log.
        unsupported = [line for line in zabbix.server.lines if "became not supported" in line]
        # Zabbix may load a new host's items a moment before its macros.
        assert [line for line in unsupported if "typo" not in line and "Invalid update interval" not in line] == []


@pytest.fixture
def site(zabbix, tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield lambda families, macros=None, has_bulk=True: Site(
            zabbix, tmp_path.name, families, macros or {}, has_bulk, tmp_path, cleanup
        )


def test_values_arrive_and_phases_are_discovered(site):
    site = site(FAMILIES)
    site.assert_raised()
    for family in FAMILIES:
        host = site.hosts[family]
        values = host.values()
        phases = [1, 2, 3] if family in THREE_PHASE else [1]
        discovered = {item["key_"] for item in host.get("item", filter={"flags": 4})}
        assert discovered <= values.keys(), family
        assert {key for key in discovered if "output.voltage" in key} == {f"ups.output.voltage[{n}]" for n in phases}
        for side in ("input", "output", "bypass"):
            assert all(210 < float(values[f"ups.{side}.voltage[{phase}]"]) < 240 for phase in phases), family
        assert 49 < float(values["ups.input.frequency[1]"]) < 51 and 49 < float(values["ups.output.frequency"]) < 51
        assert 0 < float(values["ups.output.load.max"]) < 80 and float(values["ups.output.power.total"]) > 0
        assert (values["ups.output.source"], values["ups.battery.status"], values["ups.alarms"]) == ("3", "2", "none")
        assert values["ups.bridge.version"].startswith("upsbridge ")
        assert (values["ups.name"], values["ups.location"]) == (f"Küche {family}", "地下室")
        has_graph = "Output L1: voltage and current" in {graph["name"] for graph in host.get("graph")}
        assert has_graph == ("ups.output.current[1]" in discovered) == (family != SMALL), family
    assert site.hosts["v3"].values()["ups.name"] == f"Küche {FAMILIES[-1]}"
    assert "ups.battery.temperature" not in site.hosts["huawei-ups2000"].values()


def test_an_outage_shows_one_problem_at_a_time(site):
    site = site(FAMILIES)
    for scene, problem in [("outage", ON_BATTERY), ("low_battery", SHUT_DOWN), ("empty_battery", OUTPUT_OFF)]:
        site.tell(scene)
        site.wait_for_problems(problem)
        site.wait_polls()
    site.tell("normal")
    site.wait_for_problems()
    site.assert_raised(ON_BATTERY, SHUT_DOWN, OUTPUT_OFF)


def test_a_battery_test_raises_nothing(site):
    site = site([family for family in FAMILIES if family != SMALL])
    site.tell("battery_test")
    site.wait_for_values(lambda values: "TestInProgress" in values["ups.alarms"])
    site.wait_polls(8)
    site.tell("normal")
    site.wait_for_values(lambda values: values["ups.alarms"] == "none")
    site.assert_raised()


def test_each_fault_on_mains_is_one_problem(site):
    site = site(PAIR)
    faults = {
        FAN: ("set fan_fault true", "set fan_fault false"),
        "UPS is on bypass": ("bypass", "normal"),
        "UPS is overloaded": ("overload", "normal"),
        OUTPUT_OFF: ("output_off", "normal"),
    }
    for problem, (start, end) in faults.items():
        site.tell(start)
        site.wait_for_problems(problem)
        site.tell(end)
        site.wait_for_problems()
    site.assert_raised(*faults)


def test_each_alarm_has_its_problem(site):
    site = site(["east-3phase"])
    alarms = {
        "battery_bad": "UPS reports a bad battery",
        "overtemperature": "UPS reports a temperature alarm",
        "fuse_fault": "UPS fuse has failed",
        "charger_fault": "UPS charger has failed",
        "general_fault": "UPS reports a fault",
        "input_current_fault_l1": "UPS input is out of tolerance",
        "bypass_voltage_abnormal": "UPS bypass is not available",
        "output_undervoltage_l1": "UPS output is out of tolerance",
        "battery_low_warning": "UPS battery is low on mains",
    }
    for key, problem in alarms.items():
        site.tell(f"set {key} true")
        site.wait_for_problems(problem)
        site.tell(f"set {key} false")
        site.wait_for_problems()
    site.assert_raised(*alarms.values())


def test_a_failed_battery_test_is_one_problem_until_the_next_test(site):
    site = site(["east-3phase"])
    site.tell("set battery_test_failed true")
    site.wait_for_problems("UPS battery test has failed")
    site.tell("set battery_test_failed false", "battery_test")
    site.wait_for_values(lambda values: "TestInProgress" in values["ups.alarms"])
    site.tell("normal")
    site.wait_for_problems()
    site.assert_raised("UPS battery test has failed")


def test_a_lost_cable_ends_no_problem_and_loses_no_item(site):
    site = site(PAIR)
    site.tell("set fan_fault true")
    site.wait_for_problems(FAN)
    site.tell("silent")
    site.wait_for_problems(FAN, NO_CONTACT)
    site.wait_for_values(lambda values: values["ups.battery.status"] == "1")
    site.assert_raised(FAN, NO_CONTACT)
    for host in site.hosts.values():
        assert host.problems() == {FAN, NO_CONTACT}
        discovered = host.get("item", filter={"flags": 4}, selectItemDiscovery=["ts_delete"])
        assert {item["itemDiscovery"]["ts_delete"] for item in discovered} == {"0"}
        for key in ("ups.battery.charge", "ups.output.voltage[1]", "ups.output.power.total", "ups.input.voltage.min"):
            assert min(map(float, host.history(key))) > 0, key

    site.tell("answer")
    site.wait_for_problems(FAN)
    site.assert_raised(FAN, NO_CONTACT)
    site.tell("set fan_fault false")
    site.wait_for_problems()


def test_a_ups_that_falls_silent_in_an_outage_is_not_back_on_mains(site):
    site = site(PAIR)
    site.tell("outage")
    site.wait_for_problems(ON_BATTERY)
    site.tell("low_battery")
    site.wait_for_problems(SHUT_DOWN)
    site.tell("silent")
    site.wait_polls(12)
    site.wait_for_problems(SHUT_DOWN, NO_CONTACT)
    site.tell("normal", "answer")
    site.wait_for_problems()
    site.assert_raised(ON_BATTERY, SHUT_DOWN, NO_CONTACT)


def test_a_stopped_bridge_is_one_problem_and_ends_no_other(site):
    # As the guide advises. After a timeout, this Zabbix may ask for 0 values in bulk, and repeat that for good.
    site = site(PAIR, has_bulk=False)
    site.tell("set fan_fault true")
    site.wait_for_problems(FAN)
    site.bridge.stop()
    site.wait_for_problems(FAN, NO_DATA)
    site.start_bridge()
    site.wait_for_problems(FAN)
    site.assert_raised(FAN, NO_DATA)


def test_a_host_with_a_wrong_context_holds_up_no_other(site, zabbix):
    site = site(["east-3phase"])
    typo = Host(zabbix, "typo", TEMPLATE, site.port, {**SNMP_V3, "contextname": "typo"}, QUICK)
    site.cleanup.callback(zabbix.call, "host.delete", typo.id)
    wait_slowly(lambda: "Check the community or the context" in typo.errors().get("ups.read.status", ""), typo.errors)
    site.assert_raised()


def test_the_limits_in_the_macros(site):
    site = site(["east-3phase"], {"{$UPS.CHARGE.TIME}": "10s", "{$UPS.INPUT.VOLTAGE.MIN}": "207"})
    problems = [
        "UPS load is high",
        "UPS battery is hot",
        "UPS battery does not recharge",
        "UPS input voltage is outside its limits",
    ]
    site.tell(
        "set output_load_l2 90", "set battery_temperature 40", "set battery_charge 70", "set input_voltage_l3 200"
    )
    site.wait_for_problems(*problems)
    site.tell(
        "set output_load_l2 40", "set battery_temperature 25", "set battery_charge 95", "set input_voltage_l3 230"
    )
    site.wait_for_problems()
    site.assert_raised(*problems)
