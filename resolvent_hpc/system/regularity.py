"""Tell a pencil that is singular at every frequency from one frequency on an eigenvalue."""

import numpy as np
from petsc4py import PETSc

from resolvent_hpc.errors import InputError, SingularMatrix
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.pencil import Pencil

SINGULAR_GROWTH = 1e13


def require_regular(pencil: Pencil, shift: complex, beta: float) -> None:
    """Factorize at `shift`; if that is singular and a generic shift is too, refuse the pencil."""
    generic = shift + (1 + abs(shift)) * (0.618 + 0.414j)
    if _is_singular(pencil, shift, beta) and _is_singular(pencil, generic, beta):
        raise InputError(
            "operator: L and M share a null space, so s M - L is singular at every frequency. "
            f"{_describe_null_vector(pencil, generic, beta)} This is usual for an incompressible "
            "flow whose pressure is fixed nowhere: fix one pressure unknown, or remove the "
            "redundant equation."
        )


def _probe(pencil: Pencil) -> Block:
    noise = blocks.random_block(pencil.owned, 1, (0,))
    return pencil.solve(noise * pencil.equation_scales(abs(pencil.shift)))


def _is_singular(pencil: Pencil, shift: complex, beta: float) -> bool:
    try:
        pencil.factorize(shift, beta)
        if pencil.mass is None:  # s I - L is regular
            return False
        return not blocks.column_norms(_probe(pencil), pencil.comm)[0] < SINGULAR_GROWTH
    except SingularMatrix:
        return pencil.mass is not None


def _describe_null_vector(pencil: Pencil, shift: complex, beta: float) -> str:
    """One step of inverse iteration on a slightly perturbed matrix finds the vector."""
    pencil.assemble(shift, beta)
    nudge = pencil.matrix.mat.createVecLeft()
    nudge.array_w[:] = 1e-12 * pencil.equation_scales(abs(shift))[:, 0]
    pencil.matrix.mat.setDiagonal(nudge, PETSc.InsertMode.ADD_VALUES)
    nudge.destroy()
    pencil.factors.start_pivoting()
    pencil.factors.factorize()
    size = abs(_probe(pencil)[:, 0])
    inside = np.flatnonzero(size > 1e-2 * blocks.largest(size.max(initial=0), pencil.comm))
    ends = pencil.comm.allreduce([pencil.owned.start + i for i in (*inside[:1], *inside[-1:])])
    count = pencil.comm.allreduce(len(inside))
    return (
        f"A null vector lives on {count} unknowns, from {ends[0]} to {ends[-1]} (counting from 0)."
    )
