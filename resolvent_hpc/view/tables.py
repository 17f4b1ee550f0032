"""Results as text."""

import csv
import sys
from collections.abc import Iterator, Sequence

import numpy as np

from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results

STATUS_WORDS = {status: status.name.lower().replace("_", " ") for status in Status}


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}_{mode + 1}" for mode in range(count)]


def _figure(value: float, form: str = ".10g") -> str:
    return "-" if np.isnan(value) else format(value, form)


def gain_rows(results: Results) -> list[list[str]]:
    status, gain, residual = results.status, results.gain, results.residual
    places = np.column_stack([results.omega, results.beta, results.discount])
    rows = [["omega", "beta", "discount", *_numbered("gain", gain.shape[1]), "residual", "status"]]
    for point, place in enumerate(places):
        figures = [*(_figure(value, ".8g") for value in place), *map(_figure, gain[point])]
        rows.append([*figures, _figure(residual[point].max(), ".1e"), STATUS_WORDS[status[point]]])
    return rows


def eigenvalue_rows(results: Results) -> list[list[str]]:
    group = results.file["eigen"]
    rows = [["beta", "Re(lambda)", "Im(lambda)", "omega", "residual"]]
    for beta, value, residual in zip(
        *(group[n][()] for n in ("beta", "value", "residual")), strict=True
    ):
        figures = (beta, value.real, value.imag, 0 - value.imag)
        rows.append([*map(_figure, figures), f"{residual:.1e}"])
    return rows


def tables(results: Results) -> Iterator[str]:
    if "eigen" in results.file:
        yield "Eigenvalues\n" + aligned(eigenvalue_rows(results))
    if "resolvent" in results.file:
        yield "Gains\n" + aligned(gain_rows(results))


def write_csv(header: list[str], columns: Sequence[np.ndarray]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(zip(*(column.tolist() for column in columns), strict=True))


def write_gain_csv(results: Results) -> None:
    status, gain = results.status, results.gain
    header = [*_numbered("gain", gain.shape[1]), *_numbered("residual", gain.shape[1])]
    columns = [results.omega, results.beta, results.discount, *gain.T, *results.residual.T, status]
    write_csv(["omega", "beta", "discount", *header, "status"], columns)


def write_eigenvalue_csv(results: Results) -> None:
    group, values = results.file["eigen"], results.eigenvalues
    columns = [group["beta"][()], values.real, values.imag, 0 - values.imag, group["residual"][()]]
    write_csv(["beta", "real", "imag", "omega", "residual"], columns)
