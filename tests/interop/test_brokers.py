"""No unrequested write and no lost alarm, on Mosquitto (both MQTT versions, bridged, with limits) and NATS."""

import json
import os
import signal
import subprocess
import time

import pytest
from harness import BINARY, Mosquitto, Process, Subscriber, confirmed, free_port, is_listening, retained, wait_for
from mqtt_link import PUBACK, PUBLISH, Link, RateLimitedLink

UPS = "upsbridge/hall"
DISCOVERY = "homeassistant/device/upsbridge_hall/config"
GUARDED = ["--commands", "routine,shutdown"]
SHUTDOWN_WRITE, CANCEL_SHUTDOWN_WRITE, CANCEL_TEST_WRITE = [6, 7, [5]], [6, 5, [0xFFFF]], [6, 4, [0xFFFF]]
both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


def results(subscriber, count):
    wait_for(lambda: len(subscriber.all(f"{UPS}/result")) >= count, lambda: subscriber.all(f"{UPS}/result"))
    return [json.loads(payload) for payload in subscriber.all(f"{UPS}/result")]


def assert_only_a_fresh_command_writes(subscriber, slave):
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.publish(f"{UPS}/command/cancel_battery_test", "PRESS")
    assert subscriber.wait_json(f"{UPS}/result", command="cancel_battery_test")["outcome"] == "ok"
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE]


def warnings(running):
    return [line for line in running.lines if "WARN" in line]


def forget(url, *flags):
    return subprocess.run(
        [BINARY, "forget", "hall", "--mqtt", url, *flags], capture_output=True, text=True, check=False
    )


def test_a_bridged_brokers_retained_shutdown_never_runs(keep, tmp_path, slave, bridge):
    office = keep(Mosquitto(tmp_path))
    link = keep(Link(office.port))
    bridging = ["connection office", f"address {link.url.removeprefix('mqtt://')}", "topic upsbridge/+/command/# in 1"]
    ours = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", *bridging, "restart_timeout 1"]))
    subscriber = keep(Subscriber(ours.port))
    bridge(slave.device, ours.url, *GUARDED)
    subscriber.wait(f"{UPS}/availability", "online")
    keep(Subscriber(office.port)).publish(f"{UPS}/command/shutdown", confirmed(value=5), retain=True)
    for count in (1, 2, 3):
        assert "retained" in results(subscriber, count)[-1]["reason"]
        link.cut()
    assert_only_a_fresh_command_writes(subscriber, slave)


@both_versions
def test_deleting_the_topic_tree_presses_nothing(version, keep, broker, subscriber, slave, bridge):
    running = bridge(slave.device, keep(Link(broker.port, version)).url, *GUARDED)
    subscriber.wait(f"{UPS}/availability", "online")
    for name in ("battery_test", "set_clock", "cancel_shutdown"):
        subscriber.publish(f"{UPS}/command/{name}", "", retain=True)
    assert all(result["outcome"] == "rejected" and "PRESS" in result["reason"] for result in results(subscriber, 3))
    assert_only_a_fresh_command_writes(subscriber, slave)
    assert f"with MQTT {version};" in running.log


@both_versions
def test_an_old_shutdown_and_one_that_comes_again_after_its_cancel(version, keep, broker, subscriber, slave, bridge):
    bridge(slave.device, keep(Link(broker.port, version)).url, "--commands", "shutdown")
    subscriber.wait(f"{UPS}/availability", "online")
    shutdown = confirmed(value=5)
    messages = [
        ("shutdown", json.dumps({"value": 5, "confirm": "hall"}), False, "rejected"),
        ("shutdown", json.dumps({"value": 5, "confirm": "hall", "time": time.time() - 35}), False, "rejected"),
        ("shutdown", shutdown, False, "ok"),
        ("cancel_shutdown", "PRESS", False, "ok"),
        ("shutdown", shutdown, False, "rejected"),
        ("shutdown", shutdown, True, "rejected"),
    ]
    for count, (name, payload, retain, outcome) in enumerate(messages, 1):
        subscriber.publish(f"{UPS}/command/{name}", payload, retain)
        assert results(subscriber, count)[-1]["outcome"] == outcome, payload
    assert slave.wait_writes(2) == [SHUTDOWN_WRITE, CANCEL_SHUTDOWN_WRITE]


