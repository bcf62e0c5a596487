"""Serves the status page from simulated UPSs, gives it a history, and opens it in the Chromium on the PATH."""

import json
import math
import re
import shutil
import signal
import socket
import sqlite3
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import ClassVar

from harness import BINARY, WAIT_LIMIT, Process, Simulator, is_listening, wait_for
from playwright.sync_api import Browser, Page, expect, sync_playwright

DESKTOP = (1200, 900)
PHONE = (375, 780)
MINUTE, HOUR, DAY = 60, 3600, 86_400
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def address_in(line: str) -> str:
    found = re.search(r"http://\S+", line)
    assert found, line
    return found[0]


def fetch(url: str) -> str:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=WAIT_LIMIT) as response:
        return str(response.read().decode())


def entry(simulator: Simulator, mapping: str, **keys: object) -> dict[str, object]:
    """The `ups` entry for a simulator."""
    return {"device": simulator.device, "mapping": mapping, "timeout": "2s", **keys}


class Site(Process):
    """A bridge with `http`, and `nut`, `servers` and `notify` if given. Its files are in `folder`."""

    def __init__(
        self,
        folder: Path,
        upss: Sequence[Mapping[str, object]],
        nut: object = None,
        servers: object = None,
        notify: object = None,
        **http: object,
    ) -> None:
        self.config, self.database = folder / "config.yaml", folder / "state/upsbridge.db"
        sections = {"http": {"listen": 0, **http}, "ups": upss}
        optional = {"nut": nut, "servers": servers, "notify": notify}
        self.config.write_text(json.dumps(sections | {key: value for key, value in optional.items() if value}))
        super().__init__(BINARY, "run", "--config", self.config, "--state-dir", self.database.parent)
        self.url = address_in(self.wait_line("serving the page"))

    def reload(self, upss: Sequence[Mapping[str, object]], **http: object) -> None:
        self.config.write_text(json.dumps({"http": {"listen": 0, **http}, "ups": upss}))
        self.popen.send_signal(signal.SIGHUP)

    def wait_saved(self, text: str) -> None:
        """Wait until an entry with `text` in its JSON is on the disk."""

        def is_saved() -> bool:
            try:
                with closing(sqlite3.connect(f"file:{self.database}?mode=ro", uri=True)) as database:
                    return bool(database.execute("SELECT 1 FROM entries WHERE instr(json, ?)", [text]).fetchall())
            except sqlite3.OperationalError:
                return False

        wait_for(is_saved, f"{text!r} in the store")


class NutLogin:
    """A NUT client that logs in as `server`, and stays until it is stopped."""

    USER: ClassVar = {"name": "upsmon", "password": "only-for-tests"}

    def __init__(self, port: int, server: str) -> None:
        wait_for(lambda: is_listening(port), "the NUT server")
        self.socket = socket.create_connection(("127.0.0.1", port), WAIT_LIMIT)
        with self.socket.makefile("rw") as stream:
            for line in (f"USERNAME {self.USER['name']}", f"PASSWORD {self.USER['password']}", f"LOGIN {server}"):
                print(line, file=stream, flush=True)
                assert stream.readline() == "OK\n", line

    def stop(self) -> None:
        self.socket.close()


