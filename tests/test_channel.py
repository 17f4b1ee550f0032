"""The channel model against published values and an Orr-Sommerfeld-Squire calculation."""

import numpy as np
import pytest
import scipy.linalg as la
from harness import SAMPLES, needs_samples
from numpy.polynomial import legendre

from resolvent_hpc.models import profiles


def gains(work, model, omega, beta, **how):
    work.case(
        operator={"model": {"name": "channel"} | model}, resolvent={"omega": omega, "beta": beta}
    )
    return work.run("--overwrite", **how)["gain"][0]


@pytest.mark.parametrize(
    ("model", "omega", "beta", "published"),
    [
        ({"reynolds": 2000, "alpha": 1}, 0.4, 1, [340.505499, 105.584430, 8.834642]),
        ({"reynolds": 1000}, 0, 1.62, [3321.8697]),
        ({"reynolds": 1000, "profile": "Couette"}, 0, 1.18, [15181.606]),
    ],
)
def test_laminar_gains(work, model, omega, beta, published):
    found = gains(work, model, omega, beta, ranks=2)
    np.testing.assert_allclose(found[: len(published)], published, rtol=1e-7)


def test_orszag_eigenvalue(work):
    model = {"name": "channel", "reynolds": 10000, "alpha": 1}
    work.case(operator={"model": model}, eigen={"targets": [-0.24j], "count": 1})
    assert 1j * work.run()["eigen/value"][0] == pytest.approx(0.23752649 + 0.00373967j, abs=1e-8)


def galerkin_gains(profile, reynolds, alpha, beta, omega, size=90):
    """The weak form on divergence-free fields, built from wall-normal velocity and vorticity."""
    y, weights = legendre.leggauss(4 * size)
    velocity, shear, viscosity = (field[:, None] for field in profile(y))
    k2, fields = alpha**2 + beta**2, []
    for power in (2, 1):
        series = np.zeros((size + 5, size))
        for n in range(size):
            product = legendre.legmul(legendre.legpow([2 / 3, 0, -2 / 3], power), np.eye(size)[n])
            series[: len(product), n] = product
        series = la.qr(series, mode="economic")[0]
        fields.append([legendre.legval(y, legendre.legder(series, order)).T for order in range(3)])
    v, eta = [
        [np.hstack([f, 0 * f][::side]) for f in field]
        for field, side in zip(fields, (1, -1), strict=True)
    ]
    dx, dz = 1j * alpha, -1j * beta
    u = [
        [(dx * v[n + 1] - dz * eta[n]) / k2, v[n], (dz * v[n + 1] + dx * eta[n]) / k2]
        for n in (0, 1)
    ]
    gradient = [[dx * u[0][i], u[1][i], dz * u[0][i]] for i in range(3)]

    def integral(left, right):
        return left.conj().T @ (weights[:, None] * right)

    mass = sum(integral(part, part) for part in u[0])
    operator = -sum(integral(part, dx * velocity * part) for part in u[0]) - integral(
        u[0][0], shear * v[0]
    )
    for i, j in np.ndindex(3, 3):
        operator -= integral(
            gradient[i][j], viscosity / reynolds * (gradient[i][j] + gradient[j][i])
        )
    root = la.cholesky(mass)
    return la.svdvals(root @ la.solve(-1j * omega * mass - operator, root.conj().T))[:3]


@pytest.mark.parametrize("eddy", [False, True])
def test_turbulent_channel(work, eddy):
    model = {"profile": "cess", "reynolds": 180, "alpha": 1, "points": 140, "eddy_viscosity": eddy}
    expected = galerkin_gains(profiles.cess(180, eddy), 180, 1, 6, 12)
    np.testing.assert_allclose(gains(work, model, 12, 6), expected, rtol=1e-5)


@pytest.mark.parametrize(
    "y", [np.linspace(0, 1, 30), np.linspace(2, 0, 41), np.linspace(-1, 1, 41)]
)
def test_profile_from_a_table(work, y):
    centred = y if y.min() < 0 else y - 1
    np.savetxt(work / "mean.txt", np.column_stack([y, 1 - centred**2]), header="y U")
    found = gains(work, {"profile": "mean.txt", "reynolds": 2000, "alpha": 1}, 0.4, 1)
    assert found[0] == pytest.approx(340.505499, rel=1e-7)


@needs_samples
def test_dns_mean_is_close_to_the_cess_model(work):
    table = np.loadtxt(SAMPLES / "flows/chan590.means")
    model_velocity = profiles.cess(587.19, True)(table[:, 0] - 1)[0]
    assert abs(model_velocity - table[:, 2]).max() < 0.03 * table[-1, 2]
    model = {
        "profile": str(SAMPLES / "flows/chan590.means"),
        "reynolds": 587.19,
        "eddy_viscosity": True,
    }
    profile = profiles.tabulated(table[:, [0, 2]], "", 587.19, True)
    expected = galerkin_gains(profile, 587.19, 0, 1.6, 0)
    np.testing.assert_allclose(gains(work, model | {"points": 160}, 0, 1.6), expected, rtol=1e-3)
