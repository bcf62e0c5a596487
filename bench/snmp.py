"""Measures how long a walk takes, and what SNMP requests do to the time until an outage is reported."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import latency
from harness import Process, free_port, wait_for
from snmp_tools import COMMUNITY, ENVIRONMENT, USER, V2C, v3, walk
from stand import HT33, Stand, cpu_seconds

WALKS = 50
LOGINS = {"v2c": V2C, "v3": v3()}
USER_FLAGS = ("--snmp-user", USER["name"], "--snmp-auth-password", USER["auth_password"])
FLAGS = ("--snmp-community", COMMUNITY, *USER_FLAGS, "--snmp-privacy-password", USER["privacy_password"])


class Load(NamedTuple):
    delays: list[float]
    requests_per_second: float
    replies_per_second: float
    core_share: float


def measure_walks() -> dict[str, list[float]]:
    """The seconds that net-snmp's snmpbulkwalk takes from its start to its end, with no MIB files to load."""
    with Stand() as stand:
        address = f"127.0.0.1:{free_port()}"
        stand.bridge(stand.simulate("invt", *HT33), "invt", "--snmp", address, *FLAGS)
        wait_for(lambda: "upsOutputVoltage.3" in walk(address), "the measurements")

        def time_walk(login: list[str]) -> float:
            start, command = time.monotonic(), ["/usr/bin/snmpbulkwalk", *login, address, ".1.3.6.1.2.1"]
            subprocess.run(command, check=True, env={**ENVIRONMENT, "MIBS": ""}, capture_output=True)
            return time.monotonic() - start

        return {version: [time_walk(login) for _ in range(WALKS)] for version, login in LOGINS.items()}


def measure_load(rate: int | None, changes: int) -> Load:
    """`rate` is as for snmp_load.py, and None sends no requests."""
    with Stand() as stand:
        ups, port = stand.simulate("invt", *HT33), free_port()
        bridge = stand.bridge(ups, "invt", *latency.TUNED, "--snmp", port, *FLAGS)
        script = Path(__file__).with_name("snmp_load.py")
        load = None if rate is None else stand.keep(Process(sys.executable, script, port, COMMUNITY, rate))
        start, before = time.monotonic(), cpu_seconds(bridge)
        (delays,) = latency.time_changes(ups, [latency.Sign(stand.subscribe(latency.TOPIC), "true".__eq__)], changes)
        requests, replies, seconds = map(float, load.lines[-1].split()) if load else (0, 0, 1)
        share = (cpu_seconds(bridge) - before) / (time.monotonic() - start)
        return Load(delays, requests / seconds, replies / seconds, share)
