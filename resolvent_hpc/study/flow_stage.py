"""The flow section: its base flow, and the operator about it.

Rank 0 alone reads the mesh, and keeps what the results file needs of it. All else is done on parts.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from resolvent_hpc.config.flow import Flow
from resolvent_hpc.errors import InputError, blaming
from resolvent_hpc.flow import importing
from resolvent_hpc.flow.boundaries import faces_of_kind
from resolvent_hpc.flow.dynamics import Checkpoint, Monitor
from resolvent_hpc.flow.navier_stokes import NavierStokes
from resolvent_hpc.flow.setting import Setting, partition
from resolvent_hpc.flow.unsteady import dominant_frequency, time_average
from resolvent_hpc.parallel.exchange import collected, dealt
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.study.flow_files import file_names, imported_state
from resolvent_hpc.study.flow_setting import build_setting, load_mesh, with_eddy_viscosity
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.report import counted
from resolvent_hpc.study.stage import Stage, Supplied, residual_record, steady_state
from resolvent_hpc.study.variation import from_snapshots
from resolvent_hpc.system.gas import Gas
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.pencil import LinearSolver

VARIABLES = ("rho", "rhou", "rhov", "rhow", "rhoe")
PLANE, SPACE = [0, 1, 2, 4], [0, 1, 2, 3, 4]
KICK = 0.2


class FlowStage(Stage):
    def __init__(self, flow: Flow, has_span: bool, inputs: Inputs, results: Path) -> None:
        self._flow, self._has_span, given = flow, has_span, flow.base_flow
        self.is_imported = given.method == "file" or bool(given.snapshots)
        self.uses_sponge = given.method == "time-average" and not self.is_imported
        whole = self._read_setting(inputs)
        key = f"flow.base_flow.{'snapshots' if given.snapshots else 'file'}"
        if names := inputs.once(key, lambda: file_names(given)):
            inputs.track(key, names)
        self._snapshots, self._whole = names * bool(given.period), whole if given.period else None
        super().__init__(flow, "flow", inputs, results)
        self._start = self._centres = self._volumes = np.zeros((0, 5))  # whole, on rank 0
        self._touching: dict[str, np.ndarray] = {}  # the cells on each boundary
        with agreed(self.world), blaming(key):
            if whole is not None:
                whole = self._find_start(whole, names)
                self._centres, self._volumes = whole.geometry.centres, whole.geometry.volumes
                self._touching = {
                    n: whole.geometry.left[f] for n, f in whole.geometry.patches.items()
                }
                self._sponge, self._eddy_viscosity = whole.sponge, whole.eddy_viscosity
        self._is_plane = self.world.bcast(whole and _is_plane(whole, self._start))
        self._is_plane &= not self._moves_along_z()
        self._part = partition(whole, self.world)
        self._dimension = self._part.setting.geometry.dimension
        self.solid_unknowns = len(VARIABLES) * self._part.total * (self._dimension == 3)
        if has_span and self._dimension == 3:
            raise InputError(
                "beta: a three-dimensional mesh has no homogeneous direction. Remove beta."
            )

    def supply(self, inputs: Inputs) -> Supplied:
        world, fluid = self.world, self._part.setting.fluid
        chosen = self._variables(self._has_span)
        names = tuple(VARIABLES[index] for index in chosen)
        points, volumes = dealt(self._centres, world), dealt(self._volumes, world)
        axes = tuple("xyz"[: self._dimension])
        cells = np.arange(len(self._volumes))
        boundaries = {
            name: dealt(np.isin(cells, self._touching.get(name, ())), world)
            for name in self._part.setting.conditions
        }
        grid = Grid(world, self._part.total, names, True, points, axes, volumes, boundaries)
        table = dealt(self._start[:, chosen], world)
        gas = Gas.from_state(names, table, fluid.gamma, fluid.gas_constant)
        bloch = None if self._flow.bloch is None else np.array(self._flow.bloch)
        system = NavierStokes(self._part, len(chosen) - 2, world, bloch)
        states = map(self._snapshot, self._snapshots) if self._snapshots else [self._start]
        operators = [system.operator(dealt(state[:, chosen].ravel(), world)) for state in states]
        if not self._snapshots:
            return Supplied(operators[0], None, grid, gas)
        samples = [from_snapshots(term) for term in zip(*operators, strict=True)]
        return Supplied([term[0] for term in samples], None, grid, gas, samples=samples)

    def solve(self, resumed: Checkpoint, solver: LinearSolver, monitor: Monitor) -> dict[str, Any]:
        given, chosen = self._flow.base_flow, self._variables(False)
        system = NavierStokes(self._part, len(chosen) - 2, self.world)
        system.linear_solver = solver
        start = {"state": dealt(self._start[:, chosen].ravel(), self.world)} | resumed
        if self.is_imported:
            final, extra = start, dict[str, Any]()
        elif given.method == "time-average":
            final, extra = self._time_average(system, start, monitor)
        else:
            final, extra = steady_state(system, given, start, monitor), {}
        self._start[:, chosen] = collected(final["state"], self.world).reshape(-1, len(chosen))
        force = extra.pop("force") if extra else system.forces(final["state"])
        drag, lift = self._coefficients(force)
        extra |= {"force": force, "drag": drag, "lift": lift, **residual_record(system, final)}
        if self.world.rank > 0:
            return {}
        fields = dict(zip(VARIABLES, self._start.T, strict=True))
        return fields | {"points": self._centres, "eddy_viscosity": self._eddy_viscosity} | extra

    def describe(self) -> list[tuple[str, str]]:
        if self.world.rank > 0:
            return []
        shapes = ", ".join(f"{len(nodes):,} {shape}" for shape, nodes in self._mesh.cells.items())
        damped = np.count_nonzero(self._sponge)
        sponge = f"a sponge on {counted(damped, 'cell')}" if damped else "no sponge"
        known = "reused" if self.result else "to be computed, and kept in"
        return [
            ("mesh", f"{shapes} cells; {sponge}"),
            ("base flow", f"{self._flow.base_flow.method}, {known} {self.path.name}"),
        ]

    def write_mesh(self, group: h5py.Group) -> None:
        group["nodes"], group["sponge"] = self._mesh.nodes, self._sponge
        group.create_group("cells").update(self._mesh.cells)
        group["cells"].attrs["cell_types"] = np.array(list(self._mesh.cells), h5py.string_dtype())

    def _read_setting(self, inputs: Inputs) -> Setting | None:
        flow, world, whole, facts = self._flow, inputs.world, None, None
        if isinstance(flow.mesh, str):
            inputs.track("flow.mesh", [flow.mesh])
        with agreed(world):
            if world.rank == 0:
                self._mesh = load_mesh(flow)
                whole, nodes = build_setting(flow, self._mesh), self._mesh.nodes
                # A later release may build a shape differently.
                facts = len(whole.sponge), f"{len(nodes)} {abs(nodes).sum():.6g}"
        cells, inputs.digests["flow.mesh.nodes"] = world.bcast(facts)
        if flow.eddy_viscosity_file is not None:
            added = inputs.field("flow.eddy_viscosity_file", flow.eddy_viscosity_file, cells)[0]
            added = collected(added, world)
            with agreed(world):
                whole = whole and with_eddy_viscosity(whole, added)
        return whole

    def _find_start(self, whole: Setting, names: list[str]) -> Setting:
        """A stored or imported state may bring its eddy viscosity."""
        flow = self._flow
        if self.result is not None:
            self._start = np.column_stack([self.result[name] for name in VARIABLES])
            return replace(whole, eddy_viscosity=self.result["eddy_viscosity"])
        if not names:
            self._start = _first_guess(whole, self.uses_sponge)
            return whole
        table = imported_state(flow.base_flow, names, self._mesh, whole)
        self._start = table[:, :5]
        if flow.eddy_viscosity is None and flow.eddy_viscosity_file is None:
            return replace(whole, eddy_viscosity=np.maximum(table[:, 5], 0))
        return whole

    def _snapshot(self, name: str) -> np.ndarray:
        """Cells by variables, on rank 0."""
        table = self._start
        with agreed(self.world), blaming("flow.base_flow.snapshots"):
            if self._whole is not None:
                table = imported_state(self._flow.base_flow, [name], self._mesh, self._whole)
        return table

    def _moves_along_z(self) -> bool:
        """Snapshots may, even if their mean does not."""
        return self.world.bcast(any([self._snapshot(n)[:, 3].any() for n in self._snapshots]))  # noqa: C419

    def _variables(self, has_span: bool) -> list[int]:
        return PLANE if self._is_plane and not has_span else SPACE

    def _time_average(
        self, system: NavierStokes, start: Checkpoint, monitor: Monitor
    ) -> tuple[Checkpoint, dict[str, Any]]:
        given, setting, world = self._flow.base_flow, self._part.setting, self.world
        axis = "xyz".index(given.average_over) if given.average_over else self._dimension
        labels, dt = None, given.time_step or 0.05
        with agreed(world):
            if axis < self._dimension and world.rank == 0:
                labels = importing.columns_along(self._centres, axis)
                if labels is None:
                    raise InputError(
                        "flow.base_flow.average_over: the mesh is not extruded that way. Remove it."
                    )
        system.sponge_target = setting.uniform(setting.free_stream[: system.width - 2, None])
        final = time_average(system, start, dt, given.transient, given.duration, monitor)
        system.sponge_target = None
        if axis < self._dimension:
            table = collected(final["state"], world).reshape(-1, system.width)
            if labels is not None:
                table = importing.column_means(labels, table, self._volumes)[labels]
            final["state"] = dealt(table.ravel(), world)
        forces = final["forces"][-final["averaged"] :]
        drag, lift = self._coefficients(final["forces"])
        return final, {
            "force": np.average(forces, axis=0, weights=np.hanning(len(forces) + 2)[1:-1]),
            "time": dt * np.arange(1, len(drag) + 1),
            "drag_history": drag,
            "lift_history": lift,
            "shedding_omega": dominant_frequency(lift[-len(forces) :], dt),
        }

    def _coefficients(self, force: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cosine, sine = self._part.setting.free_stream[:2] * 2 / self._flow.reference_area
        return force @ [cosine, sine, 0], force @ [-sine, cosine, 0]


def _is_plane(setting: Setting, state: np.ndarray) -> bool:
    """A plane flow drops the spanwise velocity, unless something moves along z."""
    walls = (condition.velocity[2] for condition in setting.conditions.values())
    along_z = setting.body_force[2], state[:, 3], *walls
    return setting.geometry.dimension == 2 and not any(map(np.any, along_z))


def _first_guess(setting: Setting, is_unsteady: bool) -> np.ndarray:
    """The free stream, or rest in a closed domain."""
    g = setting.geometry
    velocity = np.outer(setting.free_stream * (not setting.is_closed), np.ones(len(g.volumes)))
    walls = faces_of_kind(g, setting.conditions, "wall")
    if is_unsteady and len(walls) and not setting.is_closed:
        # A puff of cross-flow behind the body, so that a symmetric wake starts to shed.
        body = g.face_centres[walls]
        size = np.ptp(body[:, :2], axis=0).max()
        offsets = (g.centres - body.mean(axis=0)) / size - setting.free_stream[: g.dimension]
        velocity[1] += KICK * np.exp(-4 * (offsets**2).sum(axis=1))
    return setting.uniform(velocity)
