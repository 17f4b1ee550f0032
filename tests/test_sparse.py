"""The sparse resolvent, against the norms of all columns."""

import csv

import numpy as np
import pytest
import scipy.sparse as sp
from dense import Dense, non_normal, positive_definite, saddle_point

from resolvent_hpc import InputError


def column_gains(dense, omega):
    weights = dense.wf.diagonal().real * dense.forcing_window
    norms = np.linalg.norm(dense.ry @ dense.transfer(omega), axis=0)
    return np.where(weights > 0, norms / np.sqrt(np.maximum(weights, 1e-300)), 0)


def assert_best_columns(dense, results):
    for point, omega in enumerate(results["omega"]):
        gains, found = column_gains(dense, omega), results["sparse/unknown"][point].astype(int)
        assert found.tolist() == np.argsort(-gains)[: len(found)].tolist()
        np.testing.assert_allclose(results["gain"][point], gains[found], rtol=1e-9)
        kept = gains[found] / dense.gains(omega)[0]
        np.testing.assert_allclose(results["sparse/kept"][point], kept, rtol=1e-7)
        f, y = results["forcing"][point].T, results["response"][point].T
        assert np.count_nonzero(f) == len(found)
        np.testing.assert_allclose(dense.transfer(omega) @ f, y * gains[found], atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_finds_the_largest_column(work, seed):
    rng, size = np.random.default_rng(seed), 150
    operator, mass, weights = non_normal(rng, size), None, rng.uniform(0.1, 10, size)
    if seed % 3 == 1:
        weights = positive_definite(rng, size)
    if seed % 3 == 2:
        (operator, mass), weights = saddle_point(rng, 120, 30), None
    window = rng.random(size) < (0.5 if seed > 2 else 2)
    results = work.compute(
        operator={"matrix": operator, "mass": mass},
        energy={"weights": weights},
        forcing={"window": {"mask": window}},
        resolvent={"omega": [-0.4, 0.3], "method": "sparse"},
    )
    assert_best_columns(Dense(operator, mass, weights, forcing_window=window), results)


def test_the_optimizer_collapses_a_spread_mode_to_its_best_unknown(work):
    """A resolvent of nearly rank one has no other local optimum uphill of its forcing mode."""
    work.python("""
import numpy as np, scipy.sparse as sp, resolvent_hpc
resolvent_hpc.start_petsc()
from resolvent_hpc.methods.sparse import Sparse
seen, optimize = [], Sparse.optimize
Sparse.optimize = lambda self, c: seen.extend([c, optimize(self, c)]) or seen[-1]
case = {"operator": {"model": {"name": "ginzburg-landau", "points": 80}}}
results = resolvent_hpc.run(case | {"resolvent": {"omega": 0.6, "method": "sparse"}})
assert abs(seen[0]).max() < 0.5 and abs(seen[1]).max() > 0.99
assert abs(seen[1]).argmax() == results.file["resolvent/sparse/unknown"][0, 0]
""")


@pytest.mark.parametrize("ordering", ["interleaved", "blocked"])
def test_place_variable_and_direction(work, ordering):
    rng, names = np.random.default_rng(1), ["u", "v", "=T"]
    operator, points = non_normal(rng, 60), rng.random((20, 2))
    weights = np.where(np.arange(60) % 3 == 2, 0.01, 1) * rng.uniform(1, 2, 60)
    work.case(
        operator={"matrix": sp.csr_matrix(operator)},
        grid={"points": points, "variables": names, "ordering": ordering},
        energy={"weights": weights},
        resolvent={"omega": [0.2, 0.5], "method": "sparse", "modes": 6},
        solver={"groups": 1},
    )
    results, dense = work.run(ranks=3), Dense(operator, weights=weights)
    assert_best_columns(dense, results)
    layout = np.arange(60).reshape(20, 3, order="C" if ordering == "interleaved" else "F")
    table = work.call("show", "case.h5", "--table", "actuators", "--csv").stdout
    rows = list(csv.DictReader(table.splitlines()))
    assert len(rows) == 12 and any(row["variable"] == "'=T" for row in rows)
    for row in rows:
        [[point, variable]] = np.argwhere(layout == int(row["unknown"]))
        assert (float(row["x"]), row["variable"].lstrip("'")) == (points[point, 0], names[variable])
        angles, pair = np.linspace(0, np.pi, 2001), layout[point, :2]
        pushes = np.array([np.cos(angles), np.sin(angles)])
        responses = (dense.ry @ dense.transfer(float(row["omega"])))[:, pair] @ pushes
        gains = np.linalg.norm(responses, axis=0) / np.sqrt(weights[pair] @ pushes**2)
        assert float(row["gain_along"]) == pytest.approx(gains.max(), rel=1e-3)
        direction = float(row["along_x"]), float(row["along_y"])
        assert abs(pushes[:, gains.argmax()] @ direction) > 0.9999


def test_confined_to_an_airfoils_surface(work):
    flow = {"mesh": {"shape": "naca", "refinement": 0.2}, "reynolds": 200, "mach": 0.2}
    case = {"flow": flow, "resolvent": {"omega": 3, "discount": 0.2, "method": "sparse"}}
    results = work.compute(**case, forcing={"window": {"boundary": "airfoil"}})
    for x, y in results["grid/points"][results["sparse/point"][0].astype(int)]:
        assert -0.03 < x < 1.01 and abs(y) < 0.08
    with pytest.raises(InputError, match=r"no boundary 'airfol'.*'airfoil'"):
        work.compute(**case, forcing={"window": {"boundary": "airfol"}})
