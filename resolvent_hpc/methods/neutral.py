"""The harmonic resolvent without the pole of a limit cycle's neutral Floquet mode.

A shift in time of the base flow costs nothing, so A is singular at the multiples of its frequency.
With the modes V and their adjoints W, W^H M V = I, the solves become
(I - V W^H M) A^-1 (I - M V W^H).
"""

import numpy as np

from resolvent_hpc.errors import NumericalFailure
from resolvent_hpc.methods.eigenmodes import direct_modes, paired_modes
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil

# All in units of the base flow's frequency.
FARTHEST, TARGET_ASIDE, SHIFT_ASIDE = 0.05, 0.005, 1e-11
NONE_FOUND = "found no neutral mode to project out"
REMEDY = (
    "Check the period, or raise harmonic.harmonics; for a driven base flow set "
    "harmonic.neutral_modes: 0."
)


class NeutralProjection:
    def __init__(self, pencil: Pencil, frequency: float, count: int) -> None:
        self._pencil, self._frequency, self._count = pencil, frequency, count
        self._multiple: int | None = None
        self._active = False

    def factorize(self, shift: complex, beta: float) -> float:
        """Returns how far from neutral the modes are. A spanwise wave has none."""
        self._active = beta == 0
        if not self._active:
            self._pencil.factorize(shift, beta)
            return np.nan
        if (multiple := round(-shift.imag / self._frequency)) != self._multiple:
            self._find(multiple)
        aside = SHIFT_ASIDE * self._frequency
        self._pencil.factorize(shift + 2 * aside * (abs(self._values - shift).min() < aside), beta)
        return self._distance

    def solve(self, source: Block, adjoint: bool, refine: bool) -> Block:
        pencil = self._pencil
        if not self._active:
            return pencil.solve(source, adjoint, refine)
        own, dual = self._modes[adjoint], self._modes[not adjoint]
        source = source - pencil.apply_mass(own, adjoint) @ blocks.dot(dual, source, pencil.comm)
        x = pencil.solve(source, adjoint, refine)
        along = blocks.dot(dual, pencil.apply_mass(x, adjoint), pencil.comm)
        return blocks.subtract_combination(x, own, along)

    def _find(self, multiple: int) -> None:
        pencil, centre, count = self._pencil, -1j * multiple * self._frequency, self._count
        target = centre + TARGET_ASIDE * self._frequency
        try:
            direct, adjoint = paired_modes(
                pencil, direct_modes(pencil, target, 0, count, 1e-9), 1e-9
            )
        except NumericalFailure:
            raise NumericalFailure(f"{NONE_FOUND}: the search for it failed. {REMEDY}") from None
        distances = abs(direct.values - centre)
        nearest = np.argsort(distances)[:count]
        if len(nearest) < count or distances[nearest].max() > FARTHEST * self._frequency:
            raise NumericalFailure(
                f"{NONE_FOUND}: the Floquet exponents nearest {centre:.4g} are "
                f"{', '.join(f'{value:.4g}' for value in direct.values)}. {REMEDY}"
            )
        v, w = direct.take(nearest).vectors, adjoint.take(nearest).vectors
        overlap = blocks.dot(pencil.apply_mass(v), w, pencil.comm)
        self._modes = v, blocks.combine(w, np.linalg.inv(overlap))
        self._multiple, self._values = multiple, direct.values[nearest]
        self._distance = float(distances[nearest].max())
