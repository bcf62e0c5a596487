"""The bridge against a broker that restarts, stalls, forgets, or is shared."""

import json
import re
import signal
import subprocess
import urllib.request

import pytest
from harness import BINARY, WAIT_LIMIT, Mosquitto, Subscriber, free_port, retained, wait_for

UPS = "upsbridge/hall"
DISCOVERY = "homeassistant/device/upsbridge_hall/config"
CANCEL_TEST_WRITE = [6, 4, [0xFFFF]]


def command(subscriber, name, **payload):
    subscriber.publish(f"{UPS}/command/{name}", json.dumps({"id": "test", **payload}))
    return subscriber.wait_json(f"{UPS}/result", command=name, id="test")


def test_a_retained_shutdown_never_runs(keep, tmp_path, slave, bridge):
    settings = ["allow_anonymous true", "persistence true", f"persistence_location {tmp_path}/"]
    broker = keep(Mosquitto(tmp_path, settings=settings))
    subscriber = keep(Subscriber(broker.port))
    subscriber.publish(f"{UPS}/command/shutdown", '{"value": 0, "confirm": "hall"}', retain=True)
    running = bridge(slave.device, broker.url, "--commands", "routine,shutdown")
    assert "retained" in subscriber.wait_json(f"{UPS}/result", command="shutdown", outcome="rejected")["reason"]
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.stop()

    # Pause the bridge, so that the next subscriber connects before the bridge reconnects.
    running.popen.send_signal(signal.SIGSTOP)
    broker.stop()
    subscriber = keep(Subscriber(keep(Mosquitto(tmp_path, broker.port, settings)).port))
    running.popen.send_signal(signal.SIGCONT)
    assert "retained" in subscriber.wait_json(f"{UPS}/result", command="shutdown", outcome="rejected")["reason"]
    subscriber.wait(f"{UPS}/availability", "online")
    assert command(subscriber, "cancel_battery_test")["outcome"] == "ok"
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE]


def test_wiped_topics_return_when_home_assistant_starts(broker, subscriber, slave, bridge):
    bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.wait_json(DISCOVERY)
    before = retained(broker)
    for topic in before:
        subscriber.publish(topic, "", retain=True)
    subscriber.wait(f"{UPS}/availability", "")
    assert DISCOVERY in before and DISCOVERY not in retained(broker)
    subscriber.publish("homeassistant/status", "online")
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.wait(DISCOVERY, before[DISCOVERY])
    assert steady(retained(broker)) == steady(before)


def steady(topics):
    """Without the payloads that hold a time or a counter."""
    return {topic: None if topic in (f"{UPS}/state", f"{UPS}/link") else payload for topic, payload in topics.items()}


def test_all_returns_after_a_restart_without_persistence(keep, tmp_path, broker, subscriber, slave, bridge):
    bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.wait_json(DISCOVERY)
    before = retained(broker)
    subscriber.stop()
    broker.stop()
    broker = keep(Mosquitto(tmp_path, broker.port))
    subscriber = keep(Subscriber(broker.port))
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.wait_json(DISCOVERY)
    assert steady(retained(broker)) == steady(before)
    assert command(subscriber, "cancel_battery_test")["outcome"] == "ok"
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE]


@pytest.mark.parametrize("retain", [False, True])
def test_a_huge_command_keeps_the_connection(retain, broker, subscriber, slave, bridge):
    def send():
        subscriber.publish(f"{UPS}/command/battery_test", b" " * (1 << 20), retain=retain)

    if retain:
        send()
    running = bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    if not retain:
        send()
    subscriber.wait_json(f"{UPS}/result", command="battery_test", outcome="rejected")
    assert command(subscriber, "cancel_battery_test")["outcome"] == "ok"
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE]
    assert running.log.count("connected to the broker") == 1
    assert len(running.log) < 10_000