def test_commands_that_queue_for_a_frozen_process(broker, subscriber, slave, bridge):
    # Just after `online`, the bridge reads 100 kB of discovery back. That can fill a frozen process's receive window,
    # and the commands would then end with the connection, still in the broker's socket.
    running = bridge(slave.device, broker.url, *GUARDED, "--homeassistant", "false")
    subscriber.wait(f"{UPS}/availability", "online")
    running.popen.send_signal(signal.SIGSTOP)
    try:
        subscriber.publish(f"{UPS}/command/shutdown", confirmed(value=5))
        subscriber.publish(f"{UPS}/command/battery_test", "PRESS")
        subscriber.wait(f"{UPS}/availability", "offline")
    finally:
        running.popen.send_signal(signal.SIGCONT)
    assert all(result["outcome"] == "rejected" and "stale" in result["reason"] for result in results(subscriber, 2))
    assert_only_a_fresh_command_writes(subscriber, slave)


@both_versions
def test_a_lost_acknowledgement_and_a_lost_result(version, keep, broker, subscriber, slave, bridge):
    link = keep(Link(broker.port, version))
    bridge(slave.device, link.url)
    subscriber.wait(f"{UPS}/availability", "online")
    link.loses = lambda packet: packet[0] >> 4 == PUBACK
    for scene, status in {"outage": "on_battery", "bypass": "bypass", "normal": "online"}.items():
        slave.tell(scene)
        subscriber.wait(f"{UPS}/state/status", status)
    link.breaks_at = lambda packet: b"/result" in packet
    assert_only_a_fresh_command_writes(subscriber, slave)
    assert (link.loses, link.breaks_at) == (None, None)


@both_versions
def test_little_is_ahead_of_the_verdict_after_a_reconnect(version, keep, broker, subscriber, simulate, bridge):
    link = keep(Link(broker.port, version))
    ups = simulate("huawei-ups5000", "--scene", "low_battery", "--baud", "115200")
    bridge(ups.device, link.url, "--baud", "115200", mapping="huawei-ups5000")
    subscriber.wait(f"{UPS}/state/shutdown_needed", "true")
    subscriber.wait_json(DISCOVERY)
    link.bits_per_second = 256_000
    link.cut()
    wait_for(lambda: len(subscriber.all(DISCOVERY)) > 1, "discovery again")

    def bytes_ahead_of(topic, payload):
        is_it = [it[0] >> 4 == PUBLISH and topic.encode() in it[:80] and it.endswith(payload) for it in link.sent]
        return sum(map(len, link.sent[: is_it.index(True)]))

    assert bytes_ahead_of(f"{UPS}/state/shutdown_needed", b"true") < 1000
    assert bytes_ahead_of(f"{UPS}/availability", b"online") < 256_000 / 8 * 1.5


def entities(topics):
    parts = [
        json.loads(payload)
        for topic, payload in topics.items()
        if topic.startswith("homeassistant/device/") and payload
    ]
    return sorted(entity["unique_id"] for part in parts for entity in part["components"].values())


@pytest.mark.parametrize(
    ("version", "limit"),
    [("5", "max_packet_size 131072"), ("3.1.1", "max_packet_size 131072"), ("5", "message_size_limit 50000")],
)
def test_a_size_limit(version, limit, keep, tmp_path, broker, subscriber, simulate, bridge):
    limited = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", limit]))
    watcher = keep(Subscriber(limited.port))
    for url in (broker.url, keep(Link(limited.port, version)).url):
        device = simulate("huawei-ups5000", "--baud", "115200").device
        running = bridge(device, url, "--baud", "115200", mapping="huawei-ups5000")
    subscriber.wait_json(DISCOVERY)
    wait_for(lambda: entities(dict(watcher.latest)) == entities(dict(subscriber.latest)), lambda: running.log)
    watcher.wait(f"{UPS}/availability", "online")
    assert DISCOVERY.replace("hall", "hall_P2") in watcher.latest and "same id" not in running.log
    assert running.stop() == 0
    assert forget(limited.url).returncode == 0 and retained(limited) == {}


@pytest.mark.parametrize(("version", "allowed"), [("5", "read"), ("3.1.1", "read"), ("5", "readwrite")])
def test_an_acl(version, allowed, keep, tmp_path, slave, bridge):
    (tmp_path / "acl").write_text(f"topic {allowed} upsbridge/#\ntopic readwrite marker/#\n")
    broker = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", f"acl_file {tmp_path}/acl"]))
    running = bridge(slave.device, keep(Link(broker.port, version)).url)
    assert "ACL" in running.wait_line("not authorized")
    if allowed == "readwrite":
        assert_only_a_fresh_command_writes(keep(Subscriber(broker.port)), slave)
    assert len(warnings(running)) == 1 == running.log.count("connected to the broker")
    assert running.stop() == 0
    done = forget(broker.url)
    # The second applies if the bridge has had the time to save its list of topics.
    assert done.returncode == 1 and ("can't check" in done.stderr or "refuses to clear" in done.stderr)
    assert forget(broker.url, "--homeassistant", "false").returncode == (allowed == "read")


