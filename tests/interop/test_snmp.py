"""net-snmp's programs, with the RFCs' own MIBs, and NUT's snmp-ups driver against the SNMP agent."""

import re
import signal
import socket

import pytest
import yaml
from harness import FAMILIES, SINGLE_PHASE, WAIT_LIMIT, free_port, wait_for
from nut_clients import run_client
from snmp_tools import COMMUNITY, USER, V1, V2C, NutDriver, TrapReceiver, alarms, run, v3, wait_for_object, walk

# These have a rule for a test that the bridge did not start.
SHOWS_TESTS = {"east-3phase", "east-ea900", "huawei-ups2000", "huawei-ups5000", "invt", "kehua-mr"}
# Generex's card gives no output frequency, and Eaton's no load for each phase.
NO_FREQUENCY, NO_LOADS = "generex-cs141", "eaton-modbus-ms"
QUICK = ["-t", "1", "-r", "0"]


class Site:
    """A simulated UPS called `hall`, and a bridge that serves SNMP and NUT."""

    def __init__(self, family, snmp, sections, folder, simulate, upsbridge):
        self.folder, self.upsbridge, self.ups = folder, upsbridge, simulate(family)
        self.address, self.nut = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        hall = {"id": "hall", "name": "Hall UPS", "device": self.ups.device, "mapping": family, "timeout": "2s"}
        self.config = {
            "ups": [hall],
            "nut": {"listen": self.nut, "users": [{"name": "first", "password": "one", "role": "primary"}]},
            "snmp": {"listen": self.address, "community": COMMUNITY, "users": [USER], **snmp},
            **sections,
        }
        self.start()

    def save(self):
        self.config["snmp"] = {key: value for key, value in self.config["snmp"].items() if value is not None}
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config, sort_keys=False))

    def start(self):
        self.save()
        self.bridge = self.upsbridge("run", "--config", self.folder / "config.yaml")
        self.bridge.wait_line("online: ")

    def reload(self, **snmp):
        self.config["snmp"] |= snmp
        self.save()
        self.bridge.lines.clear()
        self.bridge.popen.send_signal(signal.SIGHUP)
        self.bridge.wait_line("reloaded the configuration")

    def wait(self, name, value, login=V2C):
        wait_for_object(self.address, name, value, login)

    def wait_for_alarms(self, *wanted, login=V2C):
        def look():
            return alarms(walk(self.address, login))

        wait_for(lambda: look() == set(wanted), lambda: f"the alarms {wanted}, only {look()}")

    def nut_variables(self, name="hall"):
        lines = run_client(self.folder, "upsc", f"{name}@{self.nut}").stdout.splitlines()
        return dict(line.split(": ", 1) for line in lines)


@pytest.fixture
def site(tmp_path, simulate, upsbridge):
    def start(family="east-3phase", sections=None, **snmp):
        return Site(family, snmp, sections or {}, tmp_path, simulate, upsbridge)

    return start


def as_name(name):
    return ["-v", "2c", "-c", f"{COMMUNITY}@{name}"]


def power_flags(variables):
    """None if the data is stale. SNMP has no FSD, so that counts as OB and LB."""
    flags = set(variables.get("ups.status", "").split())
    return ({"OB", "LB"} if "FSD" in flags else flags & {"OL", "OB", "LB"}) if variables else None


def differences(by_snmp, own):
    """The MIB has whole volts, degrees, percents and minutes, and tenths of amperes and hertz."""
    steps = {"runtime": 60, "battery.voltage": 0.051, "current": 0.051, "frequency": 0.051}
    found = []
    # With three phases, the driver has the bypass's first phase under the plain name, and we have the mean.
    names = (by_snmp.keys() & own.keys()) - (
        {"input.bypass.voltage", "input.bypass.current"} if "input.bypass.L2-N.voltage" in own else set()
    )
    for name in names:
        if name.startswith(("battery.", "input.", "output.")) or name in ("ups.load", "ups.power.nominal"):
            step = next((step for word, step in steps.items() if word in name), 0.51)
            found += [name] * (abs(float(by_snmp[name]) - float(own[name])) >= step)
        elif name in ("ups.mfr", "ups.model", "ups.firmware"):
            found += [name] * (by_snmp[name] != own[name])
    return found


