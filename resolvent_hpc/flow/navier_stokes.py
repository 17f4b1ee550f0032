"""A flow as a dynamical system: the scheme, shared among the ranks, with its forces."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

from resolvent_hpc.flow.boundaries import OPEN, Condition, faces_of_kind
from resolvent_hpc.flow.dynamics import Dynamics, whole
from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import Geometry, place
from resolvent_hpc.flow.scheme import Scheme
from resolvent_hpc.parallel.rows import Rows, redistribute, share


@dataclass(frozen=True)
class Setting:
    geometry: Geometry
    fluid: Fluid
    conditions: dict[str, Condition]
    free_stream: np.ndarray  # its three velocities
    dissipation: float
    eddy_viscosity: np.ndarray
    sponge: np.ndarray
    body_force: np.ndarray  # per volume, three by cells


class NavierStokes(Dynamics):
    """States are interleaved vectors. The sponge pulls towards `sponge_target`, if there is one."""

    has_reynolds_number = True

    def __init__(self, setting: Setting, velocities: int, comm: MPI.Comm) -> None:
        self.setting, self.comm, self.width = setting, comm, velocities + 2
        self.sponge_target: np.ndarray | None = None
        volumes = setting.geometry.volumes
        self._cells = share(len(volumes), comm)
        self._own = slice(self._cells.start, self._cells.stop)
        units = np.append(np.ones(self.width - 1), max(1, setting.fluid.heat_capacity))
        self._scales = (np.sqrt(volumes)[:, None] / units).ravel()

    @cached_property
    def scheme(self) -> Scheme:
        s = self.setting
        return Scheme(
            s.geometry,
            s.fluid,
            s.conditions,
            self.width - 2,
            self._cells,
            s.dissipation,
            s.eddy_viscosity,
        )

    @property
    def is_closed(self) -> bool:
        return not any(condition.kind in OPEN for condition in self.setting.conditions.values())

    def uniform(self, velocity: np.ndarray) -> np.ndarray:
        """The free stream's pressure and temperature, with three velocities by cells (or by 1)."""
        primitive = np.ones((self.width, len(self.setting.geometry.volumes)))
        primitive[0], primitive[1:-1] = self.setting.fluid.gas_constant, velocity[: self.width - 2]
        return self.setting.fluid.conservative(primitive).T.ravel()

    def table(self, state: np.ndarray) -> np.ndarray:
        return state.reshape(-1, self.width)

    def residual(self, state: np.ndarray) -> np.ndarray:
        table, own = self.table(state), self._own
        rates = self.scheme.residual(table)
        force = self.setting.body_force[: self.width - 2, own].T
        rates[:, 1:-1] += force
        rates[:, -1] += (force * table[own, 1:-1]).sum(axis=1) / table[own, 0]
        if self.sponge_target is not None:
            rates -= self.setting.sponge[own, None] * (table - self.table(self.sponge_target))[own]
        return whole(rates.ravel(), self.comm)

    def jacobian(self, state: np.ndarray) -> Rows:
        return self._shared(self.scheme.jacobian(self.table(state)) + self._source_slopes(state))

    def operator(self, state: np.ndarray) -> list[Rows]:
        """L0 with the sponge pulling towards this state, and L1 and L2 if there is a span."""
        self.sponge_target = state
        if self.width - 2 == self.setting.geometry.dimension:
            return [self.jacobian(state)]
        plain, *spanwise = self.scheme.spanwise_terms(self.table(state))
        return [self._shared(term) for term in (plain + self._source_slopes(state), *spanwise)]

    def forces(self, state: np.ndarray) -> np.ndarray:
        """On all walls together, beyond the free stream's pressure."""
        g, faces = self.setting.geometry, self.scheme.faces
        chosen = np.isin(faces, faces_of_kind(g, self.setting.conditions, "wall"))
        force = np.zeros(3)
        areas = g.areas[faces[chosen]]
        force[: self.width - 2] = self.scheme.fluxes(self.table(state))[1:-1, chosen] @ areas
        force[: g.dimension] -= self.setting.fluid.gas_constant * areas @ g.normals[faces[chosen]]
        return np.sum(self.comm.allgather(force), axis=0)

    def scaled(self, vector: np.ndarray) -> np.ndarray:
        return vector * self._scales

    def fault(self, state: np.ndarray) -> str | None:
        table = self.table(state)
        with np.errstate(all="ignore"):
            fields = {"density": table[:, 0], "pressure": self.setting.fluid.primitive(table.T)[0]}
        for name, field in fields.items():
            for cell in np.flatnonzero(~(field > 0))[:1]:
                where = place(self.setting.geometry.centres[cell])
                return f"the {name} is {field[cell]:.4g} in cell {cell} (from 0) at {where}"
        return None

    def gauged(self, state: np.ndarray) -> np.ndarray:
        """A closed domain may hold any mass: take the one with the free stream's mean pressure."""
        if not self.is_closed:
            return state
        fluid, volumes = self.setting.fluid, self.setting.geometry.volumes
        pressure = np.average(fluid.primitive(self.table(state).T)[0], weights=volumes)
        return state * self.comm.bcast(fluid.gas_constant / pressure)

    def thicken(self, factor: float) -> None:
        self.scheme.fluid = replace(
            self.setting.fluid, reynolds=self.setting.fluid.reynolds / factor
        )

    def _source_slopes(self, state: np.ndarray) -> sp.csr_matrix:
        table, count = self.table(state)[self._own], len(self._cells)
        force = self.setting.body_force[: self.width - 2, self._own].T / table[:, :1]
        blocks = np.zeros((count, self.width, self.width))
        blocks[:, -1, 1:-1] = force
        blocks[:, -1, 0] = -(force * table[:, 1:-1]).sum(axis=1) / table[:, 0]
        if self.sponge_target is not None:
            blocks -= self.setting.sponge[self._own, None, None] * np.eye(self.width)
        parts = blocks, np.array(self._cells, int), np.arange(count + 1)
        return sp.bsr_matrix(parts, (table.size, state.size)).tocsr()

    def _shared(self, local: sp.csr_matrix) -> Rows:
        size = local.shape[1]
        local.eliminate_zeros()
        rows = Rows(local, self.width * self._cells.start, (size, size))
        return redistribute(rows, share(size, self.comm), self.comm)
