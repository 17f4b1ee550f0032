"""A sparse matrix as FreeFEM prints it, whose size line would pass for a triplet."""

import re

import numpy as np

from resolvent_hpc.formats.readers.entries import mirrored
from resolvent_hpc.formats.readers.lines import Block, Dialect, Line, filled_lines, whole_numbers
from resolvent_hpc.formats.readers.request import AGAIN, Request
from resolvent_hpc.formats.readers.triplets import check_count, matrix_of
from resolvent_hpc.formats.source import Loaded, Source

MARK = re.compile(r"\s*#\s*(Sparse Matrix \(Morse\)|HashMatrix Matrix \(COO\))")


def read(request: Request, text: str, banner: Line) -> Source:
    request.refuse_name(request.name, "a FreeFEM file, which holds one matrix")
    lines, is_morse = filled_lines(text), "Morse" in banner.text
    size_line, first = next(lines, None), next(lines, None)
    sizes = (size_line and whole_numbers(size_line, Dialect())) or []
    if size_line is None or (len(sizes) != 4 if is_morse else len(sizes) < 6):
        raise request.fault(f"FreeFEM's size line is missing or incomplete. {AGAIN}")
    if is_morse:
        (rows, columns, half, count), base = sizes, 1
    else:
        rows, columns, count, half, base = sizes[:5]
    block = Block(request, text, first, Dialect())
    if base > 1 or (first and block.width != 3):
        raise request.fault(f"these are not FreeFEM's triplets. {AGAIN}", size_line.number)
    table = block.numbers() if first else np.zeros((0, 3))
    check_count(request, count, len(table), size_line.number)
    matrix = matrix_of(request, block, table, (rows, columns), base)[0]
    if half and np.iscomplexobj(table) and table.imag.any():
        raise request.fault(
            "it holds half of a complex matrix, which may be symmetric or hermitian. Assemble it "
            "with sym=0 and export it again.",
            size_line.number,
        )
    return Loaded(mirrored(request, matrix, "symmetric") if half else matrix, "FreeFEM sparse")
