"""Operators extracted from a user's code."""

import re
import shutil

import numpy as np
import pytest
import scipy.sparse as sp
from dense import Dense, non_normal
from harness import ROOT


def brusselator_jacobian(points, b):
    second = sp.diags([1, -2, 1], [-1, 0, 1], (points, points)) * ((points + 1) / 0.51302) ** 2
    return sp.kron(second, np.diag([0.008, 0.004])) + sp.kron(
        sp.identity(points), [[b - 1, 4], [-b, -4]]
    )


@pytest.mark.parametrize(
    ("differentiation", "method", "ranks"), [("complex-step", "newton", 2), ("central", "sfd", 1)]
)
def test_steady_state_and_operator_of_a_residual(work, differentiation, method, ranks):
    """At b = 5.6 the steady state is unstable."""
    shutil.copy(ROOT / "configs/data/brusselator.py", work.folder)
    operator = {"python": "brusselator.py:make_operator", "options": {"points": 30, "b": 5.6}}
    steady = {"method": method, "time_step": 0.05, "tolerance": 1e-12}
    work.case(
        operator=operator | {"differentiation": differentiation, "base_flow": steady},
        resolvent={"omega": [1, 2], "discount": 0.3},
    )
    results = work.run(ranks=ranks)
    np.testing.assert_allclose(results["flow/state"], np.tile([2, 2.8], 30), rtol=1e-9)
    np.testing.assert_allclose(
        results["gain"][1], Dense(brusselator_jacobian(30, 5.6)).gains(2, 0.3)[:3], rtol=1e-7
    )
    assert "with 6 colours" in results["log"]
    assert "nothing to compute" in work.run()["log"]


def run_with(work, body, **how):
    work.save("L", non_normal(np.random.default_rng(0), 40))
    header = "import numpy as np, scipy.sparse as sp\ndef make():\n    L = sp.load_npz('L.npz')\n"
    (work / "solver.py").write_text(f"{header}    return {body}\n")
    work.case(operator={"python": "solver.py:make", **how}, resolvent={"omega": 0.3})


@pytest.mark.parametrize("body", ["L", "{'rhs': lambda q: L @ q, 'sparsity': L}"])
def test_matrix_or_linear_right_hand_side(work, body):
    run_with(work, body)
    Dense(sp.load_npz(work / "L.npz")).check(work.run(ranks=2))
    work.save("L", 2 * sp.load_npz(work / "L.npz"))
    assert "operator.python" in work.refusal()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "{'rhs': lambda q: L @ q, 'stencil': {'shape': [40]}}",
            "stencil or sparsity is too small",
        ),
        ("{'rhs': lambda q: L @ q + q * q, 'sparsity': L}", "not linear"),
        (
            "{'residual': lambda q: np.real(q * q), 'state': np.ones(40), 'sparsity': L}",
            "imaginary",
        ),
        ("{'rhs': lambda q: q[:3], 'sparsity': L}", "40 unknowns gave 3"),
        ("{'residual': abs, 'sparsity': L}", "residual and state"),
        ("1 / 0", r"ZeroDivisionError in .*solver.py, line 4"),
    ],
)
def test_faulty_code_is_caught(work, body, message):
    run_with(work, body, differentiation="complex-step")
    assert re.search(message, work.refusal(ranks=2))
