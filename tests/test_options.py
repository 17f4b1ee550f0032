"""Weights, windows, inputs, outputs and wavenumbers, alone and together, against dense algebra."""

import re

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, assert_same_values, noise, non_normal, positive_definite, sparse_noise

POINTS, NAMES = 20, ["a", "b", "c"]
SIZE = POINTS * len(NAMES)


def random_side(rng, points, ordering, is_forcing):
    """The side's settings, and its matrix, weights and window for the dense reference."""
    settings, matrix, weights, size = {}, None, None, SIZE
    if rng.random() < 0.4:
        size = rng.choice([SIZE, 17, 75])
        matrix = sparse_noise(rng, SIZE, size) + sp.eye(SIZE, size)
        settings["matrix"] = matrix = matrix if is_forcing else matrix.T
    if rng.random() < 0.5:
        diagonal = rng.uniform(0.2, 3, size) * (rng.random(size) > 0.1)
        settings["weights"] = weights = (
            diagonal if rng.random() < 0.5 else positive_definite(rng, size)
        )
    table, window = np.ones((POINTS, len(NAMES)), bool), {}
    if size == SIZE and rng.random() < 0.5:
        window = {"x": [points[2, 0], points[17, 0]], "y": [None, 0.9]}
        table[np.r_[:2, 18:POINTS]] = table[points[:, 1] > 0.9] = False
    if size == SIZE and rng.random() < 0.5:
        settings["variables"], table[:, 1] = ["c", "a"], False
    mask = rng.random(rng.choice([size, POINTS]) if size == SIZE else size) < 0.85
    masked = rng.random() < 0.4
    if masked:
        window["mask"] = mask
        table &= mask[:, None] if len(mask) == POINTS else True
    inside = table.ravel("C" if ordering == "interleaved" else "F") if size == SIZE else True
    inside = inside & (mask if masked and len(mask) == size else np.ones(size, bool))
    return settings | ({"window": window} if window else {}), matrix, weights, inside


