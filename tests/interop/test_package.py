"""The .deb on a clean Debian, its unit, and installing with cargo."""

import gzip
import json
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from containers import Container, Image, check_that_an_outage_outlasts_a_restart, output
from harness import ROOT, WAIT_LIMIT, Process, free_port
from snmp_tools import COMMUNITY, USER, TrapReceiver, v3, wait_for_object
from wake_receiver import WakeReceiver

UNIT = ROOT / "deploy/systemd/upsbridge.service"
# Builds our own crate sooner, and still reuses the dependencies of `cargo test`.
UNOPTIMISED = ["--config", "profile.dev.package.upsbridge.opt-level=0"]


def settings(key):
    return re.findall(rf"^{key}=(.*)", UNIT.read_text(), re.MULTILINE)


@pytest.fixture(scope="module")
def deb():
    """Made of the add-on's binary, which saves CI a release build."""
    image = Image("localhost/upsbridge-addon")
    try:
        made = output(ROOT / "deploy/systemd/build-deb.sh", image.root / "usr/bin/upsbridge", "--fast")
    finally:
        image.stop()
    return ROOT / made.splitlines()[-1]


@pytest.fixture
def debian(keep, deb):
    debian = keep(Image("localhost/debian"))
    debian.run("apt-get", "install", "--yes", f"/mnt/{deb.name}", volume=deb.parent)
    return debian


class Service:
    """Does for the unit what systemd would, with the example configuration. Only its StateDirectory is writable."""

    def __init__(self, debian, ups, broker, tmp_path):
        self.debian = debian
        example = (debian.root / "etc/upsbridge/config.yaml").read_text()
        example = example.replace("/dev/serial/by-id/YOUR-ADAPTER", ups.device)
        self.example = example.replace("mqtt://localhost:1883", broker.url)
        debian.write("/etc/upsbridge/config.yaml", self.example)
        (user,), (group,) = settings("User"), settings("SupplementaryGroups")
        self.as_user = ["setpriv", "--reuid", user, "--regid", user, "--groups", group]
        (ambient,), (bounding,) = settings("AmbientCapabilities"), settings("CapabilityBoundingSet")
        for flag, names in (("inh-caps", ambient), ("ambient-caps", ambient), ("bounding-set", bounding)):
            self.as_user.append(f"--{flag}=-all,{names.lower().replace('cap_', '+').replace(' ', ',')}")
        shutil.chown(ups.device, group=group)
        Path(ups.device).chmod(0o660)

        (name,), (mode,) = settings("StateDirectory"), settings("StateDirectoryMode")
        self.uid, gid = map(int, output("chroot", debian.root, "getent", "passwd", user).split(":")[2:4])
        self.state, self.folder = f"/var/lib/{name}", tmp_path / "state"
        self.folder.mkdir(int(mode, 8))
        shutil.chown(self.folder, self.uid, gid)
        self.volumes = {"/mnt": tmp_path, "/dev/pts": Path("/dev/pts")}

    def start(self, **variables):
        command = [*self.as_user, *settings("ExecStart")[0].split()]
        variables["STATE_DIRECTORY"] = self.state
        return Container(self.debian, variables, command, self.volumes, writable={self.state: self.folder})


def test_the_history_outlasts_a_restart_and_sudo_finds_it(keep, debian, simulate, broker, tmp_path):
    ups = simulate("east-3phase")
    service = Service(debian, ups, broker, tmp_path)
    assert service.folder.stat().st_mode & 0o777 == 0o700
    # It would hide the boot id.
    assert not settings("ProcSubset")
    sudo = {"PATH": "/usr/bin", "HOME": "/root"}
    bridge = check_that_an_outage_outlasts_a_restart(
        lambda: keep(service.start()), ups, service.folder, service.uid, sudo
    )
    assert bridge.stop() == 0

    # While the service is stopped, root's read must leave no file that would shut the service out.
    reader = keep(Container(debian, sudo, ["upsbridge", "history"], writable={service.state: service.folder}))
    reader.wait_line("lasted")
    assert reader.popen.wait(WAIT_LIMIT) == 0
    assert {file.stat().st_uid for file in service.folder.iterdir()} == {service.uid}


