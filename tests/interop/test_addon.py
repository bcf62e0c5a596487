"""The add-on's image, started as the Supervisor starts it, against a mock of the Supervisor's API."""

import json
import re
import threading
import tomllib
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml
from containers import Container, Image, output
from harness import BINARY, FAMILIES, PATIENCE, ROOT, Mosquitto, Subscriber, free_port

ADDON = ROOT / "deploy/home-assistant/addon"
MANIFEST = yaml.safe_load((ADDON / "config.yml").read_text())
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


@pytest.fixture
def supervisor(keep):
    return keep(Supervisor())


@pytest.fixture
def image(keep):
    return keep(Image("localhost/upsbridge-addon"))


@pytest.fixture
def start(keep, image, supervisor):
    def start(page=None, **options):
        assert options.keys() <= MANIFEST["schema"].keys()
        image.write("/data/options.json", json.dumps({**MANIFEST["options"], **options}))
        variables = {
            "SUPERVISOR_API": f"http://127.0.0.1:{supervisor.server_port}",
            "SUPERVISOR_TOKEN": TOKEN,
            "TZ": "Europe/Berlin",
            "UPSBRIDGE_HTTP": f"127.0.0.1:{page or free_port()}",
            "UPSBRIDGE_HTTP_ALLOW": INGRESS,
        }
        return keep(Container(image, variables, volumes={"/dev/pts": Path("/dev/pts")}))

    return start


def open_page(port, source):
    """Ask as ingress does, which passes the browser's headers on."""
    with closing(HTTPConnection("127.0.0.1", port, PATIENCE, (source, 0))) as connection:
        connection.request("GET", "/", headers={"Host": "homeassistant.local:8123", "X-Ingress-Path": "/api/ingress/a"})
        return connection.getresponse()


def test_the_store_finds_this_add_on_alone():
    assert yaml.safe_load((ROOT / "repository.yaml").read_text())["name"]
    # The Supervisor takes every file of such a name for an add-on.
    files = output("git", "ls-files", cwd=ROOT).splitlines()
    found = [ROOT / file for file in files if re.search(r"(^|/)config\.([^/]*\.)?(ya?ml|json)$", file)]
    assert found == [ADDON / "config.yml"]


def test_the_manifest_agrees_with_the_program(image):
    assert MANIFEST["version"] == tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    assert image.variables["UPSBRIDGE_HTTP"] == f"0.0.0.0:{MANIFEST['ingress_port']}"
    assert image.variables["UPSBRIDGE_HTTP_ALLOW"] == "172.30.32.2"
    schema = MANIFEST["schema"]
    assert schema["mapping"] == f"list(scan|{'|'.join(FAMILIES)})"
    assert yaml.safe_load((ADDON / "translations/en.yaml").read_text())["configuration"].keys() == schema.keys()
    variables = re.findall(r"UPSBRIDGE_(\w+)", output(BINARY, "run", "--help"))
    assert schema.keys() - {name.lower() for name in variables} == {"network_device", "config_file"}


def test_it_waits_for_the_supervisor_s_broker_and_serves_the_page(keep, start, supervisor, simulate, tmp_path):
    output("mosquitto_passwd", "-b", "-c", tmp_path / "users", "addons", PASSWORD)
    broker = keep(Mosquitto(tmp_path, settings=[f"password_file {tmp_path}/users"]))
    subscriber = keep(Subscriber(broker.port, login=("addons", PASSWORD)))
    ups, page, name = simulate("east-3phase", "--unit", 7), free_port(), 'Hall "$HOME" `id`'
    addon = start(page, device=ups.device, mapping="east-3phase", unit=7, id="hall", name=name, timeout="5s")
    addon.wait_line("offers no broker yet")

    supervisor.offer(broker, username="addons", password=PASSWORD)
    subscriber.wait("upsbridge/hall/availability", "online")
    subscriber.publish("upsbridge/hall/command/set_clock")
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
    start(config_file="two.yaml", name="left over")
    for ups in config["ups"]:
        subscriber.wait(f"upsbridge/{ups['id']}/availability", "online")


def test_with_only_a_port_it_scans(start, simulate):
    addon = start(device=simulate("invt").device)
    addon.wait_line("mapping: invt")
    addon.wait_line("into the add-on's options")
    assert addon.popen.wait(PATIENCE) == 0


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, "choose the serial port"),
        ({"device": "/dev/null", "network_device": "tcp://127.0.0.1:1"}, "clear one of them"),
        ({"config_file": "missing.yaml"}, "there is no 'missing.yaml'"),
    ],
)
def test_wrong_options_get_advice(start, options, advice):
    addon = start(**options)
    addon.wait_line(advice)
    assert addon.popen.wait(PATIENCE) == 2
