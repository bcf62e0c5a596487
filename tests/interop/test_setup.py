"""`upsbridge setup`, answered through a pty. What it saves is then run, and read by NUT's and net-snmp's clients."""

import contextlib
import os
import re
import signal
import socket
import stat
import subprocess
import termios

import pexpect
import pytest
import yaml
from harness import BINARY, WAIT_LIMIT, Mosquitto, Subscriber, free_port, wait_for
from message_receivers import Answer, HttpReceiver
from nut_clients import Markers, Upsmon, quick_timers
from snmp_tools import run

DOWN = "\x1b[B"


class Dialogue:
    def __init__(self, folder, *devices):
        self.folder = folder
        flags = [word for device in devices for word in ("--device", device)]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("UPSBRIDGE_")}
        self.child = pexpect.spawn(
            str(BINARY),
            ["setup", "--config", "site.yaml", *flags],
            cwd=folder,
            env=environment | {"TERM": "xterm", "NO_COLOR": "1"},
            dimensions=(50, 200),
            timeout=WAIT_LIMIT,
            encoding="utf-8",
        )
        self.seen = ""

    def expect(self, text):
        self.child.expect_exact(text)
        self.seen += self.child.before + text

    def press(self, keys):
        """Between two keys the terminal echoes, and edits lines by itself. So wait until a key is awaited."""
        for key in re.findall(r"\x1b\[.|.", keys, re.DOTALL):
            assert self.child.waitnoecho(WAIT_LIMIT)
            self.child.send(key)

    def answer(self, question, keys=""):
        self.expect(question)
        self.press(keys + "\r")

    def accept_ups(self, name):
        self.answer("panel show the same?")
        self.answer("A name for it", name)

    def up_to_the_wishes(self):
        self.accept_ups("Hall")
        self.answer("Add another UPS")

    def up_to_the_file(self):
        self.up_to_the_wishes()
        self.answer("What do you want?")
        self.answer("Who may see it?")
        self.answer("Its port", str(free_port()))

    def end(self):
        self.child.expect(pexpect.EOF)
        self.seen += self.child.before
        return self.child.wait()

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())

    def stop(self):
        print(self.seen, "\nNot matched:", self.child.before)
        self.child.close(force=True)


@pytest.fixture
def setup(keep, tmp_path):
    (folder := tmp_path / "etc").mkdir()
    return lambda *devices: keep(Dialogue(folder, *devices))


def test_three_upss_and_every_wish_end_in_a_working_bridge(setup, simulate, upsbridge, keep, tmp_path):
    upss = [simulate("invt"), simulate("riello"), simulate("delta", "--listen", "tcp://127.0.0.1:0")]
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "ha", "right: #1"], check=True)
    broker = keep(Mosquitto(tmp_path, settings=[f"password_file {passwords}"]))
    ntfy, snmp_port = keep(HttpReceiver(Answer(500))), free_port()
    # NUT's usual port is taken, by this test or by some other program, so that the dialogue asks for another.
    with socket.socket() as taken:
        taken.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with contextlib.suppress(OSError):
            taken.bind(("127.0.0.1", 3493))
            taken.listen()
        talk = setup(*(ups.device for ups in upss))
        talk.expect("Battery charge")
        talk.accept_ups('19" rack: #1')
        talk.accept_ups('19" RACK: #1')
        talk.answer("another UPS has that name", "no")
        talk.expect("delta` (experimental)")
        talk.accept_ups("")
        talk.answer("Add another UPS")
        talk.answer("What do you want?", f" {DOWN}{DOWN} {DOWN} {DOWN} ")

        for password, outcome in [("wrong", "What now?"), ("right: #1", "accepts the login")]:
            talk.answer("The broker's address", broker.url)
            talk.answer("The user name", "ha")
            talk.answer("The password", password)
            talk.expect(outcome)
            talk.press("\r" if password == "wrong" else "")

        talk.answer("Who may see it?")
        talk.answer("Its port", str(free_port()))

        talk.answer("first server's name", "web")
        talk.answer("Which UPSs power web?", " ")
        talk.answer("How long does web", "soon")
        talk.answer("is not a", "30s")
        talk.answer("MAC address")
        talk.answer("next server's name", "nas")
        talk.answer("Which UPSs power nas?", f" {DOWN} ")
        talk.answer("How long does nas")
        talk.answer("must be off before nas", " ")
        talk.answer("MAC address")
        talk.answer("next server's name")
        talk.expect("port 3493 is in use")
    talk.answer("What now?")
    talk.answer("The port for NUT", str(nut_port := free_port()))

    talk.answer("The topic's URL", f"{ntfy.url}/ups")
    talk.answer("access token")
    talk.answer("send a test message")
    talk.expect("That does not work")
    ntfy.answer = ntfy.OK
    talk.answer("What now?", DOWN)
    talk.answer("send a test message")
    talk.answer("Has it arrived?")

    talk.answer("Its UDP port", str(snmp_port))
    talk.answer("Send traps to")
    assert talk.files() == []
    talk.answer("The file")
    assert talk.end() == 0
    assert "The configuration is valid." in talk.seen and "right: #1" not in talk.seen

    assert talk.files() == ["mqtt-password", "nut-password", "page-password", "site.yaml", "snmp-community"]
    assert {stat.S_IMODE(path.stat().st_mode) for path in talk.folder.iterdir()} == {0o600}
    config = yaml.safe_load((talk.folder / "site.yaml").read_text())
    names = [(ups["id"], ups["name"], ups["mapping"]) for ups in config["ups"]]
    assert names == [("19-rack-1", '19" rack: #1', "invt"), ("no", "no", "riello"), ("ups-3", "UPS 3", "delta")]

    upsbridge("run", "--config", talk.folder / "site.yaml")
    subscriber = keep(Subscriber(broker.port, login=("ha", "right: #1")))
    for id, _, _ in names:
        subscriber.wait(f"upsbridge/{id}/state/status", "online")
    community = re.search(r"to the community (\w+)", talk.seen)[1]
    assert "rack" in run("snmpget", "-v2c", "-c", community, f"127.0.0.1:{snmp_port}", "upsIdentName.0").stdout
    line = re.sub(r"@\S+:", "@127.0.0.1:", re.search(rf"MONITOR web@\S+:{nut_port} .*secondary", talk.seen)[0])
    markers = Markers(tmp_path)
    upsmon = keep(Upsmon(markers, "web", [line, *quick_timers()]))
    wait_for(upsmon.polls, "a poll")
    upss[0].tell("low_battery")
    assert markers.wait(1) == ["web"]


