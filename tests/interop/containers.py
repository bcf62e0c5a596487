"""Runs an image from buildah's store much as an engine would, but on the host's network. Needs root."""

import json
import os
import signal
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harness import Process, wait_for

# Mounts each `ro` or `rw`, source and target before `--`, and then becomes the rest.
MOUNT = 'while [ "$1" != -- ]; do mount --bind -o "$1" "$2" "$3" || exit; shift 3; done; shift; exec "$@"'


def output(*command: object, **options: Any) -> str:
    """Run a program that must succeed."""
    done = subprocess.run([str(word) for word in command], check=False, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return str(done.stdout).strip()


class Image:
    """A copy of an image's files, which a test may add to."""

    def __init__(self, name: str) -> None:
        self.config = json.loads(output("buildah", "inspect", "--type", "image", name))["Docker"]["config"]
        self.variables = dict(pair.split("=", 1) for pair in self.config["Env"])
        self._container = output("buildah", "from", "--pull-never", name)
        self.root = Path(output("buildah", "mount", self._container))
        # Each VOLUME becomes a named volume, which starts as a copy of the image's folder and outlasts a container.
        self._volumes = tempfile.TemporaryDirectory(prefix="upsbridge-volumes-")
        self.volumes: dict[str, Path] = {}
        for inside in self.config.get("Volumes") or {}:
            self.volumes[inside] = Path(self._volumes.name, str(len(self.volumes)))
            output("cp", "--archive", self.root / inside.lstrip("/"), self.volumes[inside])

    def write(self, path: str, text: str) -> None:
        file = self.root / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)

    def run(self, *command: object, volume: Path) -> str:
        """Run a command that may change the files, with `volume` at /mnt."""
        return output("buildah", "run", "--volume", f"{volume}:/mnt:ro", self._container, "--", *command)

    def stop(self) -> None:
        output("buildah", "rm", self._container)
        self._volumes.cleanup()


class Container(Process):
    """The image's command as process 1, as the image's user, on a read-only root.

    Only the image's own volumes and `writable` can be written to. It inherits no variable, so the STATE_DIRECTORY that
    `Process` sets can't stand in for a missing one.
    """

    def __init__(
        self,
        image: Image,
        variables: Mapping[str, object] | None = None,
        command: Sequence[str] | None = None,
        volumes: Mapping[str, Path] | None = None,
        user: str | None = None,
        has_tmp: bool = False,
        writable: Mapping[str, Path] | None = None,
        may_bind_low_ports: bool = False,
    ) -> None:
        self.image = image
        self._environment = {**image.variables, **{name: str(value) for name, value in (variables or {}).items()}}
        uid, gid = (user or image.config["User"] or "0:0").split(":")
        self._user = ["--setuid", uid, "--setgid", gid]
        mounts = ["ro", image.root, image.root]
        for access, folders in (("ro", volumes or {}), ("rw", {**image.volumes, **(writable or {})})):
            for inside, outside in folders.items():
                (target := image.root / inside.lstrip("/")).mkdir(parents=True, exist_ok=True)
                mounts += [access, outside, target]
        (image.root / "proc").mkdir(exist_ok=True)
        (image.root / "dev").mkdir(exist_ok=True)
        for device in ("dev/null", "dev/random", "dev/urandom"):
            (image.root / device).touch()
            mounts += ["ro", Path("/", device), image.root / device]
        script = MOUNT.replace("exec", 'mount -t tmpfs tmpfs "$0/tmp" && exec') if has_tmp else MOUNT
        # An engine passes the capabilities of `cap_add` on to a program whose file asks for them.
        rights = "--bounding-set=-all,+net_bind_service,+sys_admin,+sys_chroot,+setuid,+setgid"
        super().__init__(
            *("env", "-i", *(f"{name}={value}" for name, value in self._environment.items())),
            *("unshare", "--mount", "sh", "-c", script, image.root, *mounts, "--"),
            *("setpriv", rights if may_bind_low_ports else "--no-new-privs"),
            *("unshare", "--pid", "--kill-child", "--mount-proc", "--root", image.root, *self._user),
            *(image.config.get("Entrypoint") or []),
            *(command or image.config["Cmd"]),
        )

    def _children(self) -> list[str]:
        return subprocess.run(
            ["pgrep", "--parent", str(self.popen.pid)], check=False, capture_output=True, text=True
        ).stdout.split()

    @property
    def pid(self) -> int:
        """Process 1, as the host knows it."""
        return int(wait_for(self._children, lambda: self.log)[0])

    def execute(self, *command: str, env: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
        """As `docker exec` does. `env` replaces the container's variables."""
        enter = ["nsenter", "--target", str(self.pid), "--pid", "--mount", "--root", *self._user]
        variables = self._environment if env is None else env
        return subprocess.run([*enter, *command], env=variables, check=False, capture_output=True, text=True)

    def check_health(self) -> subprocess.CompletedProcess[str]:
        _, *check = self.image.config["Healthcheck"]["Test"]
        return self.execute(*check)

    def history(self, event_type: str, env: Mapping[str, str] | None = None) -> list[dict[str, str]]:
        """The lines of one type in `upsbridge history`."""
        done = self.execute("upsbridge", "history", "--json", env=env)
        assert done.returncode == 0, done.stderr
        return [line for line in json.loads(done.stdout) if line["event_type"] == event_type]

    def stop(self) -> int:
        if self.popen.poll() is None:
            for child in self._children():
                os.kill(int(child), signal.SIGTERM)
        try:
            self.popen.wait(10)
        except subprocess.TimeoutExpired:
            for child in self._children():
                os.kill(int(child), signal.SIGKILL)
        return super().stop()


def check_that_an_outage_outlasts_a_restart(
    start: Callable[[], Container], ups: Process, folder: Path, owner: int, env: Mapping[str, str] | None = None
) -> Container:
    """Return the second bridge. `folder` is its state folder on the host, and `env` is for the commands that read."""

    def started() -> Container:
        bridge = start()
        bridge.wait_line("keeping the history in")
        bridge.wait_line("online: ")
        return bridge

    def status(bridge: Container) -> str:
        return bridge.execute("upsbridge", "status", env=env).stdout

    first = started()
    ups.tell("outage")
    wait_for(lambda: first.history("status_changed", env), lambda: first.log)
    ups.tell("normal")
    # An outage that has yet to end "had lasted" so long.
    outages = wait_for(
        lambda: [line for line in first.history("outage", env) if "had lasted" not in line["text"]], lambda: first.log
    )
    assert first.stop() == 0

    second = started()
    wait_for(lambda: len(second.history("bridge_started", env)) == 2, lambda: second.log)
    assert second.history("outage", env) == outages
    assert len(second.history("bridge_stopped", env)) == 1
    wait_for(lambda: "lasted" in status(second), lambda: status(second))

    files = {file.name: (file.stat().st_uid, file.stat().st_mode & 0o777) for file in folder.glob("upsbridge*")}
    assert files == {f"upsbridge.{end}": (owner, 0o600) for end in ("db", "db-shm", "db-wal", "lock")}
    for complaint in ("can't be saved", "boot_id", "may be lost"):
        assert complaint not in first.log + second.log
    return second


def check_that_sqlite_is_trimmed(image: Image) -> None:
    """The flags in .cargo/config.toml must have reached the build."""
    binary = (image.root / "usr/bin/upsbridge").read_bytes()
    assert (b"SQLite format 3" in binary, b"fts5" in binary) == (True, False)
