"""Runs an image from buildah's store much as an engine would, but on the host's network. Needs root."""

import json
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harness import Process, wait_for

# Mounts each pair of arguments before `--` read-only, and then becomes the rest.
MOUNT = 'while [ "$1" != -- ]; do mount --bind -o ro "$1" "$2" || exit; shift 2; done; shift; exec "$@"'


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

    def write(self, path: str, text: str) -> None:
        file = self.root / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)

    def run(self, *command: object, volume: Path) -> str:
        """Run a command that may change the files, with `volume` at /mnt."""
        return output("buildah", "run", "--volume", f"{volume}:/mnt:ro", self._container, "--", *command)

    def stop(self) -> None:
        output("buildah", "rm", self._container)


class Container(Process):
    """The image's command as process 1, as the image's user, on a read-only root."""

    def __init__(
        self,
        image: Image,
        variables: Mapping[str, object] | None = None,
        command: Sequence[str] | None = None,
        volumes: Mapping[str, Path] | None = None,
        user: str | None = None,
        has_tmp: bool = False,
    ) -> None:
        self.image = image
        self._environment = {**image.variables, **{name: str(value) for name, value in (variables or {}).items()}}
        uid, gid = (user or image.config["User"] or "0:0").split(":")
        self._user = ["--setuid", uid, "--setgid", gid]
        mounts = [image.root, image.root]
        for inside, outside in (volumes or {}).items():
            mounts += [outside, image.root / inside.lstrip("/")]
            mounts[-1].mkdir(parents=True, exist_ok=True)
        (image.root / "proc").mkdir(exist_ok=True)
        (image.root / "dev").mkdir(exist_ok=True)
        (image.root / "dev/null").touch()
        mounts += [Path("/dev/null"), image.root / "dev/null"]
        script = MOUNT.replace("exec", 'mount -t tmpfs tmpfs "$0/tmp" && exec') if has_tmp else MOUNT
        super().__init__(
            *("env", "-i", *(f"{name}={value}" for name, value in self._environment.items())),
            *("unshare", "--mount", "sh", "-c", script, image.root, *mounts, "--", "setpriv", "--no-new-privs"),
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

    def check_health(self) -> subprocess.CompletedProcess[str]:
        _, *check = self.image.config["Healthcheck"]["Test"]
        enter = ["nsenter", "--target", str(self.pid), "--pid", "--mount", "--root", *self._user]
        return subprocess.run([*enter, *check], env=self._environment, check=False, capture_output=True, text=True)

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
