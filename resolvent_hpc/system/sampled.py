"""A small linear system in continuous time, known by its map over one time step."""

import warnings
from contextlib import redirect_stdout, suppress

import numpy as np
from scipy.linalg import expm, logm

MOST_OVERSHOOT = 1.5  # of the growth over half a step, beyond that over a whole one


class Sampled:
    """Its generator is log(step) / time_step, unless aliased modes make that logarithm wild.

    They do so where they couple across the logarithm's cut, even if they die within a few steps.
    """

    def __init__(self, step: np.ndarray, time_step: float) -> None:
        self.step, self.time_step, self.rank = step, time_step, len(step)
        self.generator: np.ndarray | None = None
        bound = MOST_OVERSHOOT * max(1, np.linalg.norm(step, 2))
        # SciPy warns, prints or raises about an inaccurate logarithm, which is tested here anyway.
        with warnings.catch_warnings(), redirect_stdout(None):
            warnings.simplefilter("ignore")
            with suppress(ValueError, np.linalg.LinAlgError):
                half = expm((logarithm := logm(step)) / 2)
                if np.linalg.norm(half, 2) < bound and abs(half @ half - step).max() < 1e-8 * bound:
                    self.generator = logarithm / time_step

    def rates(self, multipliers: np.ndarray) -> np.ndarray:
        return np.log(multipliers + 1e-300 + 0j) / self.time_step

    def resolvent(self, shift: complex) -> np.ndarray:
        """Without a generator, Gregory's quadrature of the Laplace transform over the steps.

        That has the same poles and residues, and elsewhere is off by less than half a time step.
        """
        identity = np.eye(self.rank)
        if self.generator is not None:
            return np.linalg.inv(shift * identity - self.generator)
        change = self.step * np.exp(-shift * self.time_step) - identity
        return self.time_step * (change / 12 - identity / 2 - np.linalg.inv(change))
