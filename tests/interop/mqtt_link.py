"""The network between the bridge and a real broker, which can be slow, lose a packet, or hide MQTT 5."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable, Iterator

from harness import free_port

CONNECT, PUBLISH, PUBACK = 1, 3, 4
UNSUPPORTED_VERSION = bytes([0x20, 2, 0, 1])
SEGMENT = 1400


def packets(source: socket.socket) -> Iterator[bytes]:
    stream = source.makefile("rb")
    while head := stream.read(2):
        while head[-1] & 0x80 and (more := stream.read(1)):
            head += more
        yield head + stream.read(sum((byte & 0x7F) << (7 * place) for place, byte in enumerate(head[1:])))


class Link:
    """`loses` and `breaks_at` are called for every packet, each until it first returns true."""

    def __init__(self, broker_port: int, version: str = "5", bits_per_second: int | None = None) -> None:
        self.broker_port, self.version, self.bits_per_second = broker_port, version, bits_per_second
        self.loses: Callable[[bytes], bool] | None = None
        self.breaks_at: Callable[[bytes], bool] | None = None
        self.max_packet_size = 1 << 28
        # The packets that the bridge has sent on its latest connection.
        self.sent: list[bytes] = []
        self._sockets: list[socket.socket] = []
        self._listener = socket.create_server(("127.0.0.1", free_port()))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        sockets, self._sockets = self._sockets, []
        hang_up(*sockets)

    def stop(self) -> None:
        hang_up(self._listener)
        self._listener.close()
        self.cut()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                bridge = self._listener.accept()[0]
                broker = socket.create_connection(("127.0.0.1", self.broker_port))
                self._sockets += [bridge, broker]
                self.sent = []
                for way in [(bridge, broker, self.sent), (broker, bridge, [])]:
                    way[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=way, daemon=True).start()

    def _carry(self, source: socket.socket, target: socket.socket, record: list[bytes]) -> None:
        with contextlib.suppress(OSError):
            for packet in packets(source):
                if packet[0] >> 4 == CONNECT and self.version != "5" and b"MQTT\x05" in packet:
                    source.sendall(UNSUPPORTED_VERSION)
                    break
                if len(packet) > self.max_packet_size:
                    break
                if self.breaks_at and self.breaks_at(packet):
                    self.breaks_at = None
                    break
                if self.loses and self.loses(packet):
                    self.loses = None
                    continue
                record.append(packet)
                self._send(packet, target)
        hang_up(source, target)

    def _send(self, packet: bytes, target: socket.socket) -> None:
        if not self.bits_per_second:
            target.sendall(packet)
            return
        for start in range(0, len(packet), SEGMENT):
            segment = packet[start : start + SEGMENT]
            time.sleep(8 * len(segment) / self.bits_per_second)
            target.sendall(segment)


def hang_up(*sockets: socket.socket) -> None:
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)


class RateLimitedLink(Link):
    """Takes 100 messages a second. Past that, it drops those at QoS 0, or closes the connection and says why."""

    LIMIT = 100
    RATE_TOO_HIGH = bytes([0xE0, 2, 0x96, 0])

    def __init__(self, broker_port: int, disconnects: bool) -> None:
        self.disconnects = disconnects
        self._times: list[float] = []
        super().__init__(broker_port)

    def _send(self, packet: bytes, target: socket.socket) -> None:
        if packet[0] & 0xF6 == PUBLISH << 4 and target.getpeername()[1] == self.broker_port:
            self._times = [sent for sent in self._times if sent > time.monotonic() - 1]
            if len(self._times) >= self.LIMIT:
                if self.disconnects:
                    self._sockets[self._sockets.index(target) - 1].sendall(self.RATE_TOO_HIGH)
                return
            self._times.append(time.monotonic())
        super()._send(packet, target)
