"""Modbus RTU, BACnet and MQTT as devices speak them, against independent peers, and the grid operator's contact."""

import csv
import json
import os
import socket
import socketserver
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path

import pytest
from modbus_device import ILLEGAL_FUNCTION, Refused
from mqtt_device import Joined, Repeater, broker
from rig import WARMGRID, findings, free_port, pace, program, until, warmgrid
from test_faults import PUMP, Plant
from test_faults import SITE as SMALL_SITE

HERE = Path(__file__).parent
SITE = """format = 1
name = "spoken"
time_zone = "Europe/Berlin"
latitude_deg = 50.1
longitude_deg = 8.7
tariff = { eur_per_kwh = 0.3 }
connections.plant = { CONNECTION }
[[blocks]]
name = "a"
[[blocks.staircases]]
apartments = [{ hot_water_kwh_per_m2_year = 0 }]
heat_pump = { max_heat_kw = 10 }
hot_water_tank = { hygiene = "buffer" }
[blocks.staircases.signals]
connection = "plant"
write = true
"""
needs_mosquitto = pytest.mark.skipif(not program("mosquitto"), reason="Mosquitto is not installed")


def describe(rig, connection, signals):
    rig.site.write_text(SITE.replace("CONNECTION", connection) + signals)


def live(rig, *flags, **options):
    return findings(
        warmgrid("check", rig.site, "--live", "--wait=3", "--data", rig.folder / "checked", *flags, code=1, **options)
    )


def null_modem():
    """The names of two pseudo-terminals that are joined like the ends of a cable."""
    ends = [os.openpty() for _ in range(2)]

    def carry(source, sink):
        while True:
            os.write(sink, os.read(source, 256))

    for (source, line), (sink, _) in (ends, ends[::-1]):
        tty.setraw(line)
        threading.Thread(target=carry, args=(source, sink), daemon=True).start()
    return [os.ttyname(line) for _, line in ends]


@pytest.mark.parametrize("line", ["serial", "tcp"])
def test_modbus_rtu_reads_and_writes(rig, line):
    if line == "serial":
        own, far = null_modem()
        rig.start(sys.executable, HERE / "plant.py", far, 400, 380).said("serving")
        connection = f'device = "{own}", baud = 19200'
    else:
        port = free_port()
        rig.server(port, sys.executable, HERE / "plant.py", f"rtu:{port}", 400, 380)
        connection = f'host = "127.0.0.1", port = {port}'
    signals = 'outdoor_c = { register = 506, bank = "input", scale = 0.1 }\nset_heating_c = { register = 4011 }'
    describe(rig, f'protocol = "modbus-rtu", {connection}', signals)
    found = live(rig, "--write-test", answer="y\n")
    assert (found["a1 outdoor_c"], found["a1 set_heating_c"]) == ("-5.00", "written from 40.00 to 39.00 and back")


def test_bacnet_commands_at_its_priority_relinquishes_and_heeds_flags_and_units(rig):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    device = rig.start(sys.executable, HERE / "bacnet_device.py", port, stdin=subprocess.PIPE, text=True, bufsize=1)
    device.said("{}")

    def priorities():
        return json.loads(device.log.read_text().splitlines()[-1])

    names = ["outdoor_c", "hot_water_upper_c", "heating_upper_c", "heating_lower_c"]
    signals = [f'{name} = {{ object = "analog-input", instance = {number} }}\n' for number, name in enumerate(names, 1)]
    signals += ['pump_fault = { object = "binary-input", instance = 1 }\n']
    signals += ['set_pump_kw = { object = "analog-value", instance = 1, repeat_seconds = 60 }']
    connection = f'protocol = "bacnet", host = "127.0.0.1", port = {port}, priority = 11'
    describe(rig, connection, "".join(signals))
    found = live(rig, "--write-test", answer="y\n")
    assert (found["a1 outdoor_c"], found["a1 pump_fault"]) == ("2.50", "0.00")
    assert "Fahrenheit" in found["a1 heating_lower_c"]
    assert found["a1 set_pump_kw"] == "written from 3.00 to 2.50 and back" and until(lambda: priorities() == {})

    describe(rig, connection, "".join(signals[:3] + signals[4:]))
    service = rig.service("data", "--twin", *pace(120))
    until(lambda: priorities() == {"11": 10.0})
    service.terminate()
    assert service.wait() == 0 and until(lambda: priorities() == {})

    device.stdin.write("override\n")
    api = rig.service("data", "--twin", *pace(300)).api
    until(lambda: '"command_declined": "set_pump_kw"' in api.alarms() and priorities() == {"8": 1.0})
    device.stdin.write("fault\n")
    until(lambda: '"sensor_missing": "hot_water_upper_c"' in api.alarms())


