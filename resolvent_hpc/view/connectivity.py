"""Cells for a cloud of points: those of a tensor grid, or simplices that leave holes open."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, QhullError

ROUNDING = 1e-9  # of the extent: coordinates closer than this are the same
HOLE_RATIO = 3  # an empty ball this much wider than those beside it is a hole
GAP_RATIO = 1.3  # a hole goes on through an edge this much wider than the balls beside it
BOXES: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [(0, 0), (1, 0), (1, 1), (0, 1)]),
    3: ("hexahedron", [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]),
}


@dataclass(frozen=True)
class TensorGrid:
    """`values[index]` is an array over the axes, whatever the order of the points."""

    coordinates: list[np.ndarray]  # ascending, one array for each axis
    index: np.ndarray


def varying_axes(points: np.ndarray) -> list[int]:
    """A plane stored with three coordinates has two."""
    extents = np.ptp(points, axis=0)
    return np.flatnonzero(extents > ROUNDING * extents.max()).tolist()


def tensor_grid(points: np.ndarray) -> TensorGrid | None:
    """None unless the points are every combination of some coordinates, once each."""
    coordinates, places = [], []
    for column in points.T:
        values = np.unique(column)
        coordinates.append(values[np.r_[True, np.diff(values) > ROUNDING * np.ptp(values)]])
        places.append(np.searchsorted(coordinates[-1], column, side="right") - 1)
    shape = [len(values) for values in coordinates]
    if np.prod(shape, dtype=float) != len(points):
        return None
    index = np.full(shape, -1)
    index[tuple(places)] = np.arange(len(points))
    return TensorGrid(coordinates, index) if index.min() >= 0 else None


def simplices(points: np.ndarray) -> np.ndarray:
    """Delaunay triangles or tetrahedra, positively oriented, without those inside a body.

    A simplex is judged by its circumscribed ball, which is empty of points. Unlike an edge's
    length, its radius changes slowly through a stretched boundary layer and jumps at a wall.
    """
    points = points - points.mean(axis=0)
    try:
        mesh = Delaunay(points)
    except QhullError:  # too few points, or all on a slanted line or plane
        return np.zeros((0, points.shape[1] + 1), int)
    cells, planes = mesh.simplices.copy(), mesh.equations
    with np.errstate(all="ignore"):
        centres = planes[:, :-2] / (-2 * mesh.paraboloid_scale * planes[:, -2:-1])
        radii = np.nan_to_num(np.linalg.norm(centres - points[cells[:, 0]], axis=1), nan=np.inf)
    spacing = _spacing(cells, radii, len(points))
    is_hole = radii > HOLE_RATIO * spacing[cells].max(axis=1)
    if points.shape[1] == 2:  # in three dimensions a hole would leak through irregular cells
        _extend_holes(mesh, is_hole, spacing)
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    volumes = np.linalg.det(edges)
    is_flat = abs(volumes) <= 1e-12 * np.linalg.norm(edges, axis=2).prod(axis=1)
    cells[volumes < 0, :2] = cells[volumes < 0, 1::-1]
    return cells[~is_flat & ~is_hole]


def _spacing(cells: np.ndarray, radii: np.ndarray, count: int) -> np.ndarray:
    """The smallest ball at each point, or a neighbour's if larger: chance clusters do not count."""
    smallest, spacing = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(smallest, cells, radii[:, None])
    np.maximum.at(spacing, cells, smallest[cells].max(axis=1, keepdims=True))
    return spacing


def _extend_holes(mesh: Delaunay, is_hole: np.ndarray, spacing: np.ndarray) -> None:
    """Follows each hole into its thin parts, such as an airfoil's tail."""
    front = np.flatnonzero(is_hole)
    while len(front):
        reached = []
        for corner, beyond in enumerate(mesh.neighbors[front].T):
            ends = np.delete(mesh.simplices[front], corner, axis=1)
            lengths = np.linalg.norm(mesh.points[ends[:, 0]] - mesh.points[ends[:, 1]], axis=1)
            is_gap = lengths > 2 * GAP_RATIO * spacing[ends].max(axis=1)
            reached.append(beyond[is_gap & (beyond >= 0) & ~is_hole[beyond]])
        front = np.unique(np.concatenate(reached))
        is_hole[front] = True


def connect(points: np.ndarray) -> tuple[str, np.ndarray]:
    """The type of the cells, by meshio's name, and their corners. At worst, a vertex a point."""
    points = points[:, varying_axes(points)]
    dimensions = points.shape[1]
    if dimensions == 1:
        return _boxes(np.argsort(points[:, 0], kind="stable"))
    if dimensions and (grid := tensor_grid(points)):
        return _boxes(grid.index)
    if dimensions and len(cells := simplices(points)):
        return ("triangle" if dimensions == 2 else "tetra"), cells
    return "vertex", np.arange(len(points))[:, None]


def _boxes(index: np.ndarray) -> tuple[str, np.ndarray]:
    name, corners = BOXES[index.ndim]
    sides = slice(None, -1), slice(1, None)
    return name, np.column_stack([index[tuple(sides[i] for i in at)].ravel() for at in corners])
