"""One resolvent mode or eigenmode, read from the file and named for the reader."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.extension_tables import frequencies
from resolvent_hpc.view.pictures import style
from resolvent_hpc.view.selection import Selection

RESOLVENT_SIDES = {"forcing": "forcing", "response": "response", "state": "whole state"}
EIGEN_SIDES = {"direct": "direct mode", "adjoint": "adjoint mode"}
GROWTH_SIDES = {"initial": "initial condition", "final": "final state"}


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
    sides: Sequence[Side] = ()
    wavemaker: np.ndarray | None = None  # as stored
    overlaps: bool = True  # whether the product of the sides means anything


def stored_variables(results: Results) -> list[str]:
    """Of all the vectors that the file stores."""
    kinds = [kind for kind in RESOLVENT_SIDES if f"resolvent/{kind}" in results.file]
    kinds += [kind for kind in EIGEN_SIDES if f"eigen/{kind}" in results.file]
    kinds += [kind for kind in GROWTH_SIDES if f"growth/{kind}" in results.file]
    return list(dict.fromkeys(name for kind in kinds for name in results.grid.variables(kind)))


def read_modes(results: Results, selection: Selection) -> Iterator[Mode]:
    """One at a time, as each may be large."""
    for slot in selection.points:
        for mode in selection.modes:
            gain = results.gain[slot, mode]
            title = f"Mode {mode + 1} at {style.place(results, slot)}: gain {gain:.5g}"
            title += " (approximate)" * bool(results.status[slot] == Status.APPROXIMATE)
            named = Mode(f"point-{slot}-mode-{mode + 1}", title, results.omega[slot])
            yield from _filled(named, results, "resolvent", selection.layers, slot, mode)
    for index in selection.eigenmodes:
        value, beta = results.eigenvalues[index], results.eigen_beta[index]
        omega = 0 - value.imag if abs(value.imag) > 1e-9 * abs(value) else 0
        title = f"Eigenmode {index + 1}: growth rate {value.real:.5g}, ω = {omega:.5g}"
        title += f", β = {beta:.5g}" * bool(results.eigen_beta.any())
        named = Mode(f"eigenmode-{index + 1}", title, omega)
        yield from _filled(named, results, "eigen", selection.layers, index)
    for slot, mode in selection.growth:
        time, beta = results.growth_time[slot], results.file["growth/beta"][slot]
        title = f"Growth {mode + 1} at t = {time:.5g}" + f", β = {beta:.5g}" * bool(beta)
        title += f": energy {results.growth[slot, mode]:.5g} times"
        named = Mode(f"growth-{slot}-mode-{mode + 1}", title, 0)
        yield from _filled(named, results, "growth", [], slot, mode)


def _vector(results: Results, group: str, kind: str, *index: int) -> np.ndarray | None:
    dataset = results.file[group].get(kind)
    if dataset is None or index[-1] >= dataset.shape[len(index) - 1]:
        return None
    values = dataset[index]
    if not np.isfinite(values).all():
        raise InputError(
            f"{results.path}: /{group}/{kind} is damaged. Run the case again to mend it."
        )
    return values


def _filled(
    mode: Mode, results: Results, group: str, layers: list[int], *index: int
) -> Iterator[Mode]:
    """Once for each of `layers`. If there are none, each side shows its own strongest."""
    titles = {"resolvent": RESOLVENT_SIDES, "eigen": EIGEN_SIDES, "growth": GROWTH_SIDES}[group]
    found = {kind: _vector(results, group, kind, *index) for kind in titles}
    vectors = {
        k: v.reshape(len(results.layers) or 1, -1) for k, v in found.items() if v is not None
    }
    basis = "harmonic" if "harmonic" in results.file else "time"
    for layer in layers or [-1]:
        sides, name, omega = [], mode.name, mode.omega
        for kind, rows in vectors.items():
            energy = results.file.get(f"{group}/energy_by_{basis}/{kind}")
            sizes = np.linalg.norm(rows, axis=1) if energy is None else energy[index]
            shown, title = layer if layers else np.argmax(sizes), titles[kind]
            if len(results.layers):
                title += f" at {basis} {results.layers[shown]:.4g}"
                is_harmonic = basis == "harmonic"
                omega = (
                    frequencies(results, mode.omega, results.layers[shown]) if is_harmonic else 0
                )
            fields = results.grid.split(rows[shown], kind)
            sides.append(Side(title, fields, bool(results.grid.variables(kind))))
        if layers:
            name += f"-{basis}={results.layers[layer]:.4g}"
        wavemaker = _vector(results, group, "wavemaker", *index)
        overlaps = group != "growth" and not len(results.layers)
        yield Mode(name, mode.title, omega, sides, wavemaker, overlaps)
