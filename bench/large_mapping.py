"""The bridge's processor time for a large mapping, of a UPS whose every register changes in each reply."""

import itertools
import json
import socket
import struct
import threading
import time
from contextlib import suppress

from harness import BINARY, Process
from stand import Stand, cpu_seconds

SECONDS = 30


def serve(listener: socket.socket) -> None:
    """Answer one Modbus TCP client. Input registers read 0, and holding registers count the requests."""
    with suppress(ConnectionError), listener.accept()[0] as client, client.makefile("rb") as requests:
        for number in itertools.count():
            if len(request := requests.read(12)) < 12:
                return
            transaction, _, _, unit, function, _, count = struct.unpack(">HHHBBHH", request)
            data = struct.pack(">H", 1 + number % 60000 if function == 3 else 0) * count
            client.sendall(struct.pack(">HHHBBB", transaction, 0, 3 + len(data), unit, function, len(data)) + data)


def core_share(point_count: int) -> float:
    points: dict[str, object] = {f"p{address}": {"holding": address} for address in range(point_count)}
    points["mains_failure"] = {"input": 0, "type": "bool"}
    with Stand() as stand, socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        mapping, device = stand.folder / "large.yaml", f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        mapping.write_text(json.dumps({"format": 1, "points": points}))
        availability = stand.subscribe("upsbridge/ups/availability")
        # The highest baud rate and a period of the user's own lift the limits that suit a slow line.
        flags = ("--baud", 115200, "--poll-measurements", "1900ms", "--mqtt", stand.broker.url)
        bridge = stand.keep(Process(BINARY, "run", "--device", device, "--mapping", mapping, *flags))
        availability.wait("upsbridge/ups/availability", "online")
        time.sleep(5)
        before = cpu_seconds(bridge)
        time.sleep(SECONDS)
        return (cpu_seconds(bridge) - before) / SECONDS
