"""Second-order finite volumes for the compressible Navier-Stokes equations, and their Jacobian.

The residual is a chain: primitive variables, a sparse reconstruction, the flux, and a sparse
divergence. The Jacobian is the product of the links' exact derivatives.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.flow.boundaries import Boundaries, Condition, faces_of_kind
from resolvent_hpc.flow.fluid import Fluid, pointwise_derivatives
from resolvent_hpc.flow.geometry import Geometry
from resolvent_hpc.flow.reconstruction import Map, Reconstruction

CHUNK = 4096  # faces at a time, so that temporaries stay in the cache


class Scheme:
    """The equations of some `cells`, given the state of all as an array of cells by variables.

    A plane mesh may carry three velocities; nothing then varies along z in the residual. With a
    `bloch` wavevector, the derivatives are those for perturbations that go as exp(-i k . x) from
    one period of the mesh to the next.
    """

    def __init__(
        self,
        geometry: Geometry,
        fluid: Fluid,
        conditions: dict[str, Condition],
        velocities: int,
        cells: range,
        dissipation: float,
        eddy_viscosity: np.ndarray,
        bloch: np.ndarray | None = None,
    ) -> None:
        g = self.geometry = geometry
        self.fluid, self.cells, self.size = fluid, cells, velocities + 2
        boundaries = Boundaries(g, fluid, conditions, velocities)
        self._parts = parts = Reconstruction(g, boundaries, cells)
        self.faces = faces = parts.faces
        self._inputs = self._stack(parts.left, parts.right, parts.gradient)
        self._normals = np.pad(g.normals[faces].T, ((0, velocities - g.dimension), (0, 0)))
        upwind = np.append(np.zeros(g.interior, bool), boundaries.upwind)
        self._dissipation = np.where(upwind[faces], 1, dissipation)
        other = np.append(g.right, g.left[g.interior :])
        self._eddy = ((eddy_viscosity[g.left] + eddy_viscosity[other]) / 2)[faces]
        self._slips = np.isin(faces, faces_of_kind(g, conditions, "symmetry"))
        self._cell_eddy = eddy_viscosity[cells.start : cells.stop]
        self._inflow = self._divergence(parts.phases)
        self._wave, self._wave_inputs, self._wave_inflow = parts, self._inputs, self._inflow
        if bloch is not None:
            self._wave = wave = Reconstruction(g, boundaries, cells, g.bloch_phases(bloch))
            self._wave_inputs = self._stack(wave.left, wave.right, wave.gradient)
            self._wave_inflow = self._divergence(wave.phases)

    def fluxes(self, state: np.ndarray) -> np.ndarray:
        """Variables by faces."""
        inputs = self._evaluate(self._inputs, state)
        return np.hstack([flux(inputs[:, part]) for part, flux in self._face_chunks()])

    def residual(self, state: np.ndarray) -> np.ndarray:
        """dq/dt, as cells by variables."""
        return self._inflow @ self.fluxes(state).T

    def jacobian(self, state: np.ndarray) -> sp.csr_matrix:
        """With interleaved unknowns."""
        by_primitive = self._through_faces(self._flux_slopes(state), self._wave_inputs)
        return self._finish(by_primitive, state)

    def spanwise_terms(self, state: np.ndarray) -> list[sp.csr_matrix]:
        """L0, L1 and L2 of a plane mesh, with d/dz = -i beta.

        The faces' fluxes depend on dw/dz, and each cell adds -d/dz of the flux along z.
        """
        parts, wave, size, count = self._parts, self._wave, self.size, len(self.cells)
        slopes = self._flux_slopes(state)
        by_z = slice(2 * size + 2, None, 3)
        on_faces = sp.vstack(wave.mean[1:])
        values = [parts.pick(v, np.array(self.cells, int)) for v in range(size)]
        in_cells = self._stack(values, values, parts.cell_gradient[1:])
        along_z = partial(
            self.fluid.flux,
            normal=np.eye(3)[:, 2:],
            eddy=self._cell_eddy,
            dissipation=np.zeros(count),
        )
        cell_slopes = pointwise_derivatives(along_z, self._evaluate(in_cells, state))
        if wave is not parts:
            in_cells = self._stack(values, values, wave.cell_gradient[1:])
        terms = (
            self._through_faces(slopes, self._wave_inputs),
            self._through_faces(slopes[:, by_z], on_faces) - _pointwise(cell_slopes) @ in_cells,
            _pointwise(cell_slopes[:, by_z]) @ sp.vstack(values[1:]),
        )
        return [self._finish(term, state) for term in terms]

    def _divergence(self, phases: np.ndarray) -> Map:
        g, faces = self.geometry, self.faces
        inner = np.flatnonzero(faces < g.interior)
        cell = np.append(g.left[faces], g.right[faces[inner]])
        face = np.append(np.arange(len(faces)), inner)
        gain = np.append(-g.areas[faces], g.areas[faces[inner]] * phases[faces[inner]].conj())
        divergence = sp.csr_matrix(
            (gain / g.volumes[cell], (cell, face)), (len(g.volumes), len(faces))
        )
        return divergence[self.cells.start : self.cells.stop]

    def _stack(self, left: list[Map], right: list[Map], gradient: list[list[Map]]) -> Map:
        """The flux's inputs; derivatives along a z that the mesh lacks are zero."""
        padding = [sp.csr_matrix(left[0].shape)] * (self.size - 2 - self.geometry.dimension)
        inputs = sp.vstack(
            [*left, *right, *(g for each in gradient for g in each + padding)], format="csr"
        )
        inputs.eliminate_zeros()
        return inputs

    def _evaluate(self, inputs: Map, state: np.ndarray) -> np.ndarray:
        count = 2 * self.size + (self.size - 1) * (self.size - 2)
        values = inputs @ np.append(self.fluid.primitive(state.T), 1)
        return values.reshape(count, inputs.shape[0] // count)

    def _face_chunks(self) -> list[tuple[slice, partial]]:
        parts = [slice(first, first + CHUNK) for first in range(0, len(self.faces) or 1, CHUNK)]
        return [
            (
                p,
                partial(
                    self.fluid.flux,
                    normal=self._normals[:, p],
                    eddy=self._eddy[p],
                    dissipation=self._dissipation[p],
                    slips=self._slips[p],
                ),
            )
            for p in parts
        ]

    def _flux_slopes(self, state: np.ndarray) -> np.ndarray:
        inputs = self._evaluate(self._inputs, state)
        slopes = [
            pointwise_derivatives(flux, inputs[:, part]) for part, flux in self._face_chunks()
        ]
        return np.concatenate(slopes, axis=2)

    def _through_faces(self, slopes: np.ndarray, inputs: Map) -> Map:
        inflow = sp.block_diag([self._wave_inflow] * self.size, format="csr")
        return inflow @ (_pointwise(slopes) @ inputs)

    def _finish(self, by_primitive: Map, state: np.ndarray) -> sp.csr_matrix:
        """Chain with dw/dq, and go from variable by variable to cell by cell."""
        count, size = state.shape
        to_primitive = _pointwise(pointwise_derivatives(self.fluid.primitive, state.T))
        variable, cell = divmod(to_primitive.indices, count)
        pointers = np.append(
            to_primitive.indptr, to_primitive.nnz
        )  # the constant has no derivative
        chain = sp.csr_matrix(
            (to_primitive.data, cell * size + variable, pointers), (state.size + 1, state.size)
        )
        interleaved = np.arange(size * len(self.cells)).reshape(size, len(self.cells)).T.ravel()
        jacobian = by_primitive.tocsr()[interleaved] @ chain
        jacobian.sort_indices()
        return jacobian


def _pointwise(slopes: np.ndarray) -> sp.csr_matrix:
    """From outputs by inputs by points to a matrix on vectors that go variable by variable."""
    outputs, inputs, points = slopes.shape
    columns = np.tile((np.arange(points)[:, None] + points * np.arange(inputs)).ravel(), outputs)
    pointers = inputs * np.arange(outputs * points + 1)
    matrix = sp.csr_matrix(
        (slopes.transpose(0, 2, 1).ravel(), columns, pointers), (outputs * points, inputs * points)
    )
    matrix.eliminate_zeros()
    return matrix