def wait_for_agreement(site, driver, flags, name="hall"):
    """Wait until the driver and our own NUT server both show `flags`, and the same values."""

    def both():
        return driver.variables(), site.nut_variables(name)

    def look():
        by_snmp, own = both()
        is_same = power_flags(by_snmp) == power_flags(own) == flags and not differences(by_snmp, own)
        return (by_snmp, own) if is_same else None

    return wait_for(look, lambda: f"{flags} with no differences, only {differences(*both())} in {both()}")


# These are the longest tests. They come first, so that the others run beside them.
@pytest.mark.parametrize("family", FAMILIES)
def test_nut_s_driver_agrees_with_our_nut_server(site, keep, family):
    site = site(family)
    site.wait("upsOutputSource.0", "normal")
    # The driver never again asks for an object that was absent at its start.
    awaited = {"upsBatteryVoltage.0", "upsOutputVoltage.1" if family == NO_LOADS else "upsOutputPercentLoad.1"}
    wait_for(lambda: awaited <= walk(site.address).keys(), "all values")
    driver = keep(NutDriver(site.address))
    by_snmp, own = wait_for_agreement(site, driver, {"OL"})
    assert by_snmp["ups.status"] == "OL"
    voltage = "output.voltage" if family in SINGLE_PHASE else "output.L3-N.voltage"
    assert {voltage, "battery.voltage", "output.phases"} <= by_snmp.keys() & own.keys()
    assert ("output.frequency" in by_snmp.keys() & own.keys()) == (family != NO_FREQUENCY)

    if family in SHOWS_TESTS:
        site.ups.tell("battery_test")
        wait_for(lambda: driver.variables().get("ups.test.result") == "in progress", "the test")
        by_snmp, own = wait_for_agreement(site, driver, {"OL"})
        assert (by_snmp["ups.status"], own["ups.test.result"]) == ("OL TEST", "In progress")
        site.ups.tell("normal")
        wait_for(lambda: driver.variables().get("ups.status") == "OL", "the end of the test")

    for scene, flags in (("outage", {"OB"}), ("low_battery", {"OB", "LB"}), ("normal", {"OL"}), ("silent", None)):
        site.ups.tell(scene)
        wait_for_agreement(site, driver, flags)
    objects = walk(site.address)
    assert alarms(objects) == {"CommunicationsLost"} and objects["upsBatteryStatus.0"] == "unknown"
    assert objects.pop("upsOutputSource.0") == "other"
    assert not [name for name in objects if name.startswith(("upsInput", "upsOutput", "upsEstimated", "upsBatteryV"))]
    site.ups.tell("answer")
    wait_for_agreement(site, driver, {"OL"})


def test_a_verdict_reaches_a_driver_that_started_while_the_ups_was_silent(site, keep):
    site = site()
    site.ups.tell("silent")
    site.wait("upsBatteryStatus.0", "unknown")
    driver = keep(NutDriver(site.address))
    # upsmon takes an empty status as a UPS that it has lost.
    wait_for(lambda: driver.variables().get("ups.mfr") and not driver.variables().get("ups.status"), "no status")
    site.ups.tell("answer")
    wait_for(lambda: power_flags(driver.variables()) == {"OL"}, "OL")
    site.ups.tell("low_battery")
    wait_for(lambda: power_flags(driver.variables()) == {"OB", "LB"}, "the verdict")


@pytest.mark.parametrize("runtime", ["5m", "off"])
def test_a_verdict_reaches_nut_s_driver_after_the_cable_is_lost(site, keep, runtime):
    site = site()
    site.config["ups"][0] |= {"shutdown_after": "25s", "battery_low": {"runtime": runtime}}
    site.reload()
    site.wait("upsOutputSource.0", "normal")
    driver = keep(NutDriver(site.address, version="v1"))
    site.ups.tell("outage")
    wait_for_agreement(site, driver, {"OB"})
    site.ups.tell("silent")
    wait_for_agreement(site, driver, {"OB", "LB"})


