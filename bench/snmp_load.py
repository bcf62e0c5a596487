"""Sends bulk requests to an SNMP agent on loopback: snmp_load.py PORT COMMUNITY PER_SECOND.

A rate of 0 is as fast as it can, with every other request cut short. Each second it prints the requests and replies so far.
"""

import contextlib
import itertools
import socket
import sys
import time


def tagged(tag: int, *parts: bytes) -> bytes:
    content = b"".join(parts)
    return bytes([tag, len(content)]) + content


def bulk_request(community: str) -> bytes:
    """For the first 50 objects of the UPS-MIB."""
    ups_mib = tagged(0x30, tagged(0x06, bytes([43, 6, 1, 2, 1, 33])), tagged(0x05))
    numbers = (tagged(0x02, bytes([number])) for number in (1, 0, 50))
    return tagged(
        0x30, tagged(0x02, b"\1"), tagged(0x04, community.encode()), tagged(0xA5, *numbers, tagged(0x30, ups_mib))
    )


def main(port: int, community: str, rate: int) -> None:
    request, replies = bulk_request(community), 0
    channel = socket.socket(type=socket.SOCK_DGRAM)
    channel.connect(("127.0.0.1", port))
    channel.setblocking(False)
    start = reported = time.monotonic()
    for sent in itertools.count():
        if rate:
            time.sleep(max(0.0, start + sent / rate - time.monotonic()))
        with contextlib.suppress(OSError):
            channel.send(request[: sent % len(request)] if not rate and sent % 2 else request)
            while channel.recv(2000):
                replies += 1
        if time.monotonic() >= reported + 1:
            reported = time.monotonic()
            print(sent, replies, reported - start, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
