"""Eigenvalues against exact spectra and dense algebra."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from dense import Dense, assert_same_values, non_normal, positive_definite, saddle_point
from harness import SAMPLES, expected_of_samples, needs_samples


def ginzburg_landau_spectrum(count, mu=0.34):
    nu, gamma, mu2 = 2 + 0.4j, 1 - 1j, -0.01
    return mu - nu**2 / (4 * gamma) - (np.arange(count) + 0.5) * np.sqrt(-2 * mu2 * gamma)


@pytest.mark.parametrize("ranks", [1, 2])
def test_exact_ginzburg_landau_spectrum(work, ranks):
    work.case(operator={"model": {"name": "ginzburg-landau"}}, eigen={"targets": [-0.65j]})
    values = work.run(ranks=ranks)["eigen/value"]
    np.testing.assert_allclose(values, ginzburg_landau_spectrum(6), atol=1e-9)


def test_unstable_mode_is_reported_until_it_is_discounted(work):
    work.case(
        operator={"model": {"name": "ginzburg-landau", "mu": 0.45}},
        eigen={"count": 2},
        resolvent={"omega": [0.2, 0.8]},
    )
    growth = ginzburg_landau_spectrum(1, mu=0.45)[0].real
    assert (
        f"growth rate {growth:.6g} (at omega 0.64782) exceeds the discount 0" in work.run()["log"]
    )
    assert "exceeds" in work.call("show", "case.h5").stderr
    assert "exceeds" not in work.run("--overwrite", "--set", "resolvent.discount=0.1")["log"]


@pytest.mark.parametrize(("ranks", "groups"), [(1, 1), (2, 1), (3, 2)])
def test_overlapping_targets_are_merged(work, ranks, groups):
    rng = np.random.default_rng(1)
    operator, mass = saddle_point(rng, 60, 12)
    dense, targets = Dense(operator, mass), [0j, 0.1j, -1 + 0.3j]
    work.case(
        operator={"matrix": operator, "mass": mass},
        eigen={"count": 5, "targets": targets},
        solver={"groups": groups},
    )
    results = work.run(ranks=ranks)
    expected = np.unique([dense.eigenvalues(target, 5) for target in targets])
    assert len(expected) < 15
    assert_same_values(results["eigen/value"], expected)
    assert np.all(np.diff(results["eigen/value"].real) <= 0)
    dense.check_eigenmodes(results)
    for name in ("eigen/direct", "eigen/adjoint"):
        energies = np.einsum("ni,ij,nj->n", results[name].conj(), dense.m, results[name])
        np.testing.assert_allclose(energies, 1)
    assert [path.name for path in work.folder.glob("case.h5*")] == ["case.h5"]


@pytest.mark.parametrize("seed", range(4))
def test_asking_for_more_than_the_finite_eigenvalues(work, seed):
    operator, mass = saddle_point(np.random.default_rng(seed), 12, 5 + seed)
    work.case(operator={"matrix": operator, "mass": mass}, eigen={"count": 14})
    results = work.run()
    assert_same_values(results["eigen/value"], Dense(operator, mass).eigenvalues(0, 7 - seed))
    assert "no more are finite" in results["log"]


def test_repeated_eigenvalues_keep_their_multiplicity(work):
    operator = sp.block_diag([non_normal(np.random.default_rng(2), 40)] * 2)
    work.case(operator={"matrix": operator}, eigen={"count": 4, "targets": [0j, 0.001j]})
    results = work.run()
    assert_same_values(results["eigen/value"], Dense(operator).eigenvalues(0, 4))
    overlap = results["eigen/adjoint"].conj() @ results["eigen/direct"].T
    np.testing.assert_allclose(overlap, np.diag(overlap.diagonal()), atol=1e-8)


@pytest.mark.parametrize("offset", [0, 1e-13, 1e-7])
def test_target_on_an_eigenvalue(work, offset):
    operator = sp.diags([-np.arange(50.0), np.ones(49)], [0, 1])
    work.case(operator={"matrix": operator}, eigen={"count": 3, "targets": [offset]})
    assert_same_values(work.run()["eigen/value"], [0, -1, -2], 1e-10)


def test_conjugate_pair_cut_by_the_count_and_a_mass_that_is_no_energy(work):
    rng = np.random.default_rng(3)
    operator = sp.block_diag([[[-k, 3], [-1, -k]] for k in np.arange(1.0, 20)])
    mass = -positive_definite(rng, 38).real
    work.case(operator={"matrix": operator, "mass": mass}, eigen={"count": 3})
    results = work.run()
    Dense(operator, mass, np.ones(38)).check_eigenmodes(results)
    assert len(results["eigen/value"]) == 3


@needs_samples
def test_finite_element_cavity(work):
    cavity = scipy.io.loadmat(SAMPLES / "flows/cavity_re500.mat")
    expected = expected_of_samples()["flows/cavity_re500.mat"]["six eigenvalues nearest 1j"]
    work.case(operator={"matrix": cavity["L"], "mass": cavity["M"]}, eigen={"targets": ["1j"]})
    assert_same_values(work.run(ranks=2)["eigen/value"], np.array(expected) @ [1, 1j])


def test_ill_conditioned_eigenvalues_are_left_out_with_a_warning(work):
    """A Jordan block of size 30 in a rotated basis: rounding scatters its eigenvalue by 0.3."""
    rotation = np.linalg.qr(np.random.default_rng(4).normal(size=(30, 30)))[0]
    jordan = rotation @ (np.eye(30, k=1) - 3 * np.eye(30)) @ rotation.T
    work.case(operator={"matrix": sp.block_diag([jordan, sp.diags([-1, -2])])}, eigen={"count": 4})
    results = work.run()
    assert_same_values(results["eigen/value"], [-1, -2])
    assert "ill-conditioned" in results["log"]
