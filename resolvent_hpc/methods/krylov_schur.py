"""Triplets from SLEPc's Krylov-Schur iteration on H* H, one vector at a time."""

import numpy as np

from resolvent_hpc.methods.dominant import Operator, dominant_subspace
from resolvent_hpc.methods.triplets import Triplets, accuracy_failure, measure
from resolvent_hpc.parallel.blocks import Block, column_dots
from resolvent_hpc.system.resolvent import Resolvent

# H* H squares the gains, so one search resolves only those within 30 times of its largest.
SPREAD = 1e-3


class KrylovSchur:
    def __init__(self, resolvent: Resolvent, count: int, tolerance: float) -> None:
        self._resolvent, self._count, self._tolerance = resolvent, count, tolerance
        self._neighbour: Block | None = None

    def __call__(self, seed: int) -> Triplets:
        resolvent, space = self._resolvent, self._resolvent.forcing
        normal = Operator(
            lambda block: resolvent.adjoint(resolvent.forward(block)),
            space.dimension,
            space.owned,
            space.comm,
            hermitian=space.is_euclidean,
        )
        # SLEPc's residual is Euclidean and ours is in energy, hence the margins.
        for margin in (0.3, 1e-4):
            vectors, images = dominant_subspace(
                normal, self._count, margin * self._tolerance, seed, SPREAD, guess=self._neighbour
            )
            squares = abs(column_dots(vectors, images, space.comm))
            order = np.argsort(-squares, kind="stable")
            # Schur vectors span the modes only as a sequence, so none before the last is cut.
            needed = max(order[: self._count], default=-1) + 1
            triplets = measure(resolvent, vectors[:, :needed], self._count)
            if np.all(triplets.residual <= self._tolerance):
                self._neighbour = triplets.forcing.sum(axis=1, keepdims=True)
                return triplets
        raise accuracy_failure(triplets, self._tolerance)
