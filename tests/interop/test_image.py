"""The image that .ci/steps/80-packages.sh has built, and the Compose files around it."""

import ctypes
import os
import signal
import socketserver
import threading
import tomllib
import urllib.request
from pathlib import Path

import pytest
import yaml
from containers import Container, Image, check_that_an_outage_outlasts_a_restart, check_that_sqlite_is_trimmed, output
from harness import ROOT, WAIT_LIMIT, Mosquitto, Subscriber, free_port, is_listening, wait_for
from snmp_tools import COMMUNITY, wait_for_object

AVAILABILITY = "upsbridge/ups/availability"
STATUS = "upsbridge/ups/state/status"
COMPOSE = ROOT / "deploy/compose"
STATE = "/var/lib/upsbridge"


@pytest.fixture
def image(keep):
    return keep(Image("localhost/upsbridge"))


@pytest.fixture
def ups(simulate):
    return simulate("east-3phase", "--listen", f"tcp://127.0.0.1:{free_port()}")


class NameServer(socketserver.BaseRequestHandler):
    """A DNS server that resolves every name to 127.0.0.1, in place of a container engine's own."""

    ADDRESS = "127.0.53.53"

    def handle(self):
        query, channel = self.request
        question = query[12 : query.index(0, 12) + 5]
        answer = bytes.fromhex("c00c 0001 0001 0000003c 0004 7f000001") if question[-4:-2] == b"\0\1" else b""
        header = query[:2] + bytes([0x81, 0x80, 0, 1, 0, bool(answer), 0, 0, 0, 0])
        channel.sendto(header + question + answer, self.client_address)


@pytest.fixture
def names(image):
    image.write("/etc/resolv.conf", f"nameserver {NameServer.ADDRESS}\n")
    with socketserver.UDPServer((NameServer.ADDRESS, 53), NameServer) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield
        server.shutdown()


def test_it_is_small_labelled_and_has_no_broker(keep, image):
    size = sum(file.stat().st_size for file in image.root.rglob("*") if file.is_file())
    print(f"the image holds {size} bytes")
    assert size <= 12_000_000
    check_that_sqlite_is_trimmed(image)
    package = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]
    for label, key in (("title", "name"), ("version",) * 2, ("description",) * 2, ("licenses", "license")):
        assert image.config["Labels"][f"org.opencontainers.image.{label}"] == package[key]
    keep(Container(image, command=["demo"])).wait_line("this build has no broker")


def test_three_variables_run_it_locked_down_as_process_1(keep, image, ups, broker, subscriber):
    variables = {"UPSBRIDGE_DEVICE": ups.device, "UPSBRIDGE_MAPPING": "east-3phase", "UPSBRIDGE_MQTT": broker.url}
    bridge = keep(Container(image, variables))
    subscriber.wait(AVAILABILITY, "online")
    ups.tell("outage")
    subscriber.wait(STATUS, "on_battery")

    process = Path(f"/proc/{bridge.pid}")
    status = {name: rest for name, *rest in map(str.split, (process / "status").read_text().splitlines())}
    assert (status["NSpid:"][-1], status["Uid:"][0], int(status["CapPrm:"][0], 16)) == ("1", "65532", 0)
    assert os.statvfs(process / "root").f_flag & os.ST_RDONLY
    assert bridge.check_health().returncode == 0
    assert bridge.stop() == 0
    subscriber.wait(STATUS, "None")


def test_it_binds_port_161_on_the_host_s_network_if_it_has_that_capability(keep, image, ups):
    service = yaml.safe_load((COMPOSE / "compose.yaml").read_text())["services"]["upsbridge"]
    assert service["cap_add"] == ["NET_BIND_SERVICE"]
    variables = {"UPSBRIDGE_DEVICE": ups.device, "UPSBRIDGE_MAPPING": "east-3phase"}
    variables |= {"UPSBRIDGE_SNMP": "127.0.161.1:161", "UPSBRIDGE_SNMP_COMMUNITY": COMMUNITY}
    bridge = keep(Container(image, variables, may_bind_low_ports=True))
    wait_for_object("127.0.161.1", "upsOutputSource.0", "normal")
    assert "Uid:\t65532" in Path(f"/proc/{bridge.pid}/status").read_text()
    assert bridge.check_health().returncode == 0
    assert "On mains" in bridge.execute("upsbridge", "status").stdout


