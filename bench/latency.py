"""Measures the time from a mains change in the simulator until a subscriber sees it."""

import json
import random
import socket
import statistics
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import wire
from harness import TOOLS, Process, Simulator, Subscriber, free_port, wait_for
from stand import HT33, Stand, peak_mebibytes

TOPIC = "upsbridge/ups/state/mains_failure"
STATUS = "upsbridge/ups/state/status"
TUNED = ("--poll-status", "100ms", "--poll-measurements", "1s")
FLAT_OUT = ("--poll-status", "10ms", "--poll-measurements", "1s")


class Case(NamedTuple):
    title: str
    mapping: str
    target: float
    # The first and last registers of the measurements, on the wire.
    measurements: tuple[str, int, int]
    simulator_flags: tuple[str, ...] = ()
    bridge_flags: tuple[str, ...] = ()
    baud: int = 9600
    rest_bytes: int = 0
    nut_clients: int = 0
    median_target: float | None = None
    status_target: float = 1.0
    busy_target: float | None = None


FIRST = Case("INVT HT33, tuned", "invt", 0.160, ("holding", 1, 56), HT33, TUNED)
UNTUNED = FIRST._replace(title="INVT HT33", bridge_flags=(), status_target=0.250, busy_target=0.75)
CASES = (
    FIRST,
    FIRST._replace(title="The same, with 200 NUT clients", nut_clients=200),
    FIRST._replace(title="INVT HT33, flat out", bridge_flags=FLAT_OUT, target=0.115, median_target=0.065),
    UNTUNED,
    UNTUNED._replace(title="INVT, 30 modules", simulator_flags=("--modules", "30")),
    Case("Huawei UPS5000", "huawei-ups5000", 0.160, ("holding", 0, 109), status_target=0.400, busy_target=0.75),
    Case("Kehua, 30 modules", "kehua-mr", 0.700, ("input", 100, 151), ("--modules", "30"), rest_bytes=200),
    Case("EAST three-phase, 2400 baud", "east-3phase", 0.700, ("input", 1, 71), baud=2400),
    Case("Huawei UPS2000", "huawei-ups2000", 0.700, ("holding", 11004, 11021)),
    Case("EAST EA900", "east-ea900", 0.700, ("input", 0, 58)),
    Case("EAST EA900, small", "east-ea900-small", 0.700, ("input", 12, 52)),
    Case("Socomec", "socomec-jbus", 0.700, ("holding", 0x1060, 0x1078)),
    Case("Generex CS141", "generex-cs141", 0.700, ("holding", 100, 110)),
    Case("Riello", "riello", 0.700, ("holding", 11, 52)),
    Case("Eaton (experimental)", "eaton-modbus-ms", 0.700, ("holding", 0x124, 0x14B)),
    Case("Delta (experimental), 2400 baud", "delta", 1.0, ("input", 0x422, 0x448), baud=2400),
)


class Sign(NamedTuple):
    subscriber: Subscriber
    is_failure: Callable[[str], bool]

    def arrival(self, failed: bool, after: float) -> float | None:
        news = takewhile(lambda message: message.time > after, reversed(self.subscriber.messages[:]))
        return min((message.time for message in news if self.is_failure(message.payload) == failed), default=None)


class Result(NamedTuple):
    delays: list[float]
    transcript: wire.Transcript
    mebibytes: float
    status_delays: Sequence[float] = ()

    @property
    def median(self) -> float:
        return statistics.median(self.delays)

    @property
    def p95(self) -> float:
        return statistics.quantiles(self.delays, n=20)[-1]

    @property
    def status_p95(self) -> float:
        return statistics.quantiles(self.status_delays, n=20)[-1]


def time_changes(ups: Simulator, signs: Sequence[Sign], count: int) -> list[list[float]]:
    """Return the measured delays for each of `signs`."""
    rng = random.Random(1)
    delays: list[list[float]] = [[] for _ in signs]
    for number in range(count):
        time.sleep(rng.uniform(1.0, 2.5))
        failed, start = number % 2 == 0, time.monotonic()
        ups.tell("outage" if failed else "normal")
        for sign, its_delays in zip(signs, delays, strict=True):
            its_delays.append(wait_for(partial(sign.arrival, failed, start), "the change") - start)
    return delays


