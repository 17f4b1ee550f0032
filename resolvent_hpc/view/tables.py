"""Results as text."""

import csv
import sys
from collections.abc import Callable, Iterator

import numpy as np

from resolvent_hpc.formats.hermite import Curve
from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.shards import shard_of

Columns = dict[str, np.ndarray]
STATUS_WORDS = {status: status.name.lower().replace("_", " ") for status in Status}


def cells(columns: Columns, digits: int = 10) -> list[list[str]]:
    """The heading, then the rows."""

    def cell(name: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        return (
            "-"
            if np.isnan(value)
            else format(value, ".1e" if "residual" in name else f".{digits}g")
        )

    texts = [[name, *(cell(name, value) for value in column)] for name, column in columns.items()]
    return [list(row) for row in zip(*texts, strict=True)]


def aligned(columns: Columns, digits: int = 10) -> str:
    rows = cells(columns, digits)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _numbered(name: str, table: np.ndarray) -> Columns:
    return {f"{name}_{mode + 1}": column for mode, column in enumerate(table.T)}


def _used_slots(results: Results) -> np.ndarray:
    """In the file's order, except that an adaptive sweep's are sorted."""
    shard = shard_of(results)
    slots = np.flatnonzero(~np.isnan(results.omega))[shard.number :: shard.of]
    if results.adaptive_tolerance is None:
        return slots
    return slots[
        np.lexsort([axis[slots] for axis in (results.omega, results.discount, results.beta)])
    ]


def _place(*coordinates: np.ndarray) -> Columns:
    return dict(zip(("omega", "beta", "discount"), coordinates, strict=True))


def _strouhal(results: Results, omega: np.ndarray) -> Columns:
    unit = results.file.attrs.get("omega_per_strouhal")
    return {} if unit is None else {"strouhal": omega / unit}


def gain_columns(results: Results, everything: bool) -> Columns:
    """Everything, for CSV; or what fits on a screen."""
    status, group = results.status, results.file["resolvent"]
    columns = _place(results.omega, results.beta, results.discount)
    columns |= _numbered("gain", results.gain)
    if everything:
        columns |= _numbered("residual", results.residual) | {"status": status}
        for name in group["gradient"]:
            columns |= _numbered(f"dgain_d{name}", results.gradient(name))
        for name in group.get("rank_one", ()):
            columns[f"rank_one_{name}"] = group["rank_one"][name][()]
    columns |= _strouhal(results, results.omega)
    if "mixing" in group:
        columns |= _numbered("mixing", group["mixing"][:, : None if everything else 1])
    if "given" in group:
        columns |= _numbered("given_gain", group["given/gain"][()])
    if not everything:
        if Status.APPROXIMATE in status:  # the modes differ widely in accuracy
            columns |= _numbered("residual", results.residual)
        else:
            columns["residual"] = results.residual.max(axis=1)
        columns["status"] = np.array([STATUS_WORDS.get(code, "damaged") for code in status])
    slots = _used_slots(results)
    return {name: column[slots] for name, column in columns.items()}


def _curve_columns(
    results: Results, sample: Callable[[Curve], np.ndarray], modes: int | None
) -> Columns:
    rows = []
    for line in results.lines():
        if (curve := results.curve(*line)) is not None:
            omega = sample(curve)
            rows.append(
                np.column_stack([omega, np.tile(line, (len(omega), 1)), curve(omega)[:, :modes]])
            )
    table = np.vstack(rows) if rows else np.zeros((0, 4))
    columns = _place(*table[:, :3].T) | _numbered("gain", table[:, 3:])
    return columns | _strouhal(results, table[:, 0])


def resampled_columns(results: Results, count: int) -> Columns:
    return _curve_columns(results, lambda c: np.linspace(c.omega[0], c.omega[-1], count), None)


def peak_columns(results: Results) -> Columns:
    return _curve_columns(results, lambda c: np.array([peak.omega for peak in c.peaks()]), 1)


def eigenvalue_columns(results: Results) -> Columns:
    values, omega = results.eigenvalues, 0 - results.eigenvalues.imag
    columns = {"beta": results.eigen_beta, "real": values.real, "imag": values.imag, "omega": omega}
    return columns | _strouhal(results, omega) | {"residual": results.file["eigen/residual"][()]}


def tables(results: Results) -> Iterator[str]:
    if "eigen" in results.file:
        yield "Eigenvalues\n" + aligned(eigenvalue_columns(results))
    if "resolvent" in results.file:
        yield "Gains\n" + aligned(gain_columns(results, everything=False))
    if results.adaptive_tolerance is not None and len((peaks := peak_columns(results))["omega"]):
        yield "Peaks\n" + aligned(peaks, digits=6)


def write_csv(columns: Columns) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
