"""The layout of a results file, and its creation."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from resolvent_hpc import __version__

FORMAT_VERSION = 1
CONVENTION = (
    "M dq/dt = L q + B f, y = C q, L(beta) = L0 - i beta L1 + beta^2 L2. Perturbations go as "
    "exp(-i omega t - i beta z), eigenmodes as exp(lambda t), so lambda resonates at omega = "
    "-Im(lambda). H = C [(discount - i omega) M - L(beta)]^-1 B and H f = gain y. The gain is an "
    "amplitude ratio; its square is the energy ratio."
)
SLAB = 2**22  # entries a transfer (64 MiB): MPI-IO fails at 2 GB


class Status(IntEnum):
    NOT_COMPUTED = 0
    CONVERGED = 1
    FAILED = 2
    APPROXIMATE = 3


DONE = (Status.CONVERGED, Status.APPROXIMATE)


def slabs(length: int) -> Iterator[slice]:
    for first in range(0, length, SLAB):
        yield slice(first, min(first + SLAB, length))


@dataclass
class Layout:
    """The datasets under /resolvent or /growth, each with one slot for every point."""

    numbers: dict[str, tuple[int, ...]]  # real, and NaN until computed
    vectors: dict[str, tuple[int, int, type]] = field(default_factory=dict)  # count, length, type

    @property
    def bytes_per_point(self) -> int:
        numbers = 5 + sum(int(np.prod(shape)) for shape in self.numbers.values())
        vectors = self.vectors.values()
        return 8 * numbers + sum(
            count * size * np.dtype(kind).itemsize for count, size, kind in vectors
        )


def open_file(path: Path, mode: str = "r") -> h5py.File:
    """Without HDF5's own lock, which would keep readers out during a run and fails on Lustre."""
    if mode == "r":
        return h5py.File(path, mode, locking=False)
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, False)
    access.set_libver_bounds(h5py.h5f.LIBVER_EARLIEST, h5py.h5f.LIBVER_LATEST)
    access.set_sieve_buf_size(0)  # a buffered write that fails later raises no error
    if mode == "w":
        return h5py.File(h5py.h5f.create(os.fsencode(path), h5py.h5f.ACC_TRUNC, fapl=access))
    return h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDWR, access))


@contextmanager
def new_file(path: Path, shared: bool = False) -> Iterator[h5py.File]:
    """The file gets its name only when it is whole. Several runs may write a `shared` one."""
    draft = path.with_name(f"{path.name}{f'.{uuid.uuid4().hex[:8]}' * shared}.new")
    try:
        with open_file(draft, "w") as file:
            yield file
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_header(file: h5py.File, attributes: dict[str, Any]) -> None:
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["creator"] = f"resolvent-hpc {__version__}"
    file.attrs["convention"] = CONVENTION
    file.attrs.update(attributes)


def create_slots(group: h5py.Group, layout: Layout, coordinates: dict[str, np.ndarray]) -> None:
    """Allocate everything now. Filling a slot then changes no metadata, so a kill spoils none."""
    points = len(coordinates["beta"])
    for name, values in coordinates.items():
        group[name] = np.asarray(values, float)
    group["status"] = np.zeros(points, np.int32)
    group["checksum"] = np.zeros(points, np.uint64)
    for name, shape in layout.numbers.items():
        group[name] = np.full((points, *shape), np.nan)
    for name, (count, size, kind) in layout.vectors.items():
        allocate(group, name, (points, count, size), kind)


def allocate(group: h5py.Group, name: str, shape: tuple[int, ...], kind: Any) -> h5py.Dataset:
    """A contiguous dataset that takes its place in the file without being written."""
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    folder, _, name = name.rpartition("/")
    group = group.require_group(folder) if folder else group
    kind, extent = h5py.h5t.py_create(np.dtype(kind)), h5py.h5s.create_simple(shape)
    return h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, extent, settings))
