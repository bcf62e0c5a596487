"""Runs net-snmp's programs and NUT's SNMP driver, which `.ci/lib.sh` installs."""

import os
import shlex
import socket
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from harness import TOOLS, WAIT_LIMIT, Process, free_port, wait_for

SNMP = TOOLS / "snmp"
COMMUNITY = "open sesame"
USER = {"name": "mon", "auth_password": "auth-Secret1", "privacy_password": "privacy-Secret2"}
V1, V2C = (["-v", version, "-c", COMMUNITY] for version in ("1", "2c"))
# No program may read or write this machine's own settings.
SCRATCH = tempfile.TemporaryDirectory(prefix="upsbridge-snmp-", ignore_cleanup_errors=True)
Path(SCRATCH.name, "cert_indexes").mkdir()
ENVIRONMENT = {
    "MIBDIRS": str(SNMP / "mibs"),
    "MIBS": "SNMPv2-MIB:SNMP-FRAMEWORK-MIB:UPS-MIB",
    "SNMPCONFPATH": SCRATCH.name,
    "SNMP_PERSISTENT_DIR": SCRATCH.name,
}


def v3(level: str = "authPriv", auth: str = "SHA-256", **changes: str) -> list[str]:
    user = {**USER, **changes}
    passwords = ["-a", auth, "-A", user["auth_password"], "-x", "AES", "-X", user["privacy_password"]]
    return ["-v", "3", "-l", level, "-u", user["name"], *passwords]


def run(program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    environment = {**os.environ, **ENVIRONMENT}
    return subprocess.run(
        [program, *arguments], check=False, env=environment, capture_output=True, text=True, timeout=WAIT_LIMIT
    )


def parse(objects: Sequence[str]) -> dict[str, str]:
    """From net-snmp's output with `-OQsU`, by the MIB's names."""
    return dict(line.strip().split(" = ", 1) for line in objects if " = " in line and "No more variables" not in line)


def walk(address: str, login: Sequence[str] = V2C) -> dict[str, str]:
    """Empty if the agent gives no data."""
    return parse(run("snmpbulkwalk", "-OQsUt", *login, address, ".1").stdout.replace(" = \n", ' = ""\n').splitlines())


def wait_for_object(address: str, name: str, value: str, login: Sequence[str] = V2C) -> None:
    wait_for(lambda: walk(address, login).get(name) == value, lambda: f"{name} = {value} in {walk(address, login)}")


def alarms(objects: dict[str, str]) -> set[str]:
    return {value.removeprefix("upsAlarm") for name, value in objects.items() if name.startswith("upsAlarmDescr.")}


class TrapReceiver(Process):
    """snmptrapd on loopback. `settings` are the lines of its configuration, which say whose traps it accepts."""

    def __init__(self, folder: Path, *settings: str, port: int | None = None) -> None:
        self.address = f"127.0.0.1:{port or free_port()}"
        (own := folder / f"snmptrapd-{self.address}").mkdir()
        (own / "settings").write_text("\n".join([*(settings or [f'authCommunity log "{COMMUNITY}"']), ""]))
        flags = ["-f", "-n", "-Lo", "-OQsUt", "-C", "-c", own / "settings", "-F", "TRAP\t%v\n", f"udp:{self.address}"]
        super().__init__(SNMP / "usr/sbin/snmptrapd", *flags, env={**ENVIRONMENT, "SNMP_PERSISTENT_DIR": str(own)})
        self.wait_line("NET-SNMP version")

    def traps(self, kind: str | None = None) -> list[dict[str, str]]:
        found = [parse(line.split("\t")) for line in self.lines[:] if line.startswith("TRAP")]
        return [trap for trap in found if kind in (None, trap["snmpTrapOID.0"])]

    def wait(self, kind: str, alarm: str | None = None) -> dict[str, str]:
        def find() -> dict[str, str] | None:
            return next((trap for trap in self.traps(kind) if alarm is None or alarm in alarms(trap)), None)

        return wait_for(find, lambda: f"{kind} {alarm} in:\n{self.log}")


class NutDriver(Process):
    """NUT's snmp-ups, polling each second."""

    def __init__(self, address: str, community: str = COMMUNITY, version: str = "v2c") -> None:
        self._folder = tempfile.mkdtemp(dir=SCRATCH.name)
        settings = [f"port={address}", f"community={community}", f"snmp_version={version}", "pollfreq=1"]
        flags = ["-F", "-s", "ups", "-i", "1", *(["-u", "root"] if os.geteuid() == 0 else [])]
        environment = {**ENVIRONMENT, "MIBS": "", "NUT_STATEPATH": self._folder, "NUT_ALTPIDPATH": self._folder}
        super().__init__(SNMP / "lib/nut/snmp-ups", *flags, *(f"-x{setting}" for setting in settings), env=environment)
        path = wait_for(lambda: next(Path(self._folder).glob("snmp-ups-ups"), None), lambda: self.log)
        # One connection, as upsd has. The driver keeps closed ones open on its side, and crashes at about 1,000.
        channel = socket.socket(socket.AF_UNIX)
        channel.settimeout(WAIT_LIMIT)
        wait_for(lambda: channel.connect_ex(str(path)) == 0, lambda: self.log)
        self._channel, self._lines = channel, channel.makefile(errors="replace")

    def variables(self) -> dict[str, str]:
        """What the driver tells upsd. Empty while its data is stale."""
        self._channel.sendall(b"DUMPALL\n")
        variables: dict[str, str] = {}
        is_stale = False
        for verb, *words in map(shlex.split, self._lines):
            if verb == "DUMPDONE":
                return {} if is_stale else variables
            if verb == "SETINFO":
                variables[words[0]] = words[1]
            elif verb == "DELINFO":
                variables.pop(words[0], None)
            is_stale = {"DATASTALE": True, "DATAOK": False}.get(verb, is_stale)
        raise ConnectionError(f"the driver has hung up:\n{self.log}")
