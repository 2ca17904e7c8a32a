"""The commands that read a file and answer at once."""

import csv
import json
import os
import random
from pathlib import Path

import pytest
from rig import ROOT, SITE, warmgrid, wave, write_table

DATA = os.environ.get("WARMGRID_DATA_SET")


def test_a_misspelt_key_is_refused_with_its_line_and_the_nearest(rig):
    rig.site.write_text(SITE.replace("max_heat_kw", "max_haet_kw"))
    error = warmgrid("check", rig.site, code=2).stderr
    assert "site.toml: line 14" in error and "max_heat_kw" in error


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("set_pump_kw = {", "set_hot_water_c = { register = 2, states = [45, 95] }\n# ", "the tank's limit of 60 C"),
        ("set_valve = {", "set_room_valve = {", "needs `set_room_override`"),
        ('max_c = 65, hygiene = "buffer"', "hygiene_days = 3", "no effect until `hygiene`"),
        ("max_heat_kw = 14", "cop = { base = 3.5 }", "set both slopes to 0"),
        ('"127.0.0.1", port = 5020', '"127.0.0.1:5020"', "`port` is a key of its own"),
    ],
)
def test_a_site_that_would_not_do_what_it_seems_to_is_refused(rig, old, new, words):
    rig.site.write_text(warmgrid("init", "--example=connected").stdout.replace(old, new))
    assert words in warmgrid("check", rig.site, code=2).stderr


def test_a_sensor_that_two_tanks_share_is_warned_of(rig):
    rig.site.write_text(warmgrid("init", "--example=connected").stdout.replace("{name}/tank", "tank"))
    warnings = warmgrid("check", rig.site).stderr
    assert "a1-02, a1-03, a1-04: `tank_upper_c` is at the same address as `tank_upper_c` of a1-01" in warnings


def test_a_part_that_is_written_to_but_not_measured_is_warned_of(rig):
    text = warmgrid("init", "--example=connected").stdout
    rig.site.write_text(text.replace("tank_upper_c =", "# ").replace("tank_lower_c =", "# "))
    assert "a1-04: `set_valve` but no `tank_upper_c`" in warmgrid("check", rig.site).stderr


def test_check_prints_the_plant_with_its_defaults(rig):
    rig.site.write_text(SITE.replace("count = 3 }", 'count = 2, tank = false }, { template = "f" }'))
    plant = warmgrid("check", rig.site).stdout
    assert "Hot-water tank: 600 l, loses 1.8 W/K outdoors, at most 65 C, at least 45 C; no drinking water." in plant
    assert "Circulation: loses 6 W/K." in plant and "a1-01 to a1-02, each: 100 m2" in plant
    assert "a1-03: 100 m2, loses 64 W/K, kept at 20 C. 2200 kWh of hot water a year, from its own tank: 140 l" in plant


def test_the_manuals_first_site_file_is_valid(rig):
    manual = (ROOT / "docs/connecting.md").read_text()
    rig.site.write_text(manual[manual.index("format = 1") : manual.index("   The fee is")])
    done = warmgrid("check", rig.site)
    assert "commanded by set-points and an electric limit" in done.stdout and "from the staircase's tank" in done.stdout


def test_a_site_saved_by_a_windows_editor_reads_like_a_clean_one(rig):
    clean = warmgrid("check", rig.site).stdout
    rig.site.write_bytes(SITE.replace("\n", "\r\n").encode("utf-16"))
    assert warmgrid("check", rig.site).stdout == clean


def test_a_site_without_signals_is_not_run(rig):
    assert "staircase a1 has no signals" in warmgrid("run", rig.site, code=2).stderr


