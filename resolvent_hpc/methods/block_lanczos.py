"""Block Golub-Kahan-Lanczos bidiagonalization with thick restarts.

Each pass over the LU factors serves a whole block, at little more than the cost of one vector.
A block at least as wide as the number of modes also finds every copy of a repeated gain.
"""

import numpy as np

from resolvent_hpc.errors import NotConverged
from resolvent_hpc.methods.basis import Basis
from resolvent_hpc.methods.triplets import Triplets, accuracy_failure, measure
from resolvent_hpc.parallel.blocks import Block, combine
from resolvent_hpc.system.resolvent import Resolvent

MOST_SOLVES = 2000
FRESH_VECTORS = 1


def block_width(count: int) -> int:
    return count + 3


def basis_size(count: int) -> int:
    return max(60, 5 * block_width(count))


class BlockLanczos:
    """Finds the leading triplets of one point after another, each starting from the last."""

    def __init__(self, resolvent: Resolvent, count: int, tolerance: float) -> None:
        self._resolvent, self._count, self._tolerance = resolvent, count, tolerance
        self._width = min(block_width(count), resolvent.forcing.dimension)
        self._capacity = basis_size(count)
        self._right = Basis(resolvent.forcing, self._capacity)
        self._left = Basis(resolvent.response, self._capacity)
        self._neighbour: Block | None = None

    def __call__(self, seed: int) -> Triplets:
        resolvent, count, tolerance = self._resolvent, self._count, self._tolerance
        right, left = self._right, self._left
        right.clear()
        left.clear()
        right.extend(self._start(seed))
        projected = np.zeros((0, right.size), complex)  # left^H Wy H right
        estimate, threshold = np.inf, tolerance
        for solve in range(MOST_SOLVES):
            previous = estimate
            if solve % 2 == 0:
                image = resolvent.forward(right.newest)
                projected, estimate = _step(left, image, projected, count, _is_delicate(projected))
            else:
                image = resolvent.adjoint(left.newest)
                transposed, estimate = _step(right, image, projected.conj().T, count)
                projected = transposed.conj().T
            exhausted = left.newest_width == 0 or right.newest_width == 0
            # The estimate is that of the triplets before this step; the step has improved them.
            predicted = estimate * (estimate / previous if estimate < previous < np.inf else 1)
            if solve % 2 == 1:
                predicted *= 0.6  # the two solves of `measure` are then one more power iteration
            if exhausted or predicted <= threshold:
                modes = np.linalg.svd(projected, full_matrices=False)[2].conj().T
                self._neighbour = combine(right.vectors, modes[:, : self._width])
                triplets = measure(resolvent, self._neighbour[:, :count], count)
                if np.all(triplets.residual <= tolerance):
                    return triplets
                if exhausted or estimate < 0.03 * tolerance:
                    raise accuracy_failure(triplets, tolerance)
                threshold = predicted / 2
            if solve % 2 == 1 and right.size + self._width > self._capacity:
                projected = _restart(left, right, projected, keep=2 * self._capacity // 5)
        raise NotConverged(
            f"the residual is still {estimate:.1e} after {MOST_SOLVES} solves: the gains are "
            "closely clustered. Ask for more resolvent.modes, or raise resolvent.tolerance."
        )

    def _start(self, seed: int) -> Block:
        """The neighbour's modes and fresh random vectors.

        The modes get noise well above the tolerance in every direction. The iteration then
        cannot converge without first amplifying any mode that has overtaken them.
        """
        start = self._resolvent.forcing.random(self._width, seed)
        if self._neighbour is not None:
            reused = min(self._neighbour.shape[1], self._width - FRESH_VECTORS)
            start[:, :reused] *= np.sqrt(self._tolerance)
            start[:, :reused] += self._neighbour[:, :reused]
        return start


def _is_delicate(projected: np.ndarray) -> bool:
    """With one basis kept orthogonal, the other loses only eps cond(projected) (Simon and Zha)."""
    return projected.size == 0 or np.linalg.cond(projected) > 1e3


def _step(
    basis: Basis, image: Block, projected: np.ndarray, count: int, thorough: bool = True
) -> tuple[np.ndarray, float]:
    """Extend `basis`, which indexes the rows of `projected`, by the image of the newest columns.

    Also returns the largest relative residual of the leading triplets before the extension.
    """
    rows, width = basis.size, image.shape[1]
    coefficients = basis.extend(image, thorough)
    grown = np.zeros((basis.size, projected.shape[1]), complex)
    grown[:rows] = projected
    grown[:, -width:] = coefficients
    if min(projected.shape) < count:
        return grown, np.inf
    _, gains, modes = np.linalg.svd(grown[:rows], full_matrices=False)
    misfits = np.linalg.norm(grown[rows:] @ modes[:count].conj().T, axis=0)
    return grown, float(np.max(misfits / np.maximum(gains[:count], 1e-300)))


def _restart(left: Basis, right: Basis, projected: np.ndarray, keep: int) -> np.ndarray:
    """Shrink both bases to their leading Ritz vectors; the newest right block stays."""
    applied = right.size - right.newest_width
    responses, gains, forcings = np.linalg.svd(projected[:, :applied], full_matrices=False)
    responses = responses[:, :keep]
    left.rotate(responses)
    right.rotate(forcings[:keep].conj().T)
    return np.hstack([np.diag(gains[:keep]), responses.conj().T @ projected[:, applied:]])
