"""The servers on the status page and in an outage's report, in headless Chromium."""

import re

import test_http_history
import test_http_page
from browser import DAY, HOUR, MINUTE, PHONE, NutLogin, entry, stamp
from harness import free_port
from playwright.sync_api import expect
from test_http_history import fits_its_width
from test_http_page import MARKUP

# Shared fixtures, which would load Playwright for every test if they were in conftest.py.
chromium, errors, site, visit, with_past = (
    test_http_page.chromium,
    test_http_page.errors,
    test_http_page.site,
    test_http_page.visit,
    test_http_history.with_past,
)
TIME = re.compile(r"\d\d:\d\d:\d\d")


def state_of(page, server):
    return page.locator(f".servers:visible [data-server={server}] > .state")


def test_a_room_goes_through_an_outage(simulate, site, visit, keep, errors, tmp_path):
    left, right, port = simulate("east-3phase"), simulate("east-3phase"), free_port()
    woken = {"wake_command": ["touch", str(tmp_path / "woken")], "wake": {"after": "1s"}}
    stopped = {"stop_command": ["touch", str(tmp_path / "stopped")]}
    bridge = site(
        entry(left, "east-3phase", id="a", name=MARKUP),
        entry(right, "east-3phase", id="b"),
        nut={"listen": port, "users": [NutLogin.USER]},
        servers=[
            {"name": "nas", "feeds": ["a"], "takes": "1s", "after": ["pve1"], **woken},
            {"name": "pve1", "feeds": ["a", "b"], "needs": 2, "takes": "1s", **woken},
            {"name": "esxi", "feeds": ["a", "b"], **stopped},
            {"name": "build", "feeds": ["b"]},
            # This pair is slow, so that the page can't miss the wait.
            {"name": "db", "feeds": ["a"], "takes": "2m", **stopped},
            {"name": "tape", "feeds": ["a"], "after": ["db"], **stopped},
        ],
    )
    clients = [keep(NutLogin(port, name)) for name in ("nas", "pve1")]
    page = visit(bridge.url)
    expect(page.locator(".counts")).to_have_text("1 not connected 5 protected")
    expect(page.locator("#overview-note")).to_have_text("1 server needs attention: build.")
    expect(page.locator(".server > strong")).to_have_text(["build", "nas", "pve1", "esxi", "db", "tape"])
    feeds = [f"{MARKUP}: on mains, carries it", "b: on mains, carries it", "Needs 2 of its 2 feeds"]
    expect(page.locator("[data-server=pve1] .feeds li")).to_have_text(feeds)

    page.goto(f"{bridge.url}#a")
    panel = page.locator("#detail-servers")
    expect(panel.locator(".server > strong")).to_have_text(["nas", "pve1", "esxi", "db", "tape"])
    left.tell("low_battery")
    expect(state_of(page, "tape")).to_have_text("Waiting for db")
    expect(panel.locator(".counts")).to_have_text("3 told to stop 1 waiting 1 protected")
    expect(panel.locator("[data-server=esxi]")).to_contain_text("on battery, calls for a stop")
    for client in clients:
        client.stop()

    left.tell("normal")
    expect(state_of(page, "nas")).to_have_text("Waking")
    expect(state_of(page, "pve1")).to_have_text("Stopped")
    keep(NutLogin(port, "nas"))
    expect(state_of(page, "pve1")).to_have_text("Waking")
    bridge.wait_saved("pve1 is being woken")
    page.get_by_role("link", name="Report").click()
    rows = page.locator("#report-stops tbody tr")
    expect(rows.locator("th")).to_have_text([re.compile("pve1|db")] * 2 + ["nas"])
    expect(rows.filter(has_text="pve1").locator("td")).to_have_text([TIME, TIME, "not recorded"])
    expect(rows.filter(has_text="nas").locator("td")).to_have_text([TIME, TIME, TIME])
    expect(page.locator("#report-timeline")).to_contain_text("The server pve1 is told to shut down")

    page.go_back()
    expect(state_of(page, "nas")).to_have_text("Protected")
    bridge.popen.kill()
    expect(panel.locator(".server > .state")).to_have_text(["No live data"] * 5)
    expect(panel).not_to_contain_text(re.compile("protected|carries|on mains|in time"))
    page.close()
    errors[:] = [error for error in errors if "net::ERR_" not in error]


