"""Time steps of M dx/dt = -A x + source(t), or of its adjoint, for a block of vectors.

A is the pencil at a shift, which holds the discount and the frequency about which the rest turn.
"""

import numpy as np

from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil

STABLE_RADIUS = 2.3  # classical Runge-Kutta is stable on the left half-disc of radius 2.6
ARNOLDI_STEPS = 25
# Alexander's L-stable diagonally implicit scheme of third order. Its last stage is the new state,
# so it satisfies the constraints of a singular mass matrix.
DIAGONAL = 0.43586652150845900
TIMES = (DIAGONAL, (1 + DIAGONAL) / 2, 1.0)
LOWER = (
    (),
    ((1 - DIAGONAL) / 2,),
    (-(6 * DIAGONAL**2 - 16 * DIAGONAL + 1) / 4, (6 * DIAGONAL**2 - 20 * DIAGONAL + 5) / 4),
)


def spectral_radius(pencil: Pencil) -> float:
    """Of the assembled A, by Arnoldi, whose Ritz values also feel non-normal growth."""
    steps = min(ARNOLDI_STEPS, pencil.size)
    basis = blocks.zero_block(len(pencil.owned), steps)
    hessenberg, vector = (
        np.zeros((steps + 1, steps), complex),
        blocks.random_block(pencil.owned, 1, (0,)),
    )
    size = blocks.column_norms(vector, pencil.comm)[0]
    for step in range(steps):
        basis[:, step : step + 1] = vector / size
        vector = pencil.apply(basis[:, step : step + 1])
        for _ in range(2):
            overlap = blocks.dot(basis, vector, pencil.comm)
            vector = blocks.subtract_combination(vector, basis, overlap)
            hessenberg[:steps, step] += overlap[:, 0]
        hessenberg[step + 1, step] = size = blocks.column_norms(vector, pencil.comm)[0]
        if size <= 1e-12 * abs(hessenberg).max():
            break
    return float(abs(np.linalg.eigvals(hessenberg[:steps])).max())


class Explicit:
    """Classical Runge-Kutta, which for a linear system is a polynomial in Z = -dt A."""

    def __init__(
        self, pencil: Pencil, shift: complex, beta: float, dt: float, width: int, adjoint: bool
    ) -> None:
        pencil.assemble(shift, beta)
        self._pencil, self._dt, self._polynomial = pencil, dt, pencil.polynomial(width, adjoint)

    def free(self, x: Block) -> Block:
        """One step without a source."""
        return self._apply([1, 1, 1 / 2, 1 / 6, 1 / 24], x)

    def after_impulse(self, impulse: Block) -> Block:
        """One step from M x = impulse."""
        return self.free(impulse)

    def from_rest(self, source: Block, rate: complex) -> Block:
        """One step from x = 0, under source exp(rate t)."""
        half = np.exp(rate * self._dt / 2)
        factors = [1 + 4 * half + half**2, 1 + 2 * half, (1 + half) / 2, 1 / 4]
        return self._apply([self._dt / 6 * factor for factor in factors], source)

    def _apply(self, factors: list[complex], x: Block) -> Block:
        self._pencil.before_solve()
        return self._polynomial([f * (-self._dt) ** k for k, f in enumerate(factors)], x)


class Implicit:
    def __init__(
        self, pencil: Pencil, shift: complex, beta: float, dt: float, _width: int, adjoint: bool
    ) -> None:
        pencil.factorize(shift + 1 / (DIAGONAL * dt), beta)
        self._pencil, self._dt, self._adjoint = pencil, dt, adjoint

    def free(self, x: Block) -> Block:
        return self.after_impulse(self._pencil.apply_mass(x, self._adjoint))

    def after_impulse(self, impulse: Block) -> Block:
        return self._step(impulse, 0, 0)

    def from_rest(self, source: Block, rate: complex) -> Block:
        return self._step(0 * source, source, rate)

    def _step(self, held: Block, source: Block | float, rate: complex) -> Block:
        pencil, dt, adjoint = self._pencil, self._dt, self._adjoint
        slopes: list[Block] = []
        for time, row in zip(TIMES, LOWER, strict=True):
            known = (held / dt + sum(a * k for a, k in zip(row, slopes, strict=True))) / DIAGONAL
            x = pencil.solve(known + source * np.exp(rate * time * dt), adjoint)
            slopes.append(pencil.apply_mass(x, adjoint) / (DIAGONAL * dt) - known)
        return x


Stepper = Explicit | Implicit
