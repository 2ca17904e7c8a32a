"""The generated Compose district, with one failure after another."""

import json
import os
import subprocess

import pytest
from rig import ROOT, Api, pace, program, until, warmgrid

PROJECT = f"warmgrid-test-{os.getpid()}"
IMAGES = {"WARMGRID_IMAGE": f"warmgrid:{PROJECT}", "WARMGRID_NATS_IMAGE": f"warmgrid-nats:{PROJECT}"}
ANSWERS = program("docker") and subprocess.run(["docker", "info"], capture_output=True).returncode == 0


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


class Containers:
    def __init__(self, folder):
        self.folder = folder

    def compose(self, *words):
        return output(ROOT / "deploy/compose", "-p", PROJECT, *words, cwd=self.folder, env=os.environ | IMAGES)

    def id(self, name):
        labels = [f"--filter=label=com.docker.compose.{label}" for label in (f"project={PROJECT}", f"service={name}")]
        return output("docker", "ps", "--all", "--quiet", *labels)

    def do(self, action, name):
        output("docker", action, self.id(name))

    def api(self, name):
        address = until(
            lambda: subprocess.run(["docker", "port", self.id(name), "8080"], capture_output=True, text=True).stdout
        )
        if name.startswith("coordinator"):
            return Api(f"http://{address.split()[0]}", (self.folder / "secrets/token").read_text())
        until(
            lambda: (
                subprocess.run(
                    ["docker", "cp", f"{self.id(name)}:/data/token", self.folder], capture_output=True
                ).returncode
                == 0
            )
        )
        return Api(f"http://{address.split()[0]}", (self.folder / "token").read_text())


@pytest.fixture
def containers(rig):
    output(ROOT / "deploy/images", PROJECT)
    containers = Containers(rig.folder / "out")
    warmgrid("deploy", rig.site, "--out", containers.folder, "--twin", *pace(120))
    try:
        containers.compose("up", "--detach")
        yield containers
    finally:
        print(containers.compose("logs", "--no-color", "--tail=12"))
        containers.compose("down", "--volumes", "--timeout=1")
        output("docker", "rmi", *IMAGES.values())


@pytest.mark.skipif(not ANSWERS, reason="no Docker engine answers")
def test_the_district_survives_each_failure_in_turn(containers):
    names = ["coordinator-1", "coordinator-2"]
    apis = {name: containers.api(name) for name in names}
    leader = until(lambda: next((name for name in names if apis[name].metric("leading")), None))
    (standby,) = set(names) - {leader}
    api, block = apis[standby], containers.api("block-a")
    until(api.all_on_plan)
    assert api.put("grid-limit", {"kw": 12, "minutes": 9000})[0] == 202

    containers.do("kill", leader)
    until(lambda: api.metric("leading") and not api.get("district")["stale"] and api.all_on_plan())
    containers.do("start", leader)

    containers.do("kill", "nats")
    until(lambda: "bus_down" in block.alarms() and block.modes() == {"a1": "back_up"})
    containers.do("start", "nats")
    until(api.all_on_plan)

    output("docker", "network", "disconnect", f"{PROJECT}_default", containers.id("block-b"))
    until(lambda: "staircase_silent" in api.alarms() and api.modes() == {"a1": "plan", "b1": None})
    output("docker", "network", "connect", f"{PROJECT}_default", containers.id("block-b"))
    until(api.all_on_plan)

    stored = [block.get(path) for path in ("history/a1-01", "events/a1")]
    containers.do("kill", "block-a")
    until(lambda: api.modes()["a1"] is None)
    containers.do("start", "block-a")
    for name in ("nats", *names, "block-a", "block-b"):
        containers.do("restart", name)
    api, block = containers.api(standby), containers.api("block-a")
    until(lambda: api.all_on_plan() and block.all_on_plan() and api.get("district")["grid_limit_kw"] == 12)
    assert stored[0].count("\n") > 4 and block.get("history/a1-01").startswith(stored[0])
    assert block.get("events/a1").startswith(stored[1])

    back_up = ["docker", "exec", containers.id("block-a"), "/warmgrid", "backup", "-", "--twin"]
    copy = subprocess.run(back_up, capture_output=True, check=True).stdout
    containers.do("stop", "block-a")
    restore = [
        "docker",
        "run",
        "--rm",
        "-i",
        "--read-only",
        "--network=none",
        "--volumes-from",
        containers.id("block-a"),
    ]
    subprocess.run([*restore, IMAGES["WARMGRID_IMAGE"], "restore", "-", "--twin"], input=copy, check=True)
    containers.do("start", "block-a")
    until(lambda: str(containers.api("block-a").get("history/a1-01")).startswith(stored[0]))

    containers.do("stop", "twin")
    totals = json.loads(output("docker", "logs", containers.id("twin")).splitlines()[-1])
    print(totals)
    assert totals["served"]["safety_violations"] == 0 and totals["served"]["hot_water_kwh"] > 0
    assert totals["served"]["hot_water_shortfall_kwh"] <= totals["baseline"]["hot_water_shortfall_kwh"] + 0.05
