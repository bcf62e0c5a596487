"""The flows of deploy/node-red, in real Node-RED, against the bridge."""

import json
import re
import urllib.request
from datetime import datetime

import pytest
from harness import ROOT, TOOLS, WAIT_LIMIT, Process, free_port, wait_for

FLOWS = ROOT / "deploy/node-red"
MODULES = TOOLS / "node-red/node_modules"
COMMANDS = "upsbridge/ups/command/"
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def read(*names):
    """The nodes of these files. Like the editor's import, this keeps one of each id."""
    return {node["id"]: node for name in names for node in json.loads((FLOWS / f"{name}.json").read_text())}


class NodeRed(Process):
    """Runs the shipped files with the broker's address changed, and the `variables` of their tabs."""

    def __init__(self, folder, broker, *names, **variables):
        nodes = read(*names)
        nodes["upsbridge-broker"].update(broker="127.0.0.1", port=broker.port)
        for node in nodes.values():
            for variable in node.get("env", []):
                variable["value"] = variables.get(variable["name"], variable["value"])
            # The test triggers the Tuesday schedule itself.
            if "crontab" in node:
                node["crontab"] = ""
        self.url = f"http://127.0.0.1:{(port := free_port())}"
        settings = {
            "uiHost": "127.0.0.1",
            "uiPort": port,
            "flowFile": "flows.json",
            "credentialSecret": False,
            "mqttReconnectTime": 500,
            "telemetry": {"enabled": False, "updateNotification": False},
            "editorTheme": {"palette": {"catalogues": []}},
        }
        (folder / "flows.json").write_text(json.dumps(list(nodes.values())))
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
        super().__init__("node", MODULES / "node-red/red.js", "--no-telemetry", "--userDir", folder)
        self.wait_line("Connected to broker")

    def press(self, node, **properties):
        """Press an inject node's button, as it is or with other properties."""
        kinds = {str: "str", int: "num"}
        given = [{"p": name, "v": str(value), "vt": kinds[type(value)]} for name, value in properties.items()]
        body = json.dumps({"__user_inject_props__": given} if given else {}).encode()
        request = urllib.request.Request(f"{self.url}/inject/ups-{node}", body, {"Content-Type": "application/json"})
        HTTP.open(request, timeout=WAIT_LIMIT).close()

    def said(self, node):
        """The messages that have reached the debug node of this name."""
        return re.findall(rf"\[debug:{node}\] (.*)", self.log)

    def wait_card(self, status):
        def look():
            url = f"{self.url}/dashboard/_debug/datastore/ups-dashboard-cards"
            with HTTP.open(url, timeout=WAIT_LIMIT) as reply:
                cards = json.loads(reply.read() or "{}").get("payload", [])
            return next((card for card in cards if card["status"] == status), None)

        return wait_for(look, f"a card that says {status}")


@pytest.fixture
def node_red(keep, tmp_path, broker):
    started = []

    def start(*names, **variables):
        started.append(keep(NodeRed(tmp_path, broker, *names, **variables)))
        return started[-1]

    yield start
    for red in started:
        assert not re.findall(r".*(?:\[error\]|missing types).*", red.log)
        # The warnings before this line are about the test's own settings.
        assert "[warn]" not in red.log.split("Starting flows")[1]


@pytest.fixture
def ups(simulate):
    # Not a pty, whose name would pass to another program once this one is stopped.
    return simulate("east-3phase", "--listen", f"tcp://127.0.0.1:{free_port()}")


@pytest.fixture
def bridge(upsbridge, ups, broker, subscriber):
    flags = ["--id", "ups", "--commands", "routine,shutdown", "--timezone", "UTC", "--timeout", "5s"]
    bridge = upsbridge("run", "--device", ups.device, "--mapping", "east-3phase", "--mqtt", broker.url, *flags)
    subscriber.wait("upsbridge/ups/availability", "online")
    return bridge


def commands(subscriber):
    """Every command so far. A marker is sent through the broker first, so that none is still on its way."""
    subscriber.publish("marker", marker := str(len(subscriber.messages)))
    subscriber.wait("marker", marker)
    sent = (message for message in subscriber.messages if message.topic.startswith(COMMANDS))
    return [(message.topic.removeprefix(COMMANDS), json.loads(message.payload)) for message in sent]


