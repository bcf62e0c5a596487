"""The equipment between the bridge and a slave: a cable, and a serial server."""

from pathlib import Path

from harness import Process, free_port, wait_for


class Cable(Process):
    """Two joined ptys. The bridge takes `near`, and the slave `far`."""

    def __init__(self, folder: Path) -> None:
        self.near, self.far = folder / "near", folder / "far"
        super().__init__("socat", "-d", "-d", *(f"pty,raw,echo=0,link={end}" for end in (self.near, self.far)))
        self.wait_line("starting data transfer loop")


class Ser2net(Process):
    def __init__(self, folder: Path, serial_port: Path, port: int | None = None) -> None:
        self.port = port or free_port()
        self.url = f"raw://127.0.0.1:{self.port}"
        config = folder / "ser2net.yaml"
        config.write_text(
            "connection: &ups\n"
            f"  accepter: tcp,127.0.0.1,{self.port}\n"
            f"  connector: serialdev,{serial_port},2400n81,local\n"
            "  options: {kickolduser: true}\n"
        )
        # -u: no lock file, which tests that run side by side would share.
        super().__init__("ser2net", "-d", "-u", "-c", config)
        # A trial connection would take the serial port, so ask the kernel instead.
        listening = f":{self.port:04X} 00000000:0000 0A"
        wait_for(lambda: listening in Path("/proc/net/tcp").read_text(), lambda: f"ser2net:\n{self.log}")
