"""A distributed PETSc matrix that acts on blocks."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.parallel.blocks import Block, empty_block
from resolvent_hpc.parallel.rows import Rows, share


class Matrix:
    def __init__(self, mat: PETSc.Mat, comm: MPI.Comm) -> None:
        self.mat, self.comm = mat, comm
        self._right, self._left = mat.createVecs()

    @classmethod
    def from_rows(cls, rows: Rows, comm: MPI.Comm) -> "Matrix":
        local, (height, width) = rows.local, rows.shape
        sizes = (local.shape[0], height), (len(share(width, comm)), width)
        csr = (
            local.indptr.astype(PETSc.IntType, copy=False),
            local.indices.astype(PETSc.IntType, copy=False),
            local.data.astype(complex, copy=False),
        )
        return cls(PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm), comm)

    def apply(self, block: Block) -> Block:
        return _by_column(self.mat.mult, block, self._right, self._left)

    def apply_adjoint(self, block: Block) -> Block:
        result = _by_column(self.mat.multTranspose, block.conj(), self._left, self._right)
        return np.conjugate(result, out=result)

    def destroy(self) -> None:
        for member in (self._right, self._left, self.mat):
            member.destroy()


def _by_column(multiply: Callable, block: Block, source: PETSc.Vec, target: PETSc.Vec) -> Block:
    result = empty_block(target.getLocalSize(), block.shape[1])
    for column in range(block.shape[1]):
        source.array_w[:] = block[:, column]
        multiply(source, target)
        result[:, column] = target.array_r
    return result


def absolute_sums(rows: Rows, comm: MPI.Comm) -> np.ndarray:
    """Row sums and column sums of |entries| of a square matrix, as two rows."""
    magnitudes = Matrix.from_rows(Rows(abs(rows.local), rows.start, rows.shape), comm)
    ones = np.ones((len(rows.owned), 1), complex)
    sums = np.hstack([magnitudes.apply(ones), magnitudes.apply_adjoint(ones)]).real.T
    magnitudes.destroy()
    return sums


def product(left: Rows, right: Rows, comm: MPI.Comm) -> Rows:
    factors = [Matrix.from_rows(rows, comm) for rows in (left, right)]
    result = factors[0].mat.matMult(factors[1].mat)
    pointers, columns, values = result.getValuesCSR()
    for member in (result, *factors):
        member.destroy()
    local = sp.csr_matrix((values, columns, pointers), shape=(len(left.owned), right.shape[1]))
    return Rows(local, left.start, (left.shape[0], right.shape[1]))
