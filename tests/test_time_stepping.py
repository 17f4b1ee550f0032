"""Time-stepping, matrix-free operators and iterative solves against dense algebra."""

import re
import signal

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, assert_same_values, convected_plane, non_normal, saddle_point, sparse_noise
from harness import finish

RNG = np.random.default_rng(0)
SIZE = 40
OPERATOR, WEIGHTS = non_normal(RNG, SIZE), RNG.uniform(0.5, 2, SIZE)


def stepped(omega=(-1, 0, 1), discount=0.3, power_iterations=0, vectors=SIZE, **time_stepping):
    return {
        "omega": list(omega),
        "discount": discount,
        "modes": 2,
        "method": "time-stepping",
        "randomized": {"vectors": vectors, "power_iterations": power_iterations},
        "time_stepping": time_stepping,
    }


def errors(results, dense):
    points = zip(results["omega"], results["discount"], results["beta"], strict=True)
    return abs(results["gain"] / [dense.gains(*point)[:2] for point in points] - 1)


@pytest.mark.parametrize(
    ("variant", "ranks"), [("steady-state", 2), ("transient", 1), ("power", 1)]
)
def test_leading_gain_with_weights_windows_and_beta(work, variant, ranks):
    terms, window = [0.1 * sparse_noise(RNG, SIZE, SIZE), None], np.arange(SIZE) < 15
    sweep = stepped((0.5, 1, 2), power_iterations=5, vectors=6, variant=variant)
    work.case(
        operator={"matrix": OPERATOR, "beta_terms": terms},
        energy={"weights": WEIGHTS},
        forcing={"window": {"mask": window}},
        resolvent=sweep | {"beta": 0.4},
    )
    results = work.run(ranks=ranks)
    dense = Dense(OPERATOR, weights=WEIGHTS, forcing_window=window, beta_terms=terms[:1])
    assert errors(results, dense)[:, 0].max() < 1e-4
    assert results["status"].tolist() == [3] * 3
    assert "factorizations 0," in results["log"]
    for index, omega in enumerate(results["omega"]):
        modes = (results[name][index].T for name in ("forcing", "response"))
        true = np.max(dense.misfits((omega, 0.3, 0.4), results["gain"][index], *modes), axis=0)
        np.testing.assert_allclose(results["residual"][index], true, rtol=0.7, atol=1e-6)
    assert [path.name for path in work.folder.glob("case.h5*")] == ["case.h5"]


@pytest.mark.parametrize(("scheme", "order"), [("explicit", 4), ("implicit", 3)])
def test_order_of_convergence_and_its_measured_residual(work, scheme, order):
    found, steps = [], 2 * np.pi / np.array([30, 48, 72])
    for step in steps:
        work.case(
            operator={"matrix": OPERATOR},
            resolvent=stepped(scheme=scheme, time_step=step, tolerance=1e-12),
        )
        results = work.run("--overwrite")
        found.append(errors(results, Dense(OPERATOR)).max())
        assert found[-1] <= 1.01 * results["residual"].max() < 100 * found[-1]
    assert np.polyfit(np.log(steps), np.log(found), 1)[0] == pytest.approx(order, abs=0.3)


def test_singular_mass_matrix(work):
    operator, mass = saddle_point(np.random.default_rng(1), 24, 6)
    work.case(
        operator={"matrix": operator, "mass": mass},
        resolvent=stepped(vectors=18),
        eigen={"count": 2},
    )
    results, dense = work.run(), Dense(operator, mass)
    assert errors(results, dense).max() < 1e-4
    assert_same_values(results["eigen/value"], np.sort(dense.eigenvalues(0, 18))[-2:])
    dense.check_eigenmodes(results)


@pytest.mark.parametrize("variant", ["steady-state", "transient"])
def test_growth_is_diagnosed(work, variant):
    operator = sp.block_diag([OPERATOR, [[0.5 - 0.3j]]])
    work.case(operator={"matrix": operator}, resolvent=stepped(vectors=3, variant=variant))
    results = work.run(status=3)
    assert results["status"].tolist() == [2] * 3
    assert "grows at a rate of 0.5, faster than the discount 0.3" in results["log"]


