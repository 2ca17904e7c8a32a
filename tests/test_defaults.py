"""Ordinary things, done with the defaults left alone."""

import json
import os
import sqlite3
import stat
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from rig import ROOT, SITE, WARMGRID, Api, pace, until, warmgrid, write_table

HEAD = """format = 1
name = "elm"
time_zone = "Europe/Berlin"
latitude_deg = 50.1
longitude_deg = 8.7
tariff = { eur_per_kwh = 0.3 }
connections = { plant = { protocol = "modbus", host = "127.0.0.1", port = 1 } }
"""
PLANT = """[[blocks]]
name = "a"
[[blocks.staircases]]
apartments = [{ count = 3, tank = false }]
heat_pump = { max_heat_kw = 12 }
hot_water_tank = { volume_l = 500, max_c = 65, hygiene = "buffer", pipe_l = 2 }
"""
SIGNALS = """[blocks.staircases.signals]
connection = "plant"
write = true
outdoor_c = { register = 0 }
hot_water_upper_c = { register = 1 }
heating_upper_c = { register = 2 }
pump_electric_kw = { register = 3 }
"""
RELAY, HEARTBEAT = "set_pump_on = { register = 10 }\n", "heartbeat = { register = 11 }\n"


def check(rig, text, code=0):
    rig.site.write_text(text)
    return warmgrid("check", rig.site, code=code).stderr


def run(rig, *flags):
    """What a start that is refused says."""
    return warmgrid("run", rig.site, "--data", rig.folder / "data", "--listen=127.0.0.1:0", *flags, code=2).stderr


@pytest.fixture
def simulate(rig):
    weather = write_table(rig.folder / "weather.csv", "start_utc,outdoor_c,ghi_w_per_m2", lambda _: "8,0")

    def simulate(text, *flags, code=0):
        rig.site.write_text(text)
        period = ["--from=2023-01-13", "--days=1", "--learning-days=1"]
        return warmgrid("simulate", rig.site, "--weather", weather, *period, *flags, code=code).stderr

    return simulate


def on_twin(rig, data="data", speed=600):
    flags = pace(speed)
    service = rig.service(data, f"--twin=127.0.0.1:{rig.twin(*flags).port}", *flags)
    until(lambda: service.api.get("apartments/a1-01")["heard"])
    return service


def stop(service):
    service.terminate()
    service.wait(30)


@pytest.mark.parametrize("signal", ["set_pump_on", "set_pump_kw", "set_pump_limit_kw"])
def test_a_command_that_a_crash_would_strand_needs_a_way_back(rig, signal):
    text = f"{HEAD}{PLANT}{SIGNALS}{signal} = {{ register = 10 }}\n"
    assert f"no `heartbeat`, a crash would leave `{signal}`" in check(rig, text, code=2)
    assert "`heartbeat`" in run(rig)
    check(rig, text + HEARTBEAT)
    check(rig, text.replace("register = 10", "register = 10, repeat_seconds = 60"))
    check(rig, text.replace("write = true", ""))


def test_a_valve_needs_one_too_and_a_simulation_needs_none(rig, simulate):
    valve = 'signals = { connection = "plant", write = true, set_valve_open = { register = 20, register_step = 1 } }'
    text = (HEAD + PLANT).replace("tank = false", f'tank = {{ hygiene = "buffer" }}, {valve}')
    assert "a1-01, a1-02, a1-03: with no `heartbeat`" in check(rig, text, code=2)
    simulate(text)


def test_a_trial_needs_a_heartbeat_to_reach_a_driven_pumps_own_controls(rig):
    lapsing = "set_pump_on = { register = 10, repeat_seconds = 60 }\n"
    text = f"{HEAD}trial = {{ from = 2026-01-12 }}\n{PLANT}{SIGNALS}{lapsing}"
    assert "a `[trial]` cannot reach" in check(rig, text, code=2)


def test_a_setting_that_cannot_be_read_is_asked_for(rig):
    broker = 'set_heating_c = { connection = "bus", topic = "set" }\n'
    text = HEAD.replace("connections = {", 'connections = { bus = { protocol = "mqtt", host = "127.0.0.1" },')
    assert "`safe = 50`" in check(rig, text + PLANT + SIGNALS + broker, code=2)
    check(rig, text + PLANT + SIGNALS + broker.replace(" }", ", safe = 38 }"))


def test_two_actors_may_not_write_one_address(rig):
    def staircase(host):
        signals = f'signals = {{ profile = "idm", host = "{host}", write = true }}\n'
        return PLANT.partition('"a"\n')[2] + signals

    text = f'{HEAD}[[blocks]]\nname = "a"\n{staircase("127.0.0.1")}'
    said = check(rig, text + staircase("localhost"), code=2)
    assert "a2: `set_hot_water_c` is at the same address as `set_hot_water_c` of a1" in said
    check(rig, text + staircase("127.0.0.2"))


