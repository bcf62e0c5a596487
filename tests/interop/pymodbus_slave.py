"""A pymodbus slave that holds the registers of tests/data/scenes/east-3phase.yaml.

Run as: pymodbus_slave.py rtu|ascii SERIAL_PORT, or pymodbus_slave.py tcp PORT.
It takes a scene's name on each line of its input, and prints each write that it receives.
"""

import asyncio
import json
import sys
from typing import Any

import yaml
from harness import ROOT, Process, wait_for
from pymodbus import FramerType
from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

EAST = yaml.safe_load((ROOT / "tests/data/scenes/east-3phase.yaml").read_text())
READ_DISCRETE, READ_INPUT = 2, 4
# The document's table sizes: pymodbus refuses a read past them.
DISCRETE_INPUTS, INPUT_REGISTERS, WRITE_REGISTERS = 176, 94, 40


class Slave(Process):
    def __init__(self, mode: str, port: object) -> None:
        super().__init__(sys.executable, "-u", __file__, mode, port)
        self.wait_line("ready")

    @property
    def writes(self) -> list[Any]:
        """The writes received so far, each as [function, address, values]."""
        return [json.loads(line.removeprefix("write ")) for line in self.lines if line.startswith("write ")]

    def wait_writes(self, count: int) -> list[Any]:
        wait_for(lambda: len(self.writes) >= count, lambda: f"{count} writes in:\n{self.log}")
        return self.writes


def table(scene: str, name: str, size: int) -> list[int]:
    values = EAST["registers"][name] | EAST["scenes"][scene].get("registers", {}).get(name, {})
    return [values.get(address, 0) for address in range(size)]


def print_write(is_sending: bool, pdu: ModbusPDU) -> ModbusPDU:
    if not is_sending and pdu.function_code > READ_INPUT:
        print("write", json.dumps([pdu.function_code, pdu.address, pdu.registers or pdu.bits]))
    return pdu


async def serve(mode: str, port: str) -> None:
    def bits(count: int) -> list[SimData]:
        return [SimData(0, values=[False] * count, datatype=DataType.BITS)]

    def words(count: int) -> list[SimData]:
        return [SimData(0, values=[0] * count, datatype=DataType.REGISTERS)]

    device = SimDevice(1, (bits(16), bits(DISCRETE_INPUTS), words(WRITE_REGISTERS), words(INPUT_REGISTERS)))
    server = (
        ModbusTcpServer(device, address=("127.0.0.1", int(port)), trace_pdu=print_write)
        if mode == "tcp"
        else ModbusSerialServer(device, framer=FramerType(mode), port=port, baudrate=2400, trace_pdu=print_write)
    )

    async def enter(scene: str) -> None:
        flags = [bool(value) for value in table(scene, "discrete", DISCRETE_INPUTS)]
        await server.async_setValues(1, READ_DISCRETE, 0, flags)
        await server.async_setValues(1, READ_INPUT, 0, table(scene, "input", INPUT_REGISTERS))

    await enter("normal")
    await server.serve_forever(background=True)
    print("ready")
    while scene := (await asyncio.to_thread(sys.stdin.readline)).strip():
        await enter(scene)


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
