"""The status page's history view and outage reports, in headless Chromium."""

import csv
import re
import time

import pytest
import test_http_page
from browser import DAY, HOUR, Past, entry, stamp, wait_headline
from playwright.sync_api import expect

# Both files use the same fixtures, which would load Playwright for every test if they were in conftest.py.
chromium, errors, site, visit = (
    test_http_page.chromium,
    test_http_page.errors,
    test_http_page.site,
    test_http_page.visit,
)


@pytest.fixture
def with_past(site):
    """Starts a bridge whose history `write` has filled. Gives its URL, and what `write` has returned."""

    def start(write):
        ups = {"id": "hall", "device": "/nonexistent", "mapping": "invt"}
        first = site(ups)
        first.wait_saved("bridge_started")
        first.stop()
        past = Past(first.database, "hall")
        written = write(past)
        past.save()
        return site(ups).url, written

    return start


def fits_its_width(page):
    return page.locator("html").evaluate("root => root.scrollWidth <= root.clientWidth")


def test_an_outage_can_be_read_after_the_bridge_has_died(simulate, site, visit, errors):
    ups = simulate("invt")
    settings = entry(ups, "invt", id="hall")
    bridge = site(settings)
    page = visit(f"{bridge.url}#hall/history")
    expect(page.locator("#outages")).to_have_text("No outage has been recorded.")
    expect(page.locator("#discharges")).to_have_text("No discharge or test has been recorded.")
    expect(page.locator("#store")).to_be_empty()
    page.get_by_role("link", name="Status").click()
    wait_headline(page, "On mains")
    ups.tell("low_battery")
    wait_headline(page, "Servers must stop")
    expect(page.locator("#outage")).to_contain_text("This outage: since ")
    page.get_by_role("link", name="Report").click()
    expect(page.locator("#report-summary")).to_contain_text("is still going on")
    bookmark = page.url.partition("#")[2]

    bridge.wait_saved("Servers must shut down")
    bridge.popen.kill()
    expect(page.locator("#report-summary")).to_contain_text(re.compile("when it was last seen.* or lower"))
    page.go_back()
    expect(page.locator("#outage")).to_contain_text(re.compile("Last outage: .* when it was last seen"))
    expect(page.locator("#status-text")).not_to_contain_text("must shut down")
    page.close()
    errors[:] = [error for error in errors if "net::ERR_" not in error]

    ups.tell("normal")
    page = visit(f"{site(settings).url}#{bookmark}")
    expect(page.locator("#report-summary")).to_contain_text(" and lasted ")
    expect(page.locator("#report-stops")).to_contain_text("Servers must shut down, because the battery is low")
    expect(page.locator("#report-timeline")).to_contain_text(
        re.compile("The UPS is running on battery.*The bridge has started again, after it had ended unexpectedly")
    )
    page.get_by_role("link", name="History").click()
    expect(page.locator("#outages tbody tr")).to_have_count(1)