def test_the_twin_reaches_nothing_beyond_loopback(rig):
    rig.site.write_text(HEAD.replace("127.0.0.1", "pump.invalid") + PLANT + SIGNALS)
    assert "connection `plant` leads to pump.invalid:1" in run(rig, "--twin")
    assert "--twin leads to pump.invalid" in run(rig, "--twin=pump.invalid:502")
    assert "--nats leads to nats.invalid" in run(rig, "--twin=127.0.0.1:1", "--nats=nats://nats.invalid")
    rig.site.write_text(warmgrid("init", "--example=connected").stdout.replace('"127.0.0.1"', '"broker.invalid"'))
    assert "connection `flats` leads to broker.invalid" in warmgrid("twin", rig.site, code=2).stderr


@pytest.mark.parametrize("key", ['hygiene = "buffer"', "pipe_l = 2"])
def test_hygiene_is_asked_for_where_warmgrid_is_the_only_control(rig, simulate, key):
    text = HEAD + PLANT.replace(f", {key}", "")
    assert f"`{key}`" in check(rig, text + SIGNALS + RELAY + HEARTBEAT, code=2)
    assert f"`{key}`" in simulate(text, code=2)
    assert "plans do not touch hot water" in check(rig, text + SIGNALS + "set_hot_water_c = { register = 10 }")


def test_unknown_hygiene_and_an_unmetered_limit_are_not_shown_green(rig):
    signals = SIGNALS.replace("write = true", "").replace("pump_electric_kw = { register = 3 }", "")
    rig.site.write_text(HEAD + "grid_limit_kw = 1\n" + PLANT.replace(', hygiene = "buffer"', "") + signals)
    api = rig.service("data", "--twin", *pace(600)).api
    page = until(lambda: "prove nothing" in (page := api.call("/grid-limits")[1]) and page)
    hygiene = api.call("/hygiene")[1]
    assert "Not checked" in hygiene and "banner good" not in hygiene + page and " 0 of " not in page


def test_one_warning_names_every_staircase_and_hides_no_other(rig):
    text = HEAD + 'grid_limit_kw = 50\n[[blocks]]\nname = "a"\n'
    for number in range(25):
        text += PLANT.partition('"a"\n')[2] + f'signals = {{ profile = "nibe-s", host = "127.0.0.{number + 1}" }}\n'
    said = check(rig, text.replace("max_c = 65, ", "", 1)).splitlines()
    assert len(said) == 2 and "a1: its `hot_water_tank` has no `max_c`" in said[0] and "a24, a25: no" in said[1]


def test_no_price_is_made_up(rig, simulate):
    prices = write_table(rig.folder / "prices.csv", "start_utc,eur_per_mwh", lambda _: 80)
    assert "`spot_fee_eur_per_kwh = " in simulate(HEAD + PLANT, "--prices", prices, code=2)
    feed = 'feeds = { prices = { source = "file", path = "prices.csv" } }\n'
    said = check(rig, HEAD + feed + PLANT + "boiler = { max_kw = 9 }\npv = { peak_kw = 9 }\n", code=2)
    assert all(f"`{key}_eur_per_kwh = " in said for key in ("spot_fee", "gas", "feed_in"))


def test_no_price_zone_is_taken_unasked(rig):
    zones = write_table(rig.folder / "zones.csv", "start_utc,Germany [EUR/MWh],Austria [EUR/MWh]", lambda _: "40,140")
    assert "--column" in warmgrid("read", "prices", zones, code=2).stderr
    assert warmgrid("read", "prices", zones, "--zone=Austria").stdout.endswith(",140\n")


@pytest.mark.parametrize("name", ["summary.json", "report.html", "days.csv", "planned.csv"])
def test_a_study_replaces_its_own_files_and_no_others(rig, simulate, name):
    out = rig.folder / "study"
    simulate(HEAD + PLANT, "--out", out)
    simulate(HEAD + PLANT, "--out", out)
    (out / name).write_text("mine")
    assert f"{name}: this command did not make" in simulate(HEAD + PLANT, "--out", out, code=2)
    assert (out / name).read_text() == "mine"


@pytest.mark.parametrize("name", ["compose.yaml", "site.toml", "secrets/nats.key"])
def test_deploy_spares_files_that_it_did_not_make_and_closes_its_secrets(rig, name):
    out = rig.folder / "district"
    (out / "secrets").mkdir(parents=True, mode=0o755)
    (out / name).write_text("mine")
    assert "did not make" in warmgrid("deploy", rig.site, "--out", out, code=2).stderr
    assert (out / name).read_text() == "mine"
    (out / name).unlink()
    warmgrid("deploy", rig.site, "--out", out)
    assert stat.S_IMODE((out / "secrets").stat().st_mode) == 0o700


