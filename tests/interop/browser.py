"""Serves the status page from simulated UPSs, and opens it in the Chromium on the PATH."""

import json
import re
import shutil
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from harness import BINARY, WAIT_LIMIT, Process, Simulator
from playwright.sync_api import Browser, Page, expect, sync_playwright

DESKTOP = (1200, 900)
PHONE = (375, 780)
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
    """A bridge with nothing but `http`."""

    def __init__(self, folder: Path, upss: Sequence[Mapping[str, object]], **http: object) -> None:
        config = folder / "config.yaml"
        config.write_text(json.dumps({"http": {"listen": 0, **http}, "ups": upss}))
        super().__init__(BINARY, "run", "--config", config)
        self.url = address_in(self.wait_line("serving the page"))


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
    )
    page.set_default_timeout(WAIT_LIMIT * 1000)
    return page


def wait_headline(page: Page, words: str) -> None:
    expect(page.locator("#status-text .headline")).to_contain_text(words)
