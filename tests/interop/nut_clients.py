"""Runs Debian's NUT clients, which `.ci/lib.sh` unpacks."""

import os
import subprocess
import uuid
from collections.abc import Sequence
from pathlib import Path

from harness import TOOLS, WAIT_LIMIT, Process, wait_for

NUT = TOOLS / "nut"
# After any of these, upsmon since 2.8.3 shuts down at one failed poll. Debian's is too old to show that.
DANGEROUS = {"BYPASS", "OFF", "CAL", "ALARM"}


def nut_environment(folder: Path) -> dict[str, str]:
    (libraries,) = {path.parent for path in NUT.glob("**/libupsclient.so.*")}
    return {"LD_LIBRARY_PATH": str(libraries), "NUT_CONFPATH": str(folder), "NUT_STATEPATH": str(folder)}


def run_client(folder: Path, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Run upsc or upscmd to its end."""
    command = [str(NUT / "bin" / program), *arguments]
    return subprocess.run(
        command, check=False, env=nut_environment(folder), capture_output=True, text=True, timeout=WAIT_LIMIT
    )


def quick_timers(final_delay: int = 0, host_sync: int = 600) -> list[str]:
    """The default `host_sync` outlasts any test, so a secondary stops because of FSD and not by a timeout."""
    return ["POLLFREQ 1", "POLLFREQALERT 1", f"FINALDELAY {final_delay}", f"HOSTSYNC {host_sync}"]


class Markers:
    """The file to which each upsmon appends its name, instead of shutting down."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "markers"

    def names(self) -> list[str]:
        return self.path.read_text().split() if self.path.exists() else []

    def wait(self, count: int) -> list[str]:
        wait_for(lambda: len(self.names()) >= count, lambda: f"{count} markers, only {self.names()}")
        return self.names()


class Upsmon(Process):
    """An upsmon whose shutdown command only appends its name to `markers`.

    `settings` are lines of its upsmon.conf. `shutdown` goes in front of the shutdown command.
    """

    def __init__(self, markers: Markers, name: str, settings: Sequence[str], shutdown: str = "") -> None:
        # upsmon names its pid file after its executable, and won't start beside another of the same name.
        unique = f"upsmon-{uuid.uuid4().hex[:8]}"
        folder = markers.path.with_name(f"{name}-{unique}")
        folder.mkdir()
        harmless = [f'SHUTDOWNCMD "{shutdown}echo {name} >> {markers.path}"', f"POWERDOWNFLAG {folder}/killpower"]
        (folder / "upsmon.conf").write_text("\n".join([*settings, *harmless, ""]))
        # upsmon calls `wall`, which would write to every terminal of this machine.
        (folder / "wall").write_text("#!/bin/sh\ncat\n")
        (folder / "wall").chmod(0o755)
        (folder / unique).symlink_to(NUT / "lib/nut/upsmon")
        path = f"{folder}:{NUT}/bin:{os.environ['PATH']}"
        super().__init__(folder / unique, "-p", "-DD", env={**nut_environment(folder), "PATH": path})

    def polls(self) -> list[list[str]]:
        """The flags of each poll so far."""
        return [line.split("[")[-1].rstrip("]").split() for line in self.lines if "parse_status: [" in line]

    def wait_for_polls(self, count: int) -> list[list[str]]:
        """Wait for `count` more polls, and return their flags."""
        start = len(self.polls())
        wait_for(lambda: len(self.polls()) >= start + count, lambda: self.log)
        return self.polls()[start:]

    def wait_for_login(self, ups: str) -> None:
        """Wait for the first poll, which must follow a login to `ups`."""
        wait_for(self.polls, lambda: self.log)
        assert f"Logged into UPS {ups}@" in self.log

    def assert_spared(self) -> None:
        """Assert that it has only ever seen OL, and is still polling."""
        self.wait_for_polls(2)
        assert all("OL" in flags and not {"OB", "FSD", *DANGEROUS} & set(flags) for flags in self.polls())
        assert "power-fail shutdown" not in self.log