def test_a_battery_test_with_a_low_flag_never_shows_as_on_battery_and_low(site, keep, tmp_path):
    receiver = keep(TrapReceiver(tmp_path))
    site = site(traps=[receiver.address])
    site.wait("upsOutputSource.0", "normal")
    driver = keep(NutDriver(site.address))
    site.ups.tell("battery_test")
    site.wait("upsTestResultsSummary.0", "inProgress")
    site.ups.tell("set battery_low_warning true")
    site.bridge.wait_line("alarm_raised: battery_low_warning")

    def has_lasted():
        objects = walk(site.address)
        assert (objects["upsOutputSource.0"], objects["upsBatteryStatus.0"]) == ("normal", "batteryNormal")
        assert alarms(objects) == {"TestInProgress"} and power_flags(driver.variables()) == {"OL"}
        return int(objects["upsTestElapsedTime.0"]) > 1500

    wait_for(has_lasted, "15 s of the test")
    assert [trap["snmpTrapOID.0"] for trap in receiver.traps()] == ["coldStart"]


def allowed_range(name):
    """The limits of an integer, or of a text's length, as net-snmp reads them from the MIB."""
    syntax = re.search(r"SYNTAX\t(.*)", run("snmptranslate", "-IR", "-Td", name).stdout)[1]
    limits = re.search(r"\((\d+)\.\.(\d+)\)", syntax)
    return (range(int(limits[1]), int(limits[2]) + 1), "STRING" in syntax) if limits else (None, False)


@pytest.mark.parametrize("family", FAMILIES)
def test_net_snmp_walks_the_tree_by_every_version(site, family):
    site = site(family, contact="it@example.org", location="Cellar")
    site.ups.tell("outage")
    site.wait("upsOutputSource.0", "battery")
    wait_for(lambda: {"OnBattery", "InputBad"} <= alarms(walk(site.address)), "the outage's alarms")

    def walks():
        ways = [("snmpwalk", V1), ("snmpwalk", V2C), ("snmpbulkwalk", V2C), ("snmpwalk", v3()), ("snmpbulkwalk", v3())]
        names = []
        for program, login in ways:
            done = run(program, *login, site.address, ".1.3.6.1.2.1")
            assert (done.returncode, done.stderr) == (0, "")
            assert not re.search("Wrong Type|not increasing|No Such|No more", done.stdout), done.stdout
            names.append([line.split(" = ")[0] for line in done.stdout.splitlines()])
        # A value that is read late may turn up between two walks.
        return all(found == names[0] for found in names) and names[0]

    assert all(re.fullmatch(r"(SNMPv2-MIB::sys|UPS-MIB::ups)\w+\.\d+", name) for name in wait_for(walks, "equal walks"))
    objects = walk(site.address)
    for name, value in objects.items():
        limits, is_text = allowed_range(name.split(".")[0]) if name.startswith(("ups", "sys")) else (None, False)
        assert limits is None or (len(value) if is_text else int(value)) in limits, name
    assert objects["upsOutputNumLines.0"] == ("1" if family in SINGLE_PHASE else "3")
    wanted = {"sysObjectID.0": "upsMIB", "sysName.0": "hall", "upsIdentName.0": "Hall UPS", "sysLocation.0": "Cellar"}
    assert wanted.items() <= objects.items()
    assert 210 < int(objects["upsOutputVoltage.1"]) < 240
    if family == NO_FREQUENCY:
        assert "upsOutputFrequency.0" not in objects
    else:
        assert 490 < int(objects["upsOutputFrequency.0"]) < 510


@pytest.mark.parametrize("family", FAMILIES)
def test_snmptrapd_gets_an_outage_s_traps(site, keep, tmp_path, family):
    receiver = keep(TrapReceiver(tmp_path))
    site = site(family, traps=[receiver.address])
    receiver.wait("coldStart")
    site.wait("upsOutputSource.0", "normal")
    site.ups.tell("outage")
    trap = receiver.wait("upsTrapOnBattery")
    assert trap["upsConfigLowBattTime.0"] == "5" and "upsSecondsOnBattery.0" in trap
    site.ups.tell("low_battery")
    added = receiver.wait("upsTrapAlarmEntryAdded", "LowBattery")
    (row,) = (value for name, value in added.items() if name.startswith("upsAlarmId."))
    assert walk(site.address)[f"upsAlarmDescr.{row}"] == "upsAlarmLowBattery"
    site.ups.tell("normal")
    assert receiver.wait("upsTrapAlarmEntryRemoved", "LowBattery")[f"upsAlarmId.{row}"] == row
    receiver.wait("upsTrapAlarmEntryRemoved", "OnBattery")
    if family in SHOWS_TESTS:
        site.ups.tell("battery_test")
        site.wait("upsTestResultsSummary.0", "inProgress")
        site.ups.tell("normal")
        assert receiver.wait("upsTrapTestCompleted")["upsTestId.0"] == "upsTestQuickBatteryTest"
    assert all((trap["upsIdentName.0"], trap["sysName.0"]) == ("Hall UPS", "hall") for trap in receiver.traps())
    assert "Wrong Type" not in receiver.log


