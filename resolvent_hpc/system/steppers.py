"""Time steps of M dx/dt = -A x + source(t), or of its adjoint, for a block of vectors.

A is the pencil at a shift, which holds the discount and the frequency about which the rest turn.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil

Source = Callable[[float], Block] | None
Step = Callable[[Block, float, Source], Block]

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


@contextmanager
def stepper(
    pencil: Pencil,
    shift: complex,
    beta: float,
    dt: float,
    width: int,
    implicit: bool,
    adjoint: bool,
) -> Iterator[Step]:
    if implicit:
        pencil.factorize(shift + 1 / (DIAGONAL * dt), beta)
        yield lambda x, t, source: _implicit(pencil, adjoint, x, t, dt, source)
    else:
        pencil.assemble(shift, beta)
        with pencil.repeated_product(width, adjoint) as product:
            yield lambda x, t, source: _explicit(pencil, product, x, t, dt, source)


def _explicit(
    pencil: Pencil, product: Callable[[Block], Block], x: Block, t: float, dt: float, source: Source
) -> Block:
    pencil.before_solve()
    result, stage = x.copy(order="F"), x
    for time, weight, reach in ((0, 1 / 6, 0.5), (0.5, 1 / 3, 0.5), (0.5, 1 / 3, 1), (1, 1 / 6, 0)):
        loss = product(stage)
        if source is not None:
            loss -= source(t + time * dt)
        loss *= -dt * weight
        result += loss
        if reach:
            stage = loss * (reach / weight)
            stage += x
    return result


def _implicit(
    pencil: Pencil, adjoint: bool, x: Block, t: float, dt: float, source: Source
) -> Block:
    held, rates = pencil.apply_mass(x, adjoint), list[Block]()
    for time, row in zip(TIMES, LOWER, strict=True):
        known = (held / dt + sum(a * rate for a, rate in zip(row, rates, strict=True))) / DIAGONAL
        x = pencil.solve(known if source is None else known + source(t + time * dt), adjoint)
        rates.append(pencil.apply_mass(x, adjoint) / (DIAGONAL * dt) - known)
    return x
