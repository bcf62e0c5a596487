"""The status page, in headless Chromium."""

import http.client
import re
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import browser
import pytest
from browser import Site, address_in, entry, wait_headline
from harness import FAMILIES, ROOT, SINGLE_PHASE, free_port
from message_receivers import Answer, HttpReceiver
from playwright.sync_api import expect

MARKUP = '<img src=x onerror="alert(1)"><b>&amp;</b>'


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as started:
        yield started


@pytest.fixture
def site(keep, tmp_path):
    return lambda *upss, **http: keep(Site(tmp_path, upss, **http))


@pytest.fixture
def errors():
    return []


@pytest.fixture
def visit(chromium, errors, keep):
    """Opens a page. Whatever it logs as an error fails the test. Closes before the servers that `keep` stops."""
    pages = []

    def open_page(url, **looks):
        page = browser.new_page(chromium, **looks)
        pages.append(page)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(url)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert errors == []


def expect_lit(page, *units):
    expect(page.locator(".unit.live:not(.minor)")).to_have_count(len(units))
    for unit in units:
        expect(page.locator(f".unit.live[data-unit={unit}]")).to_be_visible()


def test_the_demos_outage_arrives_without_a_reload(upsbridge, visit):
    demo = upsbridge("demo", "--http", "0")
    url = address_in(demo.wait_line("Page "))
    demo.wait_line("availability")
    page = visit(url)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    wait_headline(page, "On mains")
    expect(page.locator("#status-text")).to_contain_text("The mains has failed.")
    expect(page.locator("#status-text .summary")).to_contain_text("On battery, ")
    expect(page.locator("#outage")).to_contain_text("This outage: since ")
    expect_lit(page, "cell", "inverter", "load")
    expect(page.locator("#events")).to_contain_text("The UPS is running on battery.")
    assert "Demo UPS" in page.title()
    assert all(request.startswith((f"{url}page/", f"{url}api/ups/demo/samples?")) for request in requests)

    page.get_by_role("link", name="All outages").click()
    expect(page.locator("#store")).to_contain_text("This history is only in memory.")
    expect(page.locator("#outages tbody tr")).not_to_have_count(0)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_state_lights_its_path(family, simulate, site, visit):
    ups = simulate(family)
    page = visit(site(entry(ups, family)).url)
    wait_headline(page, "On mains")
    expect_lit(page, "mains", "rectifier", "inverter", "load")
    expect(page.locator("#phases")).to_contain_text("Voltage" if family in SINGLE_PHASE else "L3")
    assert ("L1" in page.locator("#phases").inner_text()) == (family not in SINGLE_PHASE)
    mark = " (experimental)" if family in ("delta", "eaton-modbus-ms") else ""
    expect(page.get_by_text(re.compile(f"mapping {re.escape(family + mark)}$"))).to_be_visible()
    # No alarm register of the small EA900 is known.
    alarms = "Unknown: not all alarms can be read." if family == "east-ea900-small" else "No alarms"
    expect(page.locator("#alarms")).to_have_text(alarms)
    for scene, words, units in [
        ("low_battery", "Servers must stop", ["cell", "inverter", "load"]),
        ("bypass", "On bypass", ["mains", "bypass", "load"]),
        ("output_off", "Output off", []),
    ]:
        ups.tell(scene)
        wait_headline(page, words)
        expect_lit(page, *units)


def test_names_with_markup_stay_text(simulate, site, visit, tmp_path):
    mapping = tmp_path / "odd.yaml"
    text = (ROOT / "mappings/kehua-mr.yaml").read_text()
    assert "manufacturer: Kehua" in text
    mapping.write_text(text.replace("manufacturer: Kehua", f"manufacturer: '{MARKUP}'"))
    missing = {"id": "gone", "device": f"{tmp_path}/{MARKUP}", "mapping": "invt"}
    page = visit(site(entry(simulate("kehua-mr"), str(mapping), id="odd", name=MARKUP), missing).url)
    expect(page.locator("a[href='#gone']")).to_contain_text(MARKUP)
    expect(page.locator("a[href='#odd'] h2")).to_have_text(MARKUP)
    expect(page.locator("main img, main b")).to_have_count(0)
    page.locator("a[href='#odd']").click()
    expect(page.locator("#name")).to_have_text(MARKUP)
    expect(page.locator("#model")).to_contain_text(MARKUP)
    expect(page.locator("main img, main b")).to_have_count(0)


