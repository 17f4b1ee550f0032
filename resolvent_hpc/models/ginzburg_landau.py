"""The linear complex Ginzburg-Landau equation, a model of a spatially developing flow."""

import numpy as np
from scipy.linalg import toeplitz

from resolvent_hpc.models.model import Model


def ginzburg_landau(nu: complex, gamma: complex, mu: float, mu2: float, points: int) -> Model:
    """L = -nu d/dx + gamma d2/dx2 + mu + mu2 x^2 / 2 on the whole line, by sinc collocation."""
    # Modes and adjoint modes go as exp(+-nu x / (2 gamma) - chi^2 x^2 / 2): cover ten widths.
    decay = np.sqrt(-mu2 / (2 * gamma)).real
    reach = abs((nu / (2 * gamma)).real) / decay + 10 / np.sqrt(decay)
    x, step = np.linspace(-reach, reach, points, retstep=True)
    offset = np.arange(1, points)
    slope = np.append(0, (-1.0) ** offset / offset) / step
    curvature = np.append(-(np.pi**2) / 3, -2 * (-1.0) ** offset / offset**2) / step**2
    operator = -nu * toeplitz(slope, -slope) + gamma * toeplitz(curvature)
    operator += np.diag(mu + mu2 * x**2 / 2)
    volumes = np.full(points, step)
    return Model((operator,), volumes, x[:, None], ("x",), volumes, ("q",))