def stamp(seconds: float) -> str:
    """A Unix time as the bridge writes it."""
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Past:
    """Writes an invented history into the file of a bridge that has stopped. Times are Unix times in seconds."""

    def __init__(self, database: Path, ups: str) -> None:
        self.database, self.ups = sqlite3.connect(database), ups

    def save(self) -> None:
        self.database.commit()
        self.database.close()

    def entry(self, table_kind: str, at: float, fields: Mapping[str, object]) -> None:
        row = (self.ups, table_kind, self.database.total_changes, round(at * 1000), json.dumps(fields))
        self.database.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?)", row)

    def event(self, at: float, event_type: str, severity: str, text: str, **fields: object) -> None:
        self.entry(
            "event", at, {"time": stamp(at), "event_type": event_type, "severity": severity, "text": text} | fields
        )

    def outage(self, start: float, seconds: int, lowest: int, **fields: object) -> None:
        times = {"start": stamp(start), "end": stamp(start + seconds), "duration": seconds}
        self.entry("outage", start, times | {"start_charge": 100, "lowest_charge": lowest} | fields)

    def discharge(self, start: float, seconds: int, load: int, used: int, **fields: object) -> None:
        usual = {"kind": "outage", "start": stamp(start), "duration": seconds, "result": None, "estimated": False}
        amounts = {"load": load, "energy": load * seconds / 3.6, "charge_used": used, "lowest_voltage": 500 - used}
        self.entry("test" if fields.get("kind") == "test" else "drain", start, usual | amounts | fields)

    def sample(
        self, step: int, start: float, end: float, charge: float | None = 100, is_draining: bool = False
    ) -> None:
        """A `charge` of `None` makes a sample with no readings."""
        values: list[float | None] = [None] * 24
        if charge is not None:
            load = 46 + 4 * math.sin(start / DAY * math.tau) + 5 * math.sin(start / 23 / DAY) + math.sin(start / 400)
            mains, volts = (0, 400 + charge) if is_draining else (230, 440 + charge)
            # The mean of each column, and how far its lowest and highest values are from that.
            series = [
                (load, 2),
                (1000 * load, 0),
                (mains, mains / 100),
                (230, 1),
                (charge, 0),
                (3600, 0),
                (volts, 1),
                (24, 0),
            ]
            values = [mean + side * spread for mean, spread in series for side in (-1, 0, 1)]
        row = (self.ups, step, round(start * 1000), round(end * 1000), *values)
        self.database.execute(f"INSERT OR REPLACE INTO samples VALUES ({', '.join('?' * len(row))})", row)

    def deep_outage(self, start: int) -> None:
        """Servers are told to stop, the bridge's host loses power after 50 minutes, and is back after 80."""
        contact, back = start + 50 * MINUTE, start + 80 * MINUTE
        self.outage(start, back - start, 4, estimated=True, last_contact=stamp(contact), mains_back_by=stamp(back))
        self.discharge(start, contact - start, 48, 88, estimated=True)
        self.event(start, "status_changed", "warning", "The UPS is running on battery.", to="on_battery")
        for name in (f"Input voltage abnormal L{phase}" for phase in (1, 2, 3)):
            self.event(start + 1, "alarm_raised", "warning", f"The UPS reports an alarm: {name}.", name=name)
        verdict = (
            "Servers must shut down, because the battery is low (on battery for 45 min, charge 20 %, 11 min left)."
        )
        self.event(start + 2727, "shutdown_changed", "critical", verdict, to="battery_low")
        self.event(start + 2730, "client_told", "critical", "`nas` at 192.168.1.20 was told to shut down.")
        restart = "The bridge has started again, after its host had lost power or crashed."
        self.event(back - 2, "bridge_started", "warning", restart)
        self.event(back + 1, "first_reading", "info", "First reading: On mains, battery at 4 %.")
        for at in range(start, contact, 5):
            self.sample(5, at, at + 5, 100 - 88 * (at - start) / (contact - start), is_draining=True)
        for minute in range(30):
            self.sample(MINUTE, start - (minute + 1) * MINUTE, start - minute * MINUTE)
            self.sample(MINUTE, back + minute * MINUTE, back + (minute + 1) * MINUTE, 4 + minute / 3)
        self.sample(HOUR, start - HOUR, start)
        self.sample(HOUR, start, contact, 56, is_draining=True)
        self.sample(HOUR, back, start + 2 * HOUR, 10)

    def year(self) -> int:
        """300 days, with 10 days of a stopped bridge, 5 of a silent UPS, and 13 outages. Gives the last one's start."""
        last = int(time.time()) // HOUR * HOUR - 8 * HOUR
        for hour in range(-300 * 24, 6):
            start, days_ago = last + hour * HOUR, -hour // 24
            if not 100 <= days_ago < 110:
                self.sample(HOUR, start, start + HOUR, None if 15 <= days_ago < 20 else 100)
        self.database.execute("DELETE FROM samples WHERE start = ?", [(last + HOUR) * 1000])
        for number in range(12):
            self.outage(last - (290 - 15 * number) * DAY, 20 + number, 100)
        self.deep_outage(last)
        return last


@contextmanager
def chromium() -> Iterator[Browser]:
    program = shutil.which("chromium")
    assert program, "install Chromium"
    expect.set_options(timeout=WAIT_LIMIT * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def new_page(browser: Browser, size: tuple[int, int] = DESKTOP, dark: bool = False, scale: float = 1) -> Page:
    page = browser.new_page(
        viewport={"width": size[0], "height": size[1]},
        color_scheme="dark" if dark else "light",
        device_scale_factor=scale,
        locale="en-GB",
        timezone_id="UTC",
    )
    page.set_default_timeout(WAIT_LIMIT * 1000)
    return page


def wait_headline(page: Page, words: str) -> None:
    expect(page.locator("#status-text .headline")).to_contain_text(words)
