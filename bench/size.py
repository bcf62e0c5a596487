"""The bridge's memory and processor time."""

import json
import time
import urllib.request
from typing import NamedTuple

from harness import BINARY, Process, free_port, wait_for
from stand import HT33, Stand, cpu_seconds, peak_mebibytes

SECONDS = 60


class Size(NamedTuple):
    mebibytes: float
    core_share: float


def watch(bridge: Process) -> Size:
    before = cpu_seconds(bridge)
    time.sleep(SECONDS)
    return Size(peak_mebibytes(bridge), (cpu_seconds(bridge) - before) / SECONDS)


def of_many(count: int) -> Size:
    """HT33s on defaults, each on a line of its own."""
    with Stand() as stand:
        devices = [stand.simulate("invt", *HT33).device for _ in range(count)]
        upss = [{"id": f"u{number}", "device": device, "mapping": "invt"} for number, device in enumerate(devices)]
        config = stand.folder / "config.yaml"
        config.write_text(json.dumps({"mqtt": {"url": stand.broker.url}, "ups": upss}))
        subscriber = stand.subscribe("upsbridge/+/availability")
        bridge = stand.keep(Process(BINARY, "run", "--config", config))
        wait_for(lambda: list(subscriber.latest.values()).count("online") == count, lambda: bridge.log)
        return watch(bridge)


def of_a_full_frame(with_page: bool) -> Size:
    """An INVT with 30 modules; the page is loaded, and its stream of updates held open."""
    with Stand() as stand:
        port = free_port()
        bridge = stand.bridge(stand.simulate("invt", "--modules", 30), "invt", *(("--http", port) if with_page else ()))
        routes = ("", "api/ups", "api/ups/ups", "metrics") if with_page else ()
        if with_page:
            stand.keep(Process("curl", "--silent", "--no-buffer", "--fail", f"http://127.0.0.1:{port}/{EVENTS}"))
        size = watch(bridge)
        for route in routes:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/{route}") as response:
                response.read()
        return size._replace(mebibytes=peak_mebibytes(bridge))


EVENTS = "api/events"
