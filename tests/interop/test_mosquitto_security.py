"""TLS, logins and access control, and what the log says when they fail."""

import json
import re
import shutil
import signal
import subprocess

import pytest
from certificates import make_certificates
from harness import ROOT, Mosquitto, Subscriber, confirmed, free_port, wait_for
from mqtt_link import Link

PASSWORD = "p@ss:w/rd #1"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def tls_broker(keep, tmp_path, certificates):
    """Has a plain port for the test, and `tls_url` for the bridge."""

    def start(name="server", *settings):
        port = free_port()
        files = [f"cafile {certificates}/ca.crt", f"certfile {certificates}/{name}.crt"]
        listener = [f"listener {port} 127.0.0.1", *files, f"keyfile {certificates}/{name}.key", *settings]
        broker = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", *listener]))
        broker.wait_line(" running")
        broker.tls_url = f"mqtts://127.0.0.1:{port}"
        return broker

    return start


@pytest.fixture
def bridge(upsbridge, simulate):
    usual = ["run", "--mapping", "east-3phase", "--id", "hall", "--timeout", "5s"]
    return lambda url, *flags, env=None: upsbridge(
        *usual, "--device", simulate("east-3phase").device, "--mqtt", url, *flags, env=env
    )


def client_flags(certificates, name):
    return ["--mqtt-cert-file", certificates / f"{name}.crt", "--mqtt-key-file", certificates / f"{name}.key"]


@pytest.mark.parametrize("way", ["ca_file", "system_roots", "client_certificate"])
def test_tls(way, keep, certificates, tls_broker, bridge):
    broker = tls_broker("server", f"require_certificate {str(way == 'client_certificate').lower()}")
    ca = certificates / "ca.crt"
    if way == "system_roots":
        bridge(broker.tls_url, env={"SSL_CERT_FILE": str(ca)})
    else:
        bridge(
            broker.tls_url, "--mqtt-ca-file", ca, *(client_flags(certificates, "client") if way != "ca_file" else [])
        )
    keep(Subscriber(broker.port)).wait("upsbridge/hall/state/status", "online")


@pytest.mark.parametrize(
    ("server", "ca", "cause", "fix"),
    [
        ("server", "other-ca", "is not trusted", "`ca_file`"),
        ("version-1", "ca", "X.509 version 1", "subjectAltName"),
        ("self-signed", "other-ca", "is self-signed", "that very certificate"),
        ("self-signed", "namesake", "is self-signed", "that very certificate"),
        ("expired", "expired", "expired", "renew it"),
        ("version-1", "version-1", "X.509 version 1", "subjectAltName"),
        ("elsewhere", "ca", "not for the host name `127.0.0.1`", "subjectAltName"),
        ("nameless", "ca", "not for the host name `127.0.0.1`", "subjectAltName"),
        ("expired", "ca", "expired", "renew it"),
    ],
)
def test_a_bad_server_certificate(server, ca, cause, fix, certificates, tls_broker, bridge):
    running = bridge(tls_broker(server).tls_url, "--mqtt-ca-file", certificates / f"{ca}.crt")
    line = running.wait_line("can't connect to the broker")
    assert cause in line and fix in line


@pytest.mark.parametrize("server", ["self-signed", "namesake", "elsewhere"])
def test_the_brokers_own_certificate_is_trusted(server, keep, certificates, tls_broker, bridge):
    broker = tls_broker(server)
    bridge(broker.tls_url, "--mqtt-ca-file", certificates / f"{server}.crt")
    keep(Subscriber(broker.port)).wait("upsbridge/hall/availability", "online")


def test_renewed_certificates_are_read_at_the_next_connection(keep, tmp_path, certificates, tls_broker, bridge):
    def install(files):
        for name, source in files.items():
            shutil.copy(certificates / source, tmp_path / name)

    broker = tls_broker("server", "require_certificate true")
    install({"trusted.crt": "other-ca.crt", "own.crt": "stranger.crt", "own.key": "stranger.key"})
    running = bridge(broker.tls_url, "--mqtt-ca-file", tmp_path / "trusted.crt", *client_flags(tmp_path, "own"))
    running.wait_line("is not trusted")
    install({"trusted.crt": "ca.crt", "own.crt": "client.crt"})
    assert "belong to `key_file`" in running.wait_line("can't be used")
    install({"own.key": "client.key"})
    keep(Subscriber(broker.port)).wait("upsbridge/hall/availability", "online")