@pytest.mark.parametrize(("auth", "protocol"), [("sha256", "SHA-256"), ("sha1", "SHA")])
def test_with_only_users_traps_use_v3_and_the_engine_outlasts_a_restart(site, keep, tmp_path, auth, protocol):
    port = free_port()
    site = site(community=None, users=[{**USER, "auth": auth}], traps=[f"localhost:{port}"])
    engine, login = site.bridge.wait_line("engine id is").split()[-1], v3(auth=protocol)
    site.wait("snmpEngineBoots.0", "1", login)
    assert walk(site.address, [*V2C, *QUICK]) == {}
    assert site.bridge.stop() == 0

    user = f"createUser -e {engine} mon {protocol} {USER['auth_password']} AES {USER['privacy_password']}"
    receiver = keep(TrapReceiver(tmp_path, user, "authUser log mon priv", port=port))
    site.start()
    receiver.wait("coldStart")
    site.wait("snmpEngineBoots.0", "2", login)
    site.ups.tell("outage")
    assert receiver.wait("upsTrapOnBattery")["upsIdentName.0"] == "Hall UPS"


def test_only_the_right_login_from_the_right_address_gets_data(site):
    site = site(allow=["127.0.0.1", "127.0.1.0/24"])
    site.wait("upsOutputSource.0", "normal")
    assert walk(site.address, [*V2C, "--clientaddr=127.0.1.7"])["sysName.0"] == "hall"
    wrong = [["-v", version, "-c", text] for version in ("1", "2c") for text in ("public", "", COMMUNITY[:-1], "mon")]
    wrong += [as_name("nobody"), as_name(""), ["-v", "2c", "-c", "@hall"]]
    wrong += [v3("noAuthNoPriv"), v3("authNoPriv"), v3(auth="SHA"), v3(name="other"), [*v3(), "-n", "nobody"]]
    wrong += [v3(auth_password="wrong-password"), v3(privacy_password="wrong-password")]
    wrong += [v3("noAuthNoPriv", name=COMMUNITY)]
    wrong += [[*login, "--clientaddr=127.0.2.7"] for login in (V1, V2C, v3())]
    for login in wrong:
        for program, *oids in (("snmpget", "sysName.0", "snmpEngineID.0"), ("snmpgetnext", ".1.3", "upsMIB")):
            done = run(program, "-t", "0.3", "-r", "0", *login, site.address, *oids)
            lines = done.stdout.splitlines()
            assert lines or done.stderr, login
            assert all(re.search("= (No Such (Object|Instance)|No more variables)", line) for line in lines), login
    assert COMMUNITY not in site.bridge.log and "Secret" not in site.bridge.log


def test_every_set_is_refused_and_a_bulk_reply_fits_one_frame(site):
    site = site()
    site.wait("upsOutputSource.0", "normal")
    writes = [("sysContact.0", "s", "x"), ("upsShutdownAfterDelay.0", "i", "0"), ("upsTestId.0", "o", "upsMIB")]
    for login in (V1, V2C, v3()):
        for write in writes:
            done = run("snmpset", "-Ir", *login, site.address, *write)
            assert re.search("Reason: .*(authorizationError|noSuchName)", done.stderr), done
    assert "command" not in site.bridge.log

    done = run("snmpbulkget", "-d", "-Cr100000", *V2C, site.address, *[".1.3"] * 20)
    assert 1000 < int(re.search(r"Received (\d+) byte", done.stderr)[1]) <= 1472


