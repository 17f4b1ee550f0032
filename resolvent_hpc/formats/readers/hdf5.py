"""HDF5: sparse matrices as groups, dense arrays as datasets, and MATLAB v7.3."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import h5py
import numpy as np
import scipy.sparse as sp

from resolvent_hpc.formats.layout import SLAB, open_file
from resolvent_hpc.formats.readers import matlab_hdf5, members
from resolvent_hpc.formats.readers.entries import dense_shape, doubles, is_numeric, joined
from resolvent_hpc.formats.readers.request import Request, describe
from resolvent_hpc.formats.source import Loaded, Sliced, Source

SIGNATURE = b"\x89HDF\r\n\x1a\n"
ROOT = "/"
MAX_OBJECTS = 10**4


def recognises(head: bytes) -> bool:
    offsets = (0, 512, 1024, 2048, 4096, 8192)
    return head.startswith(b"MATLAB 7.3") or any(head.startswith(SIGNATURE, at) for at in offsets)


def read(request: Request) -> Source:
    with _opened(request) as file:
        name, words = members.words(request)
        if request.name and _lookup(file, request.name) is not None:
            name, words = request.name, {}
        item = _lookup(file, name or ROOT)
        if not name or item is None or not _is_array(item):
            within = file if item is None else item
            about = {key: _describe(found) for key, found in _arrays(request, within)}
            item = file[request.choose("" if item is not None else name, about)]
        if isinstance(item, h5py.Dataset):
            request.refuse_name(":".join(words.values()), "a dense array")
            return _dense(request, item)
        if matlab_hdf5.is_sparse(item):
            request.refuse_name(":".join(words.values()), "a MATLAB matrix")
            for dataset in _datasets(item).values():
                _check_written(request, dataset)
            return Loaded(matlab_hdf5.sparse(request, item), "MATLAB v7.3 sparse")
        return _sparse(request, item, words)


@contextmanager
def _opened(request: Request) -> Iterator[h5py.File]:
    packed = request.content is not None
    with h5py.File(request.open(), "r") if packed else open_file(request.path) as file:
        yield file


def _lookup(file: h5py.File, name: str) -> h5py.HLObject | None:
    """A field of a MATLAB struct may be written with a dot."""
    return next((file[key] for key in (name, name.replace(".", "/")) if key in file), None)


def _datasets(group: h5py.Group) -> dict[str, h5py.Dataset]:
    found = {name: group.get(name) for name in group}
    return {
        name: item
        for name, item in found.items()
        if isinstance(item, h5py.Dataset) and item.shape is not None
    }


def _is_array(item: h5py.HLObject) -> bool:
    if isinstance(item, h5py.Group):
        return matlab_hdf5.is_sparse(item) or members.layout_of(_datasets(item)) is not None
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return False
    return is_numeric(item.dtype) and matlab_hdf5.may_be_numbers(item)


def _arrays(request: Request, top: h5py.HLObject) -> Iterator[tuple[str, h5py.HLObject]]:
    waiting, seen = [top], set()
    while waiting:
        item = waiting.pop()
        if item is None or item.id in seen:  # a broken link, or a loop of links
            continue
        seen.add(item.id)
        if len(seen) > MAX_OBJECTS:
            raise request.fault(f"it holds over {MAX_OBJECTS} objects. Name the array's full path.")
        if is_array := _is_array(item):
            yield item.name.lstrip("/") or ROOT, item
        if isinstance(item, h5py.Group):
            # MATLAB keeps the contents of cells and objects under #refs# and #subsystem#.
            inner = [item.get(name) for name in sorted(item, reverse=True) if name[0] != "#"]
            waiting += [found for found in inner if not is_array or isinstance(found, h5py.Group)]


def _describe(item: h5py.HLObject) -> str:
    if isinstance(item, h5py.Group):
        return "sparse"
    return describe(item.shape[::-1] if matlab_hdf5.is_matlab(item) else item.shape, "dense")


def _check_written(request: Request, dataset: h5py.Dataset) -> None:
    """HDF5 gives zeros for what was never written, so a killed writer leaves a readable file."""
    if dataset.chunks is None:
        complete = dataset.id.get_storage_size() >= dataset.size * dataset.id.get_type().get_size()
    else:
        grid = (
            -(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)
        )
        complete = dataset.id.get_num_chunks() >= math.prod(grid)
    if not complete:
        raise request.fault(
            f"{dataset.name} claims {dataset.size} entries, but the file does not hold them all: "
            "it is virtual or was not written to its end. Write every entry, zeros included."
        )


def _dense(request: Request, dataset: h5py.Dataset) -> Source:
    if "MATLAB_empty" in dataset.attrs:
        request.checked_shape(0, 0, 0)
    path, stored, transposed = dataset.name, dataset.shape, matlab_hdf5.is_matlab(dataset)
    # PETSc's viewer gives a complex Vec a last dimension of 2.
    paired = stored[-1:] == (2,) and bool(np.any(dataset.attrs.get("complex", 0) == 1))
    sizes = stored[: len(stored) - paired]
    axes = list(range(len(sizes)))[:: -1 if transposed else 1]
    shape = dense_shape(request, tuple(sizes[axis] for axis in axes))
    row_axis = next((axis for axis in axes if sizes[axis] == shape[0]), None)
    _check_written(request, dataset)

    def rows(start: int, stop: int) -> np.ndarray:
        request.check_memory(8 * (stop - start) * shape[1])
        pieces, step = [], max(1, SLAB // shape[1])
        with _opened(request) as file:
            for first in range(start, stop, step):
                wanted = slice(first, min(first + step, stop))
                where = tuple(wanted if axis == row_axis else slice(None) for axis in sorted(axes))
                values = doubles(np.asarray(file[path][where]))
                values = joined(values[..., 0], values[..., 1]) if paired else values
                pieces.append((values.T if transposed else values).reshape(-1, shape[1]))
        return np.concatenate(pieces or [np.zeros((0, shape[1]), kind)])

    kind = complex if paired or dataset.dtype.kind in "cV" else float
    return Sliced(shape, rows, "MATLAB v7.3 dense" if transposed else "HDF5 dense")


def _sparse(request: Request, group: h5py.Group, words: dict[str, str]) -> Source:
    path = group.name

    def matrix_in(group: h5py.Group) -> members.Matrix:
        label = path.rpartition("/")[2]
        return members.Matrix(request, _datasets(group), group.attrs, words, label)

    matrix = matrix_in(group)
    for dataset in matrix.parts:
        _check_written(request, dataset)
    if not matrix.sliceable:
        return Loaded(matrix.whole(), f"HDF5 {matrix.form}")

    def rows(start: int, stop: int) -> sp.csr_matrix:
        with _opened(request) as file:
            return matrix_in(file[path]).rows(start, stop)

    return Sliced(matrix.shape, rows, f"HDF5 {matrix.form}")
