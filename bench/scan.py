"""Measures how long `upsbridge scan` takes to find a family at its default settings."""

import subprocess
import time

from harness import BINARY
from stand import Stand


def seconds(family: str, *simulator_flags: str) -> float:
    """From the program's start to its end."""
    with Stand() as stand:
        ups, start = stand.simulate(family, *simulator_flags), time.monotonic()
        scan = subprocess.run([BINARY, "scan", "--device", ups.device], check=True, capture_output=True, text=True)
        if f"mapping: {family}" not in scan.stdout:
            raise RuntimeError(f"the scan of {family} printed {scan.stdout}")
        return time.monotonic() - start
