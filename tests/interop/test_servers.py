"""Debian's upsmon on each server of a room: who stops, in what order, and how each is woken.

A test shows that a server stays up by counting the polls of its upsmon, and reads times from the bridge's own events.
"""

import json
import socket
import subprocess
import time
import urllib.request
from datetime import datetime

import pytest
from harness import BINARY, WAIT_LIMIT, free_port, wait_for
from nut_clients import Markers, Upsmon, quick_timers, run_client
from wake_receiver import WakeReceiver

USERS = [{"name": "server", "password": "follower"}, {"name": "bridge", "password": "in-charge", "role": "primary"}]
# How many seconds late a timer may be on a busy machine.
SLACK = 5
# The `takes` of a server that others wait for. Its upsmon needs about a second.
TAKES = 6


def time_of(event):
    return datetime.fromisoformat(event["time"]).timestamp()


class Room:
    """Simulated UPSs, and a bridge that serves NUT and HTTP. The default family can't cycle its output."""

    def __init__(self, folder, keep, simulate, upsbridge, ids, servers, family="invt", **nut):
        self.folder, self.keep, self.upsbridge, self.markers = folder, keep, upsbridge, Markers(folder)
        self.upss = {id: simulate(family) for id in ids}
        # The ports are fixed, so that they are the same after a restart.
        self.nut_port, self.http_port = free_port(), free_port()
        self.address = f"127.0.0.1:{self.nut_port}"
        config = {
            "state_dir": str(folder / "state"),
            "ups": [
                {"id": id, "device": ups.device, "mapping": family, "timeout": "2s"} for id, ups in self.upss.items()
            ],
            "nut": {"listen": self.nut_port, "users": USERS, **nut},
            "http": {"listen": self.http_port},
            "servers": servers,
        }
        self.config = folder / "config.yaml"
        self.config.write_text(json.dumps(config, indent=2))
        self.start_bridge()

    def start_bridge(self):
        self.bridge = self.upsbridge("run", "--config", self.config)
        for line in ("serving NUT's clients on", "serving the page", "keeping the history in"):
            self.bridge.wait_line(line)
        self.wait(lambda: all(feed["carries"] for server in self.get("servers") for feed in server["feeds"]))

    def command(self, *arguments, answer=""):
        """Run a subcommand on this bridge. Without `--config`, it could find the bridge of another test."""
        command = [BINARY, *arguments, "--config", self.config]
        return subprocess.run(command, check=False, input=answer, capture_output=True, text=True, timeout=WAIT_LIMIT)

    def get(self, path):
        with urllib.request.urlopen(f"http://127.0.0.1:{self.http_port}/api/{path}", timeout=WAIT_LIMIT) as response:
            return json.load(response)

    def wait(self, look):
        return wait_for(look, lambda: f"the expected state, only {self.get('servers')}")

    def server(self, name):
        return next(server for server in self.get("servers") if server["name"] == name)

    def events(self, ups, event_type, count):
        """Wait for at least `count` events of this type, and return them all."""

        def found():
            return [event for event in self.get(f"ups/{ups}/events") if event["event_type"] == event_type]

        wait_for(lambda: len(found()) >= count, lambda: f"{count} of {event_type}, only {found()}")
        return found()

    def flags(self, ups):
        return run_client(self.folder, "upsc", f"{ups}@{self.address}", "ups.status").stdout.split()

    def boot(self, name, ups=None, role="secondary", timers=None):
        """Start the upsmon of the server `name`, which has one MONITOR line."""
        monitor = f"MONITOR {ups or name}@{self.address} 1 server follower {role}"
        upsmon = self.keep(Upsmon(self.markers, name, [monitor, *(quick_timers() if timers is None else timers)]))
        upsmon.wait_for_login(ups or name)
        self.wait(lambda: self.server(name)["state"] == "protected")
        return upsmon


@pytest.fixture
def room(tmp_path, keep, simulate, upsbridge):
    return lambda ids, servers, **options: Room(tmp_path, keep, simulate, upsbridge, ids, servers, **options)


@pytest.fixture
def receiver(keep):
    return keep(WakeReceiver())


def assert_running_on_battery(upsmon):
    """Assert that `upsmon` sees the outage, has never been told to stop, and is still polling."""
    wait_for(lambda: "OB" in upsmon.polls()[-1], lambda: upsmon.log)
    assert all("OB" in flags for flags in upsmon.wait_for_polls(2))
    assert not any({"LB", "FSD"} & set(flags) for flags in upsmon.polls())


def assert_the_nas_waited(events, reason):
    """`events` are the `server_stopping` events of one stop, in which the NAS must come last."""
    *hypervisors, nas = events
    assert nas["server"] == "nas" and nas["not_awaited"] == []
    assert {event["reason"] for event in events} == {reason}
    # An event gets its time a moment after the decision, so the wait can also look shorter than it was.
    assert TAKES / 2 < time_of(nas) - time_of(hypervisors[-1]) < TAKES + SLACK


