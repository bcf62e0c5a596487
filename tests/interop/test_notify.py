"""Messages to a real ntfy, a real Mailpit and a scripted HTTP server, and a battery test on a schedule.

The unit tests cover joining and retries on a fake clock. These run in real time, and never assert that something is fast.
"""

import base64
import json
import re
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import pytest
from certificates import make_certificates
from harness import BINARY, WAIT_LIMIT, free_port, wait_for
from message_receivers import Answer, HttpReceiver, Mailpit, Ntfy, fetch, time_of

# Each name, and how a title must show it. A library may leave a name in ASCII as it is, so both kinds are needed.
ODD_NAMES = {
    '机房 "A"\r\nX-Added: 1 =?UTF-8?Q?x?=': '机房 "A" X-Added: 1 =?UTF-8?Q?x?=',
    "Hall =?UTF-8?Q?x?= B\nX-Added: 1": "Hall =?UTF-8?Q?x?= B X-Added: 1",
}
MAIL_HEADERS = {"from", "to", "subject", "date", "message-id", "auto-submitted", "mime-version"}
MAIL_HEADERS |= {"content-type", "content-transfer-encoding"}
HEADERS_THAT_MAILPIT_ADDS = {"return-path", "received"}


class Site:
    """Simulated UPSs and the configuration of their bridge. Each of `upss` has further keys for one entry of `ups`."""

    def __init__(self, folder, simulate, upsbridge, targets, upss=({},), family="east-3phase", **sections):
        self.upsbridge, self.config, self.state = upsbridge, folder / "config.yaml", folder / "state"
        self.upss = [simulate(family) for _ in upss]
        self.ups, self.port = self.upss[0], free_port()
        usual = {"id": "hall", "name": "Hall", "mapping": family, "timeout": "2s"}
        entries = [{**usual, "device": ups.device, **keys} for ups, keys in zip(self.upss, upss, strict=True)]
        self.ids = [entry["id"] for entry in entries]
        self.sections = {"state_dir": str(self.state), "ups": entries, "http": {"listen": self.port}, **sections}
        self.write(targets)

    def write(self, targets):
        self.config.write_text(json.dumps({**self.sections, "notify": targets}, ensure_ascii=False))

    def start(self, *flags, env=None):
        self.bridge = self.upsbridge("run", "--config", self.config, *flags, env=env)
        for line in ("serving the page", "keeping the history in"):
            self.bridge.wait_line(line)
        for id in self.ids:
            self.wait_event("first_reading", id)
        return self

    def command(self, *arguments):
        """Run a subcommand on this bridge. Without `--config`, it could find the bridge of another test."""
        command = [BINARY, *arguments, "--config", self.config]
        return subprocess.run(command, check=False, capture_output=True, text=True, timeout=WAIT_LIMIT)

    def get(self, path):
        return fetch(f"http://127.0.0.1:{self.port}/{path}").decode()

    def events(self, id="hall"):
        return json.loads(self.get(f"api/ups/{id}/events"))

    def wait_event(self, event_type, id="hall", **fields):
        wanted = {"event_type": event_type, **fields}
        return wait_for(
            lambda: next((event for event in self.events(id) if wanted.items() <= event.items()), None),
            lambda: f"{wanted}, only {self.events(id)}",
        )

    def health(self, number):
        return json.loads(self.get("api/notify"))[number - 1]

    def wait_health(self, number, is_expected):
        def look():
            health = self.health(number)
            return health if is_expected(health) else None

        return wait_for(look, lambda: f"the expected state, only {self.health(number)}")

    def wait_problem(self, number):
        return self.wait_health(number, lambda health: health["problem"])["problem"]

    def metric(self, name, number):
        return float(re.search(rf'notify_{name}{{target="{number}",[^}}]*}} (\S+)', self.get("metrics"))[1])

    def wait_in_outbox(self, text):
        """Wait until an unsent message with `text` in its JSON is on the disk."""

        def is_saved():
            with closing(sqlite3.connect(f"file:{self.state}/upsbridge.db?mode=ro", uri=True)) as database:
                return database.execute("SELECT 1 FROM lists WHERE instr(json, ?)", [text]).fetchall()

        wait_for(is_saved, f"{text!r} in the saved outbox")


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def site(tmp_path, simulate, upsbridge):
    return lambda *targets, **options: Site(tmp_path, simulate, upsbridge, targets, **options)