def test_an_offline_ups_says_why_and_shows_no_values(simulate, site, visit):
    ups = simulate("east-3phase", "--scene", "outage")
    page = visit(site(entry(ups, "east-3phase")).url)
    wait_headline(page, "On battery")
    ups.tell("silent")
    wait_headline(page, "UPS offline")
    for words in ("it was: On battery", "No reply from unit 1", "What to try", "swapping A and B"):
        expect(page.locator("#status-text")).to_contain_text(words)
    expect(page.locator("#figures .amount")).to_have_text(["unknown"] * 3)
    expect(page.locator("#alarms")).to_contain_text("active when last read")
    expect_lit(page)
    expect(page.locator("#lost")).to_be_empty()
    expect(page.locator("#outage")).to_contain_text(re.compile("Last outage: .* when it was last seen.*ast contact at"))


def test_one_unknown_value_is_marked(simulate, site, visit):
    ups = simulate("huawei-ups5000")
    page = visit(site(entry(ups, "huawei-ups5000")).url)
    runtime = page.locator("#figures [data-key=battery_runtime] .amount")
    expect(runtime).to_contain_text("min")
    ups.tell("set battery_runtime None")
    expect(runtime.locator(".no-value")).to_have_text("unknown")


def test_a_lost_bridge_is_shown_and_found_again(simulate, site, visit, errors):
    ups, port = entry(simulate("kehua-mr"), "kehua-mr"), free_port()
    bridge = site(ups, listen=port)
    page = visit(bridge.url)

    def expect_lost():
        expect(page.locator("#lost")).to_contain_text("No connection to the bridge")
        wait_headline(page, "No live data")
        expect(page.locator("#phases")).not_to_contain_text("230")

    def expect_live():
        wait_headline(page, "On mains")
        expect(page.locator("#lost")).to_be_empty()
        expect(page.locator("#phases")).to_contain_text("230.1 V")

    expect_live()
    # SIGSTOP leaves the connection open, as a pulled network cable does.
    bridge.popen.send_signal(signal.SIGSTOP)
    expect_lost()
    bridge.popen.send_signal(signal.SIGCONT)
    expect_live()
    bridge.stop()
    expect_lost()
    site(ups, listen=port)
    expect_live()
    errors[:] = [error for error in errors if "net::ERR_" not in error]


def test_the_overview_puts_the_worst_first_and_works_by_keyboard(simulate, site, visit):
    first, second = simulate("kehua-mr"), simulate("kehua-mr")
    page = visit(site(entry(first, "kehua-mr", id="first"), entry(second, "kehua-mr", id="second")).url)
    expect(page.locator("#tally")).to_have_text("2 UPSs, all well")
    expect(page.locator("#upss h2")).to_have_text(["first", "second"])
    second.tell("outage")
    expect(page.locator("#upss h2")).to_have_text(["second", "first"])

    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#name")).to_be_focused()
    expect(page.locator("#name")).to_have_text("second")
    first.tell("bypass")
    expect(page.locator("#nav")).to_contain_text("1 needs attention")
    page.go_back()
    expect(page.locator("#tally")).to_contain_text("2 need attention")


def test_thirty_modules_fit_a_phone_and_can_be_searched(simulate, site, visit):
    ups = simulate("kehua-mr", "--modules", "30")
    page = visit(site(entry(ups, "kehua-mr", name="W" * 200)).url, size=(320, 640), dark=True)
    expect(page.locator(".module.good")).to_have_count(30)
    expect(page.locator("#plots")).to_contain_text("229 to 231 V")
    assert page.locator("html").evaluate("root => root.scrollWidth <= root.clientWidth")

    page.get_by_role("button", name="Module 17").press("Enter")
    page.get_by_role("searchbox").fill("47 °C")
    expect(page.locator("#points th")).to_have_text(["Module 17: Temperature"])
    ups.tell("outage")
    wait_headline(page, "On battery")
    expect(page.get_by_role("searchbox")).to_be_focused()
    expect(page.locator("#points th")).to_have_text(["Module 17: Temperature"])


