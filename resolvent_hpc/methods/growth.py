"""Optimal transient growth: the singular triplets of C exp(t M^-1 L) M^-1 B, by time steps."""

import math
from dataclasses import replace

import numpy as np

from resolvent_hpc.errors import NotConverged, NumericalFailure
from resolvent_hpc.methods.block_lanczos import BlockLanczos
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.blocks import Block, column_norms
from resolvent_hpc.system.resolvent import Resolvent
from resolvent_hpc.system.steppers import STABLE_RADIUS, Explicit, Implicit, spectral_radius

FIRST_STEPS, MOST_HALVINGS = 32, 12


class Propagator(Resolvent):
    """The state at a time after an impulse B f. Its adjoint is that of the discrete steps."""

    def rounding(self, forcing: Block, driven: Block, adjoint_state: Block) -> np.ndarray:
        return np.zeros(forcing.shape[1])


class OptimalGrowth:
    def __init__(
        self, sides: Resolvent, count: int, tolerance: float, step: float | None, implicit: bool
    ) -> None:
        self._pencil, self._tolerance, self._step = sides.pencil, tolerance, step
        self._scheme = Implicit if implicit else Explicit
        propagator = replace(Propagator(**vars(sides)), solver=self._propagate)
        self._svd = BlockLanczos(propagator, count, min(math.sqrt(tolerance) / 30, 1e-3))

    def __call__(self, time: float, beta: float, seed: int) -> Triplets:
        """Halves the step until the energies settle."""
        longest = self._step or time / FIRST_STEPS
        if self._scheme is Explicit:
            self._pencil.assemble(0, beta)
            longest = min(longest, STABLE_RADIUS / max(spectral_radius(self._pencil), 1e-300))
        self._time, self._beta, self._steps = time, beta, math.ceil(time / longest - 1e-9)
        coarse = self._svd(seed)
        for _ in range(MOST_HALVINGS):
            self._steps *= 2
            fine = self._svd(seed)
            change = abs((coarse.gain / fine.gain) ** 2 - 1)
            if change.max() <= self._tolerance:
                return replace(fine, numbers={"step_error": change, "steps": float(self._steps)})
            coarse = fine
        raise NotConverged(
            f"with {self._steps} steps the growth still changes by {change.max():.1e}. Lower "
            "growth.time_step, or raise growth.tolerance."
        )

    def _propagate(self, impulse: Block, adjoint: bool, _refine: bool) -> Block:
        dt = self._time / self._steps
        stepper = self._scheme(self._pencil, 0, self._beta, dt, impulse.shape[1], adjoint)
        with np.errstate(all="ignore"):
            x = stepper.after_impulse(impulse)
            for _ in range(self._steps - 1):
                x = stepper.free(x)
            if not np.all(column_norms(x, self._pencil.comm) < 1e100):
                raise NumericalFailure("the growth overflows. Ask for a shorter time.")
        return np.asfortranarray(x)
