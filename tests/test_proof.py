"""A trial on the twin, worked out again from its CSV as docs/proof.md says."""

import csv
import json
from collections import defaultdict
from statistics import fmean

import pytest
from rig import SITE, warmgrid, wave, write_table


def solve(rows):
    """The first coefficient of a least-squares fit, with what is fitted in the last column."""
    size = len(rows[0]) - 1
    table = [[sum(row[i] * row[j] for row in rows) for j in range(size + 1)] for i in range(size)]
    for pivot in reversed(range(1, size)):
        for row in table[:pivot]:
            factor = row[pivot] / table[pivot][pivot]
            row[:] = [own - factor * other for own, other in zip(row, table[pivot], strict=True)]
    return table[0][size] / table[0][0]


def cost_share(days):
    pairs, sizes, rows, levels = defaultdict(dict), defaultdict(list), [], []
    for day in days:
        pairs[day["staircase"], day["pair"]][day["arm"]] = day
    pairs = {key: pair for key, pair in pairs.items() if len(pair) == 2}
    for (staircase, _), pair in pairs.items():
        sizes[staircase] += [float(day["adjusted_electricity_kwh"]) for day in pair.values()]

    def terms(day):
        price = float(day["price_eur_per_kwh"]) * fmean(sizes[day["staircase"]])
        cost = float(day["cost_eur"]) * 24 / float(day["measured_hours"])
        cost -= float(day["stored_kwh"]) / float(day["cop"]) * float(day["price_eur_per_kwh"])
        return [price * float(day["degree_days"]), price, price * float(day["sun_w_per_m2"]), cost]

    for pair in pairs.values():
        own, planned = terms(pair["own_controls"]), terms(pair["warmgrid"])
        rows.append([1, *(first - second for first, second in zip(own, planned, strict=True))])
        levels.append((own[-1] + planned[-1]) / 2)
    return solve(rows) / (fmean(levels) + solve(rows) / 2)


def test_an_auditor_gets_the_same_saving_from_the_days(rig):
    rig.site.write_text(SITE + "[trial]\nfrom = 2023-01-10\n")
    hours = 24 * 22

    def weather(hour):
        return f"{7 + 4 * wave(hour, 15) + 3 * wave(hour / 5, 0):.1f},{max(0, (300 + hour % 77) * wave(hour, 11)):.0f}"

    header = "start_utc,outdoor_c,ghi_w_per_m2"
    files = ["--weather", write_table(rig.folder / "weather.csv", header, weather, hours)]
    prices = write_table(
        rig.folder / "prices.csv", "start_utc,eur_per_mwh", lambda it: 150 + 90 * wave(it, 19) + it % 53, hours
    )
    period = ["--from=2023-01-10", "--days=17", "--learning-days=1", "--prices", prices]
    said = json.loads(warmgrid("simulate", rig.site, *files, *period, "--json", "--out", rig.folder).stdout)
    with (rig.folder / "days.csv").open() as file:
        days = [day for day in csv.DictReader(file) if day["complete"] == "1"]
    saving = said["measured_saving"]
    assert (saving["method"], saving["days_counted"], said["planned"]["safety_violations"]) == ("trial", 32, 0)
    assert saving["cost_share"]["value"] == pytest.approx(cost_share(days), abs=1e-4)
