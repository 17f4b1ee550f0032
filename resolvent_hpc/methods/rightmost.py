"""The least stable eigenvalues, from the dominant subspace of a time-stepper.

A step is a rational function of the pencil, so it has the pencil's own invariant subspaces. The
eigenvalues are therefore taken from the pencil, and carry no error of the time steps.
"""

import math

import numpy as np
from scipy.linalg import eig

from resolvent_hpc.methods.dominant import Operator, dominant_subspace
from resolvent_hpc.methods.eigenmodes import ITERATION_MARGIN, Eigenmodes
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil
from resolvent_hpc.system.steppers import STABLE_RADIUS, Explicit, Implicit, spectral_radius

IMPLICIT_STEPS = 20


def rightmost(
    pencil: Pencil, beta: float, horizon: float, count: int, tolerance: float, adjoint: bool
) -> Eigenmodes:
    implicit = pencil.mass is not None
    pencil.assemble(0, beta)
    radius = max(spectral_radius(pencil), 1e-300)
    # Half the stable step keeps the scheme's own damping from hiding a fast oscillation.
    steps = IMPLICIT_STEPS if implicit else math.ceil(2 * horizon * radius / STABLE_RADIUS)
    stepper = (Implicit if implicit else Explicit)(pencil, 0, beta, horizon / steps, 1, adjoint)

    def advance(block: Block) -> Block:
        result = block.copy(order="F")
        for column in result.T:
            for _ in range(steps):
                column[:] = stepper.free(column[:, None])[:, 0]
        return result

    operator = Operator(advance, pencil.size, pencil.owned, pencil.comm)
    basis, images = dominant_subspace(operator, count, ITERATION_MARGIN * tolerance, seed=0)
    multipliers, rotation = eig(blocks.dot(basis, images, pencil.comm))
    alive = abs(multipliers) > 1e-6 * abs(multipliers).max()  # the others may be infinite ones
    vectors = blocks.combine(images, rotation[:, alive] / multipliers[alive])
    pencil.assemble(0, beta)
    massive, linear = pencil.apply_mass(vectors, adjoint), -pencil.apply(vectors, adjoint)
    values = blocks.column_dots(massive, linear, pencil.comm) / blocks.column_dots(
        massive, massive, pencil.comm
    )
    scales = (radius + abs(values)) * blocks.column_norms(vectors, pencil.comm)
    residual = blocks.column_norms(linear - massive * values, pencil.comm) / scales
    modes = Eigenmodes(values.conj() if adjoint else values, residual, vectors)
    return modes.take(np.argsort(-values.real, kind="stable")[: None if adjoint else count])
