"""Modes as files for ParaView. Only one vector is in memory at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.stored_grid import StoredGrid
from resolvent_hpc.system.gas import role_of
from resolvent_hpc.view.connectivity import connect
from resolvent_hpc.view.extension_tables import frequencies
from resolvent_hpc.view.selection import Selection
from resolvent_hpc.view.vtu import Arrays, Mesh, write_pvd, write_vtu

VECTOR_ROLES = {"velocity": ("u", "v", "w"), "momentum": ("rhou", "rhov", "rhow")}
PARTS = {"real": np.real, "imag": np.imag, "abs": np.abs}
STEADY = 1e-9  # of the largest eigenvalue: a smaller frequency is rounding error


@dataclass(frozen=True)
class View:
    """What goes into one file: the row `index` of some datasets of one group."""

    name: str
    numbers: dict[str, float]
    group: str
    index: tuple[int, ...]
    vectors: list[str]  # complex, with all variables
    fields: list[str]  # real, with one value a point
    layer: int = 0  # the harmonic or the time, of vectors that have several


def views(results: Results, selection: Selection) -> list[View]:
    """Those that have something to show."""
    found = [view for slot in selection.points for view in _at(results, slot, selection.modes)]
    found += [_eigenmode(results, index) for index in selection.eigenmodes]
    found += [_growth(results, *index) for index in selection.growth]
    if len(results.layers):
        layers = selection.layers or range(len(results.layers))
        found = [_in_layer(results, view, layer) for view in found for layer in layers]
    return [view for view in found if view.vectors or view.fields]


def write_series(views: list[View], folder: Path) -> list[Path]:
    """A collection for each mode of a wavelet resolvent, whose times ParaView then plays."""
    series: dict[Path, dict[str, float]] = {}
    for view in views:
        if view.group == "resolvent" and "time" in view.numbers:
            path = folder / f"{view.name.rpartition('_')[0]}.pvd"
            series.setdefault(path, {})[f"{view.name}.vtu"] = view.numbers["time"]
    for path, snapshots in series.items():
        write_pvd(path, snapshots)
    return list(series)


def off_grid(results: Results) -> list[str]:
    """The stored sides that B or C has taken off the grid."""
    sides = [side for side in ("forcing", "response") if f"resolvent/{side}" in results.file]
    return [side for side in sides if not results.grid.variables(side)]


def mesh_for(results: Results, view: View) -> Mesh:
    """The stored mesh, else cells between the points, else a line along the points' numbers."""
    grid = results.grid
    if "nodes" in grid.group and "cells" in grid.group:
        nodes, cells = grid.group["nodes"][()], grid.group["cells"]
        kinds = np.atleast_1d(cells.attrs["cell_types"]).astype(str)
        return Mesh(_in_space(nodes, "xyz"), [(kind, cells[kind][()]) for kind in kinds], True)
    points, axes = grid.points, "".join(grid.axes)
    if points is None:
        kind = (view.vectors + view.fields)[0]
        width = len(grid.variables(kind)) if view.vectors else 1
        count = results.file[view.group][kind].shape[-1] // width // (len(results.layers) or 1)
        points, axes = np.arange(count, dtype=float)[:, None], "x"
    return Mesh(_in_space(points, axes), [connect(points)], False)


def write_view(results: Results, view: View, mesh: Mesh, folder: Path) -> Path:
    def arrays() -> Arrays:
        for name, values in _quantities(results, view):
            for part, function in PARTS.items():
                yield f"{name}_{part}", function(values)
        for name in view.fields:
            yield name.replace("/", "_"), results.file[view.group][name][view.index]

    path = folder / f"{view.name}.vtu"
    write_vtu(path, mesh, view.numbers, arrays())
    return path


def write_phases(results: Results, view: View, mesh: Mesh, folder: Path, count: int) -> Path:
    """Re(q exp(-i omega t)) at `count` times of one period, without growth or discount."""
    omega, snapshots = view.numbers["omega"], {}
    (folder / view.name).mkdir(exist_ok=True)
    for step in range(count):
        time = 2 * np.pi / abs(omega) * step / count
        turn, file = np.exp(-1j * omega * time), f"{view.name}/phase{_padded(step, count)}.vtu"
        arrays = ((name, (values * turn).real) for name, values in _quantities(results, view))
        write_vtu(folder / file, mesh, view.numbers, arrays)
        snapshots[file] = time
    path = folder / f"{view.name}.pvd"
    write_pvd(path, snapshots)
    return path


