"""The API, its guards and the webhook."""

import concurrent.futures
import http.server
import json
import subprocess
import threading

import pytest
from rig import ROOT, TOOLS, Api, pace, until


@pytest.fixture(scope="module")
def api(module_rig):
    fast = pace(120)
    twin = f"--twin=127.0.0.1:{module_rig.twin(*fast).port}"
    api = module_rig.service("data", twin, "--host=heat.example", *fast).api
    until(api.all_on_plan)
    return api


def test_every_read_and_write_needs_the_token_and_a_health_check_does_not(api):
    stranger = Api(api.url, "wrong")
    assert [stranger.put("grid-limit", {"kw": 5})[0], stranger.call("/api/v1/district")[0]] == [401, 401]
    named = {"Host": "heat.example"}
    assert [who.call("/metrics", headers=named)[0] for who in (stranger, api)] == [401, 200]
    assert stranger.call("/metrics", headers={"X-Forwarded-For": "192.0.2.1"})[0] == 401
    assert stranger.call("/healthz", headers=named)[0] == 200


def test_foreign_hosts_other_sites_and_large_bodies_are_refused(api):
    assert api.call("/", headers={"Host": "other.example"})[0] == 403
    assert api.call("/api/v1/back-up", "PUT", headers={"Origin": "https://other.example"})[0] == 403
    assert [api.put(path, b" " * 20_000)[0] for path in ("grid-limit", "back-up")] == [413, 413]
    assert api.put("grid-limit", {"kw": -1}) == (400, {"error": "`kw` lies between 0 and 1000000"})


def test_orders_take_effect_are_logged_and_can_be_withdrawn(api):
    assert api.put("staircases/a1/back-up", {"minutes": 600})[0] == api.put("apartments/b1-02/away")[0] == 202
    until(lambda: api.modes() == {"a1": "back_up", "b1": "plan"} and api.get("apartments/b1-02")["away"])
    until(lambda: "a1 on fallback" in api.get("events/coordinator"))
    assert api.call("/api/v1/staircases/a1/back-up", "DELETE")[0] == 202
    until(api.all_on_plan)
    assert "tank_upper_c" in until(lambda: api.get("history/a1-01").splitlines()[1] and api.get("history/a1-01"))


def test_the_api_keeps_to_its_own_document(api, tmp_path):
    named = '[[operations]]\ninclude-path-regex = "{}"\nparameters = {{ "path.name" = "{}" }}\n'
    known = named.format("apartments|history|events", "a1-01") + named.format("staircases", "a1")
    (tmp_path / "schemathesis.toml").write_text(known)
    options = ["--max-examples=15", "--seed=1", "--phases=examples,coverage,fuzzing", "--rate-limit=80/s"]
    command = [
        TOOLS / "schemathesis",
        "run",
        f"{api.url}/api/v1/openapi.json",
        f"--header=Authorization: Bearer {api.token}",
    ]
    done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]


def test_a_flood_is_refused_and_the_equipment_misses_no_command(rig):
    fast = pace(60)
    twin = rig.twin(*fast)
    api = rig.service("data", f"--twin=127.0.0.1:{twin.port}", *fast).api
    began = api.get("district")["now"]

    def flood(_):
        statuses = set()
        while (answer := api.call("/api/v1/district"))[0] != 200 or answer[1]["now"] < began + 15 * 60:
            statuses.add(api.call("/")[0])
        return statuses

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert 429 in set().union(*pool.map(flood, range(8)))
    twin.terminate()
    twin.wait()
    # Eight actors, each without commands only while the service started.
    assert twin.totals()["served"]["commanded_minutes"] >= 8 * 12