@both_versions
def test_a_broker_without_retain(version, keep, tmp_path, slave, bridge):
    broker = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", "retain_available false"]))
    subscriber = keep(Subscriber(broker.port))
    link = keep(Link(broker.port, version))
    running = bridge(slave.device, link.url)
    assert_only_a_fresh_command_writes(subscriber, slave)
    assert ["retain_available" in line for line in warnings(running)] == [True]
    running.popen.kill()
    subscriber.wait(f"{UPS}/availability", "offline")
    assert "Nothing is retained" in forget(link.url).stdout


def test_forget_presses_nothing_on_a_bridge_that_is_about_to_be_online(keep, broker, subscriber, simulate, bridge):
    subscriber.publish(f"{UPS}/command/battery_test", "PRESS", retain=True)
    link, ups = keep(Link(broker.port, "3.1.1")), simulate("east-3phase")
    ups.tell("silent")
    bridge(ups.device, link.url)
    results(subscriber, 1)
    done = forget(link.url)
    assert done.returncode == 1 and "stop the bridge" in done.stderr
    assert f"{UPS}/command/battery_test" in retained(broker)


@both_versions
def test_a_retained_command_of_17_mib(version, keep, broker, slave, bridge):
    subscriber = keep(Subscriber(broker.port, f"{UPS}/+"))
    subscriber.publish(f"{UPS}/command/battery_test", b"x" * (17 << 20), retain=True)
    link = keep(Link(broker.port, version))
    running = bridge(slave.device, link.url)
    assert_only_a_fresh_command_writes(subscriber, slave)
    assert "battery_test" in running.wait_line("retained") and running.log.count("connected to the broker") == 1
    running.stop()
    assert forget(link.url).returncode == 0 and retained(broker) == {}


def test_another_prefix_hears_the_usual_birth_message(broker, subscriber, slave, bridge):
    bridge(slave.device, broker.url, "--homeassistant-prefix", "ha")
    topic = "ha/device/upsbridge_hall/config"
    subscriber.wait(f"{UPS}/availability", "online")
    wait_for(lambda: "sw_version" in json.loads(subscriber.latest.get(topic, "{}")).get("device", {}), "the firmware")
    for birth in ("homeassistant/status", "ha/status"):
        count = len(subscriber.all(topic))
        subscriber.publish(birth, "online")
        wait_for(lambda count=count: len(subscriber.all(topic)) > count, birth)


def test_a_changed_base_topic_is_named_until_it_is_forgotten(broker, subscriber, slave, bridge):
    old = bridge(slave.device, broker.url, "--base-topic", "site 1/ups")
    subscriber.wait_json("homeassistant/device/site-201-2fups_hall/config")
    old.stop()
    subscriber.publish("homeassistant/device/other_hall/config", '{"origin": {"name": "other"}}', retain=True)
    running = bridge(slave.device, broker.url)
    assert "`upsbridge forget hall --base-topic 'site 1/ups'`" in running.wait_line("exists twice")
    assert forget(broker.url, "--base-topic", "site 1/ups").returncode == 0
    assert not any("site" in topic for topic in retained(broker)) and len(warnings(running)) == 1


def test_forget_on_a_slow_link(keep, broker, subscriber, slave, bridge):
    running = bridge(slave.device, broker.url)
    subscriber.wait_json(DISCOVERY)
    running.stop()
    count = len(retained(broker))
    assert f"Cleared {count} " in forget(keep(Link(broker.port, bits_per_second=128_000)).url).stdout
    assert retained(broker) == {}


@pytest.mark.parametrize("disconnects", [False, True])
def test_forget_under_a_rate_limit(disconnects, keep, broker, subscriber, simulate, bridge):
    running = bridge(simulate("east-3phase").device, broker.url)
    subscriber.wait_json(DISCOVERY)
    wait_for(lambda: len(retained(broker)) > 2 * RateLimitedLink.LIMIT, "all values")
    running.stop()
    ended = forget(keep(RateLimitedLink(broker.port, disconnects)).url)
    assert (ended.returncode, retained(broker)) == (0, {}), ended.stderr


