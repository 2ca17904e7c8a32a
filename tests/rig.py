"""Starts real processes on loopback, and waits for what they do."""

import datetime
import json
import math
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WARMGRID = os.environ.get("WARMGRID_BINARY", ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/warmgrid")
TOOLS = Path(sys.executable).parent
TOKEN = "a-token-for-the-tests"
SITE = """format = 1
name = "test"
time_zone = "Europe/Rome"
latitude_deg = 41.8
longitude_deg = 12.2
blocks = [{ name = "a", staircases = [{ template = "s" }] }, { name = "b", staircases = [{ template = "s" }] }]
[tariff]
eur_per_kwh = 0.2
spot_fee_eur_per_kwh = 0.08
[apartment_templates.f]
tank = { hygiene = "buffer", max_c = 60 }
[staircase_templates.s]
apartments = [{ template = "f", count = 3 }]
heat_pump = { max_heat_kw = 12 }
hot_water_tank = { volume_l = 600, max_c = 65, hygiene = "buffer", pipe_l = 2 }
heating_tank = { volume_l = 800 }
"""


POTABLE_SITE = (
    SITE.replace('hygiene = "buffer", max_c = 60', 'hygiene = "small_potable", max_c = 70')
    .replace("max_heat_kw = 12", "max_heat_kw = 12, max_water_c = 70")
    .replace("max_c = 65", "max_c = 70")
)


def warmgrid(*arguments, code=0, answer=""):
    done = subprocess.run([WARMGRID, *map(str, arguments)], input=answer, capture_output=True, text=True, timeout=600)
    assert done.returncode == code, done.stdout + done.stderr
    return done


def findings(done):
    """The lines of `check --live`, by what each is about."""
    return {line[:34].strip(): line[35:] for line in done.stdout.splitlines()}


def program(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def free_ports(count):
    """The first of so many in a row, below the range that the system hands out by itself."""
    firsts = range(20_000 + os.getpid() % 5000, 30_000, count)
    return next(first for first in firsts if not any(map(is_open, range(first, first + count))))


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def until(condition, seconds=120):
    """The condition's first true value. The limit only ends a test that has failed."""
    deadline, value = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if value := condition():
                return value
        except (OSError, LookupError) as error:
            value = error
        time.sleep(0.1)
    raise AssertionError(f"never came true; the last value was {value!r}")


def pace(speed):
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return [f"--speed={speed}", f"--since={now}", "--from=2025-01-14T04:00:00Z"]


def write_table(path, header, cells, hours=24 * 12):
    """A row for each hour from 2023-01-08."""
    first = datetime.datetime(2023, 1, 8)
    rows = [f"{first + datetime.timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ},{cells(hour)}" for hour in range(hours)]
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


def wave(hour, peak):
    return math.cos(math.tau * (hour - peak) / 24)


class Api:
    def __init__(self, url, token=TOKEN):
        self.url, self.token = url, token

    def call(self, path, method="GET", body=None, headers=None):
        """The status, and the answer as JSON or text."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        usual = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        request = urllib.request.Request(self.url + path, data, usual | (headers or {}), method=method)
        try:
            answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            text = answer.read().decode()
            return answer.status, json.loads(text) if "json" in answer.headers.get("Content-Type", "") else text

    def get(self, path):
        return self.call(f"/api/v1/{path}")[1]

    def put(self, path, body=None):
        return self.call(f"/api/v1/{path}", "PUT", body)

    def named(self, name, role, **more):
        """Makes a token, and gives an API that uses it."""
        return Api(self.url, self.put(f"people/{name}", {"role": role, **more})[1]["token"])

    def modes(self):
        return {staircase["name"]: staircase["mode"] for staircase in self.get("district")["staircases"]}

    def all_on_plan(self):
        return set(self.modes().values()) == {"plan"}

    def alarms(self):
        return json.dumps(self.get("district")["alarms"])

    def metric(self, name):
        return sum(map(float, re.findall(rf"^warmgrid_{name}\S* (\S+)$", self.call("/metrics")[1], re.M)))


class Process(subprocess.Popen):
    def __init__(self, command, log, **options):
        self.log = log
        with log.open("w") as output:
            super().__init__(list(map(str, command)), stdout=output, stderr=output, **options)

    def said(self, pattern):
        return until(lambda: re.search(pattern, self.log.read_text()))

    def totals(self):
        """A twin's latest."""
        return json.loads(re.findall(r'^\{.*"served".*\}$', self.log.read_text(), re.M)[-1])


class Rig:
    """Ends what it has started, and nothing else."""

    def __init__(self, folder):
        self.folder, self.processes, self.servers = folder, [], []
        self.site, self.token = folder / "site.toml", folder / "token"
        self.site.write_text(SITE)
        self.token.write_text(TOKEN)

    def start(self, *command, **options):
        self.processes.append(Process(command, self.folder / f"{len(self.processes)}.log", **options))
        return self.processes[-1]

    def server(self, port, *command, **options):
        process = self.start(*command, **options)
        process.port = port
        until(lambda: is_open(port))
        return process

    def nats(self, *flags, **options):
        port = free_port()
        return self.server(port, ROOT / ".tools/nats-server", "--addr", "127.0.0.1", "--port", port, *flags, **options)

    def twin(self, *flags):
        port = free_port()
        return self.server(port, WARMGRID, "twin", self.site, f"--port={port}", *flags)

    def service(self, name, *flags, site=None, **options):
        own = ["--data", self.folder / name, "--listen=127.0.0.1:0", "--token-file", self.token]
        process = self.start(WARMGRID, "run", site or self.site, *own, *flags, **options)
        process.api = Api(process.said(r'"url":"(.*?)"')[1])
        return process

    def demo(self, speed):
        process = self.start(WARMGRID, "demo", "--serve", "--listen=127.0.0.1:0", f"--speed={speed}")
        process.link, *address = process.said(r"((http://\S+)/login\?token=(\w+))\n").groups()
        process.api = Api(*address)
        return process

    def close(self):
        for process in reversed(self.processes):
            process.terminate()
        for process in self.processes:
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
            print(process.args[:2], process.log.read_text()[-1500:])
        for server in self.servers:
            server.shutdown()
            server.server_close()
