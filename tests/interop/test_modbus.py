"""Our master against pymodbus and ser2net, and our simulator against mbpoll."""

import json
import os
import re
import shutil
import socket
import struct
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import BINARY, WAIT_LIMIT, Process, confirmed, free_port, wait_for
from pymodbus_slave import EAST, Slave
from serial_line import Cable, Ser2net

UPS = "upsbridge/hall"
ROUTES = ["rtu", "ascii", "tcp", "ser2net-rtu", "ser2net-ascii"]


@pytest.fixture
def connect(keep, tmp_path):
    """Gives a pymodbus slave at the end of a route, and the flags that lead to it."""

    def to(route):
        if route == "tcp":
            port = free_port()
            return keep(Slave("tcp", port)), ["--device", f"tcp://127.0.0.1:{port}"]
        mode = route.removeprefix("ser2net-")
        cable = keep(Cable(tmp_path))
        slave = keep(Slave(mode, cable.far))
        device = cable.near if route == mode else keep(Ser2net(tmp_path, cable.near)).url
        return slave, ["--device", device, "--mode", mode]

    return to


@pytest.fixture
def bridge(upsbridge, broker):
    usual = ["run", "--mapping", "east-3phase", "--id", "hall", "--mqtt", broker.url]
    return lambda *flags, timeout="5s": upsbridge(*usual, "--timeout", timeout, *flags)


def shows(payload, expected):
    if isinstance(expected, bool):
        return payload == str(expected).lower()
    if isinstance(expected, str) or payload in (None, "None"):
        return payload == expected
    return float(payload) == expected


def wait_scene(subscriber, scene):
    def wrong():
        seen = {key: subscriber.latest.get(f"{UPS}/state/{key}") for key in EAST["scenes"][scene]["expect"]}
        return {key: seen[key] for key, value in EAST["scenes"][scene]["expect"].items() if not shows(seen[key], value)}

    wait_for(lambda: not wrong(), lambda: f"the values of {scene}, but {wrong()}")


@pytest.mark.parametrize("route", ROUTES)
def test_values_outage_and_writes(route, connect, bridge, subscriber):
    slave, flags = connect(route)
    bridge(*flags, "--commands", "routine,shutdown_restart", "--timezone", "Europe/Berlin")
    subscriber.wait(f"{UPS}/availability", "online")
    wait_scene(subscriber, "normal")
    assert subscriber.latest[f"{UPS}/state/input_voltage_l1"] == "230.1"
    assert slave.writes == []

    commands = {
        "battery_test": "PRESS",
        "set_clock": json.dumps({"value": "2027-07-15T12:00:30Z"}),
        # Far enough off that no server is told to stop yet.
        "shutdown_restart": confirmed(value=20, restart_after=5),
    }
    for name, payload in commands.items():
        subscriber.publish(f"{UPS}/command/{name}", payload)
        result = subscriber.wait_json(f"{UPS}/result", command=name)
        assert result["outcome"] == "ok", result
    assert slave.wait_writes(3) == [[6, 1, [0xFFFF]], [16, 15, [2027, 7, 15, 14, 0, 30]], [16, 7, [20, 5]]]

    slave.tell("outage")
    subscriber.wait_json(f"{UPS}/event", event_type="status_changed", to="on_battery", **{"from": "online"})
    subscriber.wait_json(f"{UPS}/event", event_type="alarm_raised", key="mains_fault")
    wait_scene(subscriber, "outage")
    assert len(slave.writes) == 3


@pytest.mark.parametrize("route", ["rtu", "tcp"])
def test_a_command_of_three_writes(route, connect, tmp_path, upsbridge, broker, subscriber):
    slave, flags = connect(route)
    before, after = [{"write": 3, "value": 1, "function": 5}], [{"write": 3, "value": 0, "function": 5}]
    command = {"before": before, "write": 30, "function": 16, "takes": "1-9", "bits": "8-15", "constant": 5}
    mapping = tmp_path / "mapping.yaml"
    commands = {"go": command | {"after": after}}
    mapping.write_text(json.dumps({"format": 1, "extends": "east-3phase", "commands": commands}))
    flags += ["--mapping", str(mapping), "--commands", "go", "--timeout", "5s"]
    upsbridge("run", "--id", "hall", "--mqtt", broker.url, *flags)
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.publish(f"{UPS}/command/go", confirmed(value=2))
    assert subscriber.wait_json(f"{UPS}/result", command="go")["outcome"] == "ok"
    assert slave.wait_writes(3) == [[5, 3, [True]], [16, 30, [0x0205]], [5, 3, [False]]]


@pytest.mark.parametrize("route", ["rtu", "tcp", "ser2net-rtu"])
def test_read(route, connect):
    _, flags = connect(route)
    command = [BINARY, "read", "--mapping", "east-3phase", "--json", "--timeout", "5s", *flags]
    state = json.loads(subprocess.check_output(command, timeout=WAIT_LIMIT))["state"]
    expected = EAST["scenes"]["normal"]["expect"]
    assert {key: state[key] for key in expected} == expected


def test_serial_server_that_refuses_then_runs_then_restarts(keep, tmp_path, bridge, subscriber):
    cable, port = keep(Cable(tmp_path)), free_port()
    keep(Slave("rtu", cable.far))
    running = bridge("--device", f"raw://127.0.0.1:{port}")
    assert "refused" in subscriber.wait_json(f"{UPS}/link", cause="port")["reason"]
    for _ in range(2):
        server = keep(Ser2net(tmp_path, cable.near, port))
        subscriber.wait(f"{UPS}/availability", "online")
        wait_scene(subscriber, "normal")
        server.popen.kill()
        subscriber.wait(f"{UPS}/availability", "offline")
        subscriber.wait(f"{UPS}/state/status", "None")
    running.wait_line("closed the connection")


