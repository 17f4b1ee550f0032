"""Eigenvalues L x = lambda M x nearest a target, by shift-and-invert.

(s M - L)^-1 M has the eigenvalues theta = 1 / (s - lambda). The same factors give the adjoint
modes, L^H w = conj(lambda) M^H w.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig

from resolvent_hpc.errors import NumericalFailure, SingularMatrix
from resolvent_hpc.methods.dominant import Operator, dominant_subspace
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil

ITERATION_MARGIN = 1e-5  # eigenvalues of non-normal operators are less accurate than residuals
WIDEST_SPREAD = 1e4
NUDGE = 0.8 + 0.6j
REPEATED = 1e-8
AGREEMENT = 1e-4
TIE = 1e-3  # of distances to the target: a cluster at the rim of the disc may never converge


@dataclass(frozen=True)
class Eigenmodes:
    values: np.ndarray
    residual: np.ndarray
    vectors: Block

    def take(self, chosen: np.ndarray) -> "Eigenmodes":
        vectors = np.asfortranarray(self.vectors[:, chosen])
        return Eigenmodes(self.values[chosen], self.residual[chosen], vectors)


def direct_modes(
    pencil: Pencil, target: complex, beta: float, count: int, tolerance: float
) -> Eigenmodes:
    """The finite eigenvalues nearest the target; fewer than `count` if there are no more."""
    scale = 1 + abs(target)
    try:
        pencil.factorize(target, beta)
        modes, distances = _nearest(pencil, count, tolerance, adjoint=False)
        crowded = distances.max(initial=0) > WIDEST_SPREAD * distances.min(initial=np.inf)
        step = 1e-3 * min(distances.max(), scale) if crowded else 0
    except SingularMatrix:
        step = 1e-3 * scale
    if step:  # an eigenvalue on the target drowns the others in rounding: step aside
        pencil.factorize(target + step * NUDGE, beta)
        modes, _ = _nearest(pencil, count + 2, tolerance, adjoint=False)
    nearest = np.argsort(abs(modes.values - target), kind="stable")[:count]
    return accepted(modes.take(nearest), tolerance)


def paired_modes(
    pencil: Pencil,
    direct: Eigenmodes,
    tolerance: float,
    find: Callable[[int], Eigenmodes] | None = None,
) -> tuple[Eigenmodes, Eigenmodes]:
    """The direct modes that the adjoint problem confirms, and their adjoint partners.

    `find` gives so many adjoint modes; by default at the shift that is factorized.
    An eigenvalue on which the two problems
    disagree is too ill-conditioned for double precision.
    """
    count = len(direct.values)
    distance = np.maximum(abs(direct.values - pencil.shift), 1e-3 * bool(find))
    for extra in (0, 4):  # more, when a tie in distance was cut differently
        modes = find(count + extra) if find else _nearest(pencil, count + extra, tolerance, True)[0]
        gaps = abs(direct.values[:, None] - modes.values) / distance[:, None]
        rows, partners = _pairs(gaps, AGREEMENT)
        if len(rows) == count:
            break
    direct, distance = direct.take(rows), distance[rows]
    vectors = np.asfortranarray(modes.vectors[:, partners])
    overlap = blocks.dot(vectors, pencil.apply_mass(direct.vectors), pencil.comm)
    repeated = abs(direct.values[:, None] - direct.values) <= REPEATED * distance[:, None]
    for members in {tuple(np.flatnonzero(row)) for row in repeated if row.sum() > 1}:
        chosen = list(members)  # make w_i^H M x_j diagonal within a repeated eigenvalue
        dual = np.linalg.pinv(overlap[np.ix_(chosen, chosen)]).conj().T
        vectors[:, chosen] = vectors[:, chosen] @ dual
    residual = (
        modes.residual[partners]
        if find
        else _backward_errors(pencil, direct.values, vectors, adjoint=True)
    )
    return direct, accepted(Eigenmodes(direct.values, residual, vectors), tolerance)


def _pairs(gaps: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns matched one to one, the closest first."""
    matched: dict[int, int] = {}
    for row, column in sorted(np.argwhere(gaps < limit).tolist(), key=lambda at: gaps[tuple(at)]):
        if row not in matched and column not in matched.values():
            matched[row] = column
    rows = sorted(matched)
    return np.array(rows, int), np.array([matched[row] for row in rows], int)


def _nearest(
    pencil: Pencil, count: int, tolerance: float, adjoint: bool
) -> tuple[Eigenmodes, np.ndarray]:
    """Finite eigenpairs around the shift, and the distances of the `count` nearest candidates."""

    def invert(block: Block) -> Block:
        return pencil.solve(pencil.apply_mass(block, adjoint), adjoint, refine=True)

    operator = Operator(invert, pencil.size, pencil.owned, pencil.comm)
    basis, images = dominant_subspace(
        operator, count, ITERATION_MARGIN * tolerance, seed=0, tie=TIE
    )
    projected = blocks.dot(basis, images, pencil.comm)
    theta, rotation = eig(projected) if projected.size else (np.zeros(0), projected)
    nonzero = abs(theta) > 1e-15 * abs(theta).max(initial=0)
    distances = np.sort(1 / np.maximum(abs(theta), 1e-300))[:count]
    theta, rotation = theta[nonzero], rotation[:, nonzero]
    # One more application removes what M does not see, such as errors in the pressure.
    vectors = blocks.combine(images, rotation / theta)
    values = pencil.shift - 1 / (theta.conj() if adjoint else theta)
    modes = Eigenmodes(values, _backward_errors(pencil, values, vectors, adjoint), vectors)
    if pencil.mass is not None and len(theta):
        # Rounding turns infinite eigenvalues into huge ones. Their vectors lie in Jordan chains
        # of theta = 0, which further applications destroy, while true modes are reproduced.
        change = invert(invert(vectors)) / theta**2 - vectors
        sizes = blocks.column_norms(vectors, pencil.comm)
        modes = modes.take(blocks.column_norms(change, pencil.comm) < 1e-2 * sizes)
    return modes, distances


def _backward_errors(
    pencil: Pencil, values: np.ndarray, vectors: Block, adjoint: bool
) -> np.ndarray:
    """|D (L x - lambda M x)| / |x|, where D scales each equation to a unit row sum."""
    offsets = values - pencil.shift
    defect = pencil.apply(vectors, adjoint)
    defect += pencil.apply_mass(vectors, adjoint) * (offsets.conj() if adjoint else offsets)
    for column, size in enumerate(np.maximum(abs(values), abs(offsets))):
        defect[:, column] /= pencil.equation_scales(size, adjoint)[:, 0]
    sizes = np.maximum(blocks.column_norms(vectors, pencil.comm), 1e-300)
    return blocks.column_norms(defect, pencil.comm) / sizes


def accepted(modes: Eigenmodes, tolerance: float) -> Eigenmodes:
    if not np.all(modes.residual <= tolerance):
        raise NumericalFailure(
            f"an eigenvalue's residual stays at {modes.residual.max():.1e}, above the tolerance "
            f"{tolerance:g}. Lower eigen.count, move the target, or raise eigen.tolerance."
        )
    return modes
