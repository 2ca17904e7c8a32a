"""Stand-ins for the heat pumps that have a profile, each written from its maker's facts, with its quirks.

None is a copy of a profile. All run the same small plant, on the clock of the service that is under test.
"""

import struct
import time

from modbus_device import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ILLEGAL_VALUE, Device, Refused, signed

PUMP_KW, COP, OUTDOOR_C = 7.0, 3.5, -1.0
MIDNIGHT_MINUTE = 1100
KWH_PER_K = {"water": 0.58, "heating": 0.93}
DEMAND_KW = {"water": 0.9, "heating": 2.5}
OWN_C = {"water": 50.0, "heating": 41.0}


class Plant:
    """Two tanks under an on/off pump that serves hot water first. `told` is what the device makes of its commands."""

    def __init__(self, speed, told):
        self.speed, self.told, self.began, self.minute = speed, told, time.monotonic(), 0
        self.tank_c, self.calling, self.serving = dict(OWN_C), dict.fromkeys(OWN_C, False), None
        self.heat_kwh, self.coldest_c, self.steered_minutes = dict.fromkeys(OWN_C, 0.0), dict(OWN_C), 0

    def catch_up(self):
        while self.minute < (time.monotonic() - self.began) * self.speed / 60 - 1:
            self.minute += 1
            told = self.told()
            self.steered_minutes += bool(told)
            for tank, own_c in OWN_C.items():
                stop_c = told.get(tank, own_c + 5 * (told.get("sg_ready", 2) > 2))
                self.calling[tank] = self.tank_c[tank] < stop_c - (0 if self.calling[tank] else 4)
            self.serving = next((tank for tank in OWN_C if self.calling[tank] and told.get("sg_ready") != 1), None)
            for tank in OWN_C:
                self.heat_kwh[tank] += self.heat_kw(tank) / 60
                self.tank_c[tank] += (self.heat_kw(tank) - DEMAND_KW[tank]) / 60 / KWH_PER_K[tank]
                self.coldest_c[tank] = min(self.coldest_c[tank], self.tank_c[tank])

    def heat_kw(self, tank=None):
        return PUMP_KW * (self.serving is not None and tank in (None, self.serving))

    def state(self, idle, water, heating):
        return {None: idle, "water": water, "heating": heating}[self.serving]


class Pump(Device):
    SETTINGS = {}
    # After the minutes in which it undoes a dead controller's commands, if it does.
    TIME_OUT = None

    def __init__(self, speed):
        super().__init__(self.SETTINGS)
        self.plant, self.writes = Plant(speed, self.told), []

    def answer(self, unit, request):
        with self.lock:
            self.plant.catch_up()
            self.inputs = self.measured(self.plant)
            return super().answer(unit, request)

    def write(self, unit, function, address, words):
        super().write(unit, function, address, words)
        self.writes.append(address)

    def leftovers(self):
        """The settings that are not as they were found."""
        return {address: word for address, word in self.holding.items() if word != self.SETTINGS[address]}


class Luxtronik(Pump):
    """Reads across a gap are refused, hot water is read back late, and all lapses without any request."""

    SETTINGS = {10000: 0, 10001: 350, 10002: 0, 10005: 0, 10006: 400, 10007: 0, 10040: 0, 10041: 300}
    TIME_OUT = 15
    asked, stale = 0, (0, 400)

    def measured(self, plant):
        self.asked = plant.minute
        return {
            10002: plant.state(5, 1, 0),
            10102: 10 * plant.tank_c["heating"],
            10108: 10 * OUTDOOR_C,
            10120: 10 * plant.tank_c["water"],
            10201: 0,
            10300: 10 * plant.heat_kw(),
            10301: 10 * plant.heat_kw() / COP,
        }

    def told(self):
        if self.plant.minute - self.asked > self.TIME_OUT:
            self.holding.update(self.SETTINGS)
        modes = {"heating": 10000, "water": 10005, "limit": 10040}
        return {what: self.holding[mode + 1] / 10 for what, mode in modes.items() if self.holding[mode]}

    def read(self, unit, function, address):
        until, word = self.stale
        return word if address == 10006 and time.monotonic() < until else super().read(unit, function, address)

    def write(self, unit, function, address, words):
        if address == 10006:
            if not 300 <= words[0] <= 750:
                raise Refused(ILLEGAL_VALUE)
            self.stale = (time.monotonic() + 15 / self.plant.speed, self.holding[address])
        super().write(unit, function, address, words)


def low_first(address, number):
    return {address: int(number) & 0xFFFF, address + 1: int(number) >> 16}