@pytest.fixture
def start_ntfy(keep, tmp_path, certificates):
    return lambda **options: keep(Ntfy(tmp_path, certificates, **options))


@pytest.fixture
def start_mailpit(keep, tmp_path, certificates):
    return lambda *flags, **options: keep(Mailpit(tmp_path, certificates, *flags, **options))


@pytest.fixture
def start_receiver(keep):
    return lambda *answer: keep(HttpReceiver(*answer))


# This is the longest test. It comes first, and the same worker gets the next one, so that should be short.
def test_a_scheduled_battery_test_runs_and_its_result_is_sent(site, start_receiver):
    hook = start_receiver()
    site = site(
        hook.target("webhook", level="info"), upss=[{"battery_test_schedule": "* * * * *"}], family="huawei-ups2000"
    )
    # To save waiting for the next minute, the bridge gets a time zone in which a minute begins in a few seconds.
    # If the bridge is too slow to start, the minute after that serves.
    scheduled = int(time.time()) + 6
    site.start(env={"TZ": f"TEST+0:00:{scheduled % 60:02}"})

    began, finished = hook.wait("status_changed", to="battery_test"), hook.wait("test_finished")
    assert time_of(began) >= scheduled
    assert (finished["result"], finished["title"]) == ("passed", "Hall: battery test passed")
    assert finished["duration"] > 0 and finished["load"] > 0 and finished["lowest_voltage"] > 0
    assert site.wait_event("test_finished")["time"] == finished["time"]


def test_a_mail_password_is_never_sent_without_tls(site, start_mailpit):
    # With this flag, Mailpit logs each command that it gets.
    mailpit = start_mailpit("--verbose", tls=None)
    ended = site(mailpit.target(ca_file=None)).command("notify-test")
    assert ended.returncode == 1 and "it offers no STARTTLS, and the password is never sent" in ended.stdout
    mailpit.wait_line("QUIT")
    assert re.findall(r"received.*?\b([A-Z]{4})\b", mailpit.log) == ["EHLO", "QUIT"]
    assert "AUTH" in mailpit.log, "the server has offered a login"


def test_an_outage_reaches_ntfy_and_a_mailbox_from_start_to_end(site, start_ntfy, start_mailpit, tmp_path):
    ntfy, mailpit = start_ntfy(), start_mailpit()
    nas = {"name": "nas", "stop_command": ["touch", str(tmp_path / "stopped")]}
    site = site(ntfy.target(), mailpit.target(), upss=[{"timezone": "UTC"}], servers=[nas]).start()

    site.ups.tell("outage")
    outage = ntfy.wait("power failed")
    assert re.fullmatch(r"Hall: power failed, \d+ min left", outage["title"])
    assert (outage["priority"], outage["tags"]) == (4, ["warning"])
    began = site.wait_event("status_changed", to="on_battery")["time"]
    assert re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC: ", outage["message"])
    assert re.search(rf"{began[11:19]}( UTC)?: The UPS is running on battery\.", outage["message"])
    assert re.search(r"Charge \d+ %, runtime \d+ min, load \d+ %\.", outage["message"])
    assert re.search(r"^nas: to be shut down in about ", outage["message"], re.MULTILINE)

    site.ups.tell("low_battery")
    verdict = ntfy.wait("battery low")
    assert re.fullmatch(r"Hall: battery low, servers must shut down, \d+ min left", verdict["title"])
    assert (verdict["priority"], verdict["tags"]) == (5, ["rotating_light"])
    wait_for(lambda: any("nas: told to shut down" in it["message"] for it in ntfy.messages), lambda: f"{ntfy.messages}")

    site.ups.tell("normal")
    end = ntfy.wait("power is back")
    assert re.fullmatch(r"Hall: power is back after \d+ (s|min).*", end["title"])
    assert (end["priority"], end["tags"]) == (3, ["information_source"])
    assert re.search(r"\d+ %", end["message"].partition("State at")[0]), "the outage's depth"

    for words, message in (("power failed", outage), ("battery low", verdict), ("power is back", end)):
        mail = mailpit.wait(words)
        assert (mail.subject, mail.username) == (message["title"], Mailpit.USERNAME)
        assert mail.parsed.get_content().splitlines()[0] == message["message"].splitlines()[0]


