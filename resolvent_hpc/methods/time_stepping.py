"""The randomized SVD at many frequencies in step, each pass being one time integration."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from resolvent_hpc.methods.randomized import energy_svd, orthonormal_states
from resolvent_hpc.methods.triplets import Triplets, assess, rayleigh_ritz
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.resolvent import Resolvent


@dataclass(frozen=True)
class Sketch:
    """All that the passes so far have produced: forcings, and after an odd one their states."""

    passes: int
    forcing: list[Block]
    states: list[Block]
    settled: bool = False


class TimeStepping:
    """With `settling`, the iteration ends early once no gain changes by more than that."""

    def __init__(
        self,
        resolvent: Resolvent,
        solve: Callable[[list[Block], bool], list[Block]],
        count: int,
        power_iterations: int,
        settling: float = 0,
    ) -> None:
        self._resolvent, self._solve, self._count = resolvent, solve, count
        self._sketching_passes, self._settling = 2 * (power_iterations + 1), settling

    def passes(self, sketch: Sketch) -> Iterator[Sketch]:
        """Up to the responses to the final forcing modes."""
        resolvent, count = self._resolvent, self._count
        while not (sketch.states and (sketch.settled or sketch.passes > self._sketching_passes)):
            if not sketch.states:
                states = self._solve(
                    [resolvent.drive(forcing) for forcing in sketch.forcing], False
                )
                sketch = Sketch(sketch.passes + 1, sketch.forcing, states, sketch.settled)
            else:
                responses = [
                    resolvent.observe(orthonormal_states(resolvent, x, count))
                    for x in sketch.states
                ]
                images = self._solve([resolvent.observe_adjoint(y) for y in responses], True)
                found = [
                    energy_svd(resolvent.forcing, resolvent.drive_adjoint(z), count) for z in images
                ]
                before = [
                    energy_svd(resolvent.response, resolvent.observe(x), count)[1]
                    for x in sketch.states
                ]
                change = max(
                    abs(old[:count] / new[1][:count] - 1).max()
                    for old, new in zip(before, found, strict=True)
                )
                sketch = Sketch(
                    sketch.passes + 1, [each[0] for each in found], [], change < self._settling
                )
            yield sketch

    def triplets(self, sketch: Sketch, shifts: np.ndarray, beta: float) -> Iterator[Triplets]:
        """One more adjoint pass; the residuals include the error of the time steps."""
        resolvent = self._resolvent
        best = [
            rayleigh_ritz(resolvent, f, x, self._count)
            for f, x in zip(sketch.forcing, sketch.states, strict=True)
        ]
        sources = [resolvent.observe_adjoint(resolvent.observe(state)) for _, _, state, _ in best]
        for shift, parts, adjoint_state in zip(
            shifts, best, self._solve(sources, True), strict=True
        ):
            resolvent.pencil.assemble(shift, beta)
            yield assess(resolvent, *parts, adjoint_state)
