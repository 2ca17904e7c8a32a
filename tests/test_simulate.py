"""`demo` and `simulate`."""

import collections
import csv
import json

import pytest
from rig import SITE, warmgrid, wave, write_table


@pytest.fixture(scope="module")
def study(module_rig):
    def sky(hour):
        return f"{8 + 4 * wave(hour, 14):.1f},{max(0, 700 * wave(hour, 11) - 300):.0f}"

    weather = write_table(module_rig.folder / "weather.csv", "start_utc,outdoor_c,ghi_w_per_m2", sky)
    prices = write_table(
        module_rig.folder / "<b>.csv", "start_utc,eur_per_mwh", lambda h: round(130 + 70 * wave(h, 18))
    )
    files = [module_rig.site, "--weather", weather, "--prices", prices]
    return lambda *flags, day="2023-01-16", code=0: warmgrid(
        "simulate", *files, "--from", day, "--days=1", "--learning-days=6", "--json", *flags, code=code
    )


def test_the_demo_saves_cost_and_peak_safely():
    result = json.loads(warmgrid("demo", "--json").stdout)
    baseline, planned = result["baseline"], result["planned"]
    assert planned["cost_eur"] <= 0.97 * baseline["cost_eur"] and planned["peak_kw"] <= 0.9 * baseline["peak_kw"]
    assert planned["cost_eur"] <= 0.99 * result["commissioned"]["cost_eur"] < 0.99 * baseline["cost_eur"]
    assert planned["safety_violations"] == 0 and planned["energy_balance_error"] < 1e-3
    shortfall_kwh = {run: result[run]["hot_water_shortfall_kwh"] for run in ("commissioned", "baseline", "planned")}
    assert shortfall_kwh["planned"] <= min(shortfall_kwh["commissioned"], shortfall_kwh["baseline"] + 0.05)


def test_a_seed_fixes_the_result_in_process_and_through_nats(study, rig):
    url = f"nats://127.0.0.1:{rig.nats().port}"
    assert study().stdout == study("--nats", url).stdout != study("--seed=1").stdout


def test_the_totals_follow_from_the_steps(study, tmp_path):
    result = json.loads(study("--out", tmp_path).stdout)
    for run in ("baseline", "commissioned", "planned"):
        rows = list(csv.DictReader((tmp_path / f"{run}.csv").read_text().splitlines()))
        power_kw, cost_eur = collections.Counter(), 0
        for row in rows:
            power_kw[row["start_utc"]] += 4 * float(row["electricity_kwh"])
            cost_eur += float(row["electricity_kwh"]) * float(row["price_eur_per_kwh"])
            cost_eur -= float(row["stored_heat_gain_kwh"]) * result["stored_heat_eur_per_kwh"]
        assert len(power_kw) == 96
        assert (cost_eur, max(power_kw.values())) == pytest.approx((result[run]["cost_eur"], result[run]["peak_kw"]))


def test_the_report_needs_nothing_else_and_keeps_names_as_text(study, tmp_path):
    findings = json.loads(study("--out", tmp_path).stdout)["planned"]["findings"]
    report = (tmp_path / "report.html").read_text()
    assert report.count("<svg") == 3 + len(findings) and "&lt;b&gt;.csv" in report
    assert "<script" not in report and "src=" not in report and "<link" not in report


def test_households_can_follow_a_draw_profile(study, tmp_path):
    (tmp_path / "draws.txt").write_text("".join("60\n" if hour % 24 == 3 else "0\n" for hour in range(8760)))
    study("--draws", tmp_path / "draws.txt", "--out", tmp_path)
    rows = csv.DictReader((tmp_path / "baseline.csv").read_text().splitlines())
    assert {row["start_utc"][11:13] for row in rows if float(row["hot_water_kwh"]) > 0} == {"02"}


def test_a_study_changes_only_the_planned_run_unless_it_asks_for_the_exact_plant(study):
    usual, bare, exact = (
        json.loads(study(*flags).stdout) for flags in ([], ["--with=no-breeding"], ["--with=exact-plant"])
    )
    assert bare["no_breeding"] and bare["commissioned"] == usual["commissioned"]
    # The twin's installer sets its pump a little above the site file's temperatures.
    assert exact["exact_plant"] and exact["commissioned"]["tank_loss_kwh"] < usual["commissioned"]["tank_loss_kwh"]


def test_a_day_without_data_is_refused_by_name(study):
    assert "weather.csv: has no weather for" in study(day="2023-03-01", code=2).stderr


def test_a_site_in_forints_is_planned_as_in_euros_and_refuses_prices_in_those(study, module_rig, rig):
    in_euros = json.loads(study().stdout)
    rig.site.write_text('currency = "HUF"\n' + SITE.replace("kwh = 0.2", "kwh = 80").replace("kwh = 0.08", "kwh = 32"))
    prices = write_table(rig.folder / "huf.csv", "start_utc,huf_per_mwh", lambda h: 400 * round(130 + 70 * wave(h, 18)))
    flags = ["--weather", module_rig.folder / "weather.csv", "--from=2023-01-16", "--days=1", "--learning-days=6"]
    assert "HUF" in warmgrid("simulate", rig.site, *flags, "--prices", module_rig.folder / "<b>.csv", code=2).stderr
    assert "Cost (HUF)" in warmgrid("simulate", rig.site, *flags, "--prices", prices, "--out", rig.folder / "o").stdout
    in_forints = json.loads((rig.folder / "o/summary.json").read_text())
    assert in_forints["planned"]["cost_eur"] == pytest.approx(400 * in_euros["planned"]["cost_eur"], rel=0.02)
    report = (rig.folder / "o/report.html").read_text()
    assert "HUF/kWh" in report and "EUR" not in report
