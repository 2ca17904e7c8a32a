"""Runs the examples on the twin. DATA is a folder with the files that docs/results.md names."""

import argparse
import json
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

WARMGRID = Path(__file__).resolve().parent.parent / "target/release/warmgrid"
ITALY, GERMANY = "expected/italy_pun_2023.csv", "expected/germany_2024.csv"


class Case(NamedTuple):
    example: str
    weather: str
    prices: str | None
    first: str
    days: int
    flags: str = "--staircases 1"
    # Replacements in the example's text.
    edits: tuple[tuple[str, str], ...] = ()


OPT_IN = (("# comfort = [", "comfort = ["), ("# keep_mean", "keep_mean"))
GAINS = (("setpoint_c = 20\n", "setpoint_c = 20\ngains_w = 300\nsolar_aperture_m2 = 1\n"),)
UNMETERED = (("setpoint_c = 20\n", "setpoint_c = 20\nheat_meters = false\n"),)
SELF_CONSUMPTION = (("[weights]\n", '[weights]\npv = "self_consumption"\n'),)
ON_OFF = (("min_modulation = 0.25", "min_modulation = 1"),)
NO_PEAK = (("peak_eur_per_kw = 0.15", "peak_eur_per_kw = 0"),)
ROOM_BAND = (
    ("[staircase_templates.standard]\n", "[staircase_templates.standard]\nroom_band = { min_c = 19.5, max_c = 22 }\n"),
)
READINGS = [
    "outdoor_c",
    "irradiance_w_per_m2",
    "pump_electric_kw",
    "riser_kw",
    "heating_kw",
    "collector_kw",
    "solar_kw",
]
READINGS += [f"pump_to_{tank}_kw" for tank in ("hot_water", "heating")]
READINGS += [f"{tank}_{end}_c" for tank in ("hot_water", "heating", "solar_buffer") for end in ("upper", "lower")]


def commanded_by(*commands: str, keys: str = "") -> tuple[tuple[str, str], ...]:
    points = [f'{signal} = {{ topic = "{{name}}/{signal}" }}' for signal in READINGS]
    points += [f'{signal} = {{ topic = "{{name}}/{signal}"{keys} }}' for signal in commands]
    connections = '[connections]\nplant = { protocol = "mqtt", host = "127.0.0.1" }'
    tables = [connections, '[staircase_templates.standard.signals]\nconnection = "plant"', *points, "[[blocks]]"]
    return (("[[blocks]]", "\n".join(tables)),)