def test_a_wrong_token_is_reported_everywhere_and_a_reload_delivers_what_waited(site, start_ntfy, start_receiver):
    ntfy, hook = start_ntfy(), start_receiver()
    site = site(ntfy.target(token=Ntfy.TOKEN[:-1] + "1"), hook.target("webhook")).start()
    site.ups.tell("low_battery")

    cause = "it answered 401 Unauthorized; check the token or the login"
    assert site.wait_problem(1) == cause
    assert site.health(2)["problem"] is None
    assert (site.metric("up", 1), site.metric("up", 2)) == (0, 1)
    assert site.metric("waiting_events", 1) > 0
    assert re.search(rf"ntfy target 1 \(127.0.0.1\) +0 sent, .*failing: {cause}", site.command("status").stdout)
    broken = hook.wait("target_broken")
    assert broken["title"] == "upsbridge: the ntfy target 1 (127.0.0.1) is broken" and cause in broken["text"]
    assert ntfy.messages == []

    site.write([ntfy.target(), hook.target("webhook")])
    site.bridge.popen.send_signal(signal.SIGHUP)
    assert ntfy.wait("battery low")["priority"] == 5
    hook.wait("target_restored")
    assert site.wait_health(1, lambda health: health["waiting"] == 0)["dropped"] == 0
    assert site.metric("up", 1) == 1


def test_a_long_text_stays_a_message_in_ntfy(site, start_ntfy, start_mailpit):
    ntfy, mailpit = start_ntfy(), start_mailpit()
    upss = [{"id": f"u{number}", "name": f"{number} " + "机房" * 99} for number in range(8)]
    site = site(ntfy.target(), mailpit.target(), upss=upss)
    # An outage that stands at the start is found on all UPSs at about the same time, which makes one message.
    for ups in site.upss:
        ups.tell("outage")
    site.start()

    # The mail has the whole text, and so shows that it is over ntfy's limit.
    wait_for(lambda: any(len(mail.parsed.get_content().encode()) > 4096 for mail in mailpit.mails()), "a long mail")
    assert site.wait_health(1, lambda health: health["sent"] and not health["waiting"])["dropped"] == 0
    wait_for(lambda: len(ntfy.messages) == site.health(1)["sent"], "every message at the subscriber")
    assert not any("attachment" in message for message in ntfy.messages)
    assert any("The UPS is running on battery." in message["message"] for message in ntfy.messages)


