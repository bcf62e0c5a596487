"""The requests that the simulator received, and how long they occupied the line."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

TURNAROUND = 0.010
HEARD = re.compile(r"heard read (\d+) from (?:(\w+) )?(\d+)(?: of module (\d+))?")


class Read(NamedTuple):
    table: str
    start: int
    length: int
    module: int

    @property
    def reply_bytes(self) -> int:
        return 5 + (-(-self.length // 8) if self.table in ("coil", "discrete") else 2 * self.length)


class Transcript:
    """The lines of `upsbridge simulate --log trace`."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.reads: list[tuple[float, Read]] = []
        self.rests: list[float] = []
        answered = None
        for line in (line for line in lines if " TRACE " in line):
            time = datetime.fromisoformat(line.split()[0]).timestamp()
            if match := HEARD.search(line):
                length, table, start, module = match.groups()
                self.reads.append((time, Read(table or "window", int(start), int(length), int(module or 0))))
                self.rests += [time - answered] if answered else []
            else:
                answered = time

    def frequent(self, period: float) -> list[Read]:
        """The reads that came at least once in `period`, on average."""
        duration = self.reads[-1][0] - self.reads[0][0]
        return [read for read, count in Counter(read for _, read in self.reads).items() if duration / count <= period]

    def busy_share(self, baud: int) -> float:
        """The share of time taken by requests, turnarounds, replies and inter-frame delays."""
        busy = sum(((8 + read.reply_bytes) * 10 + 3.5 * 11) / baud + TURNAROUND for _, read in self.reads)
        return busy / (self.reads[-1][0] - self.reads[0][0])

    def pauses(self, table: str, address: int) -> list[float]:
        """The times between reads of a register, and from its last read to the end."""
        times = [time for time, read in self.reads if read.table == table and 0 <= address - read.start < read.length]
        return [later - earlier for earlier, later in pairwise([*times, self.reads[-1][0]])]

    def longest_pause_of_any(self) -> float:
        """The longest pause of any register. On a UPS with modules, that is a module's register."""
        last: dict[tuple[str, int, int], float] = {}
        longest = 0.0
        for time, read in self.reads:
            for address in range(read.start, read.start + read.length):
                register = (read.table, read.module, address)
                longest, last[register] = max(longest, time - last.get(register, self.reads[0][0])), time
        return longest


def merged(reads: list[Read]) -> list[Read]:
    """Merge reads wherever reading across the gap costs less than a separate request."""
    result: list[Read] = []
    for read in sorted(reads):
        last = result[-1] if result else None
        if last and last.table == read.table and read.start - (last.start + last.length) <= 13:
            result[-1] = last._replace(length=max(last.length, read.start + read.length - last.start))
        else:
            result.append(read)
    return result
