"""Fixtures for the tests against programs that we did not write. `.ci/run` installs those."""

import pytest
from harness import BINARY, Mosquitto, Process, Simulator, Subscriber, free_port
from pymodbus_slave import Slave


@pytest.fixture
def keep():
    """Stops the processes given to it when the test ends, in reverse order, and prints their logs."""
    kept = []

    def add(thing):
        kept.append(thing)
        return thing

    yield add
    for thing in reversed(kept):
        thing.stop()
        if isinstance(thing, Process):
            print("---", *thing.popen.args, "\n", thing.log[-6000:])


@pytest.fixture
def broker(keep, tmp_path):
    return keep(Mosquitto(tmp_path))


@pytest.fixture
def subscriber(keep, broker):
    return keep(Subscriber(broker.port))


@pytest.fixture
def simulate(keep):
    return lambda mapping, *flags: keep(Simulator(mapping, "--unpaced", *flags))


@pytest.fixture
def upsbridge(keep):
    """Starts the program in the background."""
    return lambda *arguments, env=None: keep(Process(BINARY, *arguments, env=env))


@pytest.fixture
def slave(keep):
    port = free_port()
    slave = keep(Slave("tcp", port))
    slave.device = f"tcp://127.0.0.1:{port}"
    return slave


@pytest.fixture
def bridge(upsbridge):
    """Starts `run` for the UPS `hall`."""

    def start(device, url, *flags, mapping="east-3phase", id="hall", timeout="5s"):
        usual = ["--device", device, "--mapping", mapping, "--id", id, "--timeout", timeout, "--mqtt", url]
        return upsbridge("run", *usual, *flags)

    return start