@pytest.mark.parametrize("name", ODD_NAMES, ids=["chinese", "ascii"])
def test_an_odd_name_arrives_as_text_and_adds_no_header(name, site, start_ntfy, start_mailpit, start_receiver):
    ntfy, mailpits, raw_ntfy = start_ntfy(), [start_mailpit(), start_mailpit(tls="smtps")], start_receiver()
    # Two mail targets with the same host and recipients would be refused as duplicates.
    mail_targets = [mailpit.target(to=[f"it{number}@example.org"]) for number, mailpit in enumerate(mailpits)]
    # A message about two UPSs has their names in its body too.
    upss = [{"id": "a", "name": name}, {"id": "b", "name": name}]
    site = site(ntfy.target(), raw_ntfy.target("ntfy"), *mail_targets, upss=upss)
    for ups in site.upss:
        ups.tell("outage")
    site.start()

    title = f"{ODD_NAMES[name]}: power failed"
    message = ntfy.wait("(and 1 more UPS)")
    assert message["title"].startswith(title) and message["message"].startswith(title)
    raw_ntfy.wait_requests(1)
    assert "x-added" not in raw_ntfy.requests[0].headers
    for mailpit in mailpits:
        mail = mailpit.wait("(and 1 more UPS)")
        assert mail.parsed.get_content().startswith(title)
        assert {header.lower() for header in mail.parsed} == MAIL_HEADERS | HEADERS_THAT_MAILPIT_ADDS
        assert mail.username == Mailpit.USERNAME
        assert mail.subject == mail.parsed["Subject"] == message["title"]


def test_notify_test_says_what_each_target_answered(site, start_ntfy, start_mailpit, start_receiver):
    ntfy, mailpit, hook, heartbeat = start_ntfy(), start_mailpit(), start_receiver(), start_receiver()
    site = site(ntfy.target(), mailpit.target(), hook.target("webhook"), heartbeat.target("heartbeat"))
    ended = site.command("notify-test")
    assert ended.returncode == 0, ended
    assert re.sub(r"queued as \S+", "queued", ended.stdout).splitlines() == [
        "ntfy target 1 (127.0.0.1): sent; it answered 200 OK",
        "mail target 2 (127.0.0.1): sent; it answered 250 2.0.0 Ok: queued",
        "webhook target 3 (127.0.0.1): sent; it answered 200 OK",
        "heartbeat target 4 (127.0.0.1): sent; it answered 200 OK",
    ]
    titles = {ntfy.wait("test")["title"], mailpit.wait("test").subject, hook.wait("notify_test")["title"]}
    assert titles == {"Hall: test message"}
    assert [request.method for request in heartbeat.requests] == ["GET"]

    hook.answer = Answer(404)
    ended = site.command("notify-test")
    assert ended.returncode == 1 and "1 of 4 targets did not take the message" in ended.stderr
    assert "webhook target 3 (127.0.0.1): FAILED: it answered 404 Not Found; check the URL" in ended.stdout
    assert ended.stdout.count(": sent; ") == 3


@pytest.mark.parametrize("protocol", ["https", "starttls", "smtps"])
def test_a_bad_certificate_is_refused(protocol, site, start_ntfy, start_mailpit, certificates):
    def start(**options):
        return start_ntfy(**options) if protocol == "https" else start_mailpit(tls=protocol, **options)

    good, misnamed, site = start(), start(certificate="elsewhere"), site()
    for target, cause in (
        (good.target(ca_file=None), "its certificate is not trusted"),
        (good.target(ca_file=str(certificates / "other-ca.crt")), "its certificate is not trusted"),
        (misnamed.target(), "its certificate is for another host name"),
    ):
        site.write([target])
        ended = site.command("notify-test")
        assert ended.returncode == 1 and f"FAILED: {cause}" in ended.stdout, ended
    assert not any(server.messages if protocol == "https" else server.mails() for server in (good, misnamed))