def test_a_server_with_two_supplies_stops_when_one_is_dead_and_the_other_runs_low(room):
    # For each UPS, the line that kills it in the simulator, and the supply that the bridge then reports.
    faults = {"off": ("output_off", "off"), "empty": ("empty_battery", "off"), "unplugged": ("silent", "unknown")}
    room = room([*faults, "healthy", "b"], [{"name": f"on-{a}", "feeds": [a, "b"]} for a in (*faults, "healthy")])
    upsmons = [room.boot(f"on-{a}") for a in faults]
    still_fed = room.boot("on-healthy")

    for a, (line, _) in faults.items():
        room.upss[a].tell(line)
    room.wait(lambda: all(room.server(f"on-{a}")["feeds"][0]["supply"] == supply for a, (_, supply) in faults.items()))
    for upsmon in upsmons:
        upsmon.assert_spared()

    room.upss["b"].tell("outage")
    for upsmon in upsmons:
        assert_running_on_battery(upsmon)
    assert room.markers.names() == []

    room.upss["b"].tell("low_battery")
    assert sorted(room.markers.wait(3)) == ["on-empty", "on-off", "on-unplugged"]
    still_fed.assert_spared()


def test_a_primary_of_all_upss_stops_no_server_on_a_healthy_one(room, keep):
    feeds = {"on-a": ["a"], "on-b": ["b"], "on-c": ["c"], "on-a-and-b": ["a", "b"]}
    room = room(["a", "b", "c"], [{"name": name, "feeds": its_feeds} for name, its_feeds in feeds.items()])
    _, *healthy = [room.boot(name) for name in feeds]
    # Only `a` powers the bridge's host. The long FINALDELAY keeps its upsmon logged in, and so keeps its FSD set.
    monitors = [f"MONITOR {ups}@{room.address} {int(ups == 'a')} bridge in-charge primary" for ups in room.upss]
    keep(Upsmon(room.markers, "primary", [*monitors, *quick_timers(final_delay=600)])).wait_for_login("a")

    room.upss["a"].tell("low_battery")
    room.wait(lambda: all("FSD" in room.flags(ups) for ups in room.upss))
    assert room.markers.wait(1) == ["on-a"]
    for upsmon in healthy:
        upsmon.assert_spared()
    assert all("FSD" in room.flags(ups) for ups in room.upss)
    assert room.markers.names() == ["on-a"]


@pytest.mark.parametrize("is_killed", [False, True], ids=["running", "killed"])
def test_a_low_battery_stops_the_nas_last_and_the_mains_wakes_it_first(room, receiver, is_killed):
    hypervisors = ["pve1", "pve2"]
    servers = [{"name": name, "takes": f"{TAKES}s", "wake": receiver.settings(name)} for name in hypervisors]
    servers.append({"name": "nas", "takes": "3s", "after": hypervisors, "wake": receiver.settings("nas")})
    room = room(["hall"], servers)
    ups = room.upss["hall"]

    def stop_all(nas, outage_number):
        """The battery is low from the first moment, so only `after` keeps the servers apart."""
        ups.tell("low_battery")
        *first, last = room.markers.wait(3 * outage_number)[-3:]
        assert (sorted(first), last) == (hypervisors, "nas")
        assert_the_nas_waited(room.events("hall", "server_stopping", 3 * outage_number)[-3:], "battery_low")
        # While it waited, it saw the outage but no low battery, at which some clients would stop by themselves.
        waiting = [flags for flags in nas.polls() if "OB" in flags and "FSD" not in flags]
        assert waiting and not any("LB" in flags for flags in waiting)

    for name in hypervisors:
        room.boot(name)
    stop_all(room.boot("nas"), 1)
    assert receiver.woken() == []

    if is_killed:
        # A kill may lose the last second, so wait until the stop has reached the file.
        room.wait(lambda: room.command("history", "--json").stdout.count('"server_stopping"') == 3)
        room.bridge.popen.kill()
        room.bridge.popen.wait()
    ups.tell("normal")
    if is_killed:
        room.start_bridge()

    # The packets repeat, and the hypervisors get none until the NAS has logged in.
    receiver.wait("nas", 2)
    assert set(receiver.woken()) == {"nas"}
    assert room.server("pve1")["waiting_for"] == ["nas"]
    nas = room.boot("nas")
    for_nas = receiver.woken().count("nas")

    receiver.wait("pve1")
    pve1 = room.boot("pve1")
    for_pve1 = receiver.woken().count("pve1")
    # Two more packets for pve2 span a whole period, in which the others would have had one too.
    receiver.wait("pve2", receiver.woken().count("pve2") + 2)
    assert (receiver.woken().count("nas"), receiver.woken().count("pve1")) == (for_nas, for_pve1)
    for upsmon in (nas, pve1, room.boot("pve2")):
        upsmon.assert_spared()
    first, *others = [event["server"] for event in room.events("hall", "server_waking", 3)]
    assert (first, sorted(others)) == ("nas", hypervisors)

    stop_all(nas, 2)