def test_its_volume_keeps_the_history_for_the_next_container(keep, image, ups, broker):
    assert image.volumes.keys() == {STATE}
    folder, parent = image.volumes[STATE].stat(), (image.root / "var/lib").stat()
    assert (folder.st_uid, folder.st_gid, folder.st_mode & 0o777) == (65532, 65532, 0o700)
    assert (parent.st_uid, parent.st_mode & 0o777) == (0, 0o755)
    variables = {"UPSBRIDGE_DEVICE": ups.device, "UPSBRIDGE_MAPPING": "east-3phase", "UPSBRIDGE_MQTT": broker.url}
    bridge = check_that_an_outage_outlasts_a_restart(
        lambda: keep(Container(image, variables)), ups, image.volumes[STATE], 65532
    )
    inherited = Path(f"/proc/{bridge.pid}/environ").read_text().split("\0")
    assert f"STATE_DIRECTORY={STATE}" in inherited


def test_the_compose_files_and_the_manual_name_the_volume():
    for file in COMPOSE.glob("compose*.yaml"):
        stack = yaml.safe_load(file.read_text())
        (name,) = stack["volumes"]
        assert f"{name}:{STATE}" in stack["services"]["upsbridge"]["volumes"]
    assert f"--volume upsbridge-state:{STATE} " in (ROOT / "docs/reference/deployment.md").read_text()


def test_variables_are_laid_over_a_mounted_file(keep, image, ups, broker, subscriber):
    text = "{nut: {listen: 0}, ups: [{device: /dev/ups, mapping: invt, commands: []}]}"
    image.write("/etc/upsbridge/config.yaml", text)
    variables = {"UPSBRIDGE_DEVICE": ups.device, "UPSBRIDGE_MAPPING": "east-3phase", "UPSBRIDGE_MQTT": broker.url}
    bridge = keep(Container(image, variables))
    bridge.wait_line("serving NUT")
    subscriber.wait("upsbridge/ups/availability", "online")
    subscriber.publish("upsbridge/ups/command/battery_test", "PRESS")
    assert "not enabled" in subscriber.wait_json("upsbridge/ups/result")["reason"]
    (image.root / "etc/upsbridge/config.yaml").unlink()
    os.kill(bridge.pid, signal.SIGHUP)
    bridge.wait_line("not reloaded")
    bridge.stop()
    (image.root / "etc/upsbridge").chmod(0o750)
    keep(Container(image, variables)).wait_line("this file, if there is one, is not used")
    keep(Container(image)).wait_line("Permission denied")


def test_it_exits_when_its_polling_has_stalled_so_that_docker_restarts_it(keep, image, ups, broker):
    variables = {"UPSBRIDGE_DEVICE": ups.device, "UPSBRIDGE_MAPPING": "east-3phase", "UPSBRIDGE_MQTT": broker.url}
    bridge = keep(Container(image, variables))
    bridge.wait_line("connected to the broker")
    # Freeze only the polling thread, as a hanging driver would. The watchdog has a thread of its own.
    pid, ptrace_seize, ptrace_interrupt = bridge.pid, 0x4206, 0x4207
    for request in (ptrace_seize, ptrace_interrupt):
        assert ctypes.CDLL(None).ptrace(request, pid, None, None) == 0
    bridge.wait_line("has stalled")
    # The parent learns of the exit only after the tracer has waited for it.
    while os.WIFSTOPPED(os.waitpid(pid, 0)[1]):
        pass
    assert bridge.popen.wait(WAIT_LIMIT) == 1


def test_health_fails_where_no_bridge_runs(keep, image):
    simulator = keep(Container(image, command=["simulate", "--mapping", "invt", "--listen", "tcp://127.0.0.1:0"]))
    simulator.wait_line("simulating")
    assert simulator.check_health().returncode == 1


