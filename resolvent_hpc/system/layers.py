"""Vectors of several layers, such as harmonics or times, each with all the unknowns."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from resolvent_hpc.parallel.blocks import Block, total
from resolvent_hpc.parallel.exchange import Exchange
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.parallel.rows import share
from resolvent_hpc.system.space import Space


class Layers:
    """Brings all layers of an unknown to one rank."""

    def __init__(self, count: int, size: int, comm: MPI.Comm) -> None:
        each = size // count
        wanted = np.arange(count)[:, None] * each + np.array(share(each, comm), int)
        self._shape, self._exchange = (
            wanted.shape,
            Exchange(wanted.ravel(), share(size, comm), comm),
        )

    def mix(self, mixing: np.ndarray, block: Block) -> Block:
        """(mixing x I) block."""
        mixed = np.tensordot(mixing, self._together(block), 1)
        return np.asfortranarray(self._exchange.deliver(mixed.reshape(-1, block.shape[1])))

    def covariances(self, space: Space, block: Block) -> np.ndarray:
        """For each column, the energy products of its layers with each other."""
        vectors, weighted = space.vectors(block), space.coordinates_adjoint(space.weigh(block))
        left, right = (self._together(each).transpose(2, 0, 1) for each in (vectors, weighted))
        return total(left @ right.conj().transpose(0, 2, 1), space.comm)

    def _together(self, block: Block) -> np.ndarray:
        return self._exchange.fetch(block).reshape(*self._shape, block.shape[1])


@dataclass(frozen=True)
class Mixed:
    """A matrix that acts on each layer alike, followed by a mixing of the layers."""

    matrix: Matrix | None
    mixing: np.ndarray
    layers: Layers

    def apply(self, block: Block) -> Block:
        return self.layers.mix(self.mixing, self.matrix.apply(block) if self.matrix else block)

    def apply_adjoint(self, block: Block) -> Block:
        block = self.layers.mix(self.mixing.conj().T, block)
        return self.matrix.apply_adjoint(block) if self.matrix else block
