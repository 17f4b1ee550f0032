"""A pencil whose L is known only by its action. It can be applied, but not solved with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.parallel.polynomial import Polynomial
from resolvent_hpc.parallel.rows import Rows, share
from resolvent_hpc.system.pencil import Pencil


@dataclass(frozen=True)
class Action:
    """From whole vectors to L v and to L^H v."""

    direct: Callable[[np.ndarray], np.ndarray]
    adjoint: Callable[[np.ndarray], np.ndarray]


class MatrixFreePencil(Pencil):
    """The ranks share a block's columns, since the user's functions take whole vectors."""

    def __init__(self, zero: Rows, action: Action, comm: MPI.Comm) -> None:
        super().__init__([zero], None, comm)
        self._action, self._ranges = action, comm.allgather(self.owned)

    def apply(self, block: Block, adjoint: bool = False) -> Block:
        comm, act = self.comm, self._action.adjoint if adjoint else self._action.direct
        shares = comm.allgather(share(block.shape[1], comm))
        columns = np.vstack(comm.alltoall([block[:, s.start : s.stop] for s in shares]))
        for column in columns.T:
            column[:] = act(column)
        images = np.hstack(comm.alltoall([columns[r.start : r.stop] for r in self._ranges]))
        return np.asfortranarray((np.conj(self.shift) if adjoint else self.shift) * block - images)

    def polynomial(self, width: int, adjoint: bool) -> Polynomial:
        def horner(coefficients: Sequence[complex], x: Block) -> Block:
            y = coefficients[-1] * x
            for coefficient in coefficients[-2::-1]:
                y = coefficient * x + self.apply(y, adjoint)
            return y

        return horner
