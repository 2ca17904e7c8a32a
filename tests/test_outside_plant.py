"""`simulate --plant`, on small_plant.py."""

import collections
import json
import shlex
import sys

import pytest
from rig import ROOT, warmgrid, wave, write_table

READINGS = ["outdoor_c", "pump_electric_kw", "riser_kw", "heating_kw", "pump_to_hot_water_kw", "pump_to_heating_kw"]
READINGS += [f"{tank}_{height}_c" for tank in ("hot_water", "heating") for height in ("upper", "lower")]
SITE = """format = 1
name = "small"
time_zone = "UTC"
latitude_deg = 41.8
longitude_deg = 12.2
tariff = { eur_per_kwh = 0.2, spot_fee_eur_per_kwh = 0.08 }
weights = { peak_eur_per_kw = 0 }
connections = { plant = { protocol = "mqtt", host = "127.0.0.1" } }
[[blocks]]
name = "a"
[[blocks.staircases]]
apartments = [{ count = 3, hot_water_kwh_per_m2_year = 23.4, tank = false }]
heat_pump = { max_heat_kw = 12 }
hot_water_tank = { volume_l = 600, min_c = 43, loss_w_per_k = 0, max_c = 65, hygiene = "buffer", pipe_l = 2 }
heating_tank = { volume_l = 800, min_c = 32, loss_w_per_k = 0 }
[blocks.staircases.signals]
connection = "plant"
set_hot_water_c = { topic = "water", writes_per_day = 6 }
set_heating_c = { topic = "heating", hold_minutes = 60, flash = false }
""" + "".join(f'{signal} = {{ topic = "{signal}" }}\n' for signal in READINGS)


@pytest.fixture
def simulate(rig):
    rig.site.write_text(SITE)
    weather = write_table(rig.folder / "weather.csv", "start_utc,outdoor_c,ghi_w_per_m2", lambda _: "8,0")
    prices = write_table(rig.folder / "prices.csv", "start_utc,eur_per_mwh", lambda h: round(130 + 70 * wave(h, 18)))

    def run(*options, flags=(), plant=None, code=0):
        plant = plant or shlex.join([sys.executable, str(ROOT / "tests/small_plant.py"), *map(str, options)])
        period = ["--from=2023-01-13", "--days=3", "--learning-days=4"]
        files = [rig.site, "--weather", weather, "--prices", prices]
        return warmgrid("simulate", *files, *period, "--plant", plant, *flags, code=code)

    return run


def test_plans_beat_the_plant_through_its_set_points_within_their_budgets(simulate, rig):
    log = rig.folder / "what it's told.log"
    result = json.loads(simulate("--log", log, flags=["--json"]).stdout)
    baseline, planned = result["baseline"], result["planned"]
    assert set(planned) - set(baseline) == {
        "alarms",
        "alarm_kinds",
        "findings",
        "restrained_hours",
        "guard_overrides",
        "backup_share",
    }
    assert baseline["minutes"] == planned["minutes"] == 3 * 1440
    assert planned["cost_eur"] < 0.98 * baseline["cost_eur"] and planned["coldest_water_c"] > 40

    requests = [json.loads(line) for line in log.read_text().splitlines()]
    assert all(request["counted"] for request in requests)
    water, heating = (
        [(it["time"], it["commands"]["a1"][signal]) for it in requests if signal in it["commands"]["a1"]]
        for signal in ("set_hot_water_c", "set_heating_c")
    )
    assert 3 <= len(water) <= 3 * 6 and len(heating) >= 3
    pairs = zip(heating, heating[1:], strict=False)
    assert all(later - earlier >= 3600 or value is None for (earlier, _), (later, value) in pairs)


def test_a_plant_whose_sensors_fall_silent_gets_its_commands_withdrawn(simulate, rig):
    log = rig.folder / "commands.log"
    result = json.loads(simulate("--log", log, "--blind-after=3000", flags=["--json"]).stdout)
    held = {}
    for line in log.read_text().splitlines():
        held |= json.loads(line)["commands"]["a1"]
    assert held == {"set_hot_water_c": None, "set_heating_c": None} and result["planned"]["alarms"] >= 4


def test_a_heater_that_takes_over_in_a_hot_buffer_is_named_and_ends_the_steering(simulate):
    result = json.loads(simulate("--heater-above=39.5", flags=["--json"]).stdout)
    planned = result["planned"]
    assert result["baseline"]["heater_kwh"] == 0 < planned["heater_kwh"] < 6
    assert planned["alarm_kinds"] == ["heater_provoked"] and planned["restrained_hours"]["heater"] > 24


