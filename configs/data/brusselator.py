"""A solver of one's own: the Brusselator reaction with diffusion, on a line with fixed ends."""

import numpy as np


def make_operator(points=100, b=5.45, length=0.51302):
    a, diffusion = 2.0, np.array([0.008, 0.004]) * ((points + 1) / length) ** 2
    ends = np.array([[a, b / a]])

    def residual(state):
        """dq/dt, for a state in the shape of the one given below."""
        u, v = state.T
        reaction = np.column_stack([a - (b + 1) * u + u * u * v, b * u - u * u * v])
        return reaction + diffusion * np.diff(np.vstack([ends, state, ends]), 2, axis=0)

    x = np.arange(1, points + 1) / (points + 1)
    return {
        "residual": residual,
        "state": ends * (1 + 0.1 * np.sin(np.pi * x))[:, None],  # a rough guess
        "stencil": {"shape": [points], "variables": 2, "radius": 1},
        "points": x,
        "variables": ["u", "v"],
    }
