"""Lines of row, column and value: what Matrix Market, FreeFEM and bare triplets share."""

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.formats.readers.entries import coordinates, joined, whole
from resolvent_hpc.formats.readers.lines import Block
from resolvent_hpc.formats.readers.request import AGAIN, Request


def check_count(request: Request, announced: int, found: int, line: int, also: str = "") -> None:
    if announced != found:
        remedy = AGAIN if found < announced else "Correct the count, or remove the extra lines."
        raise request.fault(
            f"the size line announces {announced} entries, but {found} follow. {remedy}{also}", line
        )


def values_of(columns: np.ndarray) -> np.ndarray:
    """No column is a pattern of ones, and two are the real and imaginary part."""
    if columns.shape[1] == 0:
        return np.ones(len(columns))
    if columns.shape[1] == 2 and np.iscomplexobj(columns):
        raise ValueError("a complex number stands for a real or an imaginary part")
    return columns[:, 0] if columns.shape[1] == 1 else joined(columns[:, 0], columns[:, 1])


def matrix_of(
    request: Request,
    block: Block,
    table: np.ndarray,
    stated: tuple[int, int] | None,
    base: int | None,
) -> tuple[sp.csr_matrix, int]:
    """`table` is the numbers of `block`, with the row and the column first."""
    for row, column in np.argwhere(~whole(table[:, :2]))[:1]:
        raise request.fault(
            f"{table[row, column]:g} is not a row or column index. Correct it, or write "
            f"{request.spelled('table')} if this is a dense table.",
            block.line_of(row),
        )
    rows, columns = (table[:, place].real.astype(np.int64) for place in (0, 1))
    entries = rows, columns, values_of(table[:, 2:])
    return coordinates(request, entries, stated, base, block.line_of)