@pytest.mark.parametrize("seed", range(16))
def test_random_combinations(work, seed):
    rng = np.random.default_rng(seed)
    points = np.column_stack([np.sort(rng.random(POINTS)), rng.random(POINTS)])
    ordering = ["interleaved", "blocked"][seed // 2 % 2]
    operator, terms = non_normal(rng, SIZE), [0.2 * sparse_noise(rng, SIZE, SIZE) for _ in "12"]
    massive = sp.diags(1.0 * (np.arange(SIZE) % 7 > 0))
    mass = [None, positive_definite(rng, SIZE), massive @ positive_definite(rng, SIZE) @ massive]
    mass, weights = mass[seed % 3], rng.uniform(0.5, 2, SIZE) if rng.random() < 0.5 else None
    forcing, b, wf, forced = random_side(rng, points, ordering, True)
    response, c, wy, observed = random_side(rng, points, ordering, False)
    change, given = sparse_noise(rng, SIZE, SIZE), noise(rng, len(forced), 2)
    method = ["block-lanczos", "krylov-schur"][seed // 4 % 2]
    work.case(
        operator={
            "matrix": operator,
            "mass": mass,
            "beta_terms": terms,
            "derivatives": {"p": change},
        },
        grid={"points": points, "variables": NAMES, "ordering": ordering},
        energy={"weights": weights},
        forcing=forcing | {"given": given},
        response=response | {"full_state": True},
        resolvent={
            "omega": [0.3, -0.4],
            "beta": [0.5, 0],
            "discount": [0.1, 0.3],
            "modes": 2,
            "method": method,
        },
        solver={"groups": 1 + seed // 8},
    )
    results = work.run(ranks=1 + seed % 2)

    def dense(shift=0):
        return Dense(
            operator + shift * change, mass, weights, b, c, wf, wy, forced, observed, terms
        )

    reference = dense()
    reference.check(results, gradients=True)
    assert results["beta"].tolist() == [0.5] * 4 + [0] * 4
    assert results["discount"].tolist() == [0.1, 0.1, 0.3, 0.3] * 2
    assert results["omega"].tolist() == [0.3, -0.4] * 4
    point = 0.3, 0.1, 0.5
    slope = (dense(1e-6).gains(*point) - dense(-1e-6).gains(*point))[:2] / 2e-6
    np.testing.assert_allclose(results["gradient/p"][0], slope, rtol=1e-6, atol=1e-8)
    state = reference.state(*point) @ results["forcing"][0].T / results["gain"][0]
    np.testing.assert_allclose(results["state"][0].T, state, atol=1e-7)
    applied = given * (forced & (reference.wf.diagonal() != 0))[:, None]
    answer = reference.transfer(*point) @ applied
    np.testing.assert_allclose(results["given/response"][0].T, answer, atol=1e-9)
    gain = la.norm(reference.ry @ answer, axis=0) / la.norm(reference.rf @ applied, axis=0)
    np.testing.assert_allclose(results["given/gain"][0], gain, rtol=1e-9)
    gains = reference.gains(*point)
    assert results["rank_one/error"][0] == pytest.approx(gains[1] / gains[0])
    assert results["rank_one/share"][0] == pytest.approx(gains[0] ** 2 / sum(gains[:2] ** 2))


def test_one_actuator_and_one_sensor_given_as_vectors(work):
    rng = np.random.default_rng(0)
    operator, b, c = non_normal(rng, SIZE), noise(rng, SIZE), noise(rng, SIZE)
    work.case(
        operator={"matrix": operator},
        forcing={"matrix": b},
        response={"matrix": c},
        resolvent={"omega": 0.2, "modes": 1},
    )
    Dense(operator, inputs=b[:, None], outputs=c[None]).check(work.run(ranks=2), gradients=True)


def test_eigenvalues_for_each_beta_with_one_analysis(work):
    rng = np.random.default_rng(1)
    operator, second = non_normal(rng, SIZE), 0.2 * sparse_noise(rng, SIZE, SIZE)
    work.case(
        operator={"matrix": operator, "beta_terms": [None, second]},
        eigen={"count": 3, "beta": [0, 1.5]},
    )
    results, dense = work.run(), Dense(operator, beta_terms=(0 * second, second))
    assert results["eigen/beta"].tolist() == [0] * 3 + [1.5] * 3
    assert_same_values(results["eigen/value"][3:], dense.eigenvalues(0, 3, 1.5))
    dense.check_eigenmodes(results)
    assert "analyses 1," in results["log"]


def test_strouhal_numbers(work):
    operator = non_normal(np.random.default_rng(2), SIZE)
    sweep = {"strouhal": [0.1, 0.2], "scale": {"length": 0.5, "velocity": 2}}
    work.case(operator={"matrix": operator}, resolvent=sweep)
    results = work.run()
    np.testing.assert_allclose(results["omega"], [0.8 * np.pi, 1.6 * np.pi])
    Dense(operator).check(results)
    assert re.search(r"strouhal.*\n.* 0\.1 ", results["log"])


GRID = {"points": np.linspace(0, 1, POINTS), "variables": NAMES}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"grid": GRID, "forcing": {"window": {"x": [2, 3]}}}, "window is empty.* x from 0 to 1"),
        (
            {"response": {"window": {"mask": np.zeros(SIZE)}}},
            "response.window: the window is empty",
        ),
        ({"response": {"window": {"mask": np.arange(SIZE)}}}, "other than 0 and 1"),
        ({"grid": GRID, "forcing": {"window": {"y": [0, 1]}}}, "has only x"),
        ({"forcing": {"window": {"x": [0, 1]}}}, "grid.points"),
        ({"grid": GRID, "forcing": {"variables": ["d"]}}, "no 'd'"),
        ({"grid": GRID | {"variables": NAMES[:2]}}, "20 points.* 2 variables.* 60 unknowns"),
        ({"forcing": {"matrix": np.ones((5, SIZE))}}, "5 x 60.* 60 rows"),
        ({"forcing": {"given": np.zeros(SIZE)}}, "forcing.given is zero"),
        ({"resolvent": {"omega": 1, "beta": 1}}, "beta_terms"),
        ({"grid": GRID | {"volumes": 1}, "energy": {"norm": "kinetic"}}, "needs a velocity"),
        ({"grid": GRID, "base_flow": {"rho": -1}}, "density is -1 at point 0"),
    ],
)
def test_refusals(work, sections, message):
    work.case(**{"operator": {"matrix": -sp.identity(SIZE)}, "resolvent": {"omega": 1}} | sections)
    assert re.search(message, work.refusal(command="check"))
