"""The linear part of the scheme: from cell values to each face's states and gradients.

Every map is a sparse matrix on the primitive variables, variable by variable, followed by a 1 that
carries the boundary values.
"""

from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.flow.boundaries import Boundaries
from resolvent_hpc.flow.geometry import Geometry

KAPPA = 1 / 3  # third-order face values on a uniform mesh
INTERIOR_DAMPING = 4 / 3  # likewise fourth-order normal derivatives
UNKNOWN_WEIGHT = 1e-3  # of a boundary with no data: just enough to fix a corner cell's gradient
Map: TypeAlias = sp.csr_matrix


def scaled(weights: np.ndarray, rows: Map) -> Map:
    data = rows.data * np.repeat(weights, np.diff(rows.indptr))
    return sp.csr_matrix((data, rows.indices, rows.indptr), shape=rows.shape)


def _along(gradient: list[Map], arms: np.ndarray) -> Map:
    terms = [scaled(arm, component) for arm, component in zip(arms.T, gradient, strict=True)]
    return sum(terms[1:], terms[0])


class Reconstruction:
    """For the faces of some cells, in `faces`: the interior ones, and then those on boundaries.

    `left[v]` and `right[v]` give variable v on both sides, `gradient[v][k]` its derivatives on the
    face, and `cell_gradient[v][k]` those in the cells. `mean[v]` is interpolated like a gradient.
    Across an interior face, the left cell sees the right one times the face's entry of `phases`.
    """

    def __init__(
        self,
        geometry: Geometry,
        boundaries: Boundaries,
        cells: range,
        phases: np.ndarray | None = None,
    ) -> None:
        g = self._geometry = geometry
        self.phases = phases = np.ones(g.interior) if phases is None else phases
        self._size = size = boundaries.given.shape[1]
        self._columns = size * len(g.volumes) + 1
        own = np.zeros(len(g.volumes), bool)
        own[cells.start : cells.stop] = True
        self.faces = g.faces_of(own)
        inner, outer = self.faces[self.faces < g.interior], self.faces[self.faces >= g.interior]
        rim, arms = outer - g.interior, g.face_centres - g.centres[g.left]
        needed = np.zeros_like(own)
        needed[g.left[self.faces]] = needed[g.right[inner]] = True

        beside = [self.pick(v, g.left[g.interior :]) for v in range(size)]
        ghosts = self._affine(boundaries.ghost, beside)
        normals = g.normals[g.interior :]
        mirror = 2 * normals * np.einsum("fd,fd->f", arms[g.interior :], normals)[:, None]
        self.cell_gradient, self.gradient, self.mean, sides, extrapolated = [], [], [], [], []
        for v in range(size):
            given = boundaries.given[:, v]
            spans = np.vstack([g.spans, np.where(given[:, None], arms[g.interior :], mirror)])
            across = scaled(phases, self.pick(v, g.right)) - self.pick(v, g.left[: g.interior])
            jumps = sp.vstack([across, ghosts[v] - beside[v]], format="csr")
            trust = np.append(
                np.ones(g.interior), np.where(boundaries.known[:, v], 1, UNKNOWN_WEIGHT)
            )
            slopes = [fit @ jumps for fit in self._least_squares(spans, trust, needed)]
            self.cell_gradient.append([slope[cells.start : cells.stop] for slope in slopes])

            span, jump = spans[inner], jumps[inner]
            reaches = arms[inner], arms[inner] - span
            lengths = [np.linalg.norm(reach, axis=1) for reach in reaches]
            shares = [length / sum(lengths) for length in lengths]
            near = [
                [slope[g.left[inner]] for slope in slopes],
                [scaled(phases[inner], slope[g.right[inner]]) for slope in slopes],
            ]
            centred = self.pick(v, g.left[inner]), self.pick(v, g.left[inner]) + jump
            between = scaled(shares[1], centred[0]) + scaled(shares[0], centred[1])
            self.mean.append(sp.vstack([between, beside[v][rim]], format="csr"))
            states = []
            for side, sign in enumerate((1, -1)):
                bend = sign * 2 * KAPPA * shares[side] ** 2
                linear = _along(near[side], reaches[side] - bend[:, None] * span)
                states.append(centred[side] + linear + scaled(bend, jump))
            sides.append(states)
            inside = [slope[g.left[outer]] for slope in slopes]
            extrapolated.append(beside[v][rim] + _along(inside, arms[outer]))
            if v > 0:  # no flux depends on the pressure's gradient
                mean = [
                    sp.vstack([scaled(shares[1], a) + scaled(shares[0], b), c], format="csr")
                    for a, b, c in zip(*near, inside, strict=True)
                ]
                # 2 makes a wall's normal derivative exact for a parabola; 1 imposes the mirror.
                damping = np.append(np.full(len(inner), INTERIOR_DAMPING), 1 + given[rim])
                self.gradient.append(
                    self._corrected(mean, jumps[self.faces], spans[self.faces], damping)
                )
        self.left, self.right = (
            [
                sp.vstack([states[side], edge], format="csr")
                for states, edge in zip(sides, self._affine(maps[rim], extrapolated), strict=True)
            ]
            for side, maps in enumerate((boundaries.left, boundaries.right))
        )

    def pick(self, variable: int, cells: np.ndarray) -> Map:
        columns, count = variable * len(self._geometry.volumes) + cells, len(cells)
        return sp.csr_matrix(
            (np.ones(count), columns, np.arange(count + 1)), (count, self._columns)
        )

    def _affine(self, maps: np.ndarray, values: list[Map]) -> list[Map]:
        one = self.pick(self._size, np.zeros(len(maps), int))
        return [_along([*values, one], maps[:, v]) for v in range(self._size)]

    def _least_squares(self, spans: np.ndarray, trust: np.ndarray, needed: np.ndarray) -> list[Map]:
        """From the jumps across faces to each component of the needed cells' gradients.

        Weights 1 / distance^3 make it exact for a parabola on a stretched line. Distances are in
        units of the cell's own shape: otherwise, in a thin cell, the close neighbours above and
        below would decide the gradient along it.
        """
        g = self._geometry
        count, dimension = len(g.volumes), g.dimension
        cell, face = (
            np.append(g.left, g.right),
            np.append(np.arange(len(g.left)), np.arange(g.interior)),
        )
        arms = g.face_centres - g.centres[g.left]
        chosen = needed[cell]
        arms = np.vstack([arms, arms[: g.interior] - g.spans])[chosen]
        cell, face = cell[chosen], face[chosen]

        def moments(left: np.ndarray, right: np.ndarray) -> np.ndarray:
            sums = np.tile(np.eye(dimension), (count, 1, 1)) * ~needed[:, None, None]
            for i, j in np.ndindex(dimension, dimension):
                sums[:, i, j] += np.bincount(cell, left[:, i] * right[:, j], count)
            return sums

        sizes, axes = np.linalg.eigh(moments(arms, arms))
        sizes = np.maximum(sizes, 1e-15 * sizes[:, -1:])
        to_unit = (axes / np.sqrt(sizes)[:, None])[cell]
        span = np.einsum("fij,fi->fj", to_unit, spans[face])
        weighted = span * (trust[face] / np.linalg.norm(span, axis=1) ** 3)[:, None]
        in_units = np.einsum("fij,fj->fi", np.linalg.inv(moments(weighted, span))[cell], weighted)
        seen = np.append(np.ones(len(g.left)), self.phases.conj())[chosen]  # from the right cell
        coefficients = np.einsum("fij,fj->if", to_unit, in_units) * seen
        return [sp.csr_matrix((c, (cell, face)), (count, len(g.left))) for c in coefficients]

    def _corrected(
        self, mean: list[Map], jump: Map, span: np.ndarray, damping: np.ndarray
    ) -> list[Map]:
        """The mean gradient alone would not see a checkerboard; the jump itself does."""
        normals = self._geometry.normals[self.faces]
        misfit = scaled(damping / np.einsum("fd,fd->f", span, normals), jump - _along(mean, span))
        return [part + scaled(normal, misfit) for part, normal in zip(mean, normals.T, strict=True)]
