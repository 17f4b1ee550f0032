"""Hermite curves, adaptive sweeps and the automatic discount."""

import io
import re

import h5py
import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, non_normal

from resolvent_hpc.formats.hermite import Curve
from resolvent_hpc.methods.refinement import midpoints, seeds
from resolvent_hpc.models.ginzburg_landau import ginzburg_landau


def shown(work, *flags):
    text = work.call("show", "case.h5", "--csv", *flags).stdout
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def normal_gains(values, omega, count):
    """Of a diagonal operator, with their slopes: every pair of modes crosses."""
    gain = 1 / abs(1j * omega[:, None] + values)
    order = np.argsort(-gain, axis=1)[:, :count]
    slope = -(gain**3) * (omega[:, None] + values.imag)
    return np.take_along_axis(gain, order, 1), np.take_along_axis(slope, order, 1)


def test_ginzburg_landau_within_fifty_factorizations(work):
    work.case(
        operator={"model": "ginzburg-landau"},
        resolvent={"omega": {"from": -2, "to": 2, "adaptive": 1e-3}},
    )
    results = work.run(ranks=2)
    assert int(re.search(r"factorizations (\d+)", results["log"])[1]) <= 50
    assert "warning" not in results["log"]
    used = results["status"] == 1
    assert not results["status"][used.sum() :].any()

    triangle = la.schur(ginzburg_landau(2 + 0.4j, 1 - 1j, 0.34, -0.01, 220).terms[0])[0]

    def truth(omega):
        shifted, vector = -1j * omega * np.eye(220) - triangle, np.ones(220)
        if abs(omega - 0.5) > 0.4:
            return 1 / la.svdvals(shifted)[-1]
        for _ in range(4):  # near the peak the second gain is far below
            vector = la.solve_triangular(shifted, vector / la.norm(vector))
            vector = la.solve_triangular(shifted, vector, "C")
        return np.sqrt(la.norm(vector))

    curve = shown(work, "--resample", 2001)
    curve = curve[(np.arange(2001) % 8 == 0) | (abs(curve[:, 0] - 0.65) < 0.2)]
    assert abs(curve[:, 3] / [truth(omega) for omega in curve[:, 0]] - 1).max() < 2e-3
    ((omega, _, _, gain),) = shown(work, "--peaks")
    assert gain == pytest.approx(truth(omega), rel=1e-3)
    assert truth(omega - 5e-4) < gain > truth(omega + 5e-4)
    assert "nothing to compute" in work.run()["log"]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("seed", range(25))
def test_refinement_meets_its_tolerance_where_modes_cross(seed, count):
    rng = np.random.default_rng(seed)
    values = -(10 ** rng.uniform(-3, 0, 6)) + 1j * rng.uniform(-1.2, 1.2, 6)
    omega = seeds(np.linspace(-1, 1, 9), values, 0)
    while len(new := midpoints(curve := Curve(omega, *normal_gains(values, omega, count)), 1e-3)):
        omega = np.append(omega, new)
    fine = np.linspace(-1, 1, 20001)
    assert abs(curve(fine)[:, 0] / normal_gains(values, fine, 1)[0][:, 0] - 1).max() < 2e-3
    assert len(omega) < 200


def test_curve_converges_at_fourth_order():
    errors, fine = [], np.linspace(0, 3, 1001)
    for count in (20, 40, 80):
        omega = np.linspace(0, 3, count + 1)
        curve = Curve(omega, 2 + np.sin(2 * omega)[:, None], 2 * np.cos(2 * omega)[:, None])
        errors.append(abs(curve(fine)[:, 0] - 2 - np.sin(2 * fine)).max())
    assert -np.polyfit(np.log([20, 40, 80]), np.log(errors), 1)[0] == pytest.approx(4, abs=0.3)


def test_resampling_follows_modes_through_a_crossing():
    values, omega, fine = (
        np.array([-1 + 0.6j, -1 - 0.7j]),
        np.linspace(-1, 1, 6),
        np.linspace(-1, 1, 401),
    )
    curve = Curve(omega, *normal_gains(values, omega, 2))
    np.testing.assert_allclose(curve(fine), normal_gains(values, fine, 2)[0], rtol=1e-3)


def test_narrow_peak_is_found_and_the_sweep_resumes(work):
    values = np.concatenate(
        [
            -0.05 - 1j * np.linspace(-0.2, 0.3, 12),
            [-1e-4 - 1.234j],
            -1 - 1j * np.linspace(-1, 3, 30),
        ]
    )
    sweep = {"omega": {"from": 0.5, "to": 2, "adaptive": 1e-3}, "discount": [0, 0.01], "modes": 1}
    operator = sp.diags(values)
    work.case(operator={"matrix": operator}, resolvent=sweep, output={"modes": "none"})
    first = work.run(ranks=2)
    peaks = shown(work, "--peaks")
    np.testing.assert_allclose(peaks, [[1.234, 0, 0, 1e4], [1.234, 0, 0.01, 1 / 0.0101]], rtol=1e-4)
    with h5py.File(work / "case.h5", "r+") as file:  # as if it had been killed
        file["resolvent/status"][7] = file["resolvent/status"][21:] = 0
    assert "has not reached its tolerance" in work.call("show", "case.h5").stderr
    again = work.run()
    assert "warning" not in again["log"]
    np.testing.assert_array_equal(again["gain"][8:21], first["gain"][8:21])
    curve = shown(work, "--resample", 3001)[:3001]
    np.testing.assert_allclose(
        curve[:, 3], normal_gains(values, curve[:, 0], 1)[0][:, 0], rtol=2e-3
    )


def test_too_few_points_are_admitted(work):
    omega = {"from": -2, "to": 2, "adaptive": 1e-5, "max_points": 12}
    work.case(
        operator={"matrix": non_normal(np.random.default_rng(0), 30)}, resolvent={"omega": omega}
    )
    results = work.run()
    assert results["status"].tolist() == [1] * 12
    assert "raise max_points" in results["log"]


@pytest.mark.parametrize(("growth", "discount"), [(0.6, 0.75), (0.03, 0.04), (-0.01, 0)])
def test_automatic_discount(work, growth, discount):
    """The leading mode hides between the first targets, or far to the right of a dense row."""
    values = np.append(-0.1 - 1j * np.linspace(-0.5, 2.5, 41), growth - 1.37j)
    sweep = {"omega": {"from": 0, "to": 2, "count": 3}, "discount": "auto"}
    work.case(operator={"matrix": sp.diags(values)}, resolvent=sweep)
    results = work.run(ranks=2)
    np.testing.assert_allclose(results["discount"], discount, atol=0.011)
    assert results["discount"][0] > growth
    assert (
        f"largest growth rate found, {growth:g}. The search covered omega 0 to 2" in results["log"]
    )
    assert "warning" not in results["log"]
    Dense(sp.diags(values)).check(results)
    assert "nothing to compute" in work.run()["log"]