def test_a_long_list_hides_no_server_in_trouble(simulate, site, visit, tmp_path):
    ups = simulate("east-3phase")
    stop = {"stop_command": ["touch", str(tmp_path / "stopped")]}
    servers = [{"name": f"host{number}"} | ({} if number >= 490 else stop) for number in range(500)]
    page = visit(site(entry(ups, "east-3phase"), servers=servers).url, size=PHONE)
    expect(page.locator(".counts")).to_have_text("10 not connected 490 protected")
    expect(page.locator(".server > strong")).to_have_text([f"host{number}" for number in range(490, 498)])
    expect(page.locator(".folded")).to_have_text("Also not connected: host498, host499")
    assert fits_its_width(page)
    page.get_by_role("button", name="Show all 500").press("Enter")
    expect(page.locator(".server")).to_have_count(500)
    expect(page.locator(".servers button")).to_be_focused()


def test_a_report_follows_each_server_to_its_return_and_a_loss_of_contact_stays_explained(with_past, visit):
    start = 1_780_005_600

    def write(past):
        def event(after, kind, server, **fields):
            past.event(start + after, f"server_{kind}", "info", f"{kind} {server}", server=server, **fields)

        past.outage(start, 30 * MINUTE, 15)
        event(-100, "stopping", "lab", reason="drill")
        event(-20, "waking", "lab")
        past.event(start + 500, "server_stopping", "critical", "Hosts with the login `early`", login="early")
        event(600, "stopping", "nas", reason="battery_low")
        event(601, "stopping", "esxi", reason="battery_low")
        failure = {"server": "esxi", "command": "stop_command", "outcome": "failed"}
        past.event(start + 602, "server_command", "critical", MARKUP, **failure)
        event(35 * MINUTE, "stopping", "lab", reason="drill")
        past.event(start + 35 * MINUTE + 4, "client_told", "critical", "`lab` at 192.0.2.7 was told to shut down.")
        # A second outage comes before the battery has charged, and so before the waking.
        past.outage(start + HOUR, MINUTE, 30)
        event(3 * HOUR, "waking", "nas")
        event(3 * HOUR + 90, "back", "nas")
        for after, kind in enumerate(["stopping", "waking", "back"]):
            event(DAY + after, kind, "esxi", reason="drill")

        # This order still stands when its outage begins.
        past.event(start - DAY - HOUR, "shutdown_changed", "critical", "The output will be cut.", to="output_cut")
        event(-DAY - HOUR + 1, "stopping", "pve1", reason="output_cut")
        past.outage(start - DAY, MINUTE, 90)
        past.event(start - DAY + HOUR, "bridge_started", "info", "The bridge has started.")

        # A server's event must not hide the status before the present loss of contact.
        past.event(start + 2 * DAY, "link_lost", "critical", "The UPS does not answer.", last_status="on_battery")
        event(2 * DAY + 30, "stopping", "nas", reason="battery_low")

    url, _ = with_past(write)
    page = visit(f"{url}#hall/outage/{stamp(start)}", size=PHONE)
    stops, timeline = page.locator("#report-stops"), page.locator("#report-timeline")
    expect(stops.locator("li")).to_have_text(["22:08:20Hosts with the login early"])
    expect(stops.locator("tbody th")).to_have_text(["nas", f"esxi{MARKUP}"])
    times = ["22:10:00", "29 May, 01:00:00", "29 May, 01:01:30", "22:10:01", "not recorded", "not recorded"]
    expect(stops.locator("td")).to_have_text(times)
    expect(timeline.locator("li").last).to_contain_text("back nas")
    expect(timeline).not_to_contain_text("lab")
    assert fits_its_width(page)
    assert "back nas" in page.request.get(url + page.get_by_text("Events as CSV").get_attribute("href")).text()

    page.goto(f"{url}#hall/outage/{stamp(start + HOUR)}")
    expect(stops).to_have_text("Nobody was told to stop.")
    page.goto(f"{url}#hall/outage/{stamp(start - DAY)}")
    expect(stops).to_contain_text(re.compile("21:00:00The output will be cut.*pve121:00:01"))

    page.get_by_role("link", name="Status").click()
    expect(page.locator("#status-text")).to_contain_text("it was: On battery.")
    expect(page.locator("#detail-servers")).to_be_hidden()
