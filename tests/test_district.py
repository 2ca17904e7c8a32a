"""Processes over a real nats-server, with TLS and the generated users."""

import asyncio
import json
import re
import resource
import signal
import ssl
import subprocess
import sys
import time

import jsonschema_rs
import msgpack
import nats
import pytest
from rig import POTABLE_SITE, ROOT, SITE, WARMGRID, Api, pace, until, warmgrid


class District:
    def __init__(self, rig):
        warmgrid("deploy", rig.site, "--out", rig.folder / "out")
        self.rig, self.secrets, self.pace = rig, rig.folder / "out/secrets", pace(240)
        self.url = f"tls://127.0.0.1:{rig.nats('--config', 'nats.conf', cwd=self.secrets).port}"
        self.twin = rig.twin(*self.pace)

    def start(self, name, part, user=None, **options):
        login = self.secrets / f"{user or part[2:].replace('=', '-')}.login"
        bus = ["--nats", self.url, "--nats-ca-file", self.secrets / "ca.pem", "--nats-login-file", login]
        return self.rig.service(name, part, *bus, f"--twin=127.0.0.1:{self.twin.port}", *self.pace, **options)

    async def connect(self, user, **options):
        password = (self.secrets / f"{user}.login").read_text().split(":")[1]
        tls = ssl.create_default_context(cafile=self.secrets / "ca.pem")
        return await nats.connect(self.url, user=user, password=password, tls=tls, allow_reconnect=False, **options)


@pytest.fixture(scope="module")
def running(module_rig):
    """The coordinator's own site file knows nothing of block b."""
    district, smaller = District(module_rig), module_rig.folder / "smaller.toml"
    smaller.write_text(SITE.replace(', { name = "b", staircases = [{ template = "s" }] }', ""))
    district.coordinator = district.start("c1", "--coordinator", site=smaller)
    district.blocks = [district.start(name, f"--block={name}") for name in "ab"]
    until(lambda: district.coordinator.api.modes() == {"a1": "plan", "b1": "plan"})
    return district


def test_messages_fit_the_published_schema(running):
    async def overhear():
        client = await running.connect("operator")
        subjects = ["down.a.a1.plan", "down.a.a1.ask", "view.a.a1.staircase", "view.coordinator.district"]
        inboxes = [await client.subscribe(f"warmgrid.test.{subject}") for subject in subjects]
        messages = [await inbox.next_msg(timeout=60) for inbox in inboxes]
        await client.close()
        return {message.subject.split(".")[-1]: msgpack.unpackb(message.data) for message in messages}

    validator = jsonschema_rs.validator_for(json.loads((ROOT / "proto/schema.json").read_text()))
    messages = asyncio.run(overhear())
    assert validator.is_valid(messages) and not validator.is_valid({"plan": messages["ask"]})


def test_the_python_client_reads_a_plan_and_sets_a_limit(running):
    access = ["--login-file", running.secrets / "operator.login", "--ca-file", running.secrets / "ca.pem"]
    command = [sys.executable, ROOT / "proto/client.py", running.url, "test", *access, "--limit-kw=9", "--minutes=900"]
    assert len(json.loads(subprocess.check_output(command, timeout=120))["power_kw"]) == 96
    until(lambda: running.coordinator.api.get("district")["grid_limit_kw"] == 9)
    until(lambda: 0 < (running.coordinator.api.get("staircases/b1")["cap_kw"] or 0) < 9)


def test_a_block_can_neither_read_nor_command_another(running):
    async def trespass():
        errors = []

        async def note(error):
            errors.append(str(error))

        client = await running.connect("block-a", error_cb=note)
        for subject in ("warmgrid.test.view.b.>", "warmgrid.test.down.b.>", "_INBOX_coordinator.>"):
            await client.subscribe(subject)
        for subject in ("down.b.b1.plan", "up.b.b1.status", "operator.order"):
            await client.publish(f"warmgrid.test.{subject}", b"")
        await client.flush()
        await client.flush()
        await client.close()
        return errors

    assert ["permissions violation" in error.lower() for error in asyncio.run(trespass())] == [True] * 6


