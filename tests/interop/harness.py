"""Starts upsbridge and Mosquitto on loopback, for the interop tests and the benchmark."""

import contextlib
import itertools
import json
import os
import socket
import subprocess
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("INTEROP_BINARY", ROOT / "target/debug/upsbridge"))
# Where .ci/run keeps what it installs.
TOOLS = Path(os.environ.get("INTEROP_TOOLS", Path.home() / ".cache/upsbridge-ci"))
FAMILIES = tuple(sorted(path.stem for path in (ROOT / "mappings").glob("*.yaml") if path.stem != "vocabulary"))
# The families whose simulator has one phase.
SINGLE_PHASE = ("east-ea900", "east-ea900-small", "huawei-ups2000")
# Some of the others. These have every common value, so the tests that go into detail use them.
THREE_PHASE = ("east-3phase", "huawei-ups5000", "invt", "kehua-mr")
# Generous, so that a busy machine does not fail a test.
WAIT_LIMIT = 90.0
STATE = tempfile.TemporaryDirectory(prefix="upsbridge-state-", ignore_cleanup_errors=True)


def wait_for(look: Callable[[], T | None], what: str | Callable[[], str], patience: float = WAIT_LIMIT) -> T:
    """Call `look` until it returns something true, and return that."""
    deadline = time.monotonic() + patience
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"never saw {what() if callable(what) else what}")
        time.sleep(0.02)
    return found


def own_ports() -> Iterator[int]:
    """A separate range of ports for each pytest worker, below the system's ephemeral range."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    first = 20000 + 500 * (worker % 24)
    return (first + count % 500 for count in itertools.count(os.getpid()))


PORTS = own_ports()


def free_port() -> int:
    """Binding port 0 won't do: the system may hand that port out again before our program has bound it."""
    for port in itertools.islice(PORTS, 500):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def state_folder() -> str:
    """A folder for the running test alone. Outside pytest, each process that is started gets its own."""
    test = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" ")[0] or str(uuid.uuid4())
    return f"{STATE.name}/{uuid.uuid5(uuid.NAMESPACE_URL, test)}"


class Process:
    """A program in the background, with both its streams in `lines`."""

    def __init__(self, *command: object, env: Mapping[str, str] | None = None, cwd: Path | None = None) -> None:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("UPSBRIDGE_")}
        # No test may write to the user's own state folder, or find another test's history.
        inherited |= {"STATE_DIRECTORY": state_folder()}
        self.popen = subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            env={**inherited, **(env or {})},
            cwd=cwd,
        )
        self.lines: list[str] = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self.popen.stdout
        for line in self.popen.stdout:
            self.lines.append(line.rstrip("\n"))

    @property
    def log(self) -> str:
        return "\n".join(self.lines)

    def wait_line(self, text: str) -> str:
        return wait_for(
            lambda: next((line for line in self.lines if text in line), None), lambda: f"{text!r} in:\n{self.log}"
        )

    def tell(self, line: str) -> None:
        assert self.popen.stdin
        self.popen.stdin.write(line + "\n")
        self.popen.stdin.flush()

    def stop(self) -> int:
        """End it, and return its exit status."""
        self.popen.terminate()
        try:
            self.popen.wait(10)
        except subprocess.TimeoutExpired:
            self.popen.kill()
        self._reader.join(2)
        return self.popen.wait()


class Simulator(Process):
    """`upsbridge simulate`; `tell` it a scene."""

    def __init__(self, mapping: str, *flags: object, binary: Path = BINARY) -> None:
        super().__init__(binary, "simulate", "--mapping", mapping, *flags)
        is_device = ("/dev/", "tcp://", "raw://")
        self.device = wait_for(
            lambda: next((line for line in self.lines if line.startswith(is_device)), None), lambda: self.log
        )


class Mosquitto(Process):
    """`settings` are further lines of its configuration."""

    def __init__(
        self, folder: Path, port: int | None = None, settings: Sequence[str] = ("allow_anonymous true",)
    ) -> None:
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = folder / f"mosquitto-{self.port}.conf"
        # As root, Mosquitto would switch to a user who can't read the test's files.
        user = ["user root"] if os.geteuid() == 0 else []
        usual = ["set_tcp_nodelay true", "max_queued_messages 100000", f"listener {self.port} 127.0.0.1"]
        config.write_text("\n".join([*user, *usual, *settings, ""]))
        super().__init__("mosquitto", "-c", config, env={"PATH": os.environ["PATH"] + ":/usr/sbin"})
        wait_for(lambda: is_listening(self.port), lambda: f"Mosquitto:\n{self.log}")


class Message(NamedTuple):
    topic: str
    payload: str
    retained: bool
    time: float


class Subscriber:
    """Remembers every message. Once it is made, it has all that was retained."""

    def __init__(self, port: int, topic: str = "#", login: tuple[str, str] | None = None, client_id: str = "") -> None:
        self.messages: list[Message] = []
        self.latest: dict[str, str] = {}
        self.client = paho.Client(CallbackAPIVersion.VERSION2, client_id)
        self.client.on_message = self._remember
        if login:
            self.client.username_pw_set(*login)
        self.client.connect("127.0.0.1", port)
        marker = f"marker/{uuid.uuid4()}"
        self.client.subscribe([(topic, 0), (marker, 0)])
        self.client.loop_start()
        self.publish(marker, "ready")
        self.wait(marker, "ready")

    def _remember(self, _client: object, _data: object, message: paho.MQTTMessage) -> None:
        payload = message.payload.decode(errors="replace")
        self.messages.append(Message(message.topic, payload, message.retain, time.monotonic()))
        self.latest[message.topic] = payload

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> None:
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(WAIT_LIMIT)

    def all(self, topic: str) -> list[str]:
        return [message.payload for message in self.messages if message.topic == topic]

    def wait(self, topic: str, payload: str) -> None:
        """Wait until the latest message on `topic` is `payload`."""
        wait_for(lambda: self.latest.get(topic) == payload, lambda: f"{payload!r} on {topic}, only {self.all(topic)}")

    def wait_json(self, topic: str, **fields: object) -> dict[str, Any]:
        """Wait for any JSON object on `topic` that has these fields."""

        def find() -> dict[str, Any] | None:
            objects = (json.loads(payload) for payload in self.all(topic) if payload)
            return next((found for found in objects if fields.items() <= found.items()), None)

        return wait_for(find, lambda: f"{fields} on {topic}, only {self.all(topic)}")

    def stop(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()


def retained(broker: Mosquitto) -> dict[str, str]:
    newcomer = Subscriber(broker.port)
    newcomer.stop()
    return {message.topic: message.payload for message in newcomer.messages if message.retained}


def confirmed(**fields: object) -> str:
    """The payload of a guarded command for the UPS `hall`, sent just now."""
    return json.dumps({**fields, "confirm": "hall", "time": time.time()})
