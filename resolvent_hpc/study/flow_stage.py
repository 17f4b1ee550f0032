"""The flow section: its base flow, and the operator about it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from resolvent_hpc.config.flow import Flow
from resolvent_hpc.errors import InputError
from resolvent_hpc.flow import importing
from resolvent_hpc.flow.boundaries import faces_of_kind
from resolvent_hpc.flow.dynamics import Checkpoint, Monitor
from resolvent_hpc.flow.navier_stokes import NavierStokes
from resolvent_hpc.flow.unsteady import dominant_frequency, time_average
from resolvent_hpc.parallel.rows import share
from resolvent_hpc.study.flow_files import file_names, imported_state
from resolvent_hpc.study.flow_setting import build_setting, load_mesh
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.report import counted
from resolvent_hpc.study.stage import Stage, Supplied, residual_record, steady_state
from resolvent_hpc.system.gas import Gas
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.pencil import LinearSolver

VARIABLES = ("rho", "rhou", "rhov", "rhow", "rhoe")
PLANE = [0, 1, 2, 4]
KICK = 0.2


class FlowStage(Stage):
    def __init__(self, flow: Flow, has_span: bool, inputs: Inputs, results: Path) -> None:
        self._flow, self._has_span, given = flow, has_span, flow.base_flow
        self._mesh = load_mesh(flow, inputs)
        nodes = self._mesh.nodes  # a later release may build a shape differently
        inputs.digests["flow.mesh.nodes"] = f"{len(nodes)} {abs(nodes).sum():.6g}"
        self._setting = build_setting(flow, self._mesh, inputs)
        if has_span and self._setting.geometry.dimension == 3:
            raise InputError(
                "beta: a three-dimensional mesh has no homogeneous direction. Remove beta."
            )
        self._is_imported = given.method == "file" or bool(given.snapshots)
        self.uses_sponge = given.method == "time-average" and not self._is_imported
        key = f"flow.base_flow.{'snapshots' if given.snapshots else 'file'}"
        if names := inputs.once(key, lambda: file_names(given)):
            inputs.track(key, names)
        super().__init__(flow, "flow", inputs, results)
        if self.result is not None:
            self._start = np.column_stack([self.result[name] for name in VARIABLES])
            self._setting = replace(self._setting, eddy_viscosity=self.result["eddy_viscosity"])
        elif names:
            table = inputs.once(
                key, lambda: imported_state(given, names, self._mesh, self._setting)
            )
            self._start = table[:, :5]
            if flow.eddy_viscosity is None and flow.eddy_viscosity_file is None:
                self._setting = replace(self._setting, eddy_viscosity=np.maximum(table[:, 5], 0))
        else:
            self._start = self._first_guess()

    def supply(self, inputs: Inputs) -> Supplied:
        system, state = self._system(self._has_span)
        g, fluid = self._setting.geometry, self._setting.fluid
        cells = share(len(g.volumes), self.world)
        mine = slice(cells.start, cells.stop)
        names = VARIABLES if system.width == 5 else tuple(VARIABLES[i] for i in PLANE)
        axes = tuple("xyz"[: g.dimension])
        grid = Grid(self.world, len(g.volumes), names, True, g.centres[mine], axes, g.volumes[mine])
        gas = Gas.from_state(names, system.table(state)[mine], fluid.gamma, fluid.gas_constant)
        return Supplied(system.operator(state), grid=grid, gas=gas)

    def solve(self, resumed: Checkpoint, solver: LinearSolver, monitor: Monitor) -> dict[str, Any]:
        given, (system, state) = self._flow.base_flow, self._system(False)
        system.linear_solver, start = solver, {"state": state} | resumed
        if self._is_imported:
            final, extra = start, dict[str, Any]()
        elif given.method == "time-average":
            final, extra = self._time_average(system, start, monitor)
        else:
            final, extra = steady_state(system, given, start, monitor), {}
        table = system.table(final["state"])
        self._start = table if system.width == 5 else np.insert(table, 3, 0, axis=1)
        force = extra.pop("force") if extra else system.forces(final["state"])
        drag, lift = self._coefficients(force)
        return {
            **dict(zip(VARIABLES, self._start.T, strict=True)),
            "points": self._setting.geometry.centres,
            "eddy_viscosity": self._setting.eddy_viscosity,
            **{"force": force, "drag": drag, "lift": lift},
            **residual_record(system, final),
            **extra,
        }

    def describe(self) -> list[tuple[str, str]]:
        setting = self._setting
        shapes = ", ".join(f"{len(nodes):,} {shape}" for shape, nodes in self._mesh.cells.items())
        damped = np.count_nonzero(setting.sponge)
        sponge = f"a sponge on {counted(damped, 'cell')}" if damped else "no sponge"
        known = "reused" if self.result else "to be computed, and kept in"
        return [
            ("mesh", f"{shapes} cells; {sponge}"),
            ("base flow", f"{self._flow.base_flow.method}, {known} {self.path.name}"),
        ]

    def write_mesh(self, group: h5py.Group) -> None:
        group["nodes"], group["sponge"] = self._mesh.nodes, self._setting.sponge
        group.create_group("cells").update(self._mesh.cells)
        group["cells"].attrs["cell_types"] = np.array(list(self._mesh.cells), h5py.string_dtype())

    def _system(self, has_span: bool) -> tuple[NavierStokes, np.ndarray]:
        """A plane flow drops the spanwise velocity, unless something moves or varies along z."""
        setting = self._setting
        along_z = [
            setting.body_force[2],
            self._start[:, 3],
            *(c.velocity[2] for c in setting.conditions.values()),
        ]
        is_plane = (
            setting.geometry.dimension == 2 and not has_span and not any(map(np.any, along_z))
        )
        state = self._start[:, PLANE] if is_plane else self._start
        return NavierStokes(setting, 2 if is_plane else 3, self.world), state.ravel()

    def _first_guess(self) -> np.ndarray:
        """The free stream, or rest in a closed domain."""
        setting = self._setting
        g, system = setting.geometry, NavierStokes(setting, 3, self.world)
        velocity = np.outer(setting.free_stream * (not system.is_closed), np.ones(len(g.volumes)))
        walls = faces_of_kind(g, setting.conditions, "wall")
        if self.uses_sponge and len(walls) and not system.is_closed:
            # A puff of cross-flow behind the body, so that a symmetric wake starts to shed.
            body = g.face_centres[walls]
            size = np.ptp(body[:, :2], axis=0).max()
            offsets = (g.centres - body.mean(axis=0)) / size - setting.free_stream[: g.dimension]
            velocity[1] += KICK * np.exp(-4 * (offsets**2).sum(axis=1))
        return system.table(system.uniform(velocity))

    def _time_average(
        self, system: NavierStokes, start: Checkpoint, monitor: Monitor
    ) -> tuple[Checkpoint, dict[str, Any]]:
        given, g = self._flow.base_flow, self._setting.geometry
        labels, dt = None, given.time_step or 0.05
        if given.average_over and (axis := "xyz".index(given.average_over)) < g.dimension:
            labels = importing.columns_along(g.centres, axis)
            if labels is None:
                raise InputError(
                    "flow.base_flow.average_over: the mesh is not extruded that way. Remove it."
                )
        system.sponge_target = system.uniform(self._setting.free_stream[:, None])
        final = time_average(system, start, dt, given.transient, given.duration, monitor)
        system.sponge_target = None
        if labels is not None:
            final["state"] = importing.column_means(
                labels, system.table(final["state"]), g.volumes
            )[labels].ravel()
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
        cosine, sine = self._setting.free_stream[:2] * 2 / self._flow.reference_area
        return force @ [cosine, sine, 0], force @ [-sine, cosine, 0]
