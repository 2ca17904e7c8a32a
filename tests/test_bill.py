"""`warmgrid bill`, against sums that are written here from each tariff's own wording."""

import json
import random
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from statistics import mean
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest
from rig import warmgrid

QUARTER = timedelta(minutes=15)
REGISTERS_KWH = {"Offtake": "2,0", "Injection": "0,5"}


class Quarter(NamedTuple):
    utc: datetime
    at: datetime
    kwh: float
    spot: float
    hourly_spot: float


def quarters(zone, first=(2026, 1, 1), end=(2027, 1, 1)):
    """A heat pump that nearly rests in July, and prices that go below nothing and above any support's threshold."""
    chance, local = random.Random(1), ZoneInfo(zone)
    start, stop = (datetime(*day, tzinfo=local).astimezone(UTC) for day in (first, end))
    rows = []
    for hour in range((stop - start) // timedelta(hours=1)):
        spots = [round(chance.uniform(-0.05, 1.2), 5) for _ in range(4)]
        for part, spot in enumerate(spots):
            utc = start + (4 * hour + part) * QUARTER
            at = utc.astimezone(local)
            most_kwh = 0.3 + 1.2 * abs(at.month - 7)
            rows.append(Quarter(utc, at, round(most_kwh * chance.random(), 3), spot, mean(spots)))
    return rows


def clock(at):
    return f"{at:%H:%M}"


def by_month(rows):
    months = defaultdict(list)
    for row in rows:
        months[row.at.month].append(row)
    return months


def three_highest_hours_kw(rows, weight=lambda at: 1):
    hours, days = defaultdict(float), defaultdict(float)
    for row in rows:
        hours[row.at.day, row.utc.replace(minute=0)] += weight(row.at) * row.kwh
    for (day, _), kw in hours.items():
        days[day] = max(days[day], kw)
    return mean(sorted(days.values())[-3:])


def berlin(rows):
    def fee(time):
        return 0.0261 if time >= "22:15" or time < "06:30" else 0.1394 if "17:15" <= time < "20:15" else 0.0746

    return sum(it.kwh * (it.spot + fee(clock(it.at))) for it in rows)


def flanders(rows):
    peaks_kw = [max(2.5, 4 * max(it.kwh for it in month)) for month in by_month(rows).values()]
    return sum(it.kwh * (it.spot + 0.0505) for it in rows) + 49.40 * mean(peaks_kw)


def sweden(rows):
    def weight(at):
        return 1 if 6 <= at.hour < 22 else 0.5

    peaks_kw = [three_highest_hours_kw(month, weight) for number, month in by_month(rows).items() if number < 6]
    return 1.25 * sum(it.kwh * it.spot for it in rows) + 81.25 * sum(peaks_kw)


def norway(rows):
    holidays = {(1, 1), (4, 2), (4, 3), (4, 6), (5, 1), (5, 14), (5, 17), (5, 25), (12, 25), (12, 26)}
    total = 0
    for month in by_month(rows).values():
        supported_kwh = 5000
        for it in month:
            is_day = it.at.weekday() < 5 and (it.at.month, it.at.day) not in holidays and 6 <= it.at.hour < 22
            total += it.kwh * (it.hourly_spot + (0.2899 if is_day else 0.1699) + 0.0813)
            total -= min(it.kwh, max(supported_kwh, 0)) * 0.9 * max(it.hourly_spot - 0.77, 0)
            supported_kwh -= it.kwh
        kw = three_highest_hours_kw(month)
        total += 468 if kw < 15 else 604 if kw < 20 else 740 if kw < 25 else 1408
    return 1.25 * total


def denmark(rows):
    def fee(at):
        night, day, evening = (0.106, 0.159, 0.414) if 4 <= at.month <= 9 else (0.106, 0.319, 0.956)
        return night if at.hour < 6 else evening if 17 <= at.hour < 21 else day

    return 1.25 * sum(it.kwh * (it.hourly_spot + 0.123 + fee(it.at)) for it in rows)


def netherlands(rows):
    tax = 10_000 * 0.09161 + 40_000 * 0.06671 + (sum(it.kwh for it in rows) - 50_000) * 0.03735
    return 1.21 * (sum(it.kwh * (it.spot + 0.016) for it in rows) + tax)


WHITE, RED = date(2026, 3, 28), date(2026, 10, 24)


def france(rows):
    def price(at):
        day = at.date() - timedelta(days=at.hour < 6)
        by_night, by_day = {WHITE: (0.1499, 0.1871), RED: (0.1575, 0.7060)}.get(day, (0.1325, 0.1612))
        return by_day if 6 <= at.hour < 22 else by_night

    return sum(it.kwh * price(it.at) for it in rows)


def switzerland(rows):
    return 1.081 * sum(it.kwh * ((0.09 if 4 <= it.at.month <= 9 else 0.133) + 0.0645 + 0.0319) for it in rows)


def write_files(folder, rows, currency="EUR"):
    meter, prices = folder / "meter.csv", folder / "prices.csv"
    meter.write_text("start,kWh\n" + "".join(f"{it.at.isoformat()},{it.kwh}\n" for it in rows))
    prices.write_text(f"start,{currency}/kWh\n" + "".join(f"{it.utc.isoformat()},{it.spot}\n" for it in rows))
    return ["--meter", meter, "--prices", prices]


def example(folder, name):
    text = warmgrid("init", "--example", name).stdout
    for day in (WHITE, RED):
        text = text.replace("dates = []", f"dates = [{day}]", 1)
    (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml"


@pytest.mark.parametrize(
    ("name", "zone", "currency", "sum_of"),
    [
        ("berlin-module-3", "Berlin", "EUR", berlin),
        ("flanders", "Brussels", "EUR", flanders),
        ("sweden", "Stockholm", "SEK", sweden),
        ("norway", "Oslo", "NOK", norway),
        ("denmark", "Copenhagen", "DKK", denmark),
        ("netherlands", "Amsterdam", "EUR", netherlands),
        ("france", "Paris", "EUR", france),
        ("switzerland", "Zurich", "CHF", switzerland),
    ],
)
def test_each_examples_year_agrees_with_its_wording(tmp_path, name, zone, currency, sum_of):
    rows, site = quarters(f"Europe/{zone}"), example(tmp_path, name)
    warmgrid("check", site)
    bill = json.loads(warmgrid("bill", site, *write_files(tmp_path, rows, currency), "--json").stdout)
    assert bill["bill_eur"] == pytest.approx(sum_of(rows), abs=0.005)
    assert sum(term["eur"] for term in bill["terms"]) == pytest.approx(bill["bill_eur"])


def test_times_without_an_offset_are_the_sites_through_the_hour_that_comes_twice(tmp_path):
    rows = quarters("Europe/Berlin", (2026, 10, 24), (2026, 10, 27))
    flags = write_files(tmp_path, rows)
    lines = (f"{it.at:%d.%m.%Y %H:%M};{it.kwh}\r\n".replace(f";{int(it.kwh)}.", f";{int(it.kwh)},") for it in rows)
    flags[1].write_text("Beginn;Verbrauch (kWh)\r\n" + "".join(lines))
    bill = json.loads(warmgrid("bill", example(tmp_path, "berlin-module-3"), *flags, "--json").stdout)
    assert (bill["bill_eur"], bill["missing_steps"]) == (pytest.approx(berlin(rows)), 0)


def test_tariffs_are_compared_on_one_profile(tmp_path):
    rows = quarters("Europe/Berlin", (2026, 3, 1), (2026, 4, 1))
    sites = [example(tmp_path, name) for name in ("berlin-module-3", "france")]
    table = warmgrid("bill", *sites, *write_files(tmp_path, rows)).stdout
    assert f"{france(rows):.2f} EUR ({france(rows) - berlin(rows):+.2f})" in table and "grid fee" in table


def test_a_bill_that_lacks_a_price_is_refused(tmp_path):
    rows, site = quarters("Europe/Berlin", (2026, 3, 1), (2026, 3, 3)), example(tmp_path, "flanders")
    flags = write_files(tmp_path, rows)
    assert "give --prices" in warmgrid("bill", site, *flags[:2], code=2).stderr
    flags[3].write_text("".join(flags[3].read_text().splitlines(keepends=True)[:97]))
    assert "no price for 2026-03-01T23:00:00Z" in warmgrid("bill", site, *flags, code=2).stderr


def test_check_shows_a_winter_day_and_refuses_bands_that_would_not_count(tmp_path):
    site = example(tmp_path, "berlin-module-3")
    text = site.read_text()
    day = "plus 2.61 ct from 00:00, 7.46 ct from 06:30, 13.94 ct from 17:15, 7.46 ct from 20:15, 2.61 ct from 22:15."
    assert day in warmgrid("check", site).stdout
    site.write_text(text.replace('"17:15", to = "20:15"', '"02:30", to = "05:00", months = [1]'))
    assert 'band 2 of "grid fee" in `tariff` never applies' in warmgrid("check", site, code=2).stderr
    site.write_text(text.replace("[tariff]", '[tariff]\neur_per_kwh = 1\nbands = [{ to = "05:00", eur_per_kwh = 2 }]'))
    assert "`bands` in `tariff` go unused beside spot prices" in warmgrid("check", site, code=2).stderr


def test_a_grid_operators_registers_are_billed_each_at_its_own_price(tmp_path):
    site, meter = example(tmp_path, "france"), tmp_path / "export.csv"
    site.write_text(site.read_text().replace("[tariff]", "[tariff]\nfeed_in_eur_per_kwh = 0.05"))
    lines = ["From date;From time;Register;Volume;Unit"]
    for hour in range(24):
        part = "Day" if 7 <= hour < 22 else "Night"
        lines += [f"2026-01-14;{hour:02}:00:00;{name} {part};{kwh};kWh" for name, kwh in REGISTERS_KWH.items()]
    meter.write_text("\n".join(lines))
    bill = json.loads(warmgrid("bill", site, "--meter", meter, "--json").stdout)
    assert bill["bill_eur"] == pytest.approx(2 * (16 * 0.1612 + 8 * 0.1325) - 24 * 0.5 * 0.05)
