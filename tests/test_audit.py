"""`audit`, `read log` and `read meter`, and the findings of a running service."""

import csv
import json
import math

import pytest
from rig import pace, until, warmgrid, wave, write_table

HEADER = "time,Outdoor,Supply,Room,Hot water,Consumption (kW),Humidity"


def hour_of_a_hot_plant(hour):
    outdoor_c = 3 + 5 * math.sin(hour / 50) + 2 * wave(hour, 15)
    flow_c = 46 - outdoor_c - 5 * (hour % 24 < 5)
    return f"{outdoor_c:.1f},{flow_c:.1f},22.6,{58 - hour % 6},{1 + (15 - outdoor_c) / 4:.2f},{40 + hour % 7}"


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(warmgrid("init", "--example", "trimmed").stdout)
    return path


def test_a_pumps_log_gives_its_wrong_settings_with_costs_and_plots(site, tmp_path):
    log, report = write_table(tmp_path / "pump.csv", HEADER, hour_of_a_hot_plant), tmp_path / "audit.html"
    done = warmgrid("audit", site, "--log", log, "--json", "--out", report)
    [staircase] = json.loads(done.stdout)["staircases"]
    found = {it["kind"]: it for it in staircase["findings"]}
    assert found.keys() == {"curve_too_high", "hot_water_too_hot", "night_setback"}
    assert found["hot_water_too_hot"]["by_k"] == 8 and abs(found["night_setback"]["by_k"] - 5) < 1
    assert 0 < found["curve_too_high"]["yearly_cost_eur"]["low"] < found["curve_too_high"]["yearly_cost_eur"]["high"]
    assert "low_cop" in [it["kind"] for it in staircase["undecided"]] and '"Humidity"' in done.stderr
    assert report.read_text().count("<svg") == 3
    text = warmgrid("audit", site, "--log", log, "--signal", "room_c=").stdout
    assert "Only room sensors can show" in text and "Only a visit can settle" in text


def test_a_column_that_cannot_be_its_signal_and_a_folder_without_records_are_refused(site, tmp_path):
    log = write_table(tmp_path / "pump.csv", HEADER, hour_of_a_hot_plant)
    assert "cannot be room_c" in warmgrid("audit", site, "--log", log, "--signal=room_c=Hot water", code=2).stderr
    assert "holds no database" in warmgrid("audit", site, "--data", tmp_path, code=2).stderr


def test_read_shows_a_logs_signals_and_a_counters_power(tmp_path):
    log = write_table(
        tmp_path / "m.csv", "time,Import (Wh),=tank", lambda hour: f"{5000 + 2000 * hour},{50 + hour % 3}"
    )
    signals = list(csv.DictReader(warmgrid("read", "log", log).stdout.splitlines()))
    assert [(it["signal"], it["meaning"], it["unit"]) for it in signals] == [
        ("Import (Wh)", "counter", "Wh"),
        ("tank", "mean", ""),
    ]
    powers = csv.DictReader(warmgrid("read", "meter", log).stdout.splitlines())
    assert {it["power_kw"] for it in powers} == {"2"}
    assert "give --unit" in warmgrid("read", "meter", log, "--column=tank", code=2).stderr


def test_the_demo_as_found_keeps_two_savings_apart_and_names_the_settings(tmp_path):
    result = json.loads(warmgrid("demo", "--as-found", "--json", "--out", tmp_path).stdout)
    as_found, commissioned, planned = (result[run] for run in ("as_found", "commissioned", "planned"))
    assert planned["cost_eur"] < commissioned["cost_eur"] < 0.95 * as_found["cost_eur"]
    assert planned["mean_room_c"] > 20.5 and planned["safety_violations"] == 0
    assert {"curve_too_high", "hot_water_too_hot"} <= {it["kind"] for it in planned["findings"]}
    assert "Two savings" in (tmp_path / "report.html").read_text()


def test_a_service_shows_its_findings_and_its_data_folder_gives_them_again(rig):
    # The twin's pump charges far above this minimum.
    text = warmgrid("init", "--example", "trimmed").stdout.replace("min_c = 45,", "min_c = 42, on_c = 50,")
    rig.site.write_text(text.replace("format = 1", "format = 1\nlearning_days = 2").replace("count = 12", "count = 4"))
    flags = pace(900)
    service = rig.service("data", f"--twin=127.0.0.1:{rig.twin(*flags).port}", *flags)

    audit = until(lambda: service.api.get("staircases/a1")["audit"], seconds=400)
    assert "hot_water_too_hot" in [it["kind"] for it in audit["findings"]]
    assert all("The hot water is too hot" in service.api.call(page)[1] for page in ("/staircases/a1", "/maintenance"))
    service.terminate()
    service.wait()
    assert "The hot water is too hot" in warmgrid("audit", rig.site, "--data", rig.folder / "data").stdout