def test_forget_reports_no_success_for_what_it_cannot_see(keep, tmp_path):
    (tmp_path / "acl").write_text(
        "topic write #\ntopic read upsbridge/+/availability\ntopic read homeassistant/#\ntopic read marker/#\n"
    )
    broker = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", f"acl_file {tmp_path}/acl"]))
    publisher = keep(Subscriber(broker.port, f"{UPS}/availability"))
    for topic in ("state/status", "availability"):
        publisher.publish(f"{UPS}/{topic}", "offline", retain=True)
    publisher.wait(f"{UPS}/availability", "offline")
    done = forget(broker.url)
    assert done.returncode == 1 and f"can't check what is retained under {UPS}/#" in done.stderr


def test_forget_notices_that_wildcards_bring_nothing(keep, broker):
    link = keep(Link(broker.port))
    link.loses = lambda packet: packet[0] == PUBLISH << 4 | 1
    done = forget(link.url)
    assert done.returncode == 1 and "wildcard" in done.stderr and retained(broker) == {}


def test_a_prescribed_client_id_and_republish(keep, tmp_path, slave, bridge):
    (tmp_path / "acl").write_text("pattern readwrite %c/#\ntopic readwrite marker/#\ntopic read #\n")
    broker = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", f"acl_file {tmp_path}/acl"]))
    subscriber = keep(Subscriber(broker.port))
    flags = ["--mqtt-client-id", "upsbridge", "--homeassistant", "false"]
    running = bridge(slave.device, broker.url, *flags, "--mqtt-republish", "1s")
    subscriber.wait(f"{UPS}/availability", "online")
    subscriber.messages.clear()
    wait_for(lambda: len({json.loads(state)["time"] for state in subscriber.all(f"{UPS}/state")}) > 3, "repeats")
    assert running.stop() == 0 and warnings(running) == []
    assert forget(broker.url, *flags).returncode == 0 and retained(broker) == {}


def test_nats_which_speaks_only_version_3(keep, tmp_path, slave, bridge):
    port, config = free_port(), tmp_path / "nats.conf"
    listeners = f'listen: "127.0.0.1:{free_port()}"\nmqtt {{ listen: "127.0.0.1:{port}" }}\n'
    config.write_text(f'server_name: test\n{listeners}jetstream {{ store_dir: "{tmp_path}" }}\n')
    nats = keep(Process("nats-server", "-c", config, env={"PATH": os.environ["PATH"] + ":/usr/sbin"}))
    wait_for(lambda: is_listening(port), lambda: nats.log)
    url, subscriber = f"mqtt://127.0.0.1:{port}", keep(Subscriber(port))
    subscriber.publish(f"{UPS}/command/shutdown", confirmed(value=5), retain=True)
    running = bridge(slave.device, url, *GUARDED)
    assert results(subscriber, 1)[0]["outcome"] == "rejected"
    assert_only_a_fresh_command_writes(subscriber, slave)
    subscriber.wait_json(DISCOVERY)
    slave.tell("outage")
    subscriber.wait_json(f"{UPS}/event", to="on_battery")
    assert running.stop() == 0 and running.log.count("with MQTT 3.1.1") == 1
    subscriber.wait(f"{UPS}/availability", "offline")
    assert "Cleared" in forget(url).stdout
    assert "Nothing is retained" in forget(url).stdout


@both_versions
def test_a_verdict_to_stop_does_not_outlive_the_bridge(version, keep, broker, subscriber, simulate, bridge):
    ups, needed = simulate("east-3phase"), f"{UPS}/state/shutdown_needed"
    running = bridge(ups.device, keep(Link(broker.port, version)).url)
    subscriber.wait(needed, "false")
    ups.tell("low_battery")
    subscriber.wait(needed, "true")
    assert retained(broker)[needed] == {"5": "true", "3.1.1": "None"}[version]
    keep(Subscriber(broker.port)).wait(needed, "true")
    running.popen.kill()

    def has_lapsed():
        left = retained(broker)
        verdicts = [left.get(needed, "None"), left.get(f"{UPS}/state/shutdown_reason", "None")]
        return verdicts == ["None", "None"] and not json.loads(left.get(f"{UPS}/state", "{}")).get("shutdown_needed")

    wait_for(has_lapsed, "the verdict to lapse")
