"""Resolvent triplets against dense algebra."""

import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from dense import Dense, noise, non_normal, positive_definite, saddle_point
from harness import ROOT, SAMPLES, expected_of_samples, needs_samples

both_methods = pytest.mark.parametrize("method", ["block-lanczos", "krylov-schur"])


@both_methods
def test_any_ranks_and_groups_give_the_same_triplets(work, method):
    rng = np.random.default_rng(1)
    operator, mass, weights = (
        non_normal(rng, 90),
        positive_definite(rng, 90),
        rng.uniform(0.1, 5, 90),
    )
    work.case(
        operator={"matrix": operator, "mass": mass},
        energy={"weights": weights},
        resolvent={"omega": [-0.7, 0.1, 0.9], "discount": 0.2, "modes": 4, "method": method},
    )
    first = None
    for ranks, groups in [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2)]:
        results = work.run("--overwrite", "--set", f"solver.groups={groups}", ranks=ranks)
        Dense(operator, mass, weights).check(results)
        assert "analyses 1, factorizations 3," in results["log"]
        first = first or results
        for name in ("forcing", "response"):  # the phase is fixed too
            np.testing.assert_allclose(results[name], first[name], atol=1e-6)


@both_methods
@pytest.mark.parametrize("energy", ["mass", "vector", "matrix"])
def test_singular_mass_matrix(work, method, energy):
    rng = np.random.default_rng(2)
    operator, mass = saddle_point(rng, 60, 15)
    weights = {"mass": None, "vector": mass.diagonal().real, "matrix": saddle_point(rng, 60, 15)[1]}
    work.case(
        operator={"matrix": operator, "mass": mass},
        energy={"weights": weights[energy]},
        resolvent={"omega": [0, 0.8], "method": method},
        solver={"groups": 1},
    )
    Dense(operator, mass, weights[energy]).check(work.run(ranks=2))


@both_methods
def test_mass_matrix_whose_null_space_mixes_unknowns(work, method):
    rng = np.random.default_rng(3)
    root = noise(rng, 9, 14)
    operator, mass = non_normal(rng, 14), sp.csr_matrix(root.conj().T @ root)
    work.case(
        operator={"matrix": operator, "mass": mass}, resolvent={"omega": 0.3, "method": method}
    )
    Dense(operator, mass).check(work.run())


def test_forcing_that_costs_no_energy_is_refused(work):
    rng = np.random.default_rng(3)
    root = noise(rng, 9, 14)
    work.case(
        operator={"matrix": non_normal(rng, 14)},
        energy={"weights": root.conj().T @ root},
        resolvent={"omega": 0.3},
    )
    assert "gain is unbounded" in work.refusal()


@both_methods
def test_repeated_gains_are_all_found(work, method):
    operator = sp.block_diag([non_normal(np.random.default_rng(4), 70)] * 3)
    work.case(
        operator={"matrix": operator}, resolvent={"omega": [0.1, 0.2], "modes": 5, "method": method}
    )
    results = work.run()
    Dense(operator).check(results)
    assert np.ptp(results["gain"][0, :3]) < 1e-9 * results["gain"][0, 0]


@both_methods
def test_all_gains_equal(work, method):
    operator = -sp.identity(40)
    work.case(operator={"matrix": operator}, resolvent={"omega": [0, 1], "method": method})
    Dense(operator).check(work.run())


@pytest.mark.parametrize("tolerance", [1e-8, 1e-3])
def test_a_mode_that_overtakes_is_not_missed(work, tolerance):
    """The modes of a diagonal operator are exact at every frequency: the worst warm start."""
    values = np.concatenate([-1 - np.arange(8) / 50, [-0.9 - 3j], -5 - np.arange(20000) / 1000])
    omegas = np.linspace(0, 3, 7)
    work.case(
        operator={"matrix": sp.diags(values)},
        resolvent={"omega": list(omegas), "tolerance": tolerance},
    )
    exact = -np.sort(-1 / abs(1j * omegas[:, None] + values))[:, :3]
    np.testing.assert_allclose(work.run()["gain"], exact, rtol=tolerance)


def test_clustered_gains_converge_through_restarts(work):
    values = -1 - np.arange(3000) / 500
    work.case(operator={"matrix": sp.diags(values)}, resolvent={"omega": 0})
    results = work.run()
    np.testing.assert_allclose(results["gain"][0], -1 / values[:3], rtol=1e-10)
    assert int(results["log"].split("solves ")[1].split(";")[0]) > 40


