"""Read the case's arrays onto the ranks, check their entries and fingerprint them."""

import hashlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.errors import InputError, blaming
from resolvent_hpc.formats.arrays import open_array
from resolvent_hpc.formats.checksum import MODULUS, keyed_sum
from resolvent_hpc.formats.patterns import expand_patterns
from resolvent_hpc.formats.readers.request import Expect, Extent
from resolvent_hpc.formats.source import Loaded, Source
from resolvent_hpc.parallel.foreign import petsc_rows
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.rows import Rows, diagonal_rows, redistribute, share

Answer = TypeVar("Answer")
CHUNK_ROWS = 2**15


class Inputs:
    """`digests` maps each key of the case to a digest of the numbers, whatever their format."""

    def __init__(
        self, world: MPI.Comm, output: Path | None = None, arrays: dict[str, Any] | None = None
    ) -> None:
        self._arrays = arrays or {}  # held in memory, by their placeholders in the case
        self.world, self.outputs = world, [output] if output else []
        self.digests: dict[str, str] = {}
        self.forms: dict[str, str] = {}  # what each file was taken for

    def once(self, key: str, read: Callable[[], Answer]) -> Answer:
        """Have rank 0 read something that every rank needs whole."""
        answer = None
        with agreed(self.world), blaming(key):
            answer = read() if self.world.rank == 0 else None
        return self.world.bcast(answer)

    def track(self, key: str, files: list[str]) -> None:
        """Take the digest of files that are not arrays, from their bytes."""

        def digest() -> str:
            result = hashlib.sha256()
            for name in files:
                self._protect(key, name)
                try:
                    with Path(name).open("rb") as file:
                        for chunk in iter(partial(file.read, 2**20), b""):
                            result.update(chunk)
                except OSError as error:
                    raise InputError(f"{name}: {error.strerror}. Check the path.") from None
            return result.hexdigest()

        self.digests[key] = self.once(key, digest)

    def series(self, key: str, references: list[str]) -> dict[str, str]:
        """A key for each file that the patterns match."""
        names = self.once(key, lambda: expand_patterns(references))
        self.digests[key] = f"{len(names)} files"
        return {f"{key}.{index}": name for index, name in enumerate(names)}

    def matrix(self, key: str, given: Any, shape: tuple[int, int] | None = None) -> Rows:
        """`given` is a file reference, or an array that rank 0 holds."""
        rows = self._read(key, given, "matrix", shape)
        if shape is not None and rows.shape != shape:
            raise InputError(
                f"{label(key, given)} is {dimensions(rows.shape)}, but must be {dimensions(shape)}"
                " to match the operator. Export them from the same discretization."
            )
        return rows

    def side_matrix(self, key: str, given: Any, size: int, is_input: bool) -> Rows:
        """B or C. A vector serves for one input or one output."""
        shape = (size, None) if is_input else (None, size)
        sideways = (1, size) if is_input else (size, 1)
        return self._read(key, given, "matrix", shape, turn=lambda found: found == sideways)

    def table(self, key: str, given: Any, real: bool = True) -> Rows:
        """Dense rows; a single row is taken for a column."""
        rows = self._read(key, given, "table", turn=lambda shape: shape[0] == 1)
        table = rows.local.toarray()
        if real and self.world.allreduce(int(np.any(table.imag))):
            raise InputError(f"{label(key, given)} has complex entries. Give real ones.")
        return Rows(table.real if real else table.astype(complex), rows.start, rows.shape)

    def field(self, key: str, given: Any, *sizes: int) -> tuple[np.ndarray, int]:
        """This rank's share of a real vector of one of these sizes; a number is repeated."""
        if isinstance(given, float | int):
            return np.full(len(share(sizes[0], self.world)), given), sizes[0]
        rows = self.table(key, given)
        if rows.shape[1] != 1 or rows.shape[0] not in sizes:
            raise InputError(
                f"{label(key, given)} is {dimensions(rows.shape)}. Give a vector of "
                f"{' or '.join(map(str, dict.fromkeys(sizes)))} values, in the grid's ordering."
            )
        return rows.local[:, 0], rows.shape[0]

    def weights(self, key: str, given: Any, size: int) -> Rows:
        """A square matrix; a vector becomes its diagonal."""
        rows = self._read(key, given, "vector", (size, size), turn=lambda shape: shape[0] == 1)
        if rows.shape[1] == 1:
            rows = diagonal_rows(rows.local.toarray()[:, 0], rows.start, rows.shape[0])
            rows.local.eliminate_zeros()
        elif rows.shape[0] != rows.shape[1]:
            raise InputError(
                f"{label(key, given)} is {dimensions(rows.shape)}. Give a vector with one weight "
                "for each unknown, or a square matrix."
            )
        return rows

    def _read(
        self,
        key: str,
        given: Any,
        expect: Expect,
        shape: Extent | None = None,
        turn: Callable[[tuple[int, int]], bool] = lambda _: False,
    ) -> Rows:
        """`turn` says whether a vector of this shape is to be transposed."""
        if isinstance(given, str):
            self._protect(key, given)

        held = self._arrays.get(given, given) if isinstance(given, str) else given

        def opener() -> Source:
            return open_array(held, expect, shape) if isinstance(held, str) else _in_memory(held)

        with blaming(key):
            if isinstance(held, PETSc.Mat | PETSc.Vec):
                rows = petsc_rows(held, self.world)
                rows = redistribute(rows, share(rows.shape[0], self.world), self.world)
                rows = Rows(_tidy(rows.local), rows.start, rows.shape)
            else:
                rows = self._distribute(key, opener, turn)
        return self.accept(key, rows, given)

    def _protect(self, key: str, reference: str) -> None:
        for output in self.outputs:
            if is_same_file(reference, output):
                raise InputError(f"{output} is an input ({key}). Write to another file.")

    def accept(self, key: str, rows: Rows, given: Any = None) -> Rows:
        """Check the entries, and take their digest."""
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

    def _distribute(
        self, key: str, opener: Callable[[], Source], turn: Callable[[tuple[int, int]], bool]
    ) -> Rows:
        world, facts = self.world, None
        source: Source = Loaded(sp.csr_matrix((0, 0)))
        with agreed(world):
            if world.rank == 0:
                source = opener()
                form = source.form
                if turn(source.shape):
                    source = Loaded(_tidy(source.rows(0, source.shape[0])).T.tocsr())
                facts = tuple(map(int, source.shape)), source.sliceable, form
        shape, sliceable, self.forms[key] = world.bcast(facts)
        if min(shape) == 0 or max(shape) > np.iinfo(PETSc.IntType).max:
            raise InputError(
                f"the array is {dimensions(shape)}: empty, or beyond this PETSc's "
                f"{PETSc.IntType(0).dtype} indices. Check the file."
            )
        mine = share(shape[0], world)
        with agreed(world):
            if sliceable:
                source = source if world.rank == 0 else opener()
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


def _in_memory(array: Any) -> Source:
    if sp.issparse(array):
        return Loaded(sp.csr_matrix(array, copy=True))  # tidying must not change the caller's
    array = np.asarray(array)
    if array.ndim not in (1, 2) or array.dtype.kind not in "biufc":
        raise InputError("expected a vector or a matrix of numbers.")
    return Loaded(array.reshape(len(array), -1))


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
