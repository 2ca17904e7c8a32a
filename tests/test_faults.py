"""The service on a small plant whose sensors lie, and whose Modbus server is awkward."""

import itertools
import sqlite3

import pytest
from modbus_device import BUSY, ILLEGAL_VALUE, Device, Refused, Silent
from rig import pace, until, warmgrid

SITE = """format = 1
name = "small"
time_zone = "Europe/Berlin"
latitude_deg = 50.1
longitude_deg = 8.7
tariff = { eur_per_kwh = 0.3 }
connections.plant = { protocol = "modbus", host = "127.0.0.1", port = PORT }
[apartment_templates.flat]
tank = { hygiene = "small_potable", max_c = 70 }
[apartment_templates.flat.signals]
connection = "plant"
write = true
tank_upper_c = { unit = 2, register = 5, scale = 0.1 }
tank_lower_c = { unit = 2, register = 6, scale = 0.1 }
supply_c = { unit = 2, register = 7, scale = 0.1 }
[[blocks]]
name = "a"
[[blocks.staircases]]
apartments = [{ template = "flat" }]
heat_pump = { max_heat_kw = 10, max_water_c = 70 }
hot_water_tank = { volume_l = 400, max_c = 70, hygiene = "buffer" }
heating_tank = { volume_l = 500 }
[blocks.staircases.signals]
connection = "plant"
write = true
outdoor_c = { register = 0, scale = 0.1, missing = -32768 }
hot_water_upper_c = { register = 1, scale = 0.1 }
hot_water_lower_c = { register = 2, scale = 0.1 }
heating_upper_c = { register = 3, scale = 0.1 }
heating_lower_c = { register = 4, scale = 0.1 }
set_pump_kw = { register = 20, scale = 0.1 }
set_pump_to_hot_water = { register = 21 }
heartbeat = { register = 22 }
"""
PUMP, HEARTBEAT = 20, 22


class Plant(Device):
    """Its hot-water tank is cold. Each reading that is not `stuck` has a little noise."""

    def __init__(self, stuck=()):
        super().__init__({**dict(enumerate([50, 380, 360, 400, 380, 460, 450, 470])), 20: 0, 21: 0, 22: 0})
        self.stuck, self.noise = (
            dict(stuck),
            {address: itertools.cycle([0, 1, 2, 1, 0, -1, -2]) for address in range(8)},
        )

    def read(self, unit, function, address):
        noise = next(self.noise[address]) if address in self.noise else 0
        return self.stuck.get(address, super().read(unit, function, address) + noise)

    def run(self, rig, speed=600, site=SITE):
        rig.site.write_text(site.replace("PORT", str(self.serve(rig))))
        return rig.service("data", "--twin", *pace(speed))


class BusyTwice(Plant):
    refusals = 0

    def write(self, unit, function, address, words):
        if address == PUMP and not words[0] and self.holding[PUMP] and self.refusals < 2:
            self.refusals += 1
            raise Refused(BUSY)
        super().write(unit, function, address, words)


class DeadUnit(Plant):
    def read(self, unit, function, address):
        if unit == 2:
            raise Silent
        return super().read(unit, function, address)


class Impatient(Plant):
    idle_seconds = 0.15


class Overtaken(Plant):
    """An older write lands just after the first safe value."""

    is_overtaken = False

    def write(self, unit, function, address, words):
        if address == PUMP and not words[0] and self.holding[PUMP] and not self.is_overtaken:
            self.is_overtaken = True
        else:
            super().write(unit, function, address, words)


@pytest.mark.parametrize("kind", [BusyTwice, DeadUnit, Impatient, Overtaken])
def test_a_stop_turns_the_pump_off_on_an_awkward_device(rig, kind):
    plant = kind()
    service = plant.run(rig, speed=30)
    until(lambda: plant.holding[PUMP])
    service.terminate()
    assert (service.wait(), plant.holding[PUMP]) == (0, 0)


def test_a_safe_value_that_is_not_taken_is_named_in_the_exit_status(rig):
    class Stubborn(Plant):
        def write(self, unit, function, address, words):
            if address != PUMP or words[0]:
                super().write(unit, function, address, words)

    plant = Stubborn()
    service = plant.run(rig, speed=30)
    until(lambda: plant.holding[PUMP])
    service.terminate()
    assert service.wait() == 1 and service.said("not confirmed: connection `plant`: set_pump_kw")


def test_a_refused_heartbeat_a_missing_outdoor_sensor_and_a_swap_are_each_named(rig):
    class Refusing(Plant):
        def write(self, unit, function, address, words):
            if address == HEARTBEAT:
                raise Refused(ILLEGAL_VALUE)
            super().write(unit, function, address, words)

    plant = Refusing(stuck={0: -32768})
    plant.holding.update({3: 220, 4: 400})
    api = plant.run(rig).api
    for alarm in (
        '"command_declined": "heartbeat"',
        '"sensor_missing": "outdoor_c"',
        '"sensors_swapped": "heating_tank"',
    ):
        until(lambda alarm=alarm: alarm in api.alarms())


def test_power_on_values_certify_nothing_and_frozen_sensors_hand_the_plant_back(rig):
    plant = Plant(stuck={1: 410, 2: 390, 5: 850, 6: 850})
    api = plant.run(rig).api
    until(lambda: '"sensor_implausible": "tank_upper_c"' in api.alarms())
    until(lambda: '"sensor_frozen": "hot_water_upper_c"' in api.alarms())
    until(lambda: "Handed back" in api.get("events/a1") and not plant.holding[PUMP])
    assert "isinfected" not in api.get("events/a1-01")


def test_a_back_up_of_a_running_process_comes_back_whole_and_a_stop_leaves_one_file(rig):
    service, data, copy = Plant().run(rig), rig.folder / "data", rig.folder / "copy"
    history = until(lambda: (text := service.api.get("history/a1")).count("\n") > 3 and text)
    warmgrid("backup", copy, "--data", data, "--twin")
    assert "stop it first" in warmgrid("restore", copy, "--data", data, "--twin", code=2).stderr
    service.terminate()
    assert service.wait() == 0 and not any(file.stat().st_size for file in data.glob("*-wal"))
    assert "not a back-up" in warmgrid("restore", rig.site, "--data", data, "--twin", code=2).stderr

    assert "back-up of the twin" in warmgrid("restore", copy, "--data", rig.folder / "other", code=2).stderr
    assert not (rig.folder / "other/warmgrid.sqlite").exists()
    warmgrid("restore", copy, "--data", rig.folder / "other", "--twin")
    assert sqlite3.connect(rig.folder / "other/twin.sqlite").execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert rig.service("other", "--twin", *pace(1)).api.get("history/a1").startswith(history)