def test_alarms_reach_the_webhook_and_can_be_acknowledged(rig):
    alarms = []

    class Hook(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            alarms.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (rig.folder / "hook").write_text(f"http://127.0.0.1:{server.server_port}/secret-path")
        fast = pace(120)
        twin = rig.twin(*fast)
        service = rig.service("data", f"--twin=127.0.0.1:{twin.port}", "--webhook-file", rig.folder / "hook", *fast)
        twin.kill()
        missing = {"actor": "a1-01", "condition": {"sensor_missing": "tank_upper_c"}}
        until(lambda: any(missing.items() <= alarm.items() for alarm in alarms))
        until(lambda: service.api.put("acknowledgement", missing)[0] == 202)
        assert all(alarm["priority"] in ("urgent", "warning", "notice") and alarm["advice"] for alarm in alarms)
        until(lambda: '"acknowledged": true' in service.api.alarms())
        server.shutdown()
    assert "secret-path" not in service.log.read_text()


def test_each_role_may_do_its_own_and_orders_say_who_gave_them(rig):
    fast = pace(120)
    api = rig.service("data", f"--twin=127.0.0.1:{rig.twin(*fast).port}", *fast).api
    until(api.all_on_plan)
    viewer, operator = api.named("vera", "viewer"), api.named("otto", "operator")
    assert [who.put("grid-limit", {"kw": 30})[0] for who in (viewer, operator)] == [403, 202]
    assert [who.call("/api/v1/people")[0] for who in (viewer, operator, api)] == [403, 403, 200]
    assert api.put("people/tina", {"role": "tenant", "apartment": "nowhere"})[0] == 404
    until(lambda: "a grid limit of 30 kW (by otto)" in viewer.get("events/coordinator"))
    api.call("/api/v1/grid-limit", "DELETE")
    until(lambda: "Withdrawn: the grid limit (by admin)" in viewer.get("events/coordinator"))

    def form(text):
        return operator.call("/act", "POST", text.encode(), {"Content-Type": "application/x-www-form-urlencoded"})[1]

    assert "Stop the heating?" in form("do=grid-limit&name=&back=/&kw=0&minutes=120")
    assert "0 kW" not in viewer.get("events/coordinator").replace("30 kW", "")
    form("do=grid-limit&name=&back=/&kw=0&minutes=120&confirmed=true")
    until(lambda: api.get("district")["grid_limit_kw"] == 0)
    until(lambda: "/api/v1/grid-limits/b1" in viewer.call("/grid-limits")[1])
    api.call("/api/v1/people/otto", "DELETE")
    assert operator.put("back-up")[0] == 401


def test_the_saving_is_not_known_at_first_and_counters_begin_at_zero(api):
    saving = api.get("saving")
    assert (saving["known"], saving["cost_share"], saving["missing_blocks"]) == (False, None, [])
    assert "Not known yet" in api.call("/")[1]
    assert api.call("/api/v1/saving?from=14.1.2025") == (400, {"error": "`from` is a date such as 2026-01-12"})
    assert 'warmgrid_messages_dropped_total{reason="malformed"} 0' in api.call("/metrics")[1]


def test_the_alert_rules_fire_when_they_should(api):
    promtool = ROOT / ".tools/promtool"
    for words, given in [(["test", "rules", "alerts-test.yml"], ""), (["check", "metrics"], api.call("/metrics")[1])]:
        done = subprocess.run([promtool, *words], cwd=ROOT / "tests", input=given, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_an_operator_of_one_block_gives_orders_only_there(api):
    operator = api.named("bea", "operator", block="a")
    paths = [
        "staircases/a1/boost",
        "apartments/a1-01/boost",
        "staircases/b1/boost",
        "apartments/b1-01/boost",
        "back-up",
    ]
    assert [operator.put(path, {"minutes": 1})[0] for path in paths] == [202, 202, 403, 403, 403]
    assert operator.put("grid-limit", {"kw": 30})[0] == 403
    assert [operator.call(f"/api/v1/history/{name}")[0] for name in ("a1", "b1")] == [200, 403]
    assert api.put("people/bea", {"role": "operator", "block": "nowhere"})[0] == 404


def test_a_tenant_who_floods_locks_nobody_else_out(api):
    tenant = api.named("tom", "tenant", apartment="a1-02")
    assert 429 in {tenant.put("apartments/a1-02/boost", {"minutes": 1})[0] for _ in range(600)}
    assert api.call("/api/v1/district")[0] == 200