def test_serial_server_that_resets_each_connection(keep, tmp_path, bridge, subscriber):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(WAIT_LIMIT)
        port = server.getsockname()[1]
        running = bridge("--device", f"raw://127.0.0.1:{port}")
        for _ in range(4):
            with server.accept()[0] as connection:
                connection.recv(256)
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    assert set(subscriber.all(f"{UPS}/availability")) <= {"offline"}
    cable = keep(Cable(tmp_path))
    keep(Slave("rtu", cable.far))
    keep(Ser2net(tmp_path, cable.near, port))
    subscriber.wait(f"{UPS}/availability", "online")
    assert running.log.count("closed the connection") == 1


def test_serial_server_with_a_silent_ups_behind_it(keep, tmp_path, bridge, subscriber):
    cable = keep(Cable(tmp_path))
    running = bridge("--device", keep(Ser2net(tmp_path, cable.near)).url, timeout="1s")
    subscriber.wait_json(f"{UPS}/link", cause="no_reply")
    wait_for(lambda: json.loads(subscriber.latest[f"{UPS}/link"])["timeouts"] >= 5, "further tries")
    assert set(subscriber.all(f"{UPS}/availability")) == {"offline"}
    assert running.log.count("no reply") == 1
    keep(Slave("rtu", cable.far))
    subscriber.wait(f"{UPS}/availability", "online")
    wait_scene(subscriber, "normal")


@pytest.mark.parametrize("listen", [[], ["--listen", "tcp://127.0.0.1:0"]], ids=["pty", "tcp"])
def test_mbpoll_reads_and_commands_the_simulator(listen, simulate):
    simulator = simulate("east-3phase", *listen)
    line = ["-m", "rtu", "-b", "2400", "-P", "none", simulator.device]
    if listen:
        line = ["-m", "tcp", "-p", simulator.device.rpartition(":")[2], "127.0.0.1"]

    def mbpoll(table, address, *flags, write=()):
        command = ["mbpoll", "-1", "-0", "-o", "10", "-t", table, "-r", str(address), *flags, *line, *write]
        return subprocess.run(command, capture_output=True, text=True, check=False, timeout=WAIT_LIMIT)

    def read(table, address, count=1):
        done = mbpoll(table, address, "-c", str(count))
        assert done.returncode == 0, done
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.MULTILINE)]

    inputs, discrete, holding = "3", "1", "4"
    assert read(inputs, 1, 4) == [2301, 2314, 2292, 5002]
    assert (read(inputs, 87), read(discrete, 1)) == ([8], [0])
    assert "Illegal data address" in mbpoll(inputs, 94).stderr
    assert mbpoll(holding, 1, write=["65535"]).returncode == 0
    assert read(inputs, 87) == [10]
    simulator.tell("outage")
    simulator.wait_line("now: outage")
    assert (read(inputs, 87), read(discrete, 1), read(inputs, 1)) == ([9], [1], [0])


def open_ptys(process):
    def target(handle):
        try:
            return os.readlink(handle)
        except FileNotFoundError:
            return ""

    return [path for path in map(target, Path(f"/proc/{process.popen.pid}/fd").iterdir()) if "/dev/pts/" in path]


def test_unplug_and_replug_behind_a_symlink(keep, tmp_path, bridge, subscriber):
    running = bridge("--device", tmp_path / "near")
    running.wait_line("does not exist")
    for _ in range(2):
        cable = keep(Cable(tmp_path))
        slave = keep(Slave("rtu", cable.far))
        subscriber.wait(f"{UPS}/availability", "online")
        wait_scene(subscriber, "normal")
        assert len(open_ptys(running)) == 1
        cable.stop()
        subscriber.wait(f"{UPS}/availability", "offline")
        assert open_ptys(running) == []
        slave.stop()
    subscriber.wait_json(f"{UPS}/event", event_type="link_lost", last_status="online")
    subscriber.wait_json(f"{UPS}/event", event_type="link_restored")


@pytest.fixture
def as_user(keep, broker):
    """Runs the bridge without root, who may open any port."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        binary = shutil.copy(BINARY, folder)
        drop = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] if os.geteuid() == 0 else []
        usual = ["run", "--mapping", "east-3phase", "--id", "hall", "--timeout", "5s", "--mqtt", broker.url]
        yield lambda device: keep(Process(*drop, binary, *usual, "--device", device))


def test_forbidden_port(simulate, as_user, subscriber):
    device = simulate("east-3phase").device
    os.chmod(device, 0)
    running, group = as_user(device), os.stat(device).st_gid
    line = running.wait_line("no permission")
    assert device in line and f"group {group}" in line and f"--group-add {group}" in line
    wait_for(lambda: json.loads(subscriber.latest.get(f"{UPS}/link", "{}")).get("port_errors", 0) >= 3, "retries")
    assert running.log.count("no permission") == 1
    os.chmod(device, 0o666)
    subscriber.wait(f"{UPS}/availability", "online")


def test_busy_port(simulate, upsbridge, broker, as_user, subscriber):
    device = simulate("east-3phase").device
    os.chmod(device, 0o666)
    first = upsbridge("run", "--device", device, "--mapping", "east-3phase", "--timeout", "5s", "--mqtt", broker.url)
    subscriber.wait("upsbridge/ups/availability", "online")
    assert "stop the other program" in as_user(device).wait_line(f"{device} is busy")
    assert first.stop() == 0
    subscriber.wait(f"{UPS}/availability", "online")
