"""NumPy's .npz: a matrix from `scipy.sparse.save_npz`, or named arrays from `numpy.savez`."""

import zipfile
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.formats.readers import members, npy
from resolvent_hpc.formats.readers.entries import (
    compressed_rows,
    dense,
    doubles,
    integers,
    is_numeric,
)
from resolvent_hpc.formats.readers.request import AGAIN, Request, describe
from resolvent_hpc.formats.source import Loaded, Source


class Member:
    """An array in the archive, unpacked when it is first indexed."""

    def __init__(self, request: Request, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
        self._request, self._archive, self._entry = request, archive, entry
        with archive.open(entry) as file:
            self._header = npy.read_header(request, file, entry.file_size)
        self.shape, self.dtype = self._header.shape, self._header.dtype

    @cached_property
    def _values(self) -> np.ndarray:
        if self.dtype.hasobject:
            npy.check_numeric(self._request, self.dtype)
        self._request.check_memory(self._entry.file_size)
        return self._header.view(self._archive.read(self._entry))

    def __getitem__(self, where: Any) -> Any:
        return self._values[where]


def recognises(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read(request: Request) -> Source:
    with request.open() as file, zipfile.ZipFile(file) as archive:
        arrays = {
            entry.filename.removesuffix(".npy"): Member(request, archive, entry)
            for entry in archive.infolist()
            if entry.filename.endswith(".npy")
        }
        if not arrays:
            raise request.fault(
                "it is a zip archive or a spreadsheet without NumPy arrays. Unpack it, or save "
                "the sheet as CSV."
            )
        name, words = (request.name, {}) if request.name in arrays else members.words(request)
        if not name and {"format", "shape", "data"} <= set(arrays):
            layout = members.text_of(arrays["format"][()])
            if layout in ("bsr", "dia"):
                request.refuse_name(request.name, f"a {layout.upper()} matrix")
                return Loaded(_rare(request, arrays, layout), f"SciPy {layout.upper()}")
            words.setdefault("base", "0-based")
        if not name and members.layout_of(arrays):
            matrix = members.Matrix(request, arrays, {}, words)
            return Loaded(matrix.whole(), f"NumPy {matrix.form}")
        about = {
            key: describe(member.shape, "array")
            for key, member in arrays.items()
            if is_numeric(member.dtype) or member.dtype.hasobject
        }
        member = arrays[request.choose(name, about)]
        request.refuse_name(":".join(words.values()), "a dense array")
        return Loaded(dense(request, member[...]), "NumPy array")


def _rare(request: Request, arrays: dict[str, Member], layout: str) -> sp.csr_matrix:
    values = doubles(arrays["data"][...])
    rows, columns = integers(request, arrays["shape"][...], "dimensions").tolist()
    shape = request.checked_shape(rows, columns, values.size)
    if layout == "dia":
        offsets = integers(request, arrays["offsets"][...], "offsets")
        if np.abs(offsets).max(initial=0) > max(shape):
            raise request.fault(f"it has a diagonal outside the matrix. {AGAIN}")
        return sp.dia_matrix((values, offsets), shape).tocsr()
    pointers, indices = (integers(request, arrays[key][...], key) for key in ("indptr", "indices"))
    compressed_rows(request, pointers, indices, np.ones(len(values)), columns // values.shape[2])
    return sp.bsr_matrix((values, indices, pointers), shape).tocsr()
