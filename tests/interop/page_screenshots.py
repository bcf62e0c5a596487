"""Photographs the status page in each state: python tests/interop/page_screenshots.py FOLDER [STORY...]

The stories are `several`, `servers`, `history` and `one_ups`. The default is all of them.
"""

import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import browser
from browser import DAY, DESKTOP, PHONE, NutLogin, Past, Site, entry, wait_headline
from harness import Simulator, free_port
from playwright.sync_api import Browser, Locator, Page, expect

# Enough to give the plots something to show.
PLOT_STEPS = 20
STEP_MS = 5000

Shoot = Callable[[Page | Locator, str, bool], None]


def one_ups(chromium: Browser, folder: Path, shoot: Shoot, stack: ExitStack) -> None:
    ups = Simulator("kehua-mr", "--unpaced")
    stack.callback(ups.stop)
    site = Site(folder, [entry(ups, "kehua-mr", name="Server room")])
    stack.callback(site.stop)
    page, phone = browser.new_page(chromium, DESKTOP, scale=1.5), browser.new_page(chromium, PHONE, True, 2)
    page.goto(site.url)
    phone.goto(site.url)
    wait_headline(page, "On mains")
    for step in range(PLOT_STEPS):
        ups.tell(f"set output_load_l3 {48 + (step + 1) * 7 % 10}")
        page.wait_for_timeout(STEP_MS)
    shoot(page, "mains", True)

    scenes = {
        "outage": "On battery",
        "low_battery": "Servers must stop",
        "bypass": "On bypass",
        "silent": "UPS offline",
    }
    for scene, words in scenes.items():
        ups.tell(scene)
        wait_headline(page, words)
        page.wait_for_timeout(2 * STEP_MS)
        shoot(page, scene, False)
        shoot(phone, f"{scene}-phone", False)
    shoot(phone, "whole-phone", True)
    site.stop()
    wait_headline(page, "No live data")
    shoot(page, "lost", False)


def several(chromium: Browser, folder: Path, shoot: Shoot, stack: ExitStack) -> None:
    entries = []
    for name, mapping, flags in [
        ("Hall", "invt", ["--modules", "30"]),
        ("Clinic", "east-3phase", ["--scene", "outage"]),
        ("Workshop", "huawei-ups5000", ["--scene", "maintenance_bypass"]),
        ("Lab", "riello", ["--scene", "overload"]),
        ("Annex", "invt", ["--unit", "9"]),
    ]:
        ups = Simulator(mapping, "--unpaced", *flags)
        stack.callback(ups.stop)
        entries.append(entry(ups, mapping, id=name.lower(), name=name))
    site = Site(folder, entries)
    stack.callback(site.stop)
    page = browser.new_page(chromium, DESKTOP, dark=True)
    page.goto(site.url)
    expect(page.locator("#upss")).to_contain_text("UPS offline")
    shoot(page, "overview", False)
    page.get_by_role("link", name="Hall").click()
    expect(page.locator(".module.good")).to_have_count(30)
    shoot(page, "modules", True)


def servers(chromium: Browser, folder: Path, shoot: Shoot, stack: ExitStack) -> None:
    """A room in the middle of its shutdown. `servers.png`, through pngquant, is docs/images/page-servers.png."""
    left, right = Simulator("kehua-mr", "--unpaced"), Simulator("east-3phase", "--unpaced")
    stack.callback(left.stop)
    stack.callback(right.stop)
    upss = [entry(left, "kehua-mr", id="a", name="Rack A"), entry(right, "east-3phase", id="b", name="Rack B")]
    room: list[dict[str, object]] = [
        {"name": "pve1", "feeds": ["a"], "takes": "1m"},
        {"name": "pve2", "feeds": ["a"], "takes": "1m"},
        {"name": "esxi", "feeds": ["a", "b"]},
        {"name": "nas", "feeds": ["a"], "takes": "30s", "after": ["pve1", "pve2"]},
    ]
    port = free_port()
    site = Site(folder, upss, {"listen": port, "users": [NutLogin.USER]}, room)
    stack.callback(site.stop)
    for server in room:
        stack.callback(NutLogin(port, str(server["name"])).stop)
    page, phone = browser.new_page(chromium, DESKTOP), browser.new_page(chromium, PHONE, True, 2)
    page.goto(site.url)
    phone.goto(f"{site.url}#a")
    expect(page.locator(".counts")).to_have_text("4 protected")
    left.tell("low_battery")
    for shown in (page, phone):
        expect(shown.locator("[data-server=nas]")).to_contain_text("Waiting for pve1 and pve2")
    shoot(page, "servers-overview", True)
    shoot(page.locator("#overview-servers"), "servers", False)
    shoot(phone.locator("#detail-servers"), "servers-phone", False)


def history(chromium: Browser, folder: Path, shoot: Shoot, stack: ExitStack) -> None:
    ups = Simulator("kehua-mr", "--unpaced")
    stack.callback(ups.stop)
    upss = [entry(ups, "kehua-mr", id="hall", name="Server room")]
    site = Site(folder, upss)
    stack.callback(site.stop)
    site.wait_saved("first_reading")
    site.stop()
    past = Past(site.database, "hall")
    last = past.year()
    for days_ago, load, used in [(200, 47, 12), (120, 50, 13), (60, 20, 5), (30, 48, 15)]:
        past.discharge(last - days_ago * DAY, 600, load, used, kind="test", result="passed")
    past.save()
    site = Site(folder, upss)
    stack.callback(site.stop)
    for suffix, size, dark in [("", DESKTOP, False), ("-phone", PHONE, True)]:
        page = browser.new_page(chromium, size, dark)
        for span in ("day", "year"):
            page.goto(f"{site.url}#hall/history/{span}")
            expect(page.locator("#spans [aria-current]")).to_have_text(span.title())
            expect(page.locator("#span-plots .plot")).to_have_count(4)
            shoot(page, f"history-{span}{suffix}", True)
        page.locator("#outages a").first.click()
        expect(page.locator("#report-plots .plot")).to_have_count(3)
        shoot(page, f"report{suffix}", True)
    page.set_viewport_size({"width": 680, "height": 1000})
    page.emulate_media(media="print")
    shoot(page, "report-print", True)


def main(target: Path, names: list[str]) -> None:
    def shoot(subject: Page | Locator, name: str, whole: bool) -> None:
        if isinstance(subject, Page):
            subject.screenshot(path=target / f"{name}.png", full_page=whole)
        else:
            subject.screenshot(path=target / f"{name}.png")

    with browser.chromium() as chromium:
        stories = {story.__name__: story for story in (several, servers, history, one_ups)}
        for name in names or stories:
            with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
                stories[name](chromium, Path(folder), shoot, stack)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
