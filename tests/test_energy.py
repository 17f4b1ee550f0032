"""Chu's and the kinetic energy, and derived fields, against a differentiated reference."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dense import Dense, non_normal, positive_definite

POINTS, GAMMA, MACH = 12, 1.3, 0.6
R = 1 / (GAMMA * MACH**2)
RNG = np.random.default_rng(0)
BASE = RNG.uniform([0.7, -1, -1, -1, 0.8], [1.4, 1, 1, 1, 1.3], (POINTS, 5))  # rho, u, v, w, T
VOLUMES, X = RNG.uniform(0.5, 2, POINTS), np.arange(POINTS, dtype=float)
OPERATOR = non_normal(RNG, 5 * POINTS)


def conservative(rho, u, v, w, t):
    return rho, rho * u, rho * v, rho * w, rho * (R * t / (GAMMA - 1) + (u * u + v * v + w * w) / 2)


SETS = {
    "rho rho_u rho_v rho_w rho_E": conservative,
    "rho u v w T": lambda *primitive: primitive,
    "p ux uy uz T": lambda rho, u, v, w, t: (rho * R * t, u, v, w, t),
    "density u v w pressure": lambda rho, u, v, w, t: (rho, u, v, w, rho * R * t),
}
CONSERVATIVE = next(iter(SETS))


def reference(names, norm, ordering="interleaved"):
    """G, by complex-step differentiation, and the primitive weights, in the given ordering."""
    steps = 1e-30j * np.eye(5)
    jacobians = [
        np.array([SETS[names](*(q + step)) for step in steps]).imag.T / 1e-30 for q in BASE
    ]
    rho, t, thermal = BASE[:, 0], BASE[:, 4], norm == "chu"
    sound2, cv = GAMMA * R * t, R / (GAMMA - 1)
    table = np.column_stack(
        [thermal * sound2 / (GAMMA * rho), rho, rho, rho, thermal * rho * cv / t]
    )
    order = (
        np.arange(5 * POINTS).reshape(POINTS, 5).ravel("C" if ordering == "interleaved" else "F")
    )
    g = la.inv(la.block_diag(*jacobians))[np.ix_(order, order)]
    return g, (table * VOLUMES[:, None] / 2).ravel()[order]


def write_case(work, names, norm, ordering="interleaved", from_state=False, mass=None, **sections):
    state = np.array(SETS[names](*BASE.T)).ravel("F" if ordering == "interleaved" else "C")
    fields = {"state": state} if from_state else dict(zip(["rho", *"uvwT"], BASE.T, strict=True))
    work.case(
        operator={"matrix": OPERATOR, "mass": mass},
        grid={"points": X, "variables": names.split(), "ordering": ordering, "volumes": VOLUMES},
        base_flow=fields | {"gamma": GAMMA, "mach": MACH},
        energy={"norm": norm},
        resolvent={"omega": 0.4},
        **sections,
    )


@pytest.mark.parametrize("names", SETS)
@pytest.mark.parametrize(("ordering", "ranks"), [("interleaved", 1), ("blocked", 2)])
def test_chu_energy(work, names, ordering, ranks):
    write_case(work, names, "chu", ordering, from_state=ranks == 2)
    g, weights = reference(names, "chu", ordering)
    Dense(OPERATOR, weights=g.T @ np.diag(weights) @ g).check(work.run(ranks=ranks), gradients=True)


@pytest.mark.parametrize("names", [CONSERVATIVE, "rho u v w T"])
def test_kinetic_energy(work, names):
    write_case(work, names, "kinetic")
    g, weights = reference(names, "kinetic")
    momentum = np.tile([False, True, True, True, False], POINTS)
    dense = Dense(OPERATOR, weights=g.T @ np.diag(weights) @ g, forcing_window=momentum)
    dense.check(work.run(ranks=2))


def test_primitive_components_of_a_conservative_operator(work):
    mass = positive_definite(np.random.default_rng(1), 5 * POINTS)
    sides = {"forcing": {"variables": ["v"]}, "response": {"variables": ["u", "T"]}}
    write_case(work, CONSERVATIVE, "chu", mass=mass, **sides)
    g, weights = reference(CONSERVATIVE, "chu")
    variable = np.arange(5 * POINTS) % 5
    windows = {"forcing_window": variable == 2, "response_window": np.isin(variable, (1, 4))}
    Dense(OPERATOR, mass, weights, mass @ la.inv(g), g, **windows).check(work.run(ranks=2))


@pytest.mark.parametrize(("names", "ranks"), [(CONSERVATIVE, 2), ("rho u v w T", 1)])
def test_derived_fields(work, names, ranks):
    derived = {"wavemaker": True, "reynolds_stress": True, "mixing": {"x": [2, 7]}}
    write_case(work, names, "chu", derived=derived, eigen={"count": 2, "targets": [0j]})
    results, (g, weights) = work.run(ranks=ranks), reference(names, "chu")
    root = np.sqrt(weights)[:, None] * g

    def sizes(vectors):
        return la.norm(vectors.reshape(len(vectors), POINTS, 5), axis=2)

    f, y = results["forcing"][0], results["response"][0]
    overlap = sizes(f @ root.T) * sizes(y @ root.T) / VOLUMES
    np.testing.assert_allclose(results["wavemaker"][0], overlap, atol=1e-7)

    values, left, right = la.eig(root @ OPERATOR.toarray() @ la.inv(root), left=True)
    chosen = [np.argmin(abs(values - value)) for value in results["eigen/value"]]
    left, right = left.T[chosen], right.T[chosen]
    sensitivity = sizes(left) * sizes(right) / abs((left.conj() * right).sum(axis=1))[:, None]
    np.testing.assert_allclose(
        results["eigen/wavemaker"], sensitivity / VOLUMES, rtol=1e-5, atol=1e-9
    )

    velocity = dict(
        zip("uvw", (y @ g.T).reshape(3, POINTS, 5).transpose(2, 0, 1)[1:4], strict=True)
    )
    stress = {a + b: (velocity[a].conj() * velocity[b]).real for a, b in ("uu", "uv", "uw", "vw")}
    for name, field in stress.items():
        np.testing.assert_allclose(results[f"reynolds_stress/{name}"][0], field, atol=1e-10)
    shear = np.sqrt(stress["uv"] ** 2 + stress["uw"] ** 2 + stress["vw"] ** 2)
    np.testing.assert_allclose(
        results["mixing"][0], results["gain"][0] * (shear @ (VOLUMES * (X >= 2) * (X <= 7)))
    )
    assert "nothing to compute" in work.run()["log"]


def test_wavemaker_with_a_mass_matrix(work):
    mass = sp.diags(np.random.default_rng(2).uniform(0.5, 2, 5 * POINTS))
    work.case(
        operator={"matrix": OPERATOR, "mass": mass},
        resolvent={"omega": 0},
        derived={"wavemaker": True},
    )
    results = work.run(ranks=2)
    overlap = abs(results["forcing"] * results["response"]) * mass.diagonal()
    np.testing.assert_allclose(results["wavemaker"], overlap, atol=1e-8)
