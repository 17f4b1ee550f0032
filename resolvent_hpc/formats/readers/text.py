"""Text: the formats that announce themselves, and else a table or triplets."""

import re

from resolvent_hpc.formats.encoding import decode
from resolvent_hpc.formats.readers import freefem, matrix_market, table
from resolvent_hpc.formats.readers.lines import Line, all_lines, filled_lines, plain, to_number
from resolvent_hpc.formats.readers.request import AGAIN, Request
from resolvent_hpc.formats.source import Source

MAX_TITLES = 50  # lines that are neither numbers nor marked as comments
# A spreadsheet's #N/A or #DIV/0! would pass for a comment, and its row would vanish.
ERROR_CELL = re.compile(r'#(?<![^\s,;"]#)(N/A|NV|[A-Z][A-Z/0]+[!?]|#+(?=[,;]))(?=[,;"\t\n]|$)')
KNOWN = "PETSc binary, Matrix Market, MATLAB v5 to v7.3, NumPy, HDF5, text triplets or CSV"


def read(request: Request) -> Source:
    with request.open() as file:
        if file.read(2) in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
            raise request.fault(
                "it is a Python pickle, which is never loaded. Save the matrix with "
                "scipy.sparse.save_npz or numpy.save."
            )
        file.seek(0)
        if re.search("[\x00-\x08]", decode(file.read(4096))[:1000]):
            raise request.fault(
                f"its format is not recognised, or its start is damaged. Give {KNOWN}."
            )
        request.check_memory(3 * request.size)
        file.seek(0)
        text = decode(file.read()).lstrip("\ufeff")
    text = ERROR_CELL.sub("nan", text)
    first = _first_numbers(text)
    above = list(all_lines(text[: first.offset if first else 2**16]))
    for line in above:
        for announced in (matrix_market, freefem):
            if announced.MARK.match(line.text):
                return announced.read(request, text, line)
        if re.match(r"# (Created by Octave|type: (sparse|complex|matrix|bool))", line.text):
            raise request.fault("this is Octave's own text format. Save it with `save -v7`.")
    if first is None:
        raise request.fault(f"it holds no lines of numbers. Give {KNOWN}. If it is one: {AGAIN}")
    return table.read(request, text, above, first)


def _first_numbers(text: str) -> Line | None:
    """A line that may be numbers counts as such: a mistyped entry must not pass for a title."""
    for count, line in enumerate(filled_lines(text)):
        content = plain(line.content)
        cells = [cell.strip(' \t"') for cell in re.split(r"[,;|\t]", content)]
        fields = cells if len(cells) > 1 else content.replace('"', "").split() or [""]
        numeric = [to_number(field) is not None for field in fields]
        if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
            continue  # the header that pandas gives to columns without names
        if (
            re.match(r"\(?[-+]?\.?\d", fields[0])
            or numeric[0]
            or (any(numeric) if len(cells) > 1 else sum(numeric) > len(fields) / 2)
        ):
            return line
        if count > MAX_TITLES:
            break
    return None
