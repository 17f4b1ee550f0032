"""A key that has no effect is named, and changes nothing."""

from pathlib import Path

import numpy as np
import pytest
from dense import non_normal
from harness import ROOT

from resolvent_hpc.config.idle_keys import idle_keys
from resolvent_hpc.config.load import load_case

MATRIX = "operator: {matrix: L.npz}\neigen: {count: 2}"
SWEEP = f"{MATRIX}\nresolvent: {{omega: 1, method: krylov-schur}}"
FLOW = "flow: {mesh: cylinder, reynolds: 40, mach: 0.2}"


def idle(text, *overrides):
    return [line.split()[0] for line in idle_keys(load_case(text, Path("c.yaml"), overrides))]


@pytest.mark.parametrize(
    ("text", "key", "value", "remedy"),
    [
        (MATRIX, "derived.mixing", "true", "resolvent.omega=1"),
        (MATRIX, "response.full_state", "true", "resolvent.omega=1"),
        (MATRIX, "eigen.horizon", "3", "eigen.method=time-stepping"),
        (MATRIX, "solver.gmres", "{overlap: 3}", "solver.linear=gmres"),
        (SWEEP, "resolvent.randomized", "{vectors: 20}", "resolvent.method=randomized"),
        (SWEEP, "resolvent.time_stepping", "{time_step: 1}", "resolvent.method=time-stepping"),
        (FLOW, "flow.sutherland_temperature", "0.5", "flow.viscosity=sutherland"),
        (FLOW, "flow.base_flow.gain", "1", "flow.base_flow.method=sfd"),
        (FLOW, "flow.base_flow.duration", "9", "flow.base_flow.method=time-average"),
        (FLOW, "flow.base_flow.scales", "{length: 2}", "flow.base_flow.file=mean.csv"),
    ],
)
def test_named_until_it_applies(text, key, value, remedy):
    assert idle(text, f"{key}={value}") == [key]
    assert idle(text, f"{key}={value}", remedy) == []


def test_no_example_has_one():
    found = {path.name: idle(path.read_text()) for path in (ROOT / "configs").glob("*.yaml")}
    assert found and not any(found.values()), found


def test_settings_of_time_stepping_leave_the_randomized_method_alone(work):
    operator = {"matrix": non_normal(np.random.default_rng(0), 30)}
    sweep = {"omega": 1, "method": "randomized"}
    plain = work.compute(operator=operator, resolvent=sweep)
    other = work.compute(
        operator=operator, resolvent=sweep | {"time_stepping": {"variant": "power"}}
    )
    np.testing.assert_array_equal(other["gain"], plain["gain"])
    assert "resolvent.time_stepping has no effect" in other["log"]
