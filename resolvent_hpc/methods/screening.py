"""Show, without converging any, that a Hermitian operator has no further eigenvalue above a bar."""

from collections.abc import Callable

import numpy as np

from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block

STARTS, CHANCE_A_START, MOST_STEPS = 3, 0.01, 60


def nothing_above(
    bar: float, apply: Callable[[Block], Block], deflated: Block, starts: Block, comm: object
) -> bool:
    """Wrong with a chance of 1e-6 for random `starts` of unit variance. False means undecided.

    With the orthonormal Lanczos polynomials p_j, a start has at most 1 / sum p_j(bar)^2 of its
    weight beyond the bar (Chebyshev, Markov and Stieltjes), and rarely so little on any one mode.
    """

    def projected(block: Block) -> Block:
        return blocks.subtract_combination(block, deflated, blocks.dot(deflated, block, comm))

    current = projected(starts)
    lengths = np.maximum(blocks.column_norms(current, comm), 1e-300)
    previous, current = 0 * current, current / lengths
    beta, before, value, total = 0 * lengths, 0 * lengths, np.ones(len(lengths)), 1.0
    for _ in range(MOST_STEPS):
        image = projected(apply(current))
        alpha = blocks.column_dots(current, image, comm).real
        image -= current * alpha + previous * beta
        following = np.maximum(blocks.column_norms(image, comm), 1e-14 * bar)
        before, value = value, ((bar - alpha) * value - beta * before) / following
        if not np.all(value > 0):  # a Ritz value has passed the bar
            return False
        total = total + value**2
        if np.all(lengths**2 < CHANCE_A_START * total):
            return True
        previous, current, beta = current, image / following, following
    return False