def test_each_ups_and_server_answers_to_its_name(site, simulate, keep):
    servers = [
        {"name": "Web", "feeds": ["hall"], "shutdown_after": "1s"},
        {"name": "both", "feeds": ["hall", "lab"]},
    ]
    site, lab = site(), simulate("huawei-ups2000")
    site.config["ups"].append({"id": "lab", "device": lab.device, "mapping": "huawei-ups2000"})
    site.config["servers"] = servers
    site.reload()
    for name in ("hall", "lab", "Web", "both"):
        for login in (as_name(name), as_name(name.lower()), [*v3(), "-n", name]):
            site.wait("sysName.0", name, login)
            site.wait("upsOutputSource.0", "normal", login)
    assert walk(site.address)["upsIdentAttachedDevices.0"] == "Web, both"

    driver = keep(NutDriver(site.address, f"{COMMUNITY}@Web"))
    site.ups.tell("outage")
    wait_for(lambda: power_flags(driver.variables()) == power_flags(site.nut_variables("Web")) == {"OB", "LB"}, "FSD")
    assert "ShutdownPending" in alarms(walk(site.address, as_name("Web")))
    for name, source in (("hall", "battery"), ("lab", "normal"), ("both", "normal")):
        objects = walk(site.address, as_name(name))
        assert (objects["upsOutputSource.0"], objects["upsBatteryStatus.0"]) == (source, "batteryNormal")


def test_a_primary_s_fsd_counts_as_on_battery_and_low_until_it_ends(site):
    site = site()
    site.wait("upsOutputSource.0", "normal")
    host, port = site.nut.split(":")
    with socket.create_connection((host, int(port)), WAIT_LIMIT) as primary:
        primary.sendall(b"USERNAME first\nPASSWORD one\nLOGIN hall\nFSD hall\n")
        site.wait_for_alarms("OnBattery", "LowBattery", "ShutdownPending")
        objects = walk(site.address)
        assert (objects["upsOutputSource.0"], objects["upsBatteryStatus.0"]) == ("battery", "batteryLow")
    site.wait("upsOutputSource.0", "normal")


def test_a_receiver_that_comes_late_hears_of_the_alarms_that_are_still_active(site, keep, tmp_path):
    receiver, site = keep(TrapReceiver(tmp_path)), site()
    site.ups.tell("low_battery")
    site.wait("upsBatteryStatus.0", "batteryLow")
    site.reload(traps=[receiver.address])
    assert int(receiver.wait("upsTrapOnBattery")["upsSecondsOnBattery.0"]) < 60
    receiver.wait("upsTrapAlarmEntryAdded", "LowBattery")


def test_a_password_file_that_is_too_short_holds_up_only_its_user(site, tmp_path):
    (tmp_path / "short").write_text("abc\n")
    site = site(users=[{"name": "mon", "auth_password_file": "short", "privacy_password": USER["privacy_password"]}])
    site.bridge.wait_line("8 to 128 bytes")
    site.wait("upsOutputSource.0", "normal")
    (tmp_path / "short").write_text(USER["auth_password"])
    site.wait("upsOutputSource.0", "normal", v3())


def test_a_taken_port_is_tried_again_and_a_reload_applies_changes(site, keep, tmp_path):
    receiver, moved = keep(TrapReceiver(tmp_path)), free_port()
    site = site(traps=[receiver.address])
    site.ups.tell("set fan_fault true")
    row = receiver.wait("upsTrapAlarmEntryAdded", "FanFailure")
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", moved))
        old, site.address = site.address, f"127.0.0.1:{moved}"
        site.reload(listen=site.address, location="Attic")
        site.bridge.wait_line("stop snmpd if it runs here")
        assert walk(old, [*V2C, *QUICK]) == {}
        site.ups.tell("outage")
        receiver.wait("upsTrapOnBattery")
    site.wait("sysLocation.0", "Attic")
    (name,) = (name for name in row if name.startswith("upsAlarmDescr."))
    assert walk(site.address)[name] == "upsAlarmFanFailure"
    assert len(receiver.traps("coldStart")) == 1

    site.reload(community="another", users=None)
    site.wait("sysName.0", "hall", ["-v", "2c", "-c", "another"])
    assert walk(site.address, [*V2C, *QUICK]) == walk(site.address, [*v3(), *QUICK]) == {}
    assert "can't serve" not in site.bridge.log

    site.config.pop("snmp")
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(site.config))
    site.bridge.popen.send_signal(signal.SIGHUP)
    wait_for(lambda: walk(site.address, ["-v", "2c", "-c", "another", *QUICK]) == {}, "the end of SNMP")


def test_v3_works_with_a_temporary_engine_while_the_store_is_unusable(site, tmp_path):
    (tmp_path / "state").write_text("not a folder")
    site = site(sections={"state_dir": str(tmp_path / "state")})
    site.bridge.wait_line("temporary engine id")
    site.wait("upsOutputSource.0", "normal", v3())