def test_a_report_states_only_what_was_seen_and_prints_on_one_page(with_past, visit):
    start = 1_780_005_600

    def write(past):
        past.deep_outage(start)
        past.outage(start - DAY, 200, 95)
        past.event(start - DAY + 90, "shutdown_changed", "info", "Servers need not shut down.", to="not_needed")
        # The order in this outage is in the timeline of the one before, but is not one of its orders.
        past.outage(start - DAY + 300, 65 * 60, 9, estimated=True, last_contact=stamp(start - DAY + 4200))
        past.event(start - DAY + 310, "shutdown_forced", "critical", test_http_page.MARKUP)
        past.outage(start - 2 * DAY, 60, 90, estimated=True)
        for number in range(1200):
            past.event(start - 2 * DAY + number / 100, "link_restored", "info", "The UPS answers again.")
        past.event(start - 2 * DAY + 50, "shutdown_needed", "critical", "Hosts must shut down.")

    url, _ = with_past(write)
    page = visit(f"{url}#hall/outage/{stamp(start)}", dark=True)
    summary, stops = page.locator("#report-summary"), page.locator("#report-stops")
    expect(page.get_by_role("heading", level=1)).to_have_text("Outage of 28 May 2026")
    expect(summary).to_have_text(
        "The outage began at 22:00:00 and lasted between 50 min and 80 min. "
        "The battery went from 100 % to 4 % or lower; last contact at 22:50:00, mains back by 23:20:00."
    )
    expect(stops.locator("li")).to_contain_text(["22:45:27Servers must shut down", "22:45:30nas at 192.168.1.20"])
    expect(page.locator("#report-timeline li")).to_contain_text(
        ["running on battery", "3 alarms", "The last reading", "its host had lost power", "First reading"]
    )
    expect(page.locator("#report-plots strong")).to_have_text(["Charge", "Load", "Battery voltage"])
    expect(page.locator("#report-plots [data-series=battery_charge] figcaption")).to_contain_text("4 to 100 %")
    expect(page.locator("#report-plots .chart .gap")).to_have_count(3)

    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
    page.emulate_media(media="print")
    expect(page.get_by_role("button", name="Print")).to_be_hidden()
    expect(summary).to_have_css("color", "rgb(23, 32, 44)")
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits_its_width(page)

    page.goto(f"{url}#hall/outage/{stamp(start - DAY)}")
    expect(summary).to_contain_text("lasted 3 min 20 s. The battery went from 100 % to 95 %.")
    expect(stops).to_have_text("Nobody was told to stop.")
    page.goto(f"{url}#hall/outage/{stamp(start - DAY + 300)}")
    expect(summary).to_contain_text("lasted at least 65 min")
    expect(stops).to_contain_text(test_http_page.MARKUP)
    # This order is on the second page of events.
    page.goto(f"{url}#hall/outage/{stamp(start - 2 * DAY)}")
    expect(stops).to_contain_text("Hosts must shut down.")
    for wrong in (stamp(start - 1), "yesterday"):
        page.goto(f"{url}#hall/outage/{wrong}")
        expect(page.locator("#report-remark")).to_contain_text("No outage with this start is on record.")
        expect(summary).to_be_hidden()


def test_a_year_is_listed_plotted_and_downloaded(with_past, visit):
    url, last = with_past(Past.year)
    page = visit(f"{url}#hall/history")
    rows = page.locator("#outages tbody tr")
    expect(rows).to_have_count(10)
    expect(rows.locator("td:nth-child(2)")).to_contain_text(["between 50 min and 80 min", "31 s", "30 s"])
    page.get_by_role("button", name="Show older outages").press("Enter")
    expect(rows).to_have_count(13)
    expect(rows.nth(10)).to_be_focused()

    charge = page.locator("#span-plots [data-series=battery_charge]")
    for span, tick in [("Hour", r"\d\d:\d\d"), ("Day", r"\d\d:00"), ("Month", r"\d+ \w+"), ("Year", r"\w+ \d{4}")]:
        link = page.get_by_role("link", name=span, exact=True)
        link.click()
        expect(link).to_have_attribute("aria-current", "true")
        expect(link).to_be_focused()
        expect(charge.locator("text").filter(has_text=re.compile(f"^{tick}$")).first).to_be_attached()
    # The 65 days before the record and the 10 days of a stopped bridge, and then the 5 days of a silent UPS.
    for style, days in [(".gap", [65, 10]), (".no-reading", [5])]:
        widths = charge.locator(style).evaluate_all(
            "areas => areas.map(area => area.width.baseVal.valueInSpecifiedUnits)"
        )
        assert [3.65 * width for width in widths if width > 0.5] == pytest.approx(days, abs=1)
    expect(page.locator("#span-plots .legend li")).to_contain_text(["Bridge not running", "No reading from the UPS"])

    with page.expect_download() as download:
        page.locator("#downloads").get_by_role("link", name="Outages").click()
    assert download.value.suggested_filename == "hall-outages.csv"
    lines = download.value.path().read_text(encoding="utf-8-sig").splitlines()
    assert [row["start"] for row in csv.DictReader(lines)][12:] == [stamp(last)]
    for link in page.locator("#downloads a").all():
        assert page.request.get(url + link.get_attribute("href")).headers["content-type"].startswith("text/csv")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits_its_width(page)
    rows.first.get_by_role("link").click()
    expect(page.locator("#report-title")).to_be_focused()
    expect(page.locator("#report-summary")).to_contain_text("4 % or lower")


