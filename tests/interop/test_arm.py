"""The ARM builds of .ci/steps/85-arm.sh, under qemu. It can't emulate a serial port's settings, so these use TCP."""

import json
import signal
import socket
import time
import urllib.request
from datetime import datetime

import pytest
from containers import output
from harness import BINARY, FAMILIES, ROOT, WAIT_LIMIT, Process, free_port

MACHINES = {
    "arm64": ("qemu-aarch64", "aarch64-unknown-linux-gnu"),
    "armhf": ("qemu-arm", "armv7-unknown-linux-gnueabihf"),
}
pytestmark = pytest.mark.parametrize("machine", MACHINES)


def program(machine):
    emulator, target = MACHINES[machine]
    return [emulator, ROOT / "target/arm" / target / "debug/upsbridge"]


def test_an_outage_reaches_every_output(machine, keep, simulate, broker, subscriber):
    ups, nut, page = simulate("east-3phase", "--listen", f"raw://127.0.0.1:{free_port()}"), free_port(), free_port()
    flags = ["--device", ups.device, "--mapping", "east-3phase", "--timeout", "5s", "--timezone", "Asia/Kolkata"]
    flags += ["--mqtt", f"mqtt://localhost:{broker.port}", "--nut", nut, "--http", page]
    bridge = keep(Process(*program(machine), "run", *flags))
    subscriber.wait("upsbridge/ups/availability", "online")
    subscriber.wait("upsbridge/ups/state/input_voltage_l1", "230.1")
    subscriber.publish("upsbridge/ups/command/set_clock", "PRESS")
    subscriber.wait_json("upsbridge/ups/result", outcome="ok")

    ups.tell("outage")
    event = subscriber.wait_json("upsbridge/ups/event", to="on_battery")
    assert abs(datetime.fromisoformat(event["time"]).timestamp() - time.time()) < WAIT_LIMIT
    bridge.popen.send_signal(signal.SIGHUP)
    bridge.wait_line("reloaded the configuration")
    ups.tell("low_battery")
    subscriber.wait("upsbridge/ups/state/shutdown_reason", "battery_low")
    with socket.create_connection(("127.0.0.1", nut), WAIT_LIMIT) as client:
        client.sendall(b"GET VAR ups ups.status\n")
        assert client.recv(100).startswith(b'VAR ups ups.status "OB LB')
    metrics = urllib.request.urlopen(f"http://127.0.0.1:{page}/metrics", timeout=WAIT_LIMIT).read().decode()
    assert 'upsbridge_on_battery{ups="ups"} 1' in metrics

    ups.tell("normal")
    subscriber.wait("upsbridge/ups/state/shutdown_reason", "not_needed")
    assert bridge.stop() == 0
    subscriber.wait("upsbridge/ups/availability", "offline")


# The last mapping has a register of every format, including the 32-bit ones.
@pytest.mark.parametrize("mapping", [*FAMILIES, ROOT / "tests/data/released/full.yaml"])
def test_it_reads_the_same_values_as_this_machine(machine, simulate, mapping):
    ups = simulate(mapping, "--listen", f"tcp://127.0.0.1:{free_port()}")
    flags = ["read", "--json", "--device", ups.device, "--mapping", mapping, "--timeout", "5s"]
    ours, theirs = (json.loads(output(*start, *flags)) for start in ([BINARY], program(machine)))
    assert ours["state"]["status"] == "online"
    assert (theirs["state"], theirs["modules"]) == (ours["state"], ours["modules"])


def test_its_deb_asks_for_that_machine_s_c_library(machine):
    made = output(ROOT / "deploy/systemd/build-deb.sh", program(machine)[1], "--fast")
    deb = ROOT / made.splitlines()[-1]
    assert output("dpkg-deb", "--field", deb, "Architecture") == machine
    assert "libc6" in output("dpkg-deb", "--field", deb, "Depends")
    assert "man1/upsbridge-run.1.gz" in output("dpkg-deb", "--contents", deb)
    # Delete the package, so that nobody installs a debug build.
    deb.unlink()
