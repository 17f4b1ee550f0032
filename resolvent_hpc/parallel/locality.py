"""Renumber a badly ordered matrix, so that each rank's rows couple mostly with each other."""

import numpy as np
from petsc4py import PETSc

from resolvent_hpc.parallel.exchange import Exchange
from resolvent_hpc.parallel.matrix import Matrix

LEAST_ROWS = 500  # a rank; for fewer it is not worth the while
MOST_GHOSTS = 0.75  # other ranks' unknowns that the rows use, over their own


class Localized:
    """A square matrix in a numbering of PETSc's graph partitioner, or as it is if that is fine."""

    def __init__(self, matrix: Matrix) -> None:
        self._original, self._exchange = matrix.mat, None
        self.mat, comm = matrix.mat, matrix.comm
        size, mine = self.mat.getSize()[0], range(*self.mat.getOwnershipRange())
        if comm.size == 1 or size < LEAST_ROWS * comm.size:
            return
        columns = self.mat.getValuesCSR()[1]
        ghosts = np.unique(columns[(columns < mine.start) | (columns >= mine.stop)])
        if comm.allreduce(len(ghosts)) > MOST_GHOSTS * size:
            self._rows = _partitioned_rows(self.mat)
            self._exchange = Exchange(self._rows.getIndices(), mine, comm)
            self.mat = self._original.createSubMatrix(self._rows, self._rows)

    def refresh(self) -> None:
        """After the original's values have changed."""
        if self._exchange is not None:
            self._original.createSubMatrix(self._rows, self._rows, self.mat)

    def renumbered(self, block: np.ndarray) -> np.ndarray:
        return block if self._exchange is None else self._exchange.fetch(block)

    def restored(self, block: np.ndarray) -> np.ndarray:
        return block if self._exchange is None else self._exchange.deliver(block)

    def destroy(self) -> None:
        """Frees the renumbered copy; blocks can still be renumbered."""
        if self._exchange is not None:
            self.mat.destroy()
            self._rows.destroy()


def _partitioned_rows(mat: PETSc.Mat) -> PETSc.IS:
    graph = mat.transpose(PETSc.Mat())
    graph.axpy(1, mat)  # only the pattern counts, and it must be symmetric
    partitioner, owners = PETSc.MatPartitioning().create(mat.getComm()), PETSc.IS()
    partitioner.setAdjacency(graph)
    partitioner.setFromOptions()
    partitioner.apply(owners)
    rows = owners.buildTwoSided()
    for member in (owners, partitioner, graph):
        member.destroy()
    return rows
