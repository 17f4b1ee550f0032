"""From the case's grid and base flow, or a model's, to fields on the ranks."""

from typing import Any

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.fields import suggestion
from resolvent_hpc.config.system import BaseFlow, Window
from resolvent_hpc.errors import InputError
from resolvent_hpc.models.model import Model
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.rows import share
from resolvent_hpc.study.inputs import Inputs, label
from resolvent_hpc.system.gas import VELOCITIES, Gas, role_of
from resolvent_hpc.system.grid import Grid


def build_grid(case: Case, model: Model | None, size: int, inputs: Inputs) -> Grid:
    """Without a grid section, each unknown is a point of its own, with no place."""
    world, given = inputs.world, case.grid
    if model is not None:
        mine = share(len(model.points), world)
        points, volumes = (field[mine.start : mine.stop] for field in (model.points, model.volumes))
        return Grid(world, len(model.points), model.variables, True, points, model.axes, volumes)
    if given is None:
        return Grid(world, size, ("q",))
    return grid_from(
        "grid", given.points, given.variables, given.ordering, given.volumes, size, inputs
    )


def grid_from(
    key: str, points: Any, variables: Any, ordering: str, volumes: Any, size: int, inputs: Inputs
) -> Grid:
    table = None if points is None else inputs.table(f"{key}.points", points)
    count = table.shape[0] if table else size // len(variables)
    names = tuple(variables or (f"q{i + 1}" for i in range(size // count)))
    if count * len(names) != size or (table and table.shape[1] > 3):
        found = f"{table.shape[0]} points in {table.shape[1]} dimensions and " if table else ""
        raise InputError(
            f"{key}: {found}{len(names)} variables do not make the operator's {size} unknowns. "
            "Give a row of up to three coordinates for each point, and name every variable."
        )
    if volumes is not None:
        volumes = inputs.field(f"{key}.volumes", volumes, count)[0]
        _require_positive(f"{key}.volumes", volumes, count, inputs)
    points, axes = (table.local, tuple("xyz"[: table.shape[1]])) if table else (None, ())
    return Grid(inputs.world, count, names, ordering == "interleaved", points, axes, volumes)


def build_gas(case: Case, model: Model | None, grid: Grid, inputs: Inputs) -> Gas:
    settings = case.base_flow or BaseFlow()
    roles = tuple(map(role_of, grid.variables))
    constant = settings.mach and 1 / (settings.gamma * settings.mach**2)
    constant = constant or settings.gas_constant
    if settings.state is not None:
        state = grid.to_points(inputs.field("base_flow.state", settings.state, grid.size)[0])
        gas = Gas.from_state(roles, state, settings.gamma, constant)
    else:
        given = settings.fields().items()
        fields = {key: inputs.field(f"base_flow.{key}", at, grid.count)[0] for key, at in given}
        if model is not None:
            mine = slice(grid.owned.start, grid.owned.stop)
            fields = {name: field[mine] for name, field in model.base_flow.items()}
        one, velocity = np.ones(len(grid.owned)), None
        if set(fields) & set(VELOCITIES):
            velocity = np.column_stack([fields.get(u, 0 * one) for u in VELOCITIES])
        density, temperature = fields.get("rho", one), fields.get("T", one)
        gas = Gas(roles, density, velocity, temperature, settings.gamma, constant)
    _require_positive("base_flow: the density", gas.density, grid.count, inputs)
    _require_positive("base_flow: the temperature", gas.temperature, grid.count, inputs)
    return gas


def _require_positive(what: str, field: np.ndarray, count: int, inputs: Inputs) -> None:
    with agreed(inputs.world):
        for index in np.flatnonzero(~(field > 0))[:1]:
            raise InputError(
                f"{what} is {field[index]:g} at point {share(count, inputs.world)[index]} "
                "(from 0), but must be positive. Check the file and the ordering."
            )


def read_mask(key: str, given: str, inputs: Inputs, *sizes: int) -> tuple[np.ndarray, int]:
    values, size = inputs.field(key, given, *sizes)
    if inputs.world.allreduce(int(np.any((values != 0) & (values != 1)))):
        raise InputError(
            f"{label(key, given)} has values other than 0 and 1. Give a mask, not a list of "
            "indices; for a smooth window, give a diagonal matrix as B or C."
        )
    return values == 1, size


def points_in_box(key: str, window: Window, grid: Grid) -> np.ndarray:
    inside = np.full(len(grid.owned), window.boundary is None)
    for name in window.boundary or ():
        if name not in grid.boundaries:
            hint = suggestion(name, grid.boundaries) if grid.boundaries else "Use a mask."
            raise InputError(f"{key}.boundary: the grid has no boundary '{name}'. {hint}")
        inside |= grid.boundaries[name]
    for axis in "xyz":
        if (ends := getattr(window, axis)) is None:
            continue
        if grid.points is None or axis not in grid.axes:
            known = f"has only {', '.join(grid.axes)}" if grid.axes else "has no points"
            raise InputError(f"{key}.{axis}: the grid {known}. Give grid.points, or use a mask.")
        coordinate = grid.points[:, grid.axes.index(axis)]
        if ends[0] is not None:
            inside &= coordinate >= ends[0]
        if ends[1] is not None:
            inside &= coordinate <= ends[1]
    return inside


def require_occupied(key: str, inside: np.ndarray, grid: Grid) -> None:
    if grid.comm.allreduce(int(inside.sum())):
        return
    extent = ""
    if grid.points is not None:
        low = np.min(grid.comm.allgather(grid.points.min(axis=0, initial=np.inf)), axis=0)
        high = np.max(grid.comm.allgather(grid.points.max(axis=0, initial=-np.inf)), axis=0)
        spans = (f"{x} from {a:g} to {b:g}" for x, a, b in zip(grid.axes, low, high, strict=True))
        extent = f" The grid has {', '.join(spans)}."
    raise InputError(f"{key}: the window is empty.{extent} Widen it, or check the mask.")