@pytest.mark.parametrize("has_third", [False, True])
def test_only_three_discharges_at_a_like_load_are_compared(has_third, with_past, visit):
    def write(past):
        start = time.time() - DAY
        if has_third:
            past.discharge(start, 600, 45, 10)
        past.discharge(start + HOUR, 600, 55, 12)
        past.discharge(start + 2 * HOUR, 600, 56, 30)
        past.discharge(start + 3 * HOUR, 600, 50, 40, estimated=True)
        past.discharge(start + 4 * HOUR, 10, 50, 1)
        past.discharge(start + 5 * HOUR, 600, 50, 1, charge_used=None)
        past.discharge(start + 6 * HOUR, 600, 50, 15, kind="test", result="failed")

    url, _ = with_past(write)
    page = visit(f"{url}#hall/history")
    cells = ["Test", "50 %", "10 min", "8.3 kWh", "15 %", "485.0 V", "Failed"]
    expect(page.locator("#discharges tbody tr").first.locator("td")).to_have_text(cells)
    expect(page.locator("#discharges tbody tr").nth(3)).to_contain_text("Outage, estimated")
    verdict = page.locator("#comparison p").first
    if has_third:
        expect(verdict).to_contain_text(re.compile(r"50 % load: .* 1\.50 % .* The 2 before it used 1\.00 to 1\.20 %"))
    else:
        expect(verdict).to_contain_text(re.compile("Not enough data.* has 2 so far"))
    expect(page.locator("#comparison")).to_contain_text("within a tenth")


def test_a_store_that_cannot_be_written_is_shown_on_every_view(simulate, site, visit, tmp_path):
    (tmp_path / "state").write_text("This file is in the folder's place.")
    missing = {"id": "gone", "device": "/nonexistent", "mapping": "invt"}
    bridge = site(entry(simulate("invt", "--scene", "outage"), "invt", id="hall"), missing)
    page = visit(bridge.url)
    for link, view in [
        ("hall", "#overview"),
        ("History", "#detail"),
        (re.compile(r"\d:\d\d"), "#history"),
        (None, "#report"),
    ]:
        expect(page.locator(view)).to_be_visible()
        expect(page.locator("#store")).to_contain_text("The bridge runs from memory. The history can't be saved")
        if link:
            page.get_by_role("link", name=link).click()
    expect(page.locator("#report-timeline")).to_contain_text("The first reading that shows the outage.")


def test_a_damaged_file_and_a_failed_request_are_explained(site, visit, errors, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/upsbridge.db").write_text("not a database " * 500)
    page = visit(site({"id": "hall", "device": "/nonexistent", "mapping": "invt"}).url)
    held = []
    page.route("**/outages?*", lambda route: held.append(route))
    with page.expect_request("**/outages?*"):
        page.get_by_role("link", name="History").click()
    expect(page.locator("#store")).to_contain_text(re.compile(r"was damaged, and is kept as .*upsbridge\.db\.damaged-"))
    expect(page.locator("#outages")).to_have_text("Loading…")
    while not held:
        page.wait_for_timeout(20)
    held[0].fulfill(status=503, content_type="text/plain", body="its disk does not answer\n")
    expect(page.locator("#outages")).to_contain_text("This could not be loaded. Its disk does not answer.")
    page.unroute("**/outages?*")
    expect(page.locator("#outages")).to_have_text("No outage has been recorded.")
    page.close()
    errors[:] = [error for error in errors if "status of 503" not in error]