def test_a_file_is_replaced_only_by_consent_and_is_kept(setup, simulate):
    talk = setup(simulate("invt").device)
    (talk.folder / "site.yaml").write_text("mine")
    (talk.folder / "page-password").write_text("my password")
    talk.up_to_the_file()
    (talk.folder.parent / "link.yaml").symlink_to("etc/site.yaml")
    talk.answer("The file", "../link.yaml")
    talk.answer("that is a link to etc/site.yaml")
    talk.answer("Replace it")
    talk.answer("Then give another name.", "missing/site.yaml")
    talk.expect("there is no folder")
    assert talk.files() == ["page-password", "site.yaml"] and (talk.folder / "site.yaml").read_text() == "mine"
    talk.answer("The file")
    talk.answer("Replace it", "y")
    assert talk.end() == 0
    assert talk.files() == ["page-password", "page-password.2", "site.yaml", "site.yaml.old"]
    assert [(talk.folder / name).read_text() for name in ("site.yaml.old", "page-password")] == ["mine", "my password"]


@pytest.mark.parametrize("moment", ["scan", "list", "file", "SIGTERM"])
def test_ctrl_c_leaves_no_file_and_a_usable_terminal(setup, simulate, moment):
    ups = simulate("invt")
    if moment == "scan":
        ups.tell("silent")
    talk = setup(ups.device)
    if moment == "scan":
        talk.expect("Scanning")
    elif moment == "list":
        talk.up_to_the_wishes()
        talk.expect("What do you want?")
    else:
        talk.up_to_the_file()
        talk.expect("The file")
    if moment == "SIGTERM":
        talk.child.kill(signal.SIGTERM)
    else:
        talk.child.sendintr()
    talk.expect("has saved nothing")
    assert termios.tcgetattr(talk.child.child_fd)[3] & termios.ECHO
    assert talk.end() == 1 and talk.files() == []
    assert talk.seen.rfind("\x1b[?25h") >= talk.seen.rfind("\x1b[?25l"), "the cursor is hidden"


def test_a_port_with_no_ups_can_be_scanned_with_the_panel_s_address(setup, simulate):
    talk = setup(simulate("east-3phase", "--listen", "tcp://127.0.0.1:0", "--unit", "77").device)
    talk.expect("No UPS was found")
    talk.answer("What now?", 3 * DOWN)
    talk.answer("Its Modbus address", "77")
    talk.up_to_the_file()
    talk.answer("The file")
    assert talk.end() == 0
    assert yaml.safe_load((talk.folder / "site.yaml").read_text())["ups"][0]["unit"] == 77


def test_a_wrong_gateway_can_be_corrected_and_keys_typed_during_the_scan_confirm_nothing(setup, simulate):
    ups = simulate("invt")
    ups.tell("silent")
    talk = setup(f"tcp://127.0.0.1:{free_port()}")
    talk.answer("What now?", DOWN)
    talk.answer("Its port or gateway", ups.device)
    talk.expect("Scanning /dev")
    talk.child.send("\r\r\r")
    ups.tell("answer")
    talk.accept_ups("Rack 2")
    talk.expect("know it as `rack-2`")