def test_a_mail_servers_4xx_is_tried_again_and_its_5xx_is_reported(site, start_mailpit, start_receiver):
    busy, strict, hook = start_mailpit(), start_mailpit(), start_receiver()
    busy.refuse_recipients(451)
    wrong = strict.target(password="not-the-password", to=["boss@example.org"])
    site = site(busy.target(), wrong, hook.target("webhook")).start()
    site.ups.tell("outage")

    assert 'it put the recipient it@example.org off with "451 ' in site.wait_problem(1)
    assert site.wait_problem(2) == "it refused the login with 535; check the username and the password"
    hook.wait("target_broken", target="mail target 2 (127.0.0.1)")
    assert busy.mails() == []

    busy.refuse_recipients(None)
    busy.wait("power failed")
    assert site.wait_health(1, lambda health: health["waiting"] == 0)["dropped"] == 0
    assert sum("power failed" in mail.subject for mail in busy.mails()) == 1
    assert [event["target"] for event in hook.events() if "target" in event] == ["mail target 2 (127.0.0.1)"]
    assert strict.mails() == []


def test_a_refused_recipient_does_not_stop_the_others(site, start_mailpit):
    mailpit = start_mailpit("--smtp-allowed-recipients=^it@")
    site = site(mailpit.target(to=["gone@example.org", "it@example.org"])).start()
    site.ups.tell("low_battery")
    mailpit.wait("battery low")
    assert 'it refused the recipient gone@example.org with "550 ' in site.wait_problem(1)
    site.ups.tell("normal")
    assert "for <it@example.org>" in mailpit.wait("power is back").parsed["Received"]
    assert sum("battery low" in mail.subject for mail in mailpit.mails()) == 1


def test_messages_survive_a_kill_and_go_out_in_order_with_their_own_times(site, start_receiver):
    hook = start_receiver(Answer(503))
    site = site(hook.target("webhook")).start()
    happened = []
    for scene, event_type, to in (
        ("outage", "status_changed", "on_battery"),
        ("low_battery", "shutdown_changed", "battery_low"),
        ("normal", "status_changed", "online"),
    ):
        site.ups.tell(scene)
        happened.append(site.wait_event(event_type, to=to))
    site.wait_in_outbox("power is back")
    assert site.wait_problem(1) == "it answered 503 Service Unavailable"
    site.bridge.popen.kill()
    site.bridge.popen.wait()

    hook.answer = HttpReceiver.OK
    site.start()
    hook.wait("status_changed", to="online")
    site.wait_health(1, lambda health: health["waiting"] == 0)
    changes = [event for event in hook.events() if event.get("to") in ("on_battery", "battery_low", "online")]
    assert [(event["to"], event["time"]) for event in changes] == [(event["to"], event["time"]) for event in happened]
    times = [time_of(event) for event in hook.events()]
    assert times == sorted(times)


def test_retry_after_is_obeyed_even_when_a_critical_event_follows(site, start_receiver):
    hook = start_receiver(Answer(429, {"Retry-After": "5"}))
    site = site(hook.target("webhook")).start()
    site.ups.tell("outage")
    hook.wait_requests(1)
    hook.answer = HttpReceiver.OK
    site.ups.tell("low_battery")
    hook.wait("shutdown_changed", to="battery_low")
    refused, repeated, *_ = hook.requests
    assert repeated.arrived - refused.arrived >= 5
    assert time_of(json.loads(repeated.body)) == time_of(json.loads(refused.body))


def test_a_target_that_never_answers_delays_neither_the_others_nor_the_verdict(site, start_receiver, tmp_path):
    hanging, hook, stopped = start_receiver(None), start_receiver(), tmp_path / "stopped"
    nas = {"name": "nas", "stop_command": ["touch", str(stopped)]}
    site = site(hanging.target("webhook"), hook.target("webhook"), servers=[nas]).start()
    site.ups.tell("outage")
    hanging.wait_requests(1)
    site.ups.tell("low_battery")
    hook.wait("shutdown_changed", to="battery_low")
    wait_for(stopped.exists, "the stop command")
    # A bridge that had waited for the first try would have got here only after its timeout, which sets `problem`.
    assert site.health(1)["problem"] is None and len(hanging.requests) == 1


