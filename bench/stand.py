"""One measurement's own broker and processes."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar

from harness import BINARY, Mosquitto, Process, Simulator, Subscriber
from message_receivers import HttpReceiver

Stoppable = TypeVar("Stoppable", bound=Process | Subscriber | HttpReceiver)
HT33 = ("--model", "ht33_10_30")


class Stand(ExitStack):
    def __enter__(self) -> Self:
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.broker = self.keep(Mosquitto(self.folder))
        return self

    def keep(self, thing: Stoppable) -> Stoppable:
        self.callback(thing.stop)
        return thing

    def simulate(self, mapping: str, *flags: object) -> Simulator:
        return self.keep(Simulator(mapping, *flags))

    def subscribe(self, topic: str) -> Subscriber:
        return self.keep(Subscriber(self.broker.port, topic))

    def bridge(self, ups: Simulator, mapping: str, *flags: object) -> Process:
        """Start the bridge, and wait until the UPS is online."""
        availability = self.subscribe("upsbridge/ups/availability")
        command = (BINARY, "run", "--device", ups.device, "--mapping", mapping, "--mqtt", self.broker.url, *flags)
        bridge = self.keep(Process(*command))
        availability.wait("upsbridge/ups/availability", "online")
        return bridge


def peak_mebibytes(process: Process) -> float:
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def cpu_seconds(process: Process) -> float:
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