def test_bad_messages_are_dropped_and_counted(running):
    async def send():
        client = await running.connect("operator")
        late = {"version": 1, "sent": 0, "sequence": 0, "body": {"directive": {"action": "back_up"}, "expires": 0}}
        for payload in (b"junk", msgpack.packb({"version": 2}), msgpack.packb(late), bytes(950_000)):
            await client.publish("warmgrid.test.operator.order", payload)
        await client.drain()

    asyncio.run(send())
    for reason in ("malformed", "future_version", "late", "oversized"):
        until(
            lambda reason=reason: f'dropped_total{{reason="{reason}"}}' in running.coordinator.api.call("/metrics")[1]
        )


def test_a_block_of_another_release_is_named(running):
    async def send():
        client = await running.connect("block-b")
        await client.publish("warmgrid.test.up.b.b1.status", msgpack.packb({"version": 1, "sent": 0, "body": {}}))
        await client.drain()

    asyncio.run(send())
    until(lambda: '{"other_release": "b"}' in running.coordinator.api.alarms())


def test_a_second_process_for_a_block_is_detected_and_a_wrong_login_is_visible(running):
    for user, alarm in (("block-a", "duplicate_block"), ("block-b", "permission_denied")):
        second = running.start("second", "--block=a", user)
        until(lambda second=second, alarm=alarm: alarm in second.api.alarms())
        second.kill()
    until(lambda: "duplicate_block" not in running.blocks[0].api.alarms())


def test_a_standby_takes_over_with_the_orders_and_a_higher_fence(running):
    assert running.coordinator.api.put("grid-limit", {"kw": 11, "minutes": 9000})[0] == 202
    standby = running.start("c2", "--coordinator")
    until(lambda: standby.api.get("district")["grid_limit_kw"] == 11)
    assert (running.coordinator.api.metric("leading"), standby.api.metric("leading")) == (1, 0)
    running.coordinator.send_signal(signal.SIGSTOP)
    try:
        fences = [int(it.said(r'"leading","fence":(\d+)')[1]) for it in (running.coordinator, standby)]
    finally:
        running.coordinator.send_signal(signal.SIGCONT)
    until(lambda: running.coordinator.api.metric("leading") == 0)
    until(lambda: not standby.api.get("district")["stale"] and standby.api.all_on_plan())
    assert fences[1] > fences[0] and standby.api.get("district")["grid_limit_kw"] == 11
    assert running.twin.totals()["served"]["safety_violations"] == 0


def test_control_goes_on_when_nothing_can_be_stored(rig):
    def no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    fast = pace(240)
    twin = f"--twin=127.0.0.1:{rig.twin(*fast).port}"
    command = [WARMGRID, "run", rig.site, "--data", rig.folder / "data", "--listen=127.0.0.1:0", twin, *fast]
    url = rig.start(*command, preexec_fn=no_room).said(r'"url":"(.*?)"')[1]
    api = Api(url, (rig.folder / "data/token").read_text())
    assert re.fullmatch("[0-9a-f]{48}", api.token)
    until(lambda: "storage_failing" in api.alarms() and api.all_on_plan())


def test_the_coordinator_gives_a_blocks_past_and_says_when_that_is_missing(rig):
    rig.site.write_text(POTABLE_SITE)
    district = District(rig)
    api, block = district.start("c1", "--coordinator").api, district.start("a", "--block=a")
    stored = until(lambda: block.api.get("history/a1-01").splitlines()[1:] and block.api.get("history/a1-01"))
    until(lambda: str(api.get("history/a1-01")).startswith(stored))
    assert api.get("history/a1-01?to=2025-01-13") == "start_utc\n"
    assert api.call("/api/v1/history/b1-01") == (409, {"error": "the records of b are missing: it does not answer"})
    report = api.call("/hygiene")[1]
    assert "The records of b are missing" in report and "a1-03" in report and "b1-03" not in report
    assert block.api.call("/api/v1/events/coordinator")[0] == 409


