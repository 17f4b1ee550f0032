"""What a field is drawn on: a line, or a plane with the cells that suit its points."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import h5py
import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.tri import Triangulation

from resolvent_hpc.view.connectivity import TensorGrid, simplices, tensor_grid

FIELD_LAYER = -1  # below the layer up to which a PDF is rasterized


@dataclass
class Surface:
    """On a plane, it draws a dot for each point."""

    points: np.ndarray  # one column for a line, two for a plane
    labels: list[str]
    _: KW_ONLY
    sampler: sp.csr_matrix | None = None  # from the grid's points to these
    cut: str = ""  # such as "z = 0.5"

    @property
    def is_line(self) -> bool:
        return len(self.labels) == 1

    def sample(self, values: np.ndarray) -> np.ndarray:
        return values if self.sampler is None else self.sampler @ values

    def bounds(self) -> np.ndarray:
        """The lower corner and the upper one."""
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    def fill(self, axes: Axes, values: np.ndarray, levels: np.ndarray, shades: Colormap) -> None:
        axes.scatter(*self.points.T, 12, values, **_look(levels, shades))


def _look(levels: np.ndarray, shades: Colormap) -> dict[str, Any]:
    return {"norm": BoundaryNorm(levels, shades.N), "cmap": shades, "zorder": FIELD_LAYER}


@dataclass
class Boxes(Surface):
    grid: TensorGrid

    def fill(self, axes: Axes, values: np.ndarray, levels: np.ndarray, shades: Colormap) -> None:
        table = values[self.grid.index].T
        axes.contourf(*self.grid.coordinates, table, levels, **_look(levels, shades))


@dataclass
class Triangles(Surface):
    corners: np.ndarray

    def fill(self, axes: Axes, values: np.ndarray, levels: np.ndarray, shades: Colormap) -> None:
        mesh = Triangulation(*self.points.T, self.corners)
        axes.tricontourf(mesh, values, levels, **_look(levels, shades))


@dataclass
class Cells(Surface):
    """A mesh whose cells are the points, each filled with its own value."""

    outlines: np.ndarray  # cells by four corners by two

    def bounds(self) -> np.ndarray:
        return np.array([self.outlines.min(axis=(0, 1)), self.outlines.max(axis=(0, 1))])

    def fill(self, axes: Axes, values: np.ndarray, levels: np.ndarray, shades: Colormap) -> None:
        low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
        seen = ((self.outlines.max(axis=1) >= low) & (self.outlines.min(axis=1) <= high)).all(1)
        look = _look(levels, shades) | {"linewidths": 0, "antialiaseds": False}
        cells = PolyCollection(self.outlines[seen], array=values[seen], **look)
        axes.add_collection(cells, autolim=False)


def line(coordinate: np.ndarray, label: str) -> Surface:
    order = np.argsort(coordinate, kind="stable")
    return Surface(coordinate[order, None], [label], sampler=picker(order, len(order)))


def numbered(count: int, label: str) -> Surface:
    return Surface(np.arange(count, dtype=float)[:, None], [label])


def picker(chosen: np.ndarray, count: int) -> sp.csr_matrix:
    size = len(chosen)
    return sp.csr_matrix((np.ones(size), chosen, np.arange(size + 1)), (size, count))


def plane(points: np.ndarray, labels: list[str]) -> Surface:
    if (grid := tensor_grid(points)) and min(grid.index.shape) > 1:
        return Boxes(points, labels, grid)
    corners = simplices(points)
    return Triangles(points, labels, corners) if len(corners) else Surface(points, labels)


def stored_mesh(
    group: h5py.Group, points: np.ndarray, columns: list[int], labels: list[str]
) -> Surface | None:
    """None unless the file holds a mesh of triangles and quadrilaterals."""
    if "nodes" not in group or "cells" not in group:
        return None
    kinds = np.atleast_1d(group["cells"].attrs["cell_types"]).astype(str).tolist()
    if not set(kinds) <= {"triangle", "quad"}:
        return None
    # A triangle repeats its last corner: matplotlib is much faster on polygons of one size.
    corners = np.vstack([group["cells"][kind][()][:, [0, 1, 2, -1]] for kind in kinds])
    return Cells(points, labels, group["nodes"][()][:, columns][corners])
