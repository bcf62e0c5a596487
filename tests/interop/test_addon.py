"""The add-on's image, started as the Supervisor starts it, against a mock of the Supervisor's API."""

import json
import os
import re
import shutil
import signal
import socket
import threading
import tomllib
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml
from containers import Container, Image, check_that_an_outage_outlasts_a_restart, check_that_sqlite_is_trimmed, output
from harness import BINARY, FAMILIES, ROOT, WAIT_LIMIT, Mosquitto, Subscriber, free_port, wait_for
from snmp_tools import COMMUNITY, USER, TrapReceiver, v3, wait_for_object

MANIFEST = yaml.safe_load((ROOT / "config.yml").read_text())
TOKEN = "supervisor-token"
# Stands in for the address that ingress calls from.
INGRESS = "127.0.32.2"
PASSWORD = """p@ss "word" $(id) \\ 'x'=#"""


class Api(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if (self.path, self.headers["Authorization"]) != ("/services/mqtt", f"Bearer {TOKEN}"):
            status, body = 401, {}
        elif self.server.broker:
            status, body = 200, {"result": "ok", "data": self.server.broker}
        else:
            status, body = 400, {"result": "error", "message": "Service not enabled"}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


class Supervisor(HTTPServer):
    broker = None
    requests = 0

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Api)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def offer(self, broker, **login):
        self.broker = {"addon": "core_mosquitto", "host": "127.0.0.1", "port": broker.port, "ssl": False, **login}

    def stop(self):
        self.shutdown()
        self.server_close()


