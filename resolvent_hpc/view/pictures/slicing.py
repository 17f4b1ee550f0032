"""Planes through a three-dimensional cloud of points."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from resolvent_hpc.view.connectivity import ROUNDING, simplices
from resolvent_hpc.view.pictures.surfaces import Surface, Triangles, picker, plane

NEIGHBOURS = 16
# With a tetrahedron's corners sorted by height and so many of them below the plane, the section's
# triangles have their corners on these edges.
SECTIONS = (
    (1, ((0, 1), (0, 2), (0, 3))),
    (2, ((0, 2), (0, 3), (1, 3))),
    (2, ((0, 2), (1, 3), (1, 2))),
    (3, ((0, 3), (1, 3), (2, 3))),
)


def section(points: np.ndarray, labels: list[str], axis: int, level: float) -> Surface:
    """The nearest layer of a grid that has layers; otherwise an interpolated section."""
    height, flat = points[:, axis], np.delete(points, axis, axis=1)
    names = labels[:axis] + labels[axis + 1 :]
    order = np.argsort(height, kind="stable")
    starts = np.flatnonzero(np.diff(height[order]) > ROUNDING * np.ptp(height)) + 1
    sizes = np.diff(np.r_[0, starts, len(points)])
    if sizes.min() >= max(4, sizes.max() / 4):
        layer = np.argmin(abs(height[order[np.r_[0, starts]]] - level))
        chosen = np.split(order, starts)[layer]
        level = 0 if abs(height[chosen[0]]) < ROUNDING * np.ptp(height) else height[chosen[0]]
        surface = replace(plane(flat[chosen], names), sampler=picker(chosen, len(points)))
    else:
        surface = _interpolated(points, height - level, flat, names)
    return replace(surface, cut=f"{labels[axis]} = {level:.4g}")


def _interpolated(
    points: np.ndarray, height: np.ndarray, flat: np.ndarray, names: list[str]
) -> Surface:
    near = _slab(points, height)
    cells = near[simplices(points[near])]
    cells = np.take_along_axis(cells, np.argsort(height[cells], axis=1), axis=1)
    below = np.sum(height[cells] <= 0 if height.max() > 0 else height[cells] < 0, axis=1)
    edges = np.vstack([cells[below == count][:, np.array(ends)] for count, ends in SECTIONS])
    if not len(edges):
        return Surface(flat[near], names, sampler=picker(near, len(points)))
    ends, corners = np.unique(edges.reshape(-1, 2), axis=0, return_inverse=True)
    share = height[ends[:, 0]] / (height[ends[:, 0]] - height[ends[:, 1]])
    weights, rows = np.column_stack([1 - share, share]).ravel(), 2 * np.arange(len(ends) + 1)
    sampler = sp.csr_matrix((weights, ends.ravel(), rows), (len(ends), len(points)))
    cut, corners = sampler @ flat, corners.reshape(-1, 3)
    # Contours can be traced only through triangles that all turn the same way.
    clockwise = np.linalg.det(cut[corners[:, 1:]] - cut[corners[:, :1]]) < 0
    corners[clockwise] = corners[clockwise, ::-1]
    return Triangles(cut, names, corners, sampler=sampler)


def _slab(points: np.ndarray, height: np.ndarray) -> np.ndarray:
    """The points within a few of their own spacings of the plane: all would take minutes."""
    reach = cKDTree(points).query(points, [min(NEIGHBOURS, len(points))])[0][:, 0]
    return np.flatnonzero(abs(height) <= abs(height).min() + 2 * reach)
