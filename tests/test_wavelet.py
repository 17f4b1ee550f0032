"""The wavelet resolvent and transient growth, against dense algebra in space and time."""

import csv

import h5py
import numpy as np
import pytest
import pywt
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, non_normal, saddle_point, sparse_noise

from resolvent_hpc import InputError


def test_without_a_window_it_gives_the_fourier_gains(work):
    operator, mass = saddle_point(np.random.default_rng(0), 12, 3)
    results = work.compute(
        operator={"matrix": operator, "mass": mass},
        wavelet={"duration": 10, "samples": 8},
        resolvent={"modes": 6},
    )
    each = [Dense(operator, mass).gains(2 * np.pi * n / 10) for n in range(-4, 4)]
    np.testing.assert_allclose(results["gain"][0], np.sort(np.ravel(each))[:-7:-1], rtol=1e-8)


@pytest.mark.parametrize(("name", "depth", "ranks"), [("db2", 2, 3), ("haar", 0, 1)])
def test_windows_and_a_varying_operator_against_a_space_time_svd(work, name, depth, ranks):
    rng, size, count, duration = np.random.default_rng(1), 6, 16, 8
    operators = [non_normal(rng, size) + 0.1 * sparse_noise(rng, size, size) for _ in range(count)]
    weights, seen = rng.uniform(0.5, 2, size), np.arange(size) > 1
    levels = [depth, depth + 1] if depth else [1]
    windows = {"forcing": {"time": [1, 4]}, "response": {"levels": levels}}
    work.case(
        operator={"snapshots": operators, "period": duration},
        energy={"weights": weights},
        response={"window": {"mask": seen}},
        wavelet={"samples": count, "name": name, "depth": depth} | windows,
        resolvent={"discount": 0.1},
    )
    results = work.run(ranks=ranks)
    bands = pywt.wavedec(np.eye(count), name, "periodization", depth, axis=0)
    basis, times = np.vstack(bands), duration * np.arange(count) / count
    centres = np.angle(basis**2 @ np.exp(2j * np.pi * times / duration)) * duration / (2 * np.pi)
    centres = centres.round(9) % duration
    forced, observed = basis[(centres >= 1) & (centres <= 4)], np.vstack(bands[:2])
    waves = np.exp(-2j * np.pi * np.outer(times, np.arange(-8, 8)) / duration)
    derivative = waves * (-2j * np.pi * np.arange(-8, 8) / duration) @ la.inv(waves)
    identity = np.eye(size)
    dense = Dense(
        la.block_diag(*(each.toarray() for each in operators)) - np.kron(derivative, identity),
        weights=np.tile(weights, count),
        inputs=np.kron(forced.T @ forced, identity),
        outputs=np.kron(observed.T @ observed, identity),
        response_window=np.tile(seen, count),
    )
    dense.check(results, gradients=True)
    coefficients = basis @ results["forcing"][0, 0].reshape(count, size)
    energy = abs(coefficients) ** 2 @ weights
    np.testing.assert_allclose(results["energy_by_wavelet/forcing"][0, 0], energy, atol=1e-12)


@pytest.mark.parametrize(("rate", "warned"), [(-1, False), (-0.05, True), (0.5, True)])
def test_a_response_before_its_forcing_is_reported(work, rate, warned):
    wavelet = {"duration": 20, "samples": 64, "name": "haar", "forcing": {"time": [0, 3]}}
    results = work.compute(operator={"matrix": rate * np.eye(3)}, wavelet=wavelet)
    assert ("before its forcing" in results["log"]) == warned


def test_refusals(work):
    for changes, words in (
        ({"name": "bior2.2"}, "not orthogonal"),
        ({"name": "db99"}, "no discrete wavelet"),
        ({"samples": 10}, "multiple of 4"),
        ({"forcing": {"time": [20, 30]}}, "window is empty"),
    ):
        with pytest.raises(InputError, match=words):
            work.compute(operator={"matrix": -np.eye(3)}, wavelet={"duration": 10} | changes)


def test_growth_of_poiseuille_flow(work):
    model = {"name": "channel", "profile": "poiseuille", "reynolds": 5000, "alpha": 0, "points": 30}
    results = work.compute(
        operator={"model": model}, growth={"time": [374, 379, 384], "beta": 2.044}
    )
    assert np.argmax(results["growth/energy"][:, 0]) == 1
    assert results["growth/energy"][1, 0] == pytest.approx(4897, abs=0.5)


@pytest.mark.parametrize("scheme", ["auto", "implicit"])
def test_growth_against_the_matrix_exponential_and_resumed(work, scheme):
    rng, size, times = np.random.default_rng(2), 30, [0.5, 1, 2]
    operator, root, forced = non_normal(rng, size), rng.uniform(0.2, 3, size), np.arange(size) < 20
    work.case(
        operator={"matrix": operator},
        energy={"weights": root**2},
        forcing={"window": {"mask": forced}},
        growth={"time": times, "modes": 2, "scheme": scheme},
        solver={"groups": 1 if scheme == "auto" else 2},
    )
    work.run(ranks=2)
    with h5py.File(work / "case.h5", "r+") as file:
        file["growth/final"][1, 0, 0] = 7
    results = work.run()
    assert "resuming with 2 points" in results["log"]
    for point, time in enumerate(times):
        propagator = la.expm(time * operator.toarray()) * forced
        gains = la.svdvals(root[:, None] * propagator / root)[:2]
        np.testing.assert_allclose(results["growth/energy"][point], gains**2, rtol=1e-5)
        start, end = results["growth/initial"][point].T, results["growth/final"][point].T
        np.testing.assert_allclose(propagator @ start, end * gains, atol=1e-4)


def test_growth_says_which_frequencies_its_steps_resolve(work):
    slow, fast = [[-0.1, 1], [0, -0.1]], [[-0.1 - 30j, 5], [0, -0.1 - 30j]]
    operator = sp.block_diag([slow, fast]).tocsr()
    exact = la.norm(la.expm(10 * operator.toarray()), 2) ** 2

    def run(**step):
        growth = {"time": 10, "scheme": "implicit", "tolerance": 0.01, **step}
        results = work.compute(operator={"matrix": operator}, growth=growth)
        table = work.call("show", "case.h5", "--table", "growth", "--csv").stdout.splitlines()
        limit = float(next(csv.DictReader(table))["resolved_omega"])
        return results["growth/energy"][0, 0], limit, "growth.time_step" in results["log"]

    energy, limit, warned = run()
    assert energy < exact / 10 and limit < 30 and warned
    energy, limit, warned = run(time_step=0.02)
    assert energy == pytest.approx(exact, rel=0.01) and limit > 30 and not warned
