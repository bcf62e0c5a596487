"""The .deb on a clean Debian, its unit, and installing with cargo."""

import gzip
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from containers import Container, Image, output
from harness import ROOT, WAIT_LIMIT, Process, free_port

UNIT = ROOT / "deploy/systemd/upsbridge.service"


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


def test_the_unit_s_commands_run_and_reload_it_and_it_feeds_the_watchdog(
    keep, debian, simulate, broker, subscriber, tmp_path
):
    ups = simulate("east-3phase")
    example = (debian.root / "etc/upsbridge/config.yaml").read_text()
    example = example.replace("/dev/serial/by-id/YOUR-ADAPTER", ups.device).replace("mqtt://localhost:1883", broker.url)
    debian.write("/etc/upsbridge/config.yaml", example)
    (user,), (group,), (command,) = settings("User"), settings("SupplementaryGroups"), settings("ExecStart")
    shutil.chown(ups.device, group=group)
    Path(ups.device).chmod(0o660)

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        tmp_path.chmod(0o755)
        systemd.bind(str(tmp_path / "notify"))
        (tmp_path / "notify").chmod(0o666)
        systemd.settimeout(WAIT_LIMIT)
        variables = {"NOTIFY_SOCKET": "/mnt/notify", "WATCHDOG_USEC": 300_000, "WATCHDOG_PID": 1}
        as_user = ["setpriv", "--reuid", user, "--regid", user, "--groups", group, *command.split()]
        bridge = keep(Container(debian, variables, as_user, {"/mnt": tmp_path, "/dev/pts": Path("/dev/pts")}))
        assert [systemd.recv(100).strip() for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    subscriber.wait("upsbridge/ups/state/status", "online")

    # Enable the example's status page, as a user would.
    page = free_port()
    with_page = re.sub(r"^# (http:|  )", r"\1", example, flags=re.MULTILINE).replace(":8080", f":{page}")
    for text, status in ((with_page + "typo: 1\n", 2), (with_page, 0)):
        debian.write("/etc/upsbridge/config.yaml", text)
        lines = [line.replace("${MAINPID}", "1") for line in settings("ExecReload")]
        enter = ["nsenter", "--target", str(bridge.pid), "--pid", "--mount", "--root", *as_user[:7]]
        assert subprocess.run([*enter, "sh", "-c", " && ".join(lines)], check=False).returncode == status
    bridge.wait_line("serving the page")
    with socket.create_connection(("127.0.0.1", page), WAIT_LIMIT) as client:
        client.sendall(b"GET / HTTP/1.0\r\nHost: evil.example\r\n\r\n")
        assert b" 403 " in client.recv(100)
    assert bridge.stop() == 0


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
    assert "is valid" in debian.run("upsbridge", "check", volume=deb.parent)
    assert not list(debian.root.glob("etc/systemd/system/*/upsbridge.service"))
    debian.write("/etc/upsbridge/config.yaml", "# edited")
    debian.run("dpkg", "--install", f"/mnt/{deb.name}", volume=deb.parent)
    assert (debian.root / "etc/upsbridge/config.yaml").read_text() == "# edited"
    debian.run("dpkg", "--purge", "upsbridge", volume=deb.parent)
    assert not (debian.root / "etc/upsbridge").exists()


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


def test_the_unit_allows_every_system_call_of_the_bridge(keep, debian, simulate, broker, subscriber, tmp_path):
    flags = ["--device", simulate("invt").device, "--mapping", "invt", "--mqtt", f"mqtt://localhost:{broker.port}"]
    flags += ["--nut", nut := free_port(), "--http", page := free_port()]
    strace = ["strace", "--daemonize", "--follow-forks", "--output", tmp_path / "calls"]
    bridge = keep(Process(*strace, debian.root / "usr/bin/upsbridge", "run", *flags))
    subscriber.wait("upsbridge/ups/availability", "online")
    for port, request in ((nut, b"LIST UPS\n"), (page, b"GET /metrics HTTP/1.0\r\n\r\n")):
        with socket.create_connection(("127.0.0.1", port), WAIT_LIMIT) as client:
            client.sendall(request)
            assert client.recv(100)
    bridge.popen.send_signal(signal.SIGHUP)
    bridge.wait_line("reloaded the configuration")
    assert bridge.stop() == 0

    trace = (tmp_path / "calls").read_text()
    allowed, denied = (system_calls(line.lstrip("~").split()) for line in settings("SystemCallFilter"))
    made = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    assert "ioctl" in made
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


def test_the_workflow_fits_the_schema():
    output("check-jsonschema", "--builtin-schema", "vendor.github-workflows", ROOT / ".github/workflows/release.yml")


def test_cargo_packages_it():
    output("cargo", "package", "--locked", "--allow-dirty", cwd=ROOT)
    # `cargo package` verifies in our target folder. If its copy of the source stayed, later builds would use it.
    shutil.rmtree(ROOT / "target/package")


def test_cargo_installs_it_from_git(keep, tmp_path):
    # A debug build in our own target folder, which has the dependencies already.
    flags = ["--debug", "--target-dir", ROOT / "target", "--root", tmp_path]
    output("cargo", "install", "--locked", "--git", ROOT.as_uri(), *flags, cwd=tmp_path)
    keep(Process(tmp_path / "bin/upsbridge", "demo", cwd=tmp_path)).wait_line("on_battery")
