"""How often a trial's interval covers the saving that a paired run shows. DATA is as for results.py."""

import argparse
import json
import math
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

from results import ITALY, WARMGRID

FIRST = "2023-01-16"
SITE = """format = 1
name = "trial"
time_zone = "Europe/Rome"
latitude_deg = 41.8
longitude_deg = 12.2
blocks = [{ name = "a", staircases = [{ template = "s", count = 5 }] }]
tariff = { eur_per_kwh = 0.2, spot_fee_eur_per_kwh = 0.08 }
[staircase_templates.s]
apartments = [{ count = 3, tank = { max_c = 60, hygiene = "buffer" } }]
heat_pump = { max_heat_kw = 12 }
hot_water_tank = { volume_l = 600, max_c = 65, hygiene = "buffer" }
heating_tank = { volume_l = 800 }
"""


def simulate(arguments: argparse.Namespace, text: str, days: int, *flags: str) -> Any:
    data = ["--weather", f"{arguments.data}/weather/rome_iwec.epw", "--prices", f"{arguments.data}/{ITALY}"]
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as site:
        print(text, file=site, flush=True)
        period = ["--from", FIRST, f"--days={days}", "--learning-days=4", "--with=no-learning"]
        command = [arguments.program, "simulate", site.name, *data, *period, "--json", *flags]
        return json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))


def true_share(arguments: argparse.Namespace, seed: int) -> float:
    paired = simulate(arguments, SITE, arguments.days, f"--seed={seed}")
    return float(1 - paired["planned"]["heating_cost_eur"] / paired["commissioned"]["heating_cost_eur"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--program", type=Path, default=WARMGRID)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--no-writes", action="store_true", help="stay in shadow mode, where the truth is no saving")
    arguments = parser.parse_args()
    covered, errors, halves = 0, [], []
    for seed in range(1, arguments.seeds + 1):
        truth = 0 if arguments.no_writes else true_share(arguments, seed)
        flags = [f"--seed={seed}", *["--with=no-writes"] * arguments.no_writes]
        # A day's record is written on the next.
        tried = simulate(arguments, f"{SITE}[trial]\nfrom = {FIRST}\nseed = {seed}", arguments.days + 1, *flags)
        value, low, high = (tried["measured_saving"]["cost_share"][key] for key in ("value", "low", "high"))
        covered += low <= truth <= high
        errors.append(value - truth)
        halves.append((high - low) / 2)
        print(f"seed {seed}: truly {truth:.2%}, measured {value:.2%} ({low:.2%} to {high:.2%})", flush=True)
    needed = math.ceil(arguments.days * (fmean(halves) / 0.02) ** 2)
    print(f"covered in {covered} of {arguments.seeds}; mean error {fmean(errors):+.2%}; half-width {fmean(halves):.2%}")
    print(f"by the square root of the days, {needed} give 2 points either way")


if __name__ == "__main__":
    main()
