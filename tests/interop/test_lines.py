"""The bridge on real ports and connections that misbehave, and with a log that nobody reads."""

import itertools
import os
import subprocess
import termios

import pytest
from gateway import Gateway
from harness import BINARY, WAIT_LIMIT, free_port, wait_for
from pymodbus.framer import FramerRTU
from pymodbus_slave import Slave
from serial_line import Cable

UPS = "upsbridge/hall"
CANCEL_TEST_WRITE = [6, 4, [0xFFFF]]


def run(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, check=False)


def command(subscriber, name):
    count = len(subscriber.all(f"{UPS}/result"))
    subscriber.publish(f"{UPS}/command/{name}", "PRESS")
    return wait_for(lambda: subscriber.all(f"{UPS}/result")[count:], "a result")[0]


def hold_bytes_back(port):
    mode = termios.tcgetattr(port)
    mode[3] |= termios.ICANON
    termios.tcsetattr(port, termios.TCSANOW, mode)


@pytest.mark.parametrize("wedge", [hold_bytes_back, lambda port: termios.tcflow(port, termios.TCOOFF)])
def test_a_port_that_another_program_wedges(wedge, keep, tmp_path, broker, subscriber, bridge):
    cable = keep(Cable(tmp_path))
    keep(Slave("rtu", cable.far))
    with open(cable.near, "rb", buffering=0, opener=lambda path, _: os.open(path, os.O_RDWR | os.O_NOCTTY)) as port:
        bridge(cable.near, broker.url, timeout="1s")
        subscriber.wait(f"{UPS}/availability", "online")
        wedge(port)
        subscriber.wait(f"{UPS}/availability", "offline")
        subscriber.wait(f"{UPS}/availability", "online")


def test_a_gateway_that_closes_after_every_reply(keep, broker, subscriber, slave, bridge):
    gateway = keep(Gateway(slave.device))
    gateway.closes_after_reply = True
    running = bridge(gateway.url, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    assert '"ok"' in command(subscriber, "cancel_battery_test")
    slave.tell("outage")
    subscriber.wait(f"{UPS}/state/status", "on_battery")
    assert gateway.connections > 10 and "offline" not in running.log
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE]


def test_a_write_is_not_made_again_on_a_new_connection(keep, broker, subscriber, slave, bridge):
    gateway = keep(Gateway(slave.device))
    running = bridge(gateway.url, broker.url)
    subscriber.wait(f"{UPS}/availability", "online")
    gateway.change = lambda request, ask: reply if (reply := ask(request))[7] != 6 else None
    assert '"unconfirmed"' in command(subscriber, "cancel_battery_test")
    slave.tell("outage")
    subscriber.wait(f"{UPS}/state/status", "on_battery")
    assert slave.wait_writes(1) == [CANCEL_TEST_WRITE] and "offline" not in running.log


def test_each_cause_is_logged_once_for_a_silent_ups(keep, broker, subscriber, slave, bridge):
    gateway = keep(Gateway(slave.device))
    gateway.closes_after_quiet = 1.2
    running = bridge(gateway.url, broker.url, timeout="1s")
    subscriber.wait(f"{UPS}/availability", "online")
    gateway.change = lambda request, ask: b""
    wait_for(lambda: gateway.connections > 6, "the connection dropped again and again")
    said = [line.partition("offline: ")[2] for line in running.lines if "offline: " in line]
    assert "no reply" in said[0] and len(set(said)) == len(said)


def test_a_card_that_wants_unit_0(keep, slave):
    gateway = keep(Gateway(slave.device))

    def as_unit(unit, frame):
        return frame[:6] + bytes([unit]) + frame[7:]

    gateway.change = lambda request, ask: as_unit(0, ask(as_unit(1, request))) if request[6] == 0 else b""
    assert "unit: 0" in run("scan", "--device", gateway.url, "--unit", "0").stdout
    assert "online" in run("read", "--device", gateway.url, "--unit", "0", "--mapping", "east-3phase").stdout
    refused = run("scan", "--device", "/dev/null", "--unit", "0")
    assert refused.returncode == 2 and "only for tcp://" in refused.stderr


def test_a_gateway_that_cannot_reach_the_ups(keep, slave):
    gateway = keep(Gateway(slave.device))
    gateway.change = lambda request, ask: request[:5] + bytes([3, request[6], request[7] | 0x80, 0x0B])
    for verb in (["read", "--mapping", "invt"], ["scan", "--unit", "1"]):
        done = run(*verb, "--device", gateway.url)
        assert done.returncode == 1 and "can't reach" in done.stderr and "raw://" not in done.stderr


def test_a_second_master_is_named(keep, broker, subscriber, simulate, bridge):
    ups = simulate("huawei-ups5000", "--listen", f"raw://127.0.0.1:{free_port()}")
    gateway, turns = keep(Gateway(ups.device)), iter(range(1 << 30))
    voltage = bytes([1, 3, 0, 0, 0, 1])
    voltage += FramerRTU.compute_CRC(voltage).to_bytes(2)
    running = bridge(gateway.url, broker.url, mapping="huawei-ups5000")
    subscriber.wait(f"{UPS}/availability", "online")
    gateway.change = lambda request, ask: (ask(voltage) if next(turns) % 3 == 0 else b"") + ask(request)
    running.wait_line("second master")
    wait_for(lambda: next(turns) > 300, "many of its reads")
    assert set(subscriber.all(f"{UPS}/state/status")) <= {"None", "online"}
    assert set(subscriber.all(f"{UPS}/alarms")) == {"[]"} and running.log.count("second master uses") == 1


def test_a_port_without_the_rs485_mode_and_an_address_without_its_scheme(simulate):
    target = ["--mapping", "invt", "--device"]
    done = run("read", *target, simulate("invt").device, "--rs485")
    assert done.returncode == 1 and "no RS-485 mode" in done.stderr
    assert run("read", *target, "tcp://127.0.0.1:1", "--rs485", "true").returncode == 2
    for verb in (["read"], ["check", "--mqtt", "localhost"]):
        assert "tcp://192.0.2.7:502" in run(*verb, *target, "192.0.2.7:502").stderr


@pytest.mark.parametrize("is_read_later", [False, True])
def test_a_log_that_nobody_reads(is_read_later, broker, subscriber, slave):
    target = ["--device", slave.device, "--mapping", "east-3phase", "--id", "hall", "--timeout", "5s"]
    flags = ["--mqtt", broker.url, "--log", "trace", "--poll-status", "10ms"]
    with subprocess.Popen([BINARY, "run", *target, *flags], stderr=subprocess.PIPE, text=True) as running:
        try:
            subscriber.wait(f"{UPS}/availability", "online")
            for number in range(3000):
                subscriber.client.publish(f"{UPS}/command/no_such", f'{{"id": {number}}}')
            subscriber.wait_json(f"{UPS}/result", id=2999)
            slave.tell("outage")
            subscriber.wait(f"{UPS}/state/status", "on_battery")
            if is_read_later:
                assert any("log lines were dropped" in line for line in itertools.islice(running.stderr, 5000))
            running.terminate()
            assert running.wait(WAIT_LIMIT) == 0
        finally:
            running.kill()
