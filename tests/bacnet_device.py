"""A bacpypes3 controller on the loopback port that is given. It prints its command's priorities when they change.

Lines on standard input: `fault` flags the hot-water sensor, `override` has an operator write at priority 8, and
`out of service` takes the command off its hardware.
"""

import asyncio
import json
import sys

from bacpypes3.app import Application
from bacpypes3.argparse import SimpleArgumentParser
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObject, AnalogValueObjectCmd
from bacpypes3.local.binary import BinaryInputObject
from bacpypes3.primitivedata import Real


async def main():
    application = Application.from_args(SimpleArgumentParser().parse_args([f"--address=127.0.0.1/32:{sys.argv[1]}"]))
    sensors = [
        (2.5, "degreesCelsius"),
        (38.0, "degreesCelsius"),
        (40.0, "degreesCelsius"),
        (104.0, "degreesFahrenheit"),
    ]
    inputs = [
        AnalogInputObject(
            objectIdentifier=("analogInput", number), objectName=f"sensor {number}", presentValue=value, units=unit
        )
        for number, (value, unit) in enumerate(sensors, 1)
    ]
    fault = BinaryInputObject(objectIdentifier=("binaryInput", 1), objectName="fault", presentValue="inactive")
    power = AnalogValueObjectCmd(
        objectIdentifier=("analogValue", 1),
        objectName="heat",
        presentValue=3.0,
        relinquishDefault=3.0,
        units="kilowatts",
    )
    plain = AnalogValueObject(
        objectIdentifier=("analogValue", 2), objectName="set-point", presentValue=40.0, units="degreesCelsius"
    )
    for each in [*inputs, fault, power, plain]:
        application.add_object(each)
    orders = asyncio.Queue()
    asyncio.get_running_loop().add_reader(sys.stdin, lambda: orders.put_nowait(sys.stdin.readline().strip()))
    shown = None
    while True:
        await asyncio.sleep(0.02)
        order = None if orders.empty() else orders.get_nowait()
        if order == "fault":
            inputs[1].outOfService = True
        elif order == "out of service":
            power.outOfService = True
        elif order == "override":
            await power.write_property("presentValue", Real(1.0), priority=8)
        filled = {number: slot.real for number, slot in enumerate(power.priorityArray, 1) if slot.real is not None}
        if filled != shown:
            print(json.dumps(shown := filled), flush=True)


asyncio.run(main())