def test_both_views_say_first_that_servers_must_stop(simulate, site, visit):
    timed = entry(simulate("kehua-mr", "--scene", "outage"), "kehua-mr", id="timed", shutdown_after="1s")
    staged = entry(simulate("kehua-mr", "--scene", "outage"), "kehua-mr", id="staged")
    nut = {"listen": free_port(), "users": [{"name": "lab", "password": "sesame", "shutdown_after": "1s"}]}
    page = visit(site(staged, timed, nut=nut).url)
    notice = "must shut down, because the allowed time on battery is up. The limit is 1 s on battery."
    for id, headline, hosts in [
        ("timed", "Servers must stop", "Servers"),
        ("staged", "Some servers must stop", "Hosts with the login lab"),
    ]:
        card = page.locator(f"#upss a[href='#{id}']")
        expect(card.locator(".headline")).to_have_text(headline)
        expect(card.locator(".headline + p")).to_have_text(f"{hosts} {notice}")
        expect(card).to_contain_text("Input voltage abnormal")
        card.click()
        wait_headline(page, headline)
        expect(page.locator("#status-text .headline + p")).to_have_text(f"{hosts} {notice}")
        page.get_by_role("link", name="History").click()
        expect(page.locator("#urgent")).to_contain_text(f"{hosts} {notice}")
        page.get_by_role("link", name="All UPSs").click()


def test_a_ups_lost_on_battery_is_worse_than_a_loose_cable_and_keeps_the_focus(simulate, site, visit):
    testing, draining = simulate("kehua-mr", "--scene", "battery_test"), simulate("kehua-mr")
    loose = {"id": "loose", "device": "/nonexistent", "mapping": "invt"}
    upss = entry(testing, "kehua-mr", id="testing"), loose, entry(draining, "kehua-mr", id="draining", timeout="500ms")
    page = visit(site(*upss).url)
    expect(page.locator("#upss .headline")).to_have_text(["UPS offline", "Battery test", "On mains"])
    expect(page.locator("#tally")).to_have_text("3 UPSs, of which 1 needs attention")

    page.locator("a[href='#loose']").focus()
    draining.tell("outage")
    expect(page.locator("#upss .headline")).to_have_text(["On battery", "UPS offline", "Battery test"])
    expect(page.locator("a[href='#loose']")).to_be_focused()
    draining.tell("silent")
    first = page.locator("#upss a").first
    expect(first).to_contain_text("last seen on battery")
    expect(first).to_have_class(re.compile("critical"))
    expect(page.locator("a[href='#loose']")).to_have_class(re.compile("unknown"))
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text("loose")


def test_a_runtime_is_written_in_one_way(simulate, site, visit):
    ups = simulate("huawei-ups5000", "--scene", "outage")
    page = visit(site(entry(ups, "huawei-ups5000", poll={"measurements": "500ms"})).url)
    wait_headline(page, "On battery")
    page.get_by_role("searchbox").fill("battery_runtime")
    for seconds, words in [(7530, "2 h 5 min"), (3930, "65 min"), (30, "under 1 min")]:
        ups.tell(f"set battery_runtime {seconds}")
        expect(page.locator("#status-text .summary")).to_contain_text(f"{words} left")
        expect(page.locator("#figures [data-key=battery_runtime] .amount")).to_have_text(words)
        expect(page.locator("#points td.number").first).to_have_text(words)


def test_eight_tabs_stay_live_and_a_mistyped_id_says_so(chromium, simulate, site):
    ups = simulate("invt")
    bridge = site(entry(ups, "invt", id="hall"))
    # The tabs of one context share its six connections.
    with chromium.new_context() as context:
        tabs = [context.new_page() for _ in range(8)]
        for tab in tabs:
            tab.goto(bridge.url)
        ups.tell("outage")
        for tab in tabs:
            wait_headline(tab, "On battery")
        for tab in tabs[1:]:
            tab.close()

        page = tabs[0]
        for fragment, words in [
            ("hal", "No UPS has the id “hal”"),
            ("Hall 100%/history", "No UPS has the id “Hall%20100%”"),
            ("hall/histroy", "There is no view “histroy”"),
        ]:
            page.goto(f"{bridge.url}#{fragment}")
            expect(page.get_by_role("heading")).to_have_text([words])
        page.locator("#known").get_by_role("link", name="hall").click()
        expect(page.locator("#name")).to_be_focused()