def test_no_flow_starts_by_itself_or_retains():
    nodes = read(*(file.stem for file in FLOWS.glob("*.json")))
    injects = [node for node in nodes.values() if node["type"] == "inject"]
    assert not any(node["once"] or node["repeat"] for node in injects)
    assert {node["id"]: node["crontab"] for node in injects if node["crontab"]} == {
        "ups-maintenance-tuesday": "00 10 * * 2",
        "ups-maintenance-sunday": "00 04 * * 0",
    }
    assert {(node["retain"], node["qos"]) for node in nodes.values() if node["type"] == "mqtt out"} == {("false", "0")}
    assert nodes["ups-maintenance-send"]["func"] == nodes["ups-shutdown-send"]["func"]


def test_alerts_and_dashboard_follow_an_outage(node_red, ups, bridge, subscriber):
    red = node_red("alerts", "dashboard", "maintenance", "shutdown")
    charge = subscriber.latest["upsbridge/ups/state/battery_charge"]
    assert red.wait_card("Online")["values"]["Charge"] == f"{float(charge):g} %"
    assert red.said("Alert") == []

    for kind, severity in {"server_back": "info", "server_missing": "warning", "server_stopping": "critical"}.items():
        subscriber.publish("upsbridge/ups/event", json.dumps({"event_type": kind, "severity": severity, "text": kind}))
    red.wait_line("ups: server_stopping")
    assert (red.said("Alert"), red.said("Stop servers")) == (["ups: server_missing", "ups: server_stopping"], [])

    ups.tell("outage")
    red.wait_line("ups: The mains has failed.")
    red.wait_line("ups: On battery. Charge ")
    red.wait_card("On battery")
    ups.tell("low_battery")
    red.wait_line("ups: The battery is low; shut down now.")
    red.wait_card("On battery, and low")
    assert wait_for(lambda: red.said("Stop servers"), lambda: red.log)[0].startswith("ups: The battery is low;")

    ups.tell("silent")
    red.wait_line("ups: Contact lost during an outage.")
    card = red.wait_card("Offline")
    assert set(card["values"].values()) == {"unknown"}
    assert card["alarms"] == ["Alarms unknown"]
    assert "ups: The mains is back." not in red.said("Alert")

    ups.tell("normal")
    ups.tell("answer")
    red.wait_line("ups: The mains is back.")
    assert red.said("Alert").count("ups: The mains has failed.") == 1
    assert len(red.said("Stop servers")) == 1
    assert commands(subscriber) == []


@pytest.mark.parametrize("lost", ["ups", "broker"])
def test_contact_that_is_lost_on_battery_stops_servers_on_request(node_red, ups, bridge, broker, lost):
    red = node_red("alerts", STOP_AFTER_LOST_SECONDS="1")
    ups.tell("silent")
    red.wait_line("ups: Contact lost; its state is unknown.")
    ups.tell("outage")
    ups.tell("answer")
    red.wait_line("ups: On battery. Charge ")
    assert red.said("Stop servers") == []
    if lost == "ups":
        ups.tell("silent")
    else:
        broker.stop()
    stops = wait_for(lambda: red.said("Stop servers"), lambda: red.log)
    assert stops == ["ups: Contact was lost on battery; shut down now."]


def test_a_verdict_without_contact_stops_servers(node_red, ups, upsbridge, broker):
    red = node_red("alerts")
    upsbridge(
        "run", "--device", ups.device, "--mapping", "east-3phase", "--mqtt", broker.url, "--shutdown-after", "15s"
    )
    ups.tell("outage")
    red.wait_line("ups: On battery. Charge ")
    ups.tell("silent")
    stops = wait_for(lambda: red.said("Stop servers"), lambda: red.log)
    assert len(stops) == 1 and stops[0].startswith("ups: The time on battery is up; shut down now.")


def test_the_demo_stops_no_server(node_red, upsbridge, broker, ups, bridge):
    red = node_red("alerts")
    upsbridge("demo", "--mqtt", broker.url, "--http", free_port())
    red.wait_line("demo (simulated): The battery is low; shut down now.")
    ups.tell("low_battery")
    stops = wait_for(lambda: red.said("Stop servers"), lambda: red.log)
    assert [stop.partition(":")[0] for stop in stops] == ["ups"]