class Nibe(Pump):
    """An SMO S40, which lacks register 2166. Its long numbers come low word first, and
    SG-Ready counts only once that has been enabled."""

    SETTINGS = {3032: 0, 6008: 1}

    def measured(self, plant):
        temperatures = {
            1: OUTDOOR_C,
            8: plant.tank_c["water"] + 1,
            9: plant.tank_c["water"] - 1,
            39: plant.tank_c["heating"],
        }
        return {
            **{address: 10 * c for address, c in temperatures.items()},
            1805: 0,
            1911: {1: 20, 2: 10, 3: 30, 4: 40}[self.told().get("sg_ready", 2)],
            1975: 0,
            **low_first(2305, 100 * plant.heat_kw() / COP),
            # Their low words carry during the day.
            **low_first(1583, 131_000 + 10 * plant.heat_kwh["water"]),
            **low_first(1585, 131_000 + 10 * plant.heat_kwh["heating"]),
        }

    def told(self):
        return {"sg_ready": self.holding[6008] + 1} if self.holding[3032] else {}


class Lambda(Pump):
    """Everything is a holding register, writes need function 16, and a request lapses unless it is written again."""

    SETTINGS = {2050: 500, **dict.fromkeys(range(3005, 3009), 0xFFFF)}
    TIME_OUT = 5

    def __init__(self, speed):
        super().__init__(speed)
        self.written = {}

    def measured(self, plant):
        water, heating = (10 * plant.tank_c[tank] for tank in OWN_C)
        pump = {1000: 0, 1003: plant.state(0, 2, 1), 1011: 10 * plant.heat_kw(), 1012: 1000 * plant.heat_kw() / COP}
        pump[1019] = 0
        return {
            2: -3000,
            4: 10 * OUTDOOR_C,
            2002: water + 10,
            2003: water - 10,
            3002: heating + 5,
            3003: heating - 5,
            **pump,
        }

    def told(self):
        for address, minute in self.written.items():
            if address % 100 < 50 and self.plant.minute - minute > self.TIME_OUT:
                self.holding[address] = self.SETTINGS[address]
        told = {"water": self.holding[2050] / 10} if self.holding[2050] != 500 else {}
        is_whole = self.holding[3005] == 2 and min(signed(self.holding[address]) for address in (3006, 3007, 3008)) > 0
        return told | ({"heating": self.holding[3006] / 10} if is_whole else {})

    def read(self, unit, function, address):
        if function != 3:
            raise Refused(ILLEGAL_FUNCTION)
        return super().read(unit, 4 if address in self.inputs else 3, address)

    def write(self, unit, function, address, words):
        if function != 16:
            raise Refused(ILLEGAL_FUNCTION)
        super().write(unit, function, address, words)
        self.written[address] = self.plant.minute

    def leftovers(self):
        """Without a request, its temperatures mean nothing."""
        return {address: word for address, word in super().leftovers().items() if address in (2050, 3005)}


class Idm(Pump):
    """Its numbers are floats, low word first, and -1 stands for none, though it is also today's weather."""

    SETTINGS = {1033: 46, 1034: 50, 1694: 40, 1710: 0}

    def measured(self, plant):
        water = plant.tank_c["water"]
        floats = {1000: OUTDOOR_C, 1008: plant.tank_c["heating"], 1010: -1, 1012: water - 1, 1014: water + 1}
        floats |= {4122: plant.heat_kw() / COP, 1790: plant.heat_kw()}
        words = {1099: 0, 1090: plant.state(0, 4, 1)}
        for address, number in floats.items():
            words |= low_first(address, struct.unpack(">I", struct.pack(">f", number))[0])
        return words

    def told(self):
        told = {"water": self.holding[1034]} if self.holding[1034] != 50 else {}
        return told | ({"heating": self.holding[1694]} if self.holding[1710] else {})

    def read(self, unit, function, address):
        return super().read(unit, 4 if address in self.inputs else 3, address)

    def write(self, unit, function, address, words):
        after = self.holding | {address: words[0]}
        if after[1033] >= after[1034]:
            raise Refused(ILLEGAL_VALUE)
        super().write(unit, function, address, words)


