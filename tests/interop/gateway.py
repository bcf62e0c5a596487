"""A Modbus TCP gateway or a transparent serial server with a quirk, in front of a real slave."""

import contextlib
import socket
import threading
from collections.abc import Callable

from harness import free_port
from mqtt_link import hang_up

Answer = Callable[[bytes], bytes]


class Gateway:
    """`change` gets each request and a function that asks the slave. It returns the reply, or None to close."""

    def __init__(self, slave_url: str) -> None:
        scheme, _, address = slave_url.partition("://")
        self.change: Callable[[bytes, Answer], bytes | None] = lambda request, ask: ask(request)
        self.closes_after_reply = False
        self.closes_after_quiet: float | None = None
        self.connections = 0
        self._slave = socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])))
        self._listener = socket.create_server(("127.0.0.1", free_port()))
        self.url = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def stop(self) -> None:
        hang_up(self._listener, self._slave)
        self._listener.close()

    def _ask(self, request: bytes) -> bytes:
        self._slave.sendall(request)
        return self._slave.recv(1024)

    def _serve(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                with self._listener.accept()[0] as master, contextlib.suppress(OSError):
                    self.connections += 1
                    self._converse(master)

    def _converse(self, master: socket.socket) -> None:
        master.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        master.settimeout(self.closes_after_quiet)
        while (request := master.recv(1024)) and (reply := self.change(request, self._ask)) is not None:
            master.sendall(reply)
            if self.closes_after_reply:
                return