def test_a_named_token_reaches_the_other_coordinator_and_outlasts_a_restart(rig):
    district = District(rig)
    first, second = (district.start(name, "--coordinator") for name in ("c1", "c2"))
    until(lambda: first.api.metric("ready") and second.api.metric("ready"))
    token = first.api.named("otto", "operator").token
    until(lambda: Api(second.api.url, token).put("back-up")[0] == 202)
    assert token not in (rig.folder / "c2/people.json").read_text()
    second.terminate()
    second.wait(30)
    assert first.api.call("/api/v1/people/otto", "DELETE")[0] == 200
    second = district.start("c2", "--coordinator")
    until(lambda: Api(second.api.url, token).put("back-up")[0] == 401)


def test_an_expired_certificate_is_named_and_a_renewal_mends_it_without_a_restart(rig):
    district = District(rig)
    server, block = rig.processes[0], district.start("a", "--block=a")
    until(lambda: block.api.metric("ready"))
    for command in (
        "openssl req -new -key nats.key -subj /CN=nats -addext subjectAltName=IP:127.0.0.1 -out request.pem",
        "openssl x509 -req -in request.pem -copy_extensions copy -CA ca.pem -CAkey ca.key -days 0 -out nats.pem",
    ):
        subprocess.run(command.split(), cwd=district.secrets, check=True, capture_output=True)
    server.kill()
    time.sleep(1.5)
    server = rig.server(server.port, *server.args, cwd=district.secrets)
    until(lambda: "certificate_expired" in block.api.alarms() and "bus_down" not in block.api.alarms())
    assert "permission_denied" not in block.api.alarms()
    renew = ("deploy", rig.site, "--out", rig.folder / "out", "--renew")
    key = (district.secrets / "ca.key").rename(rig.folder / "ca.key")
    assert "ca.key: it is missing" in warmgrid(*renew, code=2).stderr
    key.rename(district.secrets / "ca.key")
    warmgrid(*renew)
    server.send_signal(signal.SIGHUP)
    until(lambda: block.api.metric("ready"))


def test_an_apartment_in_a_process_of_its_own_follows_plans_and_sees_no_neighbour(rig):
    rig.site.write_text(POTABLE_SITE + "[overrides.a1-02]\nown_process = true\n")
    district = District(rig)
    api, block = district.start("c1", "--coordinator").api, district.start("a", "--block=a").api
    until(lambda: api.get("apartments/a1-01")["actor"]["mode"] == "plan")
    assert api.call("/api/v1/apartments/a1-02")[0] == 404
    flat = district.start("flat", "--apartment=a1-02")
    until(lambda: api.get("apartments/a1-02")["actor"]["mode"] == "plan")
    assert api.put("apartments/a1-02/boost")[0] == 202
    until(lambda: block.get("apartments/a1-02")["boosted"] and "tank_upper_c" in str(api.get("history/a1-02")))
    assert ">a1-02</a>" in api.call("/hygiene?block=a")[1]
    assert "permission_denied" not in flat.api.alarms() + block.alarms()

    async def refusals():
        errors = []

        async def note(error):
            errors.append(str(error))

        client = await district.connect("apartment-a1-02", error_cb=note)
        for subject in ("local.a.a1.a1-01.charge", "local.a.a1.*.report", "view.a.a1.a1-01.apartment"):
            await client.subscribe(f"warmgrid.test.{subject}")
        await client.publish("warmgrid.test.local.a.a1.a1-01.report", b"")
        await client.flush()
        await asyncio.sleep(0.2)
        await client.close()
        return errors

    assert ["permissions violation" in error for error in asyncio.run(refusals())] == [True] * 4
    flat.kill()
    until(lambda: "unheard" in block.alarms())
    assert api.modes()["a1"] == "plan"