def test_the_unit_s_commands_run_and_reload_it_and_it_feeds_the_watchdog(
    keep, debian, simulate, broker, subscriber, tmp_path
):
    service = Service(debian, simulate("east-3phase"), broker, tmp_path)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        tmp_path.chmod(0o755)
        systemd.bind(str(tmp_path / "notify"))
        (tmp_path / "notify").chmod(0o666)
        systemd.settimeout(WAIT_LIMIT)
        bridge = keep(service.start(NOTIFY_SOCKET="/mnt/notify", WATCHDOG_USEC=300_000, WATCHDOG_PID=1))
        assert [systemd.recv(100).strip() for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    subscriber.wait("upsbridge/ups/state/status", "online")

    # Enable the example's status page, as a user would.
    page = free_port()
    (section,) = re.findall(r"^# http:\n(?:#  .*\n)*", service.example, flags=re.MULTILINE)
    enabled = re.sub(r"^# ", "", section, flags=re.MULTILINE).replace(":8080", f":{page}")
    with_page = service.example.replace(section, enabled)
    for text, status in ((with_page + "typo: 1\n", 2), (with_page, 0)):
        debian.write("/etc/upsbridge/config.yaml", text)
        lines = [line.replace("${MAINPID}", "1") for line in settings("ExecReload")]
        assert bridge.execute(*service.as_user, "sh", "-c", " && ".join(lines)).returncode == status
    bridge.wait_line("serving the page")
    with socket.create_connection(("127.0.0.1", page), WAIT_LIMIT) as client:
        client.sendall(b"GET / HTTP/1.0\r\nHost: evil.example\r\n\r\n")
        assert b" 403 " in client.recv(100)
    assert bridge.stop() == 0


def test_the_unit_s_user_can_serve_the_example_s_snmp_on_port_161(keep, debian, simulate, broker, tmp_path):
    service = Service(debian, simulate("east-3phase"), broker, tmp_path)
    (section,) = re.findall(r"^# snmp:\n(?:#  .*\n)*", service.example, flags=re.MULTILINE)
    enabled = re.sub(r"^# ", "", section, flags=re.MULTILINE).replace("0.0.0.0", "127.0.161.2")
    receiver = keep(TrapReceiver(tmp_path))
    enabled = enabled.replace("192.168.1.0/24", "127.0.0.0/8").replace("nms.example.org", f'"{receiver.address}"')
    debian.write("/etc/upsbridge/config.yaml", service.example + enabled)
    debian.write("/etc/upsbridge/snmp-community", COMMUNITY + "\n")
    bridge = keep(service.start())
    wait_for_object("127.0.161.2", "upsOutputSource.0", "normal")
    receiver.wait("coldStart")
    assert f"Uid:\t{service.uid}" in Path(f"/proc/{bridge.pid}/status").read_text()


def test_it_is_linked_dynamically_and_a_static_binary_is_refused(keep, deb):
    assert "libc6" in output("dpkg-deb", "--field", deb, "Depends")
    static = keep(Image("localhost/upsbridge")).root / "usr/bin/upsbridge"
    done = subprocess.run([UNIT.parent / "build-deb.sh", static], check=False, capture_output=True, text=True)
    assert done.returncode == 2 and "linked statically" in done.stderr


def test_it_carries_manuals_keeps_passwords_private_and_goes_cleanly(debian, deb):
    share = debian.root / "usr/share"
    for page, word in (("upsbridge", "upsbridge-run(1)"), ("upsbridge-run", "UPSBRIDGE_DEVICE")):
        source = gzip.decompress((share / f"man/man1/{page}.1.gz").read_bytes()).decode()
        assert word in output("groff", "-man", "-Tascii", "-P-cbou", input=source)
    complete = 'source "$0"; COMP_WORDS=(upsbridge ch) COMP_CWORD=1; _upsbridge upsbridge ch; echo "$COMPREPLY"'
    assert output("bash", "-c", complete, share / "bash-completion/completions/upsbridge") == "check"
    for script in ("zsh/vendor-completions/_upsbridge", "fish/vendor_completions.d/upsbridge.fish"):
        assert "mapping" in (share / script).read_text()

    assert debian.run("stat", "-c", "%a %U %G", "/etc/upsbridge", volume=deb.parent) == "750 root upsbridge"
    assert debian.run("stat", "-c", "%a %U %G", "/var/lib/upsbridge", volume=deb.parent) == "700 upsbridge upsbridge"
    assert "is valid" in debian.run("upsbridge", "check", volume=deb.parent)
    assert not list(debian.root.glob("etc/systemd/system/*/upsbridge.service"))
    debian.write("/etc/upsbridge/config.yaml", "# edited")
    debian.run("dpkg", "--install", f"/mnt/{deb.name}", volume=deb.parent)
    assert (debian.root / "etc/upsbridge/config.yaml").read_text() == "# edited"
    debian.write("/var/lib/upsbridge/upsbridge.db", "history")
    assert "stays in /var/lib/upsbridge" in debian.run("dpkg", "--purge", "upsbridge", volume=deb.parent)
    assert not (debian.root / "etc/upsbridge").exists()
    assert (debian.root / "var/lib/upsbridge/upsbridge.db").read_text() == "history"


def test_systemd_accepts_the_unit_and_finds_it_hardened(debian):
    (installed,) = debian.root.glob("usr/lib/systemd/system/upsbridge.service")
    assert installed.read_text() == UNIT.read_text()
    # The targets that every service depends on.
    shutil.copytree("/lib/systemd/system", installed.parent, symlinks=True, dirs_exist_ok=True, ignore=not_targets)
    verify = ["systemd-analyze", "verify", "--man=no", f"--root={debian.root}", installed.name]
    done = subprocess.run(verify, check=False, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    print(output("systemd-analyze", "security", "--offline=yes", "--threshold=20", UNIT))


def not_targets(_folder, names):
    return [name for name in names if not name.endswith(".target")]


def system_calls(words):
    """Expands systemd's groups."""
    calls = set()
    for word in words:
        members = output("systemd-analyze", "syscall-filter", word) if word.startswith("@") else None
        calls |= system_calls(re.findall(r"^ +([@\w-]+)$", members, re.MULTILINE)) if members else {word}
    return calls


@pytest.fixture
def folder_of_nobody():
    """Only root can enter pytest's own folders."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, "nobody")
        yield Path(folder)


def test_the_unit_allows_every_system_call_of_the_bridge(
    folder_of_nobody, keep, debian, simulate, broker, subscriber, tmp_path
):
    # The unit's user is not root either. As root, SQLite would also call fchown, which the unit forbids.
    as_user = ["setpriv", "--reuid", "nobody", "--regid", "nogroup", "--clear-groups"]
    binary = shutil.copy(debian.root / "usr/bin/upsbridge", folder_of_nobody)
    ups, receiver = simulate("invt"), keep(WakeReceiver())
    shutil.chown(ups.device, "nobody")
    stopped, woken = folder_of_nobody / "stopped", folder_of_nobody / "woken"
    server = {"name": "esxi", "takes": "1s", "wake": receiver.settings("esxi")}
    server |= {"stop_command": ["touch", str(stopped)], "wake_command": ["touch", str(woken)]}
    nut, page, snmp, traps = free_port(), free_port(), free_port(), keep(TrapReceiver(tmp_path))
    config = {
        "ups": [{"id": "ups", "device": ups.device, "mapping": "invt"}],
        "mqtt": {"url": f"mqtt://localhost:{broker.port}"},
        "nut": {"listen": nut},
        "http": {"listen": page},
        "snmp": {"listen": snmp, "community": COMMUNITY, "users": [USER], "traps": [traps.address]},
        "servers": [server],
    }
    (file := folder_of_nobody / "config.yaml").write_text(json.dumps(config))
    shutil.chown(file, "nobody")
    strace = ["strace", "--daemonize", "--follow-forks", "--output", tmp_path / "calls"]
    variables = {"STATE_DIRECTORY": str(folder_of_nobody)}
    bridge = keep(Process(*strace, *as_user, binary, "run", "--config", file, env=variables))
    bridge.wait_line("keeping the history in")
    subscriber.wait("upsbridge/ups/availability", "online")
    reads = [(page, f"GET {path} HTTP/1.0\r\n\r\n".encode()) for path in ("/metrics", "/api/ups/ups/events")]
    for port, request in ((nut, b"LIST UPS\n"), *reads):
        with socket.create_connection(("127.0.0.1", port), WAIT_LIMIT) as client:
            client.sendall(request)
            assert client.recv(100)

    wait_for_object(f"127.0.0.1:{snmp}", "upsOutputSource.0", "normal", v3())
    traps.wait("coldStart")

    ups.tell("low_battery")
    bridge.wait_line("The stop command of the server esxi succeeded")
    ups.tell("normal")
    bridge.wait_line("The wake command of the server esxi succeeded")
    receiver.wait("esxi")
    assert stopped.owner() == woken.owner() == "nobody"

    bridge.popen.send_signal(signal.SIGHUP)
    bridge.wait_line("reloaded the configuration")
    assert bridge.stop() == 0
    assert "can't be saved" not in bridge.log

    # What comes before is setpriv's.
    _, trace = (tmp_path / "calls").read_text().split(f'execve("{binary}"')
    allowed, denied = (system_calls(line.lstrip("~").split()) for line in settings("SystemCallFilter"))
    made = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    assert {"ioctl", "pwrite64", "fsync", "ftruncate"} <= made
    # The trace covers the wake packet, and also the commands, which inherit the unit's filters.
    assert "SO_BROADCAST" in trace and {"setpgid", "execve", "utimensat"} <= made
    assert made - (allowed - denied) == set()
    assert set(re.findall(r"socket\((AF_\w+)", trace)) <= set(settings("RestrictAddressFamilies")[0].split())


def test_udev_reads_both_rules_without_complaint(tmp_path):
    rules = (UNIT.parent / "70-upsbridge.rules").read_text().replace("#SUBSYSTEM", "SUBSYSTEM")
    (tmp_path / "70-upsbridge.rules").write_text(rules)
    # udevadm reads its rules before it looks for the device, so no real device is touched.
    script = 'mount --bind "$0" /etc/udev/rules.d && udevadm test /sys/no-such-device 2>&1; true'
    log = output("unshare", "--mount", "sh", "-c", script, tmp_path)
    assert [line for line in log.splitlines() if "70-upsbridge" in line] == [
        "Reading rules file: /etc/udev/rules.d/70-upsbridge.rules"
    ]


def test_the_workflows_fit_the_schema():
    output("check-jsonschema", "--builtin-schema", "vendor.github-workflows", *(ROOT / ".github/workflows").iterdir())


def test_cargo_packages_it():
    output("cargo", "package", "--locked", "--allow-dirty", *UNOPTIMISED, cwd=ROOT)
    # `cargo package` verifies in our target folder. If its copy of the source stayed, later builds would use it.
    shutil.rmtree(ROOT / "target/package")


def test_cargo_installs_it_from_git(keep, tmp_path):
    # A debug build in our own target folder, which has the dependencies already.
    flags = ["--debug", "--target-dir", ROOT / "target", "--root", tmp_path, *UNOPTIMISED]
    # Cargo ignores a git source's own configuration, and would then build SQLite again with other flags.
    flags += ["--config", ROOT / ".cargo/config.toml"]
    output("cargo", "install", "--locked", "--git", ROOT.as_uri(), *flags, cwd=tmp_path)
    keep(Process(tmp_path / "bin/upsbridge", "demo", cwd=tmp_path)).wait_line("on_battery")