def test_a_reload_shows_no_banner_and_a_refusal_shows_its_cause(simulate, site, visit, errors, tmp_path):
    ups = entry(simulate("invt"), "invt", id="hall")
    port = free_port()
    bridge = site(ups, listen=port)
    page = visit(bridge.url)
    wait_headline(page, "On mains")
    banner = page.locator("#lost")
    banner.evaluate("lost => new MutationObserver(() => lost.dataset.changed = 'yes').observe(lost, {childList: true})")
    bridge.reload([ups | {"name": "Renamed"}], listen=port)
    expect(page.locator("#name")).to_have_text("Renamed")
    wait_headline(page, "On mains")
    assert banner.get_attribute("data-changed") is None

    def expect_refusal(words):
        expect(banner).to_contain_text(re.compile(words))
        expect(banner).not_to_contain_text("network")
        wait_headline(page, "No live data")

    bridge.reload([ups], listen=port, allow=["192.0.2.1"])
    expect_refusal(r"Access is refused \(error 403\)\. 127.0.0.1 is not allowed")
    bridge.stop()
    bridge = site(ups, listen=port, password_file=str(tmp_path / "missing"))
    expect_refusal(r"\(error 503\)\. The page is closed until its password_file can be read")
    bridge.reload([ups], listen=port, password="sesame")
    expect_refusal(r"A password is needed \(error 401\)\. Give the password")
    page.close()
    errors[:] = [error for error in errors if "Failed to load resource" not in error]


def test_an_open_login_dialog_is_not_taken_for_a_dead_network(simulate, site, visit, errors):
    ups = entry(simulate("invt"), "invt")
    bridge = site(ups)
    page = visit(bridge.url)
    wait_headline(page, "On mains")
    # Headless Chromium has no login dialog. A real one holds the request, as this route does.
    page.route(re.compile(r"page/feed\?ups="), lambda route: None)
    bridge.reload([ups], password="sesame")
    expect(page.locator("#lost")).to_contain_text("A password is needed")
    page.close()
    errors[:] = [error for error in errors if "Failed to load resource" not in error]


class Ingress(ThreadingHTTPServer):
    """Does what Home Assistant's ingress does: frames the page, and passes on what is under one prefix."""

    PREFIX = "/api/hassio_ingress/token"
    request_queue_size = 64

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path.startswith(Ingress.PREFIX):
                upstream = http.client.HTTPConnection(self.server.target)
                upstream.request("GET", self.path.removeprefix(Ingress.PREFIX))
                response = upstream.getresponse()
                headers = [header for header in response.getheaders() if header[0] != "transfer-encoding"]
                self.answer(response.status, headers, iter(response.read1, b""))
            else:
                frame = f'<link rel=icon href="data:,"><iframe src="{Ingress.PREFIX}/" width=1000 height=800></iframe>'
                self.answer(200 if self.path == "/" else 404, [("content-type", "text/html")], [frame.encode()])

        def answer(self, status, headers, pieces):
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            for piece in pieces:
                self.wfile.write(piece)

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), self.Handler)
        self.target = urlsplit(target).netloc
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def stop(self):
        self.shutdown()


def test_it_works_in_a_frame_under_a_path_prefix(simulate, site, visit, keep):
    ups = simulate("invt")
    missing = {"id": "gone", "device": "/nonexistent", "mapping": "invt"}
    ingress = keep(Ingress(site(entry(ups, "invt", id="hall"), missing).url))
    frame = visit(f"http://127.0.0.1:{ingress.server_port}/").frame_locator("iframe")
    frame.get_by_role("link", name="hall").click()
    wait_headline(frame, "On mains")
    ups.tell("outage")
    wait_headline(frame, "On battery")
    frame.get_by_role("link", name="Report").click()
    expect(frame.locator("#report-timeline")).to_contain_text("The UPS is running on battery.")


def test_the_page_works_behind_its_password(chromium, simulate, site):
    bridge = site(entry(simulate("invt"), "invt"), password="sesame")
    with chromium.new_context(http_credentials={"username": "anyone", "password": "sesame"}) as context:
        page = context.new_page()
        page.goto(bridge.url)
        wait_headline(page, "On mains")


def test_a_broken_target_has_a_banner_until_it_works_again(simulate, site, visit, keep):
    ups, hook = simulate("east-3phase"), keep(HttpReceiver(Answer(404)))
    bridge = site(entry(ups, "east-3phase"), notify=[hook.target("webhook", "/hooks/secret-part")])
    page = visit(bridge.url)
    wait_headline(page, "On mains")
    banner = page.locator("#targets")
    expect(banner).to_be_empty()

    ups.tell("outage")
    expect(banner).to_contain_text("Messages don’t reach the webhook target 1 (127.0.0.1).")
    expect(banner).to_contain_text("it answered 404 Not Found; check the URL. Events that wait for it: ")
    expect(banner).to_be_visible()
    assert "secret-part" not in page.content()

    hook.answer = Answer(200)
    ups.tell("normal")
    expect(banner).to_be_empty()