@pytest.mark.parametrize("client", [None, "stranger"])
def test_a_missing_or_foreign_client_certificate(client, certificates, tls_broker, bridge):
    flags = client_flags(certificates, client) if client else []
    url = tls_broker("server", "require_certificate true").tls_url
    running = bridge(url, "--mqtt-ca-file", certificates / "ca.crt", *flags)
    assert "`cert_file`" in running.wait_line("can't connect to the broker")


def test_the_wrong_scheme(certificates, tls_broker, bridge):
    broker = tls_broker()
    without = bridge(broker.tls_url.replace("mqtts:", "mqtt:"))
    assert "mqtts://" in without.wait_line("can't connect to the broker")
    needless = bridge(broker.url.replace("mqtt:", "mqtts:"), "--mqtt-ca-file", certificates / "ca.crt")
    assert "check that this port uses TLS" in needless.wait_line("can't connect to the broker")


@pytest.fixture
def login_broker(keep, tmp_path):
    def start(users, *settings):
        passwords = tmp_path / "passwords"
        passwords.touch(0o600)
        for user in users:
            subprocess.run(["mosquitto_passwd", "-b", passwords, user, PASSWORD], check=True)
        return keep(Mosquitto(tmp_path, settings=["allow_anonymous false", f"password_file {passwords}", *settings]))

    return start


@pytest.mark.parametrize("way", ["url", "variable", "file"])
def test_login(way, keep, tmp_path, login_broker, bridge):
    broker, file = login_broker(["ups"]), tmp_path / "secret"
    file.write_text(PASSWORD + "\n")
    env = {
        "url": {},
        "variable": {"UPSBRIDGE_MQTT_USERNAME": "ups", "UPSBRIDGE_MQTT_PASSWORD": PASSWORD},
        "file": {"UPSBRIDGE_MQTT_USERNAME": "ups", "UPSBRIDGE_MQTT_PASSWORD_FILE": str(file)},
    }[way]
    running = bridge(broker.url if env else broker.url.replace("//", f"//ups:{PASSWORD}@"), "--log", "trace", env=env)
    keep(Subscriber(broker.port, login=("ups", PASSWORD))).wait("upsbridge/hall/state/status", "online")
    assert PASSWORD not in running.log


def test_a_password_file_is_read_again_and_may_go_missing(keep, tmp_path, login_broker, bridge):
    broker, file = login_broker(["ups"]), tmp_path / "secret"
    link = keep(Link(broker.port))
    file.write_text("last year's")
    running = bridge(link.url, "--mqtt-username", "ups", "--mqtt-password-file", file)
    running.wait_line("refused the login")
    file.write_text(PASSWORD)
    running.wait_line("connected to the broker")
    file.unlink()
    link.cut()
    wait_for(lambda: running.log.count("connected to the broker") == 2, lambda: running.log)
    assert "stay in use" in running.log


def test_a_wrong_or_missing_login(login_broker, bridge):
    broker = login_broker(["ups"])
    wrong = bridge(broker.url.replace("//", "//ups:not-this-one@"))
    assert "check the username and the password" in wrong.wait_line("refused the login of `ups`")
    assert "not-this-one" not in wrong.log
    assert "give a username and a password" in bridge(broker.url).wait_line("it wants a login")


def test_the_manuals_acl(keep, tmp_path, login_broker, bridge):
    page = (ROOT / "docs/reference/commands.md").read_text()
    acl = re.search(r"^user upsbridge\n[^`]*", page, re.MULTILINE)[0]
    # The last line is for `Subscriber`'s own use.
    (tmp_path / "acl").write_text(acl + "\npattern readwrite marker/#\n")
    users = re.findall(r"^user (\w+)", acl, re.MULTILINE)
    broker = login_broker(users, f"acl_file {tmp_path}/acl")
    clients = {user: keep(Subscriber(broker.port, login=(user, PASSWORD))) for user in users}
    running = bridge(
        broker.url, "--mqtt-username", "upsbridge", "--mqtt-password", PASSWORD, "--commands", "routine,shutdown"
    )
    dashboard = clients["dashboard"]
    dashboard.wait("upsbridge/hall/availability", "online")
    clients["homeassistant"].wait_json("homeassistant/device/upsbridge_hall/config")

    for user, command in [
        ("dashboard", "battery_test"),
        ("dashboard", "shutdown"),
        ("homeassistant", "shutdown"),
        ("homeassistant", "battery_test"),
        ("operator", "shutdown"),
    ]:
        payload = confirmed(id=user, value=99) if command == "shutdown" else json.dumps({"id": user})
        clients[user].publish(f"upsbridge/hall/command/{command}", payload)
    dashboard.wait_json("upsbridge/hall/result", id="operator")
    results = map(json.loads, dashboard.all("upsbridge/hall/result"))
    assert [(result["id"], result["command"], result["outcome"]) for result in results] == [
        ("homeassistant", "battery_test", "ok"),
        ("operator", "shutdown", "ok"),
    ]
    assert "WARN" not in running.log


