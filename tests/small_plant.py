"""A small outside plant for `simulate --plant`: two stirred tanks under a pump that takes set-points.

usage: small_plant.py [--log FILE] [--fail HOW] [--blind-after MINUTES] [--heater-above C]
"""

import argparse
import json
import math
import sys
import time

KWH_PER_K = {"hot_water": 0.7, "heating": 0.93}
OWN_C = {"hot_water": 50.0, "heating": 39.0}
DEMAND_KW = {"hot_water": 0.8, "heating": 2.0}
PUMP_KW, BAND_K, OUTDOOR_C = 5.0, 4.0, 8.0
FAILURES = {
    "die": lambda: sys.exit("the boiler room is flooded"),
    "stall": lambda: time.sleep(600),
    "babble": lambda: print("Loading weather...", flush=True),
    "words": lambda: print('{"readings": {"a1": {"outdoor_c": "cold"}}}', flush=True),
    "flood": lambda: print("x" * 20_000_000, flush=True),
}

parser = argparse.ArgumentParser()
parser.add_argument("--log", help="append each request that has commands")
parser.add_argument("--fail", choices=FAILURES, help="in the tenth minute")
parser.add_argument("--blind-after", type=float, default=math.inf, help="counted minutes until its tanks' sensors fail")
parser.add_argument("--heater-above", type=float, default=math.inf, help="a buffer above this takes a heater")
options = parser.parse_args()
tank_c, calling, held = dict(OWN_C), dict.fromkeys(OWN_C, False), {}
totals = {"minutes": 0, "cost_eur": 0.0, "coldest_water_c": 99.0, "heater_kwh": 0.0}


def answer(heat_kw, electric_kw, **more):
    readings = {"outdoor_c": OUTDOOR_C, "pump_electric_kw": electric_kw, "wind_m_per_s": 3, "pv_kw": None}
    readings |= {"riser_kw": DEMAND_KW["hot_water"], "heating_kw": DEMAND_KW["heating"]}
    for tank, water_c in tank_c.items():
        readings |= {f"{tank}_upper_c": water_c, f"{tank}_lower_c": water_c, f"pump_to_{tank}_kw": heat_kw.get(tank, 0)}
    if totals["minutes"] > options.blind_after:
        readings = {name: value for name, value in readings.items() if not name.endswith("er_c")}
    print(json.dumps({**more, "readings": {"a1": readings}}), flush=True)


start = json.loads(sys.stdin.readline())["start"]
answer({}, 0, protocol=1)
for line in sys.stdin:
    request = json.loads(line)
    if request.get("end"):
        print(json.dumps({"totals": totals}), flush=True)
        break
    if options.fail and request["time"] == start + 600:
        FAILURES[options.fail]()
    if options.log and request["commands"]:
        with open(options.log, "a") as log:
            log.write(line)
    held |= request["commands"].get("a1", {})
    for tank, water_c in tank_c.items():
        set_point_c = held.get(f"set_{tank}_c") or OWN_C[tank]
        calling[tank] = water_c < set_point_c - (0 if calling[tank] else BAND_K)
    served = next((tank for tank in calling if calling[tank]), None)
    electric_kw = PUMP_KW / (6.4 - 0.07 * tank_c[served]) if served else 0
    by_heater = served == "heating" and tank_c[served] > options.heater_above
    electric_kw = PUMP_KW if by_heater else electric_kw
    for tank in tank_c:
        tank_c[tank] += (PUMP_KW * (tank == served) - DEMAND_KW[tank]) / 60 / KWH_PER_K[tank]
    if request["counted"]:
        price = 0.21 + 0.07 * math.cos(math.tau * (request["time"] // 3600 - 18) / 24)
        totals["minutes"] += 1
        totals["heater_kwh"] += by_heater * PUMP_KW / 60
        totals["cost_eur"] += price * electric_kw / 60
        totals["coldest_water_c"] = min(totals["coldest_water_c"], tank_c["hot_water"])
    answer({served: PUMP_KW}, electric_kw)
