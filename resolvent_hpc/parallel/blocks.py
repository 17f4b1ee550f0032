"""Blocks of distributed vectors: complex column-major arrays of this rank's rows."""

from typing import TypeAlias

import numpy as np
from mpi4py import MPI
from scipy.linalg.blas import zgemm

Block: TypeAlias = np.ndarray


def empty_block(rows: int, columns: int) -> Block:
    return np.empty((rows, columns), complex, order="F")


def zero_block(rows: int, columns: int) -> Block:
    return np.zeros((rows, columns), complex, order="F")


def total(values: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """Sum over the ranks. Each gets the same bits, so all take the same branches afterwards."""
    if comm.size == 1:
        return values
    values = np.ascontiguousarray(values)
    summed = np.empty_like(values)
    comm.Reduce(values, summed)
    comm.Bcast(summed)
    return summed


def largest(value: float, comm: MPI.Comm) -> float:
    return max(comm.allgather(float(value)))


def dot(left: Block, right: Block, comm: MPI.Comm) -> np.ndarray:
    """left^H right."""
    if left.size == 0 or right.size == 0:
        return total(np.zeros((left.shape[1], right.shape[1]), complex), comm)
    return total(zgemm(1, left, right, trans_a=2), comm)


def column_dots(left: Block, right: Block, comm: MPI.Comm) -> np.ndarray:
    """The diagonal of left^H right."""
    local = [np.vdot(a, b) for a, b in zip(left.T, right.T, strict=True)]
    return total(np.array(local, complex), comm)


def column_norms(block: Block, comm: MPI.Comm) -> np.ndarray:
    return np.sqrt(column_dots(block, block, comm).real)


def combine(block: Block, coefficients: np.ndarray) -> Block:
    """block @ coefficients."""
    if block.size == 0 or coefficients.size == 0:
        return zero_block(block.shape[0], coefficients.shape[1])
    return zgemm(1, block, coefficients)


def subtract_combination(target: Block, block: Block, coefficients: np.ndarray) -> Block:
    """target - block @ coefficients, overwriting target where its layout allows."""
    if block.size == 0 or target.size == 0:
        return target
    return zgemm(-1, block, coefficients, beta=1, c=target, overwrite_c=True)


def random_block(owned: range, columns: int, seed: tuple[int, ...]) -> Block:
    """Entries uniform in a square of unit variance, the same however the rows are shared."""
    block = empty_block(len(owned), columns)
    for column in range(columns):
        bits = np.random.PCG64([*seed, column])
        bits.advance(2 * owned.start)
        np.random.Generator(bits).random(out=block[:, column].view(float))
    block -= 0.5 + 0.5j
    block *= np.sqrt(6)
    return block


def reference_phases(block: Block, comm: MPI.Comm) -> np.ndarray:
    """Factors that turn each column's largest entry real and positive.

    Of entries within 0.1% of the largest the first counts, so that rounding does not pick
    between the twin peaks of a symmetric mode.
    """
    size = np.abs(block)
    peaks = np.max(comm.allgather(size.max(axis=0, initial=0)), axis=0)
    mine = [block[size[:, j] >= 0.999 * peak, j][:1] for j, peak in enumerate(peaks)]
    by_column = zip(*comm.allgather(mine), strict=True)
    return np.exp(-1j * np.angle([np.concatenate(found)[0] for found in by_column]))
