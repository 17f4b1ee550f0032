"""Open a matrix, vector or table, whatever wrote it."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.readers import compression, hdf5, matlab, npy, npz, petsc, text
from resolvent_hpc.formats.readers.request import Expect, Extent, Request
from resolvent_hpc.formats.source import Loaded, Sliced, Source

HEAD = 8200  # bytes: HDF5's signature may follow a user block

# MATLAB v7.3 is HDF5 behind a MATLAB header, so HDF5 is tried first.
BINARY_READERS = (
    ("PETSc binary", petsc.recognises, petsc.read),
    ("NumPy", npy.recognises, npy.read),
    ("NumPy .npz", npz.recognises, npz.read),
    ("HDF5", hdf5.recognises, hdf5.read),
    ("MATLAB", matlab.recognises, matlab.read),
)


def open_array(reference: str, expect: Expect = "matrix", shape: Extent | None = None) -> Source:
    """`reference` is `file` or `file:name`. Entries come as float64 or complex128.

    `expect` settles what text means: a "matrix" may be triplets, a "vector" of weights may also be
    a square matrix, and a "table" is never triplets. `shape` is what the caller needs, with None
    for a free dimension; it serves where a file states none, and the caller still compares.
    """
    path, name = split_reference(reference)
    request = Request(path, name, expect, shape or (None, None))
    with request.reading("input"):
        request = compression.unpacked(request)
        with request.open() as file:
            head = file.read(HEAD)
    if not head:
        raise request.fault("the file is empty. Export or copy it again.")
    kind, read = _reader_for(head)
    with request.reading(kind):
        source = read(request)
        if request.content is not None and source.sliceable:
            source = Loaded(source.rows(0, source.shape[0]), source.form)
    if not isinstance(source, Sliced):
        return source

    def guarded(start: int, stop: int) -> Any:
        if not 0 <= start <= stop <= source.shape[0]:
            raise IndexError(f"rows {start} to {stop} of {source.shape[0]}")
        with request.reading(kind):
            return source.rows(start, stop)

    return replace(source, read=guarded)


def split_reference(reference: str) -> tuple[Path, str]:
    """The longest start of `reference` that names a file, and what follows its colon."""
    parts = reference.split(":")
    splits = [(":".join(parts[:end]), ":".join(parts[end:])) for end in range(len(parts), 0, -1)]
    # os.path answers False where Path raises: a name too long, a folder closed to us.
    for file, name in splits:
        if os.path.isfile(file):  # noqa: PTH113
            return Path(file), name.strip()
    if os.path.exists(reference):  # noqa: PTH110
        raise InputError(f"{reference}: this is a folder, pipe or device. Give a regular file.")
    try:
        Path(reference).stat()
    except PermissionError:
        raise InputError(f"{reference}: permission denied. Check its folders' rights.") from None
    except (OSError, ValueError):
        pass
    raise InputError(f"{reference}: no such file. Check the name and the folder.")


def _reader_for(head: bytes) -> tuple[str, Callable[[Request], Source]]:
    for kind, recognises, read in BINARY_READERS:
        if recognises(head):
            return kind, read
    return "text", text.read