def live_through_an_outage(slave, running):
    """The log shows that polling goes on without the broker."""
    slave.tell("outage")
    running.wait_line("on_battery")
    slave.tell("bypass")
    running.wait_line("bypass")


def assert_latest_values_then_late_events(subscriber):
    subscriber.wait_json(f"{UPS}/event", event_type="status_changed", to="bypass")
    events = [json.loads(payload) for payload in subscriber.all(f"{UPS}/event")]
    assert [event["to"] for event in events if "to" in event] == ["on_battery", "bypass"]
    assert all(event["late"] for event in events if "to" in event)
    assert "on_battery" not in subscriber.all(f"{UPS}/state/status")
    order = [(message.topic, message.payload) for message in subscriber.messages]
    first_event = [topic for topic, _ in order].index(f"{UPS}/event")
    assert (f"{UPS}/state/status", "bypass") in order[:first_event]


def test_an_absent_broker(keep, tmp_path, slave, bridge):
    port = free_port()
    running = bridge(slave.device, f"mqtt://127.0.0.1:{port}")
    assert "check that the broker runs" in running.wait_line("connection refused")
    running.wait_line("status online")
    live_through_an_outage(slave, running)
    assert running.log.count("connection refused") == 1
    running.popen.send_signal(signal.SIGSTOP)
    subscriber = keep(Subscriber(keep(Mosquitto(tmp_path, port)).port))
    running.popen.send_signal(signal.SIGCONT)
    assert_latest_values_then_late_events(subscriber)


def test_a_stalled_broker(broker, subscriber, slave, bridge):
    running = bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    broker.popen.send_signal(signal.SIGSTOP)
    try:
        running.wait_line("it does not answer")
        live_through_an_outage(slave, running)
    finally:
        broker.popen.send_signal(signal.SIGCONT)
    assert_latest_values_then_late_events(subscriber)
    # The wills of the abandoned connections must not end up as the retained availability.
    wait_for(lambda: retained(broker).get(f"{UPS}/availability") == "online", "online")


def test_a_short_stall_leaves_no_backlog(broker, subscriber, slave, bridge):
    running = bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    scenes = ["outage", "normal"] * 6 + ["bypass"]
    broker.popen.send_signal(signal.SIGSTOP)
    try:
        for count, scene in enumerate(scenes, 1):
            slave.tell(scene)
            wait_for(lambda count=count: running.log.count("status: ") == count, lambda: running.log)
    finally:
        broker.popen.send_signal(signal.SIGCONT)
    subscriber.wait_json(f"{UPS}/event", event_type="status_changed", to="bypass")
    assert subscriber.latest[f"{UPS}/state/status"] == "bypass"
    assert subscriber.all(f"{UPS}/state/status").count("on_battery") <= 2
    events = [json.loads(payload) for payload in subscriber.all(f"{UPS}/event")]
    assert len({event["time"] for event in events if "to" in event}) == len(scenes)
    assert any(event.get("late") for event in events)


def test_a_stalled_broker_does_not_hold_up_the_exit(broker, subscriber, slave, bridge):
    running = bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    broker.popen.send_signal(signal.SIGSTOP)
    status = running.stop()
    broker.popen.send_signal(signal.SIGCONT)
    assert status == 0
    subscriber.wait(f"{UPS}/availability", "offline")


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT], ids=lambda ending: ending.name)
def test_any_ending_leaves_offline(ending, broker, subscriber, slave, bridge):
    running = bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    running.popen.send_signal(ending)
    assert running.popen.wait(WAIT_LIMIT) == (-ending if ending == signal.SIGKILL else 0)
    subscriber.wait(f"{UPS}/availability", "offline")
    assert retained(broker)[f"{UPS}/availability"] == "offline"


def forget(broker, id):
    return subprocess.run([BINARY, "forget", id, "--mqtt", broker.url], capture_output=True, text=True, check=False)


