"""What the bridge shares with other programs: the limit on open files, and the lock on a serial port."""

import fcntl
import json
import os
import resource
import socket
import subprocess

import pytest
from harness import BINARY, WAIT_LIMIT, Process, Simulator, free_port, wait_for

TIOCGEXCL = 0x80045440


@pytest.fixture
def limited(keep, tmp_path):
    """Starts a bridge under `limit`, as prlimit writes it."""

    def start(limit, **config):
        (tmp_path / "config.yaml").write_text(json.dumps(config))
        return keep(Process("prlimit", f"--nofile={limit}", BINARY, "run", "--config", tmp_path / "config.yaml"))

    return start


def test_the_soft_limit_is_raised(limited, simulate):
    bridge = limited("64:4000", ups=[{"device": simulate("invt").device, "mapping": "invt"}], nut={"listen": 0})
    bridge.wait_line("online: ")
    assert resource.prlimit(bridge.popen.pid, resource.RLIMIT_NOFILE) == (4000, 4000)


def test_idle_clients_leave_a_ups_its_files(limited, keep, tmp_path):
    link, nut, page = tmp_path / "port", free_port(), free_port()
    ups = keep(Simulator("invt", "--link", link))
    config = {"ups": [{"device": str(link), "mapping": "invt"}], "nut": {"listen": nut}, "http": {"listen": page}}
    bridge = limited("128:128", **config)
    bridge.wait_line("online: ")
    ups.stop()
    bridge.wait_line("offline: ")
    clients = [socket.create_connection(("127.0.0.1", port), WAIT_LIMIT) for port in [page, nut] * 150]
    assert clients[-1].recv(100).startswith(b"ERR ")
    keep(Simulator("invt", "--link", link, "--scene", "outage"))
    bridge.wait_line("status on_battery")
    for client in clients:
        client.close()


def test_a_second_program_is_refused_and_leaves_the_lock(upsbridge, simulate):
    device = simulate("invt").device
    onlooker = os.open(device, os.O_RDONLY | os.O_NOCTTY)

    def is_locked():
        return fcntl.ioctl(onlooker, TIOCGEXCL, bytes(4)) != bytes(4)

    upsbridge("run", "--device", device, "--mapping", "invt", "--nut", 0)
    wait_for(is_locked, "the lock")
    command = [BINARY, "read", "--device", device, "--mapping", "invt"]
    second = subprocess.run(command, check=False, capture_output=True, text=True)
    assert second.returncode == 1 and "is busy" in second.stderr, second
    assert is_locked()
    os.close(onlooker)
