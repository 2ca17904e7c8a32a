"""A released version's model file and planning problem give what they gave."""

import json

import pytest
from rig import ROOT, warmgrid

RELEASED = ROOT / "tests/released/8cde7d7"


def test_a_saved_model_predicts_as_it_did():
    flags = ["--target=room", "--inputs=heat,outdoor", "--test-from=2023-01-18", "--json"]
    now = json.loads(warmgrid("fit", RELEASED / "log.csv", *flags, "--model", RELEASED / "model.json").stdout)
    assert now["test"] == pytest.approx(json.loads((RELEASED / "fit.json").read_text())["test"])


def test_a_planning_problem_has_the_same_optimum():
    plan = json.loads(warmgrid("plan", RELEASED / "problem.json").stdout)
    assert (plan["objective"], plan["missed_limits"]) == (pytest.approx(0.2212, abs=0.001), [])
