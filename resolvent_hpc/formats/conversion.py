"""Write any source in a form that is read by slices, a block of rows at a time."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.sparse as sp

from resolvent_hpc import __version__
from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import SLAB, slabs
from resolvent_hpc.formats.readers.petsc import DENSE, MAT, UNCOUNTED, VEC
from resolvent_hpc.formats.source import Source

BLOCK_ROWS = 2**15


def write_hdf5(source: Source, label: str, path: Path) -> str:
    """CSR at the root of the file, or one dataset for a dense array. Returns the form written."""
    entries, is_sparse, dtype = _survey(source, label)
    with _draft(path) as stream, h5py.File(stream, "w") as file:
        file.attrs["creator"] = f"resolvent-hpc {__version__}"
        if not is_sparse:
            values = file.create_dataset("values", source.shape, dtype)
            for start, block in _blocks(source):
                values[start : start + len(block)] = block
                stream.check()
            return "HDF5 dense"
        file.attrs.update(format="csr", shape=source.shape)
        pointers = file.create_dataset("indptr", (source.shape[0] + 1,), np.int64)
        indices = file.create_dataset("indices", (entries,), np.int32)
        values = file.create_dataset("data", (entries,), dtype)
        done = 0
        for start, block in _blocks(source):
            pointers[start : start + len(block.indptr)] = block.indptr.astype(np.int64) + done
            for slab in slabs(block.nnz):
                place = slice(done + slab.start, done + slab.stop)
                indices[place], values[place] = block.indices[slab], block.data[slab]
            done += block.nnz
            stream.check()
    return "HDF5 CSR"


def write_petsc(source: Source, label: str, path: Path) -> str:
    """Always complex double: the PETSc that resolvents need loads no other kind."""
    entries, is_sparse, _ = _survey(source, label)
    rows, columns = source.shape
    index = np.dtype(">i8" if is_sparse and entries >= UNCOUNTED else ">i4")
    header = [MAT, rows, columns, entries if is_sparse else DENSE]
    if not is_sparse and columns == 1:
        header = [VEC, rows]
    with _draft(path) as file:
        file.write(np.array(header, index).tobytes())
        body, width, done = file.tell(), index.itemsize, 0
        for start, block in _blocks(source):
            file.check()
            if not is_sparse:
                file.write(block.astype(">c16").tobytes())
                continue
            for offset, numbers in (
                (start * width, np.diff(block.indptr).astype(index)),
                ((rows + done) * width, block.indices.astype(index)),
                ((rows + entries) * width + 16 * done, block.data.astype(">c16")),
            ):
                file.seek(body + offset)
                file.write(numbers.tobytes())
            done += block.nnz
    return f"PETSc binary complex-int{8 * width}-float64"


def _blocks(source: Source) -> Iterator[tuple[int, Any]]:
    rows, columns = source.shape
    step = BLOCK_ROWS if sp.issparse(source.rows(0, 0)) else max(1, SLAB // columns)
    for start in range(0, rows, step):
        yield start, source.rows(start, min(start + step, rows))


def _survey(source: Source, label: str) -> tuple[int, bool, np.dtype]:
    """Count and check the entries before anything is written."""
    entries = 0
    for start, block in _blocks(source):
        values = block.data if sp.issparse(block) else block
        if not np.isfinite(values).all():
            found = sp.coo_matrix(block)
            bad = np.flatnonzero(~np.isfinite(found.data))[0]
            raise InputError(
                f"{label} has {found.data[bad]} in row {start + found.row[bad]}, column "
                f"{found.col[bad]} (counting from 0). Entries must be finite, not NaN or "
                "infinite; check the code that wrote it."
            )
        entries += values.size
    return entries, sp.issparse(block), values.dtype


class _Stream(io.FileIO):
    """Keeps a failure until it is asked for: HDF5 crashes at exit once a write has failed."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        left = memoryview(content).cast("B")
        size = len(left)
        try:
            while left and self.failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure


@contextmanager
def _draft(path: Path) -> Iterator[_Stream]:
    """The file appears under its name only when it is whole."""
    draft = path.with_name(f".convert-{os.urandom(6).hex()}.new")
    try:
        with _Stream(draft, "x+") as file:
            yield file
            file.check()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
