"""A sparse matrix kept as named one-dimensional arrays, in an HDF5 group or a .npz file."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.formats.layout import SLAB
from resolvent_hpc.formats.readers.entries import (
    check_pointers,
    compressed_rows,
    coordinates,
    doubles,
    integers,
    is_numeric,
    joined,
    mirrored,
    stated_shape,
)
from resolvent_hpc.formats.readers.request import AGAIN, BASE, SIZE, Request

# Names are compared in lower case and without underscores. SciPy's serve both CSR and CSC.
COLUMNS = "col cols column columns colind colinds colidx colindex colindices columnindices colval"
ROWS = "row rows rowind rowinds rowidx rowindex rowindices rowval"
LAYOUTS = (
    ("compressed", "indptr", "indices"),
    ("csr", "rowptr rowptrs rowpointers rowoffsets ia", f"{COLUMNS} indices ja"),
    ("csc", "colptr colptrs colpointers coloffsets jc", f"{ROWS} indices ir"),
    ("coo", f"{ROWS} i", f"{COLUMNS} j"),
)
VALUES = "data values value vals val nzval a aa v"
REAL, IMAGINARY = (
    " ".join(f"{stem}{part} {part}{stem}" for stem in ("", *VALUES.split()) for part in parts)
    for parts in (("real", "re"), ("imag", "im", "imaginary"))
)
FORMATS = "format h5sparseformat encodingtype sparseformat"
SHAPES = "shape h5sparseshape size dims"
DIMENSIONS = (("nrows", "ncols"), ("numrows", "numcols"), ("m", "n"))
BASES = "base indexbase"


def words(request: Request) -> tuple[str, dict[str, str]]:
    return request.words(layout="csr|csc|coo", base=BASE, size=SIZE)


def text_of(value: Any) -> str:
    value = np.asarray(value).ravel()[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).lower()


def _find(names: Iterable[str], spellings: str) -> str | None:
    plain = {re.sub("[-_ ]", "", name.lower()): name for name in names}
    return next((plain[word] for word in spellings.split() if word in plain), None)


def layout_of(names: Iterable[str]) -> tuple[str, str, str] | None:
    """The layout that these names suggest, and the two that hold its structure."""
    names = list(names)
    if _find(names, f"{VALUES} {REAL}"):
        for layout, *spellings in LAYOUTS:
            first, second = (_find(names, choices) for choices in spellings)
            if first and second:
                return layout, first, second
    return None


def length(array: Any) -> int:
    return math.prod(array.shape)


def part(array: Any, start: int, stop: int) -> np.ndarray:
    """Of a vector, which MATLAB and Fortran may have stored as a row or a column."""
    values = np.empty(stop - start, array.dtype)
    for first in range(start, stop, SLAB):
        piece = slice(first, min(first + SLAB, stop))
        where = tuple(piece if size == length(array) else 0 for size in array.shape)
        values[first - start : piece.stop - start] = np.ravel(array[where])
    return values


class Matrix:
    """Opening reads only the sizes. `arrays` are indexed like HDF5 datasets."""

    def __init__(
        self,
        request: Request,
        arrays: Mapping[str, Any],
        attributes: Mapping[str, Any],
        given: Mapping[str, str],
        label: str = "",
    ) -> None:
        self._request, self._arrays, self._attributes = request, arrays, attributes
        found = layout_of(arrays)
        assert found is not None
        self._first, self._second = arrays[found[1]], arrays[found[2]]
        keys = (_find(arrays, f"{VALUES} {REAL}"), _find(arrays, IMAGINARY))
        self._values = [arrays[key] for key in keys if key]
        self.parts = [self._first, self._second, *self._values]
        if any(not is_numeric(a.dtype) or length(a) not in (*a.shape, 1) for a in self.parts):
            raise request.fault(
                "its indices and values are not all vectors of numbers. Store complex values as "
                "a complex type, or as the two arrays data_real and data_imag."
            )
        self._entries = length(self._second)
        counted = self.parts if found[0] == "coo" else self.parts[1:]
        if any(length(array) != self._entries for array in counted):
            raise request.fault(f"its indices and values differ in number. {AGAIN}")
        self._stated = stated_shape(request, self._own_shape(), given.get("size"))
        self.layout = self._layout(found[0], given.get("layout"), label)
        own_base = self._fact(BASES)
        self._base = None if own_base is None else int(np.ravel(own_base)[0])
        if "base" in given:
            if self._base not in (None, int(given["base"][0])):
                raise request.fault(f"it says that it counts from {self._base}. Drop the suffix.")
            self._base = int(given["base"][0])
        if self.layout != "coo":
            self._open_compressed()

    @property
    def form(self) -> str:
        return self.layout.upper() + (f", {self._base}-based" if self._base else "")

    @property
    def sliceable(self) -> bool:
        return self.layout == "csr" and self._symmetry() is None

    def rows(self, start: int, stop: int) -> sp.csr_matrix:
        """Of the matrix if it is CSR, of its transpose if it is CSC."""
        request, base = self._request, self._base or 0
        pointers = integers(request, part(self._first, start, stop + 1), "pointers") - base
        check_pointers(request, pointers, self._entries)
        first, last = int(pointers[0]), int(pointers[-1])
        request.check_memory(16 * (last - first))
        indices = integers(request, part(self._second, first, last), "indices") - base
        width = self.shape[1 if self.layout == "csr" else 0]
        return compressed_rows(request, pointers - first, indices, self._read(first, last), width)

    def whole(self) -> sp.csr_matrix:
        request = self._request
        request.check_memory(24 * self._entries)
        if self.layout == "coo":
            rows, columns = (
                integers(request, part(array, 0, self._entries), "indices")
                for array in (self._first, self._second)
            )
            entries = rows, columns, self._read(0, self._entries)
            matrix, self._base = coordinates(request, entries, self._stated, self._base)
        else:
            matrix = self.rows(0, length(self._first) - 1)
            matrix = matrix if self.layout == "csr" else matrix.T.tocsr()
        symmetry = self._symmetry()
        return matrix if symmetry is None else mirrored(request, matrix, symmetry)

    def _read(self, first: int, last: int) -> np.ndarray:
        values = [doubles(part(array, first, last)) for array in self._values]
        return values[0] if len(values) == 1 else joined(*values)

    def _fact(self, spellings: str) -> Any:
        """An attribute, or a small array beside the others."""
        if key := _find(self._attributes, spellings):
            return self._attributes[key]
        key = _find(self._arrays, spellings)
        return self._arrays[key][()] if key and length(self._arrays[key]) <= 2 else None

    def _symmetry(self) -> str | None:
        said = self._fact("symmetry")
        symmetry = None if said is None else text_of(said)
        return symmetry if symmetry in ("symmetric", "skew-symmetric", "hermitian") else None

    def _own_shape(self) -> list[int] | None:
        choices = [[self._fact(name)] for name in SHAPES.split()]
        for facts in choices + [[self._fact(name) for name in pair] for pair in DIMENSIONS]:
            if all(fact is not None for fact in facts) and np.size(facts) == 2:
                return integers(self._request, np.ravel(facts), "dimensions").tolist()
        return None

    def _layout(self, by_names: str, given: str | None, label: str) -> str:
        request, said = self._request, self._fact(FORMATS)
        marks = re.findall("csr|csc|coo", "" if said is None else text_of(said))
        claims = {by_names, given, *marks} - {"compressed", None}
        if len(claims) > 1 or (by_names == "compressed" and "coo" in claims):
            raise request.fault(
                "the names of its arrays, its format mark and the suffix do not agree on CSR, CSC "
                "or COO. Correct the one that is wrong."
            )
        if not claims and self._stated and self._stated[0] != self._stated[1]:
            claims = {"csr" if length(self._first) - 1 == self._stated[0] else "csc"}
        claims = claims or set(re.findall("(?<![a-z])cs[rc](?![a-z])", label.lower()))
        if len(claims) != 1:
            raise request.fault(
                "it does not say whether it is CSR or CSC, and one is the transpose of the other. "
                f"Write {request.spelled('csr')} or {request.spelled('csc')}, or store "
                'format = "csr" with it.'
            )
        return str(claims.pop())

    def _open_compressed(self) -> None:
        request, count = self._request, length(self._first) - 1
        major, minor = (0, 1) if self.layout == "csr" else (1, 0)
        shape = [count, count]  # square, unless someone knows better
        shape[minor] = request.shape[minor] or count
        rows, columns = self._stated or shape
        self.shape = request.checked_shape(rows, columns, self._entries)
        if self.shape[major] != count:
            raise request.fault(
                f"it is {self.shape[0]} x {self.shape[1]} in {self.layout.upper()}, but has "
                f"{count + 1} pointers. {AGAIN}"
            )
        ends = [part(self._first, place, place + 1)[0] for place in (0, count)]
        first, last = integers(request, ends, "pointers").tolist()
        if first not in (0, 1) or self._base not in (None, first) or last - first != self._entries:
            raise request.fault(
                f"its pointers run from {first} to {last}, but it has {self._entries} entries"
                f"{'' if self._base is None else f' counted from {self._base}'}. {AGAIN}"
            )
        self._base = first
