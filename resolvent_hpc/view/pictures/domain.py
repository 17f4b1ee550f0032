"""The surfaces on which the fields of one results file are drawn, and the part worth showing."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.connectivity import varying_axes
from resolvent_hpc.view.pictures import surfaces
from resolvent_hpc.view.pictures.slicing import section
from resolvent_hpc.view.pictures.surfaces import Surface

FAINT = 0.03  # of the peak: the zoom leaves out what is weaker
MARGIN = 0.12
LONGEST = 4  # the ratio of a zoomed box's sides, where the grid leaves room


class Domain:
    def __init__(self, results: Results, slices: Sequence[tuple[str, float]] = ()) -> None:
        self._grid, points = results.grid, results.grid.points
        self._columns = [] if points is None else varying_axes(points)
        self._points = np.zeros((0, 0)) if points is None else points[:, self._columns]
        self._labels = [self._grid.axes[column] for column in self._columns]
        self._slices = [self._checked(*wanted) for wanted in dict.fromkeys(slices)]

    def _checked(self, name: str, level: float) -> tuple[int, float]:
        if len(self._labels) < 3:
            raise InputError("--slice: the grid is not three-dimensional. Leave the flag out.")
        if name not in self._labels:
            raise InputError(f"--slice: there is no axis {name}. Use {', '.join(self._labels)}.")
        axis = self._labels.index(name)
        low, high = self._points[:, axis].min(), self._points[:, axis].max()
        slack = 1e-5 * max(abs(low), abs(high))  # the message's own rounded limits are accepted
        if not low - slack <= level <= high + slack:
            raise InputError(
                f"--slice {name}={level:g} misses the grid. Give {name} from {low:g} to {high:g}."
            )
        return axis, float(np.clip(level, low, high))

    def surfaces(self, size: np.ndarray) -> list[Surface]:
        """For a field of this size at each point. The default slice goes through its peak."""
        if not self._labels:
            return [surfaces.numbered(len(size), "point")]
        if len(self._labels) < 3 or self._slices:
            return self._fixed
        return [section(self._points, self._labels, 2, self._points[np.argmax(size), 2])]

    @cached_property
    def _fixed(self) -> list[Surface]:
        points, labels = self._points, self._labels
        if len(labels) == 1:
            return [surfaces.line(points[:, 0], labels[0])]
        if len(labels) == 2:
            mesh = surfaces.stored_mesh(self._grid.group, points, self._columns, labels)
            return [mesh or surfaces.plane(points, labels)]
        return list({(s := section(points, labels, *at)).cut: s for at in self._slices}.values())


def zoomed(surface: Surface, sizes: list[np.ndarray]) -> np.ndarray:
    """The corners of a box around the places where any of these fields is strong."""
    whole, points = surface.bounds(), surface.points
    strong = np.any([size > FAINT * size.max() for size in sizes], axis=0)
    if not strong.any():
        return whole
    # A field at a single point is shown with its neighbours.
    distance = np.linalg.norm(points - points[np.argmax(strong)], axis=1)
    strong[np.argsort(distance)[: 5 ** points.shape[1]]] = True
    low, high = points[strong].min(axis=0), points[strong].max(axis=0)
    half = (0.5 + MARGIN) * np.maximum(high - low, (high - low).max() / LONGEST)
    if not half.all():
        return whole
    return np.clip([(low + high) / 2 - half, (low + high) / 2 + half], *whole)
