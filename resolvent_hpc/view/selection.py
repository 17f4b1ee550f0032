"""Which points, modes and eigenmodes of a results file are meant."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product

import h5py
import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import DONE
from resolvent_hpc.formats.results import Results

PARAMETERS = ("beta", "discount", "omega")


@dataclass(frozen=True)
class Choice:
    """What the user asked for, counted as on the command line."""

    omega: Sequence[float] = ()
    beta: Sequence[float] = ()
    discount: Sequence[float] = ()
    point: Sequence[int] = ()
    mode: Sequence[int] = ()
    eigenmode: Sequence[int] = ()
    harmonic: Sequence[int] = ()
    time: Sequence[float] = ()
    all: bool = False

    @classmethod
    def from_arguments(cls, arguments: Namespace) -> "Choice":
        given = {field.name: getattr(arguments, field.name) for field in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value})

    @property
    def names_resolvent(self) -> bool:
        return bool(self.omega or self.discount or self.point or self.mode)


@dataclass(frozen=True)
class Selection:
    """Indices into the file's datasets, all from 0. Any list may be empty."""

    points: list[int]
    modes: list[int]
    eigenmodes: list[int]
    layers: list[int]  # harmonics or times of each mode; none means that none was named
    growth: list[tuple[int, int]]  # points of /growth, and modes


def select(results: Results, choice: Choice) -> Selection:
    """Naming only resolvent modes leaves out the eigenmodes, and the other way round."""
    for name in (*PARAMETERS, "time"):
        if not np.isfinite(getattr(choice, name)).all():
            raise InputError(f"--{name}: give finite numbers.")
    points, eigenmodes = [], []
    growth = _growth(results, choice)
    if growth and (choice.time or "resolvent" not in results.file):
        eigenmodes = _eigenmodes(results, choice) if choice.eigenmode or not choice.time else []
        return Selection([], [], eigenmodes, _layers(results, choice), growth)
    if choice.names_resolvent or not choice.eigenmode:
        points = _points(results, choice)
    if choice.eigenmode or not choice.names_resolvent:
        eigenmodes = _eigenmodes(results, choice)
    modes = _modes(results.file["resolvent"], results, choice) if points else []
    growth *= not (choice.names_resolvent or choice.eigenmode)
    return Selection(points, modes, eigenmodes, _layers(results, choice), growth)


def _layers(results: Results, choice: Choice) -> list[int]:
    file, layers = results.file, results.layers
    if choice.time and "wavelet" not in file and "growth" not in file:
        raise InputError(f"--time: {results.path} has no wavelets or growth. Leave the flag out.")
    for number in choice.harmonic:
        if "harmonic" not in file or number not in layers:
            known = f"-{layers[-1]} to {layers[-1]}" if "harmonic" in file else "of no mode"
            raise InputError(f"--harmonic {number}: {results.path} has the harmonics {known}.")
    wanted = choice.time if "wavelet" in file else choice.harmonic
    if choice.all and not wanted:
        return list(range(len(layers)))
    return list(dict.fromkeys(int(np.argmin(abs(layers - value))) for value in wanted))


def _growth(results: Results, choice: Choice) -> list[tuple[int, int]]:
    if not np.isfinite(results.growth).any():
        return []
    group, energy = results.file["growth"], results.growth[:, 0]
    groups = _nearest([np.flatnonzero(np.isfinite(energy))], group["beta"][()], choice.beta)
    slots = _best(_nearest(groups, results.growth_time, choice.time), energy, choice.all)
    is_meant = choice.time or "resolvent" not in results.file
    modes = _modes(group, results, choice) if is_meant else [0]
    return list(product(dict.fromkeys(slots), modes))


def _points(results: Results, choice: Choice) -> list[int]:
    done = np.flatnonzero(np.isin(results.status, DONE))
    if not len(done):
        if choice.names_resolvent:
            raise InputError(
                f"{results.path} has no computed point. Run or resume a case with `resolvent:`."
            )
        return []
    slots = [_checked_slot(results, slot) for slot in choice.point]
    if not slots or any(getattr(choice, name) for name in PARAMETERS):
        groups = [done]
        for name in PARAMETERS:
            groups = _nearest(groups, getattr(results, name), getattr(choice, name))
        slots += _best(groups, results.gain[:, 0], choice.all)
    return list(dict.fromkeys(slots))


def _checked_slot(results: Results, slot: int) -> int:
    status = results.status
    if not 0 <= slot < len(status):
        raise InputError(
            f"--point {slot}: {results.path} has the points 0 to {len(status) - 1}. Choose one."
        )
    if status[slot] not in DONE:
        raise InputError(
            f"--point {slot}: it has failed or is not computed yet. Choose another, or resume."
        )
    return slot


def _nearest(
    groups: list[np.ndarray], values: np.ndarray, wanted: Sequence[float]
) -> list[np.ndarray]:
    """Splits each group of indices into those nearest each wanted value."""
    if not wanted:
        return groups
    return [
        group[values[group] == values[group[np.argmin(abs(values[group] - target))]]]
        for group in groups
        for target in wanted
    ]


def _best(groups: list[np.ndarray], score: np.ndarray, everything: bool) -> list[int]:
    if everything:
        return np.concatenate(groups).tolist()
    return [int(group[np.argmax(score[group])]) for group in groups]


def _modes(group: h5py.Group, results: Results, choice: Choice) -> list[int]:
    names = "response", "final", "residual"
    stored = next(group[name].shape[1] for name in names if name in group)
    for mode in choice.mode:
        if not 1 <= mode <= stored:
            raise InputError(
                f"--mode {mode}: {results.path} stores {stored} at each point. Count from 1, or "
                f"run the case again with more {group.name[1:]}.modes and `output.modes: all`."
            )
    if choice.mode:
        return [mode - 1 for mode in dict.fromkeys(choice.mode)]
    return list(range(stored if choice.all else 1))


def _eigenmodes(results: Results, choice: Choice) -> list[int]:
    values = results.eigenvalues
    for number in choice.eigenmode:
        if not len(values):
            raise InputError(f"{results.path} has no eigenvalues. Run a case with `eigen:` first.")
        if not 1 <= number <= len(values):
            raise InputError(
                f"--eigenmode {number}: {results.path} has the eigenmodes 1 to {len(values)}. "
                "Choose one."
            )
    if choice.eigenmode or not len(values):
        return [number - 1 for number in dict.fromkeys(choice.eigenmode)]
    groups = _nearest([np.arange(len(values))], results.eigen_beta, choice.beta)
    # In single precision a conjugate pair ties, so the one that `show` lists first is taken.
    return list(dict.fromkeys(_best(groups, values.real.astype(np.float32), choice.all)))
