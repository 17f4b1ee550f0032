"""One resolvent mode or eigenmode, read from the file and named for the reader."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.pictures import style
from resolvent_hpc.view.selection import Selection

RESOLVENT_SIDES = {"forcing": "forcing", "response": "response", "state": "whole state"}
EIGEN_SIDES = {"direct": "direct mode", "adjoint": "adjoint mode"}


@dataclass(frozen=True)
class Side:
    title: str
    fields: dict[str, np.ndarray]
    on_grid: bool = True

    @cached_property
    def size(self) -> np.ndarray:
        return np.sqrt(sum(abs(field) ** 2 for field in self.fields.values()))


@dataclass(frozen=True)
class Mode:
    name: str
    title: str
    omega: float
    sides: list[Side]
    wavemaker: np.ndarray | None  # as stored


def stored_variables(results: Results) -> list[str]:
    """Of all the vectors that the file stores."""
    kinds = [kind for kind in RESOLVENT_SIDES if f"resolvent/{kind}" in results.file]
    kinds += [kind for kind in EIGEN_SIDES if f"eigen/{kind}" in results.file]
    return list(dict.fromkeys(name for kind in kinds for name in results.grid.variables(kind)))


def read_modes(results: Results, selection: Selection) -> Iterator[Mode]:
    """One at a time, as each may be large."""
    for slot in selection.points:
        for mode in selection.modes:
            gain = results.gain[slot, mode]
            title = f"Mode {mode + 1} at {style.place(results, slot)}: gain {gain:.5g}"
            title += " (approximate)" * bool(results.status[slot] == Status.APPROXIMATE)
            contents = _read(results, "resolvent", RESOLVENT_SIDES, slot, mode)
            yield Mode(f"point-{slot}-mode-{mode + 1}", title, results.omega[slot], *contents)
    for index in selection.eigenmodes:
        value, beta = results.eigenvalues[index], results.eigen_beta[index]
        omega = 0 - value.imag if abs(value.imag) > 1e-9 * abs(value) else 0
        title = f"Eigenmode {index + 1}: growth rate {value.real:.5g}, ω = {omega:.5g}"
        title += f", β = {beta:.5g}" * bool(results.eigen_beta.any())
        contents = _read(results, "eigen", EIGEN_SIDES, index)
        yield Mode(f"eigenmode-{index + 1}", title, omega, *contents)


def _read(
    results: Results, group: str, titles: dict[str, str], *index: int
) -> tuple[list[Side], np.ndarray | None]:
    def vector(kind: str) -> np.ndarray | None:
        dataset = results.file[group].get(kind)
        if dataset is None or index[-1] >= dataset.shape[len(index) - 1]:
            return None
        values = results.vector(kind, *index) if index[1:] else results.eigenmode(index[0], kind)
        if not np.isfinite(values).all():
            raise InputError(
                f"{results.path}: /{group}/{kind} is damaged. Run the case again to mend it."
            )
        return values

    sides = [
        Side(title, results.grid.split(values, kind), bool(results.grid.variables(kind)))
        for kind, title in titles.items()
        if (values := vector(kind)) is not None
    ]
    return sides, vector("wavemaker")