def _at(results: Results, slot: int, modes: list[int]) -> Iterator[View]:
    group = results.file["resolvent"]
    point = f"point{_padded(slot, len(group['omega']))}"
    place = {name: group[name][slot] for name in ("omega", "beta", "discount")}
    fields = ["wavemaker", *(f"reynolds_stress/{n}" for n in group.get("reynolds_stress", ()))]
    vectors = [kind for kind in ("forcing", "response", "state") if results.grid.variables(kind)]
    for mode in modes:
        index, numbers = (slot, mode), place | {"gain": group["gain"][slot, mode]}
        stored = [
            [name for name in names if name in group and mode < group[name].shape[1]]
            for names in (vectors, fields)
        ]
        yield View(f"mode{mode + 1}_{point}", numbers, "resolvent", index, stored[0], stored[1])
    if "given" in group and "response" in vectors:
        for column, gain in enumerate(group["given/gain"][slot]):
            name, numbers = f"given{column + 1}_{point}", place | {"gain": gain}
            yield View(name, numbers, "resolvent/given", (slot, column), ["response"], [])


def _eigenmode(results: Results, index: int) -> View:
    group, values = results.file["eigen"], results.eigenvalues
    omega = -values[index].imag if abs(values[index].imag) > STEADY * abs(values).max() else 0.0
    numbers = {"omega": omega, "beta": group["beta"][index], "growth_rate": values[index].real}
    vectors = [kind for kind in ("direct", "adjoint") if kind in group]
    fields = ["wavemaker"] if "wavemaker" in group else []
    name = f"eigenmode{_padded(index + 1, len(values) + 1)}"
    return View(name, numbers, "eigen", (index,), vectors, fields)


def _growth(results: Results, slot: int, mode: int) -> View:
    group = results.file["growth"]
    numbers = {name: group[name][slot] for name in ("time", "beta")}
    vectors = [k for k in ("initial", "final") if k in group and results.grid.variables(k)]
    name = f"growth{mode + 1}_point{_padded(slot, len(group['time']))}"
    numbers["energy"] = results.growth[slot, mode]
    return View(name, numbers, "growth", (slot, mode), vectors, [])


def _in_layer(results: Results, view: View, layer: int) -> View:
    value = results.layers[layer]
    if "harmonic" in results.file:
        omega = frequencies(results, view.numbers["omega"], value)
        suffix, numbers = f"harmonic{value}", {"harmonic": value, "omega": omega}
    else:
        suffix, numbers = f"time{_padded(layer, len(results.layers))}", {"time": value}
    return replace(view, name=f"{view.name}_{suffix}", numbers=view.numbers | numbers, layer=layer)


def _quantities(results: Results, view: View) -> Arrays:
    for kind in view.vectors:
        dataset = results.file[view.group][kind]
        size = dataset.shape[-1] // (len(results.layers) or 1)
        part = slice(view.layer * size, (view.layer + 1) * size)
        yield from _variables(results.grid, kind, dataset[(*view.index, part)])


def _variables(grid: StoredGrid, kind: str, vector: np.ndarray) -> Arrays:
    """Each variable, then the velocity or momentum as three components."""
    variables = grid.split(vector, kind)
    yield from ((f"{kind}_{name}", values) for name, values in variables.items())
    roles = {role_of(name): values for name, values in variables.items()}
    for name, components in VECTOR_ROLES.items():
        if len(present := [role for role in components if role in roles]) > 1:
            zero = np.zeros(len(roles[present[0]]))
            yield f"{kind}_{name}", np.column_stack([roles.get(role, zero) for role in components])


def _in_space(points: np.ndarray, axes: str) -> np.ndarray:
    nodes = np.zeros((len(points), 3))
    nodes[:, ["xyz".index(axis) for axis in axes[: points.shape[1]]]] = points
    return nodes


def _padded(number: int, count: int) -> str:
    """As wide as the largest number below `count`, so that names sort."""
    return str(number).zfill(len(str(count - 1)))