def test_short_stages_are_on_time_and_only_the_stopped_servers_are_woken(room, receiver):
    stages = {"build": 4, "wiki": 10, "mail": 16, "router": 3600}
    servers = [
        {"name": name, "shutdown_after": f"{seconds}s", "takes": "5s", "wake": receiver.settings(name)}
        for name, seconds in stages.items()
    ]
    room = room(["hall"], servers)
    *_, router = [room.boot(name) for name in stages]
    stopped = ["build", "wiki", "mail"]

    before_the_outage = time.time()
    room.upss["hall"].tell("outage")
    assert room.markers.wait(3) == stopped
    (on_battery,) = room.events("hall", "status_changed", 1)
    events = room.events("hall", "server_stopping", 3)
    assert [(event["server"], event["reason"]) for event in events] == [(name, "timer") for name in stopped]
    for event in events:
        delay = stages[event["server"]]
        assert before_the_outage + delay - 1 < time_of(event) < time_of(on_battery) + delay + SLACK
    assert room.markers.path.stat().st_mtime < time_of(events[-1]) + SLACK
    assert_running_on_battery(router)
    assert receiver.woken() == []

    room.upss["hall"].tell("normal")
    for name in stopped:
        receiver.wait(name)
    assert "OL" in router.wait_for_polls(2)[-1]
    assert set(receiver.woken()) == set(stopped) and room.markers.names() == stopped


def test_a_drill_stops_one_chain_in_order_and_wakes_it(room, receiver):
    servers = [
        {"name": "pve1", "takes": f"{TAKES}s", "wake": receiver.settings("pve1")},
        {"name": "nas", "takes": "3s", "after": ["pve1"], "wake": receiver.settings("nas")},
        {"name": "router", "wake": receiver.settings("router")},
    ]
    # This family takes commands, and its simulator logs each one.
    room = room(["hall"], servers, family="east-3phase")
    pve1, _, router = [room.boot(server["name"]) for server in servers]

    plan = room.command("drill")
    assert plan.returncode == 0 and f"nas: {TAKES}s later, after pve1" in plan.stdout
    declined = room.command("drill", "--stop", "nas", answer="no\n")
    assert declined.returncode != 0 and "nothing was stopped" in declined.stderr
    pve1.assert_spared()

    agreed = room.command("drill", "--stop", "nas", answer="yes\n")
    assert agreed.returncode == 0 and "shuts down pve1 and nas, in that order" in agreed.stdout
    assert room.markers.wait(2) == ["pve1", "nas"]
    assert_the_nas_waited(room.events("hall", "server_stopping", 2), "drill")

    receiver.wait("nas")
    assert set(receiver.woken()) == {"nas"}
    nas = room.boot("nas")
    receiver.wait("pve1")
    for upsmon in (room.boot("pve1"), nas, router):
        upsmon.assert_spared()
    assert "router" not in receiver.woken() and room.markers.names() == ["pve1", "nas"]
    assert "simulator: got" not in room.upss["hall"].log


def test_upsmon_with_its_default_timers_stops_within_12_seconds(room):
    room = room(["hall"], [{"name": "pve1"}])
    # The defaults are POLLFREQ 5, FINALDELAY 5 and HOSTSYNC 15.
    upsmon = room.boot("pve1", timers=[])
    # The worst moment is just after a poll.
    upsmon.wait_for_polls(1)
    room.upss["hall"].tell("low_battery")
    assert room.markers.wait(1) == ["pve1"]
    (told,) = room.events("hall", "server_stopping", 1)
    assert 4 < room.markers.path.stat().st_mtime - time_of(told) < 12


@pytest.mark.parametrize(
    ("aliases", "address"), [({"ups": "synology"}, {}), ({}, {"address": "127.0.0.1"})], ids=["alias", "address"]
)
def test_two_nas_that_both_insist_on_the_name_ups_stop_by_their_own_feeds(room, aliases, address):
    servers = [
        {"name": "synology", "feeds": ["a"], **address},
        {"name": "backup", "feeds": ["b"], "address": "127.0.0.2"},
    ]
    room = room(["a", "b"], servers, aliases=aliases)
    # The upsmon of a NAS is often so old that it says `slave` for `secondary`.
    room.boot("synology", ups="ups", role="slave")

    # upsmon can't choose the address that it connects from, so a plain socket plays the second NAS.
    with (
        socket.create_connection(("127.0.0.1", room.nut_port), WAIT_LIMIT, ("127.0.0.2", 0)) as backup,
        backup.makefile() as replies,
    ):

        def ask(request):
            backup.sendall(f"{request}\n".encode())
            return replies.readline().strip()

        assert [ask(line) for line in ("USERNAME server", "PASSWORD follower", "LOGIN ups")] == ["OK"] * 3
        room.wait(lambda: [server["clients"] for server in room.get("servers")] == [["127.0.0.1"], ["127.0.0.2"]])

        room.upss["a"].tell("low_battery")
        assert room.markers.wait(1) == ["synology"]
        assert ask("GET VAR ups ups.status").startswith('VAR ups ups.status "OL')

        room.upss["b"].tell("low_battery")
        room.wait(lambda: ask("GET VAR ups ups.status") == 'VAR ups ups.status "FSD OB LB"')
