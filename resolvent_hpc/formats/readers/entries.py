"""From stored numbers to checked arrays. SciPy trusts indices, and crashes on bad ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.formats.readers.request import AGAIN, Extent, Request

COMPLEX_FIELDS = (("r", "i"), ("re", "im"), ("real", "imag"))


def complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = {name.lower().rstrip("_"): name for name in dtype.names or ()}
    for real, imaginary in COMPLEX_FIELDS:
        if set(names) == {real, imaginary}:
            return names[real], names[imaginary]
    return None


def is_numeric(dtype: np.dtype) -> bool:
    return dtype.kind in "biufc" or complex_fields(dtype) is not None


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    values = np.empty(real.shape, complex)
    values.real, values.imag = real, imaginary
    return values


def doubles(values: np.ndarray) -> np.ndarray:
    """Native, writable float64 or complex128."""
    with np.errstate(all="ignore"):  # the caller reports entries that are not finite
        if fields := complex_fields(values.dtype):
            return joined(values[fields[0]], values[fields[1]])
        return np.require(values, complex if values.dtype.kind == "c" else float, "WE")


def integers(request: Request, values: Any, what: str) -> np.ndarray:
    values = np.asarray(values)
    if values.dtype.kind not in "iuf" or (values.dtype.kind == "f" and not whole(values).all()):
        raise request.fault(f"its {what} are not whole numbers. Check the code that wrote it.")
    return values.astype(np.int64)


def whole(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return (values == np.floor(values.real)) & (np.abs(values) <= 2**53)


def dense_shape(request: Request, shape: tuple[int, ...]) -> tuple[int, int]:
    """A vector becomes a column; beyond two dimensions, those of length 1 are dropped."""
    kept = shape if len(shape) <= 2 else tuple(length for length in shape if length != 1)
    if len(kept) > 2:
        raise request.fault(
            f"the array has {len(shape)} dimensions ({' x '.join(map(str, shape))}). Reshape it "
            "to a vector or a matrix, in the order of the unknowns."
        )
    rows, columns = (*kept, 1, 1)[:2]
    return request.checked_shape(rows, columns, rows * columns)


def dense(request: Request, values: np.ndarray) -> np.ndarray:
    return doubles(values).reshape(dense_shape(request, values.shape))


def check_pointers(request: Request, pointers: np.ndarray, entries: int) -> None:
    if pointers[0] < 0 or pointers[-1] > entries or (pointers[1:] < pointers[:-1]).any():
        raise request.fault(f"its pointers do not rise from 0 to the {entries} entries. {AGAIN}")


def compressed_rows(
    request: Request, pointers: np.ndarray, indices: np.ndarray, values: np.ndarray, columns: int
) -> sp.csr_matrix:
    """`pointers` start from 0, and `indices` count from 0."""
    check_pointers(request, pointers, len(indices))
    if pointers[0] != 0 or not pointers[-1] == len(indices) == len(values):
        raise request.fault(f"its pointers, indices and values differ in number. {AGAIN}")
    for index in indices[(indices < 0) | (indices >= columns)][:1]:
        raise request.fault(
            f"it has the index {index}, outside 0 to {columns - 1}. The file is damaged, or its "
            "shape is wrong: export it again."
        )
    matrix = sp.csr_matrix((doubles(values), indices, pointers), (len(pointers) - 1, columns))
    matrix.sum_duplicates()
    return matrix


def stated_shape(request: Request, own: Any, word: str | None) -> tuple[int, int] | None:
    """The shape that the file gives, or the user with a word like `200x200`."""
    own = None if own is None else (int(own[0]), int(own[1]))
    if word is None:
        return own
    rows, columns = map(int, word.split("x"))
    if own not in (None, (rows, columns)):
        raise request.fault(f"the file says that it is {own[0]} x {own[1]}. Leave out ':{word}'.")
    return rows, columns


def index_base(request: Request, rows: np.ndarray, columns: np.ndarray, shape: Extent) -> int:
    """0 or 1, where the indices show which: by a 0, or by reaching the last row or column."""
    lowest = min(rows.min(), columns.min()) if len(rows) else 0
    if lowest <= 0:
        return 0
    if any(size and part.max() >= size for part, size in zip((rows, columns), shape, strict=True)):
        return 1
    if shape == (None, None) and rows.min() == columns.min() == 1:
        return 1
    raise request.fault(
        "its indices may count from 0 or from 1, since none is 0 and none is known to be the last "
        f"row or column. Say which: {request.spelled('1-based')} or {request.spelled('0-based')}."
    )


def coordinates(
    request: Request,
    entries: tuple[np.ndarray, np.ndarray, np.ndarray],
    stated: tuple[int, int] | None,
    base: int | None,
    line_of: Callable[[int], int | None] = lambda entry: None,
) -> tuple[sp.csr_matrix, int]:
    """The matrix of these rows, columns and values, with duplicates summed, and its index base."""
    rows, columns, values = entries
    known: Extent = stated or request.shape
    if base is None:
        base = index_base(request, rows, columns, known)
    rows, columns = rows - base, columns - base
    reach = [int(part.max(initial=0)) + 1 for part in (rows, columns)]
    height, width = known[0] or reach[0], known[1] or reach[1]
    if stated is not None:
        height, width = stated
    elif request.expect == "vector" and reach[1] > 1:
        height = width = max(height, width)
    shape = request.checked_shape(height, width, len(values))
    outside = (rows < 0) | (rows >= height) | (columns < 0) | (columns >= width)
    for entry in np.flatnonzero(outside)[:1]:
        remedy = "Export it from the same discretization as the operator."
        if stated is not None or min(rows[entry], columns[entry]) < 0:
            remedy = "Correct the entry or the size."
        if base == 1 and min(rows[entry], columns[entry]) == -1:
            remedy = f"If it counts from 0, write {request.spelled('0-based')}."
        raise request.fault(
            f"the entry in row {rows[entry] + base}, column {columns[entry] + base} lies outside "
            f"a {height} x {width} matrix counted from {base}. {remedy}",
            line_of(entry),
        )
    return sp.coo_matrix((doubles(values), (rows, columns)), shape).tocsr(), base


def mirrored(request: Request, half: sp.csr_matrix, symmetry: str) -> sp.csr_matrix:
    """The whole of a symmetric, skew-symmetric or hermitian matrix stored as one triangle."""
    if half.shape[0] != half.shape[1]:
        raise request.fault(f"it is marked {symmetry} but is not square. Correct the header.")
    other = (sp.tril(half, -1) + sp.triu(half, 1)).T.tocsr()
    if (half != 0).multiply(other != 0).nnz:
        raise request.fault(
            f"it is marked {symmetry} but has entries on both sides of the diagonal, which would "
            "count twice. Mark it as general, or keep one triangle."
        )
    if symmetry == "hermitian":
        other = other.conj()
    return (half - other if symmetry == "skew-symmetric" else half + other).tocsr()
