"""Runs the measurements, and prints them as Markdown beside their targets. Exits 1 if one is missed."""

import argparse
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import kills
import large_mapping
import latency
import messages
import scan
import server_room
import size
import snmp
import wire
from harness import FAMILIES, ROOT

missed: list[str] = []


def judged(value: float, target: float | None, unit: str, digits: int = 0) -> str:
    """Format `value` beside the target that it should not exceed."""
    if target is None:
        return f"{value:.{digits}f} {unit}"
    text = f"{value:.{digits}f} {unit} ({target:g})"
    if value > target:
        missed.append(text)
    return text if value <= target else f"**{text}: missed**"


def table(heading: str, *rows: tuple[str, ...]) -> None:
    print(f"\n| {heading} |\n{'|---' * (heading.count('|') + 1)}|")
    print(*(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def latency_row(case: latency.Case, result: latency.Result) -> tuple[str, ...]:
    transcript, (name, *addresses) = result.transcript, case.measurements
    pauses = [transcript.pauses(name, address) for address in addresses]
    usual = max(map(statistics.mean, pauses))
    return (
        case.title,
        judged(result.median * 1000, case.median_target and case.median_target * 1000, "ms"),
        judged(result.p95 * 1000, case.target * 1000, "ms"),
        judged(result.status_p95 * 1000, case.status_target * 1000, "ms"),
        judged(100 * transcript.busy_share(case.baud), case.busy_target and case.busy_target * 100, "%"),
        judged(usual, 1.1, "s", 2) if case.bridge_flags else f"{usual:.1f} s",
        judged(max(map(max, pauses)), 10, "s", 1),
        f"{transcript.longest_pause_of_any():.0f} s",
        judged(result.mebibytes, 16 if case.nut_clients else 9, "MiB", 1),
    )


def report_latency(changes: int) -> None:
    # The cases mostly wait for their wires, so they run side by side.
    with ThreadPoolExecutor(2 * len(latency.CASES)) as pool:

        def in_background(work: Callable[[], None]) -> Callable[[], None]:
            return pool.submit(work).result

        results = list(pool.map(lambda case: latency.measure(case, changes, in_background), latency.CASES))
    table(
        "Case | Median | p95 | `status`, p95 | Line busy | Measurements, on average | At the longest | Any register, at the longest | Memory",
        *map(latency_row, latency.CASES, results),
    )

    reads = wire.merged(results[0].transcript.frequent(2.0))
    peer = latency.measure_modpoll(reads, changes)
    registers = ", ".join(f"{read.table} {read.start}-{read.start + read.length - 1}" for read in reads)
    print(
        f"\nmodpoll on the first case's registers ({registers}): median {peer.median * 1000:.0f} ms, p95 {peer.p95 * 1000:.0f} ms, {peer.mebibytes:.0f} MiB."
    )
    print(f"Our p95 as a share of that: {judged(100 * results[0].p95 / peer.p95, 50, '%')}.")
    for case, result in zip(latency.CASES, results, strict=True):
        if case.rest_bytes:
            needed, shortest = case.rest_bytes * 10_000 / case.baud, min(result.transcript.rests) * 1000
            print(
                f"{case.title}: the shortest rest after a reply was {shortest:.1f} ms; the family needs {needed:.1f}."
            )
            missed.extend(["the rest"] * (shortest < needed))


def report_silence(_changes: int) -> None:
    offline, online = latency.measure_silence(6)
    table(
        "A silent HT33 | Longest of 6",
        ("`offline`", judged(offline, 2, "s", 2)),
        ("`online` after its return", judged(online, 6, "s", 2)),
    )


def scan_row(family: str) -> tuple[str, ...]:
    over_tcp = scan.seconds(family, "--listen", "tcp://127.0.0.1:0")
    return family, judged(scan.seconds(family), 5, "s", 1), judged(over_tcp, 3, "s", 1)


def report_scan(_changes: int) -> None:
    table("A scan finds | On a serial line | Over Modbus TCP", *map(scan_row, FAMILIES))


def report_size(_changes: int) -> None:
    with ThreadPoolExecutor() as pool:
        few = [pool.submit(size.of_many, count) for count in (1, 10)] + [
            pool.submit(size.of_a_full_frame, page) for page in (False, True)
        ]
    one, ten, frame, page = (future.result() for future in few)
    hundred = size.of_many(100)
    table(
        "Case | Peak resident memory | Share of a core",
        ("One HT33", judged(one.mebibytes, 9, "MiB", 1), judged(100 * one.core_share, 1, "%", 2)),
        ("INVT, 30 modules", judged(frame.mebibytes, 9, "MiB", 1), judged(100 * frame.core_share, 1, "%", 2)),
        ("The same, with the page open", judged(page.mebibytes, 12, "MiB", 1), f"{100 * page.core_share:.2f} %"),
        ("10 HT33s", f"{ten.mebibytes:.1f} MiB", f"{100 * ten.core_share:.2f} %"),
        ("100 HT33s", judged(hundred.mebibytes, 64, "MiB", 1), f"{100 * hundred.core_share:.2f} %"),
    )
    print(
        f"\nEach further UPS took {1024 * (ten.mebibytes - one.mebibytes) / 9:.0f} KiB up to 10, and {1024 * (hundred.mebibytes - ten.mebibytes) / 90:.0f} KiB up to 100."
    )


def report_points(_changes: int) -> None:
    few, many = (100 * large_mapping.core_share(count) for count in (600, 6000))
    table(
        "Points, all changing in each reply | Share of a core",
        ("600", f"{few:.2f} %"),
        # Ten times the points, with a margin for the noise of a small figure.
        ("6,000", judged(many, round(15 * few, 1), "%", 2)),
    )


def p95_milliseconds(delays: list[float]) -> float:
    return 1000 * statistics.quantiles(delays, n=20)[-1]


def servers_row(title: str, result: server_room.Result, verdict_target: float | None) -> tuple[str, ...]:
    return (
        title,
        f"{1000 * statistics.median(result.verdict_delays):.0f} ms",
        judged(p95_milliseconds(result.verdict_delays), verdict_target, "ms"),
        judged(p95_milliseconds(result.nut_delays), 100, "ms"),
        f"{100 * result.quiet_core_share:.1f} %",
        f"{100 * result.outage_core_share:.1f} %",
        judged(result.mebibytes, 64, "MiB", 1),
    )


def report_servers(_changes: int) -> None:
    without, with_servers = server_room.measure(has_servers=False), server_room.measure(has_servers=True)
    # A delay depends on where in the polling cycle the battery runs low, so two runs of one case also differ a little.
    target = round(1.1 * p95_milliseconds(without.verdict_delays) + 50)
    table(
        "100 UPSs, 500 NUT clients | Low battery to verdict, median | p95 | Verdict to NUT, p95 | Share of a core, on mains | In the outage | Peak resident memory",
        servers_row("No servers, until `LB`", without, None),
        servers_row("500 servers, until `FSD`", with_servers, target),
    )


def messages_row(target: str, delays: list[float]) -> tuple[str, ...]:
    return target, f"{1000 * statistics.median(delays):.0f} ms", judged(1000 * max(delays), 1000, "ms")


def report_messages(_changes: int) -> None:
    delays = messages.measure_delays()
    table(
        f"From a critical event to its arrival, while another target hangs | Median | Longest of {messages.EVENTS}",
        *map(messages_row, delays, delays.values()),
    )
    memory = messages.measure_mebibytes()
    print(f"\nPeak resident memory of one HT33 with an ntfy and a mail target, once both have sent: {memory:.1f} MiB.")


def load_row(title: str, load: snmp.Load, target: float | None) -> tuple[str, ...]:
    return (
        title,
        f"{load.requests_per_second:,.0f}",
        f"{load.replies_per_second:,.0f}",
        f"{1000 * statistics.median(load.delays):.0f} ms",
        judged(p95_milliseconds(load.delays), target, "ms"),
        f"{100 * load.core_share:.0f} %",
    )


def report_snmp(changes: int) -> None:
    table(
        f"A bulk walk of one HT33 | Median | Longest of {snmp.WALKS}",
        *(
            (version, f"{1000 * statistics.median(times):.0f} ms", judged(1000 * max(times), 50, "ms"))
            for version, times in snmp.measure_walks().items()
        ),
    )
    loads = {"No requests": None, "1,000 a second": 1000, "A flood, half of it malformed": 0}
    table(
        "SNMP load | Requests a second | Replies a second | Outage, median | p95 | Share of a core",
        *(
            load_row(title, snmp.measure_load(rate, changes), 1000 * latency.FIRST.target)
            for title, rate in loads.items()
        ),
    )
    memory = judged(messages.measure_mebibytes(with_snmp=True), 10, "MiB", 1)
    print(f"\nPeak resident memory of one HT33 with the store, messages and SNMP, once all have sent: {memory}.")


def run_test(name: str, test: str, variables: dict[str, str]) -> str | None:
    """Run a long version of a fake-clock test, and return what it prints after `name`."""
    command = f"cargo test --locked --lib {test} -- --nocapture"
    environment = {**os.environ, **variables}
    ended = subprocess.run(command.split(), check=False, cwd=ROOT, env=environment, capture_output=True, text=True)
    result = next((line.partition(f"{name}: ")[2] for line in ended.stdout.splitlines() if f"{name}: " in line), None)
    if ended.returncode != 0 or not result:
        print(ended.stdout + ended.stderr)
        missed.append(f"the {name}")
    return result


def run_seeded(name: str, test: str, title: str, variables: dict[str, str]) -> None:
    print(f"\n{title}: {run_test(name, test, variables)}.")


def store_row(count: int) -> tuple[str, ...]:
    variables = {"STORE_UPSS": str(count), "STORE_HOURS": "24", "STORE_DAYS": "1840"}
    written = float(run_test("quiet day", "store::tests::size::a_quiet_day", variables) or "inf")
    size, plot = map(float, (run_test("five years", "store::tests::size::five_years", variables) or "inf inf").split())
    return str(count), judged(written, 20 * count, "MB", 1), judged(size, 50 * count, "MB"), judged(plot, 200, "ms")


def report_store(_changes: int) -> None:
    table("UPSs | Written on a quiet day | Size after five years | Reading a year's plot", *map(store_row, (1, 100)))
    result = kills.measure(200)
    print(
        f"\n200 kills with {result.events} events: {judged(result.damaged, 0, 'damaged files')}, {len(result.lost)} events lost, "
        f"the oldest of them {judged(max(result.lost, default=0), 1, 's', 2)} old."
    )


def report_soak(_changes: int) -> None:
    run_seeded("soak", "bus::tests::soak", "Seeded faults", {"SOAK_TRANSACTIONS": "1000000"})


def report_stories(_changes: int) -> None:
    run_seeded("stories", "stories::servers_stop", "Shutdown stories", {"STORIES": "20000"})
    run_seeded("room stories", "room::rooms_stop", "Room stories", {"ROOM_STORIES": "2000"})
    run_seeded("message stories", "notify::tests::stories", "Message stories", {"MESSAGE_STORIES": "5000"})


PARTS = {
    "latency": report_latency,
    "silence": report_silence,
    "scan": report_scan,
    "size": report_size,
    "points": report_points,
    "servers": report_servers,
    "messages": report_messages,
    "snmp": report_snmp,
    "store": report_store,
    "soak": report_soak,
    "stories": report_stories,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--changes", type=int, default=100, help="changes of the mains in each case")
    parser.add_argument("--only", default=",".join(PARTS), help="some of %(default)s")
    args = parser.parse_args()
    if unknown := set(args.only.split(",")) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print("Targets are in brackets.")
    for name in args.only.split(","):
        PARTS[name](args.changes)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
