"""The tables of the sparse, harmonic and wavelet resolvents, and of transient growth."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from resolvent_hpc.formats.layout import DONE
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.columns import Columns, numbered, status_words


class Table(NamedTuple):
    title: str
    dataset: str  # by which a file is known to have it
    columns: Callable[[Results, Sequence[int]], Columns]  # for some points of the sweep
    only_at_the_peak: bool = True  # on a screen


def _rows(results: Results, slots: Sequence[int], *sizes: int) -> tuple[Columns, list[np.ndarray]]:
    """A row for each point and each combination of further indices."""
    place, *indices = np.indices((len(slots), *sizes)).reshape(1 + len(sizes), -1)
    slot = np.array(slots, int)[place]
    columns = {name: getattr(results, name)[slot] for name in ("omega", "beta", "discount")}
    return columns, [slot, *indices]


def _actuators(results: Results, slots: Sequence[int]) -> Columns:
    columns, (slot, mode) = _rows(results, slots, *results.gain.shape[1:])
    group, grid = results.file["resolvent/sparse"], results.grid
    stored = {name: group[name][()][slot, mode] for name in group if name != "full_gain"}
    columns |= {"mode": mode + 1, "unknown": stored["unknown"].astype(int)}
    if "point" in stored:
        if grid.points is not None:
            columns |= dict(zip(grid.axes, grid.points[stored["point"].astype(int)].T, strict=True))
        columns["variable"] = np.array(grid.variables("forcing"))[stored["variable"].astype(int)]
    columns |= {"gain": results.gain[slot, mode], "kept": stored["kept"]}
    if "direction" in stored:
        columns |= {f"along_{x}": n for x, n in zip("xyz", stored["direction"].T, strict=True)}
        columns["gain_along"] = stored["direction_gain"]
    return columns


def _energies(basis: str, **labels: str) -> Callable[[Results, Sequence[int]], Columns]:
    def columns_of(results: Results, slots: Sequence[int]) -> Columns:
        group = results.file[f"resolvent/energy_by_{basis}"]
        columns, (slot, layer) = _rows(results, slots, len(results.layers))
        columns |= {name: results.file[path][()][layer] for name, path in labels.items()}
        if basis == "harmonic":
            columns["frequency"] = frequencies(results, columns["omega"], columns["harmonic"])
        for side in ("forcing", "response"):
            columns |= numbered(side, group[side][()][slot, :, layer])
        return columns

    return columns_of


def frequencies(results: Results, omega: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    return omega + harmonics * results.file["harmonic/frequency"][()]


def _amplification(results: Results, slots: Sequence[int]) -> Columns:
    numbers = results.layers
    columns, (slot, source, target) = _rows(results, slots, len(numbers), len(numbers))
    for name, layer in (("input", source), ("output", target)):
        columns[name] = numbers[layer]
        columns[f"{name}_frequency"] = frequencies(results, columns["omega"], numbers[layer])
    return columns | {"gain": results.file["resolvent/amplification"][()][slot, target, source]}


def _growth(results: Results, _: Sequence[int]) -> Columns:
    group = results.file["growth"]
    columns = {name: group[name][()] for name in ("time", "beta")}
    columns |= numbered("energy", results.growth)
    columns |= {name: group[name][()].max(axis=1) for name in ("residual", "step_error")}
    columns["steps"] = steps = group["steps"][()]
    # A step damps by at most (omega dt)^4 / 38, so all steps damp this frequency at most e-fold.
    columns["resolved_omega"] = (38 / steps) ** 0.25 * steps / columns["time"]
    return columns | {"status": status_words(group["status"][()])}


TABLES = {
    "actuators": Table("Actuators", "resolvent/sparse", _actuators, False),
    "harmonics": Table(
        "Energy of each mode by harmonic",
        "resolvent/energy_by_harmonic",
        _energies("harmonic", harmonic="harmonic/number"),
    ),
    "amplification": Table("Amplification", "resolvent/amplification", _amplification),
    "times": Table(
        "Energy of each mode by time",
        "resolvent/energy_by_time",
        _energies("time", time="wavelet/time"),
    ),
    "wavelets": Table(
        "Energy of each mode by wavelet",
        "resolvent/energy_by_wavelet",
        _energies("wavelet", level="wavelet/level", centre="wavelet/centre"),
    ),
    "growth": Table("Transient growth", "growth", _growth, False),
}
ON_REQUEST = ("amplification", "wavelets")


def computed_slots(results: Results) -> list[int]:
    return np.flatnonzero(np.isin(results.status, DONE)).tolist()


def screen_tables(results: Results) -> Iterator[tuple[str, Columns]]:
    """Those that `show` prints unasked, with their titles."""
    done = computed_slots(results)
    for name, table in TABLES.items():
        if table.dataset not in results.file or name in ON_REQUEST:
            continue
        if not table.only_at_the_peak:
            yield table.title, table.columns(results, done)
        elif done:
            peak = int(np.nanargmax(results.gain[:, 0]))
            yield f"{table.title}, at the largest gain", table.columns(results, [peak])
