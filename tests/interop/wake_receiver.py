"""Catches Wake-on-LAN packets on loopback."""

import contextlib
import socket

from harness import wait_for


class WakeReceiver:
    """Stands in for the network cards of a test's servers."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._servers_by_packet: dict[bytes, str] = {}
        self._woken: list[str] = []

    def settings(self, server: str) -> dict[str, str]:
        """The `wake` setting for `server`, with a MAC address of its own."""
        mac = bytes([0x02, 0x1A, 0x2B, 0x3C, 0x4D, len(self._servers_by_packet)])
        self._servers_by_packet[b"\xff" * 6 + mac * 16] = server
        return {"mac": mac.hex(":"), "address": f"127.0.0.1:{self._socket.getsockname()[1]}", "after": "2s"}

    def woken(self) -> list[str]:
        """The server of each packet so far, in order. All 102 bytes of a packet must be right."""
        with contextlib.suppress(BlockingIOError):
            while True:
                packet = self._socket.recv(2048)
                assert packet in self._servers_by_packet, f"this wakes no server: {packet.hex()}"
                self._woken.append(self._servers_by_packet[packet])
        return self._woken[:]

    def wait(self, server: str, count: int = 1) -> None:
        """Wait until `server` has had `count` packets in all."""
        wait_for(lambda: self.woken().count(server) >= count, lambda: f"{count} for {server}, only {self.woken()}")

    def stop(self) -> None:
        self._socket.close()
