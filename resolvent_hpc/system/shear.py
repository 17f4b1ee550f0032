"""The size of a velocity gradient on a cloud of points."""

import numpy as np


def shear_magnitude(points: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """The Frobenius norm of grad u, by weighted least squares on the nearest neighbours."""
    from scipy.spatial import KDTree

    count = min(3 ** points.shape[1], len(points))
    distances, neighbours = KDTree(points).query(points, list(range(1, count + 1)))
    weights = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)[..., None]
    offsets = (points[neighbours] - points[:, None]) * weights
    changes = (velocity[neighbours] - velocity[:, None]) * weights
    return np.linalg.norm(np.linalg.pinv(offsets, 1e-3) @ changes, axis=(1, 2))
