"""Polynomials of a sparse matrix on a block: the whole cost of an explicit time step.

Blocks are row-major here, and the entries off the diagonal real wherever they can be. One pass over
the matrix then serves all columns, with the least traffic to memory.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from resolvent_hpc.parallel.exchange import Exchange
from resolvent_hpc.parallel.locality import Localized
from resolvent_hpc.parallel.matrix import Matrix

Polynomial = Callable[[Sequence[complex], np.ndarray], np.ndarray]
WORTH_COMPILING = 200_000  # entries times columns


class SparsePolynomial:
    """sum_k coefficients[k] A^k x, for a copy of A or of its adjoint, by Horner's rule."""

    def __init__(self, matrix: Matrix, width: int, adjoint: bool) -> None:
        self._numbering = numbering = Localized(matrix)
        mat = numbering.mat.transpose(PETSc.Mat()) if adjoint else numbering.mat
        mine, (pointers, columns, values) = range(*mat.getOwnershipRange()), mat.getValuesCSR()
        if adjoint:
            mat.destroy()
            np.conjugate(values, out=values)
        numbering.destroy()
        foreign = (columns < mine.start) | (columns >= mine.stop)
        ghosts, places = np.unique(columns[foreign], return_inverse=True)
        columns -= mine.start
        columns[foreign] = len(mine) + places
        self._rows, self._ghosts = len(mine), Exchange(ghosts, mine, matrix.comm)
        shape = len(mine), len(mine) + len(ghosts)
        diagonal = columns == np.repeat(
            np.arange(len(mine), dtype=columns.dtype), np.diff(pointers)
        )
        self._diagonal = values[diagonal]  # a pencil's pattern has all of it
        values[diagonal] = 0
        self._real, self._imaginary = (
            sp.csr_matrix((part, columns, pointers), shape, copy=True)
            for part in (values.real, values.imag)
        )
        for part in (self._real, self._imaginary):
            part.eliminate_zeros()
        self._buffers = np.zeros((2, shape[1], width), complex)
        self._update = _update
        if len(values) * width > WORTH_COMPILING:
            with suppress(ImportError):  # Numba is optional
                from resolvent_hpc.parallel.kernel import compiled_update

                self._update = compiled_update(width)

    def __call__(self, coefficients: Sequence[complex], block: np.ndarray) -> np.ndarray:
        x, rows = np.ascontiguousarray(self._numbering.renumbered(block), complex), self._rows
        (y, spare), scale = self._buffers, complex(coefficients[-1])
        y[:rows] = x
        for power in reversed(range(len(coefficients) - 1)):
            out = spare[:rows] if power else np.empty_like(x)
            y[rows:] = self._ghosts.fetch(y)
            self._update(out, complex(coefficients[power]), x, scale, self._diagonal, self._real, y)
            if self._imaginary.nnz:
                self._update(out, 1 + 0j, out, 1j * scale, 0 * self._diagonal, self._imaginary, y)
            y, spare, scale = spare, y, 1 + 0j
        return self._numbering.restored(out)


def _update(
    out: np.ndarray,
    weight: complex,
    x: np.ndarray,
    scale: complex,
    diagonal: np.ndarray,
    real: sp.csr_matrix,
    y: np.ndarray,
) -> None:
    """out = weight x + scale (diagonal + real) y, where y ends with the other ranks' rows."""
    image = (real @ y.view(float)).view(complex)
    image += diagonal[:, None] * y[: len(x)]
    out[:] = weight * x + scale * image
