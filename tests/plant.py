"""A pymodbus server with the `connected` example's registers: a cold hot-water tank, and a heating tank.

Its arguments are where it listens (a port, `rtu:PORT` or a serial device), and the heating sensors' two words.
"""

import sys

from pymodbus import FramerType
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def words(address, *values):
    return SimData(address, values=list(values), datatype=DataType.REGISTERS)


bits = [SimData(0, values=[False] * 32, datatype=DataType.BITS)]
inputs = [
    words(506, 0xFFCE),
    words(510, 300, 280, *map(int, sys.argv[2:])),
    words(600, 4, 1, 0, 0, 0, 0, 0x4020, 0, 0, 0),
]
device = SimDevice(1, simdata=(bits, list(bits), [words(4000, *[0] * 11, 40)], inputs))
framing, _, where = sys.argv[1].rpartition(":")
if where.isdigit():
    StartTcpServer(device, address=("127.0.0.1", int(where)), framer=FramerType.RTU if framing else FramerType.SOCKET)
else:
    StartSerialServer(device, port=where, baudrate=19200, trace_connect=lambda _: print("serving", flush=True))
