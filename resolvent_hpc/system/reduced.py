"""A pencil whose L is a small system on a subspace: L = U generator U^H W."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from resolvent_hpc.errors import SingularMatrix
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.parallel.rows import Rows
from resolvent_hpc.system.pencil import Pencil
from resolvent_hpc.system.sampled import Sampled


@dataclass(frozen=True)
class Reduced:
    basis: Rows  # U, orthonormal in energy
    dual: Rows  # W U
    small: Sampled


class ReducedPencil(Pencil):
    """Solves and products ignore what lies outside the subspace, as if it decayed at once."""

    def __init__(self, zero: Rows, model: Reduced, comm: MPI.Comm) -> None:
        super().__init__([zero], None, comm)
        self._sides = [np.asfortranarray(rows.local) for rows in (model.basis, model.dual)]
        self._small = model.small

    def factorize(self, shift: complex, beta: float) -> None:
        self.before_solve()
        self.shift, self.beta = shift, beta
        try:
            resolvent = self._small.resolvent(shift)
        except np.linalg.LinAlgError:
            raise SingularMatrix(
                "this frequency lies on an eigenvalue. Move it, or set a discount."
            ) from None
        self._resolvents = resolvent, resolvent.conj().T

    def solve(self, block: Block, adjoint: bool = False, refine: bool = False) -> Block:
        self.before_solve()
        small = blocks.dot(self._sides[not adjoint], block, self.comm)
        return blocks.combine(self._sides[adjoint], self._resolvents[adjoint] @ small)

    def apply(self, block: Block, adjoint: bool = False) -> Block:
        small = blocks.dot(self._sides[not adjoint], block, self.comm)
        small = np.linalg.solve(self._resolvents[adjoint], small)
        return blocks.combine(self._sides[adjoint], small)

    def equation_scales(self, shift_size: float, adjoint: bool = False) -> np.ndarray:
        return np.full((len(self.owned), 1), shift_size + np.pi / self._small.time_step)

    def polished(self, values: np.ndarray, modes: Block) -> np.ndarray:
        small = blocks.dot(self._sides[1], modes, self.comm)
        quotients = np.sum(small.conj() * (self._small.step @ small), axis=0)
        return self._small.rates(quotients / np.sum(abs(small) ** 2, axis=0))
