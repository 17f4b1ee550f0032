"""Layers beside open boundaries in which disturbances are damped, so that none comes back."""

import numpy as np
from scipy.spatial import KDTree

from resolvent_hpc.flow.boundaries import OPEN, Condition, faces_of_kind
from resolvent_hpc.flow.geometry import Geometry

SHARE_OF_WAY_TO_WALL, SHARE_OF_DOMAIN = 0.3, 0.15
ATTENUATION = 7  # strength x width / speed: a wave that crosses twice is down to 1%


def sponge_rates(
    geometry: Geometry,
    conditions: dict[str, Condition],
    mach: float,
    width: float | None,
    strength: float | None,
    names: list[str] | None,
) -> np.ndarray:
    """The rate in each cell: strength (1 - distance / width)^2."""
    chosen = {name: conditions[name] for name in names or conditions}
    faces = faces_of_kind(geometry, chosen, *({c.kind for c in chosen.values()} if names else OPEN))
    walls = faces_of_kind(geometry, conditions, "wall")
    rates, centres = np.zeros(len(geometry.volumes)), geometry.face_centres
    if not len(faces):
        return rates
    if width is not None:
        widths = np.full(len(faces), width)
    else:
        extents = abs(geometry.normals[faces]) @ np.ptp(centres, axis=0)
        widths = SHARE_OF_DOMAIN * extents
        if len(walls):
            to_wall = KDTree(centres[walls]).query(centres[faces])[0]
            # Beside a wall that reaches the boundary, as a flat plate does, it must not vanish.
            if to_wall.min() > 0.05 * extents.max():
                widths = np.minimum(SHARE_OF_WAY_TO_WALL * to_wall, widths)
    close = _within(widths.max(), centres[faces], geometry.centres)
    distance, nearest = KDTree(centres[faces]).query(geometry.centres[close])
    reach = widths[nearest]
    peak = strength or ATTENUATION * max(1, 1 / mach) / reach
    rates[close] = peak * np.maximum(1 - distance / reach, 0) ** 2
    return rates


def _within(reach: float, surface: np.ndarray, points: np.ndarray) -> np.ndarray:
    """All points within reach, and a few more. A search from afar is slow, so it goes by boxes."""
    side = reach / 8
    boxes, box_of = np.unique(np.floor(points / side), axis=0, return_inverse=True)
    distance = KDTree(surface).query(side * (boxes + 0.5))[0]
    return (distance <= reach + side * np.sqrt(points.shape[1]) / 2)[box_of.ravel()]