@both_methods
def test_weak_modes_beside_a_huge_gain(work, method):
    operator = sp.diags([1.6, -1.5, 0.1], [-1, 0, 1], (70, 70))
    work.case(operator={"matrix": operator}, resolvent={"omega": 0.05, "method": method})
    results = work.run()
    assert results["gain"][0, 0] > 1e4 * results["gain"][0, 2]
    Dense(operator).check(results)


@both_methods
@pytest.mark.parametrize(("size", "ranks", "groups"), [(1, 2, 1), (2, 3, 1), (3, 3, "auto")])
def test_more_ranks_than_unknowns_or_points(work, method, size, ranks, groups):
    rng = np.random.default_rng(size)
    operator, mass = sp.csr_matrix(noise(rng, size, size)), positive_definite(rng, size)
    work.case(
        operator={"matrix": operator, "mass": mass},
        resolvent={"omega": 0.4, "modes": size, "method": method},
        eigen={"count": size},
        solver={"groups": groups},
    )
    results = work.run(ranks=ranks)
    Dense(operator, mass).check(results)
    Dense(operator, mass).check_eigenmodes(results)
    assert len(results["eigen/value"]) == size


def test_matrix_market_files_and_penalized_boundary_rows(work):
    rng = np.random.default_rng(5)
    inner = non_normal(rng, 40)
    operator = inner.tolil()
    operator[0, 0] = -1e30
    scipy.io.mmwrite(work / "L.mtx", operator, precision=17)
    work.case(operator={"matrix": "L.mtx"}, resolvent={"omega": 0.2}, eigen={"count": 3})
    results, reduced = work.run(), Dense(inner[1:, 1:])
    np.testing.assert_allclose(results["gain"][0], reduced.gains(0.2)[:3], rtol=1e-8)
    nearest = np.sort(reduced.eigenvalues(-0.2j, 3))
    np.testing.assert_allclose(np.sort(results["eigen/value"]), nearest, rtol=1e-8)


@needs_samples
@both_methods
@pytest.mark.parametrize("weighted", [False, True])
def test_finite_element_cavity(work, method, weighted):
    cavity = scipy.io.loadmat(SAMPLES / "flows/cavity_re500.mat")
    key = "energy.weights = w" if weighted else "energy M (the default)"
    expected = expected_of_samples()["flows/cavity_re500.mat"][f"gains by omega, {key}"]
    work.case(
        operator={"matrix": cavity["L"], "mass": cavity["M"]},
        energy={"weights": cavity["w"] if weighted else None},
        resolvent={"omega": list(expected), "method": method},
    )
    np.testing.assert_allclose(work.run(ranks=2)["gain"], list(expected.values()), rtol=1e-8)


def test_operator_that_needs_pivoting(work):
    """A full but tiny diagonal: elimination in the given order loses every digit."""
    rng = np.random.default_rng(6)
    operator = sp.csr_matrix(noise(rng, 30, 30) * (1 - np.eye(30)) + 1e-14 * np.eye(30))
    work.case(operator={"matrix": operator}, resolvent={"omega": [0, 1e-13]})
    results = work.run()
    Dense(operator).check(results)
    assert "analyses 1, factorizations 3," in results["log"]


@pytest.mark.parametrize(("ranks", "systems"), [(1, 150), (2, 30)])
def test_small_and_rank_deficient_systems(work, ranks, systems):
    script = ROOT / "tests/fuzz_gains.py"
    work.call(script, systems, program=(sys.executable, "-m", "mpi4py"), ranks=ranks)


@pytest.mark.parametrize(("imaginary", "factorizations"), [(0, 11), (1e-3, 14)])
def test_a_real_system_is_solved_at_one_of_two_opposite_frequencies(
    work, imaginary, factorizations
):
    rng = np.random.default_rng(0)
    operator, terms = non_normal(rng, 12).real, [0.1 * non_normal(rng, 12), None]
    inputs = np.eye(12) + 1j * imaginary * np.eye(12, k=1)
    work.case(
        operator={"matrix": operator, "beta_terms": terms},
        forcing={"matrix": inputs},
        resolvent={"omega": {"from": -0.7, "to": 0.7, "count": 7}, "beta": [0, 1], "modes": 1},
    )
    results = work.run(ranks=2)
    assert f"factorizations {factorizations}," in results["log"]
    Dense(operator, inputs=inputs, beta_terms=terms[:1]).check(results, gradients=True)