def test_fit_beats_persistence_and_its_saved_model_gives_the_same(tmp_path):
    chance, room = random.Random(1), [20.0]

    def cells(hour):
        heat, outdoor = chance.choice([0, 4, 8]), 5 + 5 * wave(hour, 14) + 4 * wave(hour / 9, 0)
        room[0] += 0.15 * heat - 0.04 * (room[0] - outdoor)
        return f"{heat},{outdoor:.2f},{-9999 if hour % 97 == 50 else round(room[0], 2)}"

    log = write_table(tmp_path / "log.csv", "time,heat,outdoor,room", cells, hours=24 * 40)
    command = ["fit", log, "--target=room", "--inputs=heat,outdoor", "--test-from=2023-02-08", "--json"]
    fitted = json.loads(warmgrid(*command, "--out", tmp_path / "model.json").stdout)
    assert fitted["test"]["rmse"] < 0.2 * fitted["persistence"]["rmse"]
    again = json.loads(warmgrid(*command, "--model", tmp_path / "model.json").stdout)
    assert again["test"] == pytest.approx(fitted["test"])
    command[3] = "--inputs=outdoor,heat"
    assert "heat,outdoor" in warmgrid(*command, "--model", tmp_path / "model.json", code=2).stderr


def test_fit_takes_a_file_for_each_signal_with_the_same_headers(tmp_path):
    def room(hour):
        return f"{20 + wave(hour, 14) + wave(hour / 5, 0):.2f}"

    write_table(tmp_path / "room.csv", "time,value", room, hours=24 * 12)
    write_table(tmp_path / "heat.csv", "time,value", lambda hour: room(hour + 1), hours=24 * 12)
    command = ["fit", tmp_path / "room.csv", tmp_path / "heat.csv", "--target=room", "--inputs=heat"]
    command += ["--test-from=2023-01-17", "--json"]
    fitted = json.loads(warmgrid(*command, "--out", tmp_path / "model.json").stdout)
    assert json.loads(warmgrid(*command, "--model", tmp_path / "model.json").stdout)["test"] == pytest.approx(
        fitted["test"]
    )


def test_rate_predicts_a_longer_log_and_warns_where_it_extrapolates(tmp_path):
    def log(name, hours, mean_c):
        def cells(hour):
            outdoor = mean_c + 4 * wave(hour, 14) + 6 * wave(hour / 7, 0)
            heating = max(0, 20 - outdoor)
            return f"{heating:.2f},{outdoor:.2f},{heating / (3 + 0.07 * outdoor):.3f}"

        return write_table(tmp_path / name, "start_utc,heating_kw,outdoor_c,electricity_kw", cells, hours)

    command = ["rate", log("test.csv", 288, 8), "--year", log("year.csv", 8760, 6), "--inputs=heating_kw,outdoor_c"]
    text = warmgrid(*command)
    assert abs(float(text.stdout.split("off by ")[1].split()[0])) < 10
    assert '"outdoor_c" is extrapolated' in text.stdout + text.stderr


@pytest.mark.skipif(not DATA, reason="WARMGRID_DATA_SET names no folder of publishers' files")
def test_publishers_files_give_their_expected_values():
    def read(kind):
        for expected in csv.DictReader(Path(DATA, "expected", f"{kind}.csv").read_text().splitlines()):
            text = warmgrid("read", kind, Path(DATA, kind, expected["file"])).stdout
            yield expected, list(csv.DictReader(text.splitlines()))

    for expected, rows in read("prices"):
        prices = [float(row["eur_per_mwh"]) for row in rows]
        assert (rows[0]["start_utc"], len(rows)) == (expected["first_start_utc"], int(expected["quarter_hours"]))
        figures = [float(expected[f"{name}_eur_per_mwh"]) for name in ("mean", "min", "max")]
        assert [sum(prices) / len(prices), min(prices), max(prices)] == pytest.approx(figures, abs=0.006), expected
    for expected, rows in read("weather"):
        rows = [row for row in rows if row["outdoor_c"]]
        light = [float(row["ghi_w_per_m2"]) for row in rows]
        hours = [int(row["start_utc"][11:13]) + (int(row["start_utc"][14:16]) + 7.5) / 60 for row in rows]
        found = {
            "hours": (len(rows) / 4, 1),
            "mean_outdoor_c": (sum(float(row["outdoor_c"]) for row in rows) / len(rows), 0.06),
            "ghi_kwh_per_m2": (sum(light) / 4000, 0.06),
            "ghi_centre_hour_utc": (sum(map(float.__mul__, hours, light)) / sum(light), 0.06),
        }
        for name, (value, tolerance) in found.items():
            assert value == pytest.approx(float(expected[name]), abs=tolerance), (name, expected)
