"""Each shipped profile against a stand-in for its device."""

import csv
import json
import struct
import subprocess
import time
import tomllib

import heat_pumps
import pytest
from modbus_device import Device
from mqtt_device import Joined, Repeater, broker
from rig import WARMGRID, Rig, findings, pace, program, until, warmgrid

pytestmark = pytest.mark.skipif(not program("mosquitto"), reason="Mosquitto is not installed")

SPEED = 600
SITE = """format = 1
name = "named"
time_zone = "Europe/Berlin"
latitude_deg = 50.1
longitude_deg = 8.7
tariff.eur_per_kwh = 0.4
tariff.bands = [{ to = "03:00", eur_per_kwh = 0.1 }, { from = "09:00", to = "12:00", eur_per_kwh = 0.1 }]
learning_days = 0
weights = { peak_eur_per_kw = 0 }
[[blocks]]
name = "a"
[[blocks.staircases]]
apartments = [{ count = 3, hot_water_kwh_per_m2_year = 0 }]
heat_pump = { max_heat_kw = 7, min_modulation = 1 }
hot_water_tank = { volume_l = 500, min_c = 42, max_c = 65, hygiene = "buffer", pipe_l = 2 }
heating_tank = { volume_l = 800 }
[blocks.staircases.signals]
write = true
host = "127.0.0.1"
"""
PUMPS = {
    "luxtronik": heat_pumps.Luxtronik,
    "nibe-s": heat_pumps.Nibe,
    "lambda": heat_pumps.Lambda,
    "idm": heat_pumps.Idm,
    "stiebel-isg": heat_pumps.Stiebel,
    "daikin": heat_pumps.Daikin,
    "heishamon": heat_pumps.HeishaMon,
}


def install(rig, profile, more=""):
    pump = PUMPS[profile](SPEED)
    if profile == "heishamon":
        port = broker(rig)
        Joined(rig, port, pump)
    else:
        port = pump.serve(rig)
    if profile == "daikin":
        more += 'heating_upper_c = { register = 900, bank = "input", scale = 0.01 }\n'
    rig.site.write_text(f'{SITE}profile = "{profile}"\nport = {port}\n{more}')
    return pump


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """All of the pumps, side by side, each with a service that has run it for a day."""
    rigs = {profile: Rig(tmp_path_factory.mktemp(profile)) for profile in PUMPS}
    try:
        pumps = {profile: install(rig, profile) for profile, rig in rigs.items()}
        services = {profile: rig.service("data", "--twin", *pace(SPEED)) for profile, rig in rigs.items()}
        time.sleep(86_400 / SPEED)
        yield {profile: (pumps[profile], services[profile]) for profile in PUMPS}
    finally:
        for rig in rigs.values():
            rig.close()


@pytest.mark.parametrize("profile", PUMPS)
def test_a_day_on_a_named_pump_ends_with_it_as_it_was_found(days, profile):
    pump, service = days[profile]
    rows = list(csv.DictReader(service.api.get("history/a1").splitlines()))
    events, plant = service.api.get("events/a1"), pump.plant
    means = {signal: sum(float(row[signal] or 0) for row in rows) / len(rows) for signal in list(rows[0])[1:]}
    service.terminate()
    assert (service.wait(), pump.leftovers()) == (0, {})

    assert len(rows) >= 90 and min(plant.coldest_c.values()) > 25
    # These two take only the hot water's set-point, with which a plan seldom beats hands off here.
    assert plant.steered_minutes > 60 or profile in ("heishamon", "daikin")
    # Only the first readings may be awaited, and a busy machine may miss a cycle.
    alarms = [line for line in events.splitlines() if ",alarm," in line and line[:20] > rows[2]["start_utc"]]
    assert [line for line in alarms if "No valid plan" not in line] == []
    assert means["outdoor_c"] == pytest.approx(heat_pumps.OUTDOOR_C, abs=0.05)
    heat_kw = {tank: 60 * kwh / plant.minute for tank, kwh in plant.heat_kwh.items()}
    assert [means["pump_to_hot_water_kw"], means["pump_to_heating_kw"]] == pytest.approx([*heat_kw.values()], rel=0.2)
    assert means["pump_electric_kw"] == pytest.approx(sum(heat_kw.values()) / heat_pumps.COP, rel=0.2)


@pytest.mark.parametrize("profile", [name for name, kind in PUMPS.items() if kind.TIME_OUT])
def test_a_pump_with_a_time_out_is_as_it_was_found_after_a_kill(rig, profile):
    # What Lambda's tank is told is stored, and only Warmgrid's next start can take that back.
    pump = install(rig, profile, "set_hot_water_c = false\n" * (profile == "lambda"))
    service = rig.service("data", "--twin", *pace(SPEED))
    until(pump.leftovers)
    service.kill()
    service.wait()
    until(lambda: pump.plant.catch_up() or not pump.leftovers())


