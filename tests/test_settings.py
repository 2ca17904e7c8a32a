"""The equipment's own settings, through crashes, a technician's visit and `warmgrid hand-back`."""

import fcntl
import os
import select
import signal
import socket
import subprocess
import time

import pytest
from modbus_device import Silent
from rig import WARMGRID, findings, pace, until, warmgrid
from test_faults import Plant

SPEED = 600
SITE = """format = 1
name = "kept"
time_zone = "Europe/Berlin"
latitude_deg = 50.1
longitude_deg = 8.7
tariff = { eur_per_kwh = 0.3 }
connections.plant = { protocol = "modbus", host = "127.0.0.1", port = PORT }
[[blocks]]
name = "a"
[[blocks.staircases]]
apartments = [{ tank = false }]
heat_pump = { max_heat_kw = 10, max_water_c = 70 }
hot_water_tank = { volume_l = 400, max_c = 65, hygiene = "buffer", pipe_l = 2 }
heating_tank = { volume_l = 500 }
[blocks.staircases.signals]
connection = "plant"
write = true
outdoor_c = { register = 0, scale = 0.1 }
hot_water_upper_c = { register = 5, scale = 0.1 }
heating_upper_c = { register = 3, scale = 0.1 }
set_hot_water_c = { register = 30, scale = 0.1 }
"""
SET_POINT, OWN = 30, 480


class Pump(Plant):
    is_cut = False

    def __init__(self):
        super().__init__()
        self.holding[SET_POINT] = OWN

    def answer(self, unit, request):
        if self.is_cut:
            raise Silent
        return super().answer(unit, request)

    def set_point(self):
        return self.holding[SET_POINT]


@pytest.fixture
def boosted(rig):
    """A pump whose set-point a service has raised, while it is still learning."""
    pump = Pump()
    service = pump.run(rig, SPEED, SITE)
    until(lambda: service.api.put("staircases/a1/boost", {"minutes": 6000})[0] == 202)
    until(lambda: pump.set_point() > OWN)
    return pump, service


def hand_back(rig, code=0):
    return warmgrid("hand-back", rig.site, "--data", rig.folder / "data", "--wait=3", code=code)


def test_hand_back_puts_back_what_a_killed_service_left_once_the_link_is_back(rig, boosted):
    pump, service = boosted
    assert "is running on this data folder" in hand_back(rig, code=2).stderr
    service.kill()
    service.wait()
    pump.is_cut = True
    assert findings(hand_back(rig, code=1))["a1 set_hot_water_c"].startswith("NOT CONFIRMED: it should hold 48")
    pump.is_cut = False
    assert (findings(hand_back(rig)), pump.set_point()) == ({"a1 set_hot_water_c": "back at 48"}, OWN)
    assert hand_back(rig).stdout == "No command of Warmgrid's stands.\n"


def test_a_start_in_shadow_mode_puts_back_though_the_database_is_damaged(rig, boosted):
    pump, service = boosted
    service.kill()
    service.wait()
    for path in (rig.folder / "data").glob("twin.sqlite*"):
        path.write_bytes(b"damaged" * 1000)
    rig.site.write_text(rig.site.read_text().replace("write = true", "write = false"))
    rig.service("data", "--twin", *pace(SPEED))
    until(lambda: pump.set_point() == OWN)


def test_a_technicians_value_is_named_and_outlasts_a_stop(boosted):
    pump, service = boosted
    assert "48" in service.api.call("/staircases/a1")[1].partition("set_hot_water_c")[2]
    pump.holding[SET_POINT] = 535
    until(lambda: "set_hot_water_c: it shows 53.5" in service.api.get("events/a1"))
    time.sleep(30 * 60 / SPEED)
    assert pump.set_point() == 535
    service.terminate()
    assert (service.wait(), pump.set_point()) == (0, 535)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGQUIT])
def test_every_way_to_stop_hands_back(boosted, stop):
    pump, service = boosted
    service.send_signal(stop)
    assert (service.wait(), pump.set_point()) == (0, OWN)


def test_systemd_is_told_of_the_start_and_its_watchdog_is_fed(rig):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(rig.folder / "notify"))
        systemd.settimeout(60)
        rig.site.write_text(SITE.replace("PORT", str(Pump().serve(rig))))
        rig.service("data", "--twin", env=os.environ | {"NOTIFY_SOCKET": systemd.getsockname()})
        words = [systemd.recv(100).strip() for _ in range(4)]
    assert b"READY=1" in words and words.count(b"WATCHDOG=1") >= 2


def test_an_actor_that_hangs_starves_the_watchdog(rig):
    """Actors log on their own thread, so a full pipe that nobody reads stops one in mid-tick."""
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, open(reading, "rb", buffering=0) as log:
        systemd.bind(str(rig.folder / "notify"))
        systemd.settimeout(60)
        rig.site.write_text(SITE.replace("PORT", str(Pump().serve(rig))))
        command = [
            WARMGRID,
            "run",
            rig.site,
            "--twin",
            "--data",
            rig.folder / "data",
            "--listen=127.0.0.1:0",
            *pace(600),
        ]
        told = {"NOTIFY_SOCKET": systemd.getsockname(), "WARMGRID_LOG": "debug"}
        service = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=writing, env=os.environ | told)
        service.log = rig.folder / "unread.log"
        service.log.touch()
        rig.processes.append(service)
        os.set_blocking(reading, False)
        until(lambda: (log.read(), select.select([systemd], [], [], 0)[0] and b"WATCHDOG" in systemd.recv(100))[1])
        log.read()
        os.write(writing, bytes(4096))
        # It is fed every second.
        systemd.settimeout(8)
        with pytest.raises(TimeoutError):
            for _ in range(30):
                systemd.recv(100)
        assert service.poll() is None
        until(lambda: (log.read(), select.select([systemd], [], [], 0)[0])[1])
        service.kill()
    os.close(writing)


def test_a_programme_that_runs_at_the_first_start_leaves_no_original(rig):
    pump = Pump()
    pump.holding[SET_POINT] = 600
    service = pump.run(rig, SPEED, SITE)
    until(lambda: service.api.put("staircases/a1/boost", {"minutes": 6000})[0] == 202)
    until(lambda: pump.set_point() > 600)
    pump.holding[SET_POINT] = OWN
    until(lambda: "it shows 48" in service.api.get("events/a1"))
    service.terminate()
    assert (service.wait(), pump.set_point()) == (0, OWN)


def test_a_register_that_shows_no_setting_is_named_and_never_written(rig):
    pump = Pump()
    pump.holding[SET_POINT] = 0
    service = pump.run(rig, SPEED, SITE.replace("register = 30,", "register = 30, range = [30, 65],"))
    until(lambda: service.api.put("staircases/a1/boost", {"minutes": 6000})[0] == 202)
    until(lambda: "original_unknown" in service.api.alarms())
    time.sleep(15 * 60 / SPEED)
    assert pump.set_point() == 0
    service.terminate()
    assert (service.wait(), pump.set_point()) == (0, 0)