@needs_mosquitto
def test_check_live_says_what_it_made_of_each_payload(rig):
    cases = {
        "outdoor_c": ('field = "Outdoor air temp.(R1T)"', '{"Outdoor air temp.(R1T)":7.5}', "7.50"),
        "hot_water_upper_c": ("", "47.25;ok", "47.25"),
        "hot_water_lower_c": ("", "116.6", "IMPLAUSIBLE: 116.60 is far above the tank's max_c of 65; from Fahrenheit"),
        "heating_upper_c": ("", '{"celsius":41}', 'NO VALUE in `{"celsius":41}`: it is JSON'),
        "heating_lower_c": ('field = "c"', '{"celsius":41}', 'NO VALUE in `{"celsius":41}`: it has no `c`'),
        "solar_buffer_upper_c": ("", "off", "NO VALUE in `off`"),
        "pump_to_heating_kw": (
            "",
            "28.4",
            "IMPLAUSIBLE: 28.40 is far above the rating of 10 kW; check its scale, and a total",
        ),
        "riser_kw": ('field = "energy_kwh"', '{"energy_kwh":12}', "IMPLAUSIBLE: 12.00 comes from"),
        "heating_kw": ("counter = true", "20431", "a counter at 20431.0 kWh"),
    }
    port = broker(rig)
    Joined(rig, port, Repeater({signal: payload for signal, (_, payload, _) in cases.items()}), seconds=0.2)
    Joined(rig, port, Repeater({})).client.publish("dead", "3.5", retain=True).wait_for_publish()
    cases["pv_kw"] = ("", None, "RETAINED: 3.50 is of unknown age")
    lines = [
        f'{it} = {{ topic = "{it if payload else "dead"}", {keys} }}\n' for it, (keys, payload, _) in cases.items()
    ]
    describe(rig, f'protocol = "mqtt", host = "127.0.0.1", port = {port}', "".join(lines).replace(",  }", " }"))
    found = live(rig)
    for signal, (_, _, expected) in cases.items():
        assert found[f"a1 {signal}"].startswith(expected)


@needs_mosquitto
def test_mqtt_over_tls_needs_an_authority_that_vouches_for_the_broker(rig):
    warmgrid("deploy", rig.site, "--out", rig.folder / "out")
    secrets = rig.folder / "out/secrets"
    port = broker(rig, f"certfile {secrets}/nats.pem\nkeyfile {secrets}/nats.key\n")
    Joined(rig, port, Repeater({"air": "4"}), seconds=0.2, ca_file=secrets / "ca.pem")
    verdicts = []
    for keys in ('ca_file = "out/secrets/ca.pem"', "tls = true"):
        describe(rig, f'protocol = "mqtt", host = "127.0.0.1", port = {port}, {keys}', 'outdoor_c = { topic = "air" }')
        verdicts.append(live(rig))
    assert verdicts[0]["a1 outdoor_c"] == "4.00" and "certificate" in verdicts[1]["connection plant"]


def test_a_refused_subscription_is_an_alarm(rig):
    class Broker(socketserver.StreamRequestHandler):
        def handle(self):
            while head := self.rfile.read(2):
                body = self.rfile.read(head[1])
                self.wfile.write(
                    {0x10: b"\x20\x02\0\0", 0x82: b"\x90\x03" + body[:2] + b"\x80"}.get(head[0], b"\xd0\0")
                )

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Broker)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, daemon=True).start()
    rig.servers.append(server)
    describe(
        rig,
        f'protocol = "mqtt", host = "127.0.0.1", port = {server.server_address[1]}',
        'outdoor_c = { topic = "air" }',
    )
    api = rig.service("data", "--twin", *pace(300)).api
    until(lambda: "refuses the subscription to air" in api.alarms())