SET_POINTS = ("set_hot_water_c", "set_heating_c")
ZURICH = Case("rome", "zurich_kloten_2013", GERMANY, "2024-01-01", 366)
WEEK = Case("rome", "rome_iwec", ITALY, "2023-01-16", 7)
LAYOUTS = ["central", "stations", "combi", "series", "hot-water", "direct", "curve", "cascade", "ground"]
CASES = {
    "year-tariff": Case("rome", "rome_iwec", None, "2023-01-01", 365),
    "year-spot": Case("rome", "rome_iwec", ITALY, "2023-01-01", 365),
    "year-zurich": ZURICH,
    "district": Case("district", "rome_iwec", ITALY, "2023-02-01", 28, ""),
    "week-block": WEEK._replace(flags=""),
    "week": WEEK,
    "week-limit": WEEK._replace(edits=commanded_by(*SET_POINTS, "set_pump_limit_kw")),
    "week-setpoint": WEEK._replace(edits=commanded_by(*SET_POINTS)),
    "week-flash": WEEK._replace(edits=commanded_by(*SET_POINTS, keys=", flash = true")),
    "week-sg-ready": WEEK._replace(edits=commanded_by("set_sg_ready", keys=", states = [1, 2, 3]")),
    "week-sg-ready-default": WEEK._replace(edits=commanded_by("set_sg_ready")),
    "week-on-off": WEEK._replace(edits=ON_OFF),
    "week-unmetered": WEEK._replace(edits=UNMETERED),
    "rooms": WEEK._replace(days=14, edits=OPT_IN),
    "july": WEEK._replace(first="2023-07-01", days=31),
    "week-no-peak": WEEK._replace(edits=NO_PEAK),
    "july-gains": WEEK._replace(first="2023-07-01", days=31, edits=GAINS),
    **{
        f"{layout}-{season}": Case(layout, "zurich_kloten_2013", GERMANY, first, 7)
        for layout in LAYOUTS
        for season, first in (("winter", "2024-01-15"), ("spring", "2024-04-15"))
    },
    "week-curve": WEEK._replace(edits=ROOM_BAND),
    "milan": Case("milan-school", "milan_iwec", None, "2022-10-15", 183),
    "milan-april": Case("milan-school", "milan_iwec", None, "2023-04-01", 15),
    "milan-april-self": Case("milan-school", "milan_iwec", None, "2023-04-01", 15, edits=SELF_CONSUMPTION),
    "utrecht": Case("utrecht-house", "amsterdam_iwec", GERMANY, "2024-04-01", 30),
}
# Against the plant left alone, and against thermostats.
CHANGES = [
    "cost_eur",
    "heating_cost_eur",
    "electricity_kwh",
    "co2_kg",
    "heating_co2_kg",
    "mean_daily_peak_kw",
    "peak_kw",
]
# Left alone, on thermostats, and planned.
VALUES = [
    *("cost_eur", "compressor_starts", "hot_water_shortfall_kwh", "room_discomfort_kelvin_hours", "mean_room_c"),
    *("safety_violations", "flexibility_factor", "supply_cover", "load_cover", "seasonal_cop", "electricity_kwh"),
    *("heating_kwh", "cooling_kwh", "hot_water_kwh", "solar_kwh", "guard_overrides", "alarms"),
    *("mean_daily_peak_kw", "peak_kw"),
]


def processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def run(case: Case, change: str, seed: str, data: Path, program: Path, out: Path | None) -> str:
    text = subprocess.check_output([program, "init", "--example", case.example], text=True)
    for old, new in case.edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    flags = [*case.flags.split(), "--weather", f"{data}/weather/{case.weather}.epw", "--from", case.first]
    flags += ["--prices", f"{data}/{case.prices}"] * bool(case.prices) + ["--with", change] * bool(change)
    flags += ["--seed", seed or "0"] + ["--out", str(out)] * bool(out)
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as site:
        print(text, file=site, flush=True)
        began = processor_seconds()
        output = subprocess.check_output([program, "simulate", site.name, f"--days={case.days}", "--json", *flags])
    runs = alone, thermostats, planned = [json.loads(output)[name] for name in ("commissioned", "baseline", "planned")]
    changes = [
        f"{key} {planned[key] / alone[key] - 1:+.1%} and {planned[key] / thermostats[key] - 1:+.1%}" for key in CHANGES
    ]
    values = [f"{key} " + ", ".join(f"{it[key]:.5g}" for it in runs) for key in VALUES if all(key in it for it in runs)]
    return "; ".join([*changes, *values, f"{processor_seconds() - began:.0f} s of one core"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("cases", nargs="*", help=f"NAME[:CHANGE][@SEED], with a change of --with: {', '.join(CASES)}")
    parser.add_argument("--program", type=Path, default=WARMGRID)
    parser.add_argument("--out", type=Path, help="keep each case's report and steps in a folder here")
    arguments = parser.parse_intermixed_args()
    for wanted in arguments.cases or [
        *CASES,
        "district:no-coordinator",
        "week:no-networks",
        "week:no-learning",
        "week:perfect-forecasts",
    ]:
        variant, _, seed = wanted.partition("@")
        name, _, change = variant.partition(":")
        out = arguments.out and arguments.out / wanted
        print(f"{wanted}: {run(CASES[name], change, seed, arguments.data, arguments.program, out)}", flush=True)


if __name__ == "__main__":
    main()
