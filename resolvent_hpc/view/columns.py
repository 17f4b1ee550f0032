"""Named columns, as aligned text and as CSV."""

import csv
import sys

import numpy as np

from resolvent_hpc.formats.layout import Status

Columns = dict[str, np.ndarray]
STATUS_WORDS = {status: status.name.lower().replace("_", " ") for status in Status}


def numbered(name: str, table: np.ndarray) -> Columns:
    return {f"{name}_{mode + 1}": column for mode, column in enumerate(table.T)}


def status_words(status: np.ndarray) -> np.ndarray:
    return np.array([STATUS_WORDS.get(code, "damaged") for code in status])


def cells(columns: Columns, digits: int = 10) -> list[list[str]]:
    """The heading, then the rows."""

    def cell(name: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        is_error = "residual" in name or name == "step_error"
        return "-" if np.isnan(value) else format(value, ".1e" if is_error else f".{digits}g")

    texts = [[name, *(cell(name, value) for value in column)] for name, column in columns.items()]
    return [list(row) for row in zip(*texts, strict=True)]


def aligned(columns: Columns, digits: int = 10) -> str:
    rows = cells(columns, digits)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def write_csv(columns: Columns) -> None:
    def inert(value: object) -> object:
        """A spreadsheet must not take a variable's name for a formula."""
        is_formula = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
        return f"'{value}" if is_formula else value

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(inert, c.tolist()) for c in columns.values()), strict=True))
