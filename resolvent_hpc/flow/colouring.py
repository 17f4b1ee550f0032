"""Extract a sparse matrix from its action, with one evaluation for each colour of columns."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

from resolvent_hpc.parallel.rows import Rows, from_entries

Action = Callable[[np.ndarray], np.ndarray]


def stencil_pattern(
    shape: Sequence[int],
    variables: int = 1,
    radius: int = 1,
    periodic: bool | Sequence[bool] = False,
    corners: bool = True,
    ordering: str = "interleaved",
) -> sp.csr_matrix:
    """Of a structured grid in C order: a box of neighbours, or without `corners` a cross."""
    lines = []
    for count, wraps in zip(shape, np.broadcast_to(periodic, len(shape)), strict=True):
        row = np.repeat(np.arange(count), 2 * radius + 1)
        column = row + np.tile(np.arange(-radius, radius + 1), count)
        inside = wraps | ((column >= 0) & (column < count))
        lines.append(
            sp.csr_matrix(
                (np.ones(inside.sum()), (row[inside], column[inside] % count)), (count, count)
            )
        )
    points = reduce(sp.kron, lines) if corners else reduce(sp.kronsum, lines[::-1])
    factors = points, np.ones((variables, variables))
    return sp.kron(*(factors if ordering == "interleaved" else factors[::-1]), format="csr")


def colour_columns(pattern: sp.csr_matrix) -> np.ndarray:
    """Greedily, so that no two columns of one colour share a row."""
    columns = pattern.tocsc()
    colours = np.zeros(pattern.shape[1], int)
    used = np.zeros(pattern.shape[0], object)  # each row's colours, as the bits of an integer
    for column, rows in enumerate(np.split(columns.indices, columns.indptr[1:-1])):
        taken = np.bitwise_or.reduce(used[rows], initial=0)
        lowest_free = ~taken & (taken + 1)
        colours[column] = lowest_free.bit_length() - 1
        used[rows] |= lowest_free
    return colours


def extract(
    action: Action, pattern: sp.csr_matrix, colours: np.ndarray, scales: np.ndarray, comm: MPI.Comm
) -> Rows:
    """The ranks share the colours. Column j is probed with the size scales[j]."""
    columns, found = pattern.tocsc(), [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for colour in range(comm.rank, colours.max() + 1, comm.size):
        members = np.flatnonzero(colours == colour)
        image, entries = action(scales * (colours == colour)), columns[:, members].tocoo()
        column = members[entries.col]
        found.append((entries.row, column, image[entries.row] / scales[column]))
    row, column, value = map(np.concatenate, zip(*found, strict=True))
    return from_entries(row, column, value, pattern.shape, comm)


def central_difference(residual: Action, state: np.ndarray, step: float = 6e-6) -> Action:
    """The step balances truncation against rounding, for directions as large as the state."""
    return lambda v: (residual(state + step * v) - residual(state - step * v)) / (2 * step)


def complex_step(residual: Action, state: np.ndarray) -> Action:
    return lambda v: np.imag(residual(state + 1e-30j * v)) / 1e-30
