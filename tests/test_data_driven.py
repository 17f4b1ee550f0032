"""Gains from snapshots, against those of the operator that made them."""

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
from dense import Dense, assert_same_values, noise, non_normal, positive_definite

from resolvent_hpc import InputError
from resolvent_hpc.models.ginzburg_landau import ginzburg_landau


def trajectories(operator, starts, length, time_step=0.5):
    step, states = la.expm(time_step * operator), [starts]
    for _ in range(length - 1):
        states.append(step @ states[-1])
    return list(np.transpose(states, (2, 1, 0)))


@pytest.mark.parametrize(("start", "error"), [("random", 0), ("pulses", 0), ("pulses", 1e-3)])
def test_ginzburg_landau(work, start, error):
    model, rng = ginzburg_landau(2 + 0.4j, 1 - 1j, 0.34, -0.01, 150), np.random.default_rng(0)
    pulses = np.exp(-((model.points - np.linspace(-25, 25, 24)) ** 2) / 2)
    runs = trajectories(model.terms[0], noise(rng, 150, 24) if start == "random" else pulses, 30)
    results = work.compute(
        data={"snapshots": [q + error * noise(rng, *q.shape) for q in runs], "time_step": 0.5},
        energy={"weights": model.weights},
        resolvent={"omega": [0, 0.6, 1], "modes": 1},
        eigen={"count": 2, "targets": [-0.65j]},
    )
    for point, omega in enumerate(results["omega"]):
        left, gains, right = la.svd(la.inv(-1j * omega * np.eye(150) - model.terms[0]))
        # Noise biases the decay rates, and the peak with them: by 1.3% here.
        assert results["gain"][point, 0] == pytest.approx(gains[0], rel=0.02 if error else 0.01)
        for name, mode in (("forcing", right[0].conj()), ("response", left[:, 0])):
            assert abs(np.vdot(mode, results[name][point, 0])) * model.weights[0] ** 0.5 > 0.99
    if not error:
        assert_same_values(
            results["eigen/value"], Dense(model.terms[0]).eigenvalues(-0.65j, 2), 1e-6
        )


def test_files_weights_and_windows_on_several_ranks(work):
    rng, size = np.random.default_rng(1), 14
    operator, weights = non_normal(rng, size).toarray(), positive_definite(rng, size)
    runs, mask = trajectories(operator, noise(rng, size, 16), 4, 0.2), np.arange(size) > 4
    np.save(work / "run1.npy", np.hstack(runs[:5]).T)
    scipy.io.savemat(work / "run2.mat", {"q": np.hstack(runs[5:10]).T, "t": [1]})
    with h5py.File(work / "run3.h5", "w") as file:
        file["q"] = np.hstack(runs[10:]).T
    files = ["run?.npy", "run*.mat:q", "run3.h5:q"]
    work.case(
        data={"snapshots": files, "time_step": 0.2, "time_along": "rows", "length": 4},
        energy={"weights": weights},
        forcing={"window": {"mask": mask}},
        resolvent={"omega": [0, 0.5]},
    )
    results = work.run(ranks=3)
    assert "warning" not in results["log"]
    Dense(operator, weights=weights, forcing_window=mask).check(results, gradients=True)
    assert_same_values(results["data/eigenvalue"], la.eigvals(operator))


def test_doubtful_data_are_reported(work):
    rng = np.random.default_rng(2)
    operator = non_normal(rng, 40).toarray()

    def log(operator, count, length, omega=0.3, **changes):
        data = {
            "snapshots": trajectories(operator, noise(rng, 40, count), length),
            "time_step": 0.5,
        }
        return work.compute(data=data | changes, resolvent={"omega": omega, "modes": 1})["log"]

    assert "unstable" in log(operator + np.eye(40), 50, 3)
    assert "too few trajectories" in log(operator, 1, 30)
    assert "too few" in log(operator, 4, 4)
    for arguments, changes, words in (
        ((50, 3, 7), {}, "above the Nyquist frequency 6.28"),
        ((1, 3), {}, "too few data"),
        ((2, 5), {"rank": 30}, "rank 8"),
    ):
        with pytest.raises(InputError, match=words):
            log(operator, *arguments, **changes)


@pytest.mark.parametrize("kind", ["hidden", "singular", "slaved", "units"])
def test_what_the_energy_does_not_see(work, kind):
    rng = np.random.default_rng(3)
    operator, weights = non_normal(rng, 6).toarray(), np.array([1.0, 0, 2, 1, 0, 1])
    runs = trajectories(operator, noise(rng, 6, 30), 4, 0.1)
    sections, dense = {"energy": {"weights": weights}}, Dense(operator, weights=weights)
    if kind == "singular":
        root = noise(rng, 4, 6)
        weights = root.conj().T @ root
        sections = {"energy": {"weights": weights}, "forcing": {"weights": np.ones(6)}}
        dense = Dense(operator, weights=weights, forcing_weights=np.ones(6))
    elif kind == "slaved":
        pressure = 100 * noise(rng, 2, 6)
        runs = [np.vstack([q, pressure @ q]) for q in runs]
        sections, dense = {"energy": {"weights": 1.0 * (np.arange(8) < 6)}}, Dense(operator)
    elif kind == "units":
        units = np.repeat([1e-6, 1e5], 3)
        runs, side = [q * units[:, None] for q in runs], {"weights": units**-2}
        sections, dense = {"forcing": side, "response": side}, Dense(operator)
    data = {"snapshots": runs, "time_step": 0.1}
    results = work.compute(data=data, resolvent={"omega": 0.3, "modes": 2}, **sections)
    np.testing.assert_allclose(results["gain"][0], dense.gains(0.3)[:2], rtol=1e-5)
