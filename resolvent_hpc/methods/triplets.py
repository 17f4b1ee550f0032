"""From approximate forcing modes to triplets with measured residuals."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from resolvent_hpc.errors import AccuracyLimit, NumericalFailure, SingularMatrix
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.resolvent import Resolvent
from resolvent_hpc.system.space import Space


@dataclass(frozen=True)
class Triplets:
    """H f = gain y, with f and y = C state of unit energy; adjoint_state = A^-H C^H Wy y."""

    gain: np.ndarray
    residual: np.ndarray
    rounding: np.ndarray  # the part of the residual that is due to rounding in the solves
    forcing: Block  # in the forcing space's coordinates
    state: Block
    adjoint_state: Block
    numbers: dict[str, Any] = field(default_factory=dict)  # a method's own, to be stored

    def conjugated(self) -> "Triplets":
        """Those of a real system at the opposite frequency."""
        vectors = {n: getattr(self, n).conj() for n in ("forcing", "state", "adjoint_state")}
        return replace(self, **vectors)


def rank_failure(count: int) -> NumericalFailure:
    return NumericalFailure(
        f"fewer than {count} gains can be told from zero beside the first. Ask for fewer "
        "resolvent.modes; if the frequency lies on an eigenvalue, move it or set a discount."
    )


def accuracy_failure(triplets: Triplets, tolerance: float) -> NumericalFailure:
    worst = np.argmax(triplets.residual)
    if not triplets.residual[0] < 1e-2:
        return SingularMatrix(
            "the shifted operator is singular to working precision: this frequency lies on an "
            "eigenvalue. Move the frequency, or set a discount."
        )
    return AccuracyLimit(
        f"rounding keeps the residual of mode {worst + 1} at {triplets.residual[worst]:.1e}, above "
        f"the tolerance {tolerance:g} (gains {triplets.gain[0]:.1e} to {triplets.gain[-1]:.1e}). "
        "Raise resolvent.tolerance or the discount, or ask for fewer modes."
    )


def measure(resolvent: Resolvent, forcing: Block, count: int) -> Triplets:
    """The best `count` triplets in the span of `forcing`, whose columns are nearly modes."""
    if forcing.shape[1] < count:
        raise rank_failure(count)
    forcing = blocks.combine(forcing, orthonormalizer(resolvent.forcing, forcing, count))
    driven = resolvent.state(forcing, refine=True)
    return assess(resolvent, *rayleigh_ritz(resolvent, forcing, driven, count))


def rayleigh_ritz(
    resolvent: Resolvent, forcing: Block, driven: Block, count: int
) -> tuple[np.ndarray, Block, Block, Block]:
    """For orthonormal forcings and driven = A^-1 B forcing: gains, forcings, states and driven."""
    state = driven
    for _ in range(2):  # twice, so that a weak mode keeps no trace of a strong one
        response = resolvent.observe(state)
        state = blocks.combine(state, orthonormalizer(resolvent.response, response, count))
    projected = resolvent.response.inner(resolvent.observe(state), resolvent.observe(driven))
    left, gain, right = np.linalg.svd(projected)
    left, gain, right = left[:, :count], gain[:count], right[:count].conj().T
    forcing, driven = blocks.combine(forcing, right), blocks.combine(driven, right)
    return gain, forcing, blocks.combine(state, left), driven


def assess(
    resolvent: Resolvent,
    gain: np.ndarray,
    forcing: Block,
    state: Block,
    driven: Block,
    adjoint_state: Block | None = None,
) -> Triplets:
    """Fix the phases and measure the residuals of given triplets; driven = A^-1 B forcing.

    The residual is the larger of |H f - gain y| and |H* y - gain f| over the gain, from fresh
    solves that are checked against the matrix itself.
    """
    response = resolvent.observe(state)
    if adjoint_state is None:
        adjoint_state = resolvent.adjoint_state(response, refine=True)
    forward_misfit = resolvent.response.norms(resolvent.observe(driven) - response * gain)
    adjoint_misfit = resolvent.forcing.norms(
        resolvent.drive_adjoint(adjoint_state) - forcing * gain
    )
    rounding = resolvent.rounding(forcing, driven, adjoint_state)
    residual = np.max([forward_misfit, adjoint_misfit, rounding], axis=0) / gain
    phases = blocks.reference_phases(resolvent.forcing.vectors(forcing), resolvent.pencil.comm)
    return Triplets(
        gain, residual, rounding / gain, forcing * phases, state * phases, adjoint_state * phases
    )


def orthonormalizer(space: Space, block: Block, count: int) -> np.ndarray:
    """Upper triangular T with block T orthonormal, so that columns keep their order."""
    try:
        lower = np.linalg.cholesky(space.inner(block, block))
    except np.linalg.LinAlgError:
        raise rank_failure(count) from None
    if not np.all(np.isfinite(lower)):
        raise rank_failure(count)
    return np.linalg.inv(lower.conj().T)
