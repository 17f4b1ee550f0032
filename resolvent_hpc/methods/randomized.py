"""Randomized SVD: a fixed number of block solves, and the three variants of Rolandi et al.

1. The SVD of the projection Q* H (Halko, Martinsson and Tropp).
2. Its forcing modes; each response and gain from one more solve.
3. The SVD of those responses, which improves the forcing modes too.
"""

import numpy as np

from resolvent_hpc.methods.basis import Basis
from resolvent_hpc.methods.triplets import (
    Triplets,
    accuracy_failure,
    assess,
    measure,
    orthonormalizer,
    rank_failure,
)
from resolvent_hpc.parallel.blocks import Block, combine
from resolvent_hpc.system.resolvent import Resolvent
from resolvent_hpc.system.space import Space

RANK_CUT = 1e-11


class Randomized:
    """`sketch` holds the test vectors, in the forcing space's coordinates."""

    def __init__(
        self, resolvent: Resolvent, count: int, sketch: Block, power_iterations: int, variant: int
    ) -> None:
        self._resolvent, self._count, self._sketch = resolvent, count, sketch
        self._power_iterations, self._variant = power_iterations, variant

    def __call__(self, _: int) -> Triplets:
        resolvent, count, forcing = self._resolvent, self._count, self._sketch
        for _ in range(self._power_iterations + 1):
            state = orthonormal_states(resolvent, resolvent.state(forcing), count)
            image = resolvent.adjoint(resolvent.observe(state))
            forcing, gain, mixture = energy_svd(resolvent.forcing, image, count)
        if self._variant == 3:
            triplets = measure(resolvent, forcing, count)
        else:
            forcing = forcing[:, :count]
            driven = resolvent.state(forcing, refine=True)
            if self._variant == 1:
                gain, state = gain[:count], combine(state, mixture[:, :count])
            else:
                gain = resolvent.response.norms(resolvent.observe(driven))
                order = np.argsort(-gain)
                gain, forcing, driven = gain[order], forcing[:, order], driven[:, order]
                state = driven / gain
            triplets = assess(resolvent, gain, forcing, state, driven)
        if not triplets.rounding[0] < 1e-2:
            raise accuracy_failure(triplets, 1e-2)
        return triplets


def orthonormal_states(resolvent: Resolvent, states: Block, count: int) -> Block:
    """Combinations of the states whose responses are orthonormal."""
    _, strengths, mixture = energy_svd(resolvent.response, resolvent.observe(states), count)
    states = combine(states, mixture / strengths)
    return combine(states, orthonormalizer(resolvent.response, resolvent.observe(states), count))


def energy_svd(space: Space, block: Block, count: int) -> tuple[Block, np.ndarray, np.ndarray]:
    """block = left diag(values) right^H in energy, without the directions lost in rounding."""
    basis = Basis(space, block.shape[1])
    coefficients = basis.extend(block)
    if len(coefficients) < count:
        raise rank_failure(count)
    left, values, right = np.linalg.svd(coefficients, full_matrices=False)
    rank = int(np.sum(values > RANK_CUT * values[0]))
    if rank < count:
        raise rank_failure(count)
    return combine(basis.vectors, left[:, :rank]), values[:rank], right[:rank].conj().T