def test_values_left_by_a_dead_bridge_or_broker_are_unknown(node_red, bridge, broker):
    red = node_red("alerts", "dashboard")
    red.wait_card("Online")
    bridge.popen.kill()
    red.wait_line("ups: Contact lost; its state is unknown.")
    assert set(red.wait_card("Offline")["values"].values()) == {"unknown"}
    broker.stop()
    red.wait_line("No connection to the broker, so an outage would go unseen.")
    red.wait_card("No connection to the broker")


def test_maintenance_runs_on_its_days_and_never_on_an_unknown_charge(node_red, bridge, subscriber):
    red = node_red("maintenance")

    def set_clock():
        """Send a command and wait for its result. By then Node-RED has also received every earlier message."""
        before = len(red.said("Done"))
        red.press("maintenance-sunday")
        assert wait_for(lambda: red.said("Done")[before:], lambda: red.log)[0].startswith("ups: set_clock ok")

    def tell_charge(charge):
        subscriber.publish("upsbridge/ups/state/battery_charge", charge)
        set_clock()

    set_clock()
    for charge, shown in (("40", "40 %"), ("None", "unknown")):
        tell_charge(charge)
        red.press("maintenance-test")
        red.wait_line(f"battery_test skipped, since the charge is {shown}")

    tell_charge("100")
    for day in (8, 1):
        red.press("maintenance-tuesday", payload=int(datetime(2030, 1, day, 10).timestamp() * 1000))
    red.wait_line("[debug:Done] ups: battery_test ok")
    subscriber.wait("upsbridge/ups/state/status", "battery_test")
    assert [name for name, _ in commands(subscriber)] == ["set_clock"] * 4 + ["battery_test"]


def test_shutdown_needs_a_request_and_then_the_id(node_red, bridge, subscriber):
    red = node_red("shutdown", CONFIRM_SECONDS="600")
    red.press("shutdown-confirm", topic="confirm", payload="ups")
    red.press("shutdown-ask")
    red.press("shutdown-confirm")
    red.press("shutdown-ask", topic="ask", payload="None")
    red.wait_line("whole minutes")
    assert [line.partition("since ")[2] for line in red.said("Problem")] == [
        "no shutdown was asked for",
        "the confirmation must be the UPS's id",
        "the delay must be 0 to 99 whole minutes",
    ]
    assert commands(subscriber) == []

    red.press("shutdown-ask")
    for _ in range(2):
        red.press("shutdown-confirm", topic="confirm", payload="ups")
    red.wait_line("[debug:Done] ups: shutdown ok")
    red.press("shutdown-cancel")
    red.wait_line("[debug:Done] ups: cancel_shutdown ok")
    (first, payload), (second, _) = commands(subscriber)
    assert (first, payload["value"], payload["confirm"], second) == ("shutdown", 5, "ups", "cancel_shutdown")


def test_a_late_confirmation_sends_nothing(node_red, subscriber):
    red = node_red("shutdown", CONFIRM_SECONDS="0")
    red.press("shutdown-ask")
    red.press("shutdown-confirm", topic="confirm", payload="ups")
    red.wait_line("the request has expired")
    assert commands(subscriber) == []


def test_a_refusal_and_a_silence_are_problems(node_red, ups, bridge, subscriber):
    red = node_red("shutdown")
    ups.stop()
    subscriber.wait("upsbridge/ups/availability", "offline")
    red.press("shutdown-ask")
    red.press("shutdown-confirm", topic="confirm", payload="ups")
    red.wait_line("[debug:Problem] ups: shutdown rejected")

    bridge.stop()
    red.press("shutdown-cancel")
    subscriber.publish("upsbridge/ups/result", '{"command": "cancel_shutdown", "id": "other", "outcome": "ok"}')
    red.wait_line("[debug:Problem] ups: cancel_shutdown got no answer")
    assert red.said("Done") == []
    assert [name for name, _ in commands(subscriber)] == ["shutdown", "cancel_shutdown"]
