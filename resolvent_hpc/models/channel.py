"""Incompressible flow between walls at y = -1 and 1, linearized about a parallel mean U(y).

Perturbations go as exp(i alpha x - i beta z). The unknowns are u, v, w and p at the interior
Legendre-Gauss-Lobatto points. The pressure has two degrees less than the velocity, so it has no
spurious modes, and the divergence is minus the adjoint of the gradient, so it does no work.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.special import eval_legendre, roots_jacobi

from resolvent_hpc.models.model import Model

# From y to the mean velocity, its slope, and the total viscosity over the molecular one.
Profile = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def lobatto_rule(interior: int) -> tuple[np.ndarray, np.ndarray]:
    y = np.concatenate([[-1], roots_jacobi(interior, 1, 1)[0], [1]])
    degree = interior + 1
    return y, 2 / (degree * (degree + 1) * eval_legendre(degree, y) ** 2)


def derivative_matrix(y: np.ndarray) -> np.ndarray:
    """Of the polynomial through the points, in barycentric form."""
    gaps = y[:, None] - y + np.eye(len(y))
    logs = np.log(abs(gaps)).sum(axis=1)
    signs = np.prod(np.sign(gaps), axis=1)
    matrix = np.outer(signs, signs) * np.exp(logs[:, None] - logs) / gaps
    np.fill_diagonal(matrix, 0)
    return matrix - np.diag(matrix.sum(axis=1))


def channel(profile: Profile, reynolds: float, alpha: float, points: int) -> Model:
    y, quadrature = lobatto_rule(points)
    inner = slice(1, -1)
    velocity, shear, viscosity = profile(y)
    full = derivative_matrix(y)
    nu = viscosity / reynolds
    d, pressure_d = full[inner, inner], derivative_matrix(y[inner])
    one, nu_inner = np.eye(points), np.diag(nu[inner])
    nu_slope = np.diag((full @ nu)[inner])
    # div(nu (grad u + grad u^T)) = div(nu grad u) + nu' grad v, as div u = 0.
    carry = (full @ (nu[:, None] * full))[inner, inner] - alpha**2 * nu_inner
    carry = carry - 1j * alpha * np.diag(velocity[inner])
    u, v, w, p = range(4)

    def interleaved(*entries: tuple[int, int, np.ndarray]) -> sp.csr_matrix:
        units = (sp.csr_matrix(([1.0], ([row], [column])), (4, 4)) for row, column, _ in entries)
        return sum(
            sp.kron(entry[2], unit, "csr") for entry, unit in zip(entries, units, strict=True)
        )

    plain = interleaved(
        (u, u, carry),
        (u, v, 1j * alpha * nu_slope - np.diag(shear[inner])),
        (u, p, -1j * alpha * one),
        (v, v, carry + nu_slope @ d),
        (v, p, -pressure_d),
        (w, w, carry),
        (p, u, 1j * alpha * one),
        (p, v, -pressure_d.T * quadrature[inner] / quadrature[inner, None]),
    )
    first = interleaved((w, v, nu_slope), (w, p, -one), (p, w, one))  # d/dz = -i beta
    second = interleaved(*((i, i, -nu_inner) for i in (u, v, w)))
    moves = np.array([1.0, 1, 1, 0])
    return Model(
        terms=(plain, first, second),
        mass=sp.diags(np.tile(moves, points), format="csr"),
        weights=np.outer(quadrature[inner] / 2, moves).ravel(),
        points=y[inner, None],
        axes=("y",),
        volumes=quadrature[inner],
        variables=("u", "v", "w", "p"),
        base_flow={"u": velocity[inner]},
    )
