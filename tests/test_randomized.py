"""The randomized method against the same algorithm in dense algebra, and the exact answer."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, non_normal, positive_definite

from resolvent_hpc.system.shear import shear_magnitude

RNG = np.random.default_rng(0)
SIZE = 80
OPERATOR, MASS, WEIGHTS = (
    non_normal(RNG, SIZE),
    positive_definite(RNG, SIZE),
    RNG.uniform(0.5, 2, SIZE),
)


def run(work, ranks=1, system=None, **randomized):
    system = system or {
        "operator": {"matrix": OPERATOR, "mass": MASS},
        "energy": {"weights": WEIGHTS},
    }
    sweep = {"omega": 0.1, "method": "randomized", "randomized": randomized}
    work.case(**system, resolvent=sweep)
    return work.run("--overwrite", ranks=ranks)


@pytest.mark.parametrize("variant", [1, 2, 3])
def test_variants_and_their_measured_residuals(work, variant):
    """A weighting with as many non-zeros as test vectors fixes the sketch's span."""
    field, dense = 1.0 * (np.arange(SIZE) % 16 == 3), Dense(OPERATOR, MASS, WEIGHTS)
    results = run(work, 2, variant=variant, vectors=5, power_iterations=1, weighting=field)
    h = np.sqrt(WEIGHTS)[:, None] * dense.transfer(0.1) / np.sqrt(WEIGHTS)
    basis = la.orth(h @ h.conj().T @ h[:, field > 0])
    forcing, gains, _ = la.svd(h.conj().T @ basis, full_matrices=False)
    expected = {
        1: gains,
        2: -np.sort(-la.norm(h @ forcing[:, :3], axis=0)),
        3: la.svdvals(h @ forcing),
    }
    gain = results["gain"][0]
    np.testing.assert_allclose(gain, expected[variant][:3], rtol=1e-10)
    misfits = dense.misfits((0.1,), gain, results["forcing"][0].T, results["response"][0].T)
    np.testing.assert_allclose(results["residual"][0], np.max(misfits, axis=0), rtol=1e-6)
    assert results["status"].tolist() == [3]
    assert "residual_3" in results["log"]


def test_seed_decides_and_ranks_do_not(work):
    first, again, other = (run(work, ranks, seed=seed) for ranks, seed in ((1, 7), (3, 7), (1, 8)))
    np.testing.assert_allclose(again["response"], first["response"], atol=1e-10)
    assert abs(other["gain"] / first["gain"] - 1).max() > 1e-7


@pytest.mark.parametrize(
    "settings", [{"power_iterations": 25}, {"vectors": 200, "power_iterations": 0}]
)
def test_enough_work_gives_the_exact_gains(work, settings):
    exact = Dense(OPERATOR, MASS, WEIGHTS).gains(0.1)[:3]
    np.testing.assert_allclose(run(work, **settings)["gain"][0], exact, rtol=1e-8)


@pytest.mark.long
def test_shear_weighting_helps_where_the_mode_lives_in_the_shear(work):
    x = np.linspace(-20, 20, 2000)
    damping = 1.5 - np.exp(-((x / 0.05) ** 2))
    system = {
        "operator": {"matrix": sp.diags(-damping)},
        "grid": {"points": x},
        "base_flow": {"u": np.tanh(x / 0.05)},
    }
    plain, weighted = (
        run(work, 2, system, power_iterations=0, weighting=w)["gain"][0, 0] for w in (None, "shear")
    )
    exact = 1 / damping.min()
    assert 0 < exact - weighted < (exact - plain) / 10


def test_shear_of_a_linear_flow():
    points, gradient = RNG.random((200, 2)), np.array([[1.0, 2, 0], [-3, 0.5, 1]])
    np.testing.assert_allclose(shear_magnitude(points, points @ gradient), la.norm(gradient))