def test_fit_does_not_replace_its_log(rig):
    log = rig.folder / "log.csv"
    log.write_bytes(text := (ROOT / "tests/released/8cde7d7/log.csv").read_bytes())
    warmgrid("fit", log, "--target=room", "--test-from=2023-01-18", "--out", log, code=2)
    assert log.read_bytes() == text


def test_a_back_up_spares_other_files_and_holds_all_that_a_new_machine_needs(rig):
    service, copy = on_twin(rig), rig.folder / "copy"
    tenant, leaver = (service.api.named(name, "tenant", apartment="a1-01").token for name in ("tina", "lena"))
    back_up = ["--data", rig.folder / "data", "--twin"]
    (rig.folder / "data/token").write_text("the-token-of-this-folder")
    for _ in range(2):
        warmgrid("backup", copy, *back_up)
    for other in (rig.site, rig.folder / "data/twin.sqlite", rig.folder / "data/people.json"):
        assert "did not make" in warmgrid("backup", other, *back_up, code=2).stderr
    service.api.call("/api/v1/people/lena", "DELETE")
    stop(service)

    def statuses(data):
        warmgrid("restore", copy, "--data", rig.folder / data, "--twin")
        url = on_twin(rig, data).api.url
        return [Api(url, token).call("/api/v1/apartments/a1-01")[0] for token in (tenant, leaver)]

    assert (statuses("new"), statuses("data")) == ([200, 200], [200, 401])
    assert (rig.folder / "new/restored-site/site.toml").read_text() == rig.site.read_text() == SITE
    assert (rig.folder / "new/token").read_text() == "the-token-of-this-folder"
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600


def test_a_database_refuses_another_district_unless_that_is_its_new_name(rig):
    stop(on_twin(rig))
    rig.site.write_text(SITE.replace('"test"', '"oak"'))
    assert "district test, and not of oak" in run(rig, "--twin=127.0.0.1:1")
    stop(rig.service("data", "--twin=127.0.0.1:1", "--renamed-from=test"))
    rig.service("data", "--twin=127.0.0.1:1")


def test_installing_the_service_keeps_what_shadow_mode_learned(rig):
    rig.site.write_text(HEAD + PLANT + SIGNALS.replace("write = true", ""))
    service = rig.service("data")
    until(lambda: service.api.get("events/a1").count("\n") > 1)
    stop(service)
    environment = os.environ | {"DESTDIR": str(rig.folder / "root"), "PATH": f"{Path(WARMGRID).parent}:{os.defpath}"}
    subprocess.run([ROOT / "deploy/install", rig.site, rig.folder / "data"], env=environment, check=True)

    def records(path):
        with closing(sqlite3.connect(rig.folder / path / "warmgrid.sqlite")) as database:
            return sorted(database.execute("SELECT * FROM records"))

    assert records("root/var/lib/warmgrid") == records("data") != []
    assert (rig.folder / "root/etc/warmgrid/site.toml").read_text() == rig.site.read_text()


def test_nothing_is_read_without_a_token_and_the_printed_link_signs_in(rig):
    data = rig.folder / "data"
    data.mkdir(mode=0o755)
    (data / "people.json").write_text(json.dumps({"format": 1, "people": []}))
    service = on_twin(rig)
    stranger = Api(service.api.url, "")
    paths = ["/", "/metrics", "/api/v1/history/a1-01", "/healthz"]
    assert [stranger.call(path)[0] for path in paths] == [401, 401, 401, 200]
    assert all(stat.S_IMODE(path.stat().st_mode) == 0o600 for path in data.iterdir())

    link = service.said(r"Dashboard: (http://\S+)")[1]
    curl = ["curl", "--silent", "--noproxy", "*", "--location", "--cookie", "", link]
    assert "Sign out admin" in subprocess.run(curl, capture_output=True, text=True, check=True).stdout
    assert service.api.token not in service.log.read_text()


def test_a_tenant_sees_nothing_of_the_household_before(rig):
    api = on_twin(rig).api
    until(lambda: api.get("history/a1-01").count("\n") > 5)
    began = api.get("district")["now"]
    tenant = api.named("tina", "tenant", apartment="a1-01")
    rows = until(lambda: tenant.get("history/a1-01").splitlines()[1:])
    assert rows[0] > api.get("history/a1-01").splitlines()[5]
    own, whole = tenant.get("apartments/a1-01"), api.get("apartments/a1-01")
    assert len(own["measured"]) <= len(whole["measured"]) - 5 and whole["expected_draw_kw"]
    assert not own["expected_draw_kw"] and all(event["at"] >= began for event in own["actor"]["journal"]["events"])


def test_no_saving_is_claimed_without_a_trial(rig):
    api = on_twin(rig).api
    until(lambda: api.get("history/coordinator").count("\n") > 8)
    assert api.get("district")["estimated_saving_eur"] is None