def test_forget_clears_one_ups(broker, subscriber, simulate, bridge):
    # The neighbours' ids and topics start like the forgotten one's.
    upss = [("upsbridge", "hall"), ("upsbridge", "hall_2"), ("upsbridge/hall", "annex")]
    for base, id in upss:
        device = simulate("kehua-mr", "--modules", "2", "--baud", "115200").device
        flags = ["--base-topic", base, "--baud", "115200", "--commands", "power_off"]
        running = bridge(device, broker.url, *flags, mapping="kehua-mr", id=id)
        for module in (1, 2):
            subscriber.wait(f"{base}/{id}/module/{module}/availability", "online")
        subscriber.wait_json(f"homeassistant/device/{base.replace('/', '-2f')}_{id}_M2/config")
        assert running.stop() == 0
    subscriber.publish(f"{UPS}/command/battery_test", "PRESS", retain=True)
    before = retained(broker)
    assert {DISCOVERY, DISCOVERY.replace("hall", "hall_M2"), f"{UPS}/module/2/state"} <= before.keys()
    others = {topic: payload for topic, payload in before.items() if "hall_2" in topic or "annex" in topic}

    assert f"Cleared {len(before) - len(others)} " in forget(broker, "hall").stdout
    assert retained(broker) == others
    assert "Nothing is retained" in forget(broker, "hall").stdout


def test_forget_does_not_press_a_running_bridges_button(broker, subscriber, slave, bridge):
    subscriber.publish(f"{UPS}/command/battery_test", "PRESS", retain=True)
    bridge(slave.device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    done = forget(broker, "hall")
    assert done.returncode == 1 and "stop the bridge first" in done.stderr
    assert command(subscriber, "cancel_battery_test")["outcome"] == "ok"
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE]


def test_a_second_bridge_with_the_same_id_waits_until_the_first_has_gone(broker, subscriber, simulate, bridge):
    first = bridge(simulate("east-3phase").device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    page = f"127.0.0.1:{free_port()}"
    second = bridge(simulate("east-3phase", "--scene", "low_battery").device, broker.url, "--http", page)
    assert "give each UPS its own `id`" in second.wait_line(f"another running bridge already publishes under {UPS}/#")
    second.wait_line("shutdown needed: battery_low")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://{page}/metrics") as reply:
        assert re.search(r"^upsbridge_shutdown_needed\S* 1\.0$", reply.read().decode(), re.MULTILINE)
    assert command(subscriber, "cancel_battery_test")["outcome"] == "ok"
    assert "true" not in subscriber.all(f"{UPS}/state/shutdown_needed")
    assert first.log.count("connected to the broker") == 1 and "WARN" not in first.log

    first.popen.kill()
    second.wait_line("the other bridge has gone")
    subscriber.wait(f"{UPS}/state/shutdown_needed", "true")


def test_a_bridge_that_was_too_slow_to_answer_gets_its_id_back(broker, subscriber, simulate, bridge):
    first = bridge(simulate("east-3phase").device, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    first.popen.send_signal(signal.SIGSTOP)
    second = bridge(simulate("east-3phase", "--scene", "bypass").device, broker.url)
    subscriber.wait(f"{UPS}/state/status", "bypass")
    first.popen.send_signal(signal.SIGCONT)
    second.wait_line("already publishes")
    subscriber.wait(f"{UPS}/state/status", "online")
    subscriber.wait(f"{UPS}/availability", "online")


def test_of_two_bridges_that_start_together_one_gives_way(broker, subscriber, simulate, bridge):
    devices = [simulate("east-3phase").device for _ in range(2)]
    both = [bridge(device, broker.url) for device in devices]
    wait_for(lambda: any("already publishes" in running.log for running in both), lambda: both[0].log + both[1].log)
    subscriber.wait(f"{UPS}/availability", "online")
    assert command(subscriber, "cancel_battery_test")["outcome"] == "ok"
    assert ["already publishes" in running.log for running in both].count(True) == 1
