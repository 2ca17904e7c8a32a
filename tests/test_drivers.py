"""The `connected` example against Mosquitto, pymodbus and the twin."""

import json
import socketserver
import struct
import sys
import threading
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient
from rig import WARMGRID, findings, free_port, pace, program, until, warmgrid

pytestmark = pytest.mark.skipif(not program("mosquitto"), reason="Mosquitto is not installed")


class Wiring:
    def __init__(self, rig, write):
        self.rig, self.modbus, self.mqtt = rig, free_port(), free_port()
        text = warmgrid("init", "--example=connected").stdout.replace("write = false", f"write = {json.dumps(write)}")
        rig.site.write_text(
            text.replace("port = 5020", f"port = {self.modbus}").replace("port = 1883", f"port = {self.mqtt}")
        )
        settings = f"listener {self.mqtt} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        (rig.folder / "mosquitto.conf").write_text(settings)

    def broker(self):
        return self.rig.server(self.mqtt, program("mosquitto"), "-c", self.rig.folder / "mosquitto.conf")

    def twin(self, *flags):
        return self.rig.server(self.modbus, WARMGRID, "twin", self.rig.site, *flags)

    def plant(self, heating=(400, 380)):
        return self.rig.server(self.modbus, sys.executable, Path(__file__).with_name("plant.py"), self.modbus, *heating)

    def read(self, kind, address, count=1):
        with ModbusTcpClient("127.0.0.1", port=self.modbus) as client:
            return getattr(client, f"read_{kind}_registers")(address, count=count).registers


def test_the_service_controls_the_twin_over_both_protocols_for_a_day(rig):
    wiring, fast = Wiring(rig, write=True), pace(900)
    broker, twin = wiring.broker(), wiring.twin(*fast)
    service = rig.service("data", "--twin", *fast)
    until(service.api.all_on_plan)
    broker.kill()
    until(lambda: "connection_failing" in service.api.alarms() and "sensor_missing" in service.api.alarms())
    wiring.broker()
    until(lambda: service.api.get("apartments/a1-01")["actor"]["mode"] == "plan")
    until(lambda: twin.totals()["served"]["minutes"] >= 1440, seconds=300)
    served, baseline = twin.totals()["served"], twin.totals()["baseline"]
    assert served["safety_violations"] == 0 and served["commanded_minutes"] > 4 * served["own_control_minutes"]
    assert served["hot_water_shortfall_kwh"] <= baseline["hot_water_shortfall_kwh"] + 0.02 * served["hot_water_kwh"]


def test_shadow_mode_plans_and_writes_nothing(rig):
    wiring, fast = Wiring(rig, write=False), pace(300)
    wiring.broker()
    twin, service = wiring.twin(*fast), rig.service("data", "--twin", *fast)
    until(lambda: service.api.get("staircases/a1")["plan"])
    assert service.api.get("staircases/a1")["actor"]["shadow"]
    assert wiring.read("holding", 4010) == [0] and 350 < wiring.read("input", 510)[0] < 650
    assert abs(struct.unpack(">f", struct.pack(">2H", *wiring.read("input", 608, 2)))[0]) < 30
    twin.terminate()
    assert twin.wait() == 0 and twin.totals()["served"]["commanded_minutes"] == 0


def test_check_live_names_what_is_missing_or_implausible(rig):
    Wiring(rig, write=False).plant(heating=(8888, 0x8000))
    found = findings(warmgrid("check", rig.site, "--live", "--wait=3", code=1))
    assert (found["a1 outdoor_c"], found["a1 riser_kw"]) == ("-5.00", "2.50")
    assert found["a1 pump_electric_kw"].startswith("IMPLAUSIBLE: 65.54 is far above the rating")
    assert found["a1 heating_upper_c"].startswith("IMPLAUSIBLE: 888.80")
    assert found["a1 heating_lower_c"].startswith("MISSING") and found["a1-01 valve"].startswith("MISSING")
    assert found["connection flats"].startswith("FAILING")


def test_a_cold_tank_is_heated_and_a_clean_stop_writes_the_safe_value(rig):
    wiring = Wiring(rig, write=True)
    wiring.plant()
    service = rig.service("data", "--twin", *pace(300))
    until(lambda: wiring.read("holding", 4000) == [140] and wiring.read("holding", 4010) != [0])
    assert service.api.call("/readyz")[0] == 503 and service.api.call("/healthz")[0] == 200
    warmgrid("health", "--listen", service.api.url.removeprefix("http://"))
    service.terminate()
    # The flats' broker is away, so their valves' safe values cannot be confirmed.
    assert service.wait() == 1 and wiring.read("holding", 4000) == [0]
    assert service.said("not confirmed: connection `flats`: set_valve")


def test_a_silent_unit_behind_a_gateway_does_not_silence_the_others(rig):
    class Gateway(socketserver.StreamRequestHandler):
        def handle(self):
            while request := self.rfile.read(12):
                transaction, _, _, unit, function, _, count = struct.unpack(">3H2B2H", request)
                if unit == 2:
                    head = struct.pack(">3H3B", transaction, 0, 3 + 2 * count, unit, function, 2 * count)
                    self.wfile.write(head + struct.pack(">H", 123) * count)

    wiring = Wiring(rig, write=False)
    rig.site.write_text(rig.site.read_text().replace("register = 506,", "unit = 2, register = 506,"))
    with socketserver.ThreadingTCPServer(("127.0.0.1", wiring.modbus), Gateway) as gateway:
        threading.Thread(target=gateway.serve_forever, daemon=True).start()
        text = warmgrid("check", rig.site, "--live", "--wait=6", code=1).stdout
        gateway.shutdown()
    assert "12.30" in text and "unit 1 does not answer" in text


def test_set_points_relays_and_sg_ready_follow_the_demand_and_return_to_what_was_found_even_after_a_crash(rig):
    wiring = Wiring(rig, write=True)
    signals = ["hot_water_c", "heating_c", "sg_ready", "sg_ready_contact_1", "sg_ready_contact_2", "pump_on"]
    points = [f"set_{signal} = {{ register = {4001 + index} }}\n" for index, signal in enumerate(signals)]
    rig.site.write_text(rig.site.read_text().replace("write = true", "write = false", 1) + "".join(points))
    wiring.plant()
    with ModbusTcpClient("127.0.0.1", port=wiring.modbus) as client:
        client.write_registers(4001, [48, 41])
    killed = rig.service("data", "--twin", *pace(300))
    until(lambda: wiring.read("holding", 4001, 6) == [57, 35, 3, 0, 1, 1])
    beat = wiring.read("holding", 4010)[0]
    until(lambda: wiring.read("holding", 4010)[0] > beat + 5)
    killed.kill()
    killed.wait()
    service = rig.service("data", "--twin", *pace(300))
    until(lambda: wiring.read("holding", 4010)[0] <= beat + 5)
    service.terminate()
    assert service.wait() == 0 and wiring.read("holding", 4001, 6) == [48, 41, 2, 0, 0, 0]