def test_frequencies_without_a_common_period(work):
    work.case(operator={"matrix": OPERATOR}, resolvent=stepped((0, 1, np.pi)))
    assert "evenly spaced grid" in work.refusal(command="check")


def test_resumes_between_passes_on_other_ranks(work):
    work.case(
        operator={"matrix": OPERATOR},
        resolvent=stepped(power_iterations=2, vectors=3, time_step=0.05),
    )
    whole = work.run()
    process = work.start("run", "case.yaml", "--overwrite")
    assert any(line.startswith("pass 2") for line in process.stdout)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    resumed = work.run(ranks=2)
    assert re.search(r"resuming after pass [2-6]", resumed["log"])
    np.testing.assert_allclose(resumed["gain"], whole["gain"], rtol=1e-7)


def matrix_free(work, operator, adjoint="L.conj().T @ q"):
    work.save("L", operator)
    (work / "solver.py").write_text(
        "import scipy.sparse as sp\ndef make():\n    L = sp.load_npz('L.npz')\n"
        f"    return {{'rhs': lambda q: L @ q, 'adjoint': lambda q: {adjoint}, 'size': {SIZE}}}"
    )
    return {"python": "solver.py:make"}


@pytest.mark.parametrize(("operator", "ranks"), [(OPERATOR, 2), (OPERATOR.real, 1)])
def test_matrix_free_operator_with_an_automatic_discount(work, operator, ranks):
    operator = sp.csr_matrix(operator + sp.diags(2.0 * (np.arange(SIZE) == 20)))
    sweep = stepped((0, 1), "auto", power_iterations=4, vectors=4, tolerance=1e-6)
    work.case(operator=matrix_free(work, operator), resolvent=sweep, eigen={"count": 1})
    results = work.run(ranks=ranks)
    assert_same_values(results["eigen/value"], np.sort(la.eigvals(operator.toarray()))[-1:])
    Dense(operator).check_eigenmodes(results)
    assert results["discount"][0] > results["eigen/value"][0].real > 0
    assert errors(results, Dense(operator))[:, 0].max() < 1e-4


def test_matrix_free_refusals(work):
    work.case(operator=matrix_free(work, OPERATOR, "L.T @ q"), resolvent=stepped())
    assert "not the adjoint" in work.refusal()
    work.case(operator=matrix_free(work, OPERATOR), resolvent={"omega": 1})
    assert "needs method: time-stepping" in work.refusal()


PLANE = convected_plane(14) + 0.2j * sp.diags(np.sin(np.arange(196)))


@pytest.mark.parametrize(
    ("solver", "ranks"),
    [
        ({"linear": "gmres", "gmres": {"subdomains": 2}}, 1),
        ({"linear": "gmres", "groups": 1, "gmres": {"subdomains": 2}}, 2),
        ({"out_of_core": True}, 2),
        ({"low_rank": 1e-4}, 1),
    ],
)
def test_other_linear_solvers(work, solver, ranks):
    work.environment["MUMPS_OOC_TMPDIR"] = str(work.folder)
    work.case(
        operator={"matrix": PLANE},
        resolvent={"omega": [0.1, 0.5], "modes": 1},
        eigen={"count": 1, "targets": [0]},
        solver=solver,
    )
    results = work.run(ranks=ranks)
    Dense(PLANE).check(results)
    Dense(PLANE).check_eigenmodes(results)


def test_an_inner_solve_that_fails_fails_its_point(work):
    solver = {"linear": "gmres", "gmres": {"max_iterations": 8, "overlap": 0}}
    work.case(
        operator={"matrix": PLANE}, resolvent={"omega": 0.1, "discount": [0, 100]}, solver=solver
    )
    results = work.run(status=3)
    assert results["status"].tolist() == [2, 1]
    assert "GMRES stopped" in results["log"]
