"""Read the case's arrays onto the ranks, check their entries and fingerprint them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.arrays import open_array
from resolvent_hpc.formats.checksum import MODULUS, keyed_sum
from resolvent_hpc.formats.source import Loaded, Source
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.rows import Rows, diagonal_rows, redistribute, share

CHUNK_ROWS = 2**15


class Inputs:
    """`digests` maps each key of the case to a digest of the numbers, whatever their format."""

    def __init__(self, world: MPI.Comm, output: Path | None = None) -> None:
        self.world, self._output = world, output
        self.digests: dict[str, str] = {}

    def matrix(self, key: str, given: Any, shape: tuple[int, int] | None = None) -> Rows:
        """`given` is a file reference, or an array that rank 0 holds."""
        rows = self._read(key, given, as_column=False)
        if shape is not None and rows.shape != shape:
            raise InputError(
                f"{label(key, given)} is {dimensions(rows.shape)}, but must be {dimensions(shape)}"
                " to match the operator. Export them from the same discretization."
            )
        return rows

    def weights(self, key: str, given: Any) -> Rows:
        """A square matrix; a vector becomes its diagonal."""
        rows = self._read(key, given, as_column=True)
        if rows.shape[1] == 1:
            rows = diagonal_rows(rows.local.toarray()[:, 0], rows.start, rows.shape[0])
            rows.local.eliminate_zeros()
        elif rows.shape[0] != rows.shape[1]:
            raise InputError(
                f"{label(key, given)} is {dimensions(rows.shape)}. Give a vector with one weight "
                "for each unknown, or a square matrix."
            )
        return rows

    def _read(self, key: str, given: Any, as_column: bool) -> Rows:
        if isinstance(given, str) and self._output and is_same_file(given, self._output):
            raise InputError(f"{self._output} is an input ({key}). Choose another file with -o.")
        try:
            rows = self._distribute(given, as_column)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        local = rows.local
        with agreed(self.world):
            for entry in np.flatnonzero(~np.isfinite(local.data))[:1]:
                row = rows.start + np.searchsorted(local.indptr, entry, side="right") - 1
                raise InputError(
                    f"{label(key, given)} has {local.data[entry]} in row {row}, column "
                    f"{local.indices[entry]} (counting from 0). Entries must be finite, not NaN "
                    "or infinite; check the code that wrote it."
                )
        digest = self.world.allreduce(_digest(rows)) % MODULUS
        self.digests[key] = f"{dimensions(rows.shape)} {digest:016x}"
        return rows

    def _distribute(self, given: Any, as_column: bool) -> Rows:
        world, facts = self.world, None
        source: Source = Loaded(sp.csr_matrix((0, 0)))
        with agreed(world):
            if world.rank == 0:
                source = open_array(given) if isinstance(given, str) else Loaded(given)
                if as_column and source.shape[0] == 1:
                    source = Loaded(_tidy(source.rows(0, 1)).T.tocsr())
                facts = tuple(map(int, source.shape)), source.sliceable
        shape, sliceable = world.bcast(facts)
        if min(shape) == 0 or max(shape) > np.iinfo(PETSc.IntType).max:
            raise InputError(
                f"the array is {dimensions(shape)}: empty, or beyond this PETSc's "
                f"{PETSc.IntType(0).dtype} indices. Check the file."
            )
        mine = share(shape[0], world)
        with agreed(world):
            if sliceable:
                source = source if world.rank == 0 else open_array(given)
                rows = Rows(_tidy(source.rows(mine.start, mine.stop)), mine.start, shape)
            elif world.rank == 0:
                rows = Rows(_tidy(source.rows(0, shape[0])), 0, shape)
            else:
                rows = Rows(sp.csr_matrix((0, shape[1])), 0, shape)
        return redistribute(rows, mine, world)


def is_same_file(reference: str, path: Path) -> bool:
    """Whether `file` or `file:name` refers to `path`."""
    parts = reference.split(":")
    files = (Path(":".join(parts[:end])) for end in range(1, len(parts) + 1))
    return path.exists() and any(os.path.exists(file) and file.samefile(path) for file in files)  # noqa: PTH110


def label(key: str, given: Any) -> str:
    return f"{key}: {given}" if isinstance(given, str) else key


def dimensions(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def _tidy(data: Any) -> sp.csr_matrix:
    """Double precision, sorted, summed and without stored zeros."""
    matrix = sp.csr_matrix(data, dtype=complex if np.iscomplexobj(data) else float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _digest(rows: Rows) -> int:
    result = 0
    for first in range(0, len(rows.owned), CHUNK_ROWS):
        entries = rows.local[first : first + CHUNK_ROWS].tocoo()
        row = entries.row.astype(np.int64) + rows.start + first
        places = 2 * (row * rows.shape[1] + entries.col)
        for offset, part in enumerate((entries.data.real, entries.data.imag)):
            present = part != 0
            result += keyed_sum(part[present].view(np.uint64), places[present] + offset)
    return result
