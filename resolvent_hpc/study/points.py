"""The points of a sweep: fixed in advance, or chosen round by round from the results so far."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from resolvent_hpc.config.analyses import Resolvent
from resolvent_hpc.config.case import Case
from resolvent_hpc.config.ranges import Adaptive, count_of, expand
from resolvent_hpc.formats.hermite import Curve
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.shards import Shard
from resolvent_hpc.methods.refinement import midpoints, seeds

DISCOUNT_MARGIN = 0.25


class Point(NamedTuple):
    slot: int
    omega: float
    beta: float
    discount: float

    @property
    def shift(self) -> complex:
        return complex(self.discount, -self.omega)


def betas(case: Case) -> np.ndarray:
    if case.resolvent is not None:
        return expand(case.resolvent.beta)
    section = case.growth or case.eigen
    return expand(0 if section is None or section.beta is None else section.beta)


def omegas(settings: Resolvent) -> np.ndarray:
    return expand(settings.frequencies) * settings.unit


def with_mirrors(points: list[Point]) -> list[list[Point]]:
    """Each point, with the one at the opposite frequency if there is one and beta is 0."""
    scale = max((abs(point.omega) for point in points), default=0) or 1
    pairs, single = [], dict[tuple[float, int], list[Point]]()
    for point in points:
        steps = round(point.omega / scale * 1e13)  # a range is symmetric only to rounding
        partner = single.get((point.discount, -steps)) if steps and not point.beta else None
        if partner and len(partner) == 1 and abs(partner[0].omega + point.omega) < 1e-15 * scale:
            partner.append(point)
        else:
            pairs.append([point])
            if not point.beta:
                single[point.discount, steps] = pairs[-1]
    return pairs


def automatic_discount(eigenvalues: np.ndarray, frequency_scale: float) -> float:
    """Zero for a stable system; otherwise a round number clear of the largest growth rate."""
    growth, scale = eigenvalues.real.max(), frequency_scale or abs(eigenvalues).max() or 1
    if growth < -1e-6 * scale:
        return 0.0
    least = max((1 + DISCOUNT_MARGIN) * growth, growth + 0.005 * scale)
    exponent = math.floor(math.log10(least)) - 1
    return float(f"{math.ceil(least / 10**exponent)}e{exponent}")


class Schedule:
    """The sweep of a case, given its eigenvalues as far as they are known."""

    def __init__(
        self,
        settings: Resolvent,
        eigenvalues: np.ndarray,
        eigen_betas: np.ndarray,
        shard: Shard | None = None,
    ) -> None:
        self._eigenvalues, self._eigen_betas = eigenvalues, eigen_betas
        self._omegas = omegas(settings)
        frequencies = settings.frequencies
        self._adaptive = frequencies if isinstance(frequencies, Adaptive) else None
        if settings.discount != "auto":
            self.discounts = expand(settings.discount).tolist()
        elif len(eigenvalues):
            self.discounts = [automatic_discount(eigenvalues, abs(self._omegas).max())]
        else:
            self.discounts = [math.nan]
        self._lines = list(product(expand(settings.beta).tolist(), self.discounts))
        self.slots = len(self._lines) * count_of(frequencies)
        self._own = (shard or Shard()).slots(len(self._lines) * len(self._omegas))
        self.least_points = len(self._own)

    def coordinates(self) -> dict[str, np.ndarray]:
        """Of each slot; those of an adaptive sweep are NaN until they are used."""
        table = (
            np.full((self.slots, 3), np.nan) if self._adaptive else np.array(self._grid())[:, 1:]
        )
        return dict(zip(Point._fields[1:], table.T, strict=True))

    def next_round(
        self, results: Results | None, done: set[int], tried: list[Point]
    ) -> list[Point]:
        """`done` are the slots with good results; `tried` the points that this run has been to."""
        taken = done | {point.slot for point in tried}
        if self._adaptive is None:
            return [
                point
                for point in self._grid()
                if point.slot in self._own and point.slot not in taken
            ]
        wanted = []
        for beta, discount in dict.fromkeys(self._lines):
            visited = [p.omega for p in tried if (p.beta, p.discount) == (beta, discount)]
            curve = results.curve(beta, discount, done) if results else None
            new = self._refinements(self._adaptive, beta, discount, curve, visited)
            wanted += [(float(omega), beta, discount) for omega in new]
        free = (slot for slot in range(self.slots) if slot not in taken)
        return [Point(slot, *place) for place, slot in zip(wanted, free, strict=False)]

    def _grid(self) -> list[Point]:
        places = product(self._lines, self._omegas.tolist())
        return [Point(slot, omega, *line) for slot, (line, omega) in enumerate(places)]

    def _refinements(
        self,
        limits: Adaptive,
        beta: float,
        discount: float,
        curve: Curve | None,
        visited: list[float],
    ) -> np.ndarray:
        known = np.union1d(visited, [] if curve is None else curve.omega)
        closeness = 1e-12 * np.ptp(self._omegas)

        def unknown(trials: np.ndarray) -> np.ndarray:
            gaps = abs(trials[:, None] - known).min(axis=1, initial=np.inf)
            return trials[gaps > closeness]

        new = unknown(seeds(self._omegas, self._eigenvalues[self._eigen_betas == beta], discount))
        if not len(new) and curve is not None and len(curve.omega) > 1:
            new = unknown(midpoints(curve, limits.adaptive))
        return np.sort(new[: max(0, limits.max_points - len(known))])