def test_a_token_in_a_url_is_never_shown_stored_or_sent_on(site, start_receiver):
    token, elsewhere, hook = "s3cr3tT0k3n", start_receiver(), start_receiver()
    missing = start_receiver(Answer(404))
    moved = [start_receiver(Answer(status, {"Location": f"{elsewhere.url}/{token}"})) for status in (302, 307)]
    with_login = missing.url.replace("//", f"//ups:{token}@")
    targets = [
        missing.target("webhook", f"/hooks/{token}?key={token}"),
        missing.target("ntfy", f"/{token}"),
        missing.target("heartbeat", f"/ping/{token}"),
        {"type": "webhook", "url": f"{with_login}/login"},
        *(receiver.target("webhook", f"/{token}") for receiver in moved),
    ]
    site = site(*targets, hook.target("webhook", level="info")).start("--log", "trace")
    site.ups.tell("low_battery")
    problems = [site.wait_problem(number) for number in range(1, 7)]
    assert all("404 Not Found" in problem for problem in problems[:4])
    assert all("redirects are not followed" in problem for problem in problems[4:])
    for number, target in enumerate(targets, 1):
        hook.wait("target_broken", target=f"{target['type']} target {number} (127.0.0.1)")
    site.wait_in_outbox("battery low")

    login = base64.b64encode(f"ups:{token}".encode()).decode()
    assert f"/hooks/{token}?key={token}" in {request.path for request in missing.requests}
    assert f"Basic {login}" in {request.headers.get("authorization") for request in missing.requests}
    pages = ("", "page/feed?ups=hall", "api/ups", "api/ups/hall", "api/ups/hall/events", "api/notify", "metrics")
    places = {f"/{path}": site.get(path) for path in pages}
    for command in ("status", "check", "history", "notify-test --log trace"):
        ended = site.command(*command.split())
        assert ended.stdout, ended
        places[command] = ended.stdout + ended.stderr
    files = [file for file in site.state.rglob("*") if file.is_file()]
    places |= {str(file): file.read_bytes().decode("latin-1") for file in files}
    site.bridge.stop()
    assert "TRACE" in site.bridge.log
    places |= {"the log": site.bridge.log, "another target": str(hook.requests)}
    assert [place for place, text in places.items() if token in text or login in text] == []
    assert elsewhere.requests == []


def test_the_heartbeat_stops_while_one_ups_is_silent(site, start_receiver):
    heartbeat = start_receiver()
    site = site(heartbeat.target("heartbeat", every="1s"), upss=[{}, {"id": "other", "timeout": "500ms"}]).start()
    heartbeat.wait_requests(2)
    site.upss[1].tell("silent")
    site.wait_event("link_lost", "other")
    # Only time can show that nothing comes. One heartbeat may have been on its way.
    before = len(heartbeat.requests)
    time.sleep(4)
    assert len(heartbeat.requests) <= before + 1

    site.upss[1].tell("answer")
    heartbeat.wait_requests(before + 3)
    assert {(request.method, request.body) for request in heartbeat.requests} == {("GET", "")}


@pytest.mark.parametrize("kind", ["ntfy", "mail"])
def test_variables_alone_set_up_a_target(kind, simulate, upsbridge, start_ntfy, start_mailpit):
    ups = simulate("east-3phase")
    if kind == "ntfy":
        server = start_ntfy()
        variables = {"NTFY": server.target()["url"], "NTFY_TOKEN": Ntfy.TOKEN}
    else:
        server = start_mailpit()
        login = {"MAIL_USERNAME": Mailpit.USERNAME, "MAIL_PASSWORD": Mailpit.PASSWORD}
        variables = {"MAIL": server.url, "MAIL_TO": "it@example.org, boss@example.org", **login}
    variables |= {"DEVICE": ups.device, "MAPPING": "east-3phase", "NOTIFY_CA_FILE": str(server.ca_file)}
    ups.tell("low_battery")
    upsbridge("run", env={f"UPSBRIDGE_{name}": value for name, value in variables.items()})
    server.wait("UPS: battery low")
