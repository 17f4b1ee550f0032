"""Mean profiles of the channel. Turbulent ones are in wall units, with Re = Re_tau."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from resolvent_hpc.errors import InputError
from resolvent_hpc.models.channel import Profile

Fields = tuple[np.ndarray, np.ndarray, np.ndarray]
KARMAN, DAMPING = 0.426, 25.4  # del Alamo and Jimenez's fit of the Cess model


def poiseuille(y: np.ndarray) -> Fields:
    return 1 - y**2, -2 * y, np.ones_like(y)


def couette(y: np.ndarray) -> Fields:
    return y, np.ones_like(y), np.ones_like(y)


def cess_viscosity(y: np.ndarray, reynolds: float) -> np.ndarray:
    """Molecular plus eddy viscosity, over the molecular one."""
    damping = 1 - np.exp((abs(y) - 1) * reynolds / DAMPING)
    mixing = KARMAN * reynolds / 3 * (1 - y**2) * (1 + 2 * y**2) * damping
    return (np.sqrt(1 + mixing**2) + 1) / 2


def cess(reynolds: float, eddy_viscosity: bool) -> Profile:
    """The total stress is linear: viscosity dU/dy = -Re y."""

    def shear(y: np.ndarray) -> np.ndarray:
        return -reynolds * y / cess_viscosity(y, reynolds)

    fine = -np.cos(np.linspace(0, np.pi, 8001))
    velocity = CubicSpline(fine, shear(fine)).antiderivative()
    return _turbulent(lambda y: (velocity(y), shear(y)), reynolds, eddy_viscosity)


def tabulated(table: np.ndarray, name: str, reynolds: float, eddy_viscosity: bool) -> Profile:
    """From rows of y and U, for half the channel (0 to 1 from the wall) or the whole of it."""
    y, velocity = table[np.argsort(table[:, 0])].T
    ends = y[[0, -1]]
    if len(y) < 4 or np.any(np.diff(y) == 0):
        raise InputError(f"{name}: a profile needs at least four rows, each with its own y.")
    if abs(ends - (0, 1)).max() < 0.02:
        if abs(velocity[0]) > abs(velocity[-1]):  # measured from the centre
            y, velocity = 1 - y[::-1], velocity[::-1]
        mirrored = y < 1 - 1e-9
        y = np.concatenate([y - 1, 1 - y[mirrored][::-1]])
        velocity = np.concatenate([velocity, velocity[mirrored][::-1]])
    elif abs(ends - (0, 2)).max() < 0.02:
        y = y - 1
    elif abs(ends - (-1, 1)).max() >= 0.02:
        raise InputError(
            f"{name}: y runs from {ends[0]:g} to {ends[1]:g}. Give it in half-heights (0 to 1, "
            "0 to 2, or -1 to 1), and choose the columns of y and U with `columns`."
        )
    spline = CubicSpline(y, velocity)
    return _turbulent(lambda at: (spline(at), spline(at, 1)), reynolds, eddy_viscosity)


def _turbulent(
    mean: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], reynolds: float, eddy: bool
) -> Profile:
    return lambda y: (*mean(y), cess_viscosity(y, reynolds) if eddy else np.ones_like(y))
