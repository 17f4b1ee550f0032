"""The resolvent at all frequencies of a uniform grid, from one time integration.

Every frequency's forcing acts at once, made on the fly; streaming Fourier sums take the periodic
response apart again (Martini et al.; Farghadan et al.).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import zgemv

from resolvent_hpc.errors import NotConverged, NumericalFailure
from resolvent_hpc.methods.periods import harmonics
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil
from resolvent_hpc.system.steppers import (
    STABLE_RADIUS,
    Explicit,
    Implicit,
    Stepper,
    spectral_radius,
)

RADIANS_A_STEP = {False: 0.1, True: 0.05}  # of the fastest forcing: explicit, implicit
LEAST_STEPS = 20
HISTORY = 10


@dataclass(frozen=True)
class Stepping:
    implicit: bool
    time_step: float | None
    tolerance: float  # of the transient that is left
    max_periods: int
    lets_decay: bool = False  # the transient-response variant


class PeriodicResponse:
    def __init__(
        self, pencil: Pencil, omegas: np.ndarray, beta: float, discount: float, settings: Stepping
    ) -> None:
        self._pencil, self._beta, self._settings = pencil, beta, settings
        centre, spacing, numbers = harmonics(omegas)
        self._shift, self._offsets = complex(discount, -centre), spacing * numbers
        self.period = 2 * math.pi / (spacing or abs(self._shift) or 1)
        self._samples = int(np.ptp(numbers)) + 1  # as few as tell the harmonics apart
        fastest = abs(self._offsets).max()
        longest = min(
            self.period / LEAST_STEPS, RADIANS_A_STEP[settings.implicit] / (fastest or 1e-300)
        )
        longest = settings.time_step or longest
        if not settings.implicit:
            pencil.assemble(self._shift, beta)
            longest = min(longest, STABLE_RADIUS / max(spectral_radius(pencil), 1e-300))
        self._stride = math.ceil(self.period / (self._samples * longest) - 1e-9)
        self.steps = self._samples * self._stride  # of a period
        self.time_step = self.period / self.steps
        self.periods = 0

    def __call__(self, sources: list[Block], adjoint: bool) -> list[Block]:
        """A^-1 source, or A^-H source, for each frequency."""
        pencil, width = self._pencil, max(source.shape[1] for source in sources)
        turning = (1j if adjoint else -1j) * self._offsets
        # Equal strengths, so that the tolerance means the same for each. Real frequencies never
        # mix, but rounding and what is left of the transient do.
        sizes = [np.maximum(blocks.column_norms(source, pencil.comm), 1e-300) for source in sources]
        scheme = Implicit if self._settings.implicit else Explicit
        stepper = scheme(pencil, self._shift, self._beta, self.time_step, width, adjoint)
        # By linearity, a forced step is a free one plus these, each turned to its phase.
        kicks = blocks.zero_block(len(pencil.owned) * width, len(sources))
        for kick, source, size, rate in zip(kicks.T, sources, sizes, turning, strict=True):
            padded = np.pad(source / size, ((0, 0), (0, width - len(size))))
            kick[:] = stepper.from_rest(padded, rate).ravel()
        sums = self._without_transient(stepper, kicks, turning, width)
        del kicks, stepper
        sums /= self._samples
        responses = (column.reshape(len(pencil.owned), width) for column in sums.T)
        return [
            np.multiply(response[:, : len(size)], size, order="F")
            for response, size in zip(responses, sizes, strict=True)
        ]

    def _one_period(
        self, stepper: Stepper, x: Block, kicks: Block | None, turning: np.ndarray, sums: Block
    ) -> Block:
        self.periods += 1
        for index in range(self.steps):
            phases = np.exp(turning * index * self.time_step)
            if index % self._stride == 0:
                blocks.subtract_combination(sums, x.reshape(-1, 1), -phases.conj()[None])
            with np.errstate(all="ignore"):
                x = np.ascontiguousarray(stepper.free(x))
            if kicks is not None and x.size:
                zgemv(1, kicks, phases, beta=1, y=x.reshape(-1), overwrite_y=True)
        return x

    def _without_transient(
        self, stepper: Stepper, kicks: Block, turning: np.ndarray, width: int
    ) -> Block:
        """The Fourier sums of the periodic response.

        Either the forcing goes on, and each period starts from Anderson's estimate of the periodic
        state; or it stops after one period, and the sums run until the response has died away.
        """
        pencil, settings = self._pencil, self._settings
        x, sums = (
            blocks.zero_block(len(pencil.owned), width),
            blocks.zero_block(len(pencil.owned) * width, len(turning)),
        )
        starts, ends, scale = list[Block](), list[Block](), None
        for period in range(settings.max_periods):
            free = settings.lets_decay and period > 0
            if not settings.lets_decay:
                sums[:] = 0
            end = self._one_period(stepper, x, None if free else kicks, turning, sums)
            starts, ends = [*starts[1 - HISTORY :], x], [*ends[1 - HISTORY :], end]
            if free or not settings.lets_decay:
                self._require_decay(starts, ends, free)
            left = blocks.column_norms(end if settings.lets_decay else end - x, pencil.comm)
            if scale is None or not settings.lets_decay:
                scale = np.maximum(blocks.column_norms(end, pencil.comm), 1e-300)
            if period and (transient := np.max(left / scale)) <= settings.tolerance:
                return sums
            x = end if settings.lets_decay else _anderson(starts, ends, pencil)
        raise NotConverged(
            f"the transient is still {transient:.1e} after {settings.max_periods} periods. Raise "
            "the discount, or time_stepping.max_periods."
        )

    def _require_decay(self, starts: list[Block], ends: list[Block], free: bool) -> None:
        """Fit the map over one period to the first column's history, and look for growth."""
        comm = self._pencil.comm
        before, after = (np.column_stack([x[:, 0] for x in states]) for states in (starts, ends))
        before, after = (before[:, 1:], after[:, 1:]) if free else (np.diff(before), np.diff(after))
        rate = "beyond all bounds"
        if np.all(blocks.column_norms(ends[-1], comm) < 1e100):
            if not before.shape[1]:
                return
            sizes = np.maximum(blocks.column_norms(before, comm), 1e-300)
            before, after = before / sizes, after / sizes
            fit = np.linalg.lstsq(
                blocks.dot(before, before, comm), blocks.dot(before, after, comm), 1e-10
            )[0]
            multipliers, mixtures = np.linalg.eig(fit)
            modes, images = blocks.combine(before, mixtures), blocks.combine(after, mixtures)
            misfits = blocks.column_norms(images - modes * multipliers, comm)
            # Transient growth also gives multipliers above 1, but they fit badly.
            certain = misfits < 1e-4 * (abs(multipliers) - 1) * blocks.column_norms(modes, comm)
            if not certain.any():
                return
            growth = self._shift.real + np.log(abs(multipliers[certain]).max()) / self.period
            rate = f"at a rate of {growth:.3g}"
        raise NumericalFailure(
            f"the response grows {rate}, faster than the discount {self._shift.real:g} takes away. "
            "Set resolvent.discount above the largest growth rate, or to auto."
        )


def _anderson(starts: list[Block], ends: list[Block], pencil: Pencil) -> Block:
    """For each column, the combination of past periods that changes least over a period."""
    best = ends[-1].copy(order="F")
    for column in range(best.shape[1] if len(ends) > 1 else 0):
        images = np.column_stack([x[:, column] for x in ends])
        changes = images - np.column_stack([x[:, column] for x in starts])
        steps = np.diff(changes)
        sizes = np.maximum(blocks.column_norms(steps, pencil.comm), 1e-300)
        products = blocks.dot(
            steps / sizes, np.hstack([steps / sizes, changes[:, -1:]]), pencil.comm
        )
        weights = np.linalg.lstsq(products[:, :-1], products[:, -1], 1e-13)[0]
        best[:, column] -= np.diff(images) @ (weights / sizes)
    return best