def test_a_reload_changes_the_login_unnoticed_and_only_for_one_that_works(
    keep, tmp_path, login_broker, simulate, upsbridge
):
    (tmp_path / "acl").write_text("".join(f"user {user}\ntopic readwrite #\n" for user in ("old", "new")))
    broker = login_broker(["old", "new", "mute"], f"acl_file {tmp_path}/acl")
    subscriber, ups, file = keep(Subscriber(broker.port, login=("old", PASSWORD))), simulate("invt"), tmp_path / "file"

    def write(username, password=PASSWORD):
        mqtt = {"url": broker.url, "username": username, "password": password}
        file.write_text(json.dumps({"mqtt": mqtt, "ups": [{"device": ups.device, "mapping": "invt", "timeout": "5s"}]}))

    write("old")
    running = upsbridge("run", "--config", file)
    subscriber.wait("upsbridge/ups/availability", "online")
    subscriber.messages.clear()
    for login, outcome in [
        (("new", "mistyped"), "refused the login of `new`"),
        (("mute",), "refuses a message on upsbridge/ups/login-check"),
        (("new",), "the connection is made anew"),
    ]:
        write(*login)
        running.popen.send_signal(signal.SIGHUP)
        running.wait_line(outcome)
    wait_for(lambda: re.search(r"as upsbridge_ups \(.*u'new'", broker.log), lambda: broker.log)
    ups.tell("outage")
    subscriber.wait_json("upsbridge/ups/event", to="on_battery")
    assert "offline" not in subscriber.all("upsbridge/ups/availability")


def test_a_reload_puts_a_renewed_certificate_to_use(tmp_path, certificates, tls_broker, bridge):
    broker = tls_broker("server", "require_certificate true", "use_identity_as_username true")
    for suffix in ("crt", "key"):
        shutil.copy(certificates / f"client.{suffix}", tmp_path / f"own.{suffix}")
    running = bridge(broker.tls_url, "--mqtt-ca-file", certificates / "ca.crt", *client_flags(tmp_path, "own"))
    broker.wait_line("u'client'")
    running.wait_line("connected to the broker")
    for suffix in ("crt", "key"):
        shutil.copy(certificates / f"server.{suffix}", tmp_path / f"own.{suffix}")
    running.popen.send_signal(signal.SIGHUP)
    wait_for(lambda: re.search(r"as upsbridge_hall \(.*u'server'", broker.log), lambda: broker.log)


def test_a_new_connection_that_fails_after_its_trial_leaves_offline(keep, tmp_path, simulate, upsbridge):
    # The trial's client id fits this prefix, and the real one does not.
    broker = keep(Mosquitto(tmp_path, settings=["allow_anonymous true", "clientid_prefixes site_"]))
    ups, file = {"device": simulate("invt").device, "mapping": "invt", "timeout": "5s"}, tmp_path / "file"
    file.write_text(json.dumps({"mqtt": {"url": broker.url, "client_id": "site_1"}, "ups": [ups]}))
    subscriber, running = keep(Subscriber(broker.port, client_id="site_2")), upsbridge("run", "--config", file)
    subscriber.wait("upsbridge/ups/availability", "online")
    file.write_text(file.read_text().replace("site_1", "site"))
    running.popen.send_signal(signal.SIGHUP)
    running.wait_line("the connection is made anew")
    subscriber.wait("upsbridge/ups/availability", "offline")


def test_one_connection_for_each_login_is_named_as_the_cause(keep, tmp_path, simulate, upsbridge):
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "bridge", PASSWORD], check=True)
    broker = keep(Mosquitto(tmp_path, settings=[f"password_file {tmp_path}/users", "use_username_as_clientid true"]))
    upss = [{"id": name, "device": simulate("invt").device, "mapping": "invt"} for name in ("hall", "lab")]
    mqtt = {"url": f"mqtt://127.0.0.1:{broker.port}", "username": "bridge", "password": PASSWORD}
    (tmp_path / "config.yaml").write_text(json.dumps({"ups": upss, "mqtt": mqtt}))
    bridge = upsbridge("run", "--config", tmp_path / "config.yaml")
    assert "this bridge needs 2" in bridge.wait_line("use_username_as_clientid")
    assert "another bridge" not in bridge.log