def test_an_alarm_that_stands_when_counting_begins_is_counted(simulate):
    planned = json.loads(simulate("--blind-after=-1", flags=["--json"]).stdout)["planned"]
    assert planned["alarms"] >= 4 and planned["alarm_kinds"] == ["sensor_missing"]


def test_the_table_has_the_plants_own_totals(simulate):
    rows = [line.split() for line in simulate().stdout.splitlines()]
    assert ["minutes", "4320.00", "4320.00", "+0.0", "%"] in rows


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ("die", "ended (exit status: 1) without answering. Its last words: the boiler room is flooded"),
        ("stall", "did not answer within 2 s"),
        ("babble", 'answered "Loading weather...", which is not the protocol'),
        ("words", 'at "readings.a1.outdoor_c": invalid type: string "cold"'),
        ("flood", "a line of more than 16 MiB"),
    ],
)
def test_a_plant_that_fails_is_named_with_its_minute(simulate, failure, words):
    said = simulate("--fail", failure, flags=["--plant-timeout=2"], code=2).stderr
    assert words in said and "minute from 2023-01-09T00:10:00Z" in said


def test_a_command_is_split_as_a_shell_would_but_never_given_to_one(simulate, rig):
    assert "not closed" in simulate(plant="python 'plant", code=2).stderr
    said = simulate(plant=f"no-such-plant; touch {rig.folder}/touched", code=2).stderr
    assert "could not be started as `no-such-plant;`" in said and not (rig.folder / "touched").exists()


def test_a_site_without_signals_is_refused(simulate, rig):
    rig.site.write_text(SITE.split("[blocks.staircases.signals]")[0])
    assert "staircase a1 has no signals" in simulate(code=2).stderr


def written(simulate, rig, *edits):
    """Each signal's values, and the planned run's totals, with the site file edited."""
    text = SITE
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new)
    rig.site.write_text(text)
    log, values = rig.folder / "commands.log", collections.defaultdict(list)
    log.write_text("")
    planned = json.loads(simulate("--log", log, flags=["--json"]).stdout)["planned"]
    for line in log.read_text().splitlines():
        for signal, value in json.loads(line)["commands"].get("a1", {}).items():
            values[signal] += [] if value is None else [value]
    return values, planned


SG_READY = ('set_hot_water_c = { topic = "water", writes_per_day = 6 }', 'set_sg_ready = { topic = "s" }')
NO_HEATING = ('set_heating_c = { topic = "heating", hold_minutes = 60, flash = false }\n', "")


@pytest.mark.parametrize("key", [', hygiene = "buffer"', ", pipe_l = 2"])
def test_hot_water_of_unknown_hygiene_is_left_alone(simulate, rig, key):
    values, _ = written(simulate, rig, (key, ""))
    assert values["set_heating_c"] and not values["set_hot_water_c"]
    values, planned = written(simulate, rig, (key, ""), SG_READY, NO_HEATING)
    assert not values["set_sg_ready"] and planned["restrained_hours"] == {"no_leave": 72} and not planned["alarms"]


def test_hot_water_with_no_maximum_never_goes_above_the_pumps_own_setting(simulate, rig):
    # With no room below the pump's own setting, all that a plan can do is raise it.
    edits = [
        ("writes_per_day = 6", "flash = false"),
        ("min_c = 43", "min_c = 46"),
        ("fee_eur_per_kwh = 0.08", "fee_eur_per_kwh = 0"),
    ]
    assert max(written(simulate, rig, *edits)[0]["set_hot_water_c"]) > 50
    assert max(written(simulate, rig, *edits, (", max_c = 65", ""))[0]["set_hot_water_c"], default=50) <= 50
    assert not written(simulate, rig, (", max_c = 65", ""), SG_READY)[0]["set_sg_ready"]


def test_a_floor_gets_no_hot_water_and_a_register_of_unstated_kind_is_spared(simulate, rig):
    floors, unstated = ("tank = false", "tank = false, floor_heating = {}"), (", hold_minutes = 60, flash = false", "")
    heating_c = written(simulate, rig, floors, unstated)[0]["set_heating_c"]
    assert max(heating_c) <= 45 and len(heating_c) <= 3 * 13
