"""A flow as a dynamical system: the scheme on each rank's part of the mesh, with its forces."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

from resolvent_hpc.flow.boundaries import faces_of_kind
from resolvent_hpc.flow.dynamics import Dynamics
from resolvent_hpc.flow.geometry import place
from resolvent_hpc.flow.scheme import Scheme
from resolvent_hpc.flow.setting import Part
from resolvent_hpc.parallel.blocks import total
from resolvent_hpc.parallel.exchange import Exchange
from resolvent_hpc.parallel.rows import Rows, from_scattered_rows, share


class NavierStokes(Dynamics):
    """States are interleaved, in the mesh's order. The sponge pulls towards `sponge_target`."""

    has_reynolds_number = True

    def __init__(
        self, part: Part, velocities: int, comm: MPI.Comm, bloch: np.ndarray | None = None
    ) -> None:
        self.setting = s = part.setting
        self.comm, self.width, self._cells = comm, velocities + 2, part.cells
        self.sponge_target: np.ndarray | None = None  # own cells by variables, or one row
        self._own, self._size = slice(part.own), part.total * self.width
        self._unknowns = (part.cells[:, None] * self.width + np.arange(self.width)).ravel()
        mine = share(self._size, comm)
        self._with_halo = Exchange(self._unknowns, mine, comm)
        self._exchange = Exchange(self._unknowns[: part.own * self.width], mine, comm)
        self._volumes = s.geometry.volumes[self._own]
        units = np.append(np.ones(self.width - 1), max(1, s.fluid.heat_capacity))
        self._scales = self._exchange.deliver((np.sqrt(self._volumes)[:, None] / units).ravel())
        self._scheme = Scheme(
            s.geometry,
            s.fluid,
            s.conditions,
            velocities,
            range(part.own),
            s.dissipation,
            s.eddy_viscosity,
            bloch,
        )

    def own_cells(self, state: np.ndarray) -> np.ndarray:
        return self._exchange.fetch(state).reshape(-1, self.width)

    def residual(self, state: np.ndarray) -> np.ndarray:
        table, own = self._table(state), self._own
        rates = self._scheme.residual(table)
        force = self.setting.body_force[: self.width - 2, own].T
        rates[:, 1:-1] += force
        rates[:, -1] += (force * table[own, 1:-1]).sum(axis=1) / table[own, 0]
        if self.sponge_target is not None:
            rates -= self.setting.sponge[own, None] * (table[own] - self.sponge_target)
        return self._exchange.deliver(rates.ravel())

    def jacobian(self, state: np.ndarray) -> Rows:
        table = self._table(state)
        return self._shared(self._scheme.jacobian(table) + self._source_slopes(table))

    def operator(self, state: np.ndarray) -> list[Rows]:
        """L0 with the sponge pulling towards this state, and L1 and L2 if there is a span."""
        self.sponge_target = self.own_cells(state)
        if self.width - 2 == self.setting.geometry.dimension:
            return [self.jacobian(state)]
        table = self._table(state)
        plain, *spanwise = self._scheme.spanwise_terms(table)
        return [self._shared(term) for term in (plain + self._source_slopes(table), *spanwise)]

    def forces(self, state: np.ndarray) -> np.ndarray:
        """On all walls together, beyond the free stream's pressure."""
        g, faces = self.setting.geometry, self._scheme.faces
        chosen = np.isin(faces, faces_of_kind(g, self.setting.conditions, "wall"))
        force = np.zeros(3)
        areas = g.areas[faces[chosen]]
        force[: self.width - 2] = self._scheme.fluxes(self._table(state))[1:-1, chosen] @ areas
        force[: g.dimension] -= self.setting.fluid.gas_constant * areas @ g.normals[faces[chosen]]
        return total(force, self.comm)

    def scaled(self, vector: np.ndarray) -> np.ndarray:
        return vector * self._scales

    def own_fault(self, state: np.ndarray) -> str | None:
        table = self.own_cells(state)
        with np.errstate(all="ignore"):
            fields = {"density": table[:, 0], "pressure": self.setting.fluid.primitive(table.T)[0]}
        for name, field in fields.items():
            for cell in np.flatnonzero(~(field > 0))[:1]:
                where = (
                    f"{self._cells[cell]} (from 0) at {place(self.setting.geometry.centres[cell])}"
                )
                return f"the {name} is {field[cell]:.4g} in cell {where}"
        return None

    def gauged(self, state: np.ndarray) -> np.ndarray:
        """A closed domain may hold any mass: take the one with the free stream's mean pressure."""
        if not self.setting.is_closed:
            return state
        fluid, volumes = self.setting.fluid, self._volumes
        pressure = fluid.primitive(self.own_cells(state).T)[0]
        integral, volume = total(np.array([pressure @ volumes, volumes.sum()]), self.comm)
        return state * (fluid.gas_constant * volume / integral)

    def thicken(self, factor: float) -> None:
        self._scheme.fluid = replace(
            self.setting.fluid, reynolds=self.setting.fluid.reynolds / factor
        )

    def _table(self, state: np.ndarray) -> np.ndarray:
        return self._with_halo.fetch(state).reshape(-1, self.width)

    def _source_slopes(self, table: np.ndarray) -> sp.csr_matrix:
        own, count = table[self._own], len(self._volumes)
        force = self.setting.body_force[: self.width - 2, self._own].T / own[:, :1]
        blocks = np.zeros((count, self.width, self.width))
        blocks[:, -1, 1:-1] = force
        blocks[:, -1, 0] = -(force * own[:, 1:-1]).sum(axis=1) / own[:, 0]
        if self.sponge_target is not None:
            blocks -= self.setting.sponge[self._own, None, None] * np.eye(self.width)
        parts = blocks, np.arange(count), np.arange(count + 1)
        return sp.bsr_matrix(parts, (own.size, table.size)).tocsr()

    def _shared(self, local: sp.csr_matrix) -> Rows:
        """From the part's numbering to the mesh's, and to the ranks that own the rows."""
        local.eliminate_zeros()
        rows = sp.csr_matrix(
            (local.data, self._unknowns[local.indices], local.indptr), (local.shape[0], self._size)
        )
        rows.sort_indices()
        return from_scattered_rows(rows, self._unknowns[: rows.shape[0]], self._size, self.comm)
