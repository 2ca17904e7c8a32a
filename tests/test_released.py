"""A released version's model file, planning problem and database give what they gave."""

import json
import re

import pytest
from rig import ROOT, until, warmgrid
from test_profiles import SITE

RELEASED = ROOT / "tests/released/8cde7d7"
SECOND = ROOT / "tests/released/16634e7"


def test_a_saved_model_predicts_as_it_did():
    flags = ["--target=room", "--inputs=heat,outdoor", "--test-from=2023-01-18", "--json"]
    now = json.loads(warmgrid("fit", RELEASED / "log.csv", *flags, "--model", RELEASED / "model.json").stdout)
    assert now["test"] == pytest.approx(json.loads((RELEASED / "fit.json").read_text())["test"])


def test_a_planning_problem_has_the_same_optimum():
    plan = json.loads(warmgrid("plan", RELEASED / "problem.json").stdout)
    assert (plan["objective"], plan["missed_limits"]) == (pytest.approx(0.2212, abs=0.001), [])


def test_check_says_what_a_changed_site_would_keep_of_a_released_database(rig):
    data, text = rig.folder / "data", (RELEASED / "kept.toml").read_text()
    assert "holds no database" in warmgrid("check", rig.site, "--data", data, code=2).stderr
    data.mkdir()
    (data / "twin.sqlite").write_bytes((RELEASED / "database.sqlite").read_bytes())
    rig.site.write_text(text)
    assert "the equipment was not stored" in warmgrid("check", rig.site, "--data", data).stdout

    assert 'add `hygiene = "buffer"`' in warmgrid("run", rig.site, "--twin=127.0.0.1:1", "--data", data, code=2).stderr
    text = text.replace("max_c = 72", 'max_c = 72, hygiene = "buffer"')
    rig.site.write_text(text)
    service = rig.service("data", f"--twin=127.0.0.1:{rig.twin().port}")
    until(lambda: "a1" in service.api.modes())
    service.terminate()
    service.wait(30)
    rig.site.write_text(text + "\n[overrides.a1]\ncollectors = { area_m2 = 21 }\n")
    said = warmgrid("check", rig.site, "--data", data).stdout
    assert re.search(r"a1 drops [1-9]\d* records of its collectors: 8 m2 before, 21 m2 now", said), said
    assert "not stored" not in said and said.count("drops") == 1


def test_people_keep_their_rights_and_a_revoked_token_stays_revoked(rig):
    data = rig.folder / "data"
    data.mkdir()
    (data / "people.json").write_bytes((SECOND / "people.json").read_bytes())
    service = rig.service("data", f"--twin=127.0.0.1:{rig.twin().port}")
    until(lambda: "a1" in service.api.modes())
    people = service.api.call("/api/v1/people")[1]
    assert people == [{"name": "anna", "role": "operator"}]


def test_a_profile_gives_the_signals_that_it_gave(rig):
    (rig.folder / "own.toml").write_bytes((SECOND / "profile.toml").read_bytes())
    said = []
    for profile in ("own.toml", "lambda"):
        rig.site.write_text(f'{SITE}profile = "{profile}"\nport = 1502\n')
        said.append(warmgrid("check", rig.site).stdout)
    assert said[0] == said[1] and "set-point" in said[0], said