def poll_nut(port: int, clients: int, stop: threading.Event) -> None:
    """Each client lists all variables once a second, as Home Assistant does once a minute."""
    streams = [socket.create_connection(("127.0.0.1", port), timeout=30) for _ in range(clients)]
    start, polls = time.monotonic(), 0
    while not stop.wait(max(0.0, start + polls / clients - time.monotonic())):
        stream, reply = streams[polls % clients], b""
        stream.sendall(b"LIST VAR ups\n")
        while not reply.endswith(b"END LIST VAR ups\n"):
            piece = stream.recv(65536)
            if not piece or piece.startswith(b"ERR"):
                raise RuntimeError(f"the NUT server answered {piece!r}")
            reply += piece
        polls += 1


def measure(case: Case, changes: int, in_background: Callable[[Callable[[], None]], Callable[[], None]]) -> Result:
    with Stand() as stand:
        ups, port = stand.simulate(case.mapping, "--log", "trace", *case.simulator_flags), free_port()
        nut = ("--nut", port) if case.nut_clients else ()
        bridge = stand.bridge(ups, case.mapping, *case.bridge_flags, *nut)
        if case.nut_clients:
            stop = threading.Event()
            stand.callback(in_background(lambda: poll_nut(port, case.nut_clients, stop)))
            stand.callback(stop.set)
        first_line = len(ups.lines)
        signs = Sign(stand.subscribe(TOPIC), "true".__eq__), Sign(stand.subscribe(STATUS), "on_battery".__eq__)
        delays, status_delays = time_changes(ups, signs, changes)
        return Result(delays, wire.Transcript(ups.lines[first_line:]), peak_mebibytes(bridge), status_delays)


def measure_modpoll(reads: list[wire.Read], changes: int) -> Result:
    """Run modpoll as fast as it goes, on the first case's UPS, where input 88 is the mains."""
    rows = ["device,ups,1"]
    for read in reads:
        rows.append(f"poll,{read.table}_register,{read.start},{read.length},BE_BE")
        rows += [
            f"ref,{read.table}_{address},{address},uint16,r" for address in range(read.start, read.start + read.length)
        ]
    with Stand() as stand:
        ups, table = stand.simulate("invt", "--log", "trace", *HT33), stand.folder / "modpoll.csv"
        table.write_text("\n".join(rows))
        subscriber = stand.subscribe("modpoll/ups/data")
        broker = ("--mqtt-host", "127.0.0.1", "--mqtt-port", stand.broker.port, "--mqtt-version", "5.0")
        pace = ("--rate", 0.001, "--interval", 0.004, "--daemon", "--loglevel", "ERROR")
        modpoll = stand.keep(
            Process(TOOLS / "modpoll/bin/modpoll", "--config", table, "--serial", ups.device, *broker, *pace)
        )
        wait_for(lambda: "modpoll/ups/data" in subscriber.latest, lambda: modpoll.log)
        [delays] = time_changes(ups, [Sign(subscriber, lambda payload: bool(json.loads(payload)["input_88"]))], changes)
        return Result(delays, wire.Transcript(ups.lines), peak_mebibytes(modpoll))


def measure_silence(rounds: int) -> tuple[float, float]:
    """The longest times to `offline`, and to `online` after the return."""
    topic, rng = "upsbridge/ups/availability", random.Random(1)
    delays: dict[str, list[float]] = {"offline": [], "online": []}
    with Stand() as stand:
        ups = stand.simulate("invt", *HT33)
        stand.bridge(ups, "invt")
        subscriber = stand.subscribe(topic)
        for direction, payload, wait in [("silent", "offline", 1), ("answer", "online", 7)] * rounds:
            time.sleep(wait + rng.uniform(0, 4))
            start = time.monotonic()
            ups.tell(direction)
            subscriber.wait(topic, payload)
            delays[payload].append(subscriber.messages[-1].time - start)
    return max(delays["offline"]), max(delays["online"])