class Delivery(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.headers_by_path[self.path] = self.headers
        self.send_response(204)
        self.end_headers()

    do_GET = do_POST


class Receiver(HTTPServer):
    """Stands in for ntfy, a webhook and a heartbeat's service."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Delivery)
        self.headers_by_path = {}
        url = f"http://127.0.0.1:{self.server_port}"
        self.options = {name: f"{url}/{name}" for name in ("ntfy", "webhook", "heartbeat")}
        self.options |= {"ntfy_token": "tk_secret", "heartbeat_every": "1s", "notify_level": "info"}
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def wait_for_each_target(self):
        wait_for(lambda: len(self.headers_by_path) == 3, lambda: str(list(self.headers_by_path)))
        assert self.headers_by_path["/ntfy"]["Authorization"] == "Bearer tk_secret"

    def stop(self):
        self.shutdown()
        self.server_close()


@pytest.fixture
def supervisor(keep):
    return keep(Supervisor())


@pytest.fixture
def image(keep):
    return keep(Image("localhost/upsbridge-addon"))


@pytest.fixture
def data(tmp_path):
    """The folder that the Supervisor keeps, and mounts at /data."""
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def start(keep, image, supervisor, data, tmp_path):
    def start(page=None, data=data, variables=None, **options):
        assert options.keys() <= MANIFEST["schema"].keys()
        (data / "options.json").write_text(json.dumps({**MANIFEST["options"], **options}))
        variables = {
            "SUPERVISOR_API": f"http://127.0.0.1:{supervisor.server_port}",
            "SUPERVISOR_TOKEN": TOKEN,
            "TZ": "Europe/Berlin",
            "UPSBRIDGE_HTTP": f"127.0.0.1:{page or free_port()}",
            "UPSBRIDGE_HTTP_ALLOW": INGRESS,
            **(variables or {}),
        }
        (tmp_path / "by-id").mkdir(exist_ok=True)
        volumes = {"/dev/pts": Path("/dev/pts"), "/dev/serial/by-id": tmp_path / "by-id"}
        return keep(Container(image, variables, volumes=volumes, has_tmp=MANIFEST["tmpfs"], writable={"/data": data}))

    return start


def open_page(port, source):
    """Ask as ingress does, which passes the browser's headers on."""
    with closing(HTTPConnection("127.0.0.1", port, WAIT_LIMIT, (source, 0))) as connection:
        connection.request("GET", "/", headers={"Host": "homeassistant.local:8123", "X-Ingress-Path": "/api/ingress/a"})
        return connection.getresponse()


def test_the_store_finds_this_add_on_alone():
    assert yaml.safe_load((ROOT / "repository.yaml").read_text())["name"]
    # The Supervisor takes every file of such a name for an add-on.
    files = output("git", "ls-files", cwd=ROOT).splitlines()
    found = [ROOT / file for file in files if re.search(r"(^|/)config\.([^/]*\.)?(ya?ml|json)$", file)]
    assert found == [ROOT / "config.yml"]


def test_the_manifest_agrees_with_the_program(image):
    assert MANIFEST["version"] == tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    assert image.variables["UPSBRIDGE_HTTP"] == f"0.0.0.0:{MANIFEST['ingress_port']}"
    assert image.variables["UPSBRIDGE_HTTP_ALLOW"] == "172.30.32.2"
    check_that_sqlite_is_trimmed(image)
    schema = MANIFEST["schema"]
    assert schema["mapping"] == f"list(scan|{'|'.join(FAMILIES)})"
    assert yaml.safe_load((ROOT / "translations/en.yaml").read_text())["configuration"].keys() == schema.keys()
    variables = re.findall(r"UPSBRIDGE_(\w+)", output(BINARY, "run", "--help"))
    assert not any(kind.startswith("device") for kind in schema.values())
    printed = re.findall(r'\(\s*"(\w+)",\s', (ROOT / "src/tools/scan/configuration.rs").read_text())
    assert "data_bits" in printed and set(printed) <= schema.keys()
    assert schema.keys() - {name.lower() for name in variables} == {"network_device", "config_file"}
    secrets = {"mqtt_password", "ntfy", "ntfy_token", "mail_password", "webhook", "heartbeat"}
    secrets |= {"snmp_community", "snmp_auth_password", "snmp_privacy_password"}
    assert {name for name, kind in schema.items() if kind == "password?"} == secrets


def test_it_takes_the_supervisor_s_broker_when_that_comes_and_serves_the_page(
    keep, start, supervisor, simulate, tmp_path
):
    output("mosquitto_passwd", "-b", "-c", tmp_path / "users", "addons", PASSWORD)
    broker = keep(Mosquitto(tmp_path, settings=[f"password_file {tmp_path}/users"]))
    subscriber = keep(Subscriber(broker.port, login=("addons", PASSWORD)))
    ups, page, name = simulate("east-3phase", "--unit", 7), free_port(), 'Hall "$HOME" `id`'
    addon = start(page, device=ups.device, mapping="east-3phase", unit=7, id="hall", name=name, timeout="5s")
    addon.wait_line("offers no broker yet")

    supervisor.offer(broker, username="addons", password=PASSWORD)
    subscriber.wait("upsbridge/hall/availability", "online")
    subscriber.publish("upsbridge/hall/command/set_clock", "PRESS")
    subscriber.wait_json("upsbridge/hall/result", outcome="ok")
    devices = [text for topic, text in subscriber.latest.copy().items() if topic.startswith("homeassistant/device/")]
    assert name in [json.loads(text)["device"]["name"] for text in devices]

    assert open_page(page, "127.0.0.1").status == 403
    reply = open_page(page, INGRESS)
    assert reply.status == 200
    # Home Assistant shows the page in a frame.
    assert "frame-ancestors 'self'" in reply.headers["Content-Security-Policy"]
    assert addon.check_health().returncode == 0
    assert addon.stop() == 0
    assert PASSWORD not in addon.log and TOKEN not in addon.log


def test_another_broker_and_a_network_device(start, supervisor, simulate, broker, subscriber):
    ups = simulate("invt", "--listen", f"raw://127.0.0.1:{free_port()}")
    start(network_device=ups.device, mapping="invt", mqtt=broker.url)
    subscriber.wait("upsbridge/ups/state/status", "online")
    assert supervisor.requests == 0


@pytest.mark.parametrize("has_broker", [False, True])
def test_a_configuration_file_with_two_upss(start, image, supervisor, simulate, broker, subscriber, has_broker):
    config = {"ups": [{"id": name, "mapping": name, "device": simulate(name).device} for name in ("invt", "kehua-mr")]}
    if has_broker:
        config["mqtt"] = {"url": broker.url}
    else:
        supervisor.offer(broker)
    image.write("/config/two.yaml", yaml.safe_dump(config))
    start(config_file="two.yaml", name="left over").wait_line("not used beside 'config_file': name")
    for ups in config["ups"]:
        subscriber.wait(f"upsbridge/{ups['id']}/availability", "online")


def test_nut_waits_for_no_broker_and_keeps_its_clients_when_one_comes(start, image, supervisor, simulate, broker):
    ups, port = simulate("invt"), free_port()
    config = {"ups": [{"mapping": "invt", "device": ups.device, "timeout": "5s"}], "nut": {"listen": port}}
    image.write("/config/nut.yaml", yaml.safe_dump(config))
    addon = start(config_file="nut.yaml")
    addon.wait_line("online: ")
    with socket.create_connection(("127.0.0.1", port), WAIT_LIMIT) as client:
        for event in ("offers no broker yet", "connected to the broker"):
            addon.wait_line(event)
            client.sendall(b"GET VAR ups ups.status\n")
            assert client.recv(100).startswith(b'VAR ups ups.status "OL')
            supervisor.offer(broker)
    assert addon.stop() == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_s_own_broker_is_seen_however_it_is_written(
    start, image, supervisor, simulate, broker, subscriber, encoding
):
    config = {"mqtt": {"url": broker.url}, "ups": [{"mapping": "invt", "device": simulate("invt").device}]}
    image.write("/config/own.json", "")
    (image.root / "config/own.json").write_text(json.dumps(config), encoding)
    start(config_file="own.json")
    subscriber.wait("upsbridge/ups/availability", "online")
    assert supervisor.requests == 0


def test_it_starts_without_its_adapter_and_takes_every_option(keep, start, simulate, broker, subscriber, tmp_path):
    line = {"unit": 1, "baud": 9600, "mode": "rtu", "parity": "none", "data_bits": 8, "stop_bits": 1, "rs485": False}
    rest = {"address_base": 0, "gap": "5ms", "timeout": "5s", "shutdown_after": "1s", "http_hosts": "a.lan, b.lan"}
    receiver = keep(Receiver())
    rest |= {**receiver.options, "battery_test_schedule": "0 9 1 * *"}
    addon = start(device="/dev/serial/by-id/usb-ups", mapping="east-3phase", mqtt=broker.url, **line, **rest)
    addon.wait_line("does not exist")
    assert addon.check_health().returncode == 0
    ups = simulate("east-3phase")
    ups.tell("outage")
    (tmp_path / "by-id/usb-ups").symlink_to(ups.device)
    subscriber.wait("upsbridge/ups/state/shutdown_reason", "timer")
    receiver.wait_for_each_target()
    assert "not used" not in addon.log and "tk_secret" not in addon.log


def test_its_options_turn_on_snmp_on_port_161(keep, start, simulate, broker, tmp_path):
    assert "161/udp" in MANIFEST["ports"]
    receiver = keep(TrapReceiver(tmp_path))
    options = {"snmp_community": COMMUNITY, "snmp_user": "mon", "snmp_auth": "sha1", "snmp_traps": receiver.address}
    options |= {f"snmp_{key}": USER[key] for key in ("auth_password", "privacy_password")}
    options |= {"snmp_allow": "127.0.0.0/8, 10.0.0.1", "snmp_location": "Cellar", "snmp_contact": "Bo"}
    ups = {"device": simulate("east-3phase").device, "mapping": "east-3phase", "mqtt": broker.url}
    # Here the add-on shares the host's network, so it must keep to loopback.
    addon = start(variables={"UPSBRIDGE_SNMP": "127.0.161.3:161"}, **ups, **options)
    wait_for_object("127.0.161.3", "upsOutputSource.0", "normal")
    wait_for_object("127.0.161.3", "sysLocation.0", "Cellar", v3(auth="SHA"))
    receiver.wait("coldStart")
    assert "not used" not in addon.log


def test_the_options_for_messages_hold_beside_a_file(keep, start, image, simulate, broker):
    ups, receiver = simulate("east-3phase", "--scene", "outage"), keep(Receiver())
    image.write("/config/own.yaml", yaml.safe_dump({"ups": [{"mapping": "east-3phase", "device": ups.device}]}))
    with socket.create_server(("127.0.0.1", 0)) as mail_server:
        options = {
            **receiver.options,
            "mail": f"smtp://127.0.0.1:{mail_server.getsockname()[1]}",
            "mail_from": "ups@example.org",
            "mail_to": "a@example.org, b@example.org",
            "mail_username": "ups",
            "mail_password": PASSWORD,
            "notify_ca_file": "/ssl/ca.pem",
        }
        image.write("/ssl/ca.pem", (ROOT / "tests/data/released/ca.pem").read_text())
        addon = start(config_file="own.yaml", mqtt=broker.url, battery_test_schedule="0 9 1 * *", **options)
        assert addon.wait_line("not used beside").endswith("'config_file': battery_test_schedule")
        receiver.wait_for_each_target()
        mail_server.settimeout(WAIT_LIMIT)
        mail_server.accept()[0].close()


def test_it_starts_the_bridge_again_after_a_crash(start, simulate, broker, subscriber):
    addon = start(device=simulate("invt").device, mapping="invt", mqtt=broker.url)
    subscriber.wait("upsbridge/ups/availability", "online")
    os.kill(int(output("pgrep", "--parent", addon.pid, "--exact", "upsbridge")), signal.SIGKILL)
    addon.wait_line("starts again")
    wait_for(lambda: addon.log.count("online: ") == 2, lambda: addon.log)
    assert addon.stop() == 0


def test_the_history_outlasts_a_restart_and_is_in_a_backup_of_the_running_add_on(
    start, simulate, broker, data, tmp_path
):
    ups = simulate("east-3phase")
    options = {"device": ups.device, "mapping": "east-3phase", "mqtt": broker.url}
    addon = check_that_an_outage_outlasts_a_restart(lambda: start(**options), ups, data, 0)
    outages = addon.history("outage")

    # By default, the Supervisor copies every file while the add-on runs.
    assert not [key for key in MANIFEST if key.startswith("backup")]
    backup = shutil.copytree(data, tmp_path / "backup")
    assert addon.stop() == 0
    restored = start(data=backup, **options)
    restored.wait_line("keeping the history in /data/upsbridge.db")
    # The second start was only in the write-ahead log.
    wait_for(lambda: len(restored.history("bridge_started")) == 3, lambda: restored.log)
    assert restored.history("outage") == outages


def test_a_file_can_t_move_the_history_out_of_data(start, image, simulate, broker):
    config = {"state_dir": "/tmp/state", "ups": [{"mapping": "invt", "device": simulate("invt").device}]}
    image.write("/config/own.yaml", yaml.safe_dump(config))
    addon = start(config_file="own.yaml", mqtt=broker.url)
    assert addon.wait_line("keeping the history in").endswith(" /data/upsbridge.db")


def test_the_option_for_read_only_holds_beside_a_file(start, image, simulate, broker, subscriber):
    ups = {"id": "hall", "mapping": "east-3phase", "device": simulate("east-3phase").device}
    image.write("/config/own.yaml", yaml.safe_dump({"ups": [ups]}))
    addon = start(config_file="own.yaml", commands="none", mqtt=broker.url)
    subscriber.wait("upsbridge/hall/availability", "online")
    subscriber.publish("upsbridge/hall/command/battery_test", "PRESS")
    assert "not enabled" in subscriber.wait_json("upsbridge/hall/result")["reason"]
    assert "not used" not in addon.log


def test_with_only_a_port_it_scans(start, simulate):
    addon = start(device=simulate("invt").device)
    addon.wait_line("mapping: invt")
    addon.wait_line("into the add-on's options")
    assert addon.popen.wait(WAIT_LIMIT) == 0


def test_it_is_healthy_during_a_long_scan(start, simulate):
    ups = simulate("invt")
    ups.tell("silent")
    addon = start(device=ups.device)
    addon.wait_line("Scanning")
    assert addon.check_health().returncode == 0


def test_the_line_s_options_limit_the_scan(start, simulate):
    addon = start(device=simulate("invt", "--unit", 177).device, unit=177, stop_bits=1, timeout="2s")
    addon.wait_line("unit: 177")


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, "choose the serial port"),
        ({"device": "/dev/null", "network_device": "tcp://127.0.0.1:1"}, "clear one of them"),
        ({"device": "/dev/null", "mapping": "invt", "gap": "soon"}, "'soon'"),
        ({"config_file": "missing.yaml"}, "there is no 'missing.yaml'"),
    ],
)
def test_wrong_options_get_advice(start, options, advice):
    addon = start(**options)
    addon.wait_line(advice)
    assert addon.popen.wait(WAIT_LIMIT) == 2
