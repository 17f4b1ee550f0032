"""Matrix Market with its banner. SciPy's reader is too slow before 1.12, and knows no 1.0D+00."""

import re

import numpy as np

from resolvent_hpc.formats.readers.entries import mirrored
from resolvent_hpc.formats.readers.lines import Block, Dialect, Line, filled_lines, whole_numbers
from resolvent_hpc.formats.readers.request import AGAIN, BASE, Request
from resolvent_hpc.formats.readers.triplets import check_count, matrix_of, values_of
from resolvent_hpc.formats.source import Loaded, Source

MARK = re.compile(r"\s*%+\s*matrix\s*market\s*(matrix|vector|$)", re.IGNORECASE)
BANNER = re.compile(
    r"%+ ?matrix ?market (matrix|vector) (coordinate|array) "
    r"(real|double|integer|unsigned-integer|complex|pattern) "
    r"(general|symmetric|skew-symmetric|hermitian)"
)
VALUE_COLUMNS = {"pattern": 0, "complex": 2}


def read(request: Request, text: str, banner: Line) -> Source:
    name, words = request.words(base=BASE)
    request.refuse_name(name, "a Matrix Market file, which holds one matrix")
    parsed = BANNER.fullmatch(" ".join(banner.text.lower().split()))
    if parsed is None or parsed.group(2, 3) == ("array", "pattern"):
        raise request.fault(
            "the banner is incomplete or unknown. It should read like '%%MatrixMarket matrix "
            "coordinate real general'.",
            banner.number,
        )
    kind, layout, field, symmetry = parsed.groups()
    lines, dialect = filled_lines(text), Dialect()
    size_line, first = next(lines, None), next(lines, None)
    if size_line is None:
        raise request.fault(f"it ends before its size line. {AGAIN}")
    sizes = whole_numbers(size_line, dialect) or []
    if kind == "vector":
        sizes.insert(1, 1)
    if len(sizes) != 2 + (layout == "coordinate"):
        needed = "rows, columns and entries" if layout == "coordinate" else "rows and columns"
        raise request.fault(
            f"'{size_line.content[:60]}' is not a size line. Give the numbers of {needed} here.",
            size_line.number,
        )
    block = Block(request, text, first, dialect)
    indices = 0 if layout == "array" else 1 if kind == "vector" else 2
    width = indices + VALUE_COLUMNS.get(field, 1)
    table = block.numbers() if first else np.zeros((0, width))
    if first and (block.width != width or np.iscomplexobj(table)):
        raise request.fault(
            f"the banner says '{layout} {field}', which needs {width} real numbers on each line. "
            "Correct the banner; if this is the last line, the file may be truncated.",
            first.number,
        )
    shape = request.checked_shape(sizes[0], sizes[1], len(table))
    form = f"Matrix Market {layout} {field} {symmetry}"
    if layout == "array":
        return Loaded(array_of(request, values_of(table), shape, symmetry, size_line), form)
    check_count(request, sizes[2], len(table), size_line.number)
    base = int(words.get("base", "1")[0])
    if kind == "vector":
        table = np.insert(table, 1, base, axis=1)
    matrix = matrix_of(request, block, table, shape, base)[0]
    return Loaded(matrix if symmetry == "general" else mirrored(request, matrix, symmetry), form)


def array_of(
    request: Request, values: np.ndarray, shape: tuple[int, int], symmetry: str, size_line: Line
) -> np.ndarray:
    """The values run down the columns, from the diagonal if the matrix has a symmetry."""
    if symmetry == "general":
        check_count(request, shape[0] * shape[1], len(values), size_line.number)
        return values.reshape(shape, order="F")
    if shape[0] != shape[1]:
        raise request.fault(f"it is marked {symmetry} but is not square. Correct the header.")
    skew = int(symmetry == "skew-symmetric")
    side = shape[0] - skew
    check_count(request, side * (side + 1) // 2, len(values), size_line.number)
    columns, rows = np.triu_indices(shape[0], skew)
    matrix = np.zeros(shape, values.dtype)
    matrix[columns, rows] = (
        -values if skew else values.conj() if symmetry == "hermitian" else values
    )
    matrix[rows, columns] = values
    return matrix
