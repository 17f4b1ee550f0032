"""The tables of gains and eigenvalues."""

from collections.abc import Callable, Iterator

import numpy as np

from resolvent_hpc.formats.hermite import Curve
from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.shards import shard_of
from resolvent_hpc.view.columns import Columns, aligned, numbered, status_words
from resolvent_hpc.view.extension_tables import screen_tables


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
    columns |= numbered("gain", results.gain)
    if everything:
        columns |= numbered("residual", results.residual) | {"status": status}
        for name in group["gradient"]:
            columns |= numbered(f"dgain_d{name}", results.gradient(name))
        for name in group.get("rank_one", ()):
            columns[f"rank_one_{name}"] = group["rank_one"][name][()]
    columns |= _strouhal(results, results.omega)
    if "mixing" in group:
        columns |= numbered("mixing", group["mixing"][:, : None if everything else 1])
    if "given" in group:
        columns |= numbered("given_gain", group["given/gain"][()])
    if not everything:
        if Status.APPROXIMATE in status:  # the modes differ widely in accuracy
            columns |= numbered("residual", results.residual)
        else:
            columns["residual"] = results.residual.max(axis=1)
        columns["status"] = status_words(status)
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
    columns = _place(*table[:, :3].T) | numbered("gain", table[:, 3:])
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
    for title, columns in screen_tables(results):
        yield f"{title}\n{aligned(columns, digits=6)}"
