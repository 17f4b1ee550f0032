"""The points of a sweep and the targets of an eigenvalue search."""

from typing import NamedTuple

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.fields import Range

DEFAULT_TARGETS = 6


class Point(NamedTuple):
    slot: int
    omega: float
    beta: float
    discount: float

    @property
    def shift(self) -> complex:
        return complex(self.discount, -self.omega)


def expand(values: float | list[float] | Range) -> np.ndarray:
    if isinstance(values, Range):
        return np.linspace(values.first, values.to, values.count)
    return np.atleast_1d(np.array(values, float))


def sweep_points(case: Case) -> list[Point]:
    if case.resolvent is None:
        return []
    omegas = expand(case.resolvent.omega).tolist()
    return [Point(slot, omega, 0.0, case.resolvent.discount) for slot, omega in enumerate(omegas)]


def eigen_targets(case: Case) -> list[tuple[float, complex]]:
    """Pairs of beta and target. An eigenvalue lambda resonates at omega = -Im(lambda)."""
    if case.eigen is None:
        return []
    targets = case.eigen.targets
    if targets is None:
        omegas = np.unique(expand(0 if case.resolvent is None else case.resolvent.omega))
        along = np.linspace(omegas[0], omegas[-1], min(len(omegas), DEFAULT_TARGETS))
        targets = [complex(0, 0 - omega) for omega in along]
    return [(0.0, target) for target in dict.fromkeys(targets)]