class Forgetful(Plant):
    """It takes only function 16, and drops its command after a minute at 120 times the speed."""

    written, lapses = 0.0, 0

    def read(self, unit, function, address):
        if self.holding[PUMP] and time.monotonic() - self.written > 0.5:
            self.holding[PUMP], self.lapses = 0, self.lapses + 1
        return super().read(unit, function, address)

    def write(self, unit, function, address, words):
        if function != 16:
            raise Refused(ILLEGAL_FUNCTION)
        super().write(unit, function, address, words)
        self.written = time.monotonic() if address == PUMP else self.written


def test_a_command_that_lapses_is_reported_unless_it_is_repeated(rig):
    plant = Forgetful()
    service = plant.run(rig, speed=120)
    until(lambda: '"command_declined": "set_pump_kw"' in service.api.alarms())
    service.terminate()
    service.wait()

    plant = Forgetful()
    service = plant.run(
        rig, speed=120, site=SMALL_SITE.replace("register = 20,", "register = 20, repeat_seconds = 20,")
    )
    until(lambda: plant.holding[PUMP])
    time.sleep(6)
    assert plant.holding[PUMP] and plant.lapses <= 1 and "command_declined" not in service.api.alarms()


def test_the_grid_operators_contact_holds_the_pump_to_section_14a_and_leaves_a_record(rig):
    plant = Plant()
    plant.holding[30] = 0
    site = SMALL_SITE.replace("max_heat_kw = 10", "max_heat_kw = 25").replace("volume_l = 400", "volume_l = 1000")
    site = (
        site.replace("heating_tank =", "rated_electric_kw = 9\nheating_tank =")
        + "grid_dimmed = { register = 30, bit = 2 }\n"
    )
    api = plant.run(rig, speed=120, site=site).api
    until(lambda: plant.holding[PUMP] > 150)
    plant.holding[30] = 0b101
    until(lambda: 0 < plant.holding[PUMP] < 130 and api.get("grid-limits/a1").count("\n") > 5)
    plant.holding[30] = 0b001
    until(lambda: "Ended: The grid operator limits" in api.get("events/a1"))
    rows = list(csv.DictReader(api.get("grid-limits/a1").splitlines()))
    assert {(row["ordered_by"], row["share_kw"], row["metered"]) for row in rows} == {
        ("grid_operator", "4.20", "false")
    }
    assert all(2 < float(row["drawn_kw"]) <= 4.2 for row in rows)


def test_a_bacnet_object_without_priorities_is_put_back_and_one_out_of_service_fails_the_test(rig):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    device = rig.start(sys.executable, HERE / "bacnet_device.py", port, stdin=subprocess.PIPE, text=True, bufsize=1)
    device.said("{}")
    connection = f'protocol = "bacnet", host = "127.0.0.1", port = {port}'
    describe(rig, connection, 'set_heating_c = { object = "analog-value", instance = 2 }')
    for _ in range(2):
        assert live(rig, "--write-test", answer="y\n")["a1 set_heating_c"] == "written from 40.00 to 39.00 and back"
    device.stdin.write("out of service\n")
    describe(rig, connection, 'set_pump_kw = { object = "analog-value", instance = 1, repeat_seconds = 60 }')
    assert live(rig, "--write-test", answer="y\n")["a1 set_pump_kw"][:3].isupper()


def test_a_serial_port_takes_one_process(rig):
    own, far = null_modem()
    rig.start(sys.executable, HERE / "plant.py", far, 400, 380).said("serving")
    signals = 'outdoor_c = { register = 506, bank = "input", scale = 0.1 }'
    describe(rig, f'protocol = "modbus-rtu", device = "{own}", baud = 19200', signals)
    service = rig.service("data")
    until(lambda: own in [os.readlink(it) for it in Path(f"/proc/{service.pid}/fd").iterdir()])
    second = subprocess.run([WARMGRID, "check", rig.site, "--live", "--wait=3"], capture_output=True, text=True)
    assert second.returncode != 0 and "another process" in second.stdout + second.stderr
