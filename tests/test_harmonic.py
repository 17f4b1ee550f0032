"""Periodic base flows: in time, against dense algebra and an integration; in space, Bloch waves."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, assert_same_values, non_normal, saddle_point, sparse_noise
from scipy.integrate import solve_ivp
from test_flows import ISOTHERMAL, cavity, written_matrices

from resolvent_hpc import InputError

PERIOD = 2 * np.pi / np.sqrt(1 - 0.2**2)


def test_constant_coefficients_give_the_ordinary_gains(work):
    operator, mass = saddle_point(np.random.default_rng(0), 12, 3)
    results = work.compute(
        operator={"matrix": operator, "mass": mass, "period": 2 * np.pi / 0.7},
        harmonic={"harmonics": 2},
        resolvent={"omega": 0.1, "discount": 0.05, "modes": 6},
    )
    each = np.array([Dense(operator, mass).gains(0.1 + 0.7 * n, 0.05) for n in range(-2, 3)])
    np.testing.assert_allclose(results["gain"][0], np.sort(each.ravel())[:-7:-1], rtol=1e-8)
    np.testing.assert_allclose(results["amplification"][0], np.diag(each[:, 0]), rtol=1e-4)


def test_coefficients_and_snapshots_against_dense_algebra(work):
    rng, size, numbers = np.random.default_rng(1), 10, np.arange(-2, 3)
    parts = {0: non_normal(rng, size)} | {
        k: 0.2 * sparse_noise(rng, size, size) for k in (1, -1, 2)
    }
    weights, mask = rng.uniform(0.5, 2, size), np.arange(size) < 6
    lifted = sum(sp.kron(np.eye(5, k=-k), part) for k, part in parts.items())
    dense = Dense(
        lifted + sp.diags(np.repeat(1j * numbers * 2 * np.pi / 4, size)),
        weights=np.tile(weights, 5),
        forcing_window=np.outer(np.isin(numbers, [0, 1]), mask).ravel(),
    )
    sections = {
        "energy": {"weights": weights},
        "forcing": {"window": {"mask": mask}},
        "harmonic": {"harmonics": 2, "forcing": [0, 1]},
        "resolvent": {"omega": [0.2, 0.5]},
        "solver": {"groups": 1},
    }
    fourier = {k: part for k, part in parts.items() if k}
    work.case(
        operator={"matrix": parts[0], "fourier": fourier, "real": False, "period": 4}, **sections
    )
    results = work.run(ranks=3)
    for name in ("forcing", "response"):
        energy = (abs(results[name].reshape(2, 3, 5, size)) ** 2 * weights).sum(axis=3)
        np.testing.assert_allclose(results[f"energy_by_harmonic/{name}"], energy, atol=1e-12)
    dense.check(results, gradients=True)
    root = np.sqrt(np.tile(weights, 5))
    blocks = (root[:, None] * dense.transfer(0.2) * dense.forcing_window / root).reshape(
        5, size, 5, -1
    )
    norms = np.linalg.norm(blocks, 2, axis=(1, 3))
    np.testing.assert_allclose(results["amplification"][0], norms, rtol=1e-3)
    assert "is complete" in work.run()["log"]
    for step in range(12):  # 10 comes after 9
        phases = {k: np.exp(-2j * np.pi * k * step / 12) for k in parts}
        work.save(f"L{step}", sum(phases[k] * part for k, part in parts.items()))
    work.case(operator={"snapshots": "L*.npz", "period": 4}, **sections)
    dense.check(work.run("--overwrite", ranks=2))


def three_state(q):
    x, y, z = q
    return np.array(
        [0.2 * (x - x * z - x * y) - y, x + 0.2 * (y - y * z + x**2), 0.2 * (x**2 + y**2 - z)]
    )


def jacobian(q):
    return np.array([three_state(q + step).imag for step in 1e-30j * np.eye(3)]).T * 1e30


def integrate(rates, start, times):
    return solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-12).y.T


@pytest.mark.parametrize("omega", [0, 0.3])
def test_three_state_model_against_time_integration(work, omega):
    """They agree apart from the drift of the phase, which lies along the cycle."""
    times = PERIOD * np.arange(32) / 32
    cycle = integrate(lambda _, q: three_state(q), [1.0, 0, 1], times)
    operator = {"snapshots": [jacobian(q) for q in cycle], "period": PERIOD}
    results = work.compute(
        operator=operator,
        harmonic={"harmonics": 9, "neutral_modes": 1},
        resolvent={"omega": omega},
        eigen={"count": 1, "targets": [0.01]},
    )
    assert "aliased" not in results["log"] and "outermost" not in results["log"]
    assert abs(results["eigen/value"][0]) < 1e-9 > results["neutral_distance"][0]
    frequencies = omega + np.arange(-9, 10) * 2 * np.pi / PERIOD
    f, y = (results[name][0, 0].reshape(19, 3) for name in ("forcing", "response"))

    def forced(t, q):
        return [
            *three_state(q[:3]),
            *(jacobian(q[:3].real) @ q[3:] + np.exp(-1j * frequencies * t) @ f),
        ]

    late = times + 35 * PERIOD
    found = integrate(forced, np.array([1, 0, 1, 0, 0, 0j]), late)[:, 3:]
    predicted = results["gain"][0, 0] * np.exp(-1j * np.outer(late, frequencies)) @ y
    along = three_state(cycle.T).T
    assert abs(np.cross(found - predicted, along)).max() < 1e-6 * abs(predicted).max()
    assert abs(np.cross(predicted, along)).max() > 0.1 * abs(predicted).max()
    if omega:  # without the projection they agree outright, up to a constant shift in phase
        results = work.compute(
            operator=operator, harmonic={"harmonics": 9}, resolvent={"omega": omega}
        )
        f, y = (results[name][0, 0].reshape(19, 3) for name in ("forcing", "response"))
        predicted = results["gain"][0, 0] * np.exp(-1j * np.outer(times, frequencies)) @ y
        found = integrate(forced, np.array([1, 0, 1, *predicted[0]]), times)[:, 3:]
        assert abs(found - predicted).max() < 1e-6 * abs(predicted).max()


def test_snapshots_of_a_flow(work):
    """The lifted operator is built by hand from the operator about each snapshot."""
    operators, x = [], (np.arange(16) % 4) / 4
    for step in range(4):
        u = 0.3 + 0.2 * np.cos(np.pi * step / 2 + x)
        np.savez(work / f"q{step}.npz", rho=1 + 0 * x, u=u, v=0.1 * x * u, T=1 + 0 * x)
        flow = cavity(4, base_flow={"file": str(work / f"q{step}.npz")})
        work.compute(flow=flow, output={"operator": work / "L.h5"})
        operators.append(written_matrices(work / "L.h5")["L0"].toarray())
    mean, first, second, minus = np.fft.ifft(operators, axis=0)
    blocks = [[mean, minus, second / 2], [first, mean, minus], [second / 2, first, mean]]
    lifted = np.block(blocks) + np.diag(np.repeat([-1j, 0, 1j], 64))
    work.case(
        flow=cavity(4, base_flow={"snapshots": "q*.npz", "period": "2 * pi"}),
        energy={"weights": np.ones(64)},
        harmonic={"harmonics": 1, "neutral_modes": 0},
        resolvent={"omega": 0.3, "discount": 0.1},
    )
    Dense(lifted).check(work.run("--overwrite", ranks=2))


def test_what_is_refused_or_warned_of(work):
    one = -np.eye(3) + np.eye(3, k=1)
    operator = {"matrix": one, "fourier": {1: np.eye(3)}, "real": True, "period": 20}
    for changes, words in (
        ({"operator": operator, "resolvent": {"omega": 1}}, "add the section harmonic"),
        ({"operator": {"matrix": one}, "harmonic": {}}, "needs operator.period"),
        ({"operator": operator | {"real": None}, "harmonic": {}}, "has 1 but not -1"),
        ({"operator": operator, "harmonic": {}, "growth": {"time": 1}}, "does not go with growth"),
    ):
        with pytest.raises(InputError, match=words):
            work.compute(**changes)
    assert "Raise harmonic.harmonics" in work.compute(operator=operator, harmonic={})["log"]
    results = work.compute(operator=operator, harmonic={"neutral_modes": 1})
    assert results["status"].tolist() == [2] and "found no neutral mode" in results["log"]


def test_bloch_waves_against_a_domain_of_three_periods(work):
    def flow(periods, **changes):
        lid = ISOTHERMAL | {"velocity": ["1 + 0.5 * sin(pi * x)", 0]}
        sides = {"left": "periodic", "right": "periodic", "bottom": ISOTHERMAL, "top": lid}
        mesh = {"shape": "box", "x": [0, 2 * periods], "cells": [5 * periods, 4]}
        return {"mesh": mesh, "reynolds": 30, "mach": 0.3, "boundaries": sides} | changes

    sweep = {"omega": 0.6, "beta": 1, "modes": 4}
    whole = work.compute(flow=flow(3), resolvent=sweep, output={"operator": work / "L.h5"})
    m, gains = written_matrices(work / "L.h5"), []
    dense = Dense(m["L0"], weights=m["W"], beta_terms=(m["L1"], m["L2"]))
    for k in (0, np.pi / 3, -np.pi / 3):
        case = {"flow": flow(1, bloch=[k, 0]), "resolvent": sweep}
        if k > 0:
            work.case(**case)
        results = work.run("--overwrite", ranks=2) if k > 0 else work.compute(**case)
        gains += results["gain"][0].tolist()
        phases = np.exp(-2j * k * np.arange(3))
        f, y = (np.kron(phases, results[name][0, 0]) for name in ("forcing", "response"))
        assert la.norm(dense.transfer(0.6, 0, 1) @ f - results["gain"][0, 0] * y) < 1e-6 * la.norm(
            y
        )
    assert_same_values(whole["gain"][0], np.sort(gains)[-4:], 1e-7)