@pytest.mark.parametrize("profile", PUMPS)
def test_the_write_test_asks_first_and_puts_everything_back(rig, profile):
    pump = install(rig, profile)
    if profile == "heishamon":
        until(lambda: pump.shown)
    arguments = ["check", rig.site, "--live", "--write-test", "--data", rig.folder / "data"]
    assert "[y/N]" in warmgrid(*arguments, code=1, answer="\n").stderr and pump.writes == []
    found = findings(warmgrid(*arguments, code=1, answer="y\n"))
    assert [what for what, text in found.items() if text[:2].isupper()] == ["weather"], found
    assert any(text.startswith("written from") for text in found.values()) and pump.writes and not pump.leftovers()


def test_meters_and_a_relay_join_a_pump_by_their_own_profiles(rig):
    power = dict(enumerate(struct.unpack(">2H", struct.pack(">f", 1234.0)), 52))
    port, relay = broker(rig), heat_pumps.Shelly("shelly-1", SPEED)
    telegram = json.dumps({"media": "heat", "total_energy_consumption_kwh": 16572, "status": "OK"})
    Joined(rig, port, Repeater({"wmbusmeters/123": telegram}))
    Joined(rig, port, relay)
    meter = Device(inputs=power).serve(rig)
    signals = f"""other_load_kw = {{ profile = "sdm630", connection = "meter" }}
heating_kw = {{ profile = "wmbusmeters", connection = "broker", topic = "wmbusmeters/123" }}
set_sg_ready = false
set_pump_on = {{ profile = "shelly", connection = "broker", prefix = "shelly-1" }}
heartbeat = {{ connection = "broker", topic = "beat" }}
[connections]
meter = {{ protocol = "modbus", host = "127.0.0.1", port = {meter} }}
broker = {{ protocol = "mqtt", host = "127.0.0.1", port = {port} }}
"""
    # Its own controller is out of order, so the tank stays cold and the relay closed.
    pump = install(rig, "nibe-s", signals)
    pump.plant.tank_c["water"], pump.plant.told = 40, lambda: {"sg_ready": 1}
    found = findings(warmgrid("check", rig.site, "--live", code=1))
    assert (found["a1 other_load_kw"], found["a1 heating_kw"]) == ("1.23", "a counter at 16572.0 kWh")

    service = rig.service("data", "--twin", *pace(SPEED))
    until(relay.is_on)
    time.sleep(9 * 60 / SPEED)
    assert relay.is_on() and "command_declined" not in service.api.alarms()
    service.kill()
    until(lambda: not relay.is_on())

    relay.stuck = True
    api = rig.service("other", "--twin", *pace(SPEED)).api
    until(lambda: '"command_declined": "set_pump_on"' in api.alarms())


@pytest.mark.parametrize("profile", PUMPS)
def test_each_pumps_further_signals_can_be_named(rig, profile):
    offered = tomllib.loads(warmgrid("init", "--profile", profile).stdout)["signals"]
    wanted = {"pump_flow_c", "pump_return_c", "pump_heater_on", "room_c"}
    wanted |= set() if profile == "stiebel-isg" else {"set_curve_offset_k"}
    assert wanted <= offered.keys()
    more = "".join(f"{signal} = {{}}\n" for signal in sorted(wanted))
    more += "set_heating_c = false\n" * (profile == "luxtronik")
    more += "heating_upper_c = { register = 900 }\n" * (profile == "daikin")
    band = "room_band = { min_c = 19, max_c = 24 }\n[blocks.staircases.signals]"
    rig.site.write_text(f'{SITE.replace("[blocks.staircases.signals]", band)}profile = "{profile}"\n{more}')
    assert ("the heating curve" in warmgrid("check", rig.site).stdout) == (profile != "stiebel-isg")


@pytest.mark.parametrize(
    ("profile", "topic", "payload"),
    [
        ("zigbee2mqtt", "zigbee2mqtt/corner", {"battery": 90, "temperature": 20.4}),
        ("shelly-ht", "corner/status/temperature:0", {"id": 0, "tC": 20.4, "tF": 68.7}),
    ],
)
def test_a_room_sensor_takes_one_line(rig, profile, topic, payload):
    port = broker(rig)
    Joined(rig, port, Repeater({topic: json.dumps(payload)}))
    head, _ = SITE.split("[blocks.staircases.signals]")
    line = f'signals.room_c = {{ profile = "{profile}", connection = "broker", prefix = "corner" }}'
    broker_table = f'[connections]\nbroker = {{ protocol = "mqtt", host = "127.0.0.1", port = {port} }}'
    rig.site.write_text(f"{head}{broker_table}\n[overrides.a1-01]\n{line}\n")
    done = subprocess.run([WARMGRID, "check", rig.site, "--live"], capture_output=True, text=True, check=False)
    assert "20.4" in done.stdout, done.stdout + done.stderr


def test_a_profile_of_ones_own_is_read_beside_the_site_file_and_its_faults_are_placed(rig):
    text = warmgrid("init", "--profile=daikin").stdout
    rig.site.write_text(f'{SITE}profile = "mine.toml"\n')
    (rig.folder / "mine.toml").write_text(text)
    assert "commanded by set-point" in warmgrid("check", rig.site).stdout
    (rig.folder / "mine.toml").write_text(text.replace("range =", "rnage ="))
    line = 1 + text[: text.index("range =")].count("\n")
    assert f"line 20: in profile `mine.toml`, line {line}: unknown key" in warmgrid("check", rig.site, code=2).stderr