def test_a_mounted_file_with_a_password_a_time_zone_and_the_image_s_roots(keep, image, names, ups, tmp_path):
    key, certificate, users, tls_port = tmp_path / "key", tmp_path / "certificate", tmp_path / "users", free_port()
    output(
        *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate),
        *("-subj", "/CN=broker", "-addext", "subjectAltName=DNS:broker", "-addext", "basicConstraints=CA:FALSE"),
    )
    roots = (image.root / "etc/ssl/certs/ca-certificates.crt").read_text()
    assert roots.count("BEGIN CERTIFICATE") > 100
    image.write("/etc/ssl/certs/ca-certificates.crt", roots + certificate.read_text())
    output("mosquitto_passwd", "-b", "-c", users, "bridge", "s3cret")
    tls = [f"listener {tls_port} 127.0.0.1", f"certfile {certificate}", f"keyfile {key}"]
    broker = keep(Mosquitto(tmp_path, settings=[f"password_file {users}", *tls]))

    (folder := tmp_path / "etc").mkdir()
    (folder / "password").write_text("s3cret\n")
    config = {
        "mqtt": {"url": f"mqtts://broker:{tls_port}", "username": "bridge", "password_file": "password"},
        "ups": [{"device": ups.device, "mapping": "east-3phase", "timezone": "Asia/Kolkata", "timeout": "5s"}],
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    keep(Container(image, volumes={"/etc/upsbridge": folder}))
    subscriber = keep(Subscriber(broker.port, login=("bridge", "s3cret")))
    subscriber.wait(AVAILABILITY, "online")
    subscriber.publish("upsbridge/ups/command/set_clock", "PRESS")
    subscriber.wait_json("upsbridge/ups/result", outcome="ok")


def test_the_compose_files_fit_the_schema():
    files = sorted(COMPOSE.glob("compose*.yaml"))
    assert len(files) == 2
    output("check-jsonschema", "--builtin-schema", "vendor.compose-spec", *files)


def test_compose_s_adapter_may_come_late_and_be_replugged(keep, image, simulate, broker, subscriber, tmp_path):
    service = yaml.safe_load((COMPOSE / "compose.yaml").read_text())["services"]["upsbridge"]
    variables = {**service["environment"], "UPSBRIDGE_MQTT": broker.url}
    # ttyUSB, ttyACM, ttyAMA and ttyS.
    assert set(service["device_cgroup_rules"]) == {f"c {major}:* rw" for major in (188, 166, 204, 4)}
    inside, (group,) = service["volumes"][0].split(":")[1], service["group_add"]
    link = tmp_path / "dev" / Path(variables["UPSBRIDGE_DEVICE"]).relative_to(inside)
    link.parent.mkdir(parents=True)
    (tmp_path / "dev/pts").mkdir()
    volumes = {inside: tmp_path / "dev", f"{inside}/pts": Path("/dev/pts")}
    bridge = keep(Container(image, variables, volumes=volumes, user=f"65532:{group}"))
    bridge.wait_line("does not exist")

    for ups in [simulate("east-3phase") for _ in range(2)]:
        assert bridge.check_health().returncode == 0
        os.chown(ups.device, 0, int(group))
        os.chmod(ups.device, 0o660)
        # A relative link, as udev makes them.
        link.symlink_to(ups.device.replace("/dev", "../.."))
        subscriber.wait(AVAILABILITY, "online")
        link.unlink()
        ups.stop()
        subscriber.wait(AVAILABILITY, "offline")


def test_the_demo_stack_s_services_find_each_other(keep, image, names, broker, subscriber):
    page = free_port()
    text = (COMPOSE / "compose.demo.yaml").read_text().replace("0.0.0.0", "127.0.0.1")
    for usual, port in ((5020, free_port()), (1883, broker.port), (8080, page)):
        text = text.replace(f":{usual}\n", f":{port}\n").replace(f':{usual}"]', f':{port}"]')
    services = yaml.safe_load(text)["services"]
    ups = keep(Container(image, command=services["ups"]["command"]))
    keep(Container(image, services["upsbridge"]["environment"]))
    subscriber.wait(STATUS, "online")
    ups.tell("outage")
    subscriber.wait(STATUS, "on_battery")
    wait_for(lambda: is_listening(page), "the page")
    assert urllib.request.urlopen(f"http://127.0.0.1:{page}/", timeout=WAIT_LIMIT).status == 200