class Stiebel(Pump):
    """Its counters step by whole kWh and begin anew at midnight, and its first input raises while its second blocks."""

    SETTINGS = {4000: 0, 4001: 0, 4002: 0}

    def __init__(self, speed):
        super().__init__(speed)
        self.yesterday_kwh = {}

    def measured(self, plant):
        words = {506: 10 * OUTDOOR_C, 517: 10 * plant.tank_c["heating"], 521: 10 * plant.tank_c["water"], 512: 0x8000}
        for tank, (heat, electric) in {"heating": (3500, 3510), "water": (3503, 3513)}.items():
            for address, kwh in ((heat, plant.heat_kwh[tank]), (electric, plant.heat_kwh[tank] / COP)):
                if plant.minute < MIDNIGHT_MINUTE:
                    self.yesterday_kwh[address] = kwh
                words[address] = int(20 + kwh if plant.minute < MIDNIGHT_MINUTE else kwh - self.yesterday_kwh[address])
        words[5000] = self.told().get("sg_ready", 2)
        return words | {2500: plant.state(0, 1 << 5 | 1 << 6, 1 << 4 | 1 << 6) | 1, 2503: 0}

    def told(self):
        state = {(0, 1): 1, (0, 0): 2, (1, 0): 3, (1, 1): 4}[self.holding[4001], self.holding[4002]]
        return {"sg_ready": state} if self.holding[4000] else {}


class Daikin(Pump):
    """It has no heat meter and no buffer sensor. Register 900 stands for a sensor of the installer's."""

    SETTINGS = {9: 50, 53: 0, 55: 0}

    def measured(self, plant):
        back_c = plant.tank_c[plant.serving or "heating"]
        hundredths = {
            39: back_c + plant.heat_kw() * 60 / 4.18 / 20,
            41: back_c,
            42: plant.tank_c["water"],
            43: OUTDOOR_C,
        }
        hundredths |= {48: 20, 50: plant.heat_kw() / COP, 900: plant.tank_c["heating"]}
        states = {20: 2, 30: plant.state(0, 1, 1), 34: 0, 36: plant.state(0, 1, 0), 49: 32766}
        return states | {address: 100 * value for address, value in hundredths.items()}

    def told(self):
        return {"water": self.holding[9]} if self.holding[9] != 50 else {}

    def read(self, unit, function, address):
        if unit != 1:
            raise Refused(ILLEGAL_ADDRESS)
        return super().read(unit, function, address)


class HeishaMon:
    """It publishes whole degrees and watts, retained, when they change and every five minutes."""

    TIME_OUT = None

    def __init__(self, speed):
        self.plant, self.target_c, self.shown, self.writes = Plant(speed, self.told), 50, {}, []

    def told(self):
        return {"water": self.target_c} if self.target_c != 50 else {}

    def hear(self, topic, payload):
        if topic == "panasonic_heat_pump/commands/SetDHWTemp" and 40 <= int(payload) <= 75:
            self.target_c = int(payload)
            self.writes.append(topic)

    def news(self):
        plant, before = self.plant, self.plant.minute
        plant.catch_up()
        values = {"Outside_Temp": OUTDOOR_C, "DHW_Temp": plant.tank_c["water"], "Buffer_Temp": plant.tank_c["heating"]}
        for name, tank in (("DHW", "water"), ("Heat", "heating")):
            values[f"{name}_Power_Production"] = 1000 * plant.heat_kw(tank)
            values[f"{name}_Power_Consumption"] = 1000 * plant.heat_kw(tank) / COP
        texts = {name: str(round(value)) for name, value in values.items()}
        texts |= {"DHW_Target_Temp": str(self.target_c), "Defrosting_State": "0", "Error": "No error"}
        is_due, shown, self.shown = plant.minute // 5 != before // 5, self.shown, texts
        return [
            (f"panasonic_heat_pump/main/{name}", text, True)
            for name, text in texts.items()
            if is_due or shown.get(name) != text
        ]

    def leftovers(self):
        return self.told()


class Shelly:
    """A relay with a timer. It reports a change, and its state when it is asked."""

    def __init__(self, prefix, speed, stuck=False):
        self.prefix, self.speed, self.stuck = prefix, speed, stuck
        self.on_until, self.shown, self.closings = 0.0, False, 0

    def is_on(self):
        return time.monotonic() < self.on_until

    def hear(self, topic, payload):
        word, _, seconds = payload.partition(",")
        if topic != f"{self.prefix}/command/switch:0":
            return
        if word == "status_update":
            self.shown = None
        elif word in ("on", "off") and not self.stuck:
            self.closings += word == "on" and not self.is_on()
            self.on_until = time.monotonic() + float(seconds or 1e9) / self.speed if word == "on" else 0.0

    def news(self):
        shown, self.shown = self.shown, self.is_on()
        status = f'{{"id":0,"source":"MQTT","output":{str(self.shown).lower()},"temperature":{{"tC":41.5}}}}'
        return [(f"{self.prefix}/status/switch:0", status, False)] * (shown != self.shown)
