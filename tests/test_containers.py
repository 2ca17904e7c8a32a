"""The generated Compose district, as people use it, and with one failure after another."""

import contextlib
import json
import os
import re
import sqlite3
import subprocess

import msgpack
import pytest
from playwright.sync_api import expect, sync_playwright
from rig import POTABLE_SITE, ROOT, Api, free_ports, pace, program, until, warmgrid

PROJECT = f"warmgrid-test-{os.getpid()}"
IMAGES = {"WARMGRID_IMAGE": f"warmgrid:{PROJECT}", "WARMGRID_NATS_IMAGE": f"warmgrid-nats:{PROJECT}"}
ANSWERS = program("docker") and subprocess.run(["docker", "info"], capture_output=True).returncode == 0
CHROMIUM = program("chromium") or program("chromium-browser")
pytestmark = pytest.mark.skipif(not ANSWERS, reason="no Docker engine answers")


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

    def back_up(self, name):
        command = ["docker", "exec", self.id(name), "/warmgrid", "backup", "-", "--twin"]
        return subprocess.run(command, capture_output=True, check=True).stdout

    def restore(self, name, copy):
        self.do("stop", name)
        run = ["docker", "run", "--rm", "-i", "--read-only", "--network=none", "--volumes-from", self.id(name)]
        subprocess.run([*run, IMAGES["WARMGRID_IMAGE"], "restore", "-", "--twin"], input=copy, check=True)
        self.do("start", name)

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


@pytest.fixture(scope="module")
def containers(module_rig):
    output(ROOT / "deploy/images", PROJECT)
    containers = Containers(module_rig.folder / "out")
    module_rig.site.write_text(POTABLE_SITE)
    containers.deploy = ["deploy", module_rig.site, "--out", containers.folder, "--twin", *pace(120)]
    warmgrid(*containers.deploy, f"--first-port={free_ports(4)}")
    try:
        containers.compose("up", "--detach")
        yield containers
    finally:
        print(containers.compose("logs", "--no-color", "--tail=12"))
        containers.compose("down", "--volumes", "--timeout=1")
        output("docker", "rmi", *IMAGES.values())


def with_last_week(copy, file):
    """A block's database, with made-up readings of a1-01 for the week from 6 January 2025."""
    file.write_bytes(copy)
    first = 1_736_118_000 // 900
    rows = [(step - 1000, msgpack.packb({"readings": [first + step, {"tank_upper_c": 47.25}]})) for step in range(672)]
    with contextlib.closing(sqlite3.connect(file)) as database, database:
        database.executemany("INSERT INTO records VALUES ('a1-01', 'readings', ?, ?)", rows)
    return file.read_bytes()


def within_rate(api, path, method):
    """Asks again while the token's rate limit refuses."""
    return until(lambda: (answer := api.call(path, method))[0] != 429 and answer)


def sign_in(page, api):
    page.goto(f"{api.url}/login")
    page.get_by_label("Token").fill(api.token)
    page.get_by_role("button", name="Sign in").click()


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_coordinator_shows_the_blocks_past_and_a_tenant_only_the_own_flat(containers, tmp_path):
    api = containers.api("coordinator-1")
    until(api.all_on_plan)
    containers.restore("block-a", with_last_week(containers.back_up("block-a"), tmp_path / "copy"))
    until(lambda: api.call("/api/v1/history/a1-01")[0] == 200 and api.all_on_plan())
    tenant = api.named("tina", "tenant", apartment="a1-01")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(viewport={"width": 390, "height": 800})
        sign_in(page, api)
        page.goto(f"{api.url}/apartments/a1-01")
        page.get_by_role("link", name="Look further back").press("Enter")
        page.get_by_label("From").fill("2025-01-06")
        page.get_by_label("to", exact=True).fill("2025-01-12")
        page.get_by_role("button", name="Show").click()
        expect(page.locator("svg.chart title", has_text="tank upper: 47.2")).to_have_count(336)
        page.locator("svg.chart a").nth(100).click()
        expect(page.locator("h2").first).to_have_text("8 January 2025")
        page.get_by_role("link", name="Hygiene").click()
        expect(page.locator("tr", has_text="60 °C for")).to_have_count(6)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        page.get_by_role("button", name="Sign out admin").click()
        sign_in(page, tenant)
        expect(page.locator("h1")).to_have_text("Apartment a1-01")
        page.get_by_role("button", name="Boost").press("Enter")
        expect(page.locator("main")).to_contain_text("boost a1-01", timeout=60_000)
        # An order's author may be the tenant before.
        expect(page.locator("li", has_text="End now")).not_to_contain_text("tina")
        until(lambda: "boost a1-01 (by tina)" in api.get("events/coordinator"))
        page.get_by_role("button", name="End now").press("Enter")

    pages = ["/", "/metrics", "/saving", "/hygiene", "/grid-limits", "/maintenance", "/people"]
    pages += [f"/{kind}/{{name}}" for kind in ("apartments", "staircases", "history")]
    routes = [(path, "GET") for path in pages]
    routes += [(path, method.upper()) for path, it in api.get("openapi.json")["paths"].items() for method in it]
    allowed = set()
    for path, method in routes:
        for name in ("a1-01", "a1-02", "b1-01", "a1", "a", "coordinator"):
            status, answer = within_rate(tenant, path.replace("{name}", name), method)
            assert not re.search(r"a1-0[23]|b1", str(answer)), (path, name)
            allowed |= {(path, method, name if "{name}" in path else "")} if status != 403 else set()
    own = [
        f"{kind}/{{name}}"
        for kind in ("/apartments", "/history", "/api/v1/apartments", "/api/v1/history", "/api/v1/events")
    ]
    boosts = {("/api/v1/apartments/{name}/boost", method, "a1-01") for method in ("PUT", "DELETE")}
    assert allowed == {("/", "GET", ""), *((path, "GET", "a1-01") for path in own), *boosts}


def test_a_certificate_is_renewed_without_an_outage_and_the_ports_stay(containers):
    api, certificate = containers.api("coordinator-1"), (containers.folder / "secrets/nats.pem").read_text()
    until(api.all_on_plan)
    unsent = api.metric('messages_dropped_total{reason="unsent"')
    warmgrid(*containers.deploy, "--renew")
    containers.compose("kill", "-s", "HUP", "nats")
    until(lambda: "Reloaded server configuration" in containers.compose("logs", "--no-color", "nats"))
    output("docker", "cp", f"{containers.id('nats')}:/nats.pem", containers.folder / "served.pem")
    assert certificate != (containers.folder / "served.pem").read_text()
    containers.do("restart", "block-b")
    until(lambda: api.call("/api/v1/events/b1")[0] == 200 and api.all_on_plan())
    assert api.metric('messages_dropped_total{reason="unsent"') == unsent
    containers.do("restart", "coordinator-1")
    assert containers.api("coordinator-1").url == api.url
    until(api.all_on_plan)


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

    containers.restore("block-a", containers.back_up("block-a"))
    until(lambda: str(containers.api("block-a").get("history/a1-01")).startswith(stored[0]))

    containers.do("stop", "twin")
    totals = json.loads(output("docker", "logs", containers.id("twin")).splitlines()[-1])
    print(totals)
    assert totals["served"]["safety_violations"] == 0 and totals["served"]["hot_water_kwh"] > 0
    assert totals["served"]["hot_water_shortfall_kwh"] <= totals["baseline"]["hot_water_shortfall_kwh"] + 0.05
