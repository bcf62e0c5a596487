"""Measures how quickly a low battery is acted on in a room of 100 UPSs, with 500 servers and with none.

The mains fails for the whole room, and then the batteries run low one by one. Both cases have the same 500 NUT clients,
so the only difference is the planner's work. No server has a command or a `wake` setting.
"""

import json
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from harness import BINARY, WAIT_LIMIT, Process, Simulator, free_port, wait_for
from stand import HT33, Stand, cpu_seconds, peak_mebibytes

UPS_IDS = [f"u{number}" for number in range(100)]
USER, PASSWORD = "server", "follower"
# All times are in seconds. This one is upsmon's default.
POLL_PERIOD = 5
QUIET_TIME = 15
# The batteries run low at random moments within this time.
OUTAGE_TIME = 45
PROBE_PERIOD = 0.005


class Server(NamedTuple):
    name: str
    feeds: list[str]
    after: list[str]
    takes: str = "5s"


class Result(NamedTuple):
    # For each UPS, from its low battery until an MQTT subscriber has the verdict.
    verdict_delays: list[float]
    # For each UPS, from then until NUT says to stop: `FSD` for its first server, or `LB` if there are no servers.
    nut_delays: list[float]
    quiet_core_share: float
    outage_core_share: float
    mebibytes: float


def servers_of(ups: str, neighbour: str) -> list[Server]:
    """A chain of three, and two servers with a second supply."""
    return [
        Server(f"app-{ups}", [ups], []),
        Server(f"db-{ups}", [ups], [f"app-{ups}"]),
        Server(f"nas-{ups}", [ups], [f"db-{ups}", f"pve-{ups}"]),
        Server(f"pve-{ups}", [ups, neighbour], []),
        Server(f"router-{ups}", [ups, neighbour], []),
    ]


class NutClient:
    def __init__(self, stand: Stand, port: int, source: str = "127.0.0.1") -> None:
        self._socket = stand.enter_context(socket.create_connection(("127.0.0.1", port), WAIT_LIMIT, (source, 0)))
        self._replies = stand.enter_context(self._socket.makefile())

    def ask(self, request: str) -> str:
        self._socket.sendall(f"{request}\n".encode())
        reply = self._replies.readline()
        if not reply.startswith(("OK", "VAR")):
            raise RuntimeError(f"the NUT server answered {request!r} with {reply!r}")
        return reply

    def flags(self, name: str) -> list[str]:
        return self.ask(f"GET VAR {name} ups.status").split('"')[1].split()


def poll_like_upsmon(clients: list[tuple[NutClient, str]], stop: threading.Event) -> None:
    """Unlike upsmon, a client goes on polling after it was told to stop, so the load stays the same."""
    start, polls = time.monotonic(), 0
    while not stop.wait(max(0.0, start + polls * POLL_PERIOD / len(clients) - time.monotonic())):
        client, name = clients[polls % len(clients)]
        client.flags(name)
        polls += 1


def start_clients(stand: Stand, port: int, names: list[str]) -> None:
    """Log one client in to each name. They poll until the stand closes, which raises any error of theirs."""
    # The bridge takes at most 384 connections from one address.
    clients = [(NutClient(stand, port, f"127.0.0.{1 + number % 2}"), name) for number, name in enumerate(names)]
    for client, name in clients:
        for request in (f"USERNAME {USER}", f"PASSWORD {PASSWORD}", f"LOGIN {name}"):
            client.ask(request)
    stop = threading.Event()
    stand.callback(stand.enter_context(ThreadPoolExecutor(1)).submit(poll_like_upsmon, clients, stop).result)
    stand.callback(stop.set)


def run_batteries_low(
    upss: dict[str, Simulator], probe: NutClient, prefix: str, flag: str
) -> tuple[dict[str, float], dict[str, float]]:
    """Return when each UPS ran low, and when NUT first showed `flag` under its id with `prefix` in front."""
    rng, start = random.Random(1), time.monotonic()
    planned = {ups: start + rng.uniform(0, OUTAGE_TIME) for ups in upss}
    low_at: dict[str, float] = {}
    flagged_at: dict[str, float] = {}
    while len(flagged_at) < len(upss):
        if time.monotonic() > start + OUTAGE_TIME + WAIT_LIMIT:
            raise TimeoutError(f"never saw {flag} for {upss.keys() - flagged_at.keys()}")
        for ups, moment in planned.items():
            if ups not in low_at and time.monotonic() >= moment:
                low_at[ups] = time.monotonic()
                upss[ups].tell("low_battery")
        for ups in low_at.keys() - flagged_at.keys():
            if flag in probe.flags(prefix + ups):
                flagged_at[ups] = time.monotonic()
        time.sleep(PROBE_PERIOD)
    return low_at, flagged_at


def measure(has_servers: bool) -> Result:
    neighbours = UPS_IDS[1:] + UPS_IDS[:1]
    servers = [server for pair in zip(UPS_IDS, neighbours, strict=True) for server in servers_of(*pair)]
    with Stand() as stand:
        # A simulator is one UPS, so each needs a process.
        upss = {ups: stand.simulate("invt", *HT33, "--listen", "tcp://127.0.0.1:0") for ups in UPS_IDS}
        port = free_port()
        config: dict[str, object] = {
            "ups": [{"id": ups, "device": simulator.device, "mapping": "invt"} for ups, simulator in upss.items()],
            "mqtt": {"url": stand.broker.url},
            "nut": {"listen": port, "users": [{"name": USER, "password": PASSWORD}]},
        }
        if has_servers:
            config["servers"] = [server._asdict() for server in servers]
        (file := stand.folder / "config.yaml").write_text(json.dumps(config))
        verdicts = stand.subscribe("upsbridge/+/state/shutdown_needed")
        bridge = stand.keep(Process(BINARY, "run", "--config", file))
        bridge.wait_line("serving NUT's clients on")

        def wait_for_verdicts(payload: str) -> None:
            wait_for(lambda: list(verdicts.latest.values()).count(payload) == len(upss), lambda: bridge.log)

        wait_for_verdicts("false")
        start_clients(stand, port, [server.name if has_servers else server.feeds[0] for server in servers])
        # The first reading and announcing of all values is not the steady state.
        time.sleep(POLL_PERIOD)
        before = cpu_seconds(bridge)
        time.sleep(QUIET_TIME)
        quiet_share = (cpu_seconds(bridge) - before) / QUIET_TIME

        for simulator in upss.values():
            simulator.tell("outage")
        probe = NutClient(stand, port)
        wait_for(lambda: all("OB" in probe.flags(ups) for ups in upss), "the outage on every UPS")
        start, before = time.monotonic(), cpu_seconds(bridge)
        prefix, flag = ("app-", "FSD") if has_servers else ("", "LB")
        low_at, flagged_at = run_batteries_low(upss, probe, prefix, flag)
        outage_share = (cpu_seconds(bridge) - before) / (time.monotonic() - start)

        wait_for_verdicts("true")
        # A verdict is repeated, so going backwards leaves the first of each UPS.
        needed = [message for message in verdicts.messages if message.payload == "true"]
        verdict_at = {message.topic.split("/")[1]: message.time for message in reversed(needed)}
        if has_servers:
            wait_for(lambda: all("FSD" in probe.flags(server.name) for server in servers), "every server told to stop")
        return Result(
            [verdict_at[ups] - low_at[ups] for ups in upss],
            # NUT's answer can overtake the verdict, which goes through the broker.
            [max(0.0, flagged_at[ups] - verdict_at[ups]) for ups in upss],
            quiet_share,
            outage_share,
            peak_mebibytes(bridge),
        )
