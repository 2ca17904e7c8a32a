"""A pymodbus server with the `connected` example's registers: a cold hot-water tank, and a heating tank.

Its arguments are the port, and the words of the heating tank's two sensors.
"""

import sys

from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def words(address, *values):
    return SimData(address, values=list(values), datatype=DataType.REGISTERS)


bits = [SimData(0, values=[False] * 32, datatype=DataType.BITS)]
inputs = [
    words(506, 0xFFCE),
    words(510, 300, 280, *map(int, sys.argv[2:])),
    words(600, 4, 1, 0, 0, 0, 0, 0x4020, 0, 0, 0),
]
device = SimDevice(1, simdata=(bits, list(bits), [words(4000, *[0] * 11)], inputs))
StartTcpServer(device, address=("127.0.0.1", int(sys.argv[1])))
